//! Applies a wrapper's cast for compiled code, and leaves the outcome in the cache that it probes.

use super::Mutator;
use crate::{Cast, CastCache, Operand, RelabellingId, Selector, Tag, Value, WrapperSite};

impl Mutator<'_> {
    /// Gives nothing if it fails. The interpreter then finds out why.
    pub fn cast_by_wrapper(&mut self, site: WrapperSite, owner: Value, value: Value) -> Option<Value> {
        let named = self.planner.wrapper_cast(site);
        let outcome = match (named.method, named.operand) {
            (Selector::Named(name, signature), Operand::Receiver(access)) => {
                let lookup = self.planner.lookup(owner.tag(), name, signature, access)?;
                self.cast_unless_idle(owner, lookup.opening)?
            }
            (Selector::Items(access), operand) => {
                let indexing = self.planner.indexing(owner.tag(), access)?;
                let opened = self.cast_unless_idle(owner, indexing.opening)?;
                let checked = self.cast_unless_idle(
                    value,
                    if operand == Operand::Result { Cast::IDENTITY } else { indexing.check },
                )?;
                let cast = self.planner.cast_in(opened.tag(), named)?;
                self.cast_unless_idle(checked, cast)?
            }
            (Selector::Place(_) | Selector::Named(..), _) => {
                let cast = self.planner.cast_in(owner.tag(), named)?;
                self.cast_unless_idle(value, cast)?
            }
        };
        if outcome.payload() == value.payload() {
            self.planner.cache.insert(CastCache::site_key(site, owner.tag(), value.tag()), outcome.tag());
        }
        Some(outcome)
    }

    /// The cache keeps the cast itself where it would keep its outcome for a tag that no value has.
    pub fn cast_of_wrapper(&mut self, site: WrapperSite, owner: Tag) -> Option<Cast> {
        let cast = self.planner.cast_in(owner, self.planner.wrapper_cast(site))?;
        self.planner.cache.insert(CastCache::site_key(site, owner, Tag::UNSET), Tag(cast.0.into()));
        Some(cast)
    }

    /// See [`crate::Passage`].
    pub fn passage(&mut self, site: WrapperSite, class: Tag) -> u64 {
        let word = self.planner.passage(site, class);
        self.heap.set_table_bytes(self.planner.bytes());
        word
    }

    /// The outcome for the first and the last source. The tables that it grows count against the heap's limit.
    pub fn relabel(&mut self, id: RelabellingId, sources: [Tag; 2]) -> Tag {
        let tag = self.planner.relabel(id, sources);
        self.heap.set_table_bytes(self.planner.bytes());
        tag
    }

    fn cast_unless_idle(&mut self, value: Value, cast: Cast) -> Option<Value> {
        if cast == Cast::IDENTITY { Some(value) } else { self.cast(value, cast).ok() }
    }
}
