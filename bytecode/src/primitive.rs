//! Operators and built-in functions, with the kinds of operand that each accepts.
//!
//! They take no casts: an operand may have any static type, and each checks the bare value itself.

use crate::{Type, TypeId, Types};
use serde::{Deserialize, Serialize};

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
    pub fn name(self) -> &'static str {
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

/// One way to use a primitive. `None` stands for an operand of any kind.
#[derive(Clone, Copy, Debug)]
pub struct Overload {
    pub operands: &'static [Option<Kind>],
    pub result: Kind,
}

impl Overload {
    /// Whether operands of these kinds could fit, where `None` is not known yet.
    pub fn admits(&self, kinds: &[Option<Kind>]) -> bool {
        let fits = |(wanted, kind): (&Option<Kind>, &Option<Kind>)| {
            wanted.is_none() || kind.is_none() || wanted == kind
        };
        self.operands.len() == kinds.len() && self.operands.iter().zip(kinds).all(fits)
    }
}

macro_rules! operand {
    (_) => {
        None
    };
    ($kind:ident) => {
        Some(Kind::$kind)
    };
}

macro_rules! primitives {
    ($($(#[$doc:meta])* $variant:ident $name:literal $(($($operand:tt),*) -> $result:ident)|+;)*) => {
        /// Bytecode files store these by position, so new ones go last.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub enum Primitive {
            $($(#[$doc])* $variant,)*
        }

        impl Primitive {
            pub const ALL: &[Primitive] = &[$(Primitive::$variant),*];

            /// The operator's sign or the function's name. Those that start with `%` have no spelling in `.kf`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Primitive::$variant => $name,)*
                }
            }

            pub fn overloads(self) -> &'static [Overload] {
                match self {
                    $(Primitive::$variant => {
                        &[$(Overload { operands: &[$(operand!($operand)),*], result: Kind::$result }),+]
                    })*
                }
            }
        }
    };
}

primitives! {
    Add "+" (Int, Int) -> Int | (Float, Float) -> Float | (String, String) -> String;
    Subtract "-" (Int, Int) -> Int | (Float, Float) -> Float;
    Multiply "*" (Int, Int) -> Int | (Float, Float) -> Float;
    Divide "/" (Int, Int) -> Int | (Float, Float) -> Float;
    Remainder "%" (Int, Int) -> Int;
    And "&" (Int, Int) -> Int;
    Or "|" (Int, Int) -> Int;
    Xor "^" (Int, Int) -> Int;
    ShiftLeft "<<" (Int, Int) -> Int;
    ShiftRight ">>" (Int, Int) -> Int;
    Less "<" (Int, Int) -> Bool | (Float, Float) -> Bool | (String, String) -> Bool;
    LessOrEqual "<=" (Int, Int) -> Bool | (Float, Float) -> Bool | (String, String) -> Bool;
    Greater ">" (Int, Int) -> Bool | (Float, Float) -> Bool | (String, String) -> Bool;
    GreaterOrEqual ">=" (Int, Int) -> Bool | (Float, Float) -> Bool | (String, String) -> Bool;
    Equal "==" (_, _) -> Bool;
    NotEqual "!=" (_, _) -> Bool;
    Negate "-" (Int) -> Int | (Float) -> Float;
    Not "!" (Bool) -> Bool;
    /// Checks that the operand of `if`, `while`, `&&` or `||` is a bool.
    Condition "%condition" (Bool) -> Bool;
    /// Checks that an index, a length or a bound of `for` is an int.
    Count "%count" (Int) -> Int;
    Print "print" (_) -> Unit;
    Write "write" (_) -> Unit;
    Str "str" (_) -> String;
    KindOf "kind" (_) -> String;
    Len "len" (Array) -> Int | (String) -> Int;
    ToInt "int" (Int) -> Int | (Float) -> Int | (String) -> Int;
    ToFloat "float" (Int) -> Float | (Float) -> Float | (String) -> Float;
    Fixed "fixed" (Float, Int) -> String;
    Byte "byte" (String, Int) -> Int;
    Chr "char" (Int) -> String;
    Slice "slice" (String, Int, Int) -> String;
    Sqrt "sqrt" (Float) -> Float;
    Sin "sin" (Float) -> Float;
    Cos "cos" (Float) -> Float;
    Exp "exp" (Float) -> Float;
    Log "log" (Float) -> Float;
    Floor "floor" (Float) -> Float;
    Pow "pow" (Float, Float) -> Float;
    Abs "abs" (Int) -> Int | (Float) -> Float;
    Min "min" (Int, Int) -> Int | (Float, Float) -> Float;
    Max "max" (Int, Int) -> Int | (Float, Float) -> Float;
    Clock "clock" () -> Float;
    /// Its result is a `[string]`, or an `[any]` in a program that trusts no array's elements.
    Args "args" () -> Array;
    Input "input" () -> String;
    CharToInt "%char-to-int" (Char) -> Int;
    IntToChar "%int-to-char" (Int) -> Char;
    ReadInt "%read-int" () -> Int;
    ReadFloat "%read-float" () -> Float;
    ReadChar "%read-char" () -> Char;
    /// Writes to the program's error stream.
    WriteError "%write-error" (_) -> Unit;
    /// How many parts a tuple has, or 0 for any other value.
    PartCount "%part-count" (_) -> Int;
}

impl Primitive {
    /// The built-in function of this name in `.kf`. (`fail` is no primitive, since it never returns.)
    pub fn built_in(name: &str) -> Option<Primitive> {
        let spelled = name.starts_with(|first: char| first.is_ascii_alphabetic());
        Primitive::ALL.iter().copied().find(|primitive| spelled && primitive.name() == name)
    }

    /// The kinds that the result could have, for operands of these static types.
    pub fn result_kinds(self, types: &Types, operands: &[TypeId]) -> impl Iterator<Item = Kind> + use<> {
        let kinds: smallvec::SmallVec<[_; 3]> = operands.iter().map(|&operand| types.kind(operand)).collect();
        self.overloads()
            .iter()
            .filter(move |overload| overload.admits(&kinds))
            .map(|overload| overload.result)
    }

    /// The one type that the result can have, else `any`; or nothing, if no overload admits the operands.
    pub fn result(self, types: &mut Types, operands: &[TypeId]) -> Option<TypeId> {
        let mut kinds = self.result_kinds(types, operands);
        let first = kinds.next()?;
        Some(match first {
            _ if kinds.any(|kind| kind != first) => TypeId::ANY,
            Kind::Int => TypeId::INT,
            Kind::Float => TypeId::FLOAT,
            Kind::Bool => TypeId::BOOL,
            Kind::Char => TypeId::CHAR,
            Kind::String => TypeId::STRING,
            Kind::Array => types.intern(Type::Array(TypeId::STRING)),
            _ => TypeId::UNIT,
        })
    }
}
