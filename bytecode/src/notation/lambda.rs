//! Types and values as the lambda calculus writes them.

use super::kafka;
use crate::{Kind, Type, TypeId, Types};
use rustc_hash::FxHashSet;

/// The characters that are written by name, as in `#\space`.
pub const CHARACTER_NAMES: [(&str, u8); 9] = [
    ("nul", 0),
    ("backspace", 8),
    ("tab", 9),
    ("newline", 10),
    ("vtab", 11),
    ("page", 12),
    ("return", 13),
    ("space", 32),
    ("rubout", 127),
];

pub(super) fn char(code: u8) -> String {
    match CHARACTER_NAMES.iter().find(|&&(_, named)| named == code) {
        Some((name, _)) => format!("#\\{name}"),
        None if code.is_ascii_graphic() => format!("#\\{}", char::from(code)),
        None => format!("#\\u{code:02x}"),
    }
}

pub(super) fn kind(kind: Kind) -> &'static str {
    match kind {
        Kind::Int => "Int",
        Kind::Float => "Float",
        Kind::Bool => "Bool",
        Kind::Unit => "Unit",
        Kind::Char => "Char",
        Kind::Array => "vector",
        Kind::String | Kind::Null | Kind::Object | Kind::Function | Kind::Ref | Kind::Tuple => kind.name(),
    }
}

pub(super) fn show(types: &Types, ty: TypeId) -> String {
    let mut printer = Printer { types, path: Vec::new(), named: FxHashSet::default(), budget: 60 };
    printer.show(ty)
}

struct Printer<'t> {
    types: &'t Types,
    path: Vec<TypeId>,
    /// The types on the path that were met again inside themselves.
    named: FxHashSet<TypeId>,
    /// How many more parts may be written.
    budget: usize,
}

impl Printer<'_> {
    fn show(&mut self, ty: TypeId) -> String {
        let ty = self.types.public(ty);
        let variable = |depth| if depth == 0 { "X".to_owned() } else { format!("X{depth}") };
        self.budget = self.budget.saturating_sub(1);
        if let Some(depth) = self.path.iter().position(|&outer| outer == ty) {
            self.named.insert(ty);
            return variable(depth);
        }
        // A function type has no constructor, and its last part is the result.
        let (constructor, parts) = match &self.types[ty] {
            Type::Array(element) => (Some("Vect"), vec![*element]),
            Type::Ref(element) => (Some("Ref"), vec![*element]),
            Type::MonotonicArray(element) => (Some("MVect"), vec![*element]),
            Type::MonotonicRef(element) => (Some("MRef"), vec![*element]),
            Type::Tuple(parts) => (Some("Tuple"), parts.to_vec()),
            Type::Function(signature) => (None, [&signature.parameters[..], &[signature.result]].concat()),
            Type::Any => return "Dyn".to_owned(),
            Type::Class { .. } => return kafka::show(self.types, ty),
            _ => return self.types.kind(ty).map_or("never", kind).to_owned(),
        };
        self.path.push(ty);
        let mut words: Vec<String> = constructor.into_iter().map(str::to_owned).collect();
        for (index, &part) in parts.iter().enumerate() {
            if self.budget == 0 {
                words.push("…".to_owned());
                break;
            }
            if constructor.is_none() && index == parts.len() - 1 {
                words.push("->".to_owned());
            }
            words.push(self.show(part));
        }
        self.path.pop();
        let text = format!("({})", words.join(" "));
        if self.named.remove(&ty) { format!("(Rec {} {text})", variable(self.path.len())) } else { text }
    }
}
