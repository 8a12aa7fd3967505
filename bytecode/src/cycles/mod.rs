//! Hash-consing for cyclic values, such as recursive types and their coercions.
//!
//! Invariant: two values that unfold to the same infinite tree have the same id.

mod components;
mod partition;

pub use components::parts_first;

use rustc_hash::FxHashMap;
use std::hash::Hash;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Edge<Id> {
    /// A value that is in the store already.
    Known(Id),
    /// A node of the same graph.
    Node(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node<Shape, Id> {
    pub shape: Shape,
    pub edges: Vec<Edge<Id>>,
}

/// A hash-consed table of values, each a shape with parts.
pub trait Store<Shape, Id> {
    fn intern(&mut self, shape: &Shape, parts: &[Id]) -> Id;
    fn reserve(&mut self) -> Id;
    /// Fills in a reserved id, which `intern` must find from then on.
    fn define(&mut self, id: Id, shape: &Shape, parts: &[Id]);
}

type Graph<Shape, Id> = Arc<[Node<Shape, Id>]>;

/// The cycles of one store.
#[derive(Debug)]
pub struct Cycles<Shape, Id> {
    /// Each strongly connected component, minimal and in canonical order, with its nodes' ids.
    ids: FxHashMap<Graph<Shape, Id>, Arc<[Id]>>,
    members: FxHashMap<Id, Component<Shape, Id>>,
}

type Component<Shape, Id> = (Graph<Shape, Id>, Arc<[Id]>);

impl<Shape, Id> Default for Cycles<Shape, Id> {
    fn default() -> Self {
        Cycles { ids: FxHashMap::default(), members: FxHashMap::default() }
    }
}

impl<Shape: Clone + Ord + Hash, Id: Copy + Ord + Hash> Cycles<Shape, Id> {
    /// Forgets the cycles that the store has freed. A cycle lives or dies as a whole.
    pub fn retain(&mut self, mut is_live: impl FnMut(Id) -> bool) {
        self.ids.retain(|_, ids| is_live(ids[0]));
        self.members.retain(|&id, _| is_live(id));
    }

    /// Adds a graph to the store, and gives the id of each node.
    pub fn intern(&mut self, store: &mut impl Store<Shape, Id>, graph: &[Node<Shape, Id>]) -> Vec<Id> {
        let mut places: Vec<Edge<Id>> = vec![Edge::Node(0); graph.len()];
        for members in parts_first(graph) {
            for (index, &member) in members.iter().enumerate() {
                places[member] = Edge::Node(index);
            }
            let nodes: Vec<_> = members.iter().map(|&member| graph[member].map(|to| places[to])).collect();
            let ids = match nodes[0].edges.iter().map(|edge| edge.known()).collect::<Option<Vec<_>>>() {
                Some(parts) => vec![store.intern(&nodes[0].shape, &parts)],
                None => self.find_below(&nodes).unwrap_or_else(|| self.intern_cycle(store, &nodes)),
            };
            for (member, id) in members.into_iter().zip(ids) {
                places[member] = Edge::Known(id);
            }
        }
        places.into_iter().filter_map(Edge::known).collect()
    }

    /// A cycle may be a partial unfolding of one that it points into.
    fn find_below(&self, nodes: &[Node<Shape, Id>]) -> Option<Vec<Id>> {
        let known = nodes.iter().flat_map(|node| &node.edges).filter_map(|edge| edge.known());
        let mut graph = nodes.to_vec();
        let mut places = FxHashMap::default();
        let mut below = Vec::new();
        for id in known {
            if let Some((cycle, ids)) = self.members.get(&id).filter(|_| !places.contains_key(&id)) {
                let start = graph.len();
                graph.extend(cycle.iter().map(|node| node.map(|to| Edge::Node(start + to))));
                places.extend(ids.iter().copied().zip(start..));
                below.extend_from_slice(ids);
            }
        }
        if below.is_empty() {
            return None;
        }
        for edge in graph.iter_mut().flat_map(|node| &mut node.edges) {
            if let Some(&place) = edge.known().and_then(|id| places.get(&id)) {
                *edge = Edge::Node(place);
            }
        }
        let classes = partition::classes(&graph);
        let (new, old) = classes.split_at(nodes.len());
        let ids: FxHashMap<usize, Id> = old.iter().copied().zip(below).collect();
        new.iter().map(|class| ids.get(class).copied()).collect()
    }

    fn intern_cycle(&mut self, store: &mut impl Store<Shape, Id>, nodes: &[Node<Shape, Id>]) -> Vec<Id> {
        let (minimal, classes) = quotient(nodes);
        // The order of the classes is canonical only once no two nodes are alike.
        let (canonical, ranks) = quotient(&minimal);
        let canonical = Graph::from(canonical);
        let ids = self.ids.entry(canonical.clone()).or_insert_with(|| {
            let ids: Arc<[Id]> = canonical.iter().map(|_| store.reserve()).collect();
            for (node, &id) in canonical.iter().zip(ids.iter()) {
                let parts = node.map(|to| Edge::Known(ids[to])).edges.into_iter().filter_map(Edge::known);
                store.define(id, &node.shape, &parts.collect::<Vec<_>>());
                self.members.insert(id, (canonical.clone(), ids.clone()));
            }
            ids
        });
        classes.into_iter().map(|class| ids[ranks[class]]).collect()
    }
}

/// The graph with one node for each class of equal nodes, and the class of each old node.
fn quotient<Shape: Clone + Ord, Id: Copy + Ord>(
    graph: &[Node<Shape, Id>],
) -> (Vec<Node<Shape, Id>>, Vec<usize>) {
    let classes = partition::classes(graph);
    let mut nodes = vec![None; graph.len()];
    for (node, &class) in graph.iter().zip(&classes) {
        nodes[class].get_or_insert_with(|| node.map(|to| Edge::Node(classes[to])));
    }
    (nodes.into_iter().flatten().collect(), classes)
}

impl<Id> Edge<Id> {
    pub fn known(self) -> Option<Id> {
        if let Edge::Known(id) = self { Some(id) } else { None }
    }
}

impl<Shape: Clone, Id: Copy> Node<Shape, Id> {
    /// The same node, with each edge to a node replaced.
    pub fn map(&self, mut renumber: impl FnMut(usize) -> Edge<Id>) -> Self {
        let edges =
            self.edges.iter().map(|&edge| if let Edge::Node(to) = edge { renumber(to) } else { edge });
        Node { shape: self.shape.clone(), edges: edges.collect() }
    }
}
