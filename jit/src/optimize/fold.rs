//! One walk in dominator order that removes what is already known: repeated computations, guards and
//! loads, and the branches that they decide.

use crate::ir::{BlockId, Dominators, End, Graph, Inputs, Member, Node, NodeId, Op, Type};
use kafkavm_bytecode::{IntOperation, Relation, Table};
use kafkavm_runtime::heap::Layout;
use kafkavm_runtime::{ClassTable, Tag};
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

/// Entries, each of which counts in the blocks that its own dominates.
type Scoped<K, V> = FxHashMap<K, SmallVec<[(BlockId, V); 2]>>;

/// What a test has shown a node to equal.
#[derive(Clone, Copy)]
struct Fact {
    value: NodeId,
    /// The `Guard` or `Assume` that shows it. Whatever relied on a test that this makes needless relies on that.
    guard: NodeId,
}

struct Folder<'a> {
    graph: &'a mut Graph,
    classes: &'a ClassTable,
    dominators: Dominators,
    block: BlockId,
    computed: Scoped<(Op, Type, Inputs), NodeId>,
    facts: Scoped<NodeId, Fact>,
    loads: Vec<Load>,
    loads_after: Table<BlockId, Vec<Load>>,
}

pub fn run(graph: &mut Graph, classes: &ClassTable) {
    let block = graph.order[0];
    let mut folder = Folder {
        dominators: Dominators::of(graph),
        block,
        computed: Scoped::default(),
        facts: Scoped::default(),
        loads: Vec::new(),
        loads_after: graph.blocks.ids().map(|_| Vec::new()).collect(),
        graph,
        classes,
    };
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
    fn find<K: Eq + std::hash::Hash, V: Copy>(&self, table: &Scoped<K, V>, key: &K) -> Option<V> {
        table
            .get(key)?
            .iter()
            .rev()
            .find(|(block, _)| self.dominators.dominates(*block, self.block))
            .map(|&(_, found)| found)
    }

    /// The best that is known of a node here.
    fn known(&mut self, node: NodeId) -> NodeId {
        let node = self.graph.current(node);
        self.find(&self.facts, &node).map_or(node, |fact| self.graph.current(fact.value))
    }

    fn enter(&mut self, position: usize) {
        super::phis::remove_trivial_in(self.graph, self.block);
        let block = &self.graph.blocks[self.block];
        let Some((&first, others)) = block.predecessors.split_first() else { return };
        self.loads = self.loads_after[first].clone();
        if block.is_loop {
            let effects = super::loops::effects(self.graph, self.graph.loop_at(position));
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
            let truth = yes == self.block;
            let guard = match self.graph.guards_are_dropped {
                true => condition,
                false => self.graph.append(self.block, Op::Assume(truth), Type::Void, &[condition]),
            };
            self.learn(condition, truth, guard);
        }
        for node in body {
            if let Some(checkpoint) = self.visit(node) {
                return self.end_with(End::Exit(checkpoint));
            }
        }
        match self.graph.blocks[self.block].end {
            End::Branch { condition, yes, no } => {
                let (condition, truth) = self.condition(condition, true);
                let condition = self.known(condition);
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
        let condition = self.graph.current(condition);
        self.graph.negated(condition).map_or((condition, truth), |negated| self.condition(negated, !truth))
    }

    /// Keeps or replaces one node. Gives its checkpoint if it is a guard that must fail.
    fn visit(&mut self, node: NodeId) -> Option<NodeId> {
        self.graph.update_inputs(node);
        let Node { op, ty, mut inputs, .. } = self.graph[node].clone();
        if let Op::Guard(expected) | Op::Assume(expected) = op {
            return self.visit_test(node, expected);
        } else if op == Op::TagOf {
            inputs[0] = self.graph.unguarded(inputs[0]);
        }
        let plain = inputs.clone();
        let mut relied_on = None;
        for input in &mut inputs {
            if let Some(fact) = self.find(&self.facts, input) {
                *input = self.graph.current(fact.value);
                relied_on = Some(fact.guard);
            }
        }
        let simplified = op.is_pure().then(|| self.graph.simplify(op, ty, &inputs)).flatten();
        let same = match (simplified, relied_on) {
            // A constant names no guard. So the node stays, and a test that it decides can find the guard here.
            (Some(value), Some(guard))
                if !self.graph.guards_are_dropped && self.graph.bits(value).is_some() =>
            {
                self.note(node, Fact { value, guard });
                inputs = plain;
                None
            }
            (Some(same), _) => Some(same),
            (None, _) if op.is_pure() => self.share(node, (op, ty, inputs.clone())),
            (None, _) if matches!(op, Op::Recast { refines: false, .. }) => {
                self.share(node, (op, ty, inputs[..inputs.len() - 1].into()))
            }
            (None, _) => self.track_memory(node, op, &inputs),
        };
        self.graph.nodes[node].inputs = inputs;
        match same {
            Some(same) => self.graph.replace(node, same),
            None => self.graph.blocks[self.block].body.push(node),
        }
        None
    }

    /// As [`Self::visit`], for a `Guard` or an `Assume`.
    fn visit_test(&mut self, node: NodeId, expected: bool) -> Option<NodeId> {
        let (condition, expected) = self.condition(self.graph[node].inputs[0], expected);
        let fact = self.find(&self.facts, &condition).unwrap_or(Fact { value: condition, guard: condition });
        let checkpoint = self.graph[node].inputs.get(1).copied();
        match self.graph.bits(fact.value) {
            Some(bits) if bits != u64::from(expected) && checkpoint.is_some() => return checkpoint,
            Some(bits) if bits == u64::from(expected) => self.graph.replace(node, fact.guard),
            _ => {
                self.graph.nodes[node].op =
                    if checkpoint.is_some() { Op::Guard(expected) } else { Op::Assume(expected) };
                self.graph.nodes[node].inputs[0] = condition;
                self.graph.blocks[self.block].body.push(node);
                self.learn(condition, expected, node);
            }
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

    fn learn(&mut self, condition: NodeId, truth: bool, guard: NodeId) {
        self.record(condition, truth.into(), guard);
        if let (Op::Compare(Relation::Equal), &[left, right], true) =
            (self.graph[condition].op, &self.graph[condition].inputs[..], truth)
            && let (Type::Word, Some(bits)) = (self.graph[left].ty, self.graph.bits(right))
            && matches!(self.graph[left].op, Op::TagOf | Op::Int(IntOperation::And))
        {
            self.record(left, bits, guard);
            if self.graph[left].op == Op::TagOf && bits != Tag::UNSET.0 {
                self.refine(self.graph[left].inputs[0], Tag(bits), guard);
            }
        }
    }

    fn record(&mut self, node: NodeId, bits: u64, guard: NodeId) {
        let value = self.graph.word(bits);
        self.note(node, Fact { value, guard });
    }

    fn note(&mut self, node: NodeId, fact: Fact) {
        self.facts.entry(node).or_default().push((self.block, fact));
    }

    /// From here on, `value` is a box, which needs no register for its tag.
    fn refine(&mut self, value: NodeId, tag: Tag, guard: NodeId) {
        let guarded = self.graph.append(self.block, Op::Guarded, Type::Any, &[value, guard]);
        let op = Op::Unbox { wrapped: tag.is_wrapper() };
        let key = (op, Type::of_payload(tag), Inputs::from_slice(&[guarded]));
        let payload = self.find(&self.computed, &key).unwrap_or_else(|| {
            let payload = self.graph.append(self.block, op, key.1, &[guarded]);
            self.share(payload, key);
            payload
        });
        let refined = self.graph.refined(tag, payload, value);
        self.note(value, Fact { value: refined, guard });
    }

    /// Gives what a load must find, if that is known.
    fn track_memory(&mut self, node: NodeId, op: Op, inputs: &[NodeId]) -> Option<NodeId> {
        // Loads and stores are matched by the place that they use, whichever guards they name.
        let mut inputs = Inputs::from(inputs);
        if let (
            Op::LoadField(_) | Op::LoadItem(_) | Op::StoreField(_) | Op::StoreItem(_),
            [object, rest @ ..],
        ) = (op, &mut inputs[..])
        {
            *object = self.unguarded_object(*object);
            if let Op::LoadItem(_) | Op::StoreItem(_) = op {
                rest[0] = self.graph.unguarded(rest[0]);
            }
        }
        let inputs = &inputs[..];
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
            (Op::LoadField(_) | Op::LoadItem(_) | Op::Current, &[object, ..]) => {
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
                    let (op, index) = match *self.classes.layout(class) {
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

    /// A node that is the same for each payload of one value.
    fn unguarded_object(&self, pointer: NodeId) -> NodeId {
        let graph = &*self.graph;
        let Op::Unbox { wrapped } = graph[pointer].op else { return pointer };
        let value = graph.unguarded(graph[pointer].inputs[0]);
        if graph[value].op == Op::View && !wrapped { graph[value].inputs[0] } else { value }
    }

    fn remember(&mut self, load: Load) {
        if self.loads.len() == MOST_LOADS {
            self.loads.remove(0);
        }
        self.loads.push(load);
    }
}
