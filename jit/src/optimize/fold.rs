//! One walk in dominator order that removes what is already known: repeated computations, guards and
//! loads, and the branches that they decide.

use crate::ir::{BlockId, Dominators, End, Graph, Inputs, Member, NodeId, Op, Type};
use kafkavm_bytecode::{IntOperation, Relation, Table};
use kafkavm_runtime::heap::Layout;
use kafkavm_runtime::{Planner, Tag};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// The most loads that are remembered at once. Keeping more alive would only spill them.
const MOST_LOADS: usize = 48;

/// A load that would give `value`.
#[derive(Clone, Copy, PartialEq)]
struct Load {
    op: Op,
    object: NodeId,
    index: Option<NodeId>,
    value: NodeId,
}

/// Nodes, each of which counts in the blocks that its own dominates.
type Scoped<K> = FxHashMap<K, SmallVec<[(BlockId, NodeId); 2]>>;

struct Folder<'a> {
    graph: &'a mut Graph,
    planner: &'a Planner,
    dominators: Dominators,
    block: BlockId,
    computed: Scoped<(Op, Type, Inputs)>,
    /// What guards and branches have shown a node to equal.
    facts: Scoped<NodeId>,
    loads: Vec<Load>,
    loads_after: Table<BlockId, Vec<Load>>,
}

pub fn run(graph: &mut Graph, planner: &Planner) {
    let (dominators, block) = (Dominators::of(graph), graph.order[0]);
    let loads_after = graph.blocks.ids().map(|_| Vec::new()).collect();
    let (computed, facts, loads) = Default::default();
    let mut folder = Folder { graph, planner, dominators, block, computed, facts, loads, loads_after };
    let mut reached = FxHashSet::from_iter([block]);
    for position in 0..folder.graph.order.len() {
        folder.block = folder.graph.order[position];
        if reached.contains(&folder.block) {
            folder.enter(position);
            folder.walk();
            reached.extend(folder.graph.blocks[folder.block].end.successors());
        } else {
            folder.end_with(End::TailCall);
        }
    }
    graph.order.retain(|block| reached.contains(block));
    graph.settle();
}

