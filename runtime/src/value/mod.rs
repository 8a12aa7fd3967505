//! Values, and how they lie in memory.
//!
//! A [`Value`] that points into the heap is good until the next collection, which only
//! [`crate::Runtime::collect`] performs. Making one from raw bits is the unsafe step.

mod text;

pub(crate) use text::{Form, Rope};
pub use text::{LONG_STRING, Text};

use kafkavm_bytecode::{ClassId, Kind, Type, TypeId, Types};

/// Names an entry of the class table. Every heap object starts with one, as does every `any`.
///
/// The low half is the *shape*: the entry with its blame labels erased. Compiled code dispatches on
/// that alone, so labels do not make call sites polymorphic. The high half is zero in a shape, and
/// otherwise the exact entry's [variant](Tag::variant), above its index xor the shape's. In a bare object's header it is a
/// monotonic state, or zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Tag(pub u64);

impl Tag {
    /// In a global that was never assigned.
    pub const UNSET: Tag = Tag(0);
    /// May stand beside a typed function's result, when that is a pointer whose header says the rest.
    pub const POINTER: Tag = Tag(1);
    pub const UNIT: Tag = Tag(2);
    pub const BOOL: Tag = Tag(3);
    pub const INT: Tag = Tag(4);
    pub const FLOAT: Tag = Tag(5);
    pub const CHAR: Tag = Tag(6);
    /// This and all later tags go with a pointer.
    pub const NULL: Tag = Tag(7);
    pub const STRING: Tag = Tag(8);
    /// An object of the host's.
    pub const HOST: Tag = Tag(9);
    /// The bytes of long strings. No value has this tag.
    pub const BUFFER: Tag = Tag(10);
    pub const FIRST_CLASS: u32 = 11;
    pub const FIRST_WRAPPER: u32 = 1 << 21;
    /// These two stand for a class of bare references and for a wrapper class, where it does not matter which.
    pub const SOME_BARE: Tag = Tag::HOST;
    pub const SOME_WRAPPER: Tag = Tag(Tag::FIRST_WRAPPER as u64);
    /// Indices take this many bits, so that two and a slot make one cache key.
    pub const INDEX_BITS: u32 = 22;
    pub const INDEX_MASK: u32 = (1 << Tag::INDEX_BITS) - 1;
    pub const VARIANT_BITS: u32 = 5;
    /// The top bit of a header is the collector's.
    pub const VARIANT_SHIFT: u32 = u64::BITS - 1 - Tag::VARIANT_BITS;
    /// The classes that come once a shape has used up its other variants all have this one.
    pub const SHARED_VARIANT: u8 = (1 << Tag::VARIANT_BITS) - 1;

    pub fn new(index: u32, shape: u32, variant: u8) -> Tag {
        Tag(u64::from(variant) << Tag::VARIANT_SHIFT | u64::from(index ^ shape) << 32 | u64::from(shape))
    }

    /// A small number that tells the classes of one shape apart, so that it can index a table.
    pub fn variant(self) -> u8 {
        (self.0 >> Tag::VARIANT_SHIFT) as u8
    }

    /// That of the bare instances of one of the program's classes.
    pub fn of_class(class: ClassId) -> Tag {
        Tag(u64::from(Tag::FIRST_CLASS + class.0))
    }

    /// The inverse of [`Tag::of_class`]. Other tags give ids that no class has.
    pub fn class_id(self) -> ClassId {
        ClassId((self.0 as u32).wrapping_sub(Tag::FIRST_CLASS))
    }

    /// Whether `==` looks at what its values hold, rather than at which they are.
    pub fn compares_by_value(self) -> bool {
        matches!(self, Tag::BOOL | Tag::INT | Tag::FLOAT | Tag::CHAR | Tag::STRING)
    }

    /// The one tag of a kind's values.
    pub fn of_kind(kind: Kind) -> Option<Tag> {
        Some(match kind {
            Kind::Int => Tag::INT,
            Kind::Float => Tag::FLOAT,
            Kind::Bool => Tag::BOOL,
            Kind::Unit => Tag::UNIT,
            Kind::Char => Tag::CHAR,
            Kind::String => Tag::STRING,
            _ => return None,
        })
    }

    #[inline]
    pub fn shape(self) -> Tag {
        Tag(u64::from(self.0 as u32))
    }

    #[inline]
    pub fn index(self) -> u32 {
        ((self.0 >> 32) as u32 ^ self.0 as u32) & Tag::INDEX_MASK
    }

