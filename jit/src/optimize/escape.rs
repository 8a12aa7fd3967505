//! Escape analysis and scalar replacement. An object that is only read, written and mentioned in frame
//! states is never allocated: its fields become values, and each checkpoint records what they are.
//!
//! An object in another's field escapes, until a later round finds that the other has become virtual.

use crate::ir::{BlockId, Graph, NodeId, Op, Type};
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_FIELDS: usize = 24;

/// What each object that is assigned to holds, at one point.
type Contents = FxHashMap<NodeId, Vec<NodeId>>;

/// Returns whether any object became virtual.
pub fn run(graph: &mut Graph) -> bool {
    let virtuals = find(graph);
    if virtuals.is_empty() {
        return false;
    }
    let accesses =
        graph.pinned().filter_map(|node| access(graph, node).filter(|_| graph[node].ty == Type::Void));
    let assigned: FxHashSet<(NodeId, usize)> = accesses.collect();
    let is_assigned: FxHashSet<NodeId> = assigned.iter().map(|&(object, _)| object).collect();
    let mut after: FxHashMap<BlockId, Contents> = FxHashMap::default();
    let mut loop_phis = Vec::new();
    for block in graph.order.clone() {
        let mut contents = enter(graph, block, &after, &assigned, &mut loop_phis);
        let mut body = std::mem::take(&mut graph.blocks[block].body);
        body.retain(|&node| {
            let fields = |graph: &Graph, object| {
                contents.get(&object).cloned().unwrap_or_else(|| graph[object].inputs.to_vec())
            };
            match access(graph, node).filter(|(object, _)| virtuals.contains(object)) {
                Some((object, index)) if graph[node].ty != Type::Void => {
                    graph.replace(node, fields(graph, object)[index])
                }
                Some((object, index)) => {
                    contents.get_mut(&object).expect("it is assigned to")[index] =
                        *graph[node].inputs.last().expect("a value");
                }
                None if virtuals.contains(&node) => {
                    contents.extend(is_assigned.contains(&node).then(|| (node, graph[node].inputs.to_vec())));
                }
                None if matches!(graph[node].op, Op::Checkpoint(_)) => {
                    for object in mentioned(graph, node, &virtuals) {
                        let recorded = graph.add(
                            Op::VirtualState,
                            Type::Void,
                            &[&[object][..], &fields(graph, object)].concat(),
                        );
                        graph.nodes[node].inputs.push(recorded);
                    }
                    return true;
                }
                None => return true,
            }
            false
        });
        graph.blocks[block].body = body;
        after.insert(block, contents);
    }
    for (last, object, index, phi) in loop_phis {
        graph.nodes[phi].inputs.push(after[&last][&object][index]);
    }
    for object in virtuals {
        let Op::Allocate(tag) = graph[object].op else { unreachable!("only allocations become virtual") };
        (graph.nodes[object].op, graph.nodes[object].inputs) = (Op::VirtualObject(tag), Default::default());
    }
    graph.settle();
    true
}

/// The allocation and the field, if the node loads or stores a known one.
fn access(graph: &Graph, node: NodeId) -> Option<(NodeId, usize)> {
    let inputs = &graph[node].inputs;
    let object = *graph[node].inputs.first()?;
    let index = match (graph[node].op, graph[object].op) {
        (Op::LoadField(member) | Op::StoreField(member), Op::Allocate(class)) if member.class == class => {
            member.index as usize
        }
        (Op::LoadItem(_) | Op::StoreItem(_), Op::Allocate(_)) => graph.bits(inputs[1])? as usize,
        _ => return None,
    };
    let value = if graph[node].ty == Type::Void { *inputs.last()? } else { node };
    (graph[*graph[object].inputs.get(index)?].ty == graph[value].ty).then_some((object, index))
}

fn find(graph: &mut Graph) -> FxHashSet<NodeId> {
    let is_candidate =
        |&node: &NodeId| matches!(graph[node].op, Op::Allocate(_)) && graph[node].inputs.len() <= MOST_FIELDS;
    let mut virtuals: FxHashSet<NodeId> = graph.pinned().filter(is_candidate).collect();
    for &block in &graph.order {
        let (block, mut end) = (&graph.blocks[block], graph.blocks[block].end);
        let users = block
            .phis
            .iter()
            .chain(&block.body)
            .filter(|&&node| !matches!(graph[node].op, Op::Checkpoint(_)));
        let used = users.flat_map(|&node| &graph[node].inputs[usize::from(access(graph, node).is_some())..]);
        for &input in used.chain(end.input().as_deref()) {
            virtuals.remove(if matches!(graph[input].op, Op::Box(_) | Op::Wrapped(_) | Op::View) {
                &graph[input].inputs[0]
            } else {
                &input
            });
        }
    }
    virtuals
}

/// The contents on entry to a block, with phis where its predecessors differ.
fn enter(
    graph: &mut Graph,
    block: BlockId,
    after: &FxHashMap<BlockId, Contents>,
    assigned: &FxHashSet<(NodeId, usize)>,
    loop_phis: &mut Vec<(BlockId, NodeId, usize, NodeId)>,
) -> Contents {
    let predecessors = graph.blocks[block].predecessors.clone();
    let is_loop = graph.blocks[block].is_loop;
    let earlier: Vec<_> = predecessors.iter().filter_map(|block| after.get(block)).collect();
    let mut contents = earlier.first().map_or_else(Contents::default, |&first| first.clone());
    contents.retain(|object, _| earlier.iter().all(|other| other.contains_key(object)));
    for (&object, fields) in &mut contents {
        for (index, field) in
            fields.iter_mut().enumerate().filter(|&(index, _)| assigned.contains(&(object, index)))
        {
            let values: Vec<_> = earlier.iter().map(|other| other[&object][index]).collect();
            if is_loop || values.iter().any(|value| value != field) {
                *field = graph.add_phi(block, graph[*field].ty, &values);
                loop_phis.extend(is_loop.then(|| (predecessors[1], object, index, *field)));
            }
        }
    }
    contents
}

/// The objects among `virtuals` that a checkpoint refers to.
fn mentioned(graph: &Graph, checkpoint: NodeId, virtuals: &FxHashSet<NodeId>) -> Vec<NodeId> {
    let mut found = Vec::new();
    let mut pending = graph[checkpoint].inputs.to_vec();
    while let Some(node) = pending.pop() {
        if graph[node].op.floats() {
            pending.extend(graph.used_inputs(node));
        } else if virtuals.contains(&node) && !found.contains(&node) {
            found.push(node);
        }
    }
    found
}
