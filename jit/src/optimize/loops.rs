//! What the passes need to know about a loop.

use crate::ir::{BlockId, Graph, NodeId, Op};
use rustc_hash::FxHashSet;

pub struct Loop {
    pub header: BlockId,
    pub before: BlockId,
    /// Where hoisted guards leave by, if any may be hoisted.
    pub checkpoint: Option<NodeId>,
    /// The nodes that are in the loop.
    pub inside: FxHashSet<NodeId>,
    pub effects: Vec<Op>,
}

impl Loop {
    pub fn is_invariant(&self, graph: &Graph, node: NodeId) -> bool {
        if graph[node].op.floats() {
            graph[node].inputs.iter().all(|&input| self.is_invariant(graph, input))
        } else {
            !self.inside.contains(&node)
        }
    }
}

/// The different effects on memory that these blocks have.
pub fn effects(graph: &Graph, blocks: &[BlockId]) -> Vec<Op> {
    let ops = blocks.iter().flat_map(|&block| &graph.blocks[block].body).map(|&node| graph[node].op);
    let effects = ops.filter(|op| op.has_effect());
    let effects: FxHashSet<Op> =
        effects.map(|op| if let Op::Call(_) = op { Op::Call(0) } else { op }).collect();
    effects.into_iter().collect()
}
