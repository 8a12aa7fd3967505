//! Blame labels. A label holds all that a message needs, so a failure reads the same wherever its
//! coercion was merged or inlined.

use kafkavm_bytecode::{LabelId, Name, Side, TypeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label {
    site: u32,
    pub side: Side,
    pub part: Part,
    /// The type that this part had to have.
    pub wanted: TypeId,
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

impl Label {
    /// The only label under `--blame off`.
    pub const NONE: Label =
        Label { site: u32::MAX, side: Side::Value, part: Part::Whole, wanted: TypeId::ANY };

    pub fn new(site: LabelId) -> Label {
        Label { site: site.0, ..Label::NONE }
    }

    pub fn site(self) -> Option<LabelId> {
        (self != Label::NONE).then_some(LabelId(self.site))
    }

    /// The label of one part. What flows into the value is its context's fault.
    pub fn within(self, part: Part) -> Label {
        let inward = matches!(part, Part::Argument { .. } | Part::Stored);
        let side = if inward { self.side.flipped() } else { self.side };
        if self == Label::NONE { self } else { Label { side, part, ..self } }
    }

    pub fn wanting(self, wanted: TypeId) -> Label {
        if self == Label::NONE { self } else { Label { wanted, ..self } }
    }
}