impl Folder<'_> {
    fn find<K: Eq + std::hash::Hash>(&self, table: &Scoped<K>, key: &K) -> Option<NodeId> {
        table
            .get(key)?
            .iter()
            .rev()
            .find(|(block, _)| self.dominators.dominates(*block, self.block))
            .map(|&(_, node)| node)
    }

    /// The best that is known of a node here.
    fn known(&mut self, node: NodeId) -> NodeId {
        let node = self.graph.current(node);
        self.find(&self.facts, &node).map_or(node, |fact| self.graph.current(fact))
    }

    fn enter(&mut self, position: usize) {
        super::phis::remove_trivial_in(self.graph, self.block);
        let block = &self.graph.blocks[self.block];
        let Some((&first, others)) = block.predecessors.split_first() else { return };
        self.loads = self.loads_after[first].clone();
        if block.is_loop {
            let effects = super::hoist::effects(self.graph, self.graph.loop_at(position));
            self.loads.retain(|load| !effects.iter().any(|effect| effect.clobbers(load.op)));
        } else {
            self.loads.retain(|load| others.iter().all(|&other| self.loads_after[other].contains(load)));
        }
    }

    fn walk(&mut self) {
        let body = std::mem::take(&mut self.graph.blocks[self.block].body);
        if let [before] = self.graph.blocks[self.block].predecessors[..]
            && let End::Branch { condition, yes, .. } = self.graph.blocks[before].end
        {
            self.learn(condition, yes == self.block);
        }
        for node in body {
            if let Some(checkpoint) = self.visit(node) {
                return self.end_with(End::Exit(checkpoint));
            }
        }
        match self.graph.blocks[self.block].end {
            End::Branch { condition, yes, no } => {
                let (condition, truth) = self.condition(condition, true);
                let (yes, no) = if truth { (yes, no) } else { (no, yes) };
                let decided =
                    self.graph.bits(condition).map(|bits| End::Jump(if bits == 0 { no } else { yes }));
                self.end_with(decided.unwrap_or(End::Branch { condition, yes, no }));
            }
            End::Return(value, slot) => {
                self.graph.blocks[self.block].end = End::Return(self.known(value), slot)
            }
            End::Jump(target) => self.refine_phi_inputs(target),
            _ => {}
        }
        self.loads_after[self.block] = std::mem::take(&mut self.loads);
    }

    fn refine_phi_inputs(&mut self, target: BlockId) {
        let edge = self.graph.blocks[target].predecessors.iter().position(|&block| block == self.block);
        for (phi, edge) in self.graph.blocks[target].phis.clone().into_iter().zip(edge.into_iter().cycle()) {
            if self.graph[phi].ty == Type::Any {
                self.graph.nodes[phi].inputs[edge] = self.known(self.graph[phi].inputs[edge]);
            }
        }
    }

    /// Changes how the block ends, to a way that adds no edge.
    fn end_with(&mut self, end: End) {
        let former = std::mem::replace(&mut self.graph.blocks[self.block].end, end);
        for lost in former.successors().filter(|&block| end.successors().all(|kept| kept != block)) {
            let lost = &mut self.graph.blocks[lost];
            let edge =
                lost.predecessors.iter().position(|&block| block == self.block).expect("edges go both ways");
            lost.predecessors.remove(edge);
            lost.is_loop = false;
            for &phi in &lost.phis {
                self.graph.nodes[phi].inputs.remove(edge);
            }
        }
    }

    /// A condition without negations, and the value that it has when the given one has `truth`.
    fn condition(&mut self, condition: NodeId, truth: bool) -> (NodeId, bool) {
        let condition = self.known(condition);
        self.graph.negated(condition).map_or((condition, truth), |negated| self.condition(negated, !truth))
    }

    /// Keeps or replaces one node. Gives its checkpoint if it is a guard that must fail.
    fn visit(&mut self, node: NodeId) -> Option<NodeId> {
        let mut inputs = self.graph[node].inputs.clone();
        inputs.iter_mut().for_each(|input| *input = self.known(*input));
        let (op, ty) = (self.graph[node].op, self.graph[node].ty);
        if let Op::Guard(expected) = op {
            let (condition, expected) = self.condition(inputs[0], expected);
            if let Some(bits) = self.graph.bits(condition) {
                return (bits != u64::from(expected)).then_some(inputs[1]);
            }
            (self.graph.nodes[node].op, self.graph.nodes[node].inputs) =
                (Op::Guard(expected), [condition, inputs[1]][..].into());
            self.graph.blocks[self.block].body.push(node);
            self.learn(condition, expected);
            return None;
        }
        self.graph.nodes[node].inputs = inputs.clone();
        let same = match op {
            Op::Recast { .. } => self.share(node, (op, ty, inputs[..inputs.len() - 1].into())),
            _ if op.is_pure() => {
                self.graph.simplify(op, ty, &inputs).or_else(|| self.share(node, (op, ty, inputs)))
            }
            _ => self.track_memory(node, op, &inputs),
        };
        match same {
            Some(same) => self.graph.replace(node, same),
            None => self.graph.blocks[self.block].body.push(node),
        }
        None
    }

    /// An earlier node that computes the same. If there is none, later ones find this.
    fn share(&mut self, node: NodeId, key: (Op, Type, Inputs)) -> Option<NodeId> {
        let earlier = self.find(&self.computed, &key);
        if earlier.is_none() {
            self.computed.entry(key).or_default().push((self.block, node));
        }
        earlier
    }

    fn learn(&mut self, condition: NodeId, truth: bool) {
        self.record(condition, truth.into());
        if let (Op::Compare(Relation::Equal), &[left, right], true) =
            (self.graph[condition].op, &self.graph[condition].inputs[..], truth)
            && let (Type::Word, Some(bits)) = (self.graph[left].ty, self.graph.bits(right))
            && matches!(self.graph[left].op, Op::TagOf | Op::Int(IntOperation::And))
        {
            self.record(left, bits);
            if self.graph[left].op == Op::TagOf && bits != Tag::UNSET.0 {
                self.refine(self.graph[left].inputs[0], Tag(bits));
            }
        }
    }

    fn record(&mut self, node: NodeId, bits: u64) {
        let constant = self.graph.word(bits);
        self.facts.entry(node).or_default().push((self.block, constant));
    }

    /// From here on, `value` is a box, which needs no register for its tag.
    fn refine(&mut self, value: NodeId, tag: Tag) {
        let (op, ty) = (Op::Unbox { wrapped: tag.is_wrapper() }, Type::of_payload(tag));
        let payload = self.find(&self.computed, &(op, ty, [value][..].into())).unwrap_or_else(|| {
            let payload = self.graph.append(self.block, op, ty, &[value]);
            self.share(payload, (op, ty, [value][..].into()));
            payload
        });
        let refined = self.graph.refined(tag, payload, value);
        self.facts.entry(value).or_default().push((self.block, refined));
    }

    /// Gives what a load must find, if that is known.
    fn track_memory(&mut self, node: NodeId, op: Op, inputs: &[NodeId]) -> Option<NodeId> {
        let graph = &*self.graph;
        let is_fresh = |object: NodeId| matches!(graph[object].op, Op::Allocate(_));
        self.loads.retain(|load| {
            let indices = (
                load.index.and_then(|index| graph.bits(index)),
                inputs.get(1).and_then(|&index| graph.bits(index)),
            );
            let apart = matches!(op, Op::StoreField(_) | Op::StoreItem(_))
                && (load.object != inputs[0] && is_fresh(load.object) && is_fresh(inputs[0])
                    || matches!(indices, (Some(left), Some(right)) if left != right));
            apart || !op.clobbers(load.op)
        });
        match (op, inputs) {
            (Op::LoadField(_) | Op::LoadItem(_), &[object, ..]) => {
                let index = inputs.get(1).copied();
                let earlier =
                    self.loads.iter().find(|load| (load.op, load.object, load.index) == (op, object, index));
                if let Some(earlier) = earlier.filter(|earlier| graph[earlier.value].ty == graph[node].ty) {
                    return Some(earlier.value);
                }
                self.remember(Load { op, object, index, value: node });
            }
            (Op::StoreField(member), &[object, value]) => {
                self.remember(Load { op: Op::LoadField(member), object, index: None, value })
            }
            (Op::StoreItem(slot), &[object, index, value]) => {
                self.remember(Load { op: Op::LoadItem(slot), object, index: Some(index), value });
            }
            (Op::Allocate(class), _) => {
                for (index, &value) in inputs.iter().enumerate().take(MOST_LOADS / 4) {
                    let (op, index) = match *self.planner.classes.layout(class) {
                        Layout::Items(slot) => (Op::LoadItem(slot), Some(self.graph.word(index as u64))),
                        ref layout => (
                            Op::LoadField(Member {
                                class,
                                index: index as u32,
                                offset: layout.fields()[index].offset,
                                mutable: true,
                            }),
                            None,
                        ),
                    };
                    self.remember(Load { op, object: node, index, value });
                }
            }
            _ => {}
        }
        None
    }

    fn remember(&mut self, load: Load) {
        if self.loads.len() == MOST_LOADS {
            self.loads.remove(0);
        }
        self.loads.push(load);
    }
}