    #[inline]
    pub fn has_pointer(self) -> bool {
        self.0 >= Tag::NULL.0
    }

    #[inline]
    pub fn is_wrapper(self) -> bool {
        self.0 >= u64::from(Tag::FIRST_WRAPPER)
    }
}

/// Where the parts of heap objects are, in bytes from the header.
pub mod offset {
    /// The high half of the header.
    pub const STATE: u32 = 4;
    pub const FIELDS: u32 = 8;
    /// Of an array or a string. A wrapper has zero here, so a bounds check also turns wrappers away.
    pub const LENGTH: u32 = 8;
    pub const ITEMS: u32 = 16;
    /// Of a long string: a slice's buffer, or a rope's first half.
    pub const BUFFER_OR_LEFT: u32 = 24;
    /// A rope's second half. A slice has null here.
    pub const RIGHT: u32 = 32;
    /// Where a slice's bytes start in its buffer. A rope has a negative number here.
    pub const START: u32 = 40;
    pub const LONG_STRING_SIZE: u32 = 48;
    pub const WRAPPED: u32 = 16;
    pub const WRAPPER_SIZE: u32 = 24;
    /// Within an `any`.
    pub const PAYLOAD: u32 = 8;
}

/// What a register, a field or an element holds. A scalar's discriminant is its tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Slot {
    Any = 0,
    Pointer = 1,
    Unit = 2,
    Bool = 3,
    Int = 4,
    Float = 5,
    Char = 6,
}

impl Slot {
    pub fn of(types: &Types, ty: TypeId) -> Slot {
        match types[ty] {
            Type::Any => Slot::Any,
            Type::Int => Slot::Int,
            Type::Float => Slot::Float,
            Type::Bool => Slot::Bool,
            Type::Char => Slot::Char,
            Type::Unit | Type::Never => Slot::Unit,
            _ => Slot::Pointer,
        }
    }

    #[inline]
    pub fn tag(self) -> Tag {
        Tag(self as u64)
    }

    pub fn field_size(self) -> u32 {
        if self == Slot::Any { 16 } else { 8 }
    }

    #[inline]
    pub fn item_size(self) -> usize {
        match self {
            Slot::Any => 16,
            Slot::Bool => 1,
            _ => 8,
        }
    }
}

/// A value of any type. Under a wrapper's tag, the payload points to what is wrapped, so a cast to
/// `any` allocates nothing.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Value {
    tag: Tag,
    payload: u64,
}

/// The two words of a register or a result. Unless it holds an `any`, only the payload counts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Raw {
    pub tag: u64,
    pub payload: u64,
}

impl Raw {
    /// # Safety
    /// The words must have been stored for this kind of slot, with no collection since that missed them.
    #[inline]
    pub unsafe fn value(self, slot: Slot) -> Value {
        match slot {
            Slot::Any => Value { tag: Tag(self.tag), payload: self.payload },
            // SAFETY: the caller's contract.
            Slot::Pointer => unsafe { Value::from_pointer(self.payload) },
            _ => Value { tag: slot.tag(), payload: self.payload },
        }
    }

    /// A function's result, whose tag tells how it is held.
    ///
    /// # Safety
    /// As for [`Raw::value`].
    #[inline]
    pub unsafe fn result(self) -> Value {
        // SAFETY: the caller's contract.
        unsafe { self.value(if self.tag == Tag::POINTER.0 { Slot::Pointer } else { Slot::Any }) }
    }
}

/// The mark word before an object that no collection frees.
pub(crate) const IMMORTAL: u64 = u64::MAX;

/// Null is an object with a class of its own, so a class check is a null check too.
static NULL: [u64; 3] = [IMMORTAL, Tag::NULL.0, 0];

impl Value {
    pub const UNIT: Value = Value { tag: Tag::UNIT, payload: 0 };

    #[inline]
    pub fn int(int: i64) -> Value {
        Value { tag: Tag::INT, payload: int as u64 }
    }

    #[inline]
    pub fn float(float: f64) -> Value {
        Value { tag: Tag::FLOAT, payload: float.to_bits() }
    }

    #[inline]
    pub fn bool(bool: bool) -> Value {
        Value { tag: Tag::BOOL, payload: bool.into() }
    }

    pub fn char(byte: u8) -> Value {
        Value { tag: Tag::CHAR, payload: byte.into() }
    }

