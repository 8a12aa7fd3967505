//! The passes over the graph, in their order.

mod bounds;
mod casts;
mod dead;
mod escape;
mod fold;
mod hoist;
mod labels;
mod loops;
mod phis;
mod threading;

use crate::code::UnitData;
use crate::ir::{Graph, Op};
use kafkavm_runtime::Planner;

/// Each round can unbox one more level of loops, and dissolve one more level of nested objects.
const MOST_ROUNDS: usize = 6;

/// Gives nothing if the unit must be given up.
pub fn optimize(graph: &mut Graph, planner: &mut Planner, data: &mut UnitData) -> Option<()> {
    let mut passes = Passes { graph, planner };
    passes.check("building");
    for _ in 0..MOST_ROUNDS {
        passes.fold();
        let narrowed = passes.run("phis", phis::run);
        passes.run("dead", |graph| dead::run(graph, false));
        if !(passes.run("escape", escape::run) | narrowed) {
            break;
        }
    }
    if passes.graph.order.iter().any(|&block| passes.graph.blocks[block].is_loop) {
        passes.run("hoist", hoist::run);
    }
    passes.run("dropping guards", drop_guards);
    passes.fold();
    passes.run("phis", phis::run);
    passes.run("dead", |graph| dead::run(graph, false));
    if passes.run("threading", threading::run) {
        passes.fold();
        passes.run("phis", phis::remove_trivial);
    }
    passes.run("dead", |graph| dead::run(graph, true));
    casts::run(passes.graph, passes.planner, data);
    labels::run(passes.graph, passes.planner)?;
    passes.check("casts and labels");
    graph.vector_loops = crate::vectors::find(graph);
    Some(())
}

struct Passes<'a> {
    graph: &'a mut Graph,
    planner: &'a mut Planner,
}

impl Passes<'_> {
    fn run<T>(&mut self, name: &str, pass: impl FnOnce(&mut Graph) -> T) -> T {
        let outcome = pass(self.graph);
        self.check(name);
        outcome
    }

    /// Only a debug build verifies the graph.
    fn check(&self, name: &str) {
        if cfg!(debug_assertions)
            && let Err(fault) = self.graph.verify()
        {
            panic!("the graph is invalid after {name}: {fault}\n{}", self.graph.print(self.planner));
        }
    }

    fn fold(&mut self) {
        fold::run(self.graph, &self.planner.classes);
        self.check("fold");
    }
}

/// Nothing moves upwards from here on, so the order of the nodes is enough to keep each below its guard.
fn drop_guards(graph: &mut Graph) {
    graph.guards_are_dropped = true;
    for block in graph.order.clone() {
        let mut body = std::mem::take(&mut graph.blocks[block].body);
        body.retain(|&node| {
            if graph[node].op == Op::Guarded {
                graph.replace(node, graph[node].inputs[0]);
            }
            !matches!(graph[node].op, Op::Guarded | Op::Assume(_))
        });
        graph.blocks[block].body = body;
        graph.blocks[block].hoist_to = None;
    }
    graph.settle();
}
