//! A record's links to its holders. Most records have one or two, and a few have millions.

use super::relations::Relation;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// More links than this get a hash table.
const FEW: usize = 16;

/// A place among the records. A major collection renumbers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Record(pub u32);

impl Record {
    pub fn add_to(records: &mut Vec<Links>) -> Record {
        let record = Record(u32::try_from(records.len()).expect("no heap has room for so many records"));
        records.push(Links::default());
        record
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy)]
pub(super) struct Link {
    pub holder: Record,
    /// From the holder's types to those of the value, by all the paths that it was read along.
    pub relation: Relation,
}

/// One link for each holder. They are all in `few`, or all in `many`.
#[derive(Default)]
pub(super) struct Links {
    few: SmallVec<[Link; 2]>,
    #[allow(clippy::box_collection, reason = "it keeps the many small records small")]
    many: Option<Box<FxHashMap<Record, Relation>>>,
}

impl Links {
    pub fn count(&self) -> usize {
        self.many.as_ref().map_or(self.few.len(), |many| many.len())
    }

    pub fn iter(&self) -> impl Iterator<Item = Link> {
        let many = self.many.iter().flat_map(|many| many.iter());
        self.few.iter().copied().chain(many.map(|(&holder, &relation)| Link { holder, relation }))
    }

    /// Says whether the holder is new. If it is not, its link gets the `union` of both relations.
    #[inline]
    pub fn add(&mut self, link: Link, union: impl FnOnce(Relation, Relation) -> Relation) -> bool {
        let known = match &mut self.many {
            Some(many) => many.get_mut(&link.holder),
            None => self.few.iter_mut().find(|it| it.holder == link.holder).map(|it| &mut it.relation),
        };
        if let Some(known) = known {
            *known = union(*known, link.relation);
            return false;
        }
        if self.many.is_none() && self.few.len() < FEW {
            self.few.push(link);
        } else {
            let all = std::mem::take(&mut self.few).into_iter().chain([link]);
            self.many.get_or_insert_default().extend(all.map(|link| (link.holder, link.relation)));
        }
        true
    }

    pub fn remove(&mut self, holder: Record) -> Option<Relation> {
        match &mut self.many {
            Some(many) => many.remove(&holder),
            None => {
                self.few.iter().position(|it| it.holder == holder).map(|at| self.few.swap_remove(at).relation)
            }
        }
    }
}
