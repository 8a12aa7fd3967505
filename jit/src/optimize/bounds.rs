//! Replaces the bounds checks of a counting loop by one check, before it, of the first and last index.

use super::loops::Loop;
use crate::ir::{BlockId, Dominators, End, Graph, NodeId, Op, Type};
use kafkavm_bytecode::{IntOperation, Relation};

/// A variable that goes up by one from `first`, and is below `limit` in the blocks that `body` dominates.
pub struct Induction {
    counter: NodeId,
    first: NodeId,
    limit: NodeId,
    body: BlockId,
}

impl Induction {
    pub fn of(graph: &Graph, it: &Loop, blocks: &[BlockId], dominators: &Dominators) -> Option<Induction> {
        let last = *blocks.last()?;
        blocks.iter().find_map(|&block| {
            let End::Branch { condition, yes: body, .. } = graph.blocks[block].end else { return None };
            let (Op::Compare(Relation::Less), &[counter, limit]) =
                (graph[condition].op, &graph[condition].inputs[..])
            else {
                return None;
            };
            let counts =
                graph[counter].ty == Type::Word && graph.blocks[it.header].phis.contains(&counter) && {
                    let next = &graph[graph[counter].inputs[1]];
                    next.op == Op::Int(IntOperation::Add)
                        && next.inputs[0] == counter
                        && graph.bits(next.inputs[1]) == Some(1)
                };
            let bounded = it.is_invariant(graph, limit) && dominators.dominates(body, last);
            (counts && bounded).then(|| Induction { counter, first: graph[counter].inputs[0], limit, body })
        })
    }

    pub fn remove_checks(&self, graph: &mut Graph, it: &Loop, blocks: &[BlockId], dominators: &Dominators) {
        for &block in blocks.iter().filter(|&&block| dominators.dominates(self.body, block)) {
            let every_turn = blocks.last().is_some_and(|&last| dominators.dominates(block, last));
            for node in graph.blocks[block].body.clone() {
                if graph[node].op == Op::Guard(true)
                    && self.covers(graph, it, graph[node].inputs[0], every_turn)
                {
                    graph.nodes[node].op = Op::Assume(true);
                    graph.nodes[node].inputs.truncate(1);
                }
            }
        }
    }

    /// Whether `condition` is sure to hold, perhaps once a guard has been added before the loop.
    fn covers(&self, graph: &mut Graph, it: &Loop, condition: NodeId, every_turn: bool) -> bool {
        let (Op::Below, &[index, length]) = (graph[condition].op, &graph[condition].inputs[..]) else {
            return false;
        };
        if graph[length].op != Op::Length || !it.is_invariant(graph, length) {
            return false;
        }
        if index == self.counter
            && length == self.limit
            && graph.bits(self.first).is_some_and(|first| first as i64 >= 0)
        {
            return true;
        }
        let (operation, shift) = match (graph[index].op, &graph[index].inputs[..]) {
            _ if index == self.counter => (IntOperation::Add, graph.word(0)),
            (Op::Int(operation @ (IntOperation::Add | IntOperation::Subtract)), &[counter, shift])
                if counter == self.counter =>
            {
                (operation, shift)
            }
            (Op::Int(IntOperation::Add), &[shift, counter]) if counter == self.counter => {
                (IntOperation::Add, shift)
            }
            _ => return false,
        };
        let Some(checkpoint) = it.checkpoint.filter(|_| every_turn && it.is_invariant(graph, shift)) else {
            return false;
        };
        let mut emit = |op, left, right| graph.append(it.before, op, Type::Word, &[left, right]);
        // The indices are `start..end`, unless the loop makes no turn. Unsigned tests also rule out wrapping.
        let [start, end] = [self.first, self.limit].map(|bound| emit(Op::Int(operation), bound, shift));
        let ascends = emit(Op::Below, start, end);
        let overruns = emit(Op::Below, length, end);
        let fits = emit(Op::Below, overruns, ascends);
        let idle = emit(Op::Compare(Relation::GreaterOrEqual), self.first, self.limit);
        let safe = emit(Op::Int(IntOperation::Or), fits, idle);
        graph.append(it.before, Op::Guard(true), Type::Void, &[safe, checkpoint]);
        true
    }
}
