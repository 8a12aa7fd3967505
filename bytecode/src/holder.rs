//! The mutable containers, whose types differ only in their kind and in how casts treat them.

use crate::{Kind, Type, TypeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Holder {
    Array,
    Ref,
    /// These two are monotonic under every [`crate::Discipline`].
    MonotonicArray,
    MonotonicRef,
}

impl Holder {
    pub fn of(self, element: TypeId) -> Type {
        match self {
            Holder::Array => Type::Array(element),
            Holder::Ref => Type::Ref(element),
            Holder::MonotonicArray => Type::MonotonicArray(element),
            Holder::MonotonicRef => Type::MonotonicRef(element),
        }
    }

    pub fn kind(self) -> Kind {
        match self {
            Holder::Array | Holder::MonotonicArray => Kind::Array,
            Holder::Ref | Holder::MonotonicRef => Kind::Ref,
        }
    }

    pub fn is_monotonic(self) -> bool {
        matches!(self, Holder::MonotonicArray | Holder::MonotonicRef)
    }
}

impl Type {
    /// Takes apart the type of an array or a box.
    pub fn holder(&self) -> Option<(Holder, TypeId)> {
        Some(match *self {
            Type::Array(element) => (Holder::Array, element),
            Type::Ref(element) => (Holder::Ref, element),
            Type::MonotonicArray(element) => (Holder::MonotonicArray, element),
            Type::MonotonicRef(element) => (Holder::MonotonicRef, element),
            _ => return None,
        })
    }
}
