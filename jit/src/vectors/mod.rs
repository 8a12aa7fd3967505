//! Finds the counting loops over ints and floats whose turns can be done several at a time.
//!
//! The graph keeps such a loop as it is. Lowering puts a *vector loop* before it, which does as many whole chunks
//! of turns as can neither fail nor end the loop. The loop itself then goes on from there, and so it alone meets
//! a bounds error, the end of the fuel or an interrupt, at the same turn as it would have.

mod reductions;
mod strides;

pub use reductions::Reduction;
pub use strides::Stride;

use crate::ir::{BlockId, Dominators, End, Graph, NodeId, Op, Type};
use kafkavm_bytecode::{FloatOperation, IntOperation, Relation, UnaryOperation};
use kafkavm_runtime::Slot;
use rustc_hash::{FxHashMap, FxHashSet};

/// A larger loop would take longer to compile again than vectors are likely to save.
const MOST_NODES: usize = 96;
const MOST_ACCESSES: usize = 16;
/// A vector that reads what one this near has just stored, in items, waits for the store to reach the cache.
pub const NEAREST_DEPENDENCE: i64 = 16;

pub struct VectorLoop {
    pub header: BlockId,
    /// Those that lead on to another turn, in order.
    pub blocks: Vec<BlockId>,
    /// Those of them that every turn runs.
    pub unconditional: FxHashSet<BlockId>,
    /// For each block where just the two sides of one branch meet, its condition, and which way in is its true side.
    pub diamonds: FxHashMap<BlockId, (NodeId, usize)>,
    /// The phis and bodies of those blocks.
    pub nodes: FxHashSet<NodeId>,
    /// The phis that go up by one on each turn.
    pub counters: Vec<NodeId>,
    /// The other phis.
    pub reductions: Vec<Reduction>,
    /// The loop goes on while each of these is less than its limit.
    pub conditions: Vec<(Stride, NodeId)>,
    /// Each of these must be at least zero, and less than its bound.
    pub ranges: Vec<(Stride, Bound)>,
    /// In order.
    pub accesses: Vec<Access>,
    /// The pairs of accesses that may be too near each other, which only their addresses can tell.
    pub hazards: Vec<[usize; 2]>,
    pub polls: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Bound {
    LengthOf(NodeId),
    Value(NodeId),
}

pub struct Access {
    pub node: NodeId,
    pub array: NodeId,
    /// Only a load's may stay the same on each turn.
    pub index: Stride,
    pub is_store: bool,
}

/// By their headers.
pub fn find(graph: &Graph) -> FxHashMap<BlockId, VectorLoop> {
    let mut dominators = None;
    let loops = (0..graph.order.len()).map(|position| graph.loop_at(position));
    let found = loops.filter_map(|blocks| {
        let mut it = VectorLoop::around(graph, blocks)?;
        let dominators = dominators.get_or_insert_with(|| Dominators::of(graph));
        let last = *blocks.last()?;
        it.unconditional =
            it.blocks.iter().copied().filter(|&block| dominators.dominates(block, last)).collect();
        it.examine(graph)?;
        it.diamonds = it
            .blocks
            .iter()
            .filter_map(|&block| Some((block, it.diamond(graph, dominators, block)?)))
            .collect();
        Some((it.header, it))
    });
    found.collect()
}

impl VectorLoop {
    /// Gives nothing for a loop that is large, has another inside, or does what vectors cannot.
    fn around(graph: &Graph, blocks: &[BlockId]) -> Option<VectorLoop> {
        let (&header, &last) = blocks.first().zip(blocks.last())?;
        let mut repeating = FxHashSet::from_iter([last]);
        let mut nodes = FxHashSet::default();
        for &id in blocks.iter().rev() {
            let block = &graph.blocks[id];
            if !repeating.contains(&id) {
                continue;
            }
            nodes.extend(block.phis.iter().chain(&block.body));
            let is_plain = block.body.iter().all(|&node| has_vector_form(graph, node));
            if !is_plain || block.cold || block.is_loop && id != header || nodes.len() > MOST_NODES {
                return None;
            }
            repeating.extend(block.predecessors.iter().filter(|_| id != header));
        }
        Some(VectorLoop {
            header,
            blocks: blocks.iter().copied().filter(|block| repeating.contains(block)).collect(),
            unconditional: FxHashSet::default(),
            diamonds: FxHashMap::default(),
            nodes,
            counters: Vec::new(),
            reductions: Vec::new(),
            conditions: Vec::new(),
            ranges: Vec::new(),
            accesses: Vec::new(),
            hazards: Vec::new(),
            polls: false,
        })
    }

