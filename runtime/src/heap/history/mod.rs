//! What `--blame-history` keeps beside the heap: the conversions of each value, and the holders that it was read from.
//!
//! The program declares a graph of its types and of the places of its conversions. A *step* is a set of its edges,
//! such as those from each array type to its item's. A value has a *record*, with a *link* to each holder's record
//! that says which steps led from there. A conversion is a link too: from the record [`SOURCE`], by the step from its
//! place to its two types. So a suspect is a place from which links lead to a type that the faulty value does not fit.
//!
//! Invariant: no record keeps a value alive, and no collection changes the suspects of a value that is still alive.

mod calls;
mod compaction;
mod links;
mod relations;
mod suspects;
#[cfg(test)]
mod tests;

use super::Heap;
use super::host_objects::Fate;
use crate::{ClassTable, Value};
use calls::Wait;
use kafkavm_bytecode::{Kind, Suspect, TypeId};
use links::{Link, Links, Record};
use relations::{Edge, Relation, Relations};
use rustc_hash::{FxHashMap, FxHashSet};

/// The record that all conversions come from. It has no value and no links.
const SOURCE: Record = Record(0);
/// An entry of a table that is half full.
const BYTES_PER_ENTRY: usize = 32;

/// The program's number for a type or a place.
pub(crate) type Vertex = u32;

pub(crate) struct History {
    /// Each is that of an array of the type, since a built-in can only be given values.
    types: FxHashMap<Vertex, TypeId>,
    places: FxHashMap<Vertex, Suspect>,
    steps: FxHashMap<u32, Step>,
    declared_bytes: usize,
    relations: Relations,
    /// The links of each record. Those of dead values stay until a major collection.
    records: Vec<Links>,
    link_count: usize,
    /// By address, and weak. `young` has the values in the nursery and no others.
    young: FxHashMap<u64, Record>,
    old: FxHashMap<u64, Record>,
    waits: Vec<Wait>,
    /// Set for a check that is about to fail, with the link to the holder of its value if there is one.
    failing: Option<Option<Link>>,
    /// How many links of dead values the last forced compaction left.
    stubborn_links: usize,
}

#[derive(Default)]
struct Step {
    edges: FxHashSet<Edge>,
    interned: Option<Relation>,
}

/// The address of a value that can have a record.
#[derive(Clone, Copy)]
pub(crate) struct Subject {
    address: u64,
    is_young: bool,
}

impl History {
    fn new() -> History {
        History {
            types: FxHashMap::default(),
            places: FxHashMap::default(),
            steps: FxHashMap::default(),
            declared_bytes: 0,
            relations: Relations::new(),
            records: vec![Links::default()],
            link_count: 0,
            young: FxHashMap::default(),
            old: FxHashMap::default(),
            waits: Vec::new(),
            failing: None,
            stubborn_links: 0,
        }
    }

    fn bytes(&self) -> usize {
        self.declared_bytes
            + self.relations.bytes()
            + size_of::<Links>() * self.records.len()
            + 2 * size_of::<Link>() * self.link_count
            + BYTES_PER_ENTRY * (self.young.len() + self.old.len())
            + size_of::<Wait>() * self.waits.len()
    }

    pub fn declare_type(&mut self, vertex: Vertex, ty: TypeId) {
        if self.types.insert(vertex, ty).is_none() {
            self.declared_bytes += BYTES_PER_ENTRY;
        }
    }

    pub fn declare_place(&mut self, vertex: Vertex, place: Suspect) {
        self.places.entry(vertex).or_insert_with(|| {
            self.declared_bytes += 2 * size_of::<Suspect>() + place.file.len();
            place
        });
    }

    pub fn declare_edge(&mut self, step: u32, from: Vertex, to: Vertex) {
        let step = self.steps.entry(step).or_default();
        if step.edges.insert(Edge { to, from }) {
            step.interned = None;
            self.declared_bytes += BYTES_PER_ENTRY;
        }
    }

    pub fn note_conversion(&mut self, value: Option<Subject>, step: u32) {
        if let Some((value, link)) = value.zip(self.conversion(step)) {
            let record = self.record(value);
            self.add_link(record, link);
        }
    }

    pub fn note_read(&mut self, value: Option<Subject>, holder: Option<Subject>, step: u32) {
        if let Some(value) = value
            && let Some(link) = self.link(holder, step)
        {
            let record = self.record(value);
            self.add_link(record, link);
        }
    }

    /// A primitive has no record, so the check that it fails must bring its holder along.
    pub fn note_misfit(&mut self, holder: Option<Subject>, step: u32) {
        self.failing = Some(self.link(holder, step));
    }

    fn conversion(&mut self, step: u32) -> Option<Link> {
        Some(Link { holder: SOURCE, relation: self.relation(step)? })
    }

    fn link(&mut self, holder: Option<Subject>, step: u32) -> Option<Link> {
        let holder = holder?;
        let relation = self.relation(step)?;
        Some(Link { holder: self.record(holder), relation })
    }

    /// A step that was never declared leads nowhere.
    fn relation(&mut self, step: u32) -> Option<Relation> {
        let Step { edges, interned } = self.steps.get_mut(&step)?;
        Some(*interned.get_or_insert_with(|| self.relations.intern(edges.iter().copied().collect())))
    }

    fn record(&mut self, Subject { address, is_young }: Subject) -> Record {
        let table = if is_young { &mut self.young } else { &mut self.old };
        *table.entry(address).or_insert_with(|| Record::add_to(&mut self.records))
    }

    fn add_link(&mut self, record: Record, link: Link) {
        let is_new = self.records[record.index()].add(link, |old, new| self.relations.union(old, new));
        self.link_count += usize::from(is_new);
    }

    /// Asks for the fate of each value that the collection may have moved or freed, and gives the size of what is left.
    pub(super) fn sweep(&mut self, major: bool, mut fate: impl FnMut(u64) -> Fate) -> usize {
        let old = if major { std::mem::take(&mut self.old) } else { FxHashMap::default() };
        let young = std::mem::take(&mut self.young);
        self.old.reserve(old.len());
        self.young.reserve(young.len());
        for (address, record) in old.into_iter().chain(young) {
            match fate(address) {
                Fate::Dead => None,
                Fate::Young(address) => self.young.insert(address, record),
                Fate::Old(address) => self.old.insert(address, record),
            };
        }
        if major {
            self.compact();
        }
        self.bytes()
    }
}

impl Heap {
    /// Whether the program has used a built-in of `--blame-history`.
    #[inline]
    pub fn keeps_history(&self) -> bool {
        self.history.is_some()
    }

    #[inline]
    pub(crate) fn subject(&self, value: Value, classes: &ClassTable) -> Option<Subject> {
        let bare = value.bare();
        let address = bare.payload();
        matches!(classes[bare.tag()].kind, Kind::Object | Kind::Array | Kind::Function | Kind::Tuple)
            .then(|| Subject { address, is_young: self.is_young(address as usize) })
    }

    /// What `change` adds counts as heap.
    #[inline]
    pub(crate) fn change_history<T>(&mut self, change: impl FnOnce(&mut History) -> T) -> T {
        let history = self.history.get_or_insert_with(|| Box::new(History::new()));
        let result = change(history);
        let bytes = history.bytes();
        if std::mem::replace(&mut self.history_bytes, bytes) < bytes {
            self.note_growth();
        }
        result
    }
}
