//! The words and signs of `.kfc`, which the parser and the printer share.

use kafkavm_bytecode::{BlameMode, Discipline, Holder, Mode, Primitive, Role, TypeId};

pub(super) const KEYWORDS: [&str; 20] = [
    "as",
    "break",
    "class",
    "const",
    "continue",
    "else",
    "false",
    "fn",
    "for",
    "if",
    "import",
    "in",
    "interface",
    "let",
    "new",
    "null",
    "return",
    "this",
    "true",
    "while",
];

pub(super) const BASE_TYPES: [(&str, TypeId); 7] = [
    ("any", TypeId::ANY),
    ("int", TypeId::INT),
    ("float", TypeId::FLOAT),
    ("bool", TypeId::BOOL),
    ("unit", TypeId::UNIT),
    ("string", TypeId::STRING),
    ("$char", TypeId::CHAR),
];

/// The sign of a dynamic call, load or store.
pub(super) const MODE_SIGNS: [(&str, Mode); 3] =
    [("@", Mode::Plain), ("@|", Mode::Guarded), ("@!", Mode::Checked)];
pub(super) const MODES: [(&str, Mode); 3] =
    [("plain", Mode::Plain), ("guarded", Mode::Guarded), ("checked", Mode::Checked)];
pub(super) const BLAME_MODES: [(&str, BlameMode); 3] =
    [("ud", BlameMode::Ud), ("d", BlameMode::D), ("off", BlameMode::Off)];
pub(super) const DISCIPLINES: [(&str, Discipline); 3] = [
    ("wrapping", Discipline::Wrapping),
    ("monotonic", Discipline::Monotonic),
    ("forgetful", Discipline::Forgetful),
];
/// An array's type is written in brackets.
pub(super) const HOLDERS: [(&str, Holder); 3] =
    [("$box", Holder::Ref), ("$mbox", Holder::MonotonicRef), ("$mvector", Holder::MonotonicArray)];
pub(super) const SWITCH: [(&str, bool); 2] = [("on", true), ("off", false)];

/// Whether tuples are values.
pub(super) const TUPLES: [(&str, bool); 2] = [("values", true), ("references", false)];

/// A case's role is written `case` and a string.
pub(super) const ROLES: [(&str, &Role); 8] = [
    ("list", &Role::List),
    ("set", &Role::Set),
    ("map", &Role::Map),
    ("error", &Role::Error),
    ("host", &Role::Host),
    ("ints", &Role::Ints),
    ("floats", &Role::Floats),
    ("bytes", &Role::Bytes),
];

pub(super) fn meaning<T: Copy>(table: &[(&str, T)], word: &str) -> Option<T> {
    table.iter().find(|entry| entry.0 == word).map(|entry| entry.1)
}

pub(super) fn word<T: PartialEq>(table: &[(&'static str, T)], meaning: T) -> Option<&'static str> {
    table.iter().find(|entry| entry.1 == meaning).map(|entry| entry.0)
}

/// What a program's directives say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Header {
    pub blame: BlameMode,
    pub discipline: Discipline,
    pub mixed: bool,
    pub twins: bool,
    pub host_mode: Mode,
    pub value_tuples: bool,
}

impl Default for Header {
    fn default() -> Header {
        Header {
            blame: BlameMode::Ud,
            discipline: Discipline::Wrapping,
            mixed: true,
            twins: false,
            host_mode: Mode::Guarded,
            value_tuples: false,
        }
    }
}

/// How tightly a form binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Assignment,
    Or,
    And,
    Comparison,
    BitOr,
    BitXor,
    BitAnd,
    Shift,
    Sum,
    Product,
    Ascription,
    Prefix,
    Postfix,
}

/// The level of a binary operator.
pub(super) fn level(sign: &str) -> Option<Level> {
    Some(match sign {
        "||" => Level::Or,
        "&&" => Level::And,
        "==" | "!=" | "<" | "<=" | ">" | ">=" => Level::Comparison,
        "|" => Level::BitOr,
        "^" => Level::BitXor,
        "&" => Level::BitAnd,
        "<<" | ">>" => Level::Shift,
        "+" | "-" => Level::Sum,
        "*" | "/" | "%" => Level::Product,
        _ => return None,
    })
}

/// The primitive that an operator's sign stands for, given this many operands.
pub(super) fn operator(sign: &str, operands: usize) -> Option<Primitive> {
    let fits = |primitive: &Primitive| {
        primitive.name() == sign && primitive.overloads()[0].operands.len() == operands
    };
    Primitive::ALL.iter().copied().find(fits)
}

/// The name by which a primitive is called, unless it is an operator. One that `.kf` lacks starts with `$`.
pub(super) fn built_in_name(primitive: Primitive) -> Option<String> {
    let name = primitive.name();
    name.contains(char::is_alphabetic).then(|| name.replace('%', "$").replace('-', "_"))
}

pub(super) fn built_in(name: &str) -> Option<Primitive> {
    match name.starts_with('$') {
        true => Primitive::ALL
            .iter()
            .copied()
            .find(|&primitive| built_in_name(primitive).as_deref() == Some(name)),
        false => Primitive::built_in(name),
    }
}

/// Any character outside ASCII may be in a name, so that every name of `.kf` is one here.
pub(super) fn is_name_part(letter: char) -> bool {
    letter.is_ascii_alphanumeric()
        || letter == '_'
        || !(letter.is_ascii() || letter.is_whitespace() || letter.is_control() || "⋆★".contains(letter))
}