    fn diamond(&self, graph: &Graph, dominators: &Dominators, merge: BlockId) -> Option<(NodeId, usize)> {
        let &[first, second] = &graph.blocks[merge].predecessors[..] else { return None };
        self.blocks.iter().find_map(|&block| {
            let End::Branch { condition, yes, no } = graph.blocks[block].end else { return None };
            let leads_to = |[one, other]: [BlockId; 2]| {
                dominators.dominates(yes, one) && dominators.dominates(no, other)
            };
            Some((condition, [[first, second], [second, first]].into_iter().position(leads_to)?))
        })
    }

    fn examine(&mut self, graph: &Graph) -> Option<()> {
        let (counters, others): (Vec<_>, Vec<_>) =
            graph.blocks[self.header].phis.iter().partition(|&&phi| strides::counts_up(graph, phi));
        self.counters = counters;
        self.reductions =
            others.into_iter().map(|phi| Reduction::of(graph, self, phi)).collect::<Option<_>>()?;
        for id in self.blocks.clone() {
            let block = &graph.blocks[id];
            block.phis.iter().all(|&phi| matches!(graph[phi].ty, Type::Word | Type::Float)).then_some(())?;
            block.body.iter().try_for_each(|&node| self.examine_node(graph, node, id))?;
            if let End::Branch { condition, yes, no } = block.end {
                self.examine_branch(graph, id, condition, [yes, no].map(|it| self.blocks.contains(&it)))?;
            }
        }
        let walks = self.accesses.iter().any(|access| access.index.moves);
        let has_result = !self.reductions.is_empty() || self.accesses.iter().any(|access| access.is_store);
        (walks && has_result && !self.conditions.is_empty() && self.accesses.len() <= MOST_ACCESSES)
            .then_some(())?;
        self.find_hazards()
    }

    fn examine_node(&mut self, graph: &Graph, node: NodeId, block: BlockId) -> Option<()> {
        let inputs = &graph[node].inputs;
        let is_unconditional = self.unconditional.contains(&block);
        match graph[node].op {
            Op::Poll => (is_unconditional && !std::mem::replace(&mut self.polls, true)).then_some(()),
            Op::Guard(_) => {
                let (Op::Below, &[index, length]) = (graph[inputs[0]].op, &graph[inputs[0]].inputs[..])
                else {
                    return None;
                };
                let bound = match graph[length].op {
                    _ if !self.is_uniform(graph, length) => return None,
                    Op::Length => Bound::LengthOf(graph[length].inputs[0]),
                    _ => Bound::Value(length),
                };
                self.require_in_range(Stride::of(graph, self, index)?, bound);
                Some(())
            }
            Op::LoadItem(_) | Op::StoreItem(_) => {
                let is_store = graph[node].ty == Type::Void;
                let (array, index) = (inputs[0], Stride::of(graph, self, inputs[1])?);
                (graph[array].ty == Type::Pointer && (index.moves || !is_store)).then_some(())?;
                self.require_in_range(index.clone(), Bound::LengthOf(array));
                self.accesses.push(Access { node, array, index, is_store });
                Some(())
            }
            Op::Int(IntOperation::ShiftLeft | IntOperation::ShiftRight) => {
                self.is_uniform(graph, inputs[1]).then_some(())
            }
            _ => Some(()),
        }
    }

    fn require_in_range(&mut self, index: Stride, bound: Bound) {
        if !self.ranges.iter().any(|(known, limit)| *limit == bound && known.distance_to(&index) == Some(0)) {
            self.ranges.push((index, bound));
        }
    }

