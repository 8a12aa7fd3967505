//! The operations that compiled code leaves to the run time.

use kafkavm_bytecode::{Access, Effect, Primitive, TypeId};
use kafkavm_runtime::{Cast, Tag, WrapperSite};

/// An operation on the context's operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SlowOperation {
    /// With the type of the destination.
    Primitive(Primitive, TypeId),
    Cast(Cast),
    /// A cast of the first operand, which belongs to the second.
    WrapperCast(WrapperSite),
    /// That cast of the first operand's, as an int.
    ResultCast(WrapperSite),
    /// That of the first operand's class, as an int.
    Passage(WrapperSite),
    Load(Access),
    Store(Access),
    NewFilled(Tag),
}

impl SlowOperation {
    /// None writes a field.
    pub fn writes_items(self) -> bool {
        match self {
            SlowOperation::Primitive(primitive, _) => match primitive.effect() {
                Effect::Repeatable | Effect::Streams => false,
            },
            SlowOperation::Store(_) => true,
            SlowOperation::Cast(_)
            | SlowOperation::WrapperCast(_)
            | SlowOperation::ResultCast(_)
            | SlowOperation::Passage(_)
            | SlowOperation::Load(_)
            | SlowOperation::NewFilled(_) => false,
        }
    }

    /// Whether it must not be done again once it has succeeded.
    pub fn has_effect(self) -> bool {
        match self {
            SlowOperation::Primitive(primitive, _) => primitive.effect() != Effect::Repeatable,
            SlowOperation::Store(_) => true,
            SlowOperation::Cast(_)
            | SlowOperation::WrapperCast(_)
            | SlowOperation::ResultCast(_)
            | SlowOperation::Passage(_)
            | SlowOperation::Load(_)
            | SlowOperation::NewFilled(_) => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CastSource {
    Known(Cast),
    OfWrapper(WrapperSite),
}