    #[inline]
    pub fn null() -> Value {
        Value { tag: Tag::NULL, payload: NULL.as_ptr() as u64 + 8 }
    }

    /// # Safety
    /// `payload` must be a value of the class that `tag` names or wraps, and live.
    #[inline]
    pub unsafe fn new(tag: Tag, payload: u64) -> Value {
        Value { tag, payload }
    }

    /// # Safety
    /// `pointer` must be the address of a live object.
    #[inline]
    pub unsafe fn from_pointer(pointer: u64) -> Value {
        // SAFETY: every object has a header, and a wrapper has a wrapped object.
        unsafe {
            let header = Tag(*word(pointer, 0));
            match header.shape() {
                shape if shape.is_wrapper() => {
                    Value { tag: header, payload: *word(pointer, offset::WRAPPED) }
                }
                class => Value { tag: class, payload: pointer },
            }
        }
    }

    /// A bare value under the tag of its monotonic state, if it has one. That tag must not be stored with it.
    #[inline]
    pub(crate) fn under_state(self) -> Value {
        if !self.tag.has_pointer() || self.tag.is_wrapper() {
            return self;
        }
        // SAFETY: every object has a header.
        let state = unsafe { *word(self.payload, 0) } >> 32;
        Value { tag: Tag(state.max(self.tag.0)), ..self }
    }

    /// # Safety
    /// This must be a bare object, array or box, and `state` its class or a state of that which its items fit.
    pub(crate) unsafe fn set_state(self, state: Tag) {
        let high = if state == self.tag { 0 } else { state.0 << 32 };
        // SAFETY: the caller's contract.
        unsafe { *word(self.payload, 0) = high | self.tag.0 };
    }

    #[inline]
    pub fn tag(self) -> Tag {
        self.tag
    }

    #[inline]
    pub fn payload(self) -> u64 {
        self.payload
    }

    #[inline]
    pub fn raw(self) -> Raw {
        Raw { tag: self.tag.0, payload: self.payload }
    }

    /// What the outermost wrapper wraps.
    #[inline]
    pub fn wrapped(self) -> Option<Value> {
        // SAFETY: a wrapper's payload is an object.
        self.tag.is_wrapper().then(|| unsafe { Value::from_pointer(self.payload) })
    }

    /// The value under all its wrappers.
    #[inline]
    pub fn bare(mut self) -> Value {
        while let Some(inner) = self.wrapped() {
            self = inner;
        }
        self
    }

    #[inline]
    pub fn as_int(self) -> Option<i64> {
        (self.tag == Tag::INT).then_some(self.payload as i64)
    }

    #[inline]
    pub fn as_float(self) -> Option<f64> {
        (self.tag == Tag::FLOAT).then_some(f64::from_bits(self.payload))
    }

    #[inline]
    pub fn as_bool(self) -> Option<bool> {
        (self.tag == Tag::BOOL).then_some(self.payload != 0)
    }

    #[inline]
    pub fn as_text(self) -> Option<Text> {
        // SAFETY: the tag says that it is a string.
        (self.tag == Tag::STRING).then(|| unsafe { Text::at(self.payload) })
    }

    /// The meaning of `==`: primitives by value, and all else by identity, which no wrapper changes.
    #[inline]
    pub fn same(self, other: Value) -> bool {
        let left = self.bare();
        let right = other.bare();
        match left.tag {
            _ if left.tag != right.tag => false,
            Tag::FLOAT => left.as_float() == right.as_float(),
            Tag::STRING => left.as_text() == right.as_text(),
            _ => left.payload == right.payload,
        }
    }
}

/// The address of a word within an object.
#[inline]
pub fn word(object: u64, offset: u32) -> *mut u64 {
    (object + u64::from(offset)) as *mut u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hot_types_keep_their_size() {
        assert_eq!([size_of::<Value>(), size_of::<Raw>(), size_of::<Tag>()], [16, 16, 8]);
    }

    #[test]
    fn a_tag_holds_its_index_its_shape_and_its_variant() {
        let index = Tag::FIRST_WRAPPER + 9;
        let shape = Tag::FIRST_WRAPPER + 4;
        let tag = Tag::new(index, shape, 19);
        assert_eq!((tag.index(), tag.shape(), tag.variant()), (index, Tag::new(shape, shape, 0), 19));
        assert!(
            tag.is_wrapper() && tag.has_pointer() && !Tag::STRING.is_wrapper() && !Tag::CHAR.has_pointer()
        );
    }
}
