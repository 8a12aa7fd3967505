//! Moves out of a loop the guards, loads and computations that it does not change.
//!
//! A load is only safe after the tests of its object. So it stays in the loop if any test of that
//! object, or for an item any test against its length, comes before it and stays too.

use super::bounds::Induction;
use crate::ir::{BlockId, Dominators, End, Graph, NodeId, Op};

use rustc_hash::FxHashSet;

/// The different effects on memory that these blocks have.
pub fn effects(graph: &Graph, blocks: &[BlockId]) -> Vec<Op> {
    let ops = blocks.iter().flat_map(|&block| &graph.blocks[block].body).map(|&node| graph[node].op);
    let effects =
        ops.filter(|op| matches!(op, Op::StoreField(_) | Op::StoreItem(_) | Op::Slow(_) | Op::Call(_)));
    let effects: FxHashSet<Op> =
        effects.map(|op| if let Op::Call(_) = op { Op::Call(0) } else { op }).collect();
    effects.into_iter().collect()
}

pub struct Loop {
    pub header: BlockId,
    pub before: BlockId,
    /// Where hoisted guards leave by, if any may be hoisted.
    pub checkpoint: Option<NodeId>,
    /// The nodes that are in the loop.
    inside: FxHashSet<NodeId>,
    effects: Vec<Op>,
    /// The objects whose class, and whose length, a test in the loop has looked at so far.
    class_tested: FxHashSet<NodeId>,
    length_tested: FxHashSet<NodeId>,
    /// The indices that a test has compared with a constant, which a known length has been folded to.
    index_tested: FxHashSet<NodeId>,
}

pub fn run(graph: &mut Graph) {
    let dominators = Dominators::of(graph);
    for position in (0..graph.order.len()).rev() {
        let blocks = graph.loop_at(position).to_vec();
        let (Some(&header), Some(&last)) = (blocks.first(), blocks.last()) else { continue };
        let nodes =
            blocks.iter().flat_map(|&block| graph.blocks[block].phis.iter().chain(&graph.blocks[block].body));
        let mut it = Loop {
            header,
            before: graph.blocks[header].predecessors[0],
            checkpoint: graph.blocks[header].hoist_to,
            inside: nodes.copied().collect(),
            effects: effects(graph, &blocks),
            class_tested: FxHashSet::default(),
            length_tested: FxHashSet::default(),
            index_tested: FxHashSet::default(),
        };
        for &block in &blocks {
            it.hoist_from(graph, block, dominators.dominates(block, last));
        }
        if let Some(induction) = Induction::of(graph, &it, &blocks, &dominators) {
            induction.remove_checks(graph, &it, &blocks, &dominators);
        }
    }
}

/// The value that a box, a view or a payload is a form of.
fn root(graph: &Graph, node: NodeId) -> NodeId {
    match graph[node].op {
        Op::Box(_) | Op::View | Op::Unbox { .. } | Op::Thin | Op::Bytes => root(graph, graph[node].inputs[0]),
        _ => node,
    }
}

impl Loop {
    pub fn is_invariant(&self, graph: &Graph, node: NodeId) -> bool {
        if graph[node].op.floats() {
            graph[node].inputs.iter().all(|&input| self.is_invariant(graph, input))
        } else {
            !self.inside.contains(&node)
        }
    }

    /// Only what runs on every turn is worth a register for the whole loop, or a guess.
    fn hoist_from(&mut self, graph: &mut Graph, block: BlockId, every_turn: bool) {
        let mut body = std::mem::take(&mut graph.blocks[block].body);
        body.retain(|&node| {
            let can_fail = matches!(graph[node].op, Op::Guard(_) | Op::Recast { .. });
            let operands = &graph[node].inputs[..graph[node].inputs.len() - usize::from(can_fail)];
            let movable = every_turn
                && self.is_movable(graph, node)
                && operands.iter().all(|&input| self.is_invariant(graph, input));
            if !movable {
                if let Op::Guard(_) = graph[node].op {
                    self.note_test(graph, graph[node].inputs[0]);
                }
                return true;
            }
            if let (true, Some(last), Some(checkpoint)) =
                (can_fail, graph.nodes[node].inputs.last_mut(), self.checkpoint)
            {
                *last = checkpoint;
            }
            graph.blocks[self.before].body.push(node);
            self.inside.remove(&node);
            false
        });
        graph.blocks[block].body = body;
        if let End::Branch { condition, .. } = graph.blocks[block].end {
            self.note_test(graph, condition);
        }
    }

    fn is_movable(&self, graph: &Graph, node: NodeId) -> bool {
        let (op, inputs) = (graph[node].op, &graph[node].inputs);
        let untested = |index: usize| !self.class_tested.contains(&root(graph, inputs[index]));
        match op {
            Op::Guard(_) => {
                self.checkpoint.is_some()
                    && tested(graph, inputs[0]).iter().all(|(_, it)| !self.class_tested.contains(it))
            }
            Op::Recast { .. } => self.checkpoint.is_some() && (0..inputs.len() - 1).all(untested),
            Op::Int(operation) if operation.divides() => {
                graph.bits(inputs[1]).is_some_and(|divisor| divisor != 0)
            }
            Op::LoadItem(_) | Op::Byte if self.length_tested.contains(&root(graph, inputs[0])) => false,
            Op::LoadItem(_) | Op::Byte if self.index_tested.contains(&inputs[1]) => false,
            Op::LoadField(_) | Op::LoadItem(_) => {
                untested(0) && !self.effects.iter().any(|effect| effect.clobbers(op))
            }
            Op::Unbox { .. } | Op::Thin | Op::Length | Op::Bytes | Op::Byte => untested(0),
            Op::StringsEqual => untested(0) && untested(1),
            // Out of range, it would be a pointer to nothing.
            Op::OneByteString => false,
            _ => op.is_pure(),
        }
    }

    fn note_test(&mut self, graph: &Graph, condition: NodeId) {
        if let (Op::Below, &[index, length]) = (graph[condition].op, &graph[condition].inputs[..]) {
            self.index_tested.extend(graph.bits(length).map(|_| index));
        }
        for (op, object) in tested(graph, condition) {
            if op == Op::TagOf { &mut self.class_tested } else { &mut self.length_tested }.insert(object);
        }
    }
}

/// The objects whose tag or length a test reads. The builder's own tests are never deeper than this looks.
fn tested(graph: &Graph, condition: NodeId) -> Vec<(Op, NodeId)> {
    let mut level = vec![condition];
    let mut found = Vec::new();
    for _ in 0..4 {
        let reads = level.iter().filter(|&&node| matches!(graph[node].op, Op::TagOf | Op::Length));
        found.extend(reads.map(|&node| (graph[node].op, root(graph, graph[node].inputs[0]))));
        level.retain(|&node| matches!(graph[node].op, Op::Compare(_) | Op::Below | Op::Fits(_) | Op::Int(_)));
        level = level.iter().flat_map(|&node| graph[node].inputs.iter().copied()).collect();
    }
    found
}
