//! What the interpreter has seen at each instruction, for the compiler to speculate on.

use crate::{ClassTable, Tag, Value};
use kafkavm_bytecode::Kind;
use smallvec::SmallVec;

/// The values of one shape that reached a place.
#[derive(Clone, Copy, Debug)]
pub struct Seen {
    /// The latest.
    pub tag: Tag,
    pub count: u32,
    /// Whether their labels differed.
    pub varied: bool,
    /// For the interpreter's inline cache: what it does with `tag`, or zero.
    pub target: usize,
    /// Whether that target holds an argument in another way than the call does.
    pub bridged: bool,
    /// For a wrapper that needs no opening, the place of the method. That holds for its whole shape.
    pub method: Option<u16>,
}

#[derive(Clone, Debug, Default)]
pub struct Tags {
    pub seen: SmallVec<[Seen; 1]>,
    /// Whether there were shapes that `seen` has no room for.
    pub megamorphic: bool,
}

impl Tags {
    const MOST_SHAPES: usize = 24;

    pub fn record(&mut self, tag: Tag) -> Option<&mut Seen> {
        let place =
            self.seen.iter().position(|seen| seen.tag.shape() == tag.shape()).unwrap_or(self.seen.len());
        if place == Tags::MOST_SHAPES {
            self.megamorphic = true;
            return None;
        }
        if place == self.seen.len() {
            self.seen.push(Seen { tag, count: 0, varied: false, target: 0, bridged: false, method: None });
        }
        let seen = &mut self.seen[place];
        seen.count = seen.count.saturating_add(1);
        if seen.tag != tag {
            *seen = Seen { tag, varied: true, target: 0, ..*seen };
        }
        Some(seen)
    }

    /// Whether code that was made for these would take the tag.
    pub(crate) fn covers(&self, tag: Tag) -> bool {
        self.seen.iter().any(|seen| seen.tag == tag || seen.varied && seen.tag.shape() == tag.shape())
    }

    /// Replaces the tags that are about to be freed by nothing. That they were there still counts.
    pub(crate) fn forget(&mut self, dead: impl Fn(Tag) -> bool) {
        let before = self.seen.len();
        self.seen.retain(|seen| !dead(seen.tag));
        self.megamorphic |= self.seen.len() != before;
    }
}

#[derive(Clone, Debug, Default)]
pub struct Site {
    /// How often a direct call was made. It may wrap.
    pub count: u32,
    /// Whether a handler has caught an error of its.
    pub has_failed: bool,
    /// Of an `Is`, its operands; of a call, its receivers; of a load or a store, its arrays, unless all were static and bare; of a
    /// primitive or a `GetField` with an `any` operand, its first operands.
    pub tags: Tags,
    /// Of `==` and `!=`, its second operands.
    pub second: Option<Box<Tags>>,
    /// Of those and of `hash`, where the first operand is a tuple, the bare classes of its parts but for ints and strings.
    pub odd_parts: Option<Box<Tags>>,
}

impl Site {
    #[inline]
    pub fn record_parts(&mut self, operand: Value, classes: &ClassTable) {
        let Some(tuple) = classes.compound(operand).filter(|_| classes[operand.tag()].kind == Kind::Tuple)
        else {
            return;
        };
        for part in (0..).map_while(|index| tuple.part(index)) {
            if !matches!(part.tag(), Tag::INT | Tag::STRING) {
                self.odd_parts.get_or_insert_default().record(classes[part.tag()].base);
            }
        }
    }
}
