//! How messages spell types and kinds, so that a program is spoken to in its own language.

mod contrast;
mod kafka;
mod lambda;

use crate::{Kind, Notation, Type, TypeId, Types};

pub use contrast::{Spelling, contrast};
pub use lambda::CHARACTER_NAMES;

impl Notation {
    /// A very large type is cut short with `…`.
    pub fn show(self, types: &Types, ty: TypeId) -> String {
        match self {
            Notation::Kafka => kafka::show(types, ty),
            Notation::Lambda => lambda::show(types, ty),
        }
    }

    pub fn kind(self, kind: Kind) -> &'static str {
        match self {
            Notation::Kafka => kind.name(),
            Notation::Lambda => lambda::kind(kind),
        }
    }

    /// A kind with its article: `an array`, `a vector`.
    pub fn a_kind(self, kind: Kind) -> String {
        let name = self.kind(kind);
        let article = if name.starts_with(['a', 'i', 'I', 'o']) { "an" } else { "a" };
        format!("{article} {name}")
    }

    pub fn bool(self, value: bool) -> &'static str {
        match (self, value) {
            (Notation::Kafka, true) => "true",
            (Notation::Kafka, false) => "false",
            (Notation::Lambda, true) => "#t",
            (Notation::Lambda, false) => "#f",
        }
    }

    pub fn char(self, code: u8) -> String {
        match self {
            Notation::Kafka => String::from_utf8_lossy(&[code]).into_owned(),
            Notation::Lambda => lambda::char(code),
        }
    }
}

impl Types {
    /// A type as messages show it. Very large and cyclic types are cut short with `…`.
    pub fn show(&self, ty: TypeId) -> String {
        self.notation().show(self, ty)
    }
}

impl Spelling for Types {
    type Type = TypeId;

    fn spell(&self, ty: TypeId) -> String {
        self.show(ty)
    }

    fn outline(&self, ty: TypeId) -> (String, Vec<TypeId>) {
        let a_kind = |kind| self.notation().a_kind(kind);
        match &self[self.public(ty)] {
            Type::Array(element) => (a_kind(Kind::Array), vec![*element]),
            Type::Ref(element) => (a_kind(Kind::Ref), vec![*element]),
            Type::MonotonicArray(element) => ("a monotonic vector".to_owned(), vec![*element]),
            Type::MonotonicRef(element) => ("a monotonic box".to_owned(), vec![*element]),
            Type::Tuple(parts) => (format!("a tuple of length {}", parts.len()), parts.to_vec()),
            Type::Function(signature) => (
                format!("a function of arity {}", signature.parameters.len()),
                [&signature.parameters[..], &[signature.result]].concat(),
            ),
            Type::Class { name, .. } => (format!("the class {}", &self[*name]), Vec::new()),
            Type::Any
            | Type::Int
            | Type::Float
            | Type::Bool
            | Type::Unit
            | Type::Char
            | Type::String
            | Type::Null
            | Type::Never
            | Type::Instance { .. } => (format!("the type {}", self.show(ty)), Vec::new()),
        }
    }
}
