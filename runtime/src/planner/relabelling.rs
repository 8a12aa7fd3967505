//! Casts whose outcome compiled code knows but for its labels. Those follow from the tags of one or two wrappers.
//!
//! Invariant: the shape of a cast's outcome depends only on shapes, and so does whether it fails.

use super::{CastCache, Planner, WrapperCast};
use crate::interner::Interner;
use crate::{Cast, Plan, Tag};
use std::cell::{Cell, OnceCell};
use std::hash::{Hash, Hasher};
use std::rc::Rc;

/// How a tag comes about.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Derivation {
    /// It is the source at this place.
    Source(usize),
    Fixed(Tag),
    Cast(Box<Derivation>, Cast),
    /// The first goes through this cast of the second's.
    Crossing(Box<[Derivation; 2]>, WrapperCast),
}

#[derive(Debug)]
pub struct Relabelling {
    pub derivation: Derivation,
    /// The shape of each source, unless it can have several.
    pub sources: Vec<Option<Tag>>,
    /// That of the outcome.
    pub shape: Tag,
    /// The outcomes so far, by the sources' variants. The others are zero.
    table: OnceCell<Box<[Cell<Tag>]>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RelabellingId(pub u32);

/// They are weak: whoever keeps an id holds its `Rc`, and reports the tags and casts in it to the collector.
#[derive(Default)]
pub(super) struct Relabellings {
    all: Interner<Relabelling>,
    /// Whether a value has had to go without its labels, since the class table was full.
    pub have_lost_labels: bool,
}

impl Derivation {
    /// With another in the place of each source.
    pub fn substitute(&self, sources: &[Derivation]) -> Derivation {
        match self {
            &Derivation::Source(place) => sources[place].clone(),
            Derivation::Fixed(_) => self.clone(),
            Derivation::Cast(value, cast) => Derivation::Cast(value.substitute(sources).into(), *cast),
            Derivation::Crossing(operands, cast) => {
                Derivation::Crossing(operands.each_ref().map(|it| it.substitute(sources)).into(), *cast)
            }
        }
    }

    pub fn casts(&self) -> usize {
        match self {
            Derivation::Source(_) | Derivation::Fixed(_) => 0,
            Derivation::Cast(value, _) => 1 + value.casts(),
            Derivation::Crossing(operands, _) => 1 + operands[0].casts() + operands[1].casts(),
        }
    }
}

impl Relabelling {
    pub const MOST_SOURCES: usize = 2;

    pub fn new(derivation: Derivation, sources: Vec<Option<Tag>>, shape: Tag) -> Relabelling {
        Relabelling { derivation, sources, shape, table: OnceCell::new() }
    }

    fn entry(&self, sources: &[Tag]) -> Option<&Cell<Tag>> {
        let index = sources.iter().zip(&self.sources).try_fold(0, |index, (source, &shape)| {
            debug_assert!(shape.is_none_or(|shape| shape == source.shape()), "a guard shows each shape");
            let digit = Some(source.variant()).filter(|&variant| variant != Tag::SHARED_VARIANT)?;
            Some(index << Tag::VARIANT_BITS | usize::from(digit))
        })?;
        self.table.get().map(|table| &table[index])
    }

    fn identity(&self) -> (&Derivation, &[Option<Tag>], Tag) {
        (&self.derivation, &self.sources, self.shape)
    }
}

impl PartialEq for Relabelling {
    fn eq(&self, other: &Relabelling) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Relabelling {}

impl Hash for Relabelling {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl Relabellings {
    /// Frees those that nothing holds, and empties the others' tables.
    pub fn sweep(&mut self) {
        let mut is_held = vec![false; self.all.bound()];
        for (index, relabelling) in self.all.iter() {
            is_held[index] = Rc::strong_count(relabelling) > 1;
            relabelling.table.get().into_iter().flatten().for_each(|entry| entry.set(Tag::UNSET));
        }
        self.all.sweep(&is_held);
    }
}

impl Planner {
    /// Gives nothing once the numbers have run out.
    pub fn intern_relabelling(&mut self, relabelling: Relabelling) -> Option<RelabellingId> {
        Some(RelabellingId(self.relabellings.all.intern(relabelling)))
            .filter(|id| id.0 < CastCache::RELABELLINGS)
    }

    pub fn relabelling(&self, id: RelabellingId) -> &Rc<Relabelling> {
        self.relabellings.all.get(id.0)
    }

    /// The address of its table, unless that would often miss. The last source's variant is the lowest digit of an index.
    pub fn table_of(&self, id: RelabellingId) -> Option<usize> {
        let relabelling = self.relabelling(id);
        let empty = || {
            vec![Cell::new(Tag::UNSET); 1 << (Tag::VARIANT_BITS as usize * relabelling.sources.len())].into()
        };
        self.suits_table(relabelling).then(|| relabelling.table.get_or_init(empty).as_ptr() as usize)
    }

    fn suits_table(&self, relabelling: &Relabelling) -> bool {
        relabelling.sources.iter().all(|shape| shape.is_some_and(|shape| !self.classes.is_crowded(shape)))
    }

    /// Gives the outcome for the first and the last source, and leaves it where compiled code looks.
    pub(crate) fn relabel(&mut self, id: RelabellingId, ends: [Tag; Relabelling::MOST_SOURCES]) -> Tag {
        let relabelling = self.relabelling(id).clone();
        let sources = &ends[..relabelling.sources.len()];
        let outcome = self.derive(&relabelling.derivation, sources);
        let Some(outcome) = outcome.and_then(|tag| self.classes.under_shape(tag, relabelling.shape)) else {
            self.relabellings.have_lost_labels = true;
            return relabelling.shape;
        };
        relabelling.entry(sources).into_iter().for_each(|entry| entry.set(outcome));
        if !self.suits_table(&relabelling) {
            self.cache.insert(CastCache::relabelling_key(id, ends), outcome);
        }
        outcome
    }

    /// Gives nothing if a cast fails, or there is no room for its wrapper class.
    fn derive(&mut self, derivation: &Derivation, sources: &[Tag]) -> Option<Tag> {
        let (value, cast) = match derivation {
            &Derivation::Source(place) => return Some(sources[place]),
            &Derivation::Fixed(tag) => return Some(tag),
            Derivation::Cast(value, cast) => (&**value, *cast),
            Derivation::Crossing(operands, cast) => {
                let owner = self.derive(&operands[1], sources)?;
                (&operands[0], self.cast_in(owner, *cast)?)
            }
        };
        let tag = self.derive(value, sources)?;
        if let Plan::Retag(outcome) = self.plan(tag, cast)? { Some(outcome) } else { None }
    }
}
