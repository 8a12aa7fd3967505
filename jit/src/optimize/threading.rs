//! Jump threading. An inlined `a || b` merges its outcomes only to branch on them; here each way in that
//! knows the outcome goes straight to where it leads.

use crate::ir::{BlockId, End, Graph, NodeId};
use kafkavm_bytecode::Table;

/// Returns whether any way in went straight to its outcome.
pub fn run(graph: &mut Graph) -> bool {
    join_lines(graph);
    let uses = count_uses(graph);
    let blocks = graph.blocks.len();
    let mut order = Vec::new();
    for block in std::mem::take(&mut graph.order) {
        order.push(block);
        let it = &graph.blocks[block];
        let (&[phi], true) = (&it.phis[..], it.body.is_empty() && !it.is_loop) else { continue };
        let end = it.end;
        match end {
            _ if uses[phi] != 1 => {}
            End::Jump(next) if dissolve(graph, block, phi, next) => drop(order.pop()),
            End::Branch { condition, yes, no } if condition == phi => {
                order.extend(thread(graph, block, phi, [no, yes]))
            }
            _ => {}
        }
    }
    graph.order = order;
    graph.blocks.len() > blocks
}

/// Makes one block of two that always run one after the other.
fn join_lines(graph: &mut Graph) {
    let mut order: Vec<BlockId> = Vec::new();
    for block in std::mem::take(&mut graph.order) {
        let it = &graph.blocks[block];
        let follows = |&before: &BlockId| {
            graph.blocks[before].end == End::Jump(block) && graph.blocks[before].cold == it.cold
        };
        let Some(before) = order
            .last()
            .copied()
            .filter(follows)
            .filter(|_| it.predecessors.len() == 1 && it.phis.is_empty())
        else {
            order.push(block);
            continue;
        };
        let body = std::mem::take(&mut graph.blocks[block].body);
        let end = graph.blocks[block].end;
        graph.blocks[before].body.extend(body);
        graph.blocks[before].end = end;
        for successor in end.successors() {
            graph.blocks[successor]
                .predecessors
                .iter_mut()
                .filter(|it| **it == block)
                .for_each(|it| *it = before);
        }
    }
    graph.order = order;
}

pub fn count_uses(graph: &Graph) -> Table<NodeId, u32> {
    let mut uses: Table<NodeId, u32> = graph.nodes.ids().map(|_| 0).collect();
    let mut pending: Vec<NodeId> = Vec::new();
    for block in graph.order.iter().map(|&block| &graph.blocks[block]) {
        pending.extend(block.phis.iter().chain(&block.body).flat_map(|&node| &graph[node].inputs));
        pending.extend({ block.end }.input().copied());
    }
    while let Some(node) = pending.pop() {
        uses[node] += 1;
        if uses[node] == 1 && graph[node].op.floats() {
            pending.extend(&graph[node].inputs);
        }
    }
    uses
}

/// Hands the predecessors of a block that only passes its phi on to `next`.
fn dissolve(graph: &mut Graph, block: BlockId, phi: NodeId, next: BlockId) -> bool {
    let edge =
        graph.blocks[next].predecessors.iter().position(|&it| it == block).expect("edges go both ways");
    let (&[outer], false) = (&graph.blocks[next].phis[..], graph.blocks[next].is_loop) else { return false };
    if graph[outer].inputs[edge] != phi {
        return false;
    }
    let predecessors = std::mem::take(&mut graph.blocks[block].predecessors);
    let values = graph[phi].inputs.clone();
    graph.blocks[next].predecessors.remove(edge);
    graph.nodes[outer].inputs.remove(edge);
    graph.nodes[outer].inputs.extend(values);
    predecessors.into_iter().for_each(|predecessor| graph.end_block(predecessor, End::Jump(next)));
    true
}

/// Sends the predecessors that give the phi a constant to `targets[constant]`. One always stays. Gives the
/// new blocks that keep the branch's targets to one predecessor each.
fn thread(graph: &mut Graph, block: BlockId, phi: NodeId, targets: [BlockId; 2]) -> Vec<BlockId> {
    let known =
        |edge: usize| graph.bits(graph[phi].inputs[edge]).map(|bits| (edge, targets[usize::from(bits != 0)]));
    let mut threaded: Vec<_> = (0..graph[phi].inputs.len()).rev().filter_map(known).collect();
    threaded.truncate(graph[phi].inputs.len() - 1);
    if threaded.is_empty() || targets.iter().any(|&target| !graph.blocks[target].phis.is_empty()) {
        return Vec::new();
    }
    let [no, yes] = targets.map(|target| {
        let between = graph.add_block();
        (graph.blocks[between].cold, graph.blocks[between].likely) =
            (graph.blocks[target].cold, graph.blocks[target].likely);
        graph.blocks[target].predecessors.clear();
        graph.end_block(between, End::Jump(target));
        between
    });
    graph.end_block(block, End::Branch { condition: phi, yes, no });
    for (edge, target) in threaded {
        graph.nodes[phi].inputs.remove(edge);
        let predecessor = graph.blocks[block].predecessors.remove(edge);
        graph.end_block(predecessor, End::Jump(target));
    }
    vec![no, yes]
}
