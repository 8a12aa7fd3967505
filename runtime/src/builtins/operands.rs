//! What a built-in function is given: its operands as Rust types, and the parts of the VM that it may use.

use crate::heap::Heap;
use crate::value::Text;
use crate::{Budget, ClassTable, Fault, Streams, Tag, Value};
use kafkavm_bytecode::{Code, Diagnostic, Kind, TypeId};

/// All that a built-in function can reach. It cannot cast, call or collect.
pub struct Services<'a> {
    pub(crate) heap: &'a mut Heap,
    pub(crate) classes: &'a ClassTable,
    pub(crate) streams: &'a mut Streams,
    pub(crate) budget: &'a mut Budget,
    /// The type of the register that gets the result.
    pub(crate) destination: TypeId,
}

/// A value that is an array, perhaps with wrappers.
#[derive(Clone, Copy)]
pub(super) struct Array(pub Value);

/// The Rust type of the values of one kind, or of all.
pub(super) trait Operand {
    fn fits(value: Value, classes: &ClassTable) -> bool;
    fn of(value: Value) -> Self;
    fn value(self) -> Value;
}

pub(super) trait Scalar {
    fn from_payload(payload: u64) -> Self;
}

macro_rules! scalars {
    ($($ty:ty: $tag:ident, $from_payload:expr, $value:expr;)*) => {$(
        impl Scalar for $ty {
            #[inline(always)]
            fn from_payload(payload: u64) -> $ty {
                $from_payload(payload)
            }
        }

        impl Operand for $ty {
            #[inline(always)]
            fn fits(value: Value, _: &ClassTable) -> bool {
                value.tag() == Tag::$tag
            }

            #[inline(always)]
            fn of(value: Value) -> $ty {
                Scalar::from_payload(value.payload())
            }

            #[inline(always)]
            fn value(self) -> Value {
                $value(self)
            }
        }
    )*};
}

scalars! {
    i64: INT, u64::cast_signed, Value::int;
    f64: FLOAT, f64::from_bits, Value::float;
    bool: BOOL, |payload| payload != 0, Value::bool;
    u8: CHAR, |payload| payload as u8, Value::char;
    (): UNIT, |_| (), |()| Value::UNIT;
}

macro_rules! references {
    ($($ty:ty: $fits:expr, $of:expr, $value:expr;)*) => {$(
        impl Operand for $ty {
            #[inline(always)]
            fn fits(value: Value, classes: &ClassTable) -> bool {
                $fits(value.tag(), classes)
            }

            #[inline(always)]
            fn of(value: Value) -> $ty {
                $of(value)
            }

            #[inline(always)]
            fn value(self) -> Value {
                $value(self)
            }
        }
    )*};
}

references! {
    Value: |_, _| true, std::convert::identity, std::convert::identity;
    Text: |tag, _| tag == Tag::STRING, |value: Value| value.as_text().expect("it fits"), Text::value;
    Array: |tag, classes: &ClassTable| classes[tag].kind == Kind::Array, Array, |Array(array)| array;
}

/// Goes through the operands twice: to see whether an overload fits them, and then to take them.
pub(super) struct Operands<'a> {
    values: &'a [Value],
    next: usize,
}

impl Operands<'_> {
    #[inline(always)]
    pub fn new(values: &[Value]) -> Operands<'_> {
        Operands { values, next: 0 }
    }

    #[inline(always)]
    pub fn next_is<T: Operand>(&mut self, classes: &ClassTable) -> bool {
        self.next += 1;
        self.values.get(self.next - 1).is_some_and(|&value| T::fits(value, classes))
    }

    /// Goes back to the first, and says whether all had been seen.
    #[inline(always)]
    pub fn rewind(&mut self) -> bool {
        std::mem::take(&mut self.next) == self.values.len()
    }

    #[inline(always)]
    pub fn take<T: Operand>(&mut self) -> T {
        self.next += 1;
        T::of(self.values[self.next - 1])
    }
}

/// The number as an index, if it lies from `low` to `high`.
#[inline]
pub(super) fn within(what: &str, number: i64, low: i64, high: i64) -> Result<usize, Fault> {
    if (low..=high).contains(&number) {
        Ok(number as usize)
    } else {
        Err(out_of_bounds(what, number, low, high))
    }
}

#[cold]
fn out_of_bounds(what: &str, number: i64, low: i64, high: i64) -> Fault {
    let allowed =
        if low > high { "the string is empty".to_owned() } else { format!("must be from {low} to {high}") };
    Diagnostic::new(Code::Bounds, format!("{what} is {number}, but {allowed}"))
}
