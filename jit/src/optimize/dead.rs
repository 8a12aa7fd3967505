//! Removes the nodes that nothing needs.

use crate::ir::{Graph, NodeId, Op};

/// Until the `last` time, the checkpoints that guards may be hoisted to are kept.
pub fn run(graph: &mut Graph, last: bool) {
    // Code that calls nothing cannot recurse, so it need not look at the stack.
    let calls = graph.pinned().any(|node| matches!(graph[node].op, Op::Call(_)));
    let is_needed =
        |&node: &NodeId| graph[node].op.is_needed() && (calls || graph[node].op != Op::CheckStack);
    let mut pending: Vec<NodeId> = graph.pinned().filter(is_needed).collect();
    for &block in &graph.order {
        let block = &mut graph.blocks[block];
        block.hoist_to = block.hoist_to.filter(|_| block.is_loop && !last);
        pending.extend(block.end.input().copied().into_iter().chain(block.hoist_to));
    }
    let mut live = vec![false; graph.nodes.len()];
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut live[usize::from(node)], true) {
            // A box's original may yet replace a phi, so it stays until the end.
            pending.extend(if last { graph.used_inputs(node) } else { &graph[node].inputs });
        }
    }
    for block in graph.blocks.items_mut() {
        block.phis.retain(|&phi| live[usize::from(phi)]);
        block.body.retain(|&node| live[usize::from(node)]);
    }
}
