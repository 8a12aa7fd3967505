//! Does to values what the planner has worked out for their classes. It allocates, and never collects.

mod arrays;
mod calls;
mod monotonic;
mod tuples;
mod wrapper_casts;

pub use calls::Invocation;
pub(crate) use monotonic::Transaction;

use crate::heap::Heap;
use crate::planner::Outcome;
use crate::{Budget, Cast, CastCache, Fault, Planner, Slot, Value};
use kafkavm_bytecode::{Kind, LabelId, TypeId};

pub struct Mutator<'a> {
    pub(crate) planner: &'a mut Planner,
    pub(crate) heap: &'a mut Heap,
    pub(crate) budget: &'a mut Budget,
    pub(crate) transaction: &'a mut Transaction,
}

impl Mutator<'_> {
    #[inline]
    pub fn cast(&mut self, value: Value, cast: Cast) -> Result<Value, Fault> {
        self.cached(value, cast).map_or_else(|| self.cast_uncached(value, cast), Ok)
    }

    #[inline(always)]
    fn cached(&self, value: Value, cast: Cast) -> Option<Value> {
        let tag = self.planner.cache.get(CastCache::key(cast, value.tag()))?;
        // SAFETY: the cache holds the tags of `Plan::Retag`, which suit the same payload.
        Some(unsafe { Value::new(tag, value.payload()) })
    }

    #[inline(never)]
    fn cast_uncached(&mut self, value: Value, cast: Cast) -> Result<Value, Fault> {
        let outcome = self.outcome(value, cast)?;
        self.carry_out(value, outcome)
    }

    #[inline]
    fn outcome(&mut self, value: Value, cast: Cast) -> Result<Outcome, Fault> {
        let outcome = self.planner.outcome(value.tag(), cast);
        self.heap.set_table_bytes(self.planner.bytes());
        if self.planner.profile.is_some() {
            self.planner.count_cast(value, cast, outcome.as_ref().ok());
        }
        outcome.map_err(|mismatch| self.planner.blame(mismatch, value, self.heap))
    }

    /// `outcome` must be one for the value's tag.
    #[inline]
    fn carry_out(&mut self, value: Value, outcome: Outcome) -> Result<Value, Fault> {
        let (tag, payload) = match outcome {
            Outcome::Retag(tag) => (tag, value.payload()),
            Outcome::Nest(tag) => (tag, self.heap.hold(value, Slot::Pointer).payload),
            Outcome::Unwrap => return Ok(value.bare()),
            Outcome::Rebuild(rebuild) if self.planner.refines() => {
                return self.atomically(|mutator| mutator.rebuild(value, rebuild));
            }
            Outcome::Rebuild(rebuild) => return self.rebuild(value, rebuild),
            Outcome::Refine(cast) => return self.refine(value, cast).map(|()| value),
        };
        // SAFETY: the outcome's class is the value's own, or wraps it.
        Ok(unsafe { Value::new(tag, payload) })
    }

    /// As [`Planner::merge`], for a run. The tables that it grows count against the heap's limit.
    #[inline]
    pub fn merge(&mut self, first: Cast, second: Cast) -> Option<Cast> {
        self.planner.known_merge(first, second).unwrap_or_else(|| {
            let merged = self.planner.merge(first, second);
            self.heap.set_table_bytes(self.planner.bytes());
            merged
        })
    }

    /// Takes a bare value that the host has made into `any`. Unless the program is mixed, its behavioral
    /// casts expect a behavioral cast to have done that.
    pub fn inject(&mut self, value: Value, site: LabelId) -> Result<Value, Fault> {
        self.inject_from(value, self.planner.classes[value.tag()].ty, site)
    }

    /// The same, for a value that the host takes from a place of type `source`.
    pub fn inject_from(&mut self, value: Value, source: TypeId, site: LabelId) -> Result<Value, Fault> {
        let planner = &mut *self.planner;
        if planner.policy.is_mixed() || !planner.has_behavioral_casts || source == TypeId::ANY {
            return Ok(value);
        }
        let cast = planner.behavioral(source, TypeId::ANY, planner.label(Some(site)));
        self.cast(value, cast)
    }

    /// The parts of a tuple or a case, each in `any`. Gives nothing for another value.
    pub fn parts(&mut self, value: Value, site: LabelId) -> Result<Option<Vec<Value>>, Fault> {
        let bare = value.bare();
        let Planner { classes, types, program, .. } = &*self.planner;
        let declared: Vec<TypeId> = match classes[bare.tag()].kind {
            Kind::Tuple => types.parts(classes[bare.tag()].ty).collect(),
            _ if classes.case(bare.tag()).is_none() => return Ok(None),
            _ => program.classes[bare.tag().class_id()]
                .fields
                .iter()
                .map(|field| types.public(field.ty))
                .collect(),
        };
        // SAFETY: the fields are those of the value's class.
        let parts =
            classes.layout(bare.tag()).fields().iter().map(|field| unsafe { field.read(bare.payload()) });
        let parts: Vec<_> = parts.zip(declared).collect();
        parts
            .into_iter()
            .map(|(part, ty)| self.inject_from(part, ty, site))
            .collect::<Result<_, _>>()
            .map(Some)
    }
}
