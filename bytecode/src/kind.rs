//! The kinds of value.

/// What can be told about a value without looking inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Int,
    Float,
    Bool,
    Unit,
    Char,
    String,
    Null,
    Object,
    Function,
    Array,
    Ref,
    Tuple,
}

impl Kind {
    pub const ALL: [Kind; 12] = [
        Kind::Int,
        Kind::Float,
        Kind::Bool,
        Kind::Unit,
        Kind::Char,
        Kind::String,
        Kind::Null,
        Kind::Object,
        Kind::Function,
        Kind::Array,
        Kind::Ref,
        Kind::Tuple,
    ];

    pub const fn name(self) -> &'static str {
        match self {
            Kind::Int => "int",
            Kind::Float => "float",
            Kind::Bool => "bool",
            Kind::Unit => "unit",
            Kind::Char => "char",
            Kind::String => "string",
            Kind::Null => "null",
            Kind::Object => "object",
            Kind::Function => "function",
            Kind::Array => "array",
            Kind::Ref => "box",
            Kind::Tuple => "tuple",
        }
    }
}
