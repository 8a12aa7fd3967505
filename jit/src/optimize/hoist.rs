//! Moves out of a loop the guards, loads and computations that it does not change.
//!
//! Whatever relies on a guard has it among its inputs, so it leaves the loop only after that guard has.

use super::bounds::Induction;
use super::loops::{Loop, effects};
use crate::ir::{BlockId, Dominators, Graph, Op};

pub fn run(graph: &mut Graph) {
    let dominators = Dominators::of(graph);
    for position in (0..graph.order.len()).rev() {
        let blocks = graph.loop_at(position).to_vec();
        let (Some(&header), Some(&last)) = (blocks.first(), blocks.last()) else { continue };
        let nodes =
            blocks.iter().flat_map(|&block| graph.blocks[block].phis.iter().chain(&graph.blocks[block].body));
        let mut it = Loop {
            header,
            before: graph.blocks[header].predecessors[0],
            checkpoint: graph.blocks[header].hoist_to,
            inside: nodes.copied().collect(),
            effects: effects(graph, &blocks),
        };
        for &block in &blocks {
            it.hoist_from(graph, block, dominators.dominates(block, last));
        }
        if let Some(induction) = Induction::of(graph, &it, &blocks, &dominators) {
            induction.remove_checks(graph, &it, &blocks, &dominators);
        }
    }
}

impl Loop {
    /// Only what runs on every turn is worth a register for the whole loop, or a guess.
    fn hoist_from(&mut self, graph: &mut Graph, block: BlockId, every_turn: bool) {
        let mut body = std::mem::take(&mut graph.blocks[block].body);
        body.retain(|&node| {
            let can_fail = matches!(graph[node].op, Op::Guard(_) | Op::Recast { .. });
            let operands = &graph[node].inputs[..graph[node].inputs.len() - usize::from(can_fail)];
            let movable = every_turn
                && self.is_movable(graph[node].op)
                && operands.iter().all(|&input| self.is_invariant(graph, input));
            if !movable {
                return true;
            }
            if let (true, Some(last), Some(checkpoint)) =
                (can_fail, graph.nodes[node].inputs.last_mut(), self.checkpoint)
            {
                *last = checkpoint;
            }
            graph.blocks[self.before].body.push(node);
            self.inside.remove(&node);
            false
        });
        graph.blocks[block].body = body;
    }

    fn is_movable(&self, op: Op) -> bool {
        let is_check = matches!(op, Op::Guard(_) | Op::Recast { refines: false, .. });
        let is_load = matches!(op, Op::LoadField(_) | Op::LoadItem(_) | Op::Current);
        op.is_pure()
            || is_check && self.checkpoint.is_some()
            || is_load && !self.effects.iter().any(|effect| effect.clobbers(op))
    }
}
