//! Sums up in one word which values a wrapper's method lets by unchanged.
//!
//! A cast never changes a primitive, and needs its label only if it fails. So the word holds for a whole shape, and
//! one look-up serves all the operands of a call, or all the turns of a loop over an array.

use super::{CastCache, Operand, Planner, Selector, WrapperSite};
use crate::{Cast, Plan, Slot, Tag};

/// The layout of that word. Each operand has a *lane*, in which the bit at a tag says that its values go by.
pub struct Passage;

impl Passage {
    /// Set for a wrapper that has the method, and needs no opening. No value has this bit's tag.
    pub const CALLABLE: u64 = 1;
    /// In a lane, this tag stands for itself and all later ones.
    pub const REFERENCES: Tag = Tag(Tag::STRING.0 + 1);
    const LANE_BITS: u32 = Passage::REFERENCES.0 as u32 + 1;
    const ARGUMENTS: u8 = 5;
    /// The bits from here on hold [`Passage::item_code`] of an array's slot, or zero if it cannot be indexed.
    pub const ITEM_CODE: u32 = Passage::LANE_BITS * (Passage::ARGUMENTS as u32 + 1);

    /// The first bit of an operand's lane, if it has one.
    pub fn lane(operand: Operand) -> Option<u32> {
        match operand {
            Operand::Result => Some(0),
            Operand::Argument(index @ ..Passage::ARGUMENTS) => {
                Some(Passage::LANE_BITS * (u32::from(index) + 1))
            }
            Operand::Argument(_) | Operand::Receiver(_) => None,
        }
    }

    /// It is never zero, and takes three bits.
    pub fn item_code(slot: Slot) -> u8 {
        slot as u8 + 1
    }
}

impl Planner {
    /// The [`Passage`] of the method that `site` names, for any class at all. The cache keeps it under no owner.
    pub(crate) fn passage(&mut self, site: WrapperSite, class: Tag) -> u64 {
        let word = self.passage_anew(self.wrapper_cast(site).method, class).unwrap_or(0);
        self.cache.insert(CastCache::site_key(site, Tag::UNSET, class.shape()), Tag(word));
        word
    }

    fn passage_anew(&mut self, selector: Selector, mut class: Tag) -> Option<u64> {
        let mut check = Cast::IDENTITY;
        let mut word = match selector {
            Selector::Place(_) => 0,
            Selector::Named(name, signature) => {
                let (_, fits) = self.classes.method_for(&self.classes[class], name, signature)?;
                if fits && class.is_wrapper() && !self.is_monotonic(class) { Passage::CALLABLE } else { 0 }
            }
            Selector::Items(access) => {
                let indexing = self.indexing(class, access)?;
                check = indexing.check;
                if indexing.opening != Cast::IDENTITY {
                    let Plan::Retag(opened) = self.plan(class, indexing.opening)? else { return None };
                    class = opened;
                }
                let slot = self.classes.item_slot(self.classes[class].base)?;
                u64::from(Passage::item_code(slot)) << Passage::ITEM_CODE
            }
        };
        let method = self.method(class, selector)?.clone();
        word |= self.unchanged_by(method.result);
        for index in 0..Passage::ARGUMENTS {
            let cast = method.arguments.get(usize::from(index)).copied().unwrap_or(Cast::IDENTITY);
            word |= (self.unchanged_by(check) & self.unchanged_by(cast))
                << Passage::lane(Operand::Argument(index))?;
        }
        Some(word)
    }

    /// One lane.
    fn unchanged_by(&mut self, cast: Cast) -> u64 {
        let tags = (Tag::UNIT.0..=Passage::REFERENCES.0).map(Tag);
        let is_unchanged = |&tag: &Tag| {
            cast == Cast::IDENTITY
                || tag != Passage::REFERENCES && self.plan(tag, cast) == Some(Plan::Retag(tag))
        };
        tags.filter(is_unchanged).map(|tag| 1 << tag.0).sum()
    }
}
