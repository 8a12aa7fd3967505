//! The operations that compiled code leaves to the run time.

use kafkavm_bytecode::{Access, Effect, Primitive, TypeId};
use kafkavm_runtime::{Cast, Planner, Tag};
use std::num::NonZeroU32;

/// An operation on the context's operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SlowOperation {
    /// With the type of the destination.
    Primitive(Primitive, TypeId),
    Cast(Cast),
    /// A cast of the first operand, which belongs to the second. The outcome is cached under `site`.
    WrapperCast {
        cast: WrapperCast,
        site: Option<u32>,
    },
    /// The cast of the result of the first operand's method, as an int, which is cached under `site`.
    ResultCast {
        method: u32,
        site: u32,
    },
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
            | SlowOperation::WrapperCast { .. }
            | SlowOperation::ResultCast { .. }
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
            | SlowOperation::WrapperCast { .. }
            | SlowOperation::ResultCast { .. }
            | SlowOperation::Load(_)
            | SlowOperation::NewFilled(_) => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CastSource {
    Known(Cast),
    OfWrapper(WrapperCast),
}

/// One of a wrapper's casts, whose labels only that wrapper's class knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WrapperCast {
    pub method: u32,
    /// Absent for the cast of the result.
    pub argument: Option<u8>,
    /// The way from there into tuples, outermost first: the index of each one's class, and of the part.
    pub path: [Option<(NonZeroU32, u16)>; WrapperCast::DEEPEST],
}

impl WrapperCast {
    pub const DEEPEST: usize = 3;

    pub fn of(method: u32, argument: Option<u8>) -> WrapperCast {
        WrapperCast { method, argument, path: [None; WrapperCast::DEEPEST] }
    }

    /// What this does to one part of the tuples of a class, unless that lies too deep.
    pub fn within(mut self, class: Tag, part: usize) -> Option<WrapperCast> {
        *self.path.iter_mut().find(|step| step.is_none())? =
            Some((NonZeroU32::new(class.index())?, part as u16));
        Some(self)
    }

    pub fn in_class(self, wrapper: Tag, planner: &mut Planner) -> Cast {
        let method = &planner.classes[wrapper].methods[self.method as usize];
        let whole = self.argument.map_or(method.result, |index| method.arguments[usize::from(index)]);
        self.path.into_iter().flatten().fold(whole, |cast, (class, part)| {
            planner
                .part_cast(cast, Tag(class.get().into()), part.into())
                .expect("labels do not change what a cast does")
        })
    }
}
