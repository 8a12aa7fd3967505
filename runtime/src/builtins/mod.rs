//! The meaning of every operator and built-in function, made from the table in `kafkavm_bytecode`.
//!
//! Invariant: one that fails has had no effect, so it can be tried again after a collection, or by the
//! interpreter after compiled code.

mod editing;
mod equality;
mod files;
mod hash;
mod history;
mod input;
mod inspect;
mod loans;
mod numbers;
mod operands;
mod output;
mod show;
mod text;

pub use hash::sort::{NESTED as HASH_OF_NESTED, TUPLE as HASH_OF_TUPLE};
pub use hash::{MULTIPLIER as HASH_MULTIPLIER, hash_of_int};
pub use operands::Services;

use crate::{Fault, Tag, Value};
use kafkavm_bytecode::{Code, Diagnostic, Primitive};

/// The Rust type of each kind of operand and result.
#[rustfmt::skip]
macro_rules! rust_type {
    (_) => { Value };
    (Int) => { i64 };
    (Float) => { f64 };
    (Bool) => { bool };
    (Char) => { u8 };
    (Unit) => { () };
    (String) => { Text };
    (Array) => { Array };
}

/// Carries out one overload, whose operands have been checked.
macro_rules! carry_out {
    (int($operation:ident), $services:ident, $left:expr, $right:expr) => {
        IntOperation::$operation.apply($left, $right).ok_or_else(division_by_zero)
    };
    (float($operation:ident), $services:ident, $left:expr, $right:expr) => {
        Ok(FloatOperation::$operation.apply($left, $right))
    };
    (unary($operation:ident), $services:ident, $operand:expr) => {
        Ok(Scalar::from_payload(UnaryOperation::$operation.apply($operand.value().payload())))
    };
    (compare($relation:ident), $services:ident, $left:expr, $right:expr) => {
        Ok(Relation::$relation.holds($left, $right))
    };
    (math(|$x:pat_param, $y:pat_param| $body:expr), $services:ident, $($operand:expr),+) => {{
        let floats = [$($operand),+];
        let [$x, $y]: [f64; 2] = [floats[0], floats[floats.len() - 1]];
        Ok($body)
    }};
    (call($function:path), $services:ident $(, $operand:expr)*) => {
        $function($services $(, $operand)*)
    };
    ($inline:ident($intrinsic:ident, $function:path), $services:ident $(, $operand:expr)*) => {
        $function($services $(, $operand)*)
    };
}

macro_rules! define_meanings {
    ($(
        $(#[$doc:meta])* $number:literal $variant:ident $name:literal $effect:ident $flow:ident
        $(| ($($operand:tt),*) -> $result:ident = $how:ident $what:tt)+;
    )*) => {
        /// A function for each primitive, so that compiled code can call it with no dispatch.
        #[allow(non_snake_case, reason = "each is named for its primitive")]
        pub mod meaning {
            use super::operands::{Array, Operand, Operands, Scalar};
            use super::*;
            use crate::value::Text;
            use kafkavm_bytecode::{FloatOperation, IntOperation, Relation, UnaryOperation};

            $(
                #[inline]
                #[allow(unused_mut, reason = "some take no operands")]
                pub fn $variant(services: &mut Services, values: &[Value]) -> Result<Value, Fault> {
                    $(
                        let mut operands = Operands::new(values);
                        if $(operands.next_is::<rust_type!($operand)>(services.classes) &&)* operands.rewind() {
                            let result: Result<rust_type!($result), Fault> = carry_out!(
                                $how $what, services $(, operands.take::<rust_type!($operand)>())*
                            );
                            return result.map(Operand::value);
                        }
                    )+
                    Err(services.bad_operands(Primitive::$variant, values))
                }
            )*
        }

        impl Services<'_> {
            #[inline]
            pub fn primitive(&mut self, primitive: Primitive, operands: &[Value]) -> Result<Value, Fault> {
                match primitive {
                    $(Primitive::$variant => meaning::$variant(self, operands),)*
                }
            }
        }
    };
}

kafkavm_bytecode::for_each_primitive!(define_meanings);

impl Services<'_> {
    /// The error of `fail(message)`.
    pub fn user_failure(&mut self, message: Value) -> Fault {
        let text = self.show(message);
        text.map_or_else(|fault| fault, |text| Diagnostic::new(Code::User, String::from_utf8_lossy(&text)))
    }

    #[cold]
    fn bad_operands(&self, primitive: Primitive, operands: &[Value]) -> Fault {
        let found: Vec<_> = operands.iter().map(|&operand| self.classes.describe(operand)).collect();
        let found = found.join(" and ");
        let message = if primitive == Primitive::Condition {
            format!("a condition should be a bool, but is {found}")
        } else if primitive == Primitive::Count {
            format!("an index, a length or a bound should be an int, but is {found}")
        } else {
            format!("`{}` does not take {found}", primitive.name())
        };
        let fault = Diagnostic::new(Code::Operand, message);
        let has = |tag| operands.iter().any(|operand| operand.tag() == tag);
        if has(Tag::INT) && has(Tag::FLOAT) {
            fault.help("ints and floats do not mix: use `float(..)` or `int(..)`")
        } else if primitive == Primitive::Add && has(Tag::STRING) {
            fault.help("`str(..)` turns any value into a string")
        } else {
            fault
        }
    }
}

#[cold]
fn division_by_zero() -> Fault {
    Diagnostic::new(Code::Divide, "division by zero")
}
