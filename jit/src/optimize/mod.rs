//! The passes over the graph, in their order.

mod bounds;
mod dead;
mod escape;
mod fold;
mod hoist;
mod phis;
mod threading;

use crate::ir::Graph;
use kafkavm_runtime::Planner;

/// Each round can unbox one more level of loops, and dissolve one more level of nested objects.
const MOST_ROUNDS: usize = 6;

pub fn optimize(graph: &mut Graph, planner: &Planner) {
    for _ in 0..MOST_ROUNDS {
        fold::run(graph, planner);
        let narrowed = phis::run(graph);
        dead::run(graph, false);
        if !(escape::run(graph) | narrowed) {
            break;
        }
    }
    if graph.order.iter().any(|&block| graph.blocks[block].is_loop) {
        hoist::run(graph);
    }
    threading::run(graph);
    fold::run(graph, planner);
    phis::remove_trivial(graph);
    dead::run(graph, true);
}
