//! Which blocks lie on every path to which.

use super::{BlockId, Graph};
use kafkavm_bytecode::Table;

/// It stays true, though not complete, when edges are removed.
pub struct Dominators {
    /// Each block's subtree of the dominator tree, as a range of preorder numbers.
    subtrees: Table<BlockId, (u32, u32)>,
}

impl Dominators {
    pub fn of(graph: &Graph) -> Dominators {
        let mut positions: Table<BlockId, usize> = graph.blocks.ids().map(|_| usize::MAX).collect();
        let mut parents = vec![0; graph.order.len()];
        for (position, &block) in graph.order.iter().enumerate() {
            // A back edge comes from a block that has no position yet, and changes nothing.
            let earlier = graph.blocks[block]
                .predecessors
                .iter()
                .map(|&block| positions[block])
                .filter(|&at| at < position);
            let common = |mut left: usize, mut right: usize| {
                while left != right {
                    if left > right { left = parents[left] } else { right = parents[right] }
                }
                left
            };
            parents[position] = earlier.reduce(common).unwrap_or(0);
            positions[block] = position;
        }
        let mut sizes = vec![1; parents.len()];
        (1..parents.len()).rev().for_each(|position| sizes[parents[position]] += sizes[position]);
        let mut subtrees: Table<BlockId, (u32, u32)> = graph.blocks.ids().map(|_| (0, 0)).collect();
        let mut next_child = vec![0; parents.len()];
        for (position, &block) in graph.order.iter().enumerate() {
            let start = next_child[parents[position]];
            next_child[parents[position]] += sizes[position];
            next_child[position] = start + 1;
            subtrees[block] = (start, start + sizes[position]);
        }
        Dominators { subtrees }
    }

    /// A block dominates itself.
    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        (self.subtrees[above].0..self.subtrees[above].1).contains(&self.subtrees[below].0)
    }
}
