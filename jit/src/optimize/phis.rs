//! Removes phis that have one value, and unboxes those whose values all have one tag. That is what gives
//! untyped loops their variables in registers.

use crate::ir::{BlockId, Graph, NodeId, Op, Type};
use kafkavm_bytecode::Relation;
use kafkavm_runtime::Tag;
use rustc_hash::{FxHashMap, FxHashSet};

/// The largest group of phis that is narrowed together.
const LARGEST_GROUP: usize = 200;

/// Returns whether anything changed.
pub fn run(graph: &mut Graph) -> bool {
    let mut changed = remove_trivial(graph);
    let homes: FxHashMap<NodeId, BlockId> = graph
        .order
        .iter()
        .flat_map(|&block| graph.blocks[block].phis.iter().map(move |&phi| (phi, block)))
        .collect();
    let expected = expected_tags(graph);
    for block in graph.order.clone().into_iter().rev() {
        for phi in graph.blocks[block].phis.clone() {
            if graph[phi].ty == Type::Any && graph.current(phi) == phi {
                changed |= guess_on_entry(graph, block, phi, &expected);
                changed |= narrow(graph, phi, &homes);
            }
        }
    }
    remove_trivial(graph);
    changed
}

pub fn remove_trivial(graph: &mut Graph) -> bool {
    let mut changed = false;
    while graph
        .order
        .clone()
        .into_iter()
        .fold(false, |removed, block| remove_trivial_in(graph, block) | removed)
    {
        changed = true;
    }
    graph.settle();
    changed
}

pub fn remove_trivial_in(graph: &mut Graph, block: BlockId) -> bool {
    let mut phis = std::mem::take(&mut graph.blocks[block].phis);
    let before = phis.len();
    phis.retain(|&phi| {
        if graph.current(phi) != phi {
            return false;
        }
        graph.update_inputs(phi);
        let mut others =
            graph[phi].inputs.iter().copied().filter(|&input| graph.unguarded(graph.original(input)) != phi);
        let Some(first) = others.next() else { return true };
        let only = match () {
            _ if others.clone().all(|input| input == first) => first,
            _ if others.any(|input| graph.original(input) != graph.original(first)) => return true,
            _ if graph.known_tag(first).is_none() => first,
            // Each way in has tested the value, and only the phi kept later uses below those tests.
            _ if graph.guards_are_dropped && graph.common_tag(&graph[phi].inputs).is_none() => {
                graph.original(first)
            }
            _ => return true,
        };
        graph.replace(phi, only);
        false
    });
    graph.blocks[block].phis = phis;
    graph.blocks[block].phis.len() != before
}

/// The phis that lead into `start`, and the other values that do.
fn group(graph: &mut Graph, start: NodeId, apart_from: Option<NodeId>) -> Option<(Vec<NodeId>, Vec<NodeId>)> {
    let mut phis = Vec::new();
    let mut leaves = Vec::new();
    let mut pending = vec![start];
    let mut reached = FxHashSet::from_iter(apart_from);
    while let Some(node) = pending.pop() {
        let node = graph.current(node);
        match graph[node].op {
            _ if !reached.insert(node) => {}
            Op::Phi if phis.len() == LARGEST_GROUP => return None,
            Op::Phi => {
                phis.push(node);
                pending.extend(&graph[node].inputs);
            }
            _ => leaves.push(node),
        }
    }
    Some((phis, leaves))
}

/// Replaces a group of phis by ones of payloads, or of pointers.
fn narrow(graph: &mut Graph, phi: NodeId, homes: &FxHashMap<NodeId, BlockId>) -> bool {
    let Some((phis, leaves)) = group(graph, phi, None) else { return false };
    let tag = graph.common_tag(&leaves);
    let narrowed = |leaf| if tag.is_some() { Some(graph[leaf].inputs[0]) } else { graph.pointer_to(leaf) };
    let leaves: Option<FxHashMap<_, _>> = leaves.iter().map(|&leaf| Some((leaf, narrowed(leaf)?))).collect();
    let Some(mut narrowed) = leaves else { return false };
    let ty = tag.map_or(Type::Pointer, Type::of_payload);
    narrowed.extend(phis.iter().map(|&phi| (phi, graph.add_phi(homes[&phi], ty, &[]))));
    for &phi in &phis {
        graph.update_inputs(phi);
        graph.nodes[narrowed[&phi]].inputs = graph[phi].inputs.iter().map(|input| narrowed[input]).collect();
    }
    for phi in phis {
        let value =
            tag.map(|tag| graph.boxed(tag, narrowed[&phi])).unwrap_or_else(|| graph.view(narrowed[&phi]));
        graph.replace(phi, value);
    }
    true
}

/// The values that some guard expects to have some tag.
fn expected_tags(graph: &Graph) -> FxHashSet<(NodeId, Tag)> {
    let conditions = graph
        .pinned()
        .filter(|&node| graph[node].op == Op::Guard(true))
        .map(|guard| &graph[graph[guard].inputs[0]]);
    let tests = conditions
        .filter(|test| test.op == Op::Compare(Relation::Equal) && graph[test.inputs[0]].op == Op::TagOf);
    tests
        .filter_map(|test| Some((graph[test.inputs[0]].inputs[0], Tag(graph.bits(test.inputs[1])?))))
        .collect()
}

/// Where a loop always gives a variable the tag that it expects of it, guards on that tag before the loop.
fn guess_on_entry(
    graph: &mut Graph,
    header: BlockId,
    phi: NodeId,
    expected: &FxHashSet<(NodeId, Tag)>,
) -> bool {
    let block = &graph.blocks[header];
    let (true, Some(checkpoint), before) = (block.is_loop, block.hoist_to, block.predecessors[0]) else {
        return false;
    };
    graph.update_inputs(phi);
    let entering = graph[phi].inputs[0];
    let next = graph[phi].inputs[1];
    let Some((phis, leaves)) = group(graph, next, Some(phi)) else { return false };
    let is_expected = |tag: &Tag| phis.iter().chain([&phi]).any(|&phi| expected.contains(&(phi, *tag)));
    let Some(tag) = graph.common_tag(&leaves).filter(is_expected) else { return false };
    if graph.known_tag(entering).is_some() {
        return false;
    }
    let found = graph.append(before, Op::TagOf, Type::Word, &[entering]);
    let wanted = graph.word(tag.0);
    let condition = graph.append(before, Op::Compare(Relation::Equal), Type::Word, &[found, wanted]);
    let guard = graph.append(before, Op::Guard(true), Type::Void, &[condition, checkpoint]);
    let guarded = graph.append(before, Op::Guarded, Type::Any, &[entering, guard]);
    let payload =
        graph.append(before, Op::Unbox { wrapped: tag.is_wrapper() }, Type::of_payload(tag), &[guarded]);
    graph.nodes[phi].inputs[0] = graph.refined(tag, payload, entering);
    true
}
