//! Replaces the bounds checks of a counting loop by one check, before it, of the first and last index.

use super::loops::Loop;
use crate::ir::{BlockId, Dominators, End, Graph, NodeId, Op, Type};
use kafkavm_bytecode::{IntOperation, Relation};

/// The most sums and differences between the counter and an index.
const MOST_SHIFTS: usize = 4;

/// A variable that goes up by one from `first`, and has `relation` to `limit` in the blocks that `body` dominates.
pub struct Induction {
    counter: NodeId,
    first: NodeId,
    relation: Relation,
    limit: NodeId,
    body: BlockId,
}

impl Induction {
    pub fn of(graph: &Graph, it: &Loop, blocks: &[BlockId], dominators: &Dominators) -> Option<Induction> {
        let last = *blocks.last()?;
        blocks.iter().find_map(|&block| {
            let End::Branch { condition, yes: body, .. } = graph.blocks[block].end else { return None };
            let (Op::Compare(relation @ (Relation::Less | Relation::LessOrEqual)), &[counter, limit]) =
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
            (counts && bounded).then(|| Induction {
                counter,
                first: graph[counter].inputs[0],
                relation,
                limit,
                body,
            })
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
            && (self.relation, self.limit) == (Relation::Less, length)
            && graph.bits(self.first).is_some_and(|first| first as i64 >= 0)
        {
            return true;
        }
        let (Some(checkpoint), Some(shifts)) =
            (it.checkpoint.filter(|_| every_turn), self.shifts(graph, it, index))
        else {
            return false;
        };
        let is_inclusive = self.relation == Relation::LessOrEqual;
        let beyond = graph.word(is_inclusive.into());
        let mut emit = |op, left, right| graph.append(it.before, op, Type::Word, &[left, right]);
        let past = emit(Op::Int(IntOperation::Add), self.limit, beyond);
        // The indices are `start..end`, unless the loop makes no turn. Unsigned tests also rule out wrapping.
        let [start, end] = [self.first, past].map(|bound| {
            shifts.iter().fold(bound, |sum, &(operation, shift)| emit(Op::Int(operation), sum, shift))
        });
        let ascends = emit(Op::Below, start, end);
        let overruns = emit(Op::Below, length, end);
        let mut fits = emit(Op::Below, overruns, ascends);
        if is_inclusive {
            // Every int is at most the largest, so that loop would wrap and go on.
            let ends = emit(Op::Compare(Relation::Less), self.limit, past);
            fits = emit(Op::Int(IntOperation::And), fits, ends);
        }
        let ended = if is_inclusive { Relation::Greater } else { Relation::GreaterOrEqual };
        let idle = emit(Op::Compare(ended), self.first, self.limit);
        let safe = emit(Op::Int(IntOperation::Or), fits, idle);
        graph.append(it.before, Op::Guard(true), Type::Void, &[safe, checkpoint]);
        true
    }

    /// What is added to the counter or taken from it to give `index`, if none of that changes in the loop.
    fn shifts(&self, graph: &Graph, it: &Loop, mut index: NodeId) -> Option<Vec<(IntOperation, NodeId)>> {
        let mut shifts = Vec::new();
        while index != self.counter {
            let (Op::Int(operation), &[left, right]) = (graph[index].op, &graph[index].inputs[..]) else {
                return None;
            };
            let (rest, shift) = match operation {
                _ if shifts.len() == MOST_SHIFTS => return None,
                IntOperation::Add | IntOperation::Subtract if it.is_invariant(graph, right) => (left, right),
                IntOperation::Add if it.is_invariant(graph, left) => (right, left),
                _ => return None,
            };
            shifts.push((operation, shift));
            index = rest;
        }
        Some(shifts)
    }
}
