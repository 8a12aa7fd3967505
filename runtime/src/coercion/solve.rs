//! Turns goals into coercions: by recursion while they are shallow, and otherwise as a graph.
//!
//! Recursive types give goals that lead back to themselves, and so cyclic coercions.
//! Invariant: a goal's coercion does not depend on what was solved before it, so neither does blame.

use super::{Coercion, CoercionId, Composer, Label, Last, Middle, Project};
use crate::interner::Interner;
use kafkavm_bytecode::TypeId;
use kafkavm_bytecode::cycles::{self, Edge, Node, Store};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// How deep the recursion goes.
const SHALLOW: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Goal {
    Cast(TypeId, TypeId, Label),
    Compose(CoercionId, CoercionId),
    Unlabel(CoercionId),
}

/// A middle that has parts, with its target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Shape {
    /// Its last part is the outward one.
    Arrow(TypeId),
    Tuple(TypeId),
}

/// A coercion without its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Top {
    first: Option<Project>,
    shape: Shape,
    last: Last,
}

pub enum Plan {
    Whole(Coercion),
    Parts(Top, SmallVec<[Goal; 4]>),
}

impl Default for Plan {
    fn default() -> Plan {
        Plan::Whole(Coercion::default())
    }
}

impl From<Middle> for Plan {
    fn from(middle: Middle) -> Plan {
        Plan::Whole(middle.into())
    }
}

impl Plan {
    pub fn of(shape: Shape, parts: impl IntoIterator<Item = Goal>) -> Plan {
        Plan::Parts(Top { first: None, shape, last: Last::Identity }, parts.into_iter().collect())
    }

    /// Puts `first` before a middle and `last` after it, unless it ends in a failure already.
    pub fn around(mut self, first: Option<Project>, last: Last) -> Plan {
        let (Plan::Whole(Coercion { first: start, last: end, .. })
        | Plan::Parts(Top { first: start, last: end, .. }, _)) = &mut self;
        *start = first;
        if *end == Last::Identity {
            *end = last;
        }
        self
    }
}

impl Top {
    fn with(self, parts: &[CoercionId]) -> Coercion {
        let middle = match (self.shape, parts) {
            (Shape::Arrow(target), &[ref inward @ .., outward]) => {
                Middle::Arrow { inward: inward.into(), outward, target }
            }
            (Shape::Arrow(target) | Shape::Tuple(target), _) => Middle::Tuple { parts: parts.into(), target },
        };
        Coercion { first: self.first, middle, last: self.last }
    }

    fn without_middle(self, last: Last) -> Coercion {
        Coercion { first: self.first, middle: Middle::Identity, last }
    }
}

impl Store<Top, CoercionId> for Interner<Coercion> {
    fn intern(&mut self, top: &Top, parts: &[CoercionId]) -> CoercionId {
        CoercionId(Interner::intern(self, top.with(parts)))
    }

    fn reserve(&mut self) -> CoercionId {
        CoercionId(Interner::reserve(self))
    }

    fn define(&mut self, id: CoercionId, top: &Top, parts: &[CoercionId]) {
        Interner::define(self, id.0, top.with(parts));
    }
}

type Graph = Vec<Node<Top, CoercionId>>;

impl Composer {
    #[inline]
    pub(super) fn solve(&mut self, goal: Goal) -> CoercionId {
        self.known(goal).unwrap_or_else(|| self.solve_anew(goal, 0))
    }

    #[inline]
    fn known(&self, goal: Goal) -> Option<CoercionId> {
        match goal {
            Goal::Compose(CoercionId::IDENTITY, other) | Goal::Compose(other, CoercionId::IDENTITY) => {
                Some(other)
            }
            Goal::Compose(before, after) => self.composed.get(&(before, after)).copied(),
            Goal::Cast(source, target, label) => self.compiled.get(&(source, target, label)).copied(),
            Goal::Unlabel(id) => self.unlabelled.get(&id).copied(),
        }
    }

    /// A goal on a cycle is solved with its whole cycle, while it waits for its parts. That answer stands.
    fn remember(&mut self, goal: Goal, solution: CoercionId) -> CoercionId {
        *match goal {
            Goal::Compose(before, after) => self.composed.entry((before, after)).or_insert(solution),
            Goal::Cast(source, target, label) => {
                self.compiled.entry((source, target, label)).or_insert(solution)
            }
            Goal::Unlabel(id) => self.unlabelled.entry(id).or_insert(solution),
        }
    }

    fn solve_anew(&mut self, goal: Goal, depth: usize) -> CoercionId {
        let solution = match self.plan(goal) {
            Plan::Parts(top, parts) if depth >= SHALLOW => self.solve_graph(goal, top, parts),
            plan => self.carry_out(plan, depth),
        };
        self.remember(goal, solution)
    }

    pub(super) fn carry_out(&mut self, plan: Plan, depth: usize) -> CoercionId {
        match plan {
            Plan::Whole(coercion) => self.intern(coercion),
            Plan::Parts(top, goals) => {
                let solve = |goal| self.known(goal).unwrap_or_else(|| self.solve_anew(goal, depth + 1));
                let parts: SmallVec<[_; 4]> = goals.into_iter().map(solve).collect();
                self.settle(top, &parts)
            }
        }
    }

