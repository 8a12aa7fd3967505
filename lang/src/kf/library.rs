//! The library's sources, and the names by which programs reach them. Their other declarations are private.

use kafkavm_bytecode::{Primitive, Role};

pub struct File {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! file {
    ($name:literal) => {
        &File { name: $name, text: include_str!(concat!("../../library/", $name)) }
    };
}

pub const GENERIC: [&str; 4] = ["List", "Map", "Option", "Set"];
pub const ERROR: &str = "Error";

/// The file that a word needs, and whether the word is a type.
pub fn provider(word: &str) -> Option<(&'static File, bool)> {
    let file: &File = match word {
        "List" | "list" => file!("list.kf"),
        "Map" | "Set" => file!("map.kf"),
        "Option" => file!("option.kf"),
        "Floats" | "Ints" | "Bytes" => file!("buffers.kf"),
        "Random" => file!("random.kf"),
        ERROR | "catch" => file!("error.kf"),
        "split" | "lines" | "join" => file!("pieces.kf"),
        "trim" | "find" | "replace" | "starts_with" | "ends_with" => file!("text.kf"),
        "upper" | "lower" | "repeat" | "pad_left" | "pad_right" => file!("text.kf"),
        "parse_int" | "parse_float" => file!("parse.kf"),
        "tan" | "asin" | "acos" | "atan" | "atan2" | "round" | "ceil" | "fmod" => file!("numbers.kf"),
        "read_file" | "write_file" | "eprint" => file!("files.kf"),
        _ => return None,
    };
    Some((file, word.starts_with(char::is_uppercase)))
}

/// What programs can name, for hints.
pub fn names() -> impl Iterator<Item = &'static str> {
    "List list Map Set Option Random Error Floats Ints Bytes split lines join trim find replace starts_with ends_with upper lower \
     repeat pad_left pad_right parse_int parse_float tan asin acos atan atan2 round ceil fmod read_file write_file eprint"
        .split_whitespace()
}

/// The library calls the built-in `%read-file` as `vm_read_file`.
pub fn intrinsic(name: &str) -> Option<Primitive> {
    let name = format!("%{}", name.strip_prefix("vm_")?.replace('_', "-"));
    Primitive::ALL.iter().copied().find(|primitive| primitive.name() == name)
}

/// A method of the library with such a name is no part of its class's type, and is called only on `this`.
pub fn is_private(method: &str) -> bool {
    method.starts_with('_')
}

/// What the VM must know about one of the library's classes, and its descendants. It reads their first fields.
pub fn role(class: &str) -> Option<Role> {
    Some(match class {
        "List" => Role::List,
        "Map" => Role::Map,
        "Set" => Role::Set,
        ERROR => Role::Error,
        "Ints" => Role::Ints,
        "Floats" => Role::Floats,
        "Bytes" => Role::Bytes,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_is_declared_in_the_file_that_provides_it() {
        for name in names() {
            let (file, _) = provider(name).unwrap();
            let declared = |after: &str| {
                ["fn", "class", "enum"]
                    .iter()
                    .any(|word| file.text.contains(&format!("{word} {name}{after}")))
            };
            assert!(declared("(") || declared("<") || declared(" "), "{name}");
            assert!(name == "list" || declared("<") == GENERIC.contains(&name), "{name}");
        }
    }
}
