//! Removes the nodes that nothing needs.

use crate::ir::{Graph, NodeId, Op, Type};
use rustc_hash::FxHashSet;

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
    mark(graph, pending, last, &mut live);
    let headers = graph.order.iter().map(|&block| &graph.blocks[block]).filter(|block| block.is_loop);
    let leaks = headers.flat_map(|block| &block.phis).copied().filter(|&phi| is_leak(graph, phi, &live));
    mark(graph, leaks.collect(), last, &mut live);
    for block in graph.blocks.items_mut() {
        block.phis.retain(|&phi| live[usize::from(phi)]);
        block.body.retain(|&node| live[usize::from(node)]);
    }
}

fn mark(graph: &Graph, mut pending: Vec<NodeId>, last: bool, live: &mut [bool]) {
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut live[usize::from(node)], true) {
            // The `any` that a box was made from may yet replace a phi, so it stays until the last run.
            pending.extend(if last { graph.used_inputs(node) } else { &graph[node].inputs });
        }
    }
}

/// Whether a loop's phi that nothing reads holds a structure that grows on each turn. It must stay, so
/// that the program runs out of heap as it does in the interpreter, rather than spin for ever.
fn is_leak(graph: &Graph, phi: NodeId, live: &[bool]) -> bool {
    let is_unread_pointer =
        |node: NodeId| !live[usize::from(node)] && matches!(graph[node].ty, Type::Pointer | Type::Any);
    let mut pending = vec![(phi, false)];
    let mut seen = FxHashSet::default();
    while let Some(step @ (node, held)) = pending.pop() {
        if is_unread_pointer(node) && seen.insert(step) {
            let held = held || matches!(graph[node].op, Op::Allocate(_) | Op::AllocateFilled(_));
            pending.extend(graph[node].inputs.iter().map(|&input| (input, held)));
        }
    }
    seen.contains(&(phi, true))
}
