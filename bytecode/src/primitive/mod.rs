//! Operators and built-in functions. `table.rs` has a row for each, and this file says what its columns mean.
//!
//! They take no casts: an operand may have any static type, and each checks the bare value itself.

mod arithmetic;
mod table;

pub use arithmetic::{FloatOperation, IntOperation, MathFunction, Relation, UnaryOperation};

use crate::{Kind, Type, TypeId, Types};

/// One way to use a primitive. `None` stands for an operand of any kind.
#[derive(Clone, Copy, Debug)]
pub struct Overload {
    pub operands: &'static [Option<Kind>],
    pub result: Kind,
    pub lowering: Lowering,
}

impl Overload {
    /// Whether operands of these kinds could fit, where `None` is not known yet.
    pub fn admits(&self, kinds: &[Option<Kind>]) -> bool {
        self.admits_each(kinds.iter().copied())
    }

    #[inline]
    pub fn admits_each(&self, kinds: impl ExactSizeIterator<Item = Option<Kind>>) -> bool {
        let fits = |(&wanted, kind): (&Option<Kind>, Option<Kind>)| {
            wanted.is_none() || kind.is_none() || wanted == kind
        };
        self.operands.len() == kinds.len() && self.operands.iter().zip(kinds).all(fits)
    }
}

/// What a primitive does besides giving a result. One that fails has done nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Nothing, so the interpreter may do it again after compiled code has given up.
    Repeatable,
    /// It consumes input, writes output or to the host, or adds to a history, and so must run exactly once.
    Streams,
}

/// What the proofs need to know about the values that go in and come out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// It keeps no operand alive, calls nothing, and gives a scalar or a string.
    Plain,
    /// As `Plain`, but it can tell a tuple from a copy of that tuple.
    Identity,
    /// It gives a new array of strings.
    Strings,
}

/// How the interpreter and the compiler carry out an overload.
#[derive(Clone, Copy, Debug)]
pub enum Lowering {
    Int(IntOperation),
    Float(FloatOperation),
    Unary(UnaryOperation),
    /// Of two ints, two floats or two strings.
    Compare(Relation),
    /// A direct call on unboxed floats, which the compiler may fold, share and hoist.
    Math(MathFunction),
    /// A function of the run time, for which the compiler has code of its own.
    Inline(Intrinsic),
    /// Likewise, where that code depends on the classes that the operands have had.
    ByClass(ClassIntrinsic),
    /// A function of the run time.
    Call,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intrinsic {
    Byte,
    OneByteString,
    Slice,
    IntToChar,
    TruncatedQuotient,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClassIntrinsic {
    Equal,
    NotEqual,
    Length,
    KindName,
    Text,
    PartCount,
}

macro_rules! operand {
    (_) => {
        None
    };
    ($kind:ident) => {
        Some(Kind::$kind)
    };
}

macro_rules! lowering {
    ($name:ident int($operation:ident)) => {
        Lowering::Int(IntOperation::$operation)
    };
    ($name:ident float($operation:ident)) => {
        Lowering::Float(FloatOperation::$operation)
    };
    ($name:ident unary($operation:ident)) => {
        Lowering::Unary(UnaryOperation::$operation)
    };
    ($name:ident compare($relation:ident)) => {
        Lowering::Compare(Relation::$relation)
    };
    ($name:ident math(|$left:pat_param, $right:pat_param| $body:expr)) => {{
        extern "C" fn function($left: f64, $right: f64) -> f64 {
            $body
        }
        Lowering::Math(MathFunction { name: stringify!($name), function })
    }};
    ($name:ident inline($intrinsic:ident, $function:path)) => {
        Lowering::Inline(Intrinsic::$intrinsic)
    };
    ($name:ident by_class($intrinsic:ident, $function:path)) => {
        Lowering::ByClass(ClassIntrinsic::$intrinsic)
    };
    ($name:ident call($function:path)) => {
        Lowering::Call
    };
}

macro_rules! define_primitives {
    ($(
        $(#[$doc:meta])* $number:literal $variant:ident $name:literal $effect:ident $flow:ident
        $(| ($($operand:tt),*) -> $result:ident = $how:ident $what:tt)+;
    )*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u16)]
        pub enum Primitive {
            $($(#[$doc])* $variant = $number,)*
        }

        impl Primitive {
            pub const ALL: &[Primitive] = &[$(Primitive::$variant),*];

            pub fn from_number(number: u16) -> Option<Primitive> {
                match number {
                    $($number => Some(Primitive::$variant),)*
                    _ => None,
                }
            }

            /// The operator's sign or the function's name. Those that start with `%` have no spelling in `.kf`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Primitive::$variant => $name,)*
                }
            }

            pub fn effect(self) -> Effect {
                match self {
                    $(Primitive::$variant => Effect::$effect,)*
                }
            }

            pub fn flow(self) -> Flow {
                match self {
                    $(Primitive::$variant => Flow::$flow,)*
                }
            }

            #[inline]
            pub const fn overloads(self) -> &'static [Overload] {
                match self {
                    $(Primitive::$variant => const {
                        &[$(Overload {
                            operands: &[$(operand!($operand)),*],
                            result: Kind::$result,
                            lowering: lowering!($variant $how $what),
                        }),+]
                    })*
                }
            }
        }

        // Memory safety rests on the proofs, so a row whose flow does not explain its result is refused.
        const _: () = {
            $($(assert!(Flow::$flow.can_give(Kind::$result), concat!("the flow of `", $name, "` is wrong"));)+)*
        };
    };
}

crate::for_each_primitive!(define_primitives);

impl Flow {
    const fn can_give(self, kind: Kind) -> bool {
        match self {
            Flow::Plain | Flow::Identity => {
                matches!(kind, Kind::Int | Kind::Float | Kind::Bool | Kind::Unit | Kind::Char | Kind::String)
            }
            Flow::Strings => matches!(kind, Kind::Array),
        }
    }
}

impl Primitive {
    /// What bytecode files store for it.
    pub fn number(self) -> u16 {
        self as u16
    }

    /// What stands for all its overloads, if their code depends on the operands' classes.
    #[inline]
    pub fn uses_loan(self) -> bool {
        use Primitive::*;
        matches!(self, LoanLength | LoanInt | LoanFloat | SetLoanInt | SetLoanFloat)
    }

    pub fn class_intrinsic(self) -> Option<ClassIntrinsic> {
        if let Lowering::ByClass(intrinsic) = self.overloads()[0].lowering { Some(intrinsic) } else { None }
    }

    /// The built-in function of this name in `.kf`. (`fail` is no primitive, since it never returns.)
    pub fn built_in(name: &str) -> Option<Primitive> {
        let spelled = name.starts_with(|first: char| first.is_ascii_alphabetic());
        Primitive::ALL.iter().copied().find(|primitive| spelled && primitive.name() == name)
    }

    /// The kinds that the result could have, for operands of these static types.
    pub fn result_kinds(self, types: &Types, operands: &[TypeId]) -> impl Iterator<Item = Kind> {
        let kinds = operands.iter().map(|&operand| types.kind(operand));
        self.overloads()
            .iter()
            .filter(move |overload| overload.admits_each(kinds.clone()))
            .map(|overload| overload.result)
    }

    /// The one type that the result can have, else `any`; or nothing, if no overload admits the operands.
    pub fn result(self, types: &mut Types, operands: &[TypeId]) -> Option<TypeId> {
        let mut kinds = self.result_kinds(types, operands);
        let first = kinds.next()?;
        let varies = kinds.any(|kind| kind != first);
        drop(kinds);
        Some(match first {
            _ if varies => TypeId::ANY,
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
