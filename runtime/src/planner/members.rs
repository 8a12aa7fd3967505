//! How messages speak of a missing member. A public field `x` is the methods `.x` and `.x=`, and a name that
//! starts with `%` is a translation's own.

use crate::Class;
use kafkavm_bytecode::{Types, names};

/// ``method `m` `` or ``public field `x` ``.
pub(super) fn describe(name: &str) -> String {
    field(name).map_or_else(|| format!("method `{name}`"), |field| format!("public field `{field}`"))
}

pub(super) fn field(name: &str) -> Option<&str> {
    name.strip_prefix('.').map(|field| field.trim_end_matches('='))
}

/// The names of the class's members that a program could have written in place of `name`.
pub(super) fn alike<'t>(
    types: &'t Types,
    class: &'t Class,
    name: &str,
) -> impl Iterator<Item = &'t str> + use<'t> {
    let is_field = field(name).is_some();
    let all = class.methods.iter().map(|method| &types[method.name]);
    all.filter_map(
        move |own| if is_field { field(own) } else { (!own.starts_with(['.', '%', '('])).then_some(own) },
    )
}

pub(super) fn hint(types: &Types, class: &Class, name: &str) -> Option<String> {
    let has = |wanted: &str| class.methods.iter().any(|method| &types[method.name] == wanted);
    match field(name).unwrap_or(name) {
        "length" | "size" => Some("write `len(x)`".into()),
        "append" | "add" if has("push") => Some("did you mean `push`?".into()),
        written => names::hint(written, alike(types, class, name)),
    }
}
