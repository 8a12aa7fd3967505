//! Which nodes that hold pointers are live at each safepoint and on entry to each block.

use crate::ir::{BlockId, End, Graph, NodeId, Op};
use rustc_hash::{FxHashMap, FxHashSet};

pub type Set = FxHashSet<NodeId>;

/// Roots times safepoints grows with the square of a function's size, and the register allocator's memory
/// faster still. A heap check saves and loads each root anew, where a call only lists it.
const MOST_WORK: usize = 400_000;
const HEAP_CHECK_WORK: usize = 20;

pub struct Liveness {
    /// Without the block's own phis.
    pub on_entry: FxHashMap<BlockId, Set>,
    /// Sorted, so that the code does not depend on hashing.
    pub across: FxHashMap<NodeId, Vec<NodeId>>,
}

/// Adds the pinned nodes with pointers that a use of `node` needs. A checkpoint's are used by its guards.
pub fn add_uses(graph: &Graph, node: NodeId, set: &mut Set) {
    if graph[node].op.floats() || matches!(graph[node].op, Op::Checkpoint(_)) {
        graph.used_inputs(node).iter().for_each(|&input| add_uses(graph, input, set));
    } else if graph[node].ty.is_root() {
        set.insert(node);
    }
}

impl Liveness {
    /// Gives nothing if too many pointers are live at too many safepoints.
    pub fn of(graph: &Graph) -> Option<Liveness> {
        let mut liveness = Liveness { on_entry: FxHashMap::default(), across: FxHashMap::default() };
        liveness.sweep(graph)?;
        let mut has_loop = false;
        // What is live on entry to a loop is live all through it.
        for position in 0..graph.order.len() {
            if let [header, rest @ ..] = graph.loop_at(position) {
                let live = liveness.on_entry[header].clone();
                rest.iter().for_each(|block| liveness.on_entry.entry(*block).or_default().extend(&live));
                has_loop = true;
            }
        }
        if has_loop {
            liveness.sweep(graph)?;
        }
        Some(liveness)
    }

    fn sweep(&mut self, graph: &Graph) -> Option<()> {
        let mut work_left = MOST_WORK;
        for &id in graph.order.iter().rev() {
            let block = &graph.blocks[id];
            let mut live = Set::default();
            let mut end = block.end;
            end.successors()
                .for_each(|successor| live.extend(self.on_entry.get(&successor).into_iter().flatten()));
            end.input().into_iter().for_each(|&mut input| add_uses(graph, input, &mut live));
            if let End::Jump(target) = end {
                let edge = graph.blocks[target]
                    .predecessors
                    .iter()
                    .position(|&block| block == id)
                    .expect("edges go both ways");
                graph.blocks[target]
                    .phis
                    .iter()
                    .for_each(|&phi| add_uses(graph, graph[phi].inputs[edge], &mut live));
            }
            let mut last_checkpoint = None;
            let mut is_before_argument = false;
            for &node in block.body.iter().rev().filter(|&&node| !matches!(graph[node].op, Op::Checkpoint(_)))
            {
                live.remove(&node);
                if matches!(graph[node].op, Op::Call(call) if graph.calls[call as usize].is_handled) {
                    graph[node]
                        .inputs
                        .last()
                        .into_iter()
                        .for_each(|&handler| add_uses(graph, handler, &mut live));
                }
                is_before_argument |= matches!(graph[node].op, Op::Parameter(_) | Op::Register(_));
                if matches!(graph[node].op, Op::Call(_) | Op::HeapCheck) {
                    assert!(!is_before_argument, "a collection would miss an argument");
                    let weight = if graph[node].op == Op::HeapCheck { HEAP_CHECK_WORK } else { 1 };
                    work_left = work_left.checked_sub(weight * live.len())?;
                    let mut across = Vec::from_iter(live.iter().copied());
                    across.sort_unstable();
                    self.across.insert(node, across);
                }
                for &input in &graph[node].inputs {
                    let repeated = matches!(graph[input].op, Op::Checkpoint(_))
                        && last_checkpoint.replace(input) == Some(input);
                    if !repeated {
                        add_uses(graph, input, &mut live);
                    }
                }
            }
            live.retain(|node| !block.phis.contains(node));
            self.on_entry.insert(id, live);
        }
        Some(())
    }
}
