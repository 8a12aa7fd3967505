//! The ints of a loop that stay the same, or go up by one on each turn.

use super::VectorLoop;
use crate::ir::{Graph, NodeId, Op, Type};
use kafkavm_bytecode::IntOperation;

/// The most terms in one sum.
const MOST_TERMS: usize = 8;

/// A sum, which wraps as the language's ints do.
#[derive(Clone)]
pub struct Stride {
    /// Counters and uniform nodes, in order, with whether each is subtracted.
    pub terms: Vec<(NodeId, bool)>,
    pub constant: i64,
    /// Whether one of the terms is a counter.
    pub moves: bool,
}

pub fn counts_up(graph: &Graph, phi: NodeId) -> bool {
    let next = &graph[graph[phi].inputs[1]];
    next.op == Op::Int(IntOperation::Add) && next.inputs[0] == phi && graph.bits(next.inputs[1]) == Some(1)
}

impl Stride {
    pub fn of(graph: &Graph, it: &VectorLoop, node: NodeId) -> Option<Stride> {
        let mut stride = Stride { terms: Vec::new(), constant: 0, moves: false };
        let mut pending = vec![(node, false)];
        for _ in 0..2 * MOST_TERMS {
            let Some((node, is_negative)) = pending.pop() else {
                stride.terms.sort_unstable();
                return Some(stride);
            };
            match (graph[node].op, &graph[node].inputs[..]) {
                _ if graph[node].ty != Type::Word => return None,
                (Op::Constant(bits), _) => {
                    let term = if is_negative { bits.wrapping_neg() } else { bits };
                    stride.constant = stride.constant.wrapping_add(term as i64);
                }
                (Op::Int(operation @ (IntOperation::Add | IntOperation::Subtract)), &[left, right])
                    if it.nodes.contains(&node) =>
                {
                    pending.extend([
                        (left, is_negative),
                        (right, is_negative ^ (operation == IntOperation::Subtract)),
                    ]);
                }
                _ if it.counters.contains(&node) && !is_negative && !stride.moves => {
                    stride.moves = true;
                    stride.terms.push((node, false));
                }
                _ if it.is_uniform(graph, node) => stride.terms.push((node, is_negative)),
                _ => return None,
            }
        }
        None
    }

    /// How far ahead the other is, if that is a constant.
    pub fn distance_to(&self, other: &Stride) -> Option<i64> {
        (self.terms == other.terms).then(|| other.constant.wrapping_sub(self.constant))
    }
}
