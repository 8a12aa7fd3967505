//! Blame labels. A label holds all that a message needs, so a failure reads the same wherever its
//! coercion was merged or inlined.

use kafkavm_bytecode::{LabelId, Name, Side, TypeId};
use std::hash::{Hash, Hasher};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Label {
    site: u32,
    pub side: Side,
    pub part: Part,
    /// The type that this part had to have.
    pub wanted: TypeId,
    /// Whether eager checking has brought the failure out of that part, to fail the whole.
    pub lifted: bool,
}

/// The innermost part of a cast value that a coercion is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Part {
    Whole,
    Argument { method: Name, index: u8 },
    Result { method: Name },
    Loaded,
    Stored,
}

/// In one step, since an object's coercion may hold a hundred labels.
impl Hash for Label {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let part = match self.part {
            Part::Argument { method, index } => method.0 << 8 | u32::from(index),
            Part::Result { method } => !method.0,
            Part::Whole | Part::Loaded | Part::Stored => 0,
        };
        let place = u64::from(self.site) << 1 | u64::from(self.side == Side::Context);
        state.write_u64(place ^ u64::from(part) << 20 ^ u64::from(self.wanted.0) << 44);
    }
}

impl Label {
    /// The only label under `--blame off`.
    pub const NONE: Label =
        Label { site: u32::MAX, side: Side::Value, part: Part::Whole, wanted: TypeId::ANY, lifted: false };

    pub fn new(site: LabelId) -> Label {
        Label { site: site.0, ..Label::NONE }
    }

    pub fn site(self) -> Option<LabelId> {
        (self != Label::NONE).then_some(LabelId(self.site))
    }

    pub fn on(self, side: Side) -> Label {
        Label { side, ..self }
    }

    /// The label of one part. What flows into the value is its context's fault.
    pub fn within(self, part: Part) -> Label {
        let inward = matches!(part, Part::Argument { .. } | Part::Stored);
        let side = if inward { self.side.flipped() } else { self.side };
        if self == Label::NONE { self } else { Label { side, part, ..self } }
    }

    pub(super) fn lifted(self) -> Label {
        if self == Label::NONE { self } else { Label { lifted: true, ..self } }
    }

    pub fn wanting(self, wanted: TypeId) -> Label {
        if self == Label::NONE { self } else { Label { wanted, ..self } }
    }
}
