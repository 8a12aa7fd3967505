//! Makes one look-up of two casts in a row, where nothing else needs what the first gives.

use super::threading::count_uses;
use crate::code::UnitData;
use crate::ir::{CastSource, Graph, NodeId, Op};
use kafkavm_runtime::{Cast, Planner};

pub fn run(graph: &mut Graph, planner: &mut Planner, data: &mut UnitData) {
    // Eager composition is not associative, and a monotonic cast has effects.
    if !planner.policy.merges_tail_casts() || planner.policy.is_eager() || planner.refines() {
        return;
    }
    let known_cast = |graph: &Graph, node: NodeId| match graph[node].op {
        Op::Recast { cast: CastSource::Known(cast), .. } => Some(cast),
        _ => None,
    };
    let is_second =
        |node| known_cast(graph, node).and_then(|_| known_cast(graph, graph[node].inputs[0])).is_some();
    if !graph.pinned().any(is_second) {
        return;
    }
    let uses = count_uses(graph);
    for block in graph.order.clone() {
        let mut body = Vec::new();
        for node in std::mem::take(&mut graph.blocks[block].body) {
            let mut merge = || -> Option<(usize, Cast)> {
                let second = known_cast(graph, node)?;
                let &[first, checkpoint] = &graph[node].inputs[..] else { return None };
                let cast = known_cast(graph, first).filter(|&it| planner.tuple_length(it).is_none())?;
                // With one checkpoint, no effect lies between them, so the first may fail later than it would.
                (uses[first] == 1 && graph[first].inputs[1] == checkpoint).then_some(())?;
                Some((body.iter().rposition(|&earlier| earlier == first)?, planner.merge(cast, second)?))
            };
            if let Some((place, cast)) = merge() {
                let first = body.remove(place);
                data.casts.insert(cast);
                graph.nodes[node].op = Op::Recast { cast: CastSource::Known(cast), refines: false };
                graph.nodes[node].inputs[0] = graph[first].inputs[0];
            }
            body.push(node);
        }
        graph.blocks[block].body = body;
    }
}
