//! Values as a host passes and receives them.

use crate::{Code, Error};
use std::fmt;

/// What sort of value a [`Value`] is. From `String` on, it is a handle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u32)]
#[non_exhaustive]
pub enum Kind {
    Unit = 0,
    Bool = 1,
    Int = 2,
    Float = 3,
    /// A byte, which only the lambda calculus has.
    Char = 4,
    Null = 5,
    String = 6,
    Array = 7,
    /// A top-level function or a closure.
    Function = 8,
    Object = 9,
    /// What [`Guest::new_host_object`](crate::Guest::new_host_object) makes, or an object of a class of the host's.
    HostObject = 10,
    /// A box or a tuple of the lambda calculus, which a host can only hold and pass.
    Other = 11,
    /// A tuple that is a value, as those of `.kf` are.
    Tuple = 12,
}

impl Kind {
    const ALL: [Kind; 13] = {
        use Kind::*;
        [Unit, Bool, Int, Float, Char, Null, String, Array, Function, Object, HostObject, Other, Tuple]
    };

    /// As messages name a value of this kind.
    pub(crate) fn phrase(self) -> &'static str {
        match self {
            Kind::Unit => "()",
            Kind::Bool => "a bool",
            Kind::Int => "an int",
            Kind::Float => "a float",
            Kind::Char => "a char",
            Kind::Null => "null",
            Kind::String => "a string",
            Kind::Array => "an array",
            Kind::Function => "a function",
            Kind::Object => "an object",
            Kind::HostObject => "a host object",
            Kind::Other => "a value of another kind",
            Kind::Tuple => "a tuple",
        }
    }
}

/// A number, a bool, `()` or `null`, or else a *handle* to something in one VM's heap.
///
/// A handle keeps its object alive, and stays good however the collector moves that, until it is
/// [released](crate::Guest::release). One that is made within a host function or a
/// [scope](crate::Guest::scope) is released when that ends. Copies of a handle are the same handle.
///
/// A VM checks each handle that it is given, so no pattern of bits is unsafe. This is C's `kafkavm_value`.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Value {
    /// The kind, and then a handle's place in the table. As one word, a value travels in two registers.
    head: u64,
    /// A scalar, or the stamp that tells a handle from all others that had its place.
    pub(crate) bits: u64,
}

/// The kind is the half that comes first in memory.
const KIND_SHIFT: u32 = if cfg!(target_endian = "big") { 32 } else { 0 };

impl Value {
    pub const UNIT: Value = Value::scalar(Kind::Unit, 0);
    pub const NULL: Value = Value::scalar(Kind::Null, 0);

    #[inline]
    pub(crate) const fn scalar(kind: Kind, bits: u64) -> Value {
        Value::new(kind, 0, bits)
    }

    #[inline]
    pub(crate) const fn new(kind: Kind, slot: u32, bits: u64) -> Value {
        Value { head: ((slot as u64) << 32 | kind as u64).rotate_left(KIND_SHIFT), bits }
    }

    /// The kind's number, which from C may be any.
    #[inline]
    pub(crate) fn number(self) -> u32 {
        (self.head >> KIND_SHIFT) as u32
    }

    #[inline]
    pub(crate) fn slot(self) -> u32 {
        (self.head >> (32 - KIND_SHIFT)) as u32
    }

    pub fn from_char(byte: u8) -> Value {
        Value::scalar(Kind::Char, byte.into())
    }

    #[inline]
    pub fn kind(self) -> Kind {
        Kind::ALL.get(self.number() as usize).copied().unwrap_or(Kind::Other)
    }

    #[inline]
    pub fn is_handle(self) -> bool {
        self.number() >= Kind::String as u32
    }

    /// The int that this is, or a `cast` error.
    #[inline]
    pub fn int(self) -> Result<i64, Error> {
        self.bits_of(Kind::Int).map(|bits| bits as i64)
    }

    /// The float that this is, or a `cast` error.
    #[inline]
    pub fn float(self) -> Result<f64, Error> {
        self.bits_of(Kind::Float).map(f64::from_bits)
    }

    /// The bool that this is, or a `cast` error.
    #[inline]
    pub fn bool(self) -> Result<bool, Error> {
        self.bits_of(Kind::Bool).map(|bits| bits != 0)
    }

    /// The char that this is, or a `cast` error.
    pub fn char(self) -> Result<u8, Error> {
        self.bits_of(Kind::Char).map(|bits| bits as u8)
    }

    #[inline]
    fn bits_of(self, kind: Kind) -> Result<u64, Error> {
        if self.number() == kind as u32 { Ok(self.bits) } else { Err(self.not_a(kind)) }
    }

    #[cold]
    fn not_a(self, kind: Kind) -> Error {
        Error::plain(
            Code::Cast,
            format!("the host needs {}, but has {}", kind.phrase(), self.kind().phrase()),
        )
    }
}

impl From<()> for Value {
    fn from((): ()) -> Value {
        Value::UNIT
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(bool: bool) -> Value {
        Value::scalar(Kind::Bool, bool.into())
    }
}

impl From<i64> for Value {
    #[inline]
    fn from(int: i64) -> Value {
        Value::scalar(Kind::Int, int as u64)
    }
}

impl From<f64> for Value {
    #[inline]
    fn from(float: f64) -> Value {
        Value::scalar(Kind::Float, float.to_bits())
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.kind() {
            Kind::Unit | Kind::Null => out.write_str(self.kind().phrase()),
            Kind::Bool => (self.bits != 0).fmt(out),
            Kind::Int => (self.bits as i64).fmt(out),
            Kind::Float => f64::from_bits(self.bits).fmt(out),
            Kind::Char => char::from(self.bits as u8).fmt(out),
            kind => write!(out, "{kind:?}#{}", self.slot()),
        }
    }
}
