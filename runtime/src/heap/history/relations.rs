//! Sets of edges between the program's types, interned.
//!
//! A path of any length acts on the types as one such set, and there are only so many. That is why the records of a
//! long chain of dead holders can be folded into one link.

use super::{BYTES_PER_ENTRY, Vertex};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Edges are sorted by their ends, since they are followed backwards.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Edge {
    pub to: Vertex,
    pub from: Vertex,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Relation(u32);

impl Relation {
    pub const EMPTY: Relation = Relation(0);
}

pub(super) struct Relations {
    edges: Vec<Rc<[Edge]>>,
    ids: FxHashMap<Rc<[Edge]>, Relation>,
    edge_count: usize,
    unions: FxHashMap<(Relation, Relation), Relation>,
    sequences: FxHashMap<(Relation, Relation), Relation>,
}

impl Relations {
    pub fn new() -> Relations {
        let mut relations = Relations {
            edges: Vec::new(),
            ids: FxHashMap::default(),
            edge_count: 0,
            unions: FxHashMap::default(),
            sequences: FxHashMap::default(),
        };
        relations.intern(Vec::new());
        relations
    }

    pub fn bytes(&self) -> usize {
        size_of::<Edge>() * self.edge_count
            + BYTES_PER_ENTRY * (3 * self.edges.len() + self.unions.len() + self.sequences.len())
    }

    pub fn intern(&mut self, edges: Vec<Edge>) -> Relation {
        let mut edges = kafkavm_bytecode::sorted(edges);
        edges.dedup();
        *self.ids.entry(edges.into()).or_insert_with_key(|edges| {
            self.edge_count += edges.len();
            self.edges.push(edges.clone());
            Relation(self.edges.len() as u32 - 1)
        })
    }

    pub fn edges(&self, relation: Relation) -> &[Edge] {
        &self.edges[relation.0 as usize]
    }

    /// Where the edges that end at `to` start.
    pub fn sources(&self, relation: Relation, to: Vertex) -> impl Iterator<Item = Vertex> {
        let edges = self.edges(relation);
        let rest = &edges[edges.partition_point(|edge| edge.to < to)..];
        rest.iter().take_while(move |edge| edge.to == to).map(|edge| edge.from)
    }

    #[inline]
    pub fn union(&mut self, left: Relation, right: Relation) -> Relation {
        if left == right {
            return left;
        }
        self.unions.get(&(left, right)).copied().unwrap_or_else(|| {
            let union = self.intern([self.edges(left), self.edges(right)].concat());
            self.unions.insert((left, right), union);
            union
        })
    }

    /// An edge of `first`, and then one of `second`.
    pub fn sequence(&mut self, first: Relation, second: Relation) -> Relation {
        self.sequences.get(&(first, second)).copied().unwrap_or_else(|| {
            let extend = |&Edge { to, from }| self.sources(first, from).map(move |from| Edge { to, from });
            let sequence = self.intern(self.edges(second).iter().flat_map(extend).collect());
            self.sequences.insert((first, second), sequence);
            sequence
        })
    }

    /// An edge of `first`, and then any number of `cycle`.
    pub fn repeating(&mut self, mut first: Relation, cycle: Relation) -> Relation {
        loop {
            let further = self.sequence(first, cycle);
            let all = self.union(first, further);
            if std::mem::replace(&mut first, all) == all {
                return all;
            }
        }
    }
}
