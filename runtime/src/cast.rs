//! What a cast is at run time, and what it can do to the values of one class.

use crate::Tag;
use crate::coercion::{CoercionId, Label};
use kafkavm_bytecode::TypeId;
use smallvec::SmallVec;

/// Any conversion of a value, in 32 bits. Coercions are weak: whoever keeps one reports it to the collector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Cast(pub u32);

/// One structural cast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Check {
    pub target: TypeId,
    pub label: Label,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Coercion(CoercionId),
    /// Structural casts in order, without those that an earlier one makes needless.
    Checks(SmallVec<[Check; 1]>),
    /// A behavioral cast under `--wrappers chain`. One from `never` is the opening of a guarded call.
    Link {
        source: TypeId,
        target: TypeId,
        label: Label,
    },
    /// Forgetful casts in order, without those that can neither fail nor leave a wrapper.
    Forgetting(SmallVec<[Check; 1]>),
    /// Opens a monotonic state for one use, which sees a method or the items at that type.
    Use {
        method: u32,
        seen: TypeId,
        site: Label,
    },
}

/// What a cast does to the values with one tag.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Plan {
    /// The payload stays, under this tag.
    Retag(Tag),
    /// The value, with the wrappers that it has, goes inside one more.
    Nest(Tag),
    /// The value comes out of all its wrappers, which may nest.
    Unwrap,
    /// A new tuple is made by this cast's parts.
    Rebuild(Cast),
    /// The value stays as it is, and this cast makes its effective type more precise.
    Refine(Cast),
}

impl Cast {
    pub const IDENTITY: Cast = Cast(CoercionId::IDENTITY.0);
    /// Set in the casts that are no coercions.
    pub(crate) const OTHER: u32 = 1 << 31;

    pub(crate) fn coercion(self) -> Option<CoercionId> {
        (self.0 & Cast::OTHER == 0).then_some(CoercionId(self.0))
    }
}

impl From<CoercionId> for Cast {
    fn from(id: CoercionId) -> Cast {
        Cast(id.0)
    }
}
