//! Works out only the labels that are stored, passed on or merged. A run of casts becomes one look-up, and labels that
//! only frame states need are left until an exit is taken.

use crate::ir::{Graph, Inputs, NodeId, Op, Type};
use kafkavm_runtime::{Derivation, Planner, Relabelling, Tag};
use rustc_hash::FxHashSet;

/// The most casts in one look-up. A derivation is a tree, so without a bound it could double at each step.
const MOST_CASTS: usize = 12;

/// Gives nothing if the planner has no more numbers.
pub fn run(graph: &mut Graph, planner: &mut Planner) -> Option<()> {
    let mut needed = needed_labels(graph);
    let relabels: Vec<_> = graph.pinned().filter(|&node| matches!(graph[node].op, Op::Relabel(_))).collect();
    for &node in &relabels {
        let (relabelling, inputs) = loop {
            let (relabelling, inputs) = fused(graph, planner, node, &needed);
            if inputs.len() <= Relabelling::MOST_SOURCES && relabelling.derivation.casts() <= MOST_CASTS {
                break (relabelling, inputs);
            }
            // An owner comes last, and is the likelier to serve other casts too.
            let mut absorbed = graph[node].inputs.iter().rev().filter(|&&it| is_absorbed(graph, it, &needed));
            needed.insert(*absorbed.next().expect("one cast alone fits"));
        };
        graph.nodes[node].op = Op::Relabel(planner.intern_relabelling(relabelling)?);
        graph.nodes[node].inputs = inputs;
    }
    for node in relabels.into_iter().filter(|node| !needed.contains(node)) {
        if let Op::Relabel(id) = graph[node].op {
            graph.nodes[node].op = Op::Deferred(id);
        }
    }
    for block in graph.order.clone() {
        let mut body = std::mem::take(&mut graph.blocks[block].body);
        body.retain(|&node| !graph[node].op.floats());
        graph.blocks[block].body = body;
    }
    Some(())
}

/// Those that something uses other than a frame state or another cast.
fn needed_labels(graph: &Graph) -> FxHashSet<NodeId> {
    let mut used = Vec::new();
    for block in graph.order.iter().map(|&block| &graph.blocks[block]) {
        let users = block.phis.iter().chain(&block.body).map(|&node| &graph[node]);
        used.extend(
            users.filter(|it| !matches!(it.op, Op::Checkpoint(_) | Op::Relabel(_))).flat_map(|it| &it.inputs),
        );
        used.extend({ block.end }.input().copied());
    }
    let labels_in = |node: NodeId| match graph[node].op {
        Op::Wrapped(_) => Some(graph[node].inputs[1]),
        _ => (graph[node].ty == Type::Labels).then_some(node),
    };
    used.into_iter().filter_map(labels_in).collect()
}

fn is_absorbed(graph: &Graph, source: NodeId, needed: &FxHashSet<NodeId>) -> bool {
    matches!(graph[source].op, Op::Relabel(_)) && !needed.contains(&source)
}

/// What a node does together with those of its sources that nothing else needs, and the sources that are left.
fn fused(
    graph: &Graph,
    planner: &Planner,
    node: NodeId,
    needed: &FxHashSet<NodeId>,
) -> (Relabelling, Inputs) {
    let relabelling_of = |node: NodeId| match graph[node].op {
        Op::Relabel(id) => planner.relabelling(id),
        _ => unreachable!("nothing is deferred yet"),
    };
    let mut inputs = Inputs::new();
    let mut shapes = Vec::new();
    let mut source = |node: NodeId, shape: Option<Tag>| {
        let place = inputs.iter().position(|&input| input == node).unwrap_or_else(|| {
            inputs.push(node);
            shapes.push(shape);
            inputs.len() - 1
        });
        shapes[place] = shapes[place].or(shape);
        Derivation::Source(place)
    };
    let own = relabelling_of(node);
    let sources = graph[node].inputs.iter().zip(&own.sources).map(|(&input, &shape)| {
        if !is_absorbed(graph, input, needed) {
            return source(input, shape);
        }
        let inner = relabelling_of(input);
        let sources =
            graph[input].inputs.iter().zip(&inner.sources).map(|(&input, &shape)| source(input, shape));
        inner.derivation.substitute(&sources.collect::<Vec<_>>())
    });
    let derivation = own.derivation.substitute(&sources.collect::<Vec<_>>());
    (Relabelling::new(derivation, shapes, own.shape), inputs)
}
