//! Applies a wrapper's cast for compiled code, and leaves the outcome in the cache that it probes.

use super::Mutator;
use crate::{Cast, CastCache, Operand, Plan, RelabellingId, Selector, Tag, Value, WrapperSite};

impl Mutator<'_> {
    /// Gives nothing if it fails. The interpreter then finds out why.
    pub fn cast_by_wrapper(&mut self, site: WrapperSite, owner: Value, value: Value) -> Option<Value> {
        let named = self.planner.wrapper_cast(site);
        let (mut outcome, casts) = match (named.method, named.operand) {
            (Selector::Named(name, signature), Operand::Receiver(access)) => {
                let lookup = self.planner.lookup(owner.tag(), name, signature, access)?;
                (owner, [Cast::IDENTITY, lookup.opening])
            }
            (Selector::Items(access), operand) => {
                let indexing = self.planner.indexing(owner.tag(), access)?;
                let opened = self.cast_unless_idle(owner, indexing.opening)?;
                let check = if operand == Operand::Result { Cast::IDENTITY } else { indexing.check };
                (value, [check, self.planner.cast_in(opened.tag(), named)?])
            }
            (Selector::Place(_) | Selector::Named(..), _) => {
                (value, [Cast::IDENTITY, self.planner.cast_in(owner.tag(), named)?])
            }
        };
        // A cast that refines a value keeps its tag and payload too, but must run for each.
        let mut only_retags = true;
        for cast in casts.into_iter().filter(|&cast| cast != Cast::IDENTITY) {
            only_retags &= matches!(self.planner.plan(outcome.tag(), cast), Some(Plan::Retag(_)));
            outcome = self.cast(outcome, cast).ok()?;
        }
        if only_retags {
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