    fn examine_branch(
        &mut self,
        graph: &Graph,
        block: BlockId,
        condition: NodeId,
        stays: [bool; 2],
    ) -> Option<()> {
        if stays == [true, true] {
            // Both sides will run. A test that is the same on each turn may be what shows an array to be one.
            return self.varies(graph, condition).then_some(());
        }
        let (Op::Compare(relation), &[left, right]) = (graph[condition].op, &graph[condition].inputs[..])
        else {
            return None;
        };
        // Taking `<=` for `<` only leaves one more turn to the loop itself.
        let (low, high) = match (relation, stays[0]) {
            (Relation::Less | Relation::LessOrEqual, true)
            | (Relation::Greater | Relation::GreaterOrEqual, false) => (left, right),
            (Relation::Greater | Relation::GreaterOrEqual, true)
            | (Relation::Less | Relation::LessOrEqual, false) => (right, left),
            (Relation::Equal, _) => return None,
        };
        let stride = Stride::of(graph, self, low).filter(|stride| stride.moves)?;
        (self.unconditional.contains(&block) && self.is_uniform(graph, high)).then_some(())?;
        self.conditions.push((stride, high));
        Some(())
    }

    /// Gives nothing if two accesses are sure to be too near.
    fn find_hazards(&mut self) -> Option<()> {
        for (later, second) in self.accesses.iter().enumerate() {
            for (earlier, first) in self.accesses[..later].iter().enumerate() {
                let distance = first.index.distance_to(&second.index).filter(|_| first.array == second.array);
                match distance {
                    _ if !first.is_store && !second.is_store => {}
                    None => self.hazards.push([earlier, later]),
                    Some(1..NEAREST_DEPENDENCE) => return None,
                    Some(distance) if first.is_store && (1 - NEAREST_DEPENDENCE..0).contains(&distance) => {
                        return None;
                    }
                    Some(_) => {}
                }
            }
        }
        Some(())
    }

    /// Whether it is an int that is the same on each turn, and can be worked out before the first.
    pub fn is_uniform(&self, graph: &Graph, node: NodeId) -> bool {
        let mut pending = vec![node];
        let mut seen = FxHashSet::default();
        while let Some(node) = pending.pop() {
            match graph[node].op {
                _ if graph[node].ty != Type::Word => return false,
                _ if !self.nodes.contains(&node) || !seen.insert(node) => {}
                Op::Length => {}
                Op::Int(_) => pending.extend(&graph[node].inputs),
                _ => return false,
            }
        }
        true
    }

    fn varies(&self, graph: &Graph, node: NodeId) -> bool {
        let mut pending = vec![node];
        let mut seen = FxHashSet::default();
        while let Some(node) = pending.pop() {
            if graph[node].op == Op::Phi && self.nodes.contains(&node) {
                return true;
            } else if self.nodes.contains(&node) && seen.insert(node) {
                pending.extend(&graph[node].inputs);
            }
        }
        false
    }
}

/// No such node gives a pointer, so every array comes from before the loop.
fn has_vector_form(graph: &Graph, node: NodeId) -> bool {
    use UnaryOperation::{AbsFloat, AbsInt, IntToFloat, NegateFloat, NegateInt, Sqrt};
    match graph[node].op {
        Op::Int(operation) if operation.divides() => graph
            .bits(graph[node].inputs[1])
            .is_some_and(|divisor| divisor.is_power_of_two() && divisor as i64 > 1),
        Op::Float(operation) => !matches!(operation, FloatOperation::MinNumber | FloatOperation::MaxNumber),
        Op::Unary(operation) => {
            matches!(operation, NegateInt | AbsInt | IntToFloat | NegateFloat | AbsFloat | Sqrt)
        }
        Op::LoadItem(slot) | Op::StoreItem(slot) => matches!(slot, Slot::Int | Slot::Float),
        Op::Int(_) | Op::Compare(_) | Op::Below | Op::Length => true,
        Op::Guard(true) | Op::Poll | Op::Checkpoint(_) => true,
        _ => false,
    }
}