    /// Lazy checking drops a middle that does nothing. Eager checking looks for a bare failure in it,
    /// domain first, and keeps it otherwise, since a failure that follows it is then not bare.
    fn settle(&mut self, top: Top, parts: &[CoercionId]) -> CoercionId {
        let without_middle = if self.policy.is_eager() {
            parts.iter().find_map(|&part| self.bare_failure(part)).map(Last::Fail)
        } else {
            parts.iter().all(|&part| part == CoercionId::IDENTITY).then_some(top.last)
        };
        self.intern(without_middle.map_or_else(|| top.with(parts), |last| top.without_middle(last)))
    }

    fn bare_failure(&self, id: CoercionId) -> Option<Label> {
        match **self.coercions.get(id.0) {
            Coercion { first: None, middle: Middle::Identity, last: Last::Fail(label) } => {
                Some(label.lifted())
            }
            _ => None,
        }
    }

    /// Plans every goal that this one leads to, and then settles them from the parts up.
    #[cold]
    fn solve_graph(&mut self, root: Goal, top: Top, parts: SmallVec<[Goal; 4]>) -> CoercionId {
        let mut plans = vec![(root, top, parts)];
        let mut places = FxHashMap::from_iter([(root, 0)]);
        let mut graph = Graph::new();
        while let Some((_, top, parts)) = plans.get_mut(graph.len()) {
            let shape = *top;
            let parts = std::mem::take(parts);
            let edges = parts.into_iter().map(|goal| {
                if let Some(edge) =
                    self.known(goal).map(Edge::Known).or(places.get(&goal).copied().map(Edge::Node))
                {
                    return edge;
                }
                match self.plan(goal) {
                    Plan::Whole(coercion) => Edge::Known(self.intern(coercion)),
                    Plan::Parts(top, parts) => {
                        places.insert(goal, plans.len());
                        plans.push((goal, top, parts));
                        Edge::Node(plans.len() - 1)
                    }
                }
            });
            graph.push(Node { shape, edges: edges.collect() });
        }
        let mut edges = vec![Edge::Node(0); graph.len()];
        for members in cycles::parts_first(&graph) {
            for (index, &member) in members.iter().enumerate() {
                edges[member] = Edge::Node(index);
            }
            let component = members.iter().map(|&member| graph[member].map(|to| edges[to])).collect();
            for (&member, solution) in members.iter().zip(self.settle_component(component)) {
                edges[member] = Edge::Known(self.remember(plans[member].0, solution));
            }
        }
        edges[0].known().expect("every component is settled")
    }

    /// Settles nodes that all lead to each other.
    fn settle_component(&mut self, graph: Graph) -> Vec<CoercionId> {
        if let Some(parts) = graph[0].edges.iter().map(|edge| edge.known()).collect::<Option<Vec<_>>>() {
            return vec![self.settle(graph[0].shape, &parts)];
        }
        if self.policy.is_eager() {
            let failures = self.spread_failures(&graph);
            let place = |to: usize| failures[to].map_or(Edge::Node(to), Edge::Known);
            // A failed node has no parts left. It stays in the graph, unused, to keep the numbering.
            let rest = graph.iter().zip(&failures).map(|(node, failure)| match failure {
                Some(_) => Node { shape: node.shape, edges: Vec::new() },
                None => node.map(place),
            });
            let others = self.cycles.intern(&mut self.coercions, &rest.collect::<Graph>());
            return failures
                .into_iter()
                .zip(others)
                .map(|(failure, other)| failure.unwrap_or(other))
                .collect();
        }
        let does_nothing = |node: &Node<Top, CoercionId>| {
            let mut outside = node.edges.iter().filter_map(|edge| edge.known());
            (node.shape.first, node.shape.last) == (None, Last::Identity)
                && outside.all(|part| part == CoercionId::IDENTITY)
        };
        if graph.iter().all(does_nothing) {
            return vec![CoercionId::IDENTITY; graph.len()];
        }
        self.cycles.intern(&mut self.coercions, &graph)
    }

    /// What each node of a cycle becomes, if it fails eagerly. A domain may lead round for ever before it
    /// meets a failure, so the nearest failure is blamed, and only among those the domain's first.
    fn spread_failures(&mut self, graph: &Graph) -> Vec<Option<CoercionId>> {
        let mut users = vec![Vec::new(); graph.len()];
        for (user, node) in graph.iter().enumerate() {
            for &edge in &node.edges {
                if let Edge::Node(to) = edge {
                    users[to].push(user);
                }
            }
        }
        let mut failures = vec![None; graph.len()];
        let mut round: Vec<usize> = (0..graph.len()).collect();
        while !round.is_empty() {
            let failure = |&edge| match edge {
                Edge::Known(part) => self.bare_failure(part),
                Edge::Node(to) => self.bare_failure(failures[to]?),
            };
            let open = round.drain(..).filter(|&node| failures[node].is_none());
            let failed: Vec<_> =
                open.filter_map(|node| Some((node, graph[node].edges.iter().find_map(failure)?))).collect();
            for (node, label) in failed {
                if failures[node].is_none() {
                    failures[node] = Some(self.intern(graph[node].shape.without_middle(Last::Fail(label))));
                    round.extend(&users[node]);
                }
            }
        }
        failures
    }
}
