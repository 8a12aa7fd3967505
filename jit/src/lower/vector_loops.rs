//! The vector loop that goes before a [`VectorLoop`]: what it checks first, and how it hands over.

use super::Lowering;
use super::lanes::{LANES, Turns};
use crate::ir::{NodeId, Op};
use crate::vectors::{Access, Bound, NEAREST_DEPENDENCE, Stride, VectorLoop};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64, I64X2};
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, MemFlagsData, Value};
use kafkavm_bytecode::IntOperation;
use kafkavm_runtime::native::Context;
use kafkavm_runtime::value::offset;
use rustc_hash::FxHashMap;
use std::mem::offset_of;

const FUEL: usize = offset_of!(Context, runtime.budget.fuel);
/// Up to this many nodes, a chunk has four copies of the body, and past it two.
const MOST_NODES_IN_FOUR_COPIES: usize = 32;
const ITEM_SHIFT: i64 = 3;

/// What is known before the first turn.
pub(super) struct Start<'a> {
    pub it: &'a VectorLoop,
    /// The counters' first values, and the uniform nodes that have been worked out.
    pub scalars: FxHashMap<NodeId, Value>,
    /// Where the loop itself starts, with the values of its phis.
    done: ir::Block,
    entering: Vec<BlockArg>,
}

impl Lowering<'_, '_> {
    /// Gives the values with which the loop itself starts, from those that it would have.
    pub(super) fn vector_loop(&mut self, it: &VectorLoop, entering: Vec<Value>) -> Vec<Value> {
        let phis = &self.graph.blocks[it.header].phis;
        self.refresh_arrays(it);
        let done = self.out.create_block();
        let results = phis.iter().map(|_| self.out.append_block_param(done, I64)).collect();
        let scalars = phis.iter().copied().zip(entering.iter().copied()).collect();
        let mut start =
            Start { it, scalars, done, entering: entering.into_iter().map(BlockArg::from).collect() };

        let copies = if it.nodes.len() <= MOST_NODES_IN_FOUR_COPIES { 4 } else { 2 };
        let turns = self.safe_turns(&mut start, copies * LANES);
        let addresses: Vec<_> =
            it.accesses.iter().map(|access| self.first_address(&mut start, access)).collect();
        self.check_hazards(&start, &addresses, turns);
        let (turns, partial) = self.chunks(&mut start, &addresses, turns, copies);
        if it.polls && self.environment.options.fuel {
            let fuel = self.load_context(FUEL);
            let left = self.out.ins().isub(fuel, turns);
            self.store_context(left, FUEL);
        }
        let next: Vec<BlockArg> = phis
            .iter()
            .map(|phi| match it.reductions.iter().position(|reduction| reduction.phi == *phi) {
                Some(index) => {
                    self.gather(it.reductions[index].operation, start.scalars[phi], &partial[index])
                }
                None => self.out.ins().iadd(start.scalars[phi], turns),
            })
            .map(BlockArg::from)
            .collect();
        self.out.ins().jump(done, &next);
        self.continue_in(done);
        results
    }

    /// Loads the pointers that a collection may have moved before any branch, so that both ways on have them.
    fn refresh_arrays(&mut self, it: &VectorLoop) {
        let graph = self.graph;
        let nodes = it.blocks.iter().flat_map(|&block| &graph.blocks[block].body);
        for &node in
            nodes.filter(|&&node| matches!(graph[node].op, Op::Length | Op::LoadItem(_) | Op::StoreItem(_)))
        {
            self.value(graph[node].inputs[0]);
        }
    }

    /// Leaves all the turns to the loop itself, unless `condition` holds.
    fn go_on_if(&mut self, start: &Start, condition: Value) {
        let next = self.out.create_block();
        self.out.ins().brif(condition, next, &[], start.done, &start.entering);
        self.continue_in(next);
    }

    /// How many turns are sure to go on to another: a multiple of `chunk`, and not zero.
    fn safe_turns(&mut self, start: &mut Start, chunk: i64) -> Value {
        let it = start.it;
        let mut turns = None;
        for (stride, limit) in &it.conditions {
            let (first, limit) = (self.first_of(start, stride), self.uniform(start, *limit));
            let room = self.out.ins().isub(limit, first);
            // Most short loops stop here.
            let is_long = self.out.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, room, chunk);
            self.go_on_if(start, is_long);
            let is_below = self.out.ins().icmp(IntCC::SignedLessThan, first, limit);
            self.go_on_if(start, is_below);
            turns = Some(turns.map_or(room, |turns| self.out.ins().smin(turns, room)));
        }
        let mut turns = turns.expect("the loop has a condition");
        for (stride, bound) in &it.ranges {
            let first = self.first_of(start, stride);
            let bound = match *bound {
                Bound::LengthOf(array) => self.load_from(array, offset::LENGTH),
                Bound::Value(node) => self.uniform(start, node),
            };
            let is_within = self.out.ins().icmp(IntCC::UnsignedLessThan, first, bound);
            self.go_on_if(start, is_within);
            if stride.moves {
                let room = self.out.ins().isub(bound, first);
                turns = self.out.ins().umin(turns, room);
            }
        }
        if it.polls && self.environment.options.fuel {
            let fuel = self.load_context(FUEL);
            turns = self.out.ins().smin(turns, fuel);
        }
        let is_long = self.out.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, turns, chunk);
        self.go_on_if(start, is_long);
        self.out.ins().band_imm_s(turns, -chunk)
    }

    /// A node that is the same on each turn, or a counter's first value.
    pub(super) fn uniform(&mut self, start: &mut Start, node: NodeId) -> Value {
        if let Some(&known) = start.scalars.get(&node) {
            return known;
        } else if !start.it.nodes.contains(&node) {
            return self.value(node);
        }
        let inputs = &self.graph[node].inputs;
        let value = match self.graph[node].op {
            Op::Int(operation) => {
                let (left, right) = (self.uniform(start, inputs[0]), self.uniform(start, inputs[1]));
                self.on_ints(operation, left, right, self.graph.bits(inputs[1]))
            }
            Op::Length => self.load_from(inputs[0], offset::LENGTH),
            op => unreachable!("{op:?} is not uniform"),
        };
        *start.scalars.entry(node).or_insert(value)
    }

    fn first_of(&mut self, start: &mut Start, stride: &Stride) -> Value {
        let mut sum = self.constant(stride.constant as u64);
        for &(term, is_negative) in &stride.terms {
            let term = self.uniform(start, term);
            sum = if is_negative { self.out.ins().isub(sum, term) } else { self.out.ins().iadd(term, sum) };
        }
        sum
    }

    /// The first item is [`offset::ITEMS`] further on.
    fn first_address(&mut self, start: &mut Start, access: &Access) -> Value {
        let index = self.first_of(start, &access.index);
        let distance = self.out.ins().ishl_imm_u(index, ITEM_SHIFT);
        let array = self.value(access.array);
        self.out.ins().iadd(array, distance)
    }

    /// The items of different arrays never overlap, so addresses alone can tell.
    fn check_hazards(&mut self, start: &Start, addresses: &[Value], turns: Value) {
        let near = NEAREST_DEPENDENCE << ITEM_SHIFT;
        for &[earlier, later] in &start.it.hazards {
            let (first, second) = (&start.it.accesses[earlier], &start.it.accesses[later]);
            let ahead = self.out.ins().isub(addresses[later], addresses[earlier]);
            let is_safe = if first.index.moves && second.index.moves {
                let behind = if first.is_store { near - 1 } else { 0 };
                let shifted = self.out.ins().iadd_imm_s(ahead, behind);
                let is_far =
                    self.out.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, shifted, behind + near);
                let is_same = self.out.ins().icmp_imm_u(IntCC::Equal, ahead, 0);
                self.out.ins().bor(is_far, is_same)
            } else {
                // No store may reach the item that is loaded only once.
                let from_store = if first.is_store { ahead } else { self.out.ins().ineg(ahead) };
                let stored = self.out.ins().ishl_imm_u(turns, ITEM_SHIFT);
                self.out.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, from_store, stored)
            };
            self.go_on_if(start, is_safe);
        }
    }

    /// Gives the turns that were done, and the vectors that each reduction has gathered in.
    fn chunks(
        &mut self,
        start: &mut Start,
        addresses: &[Value],
        turns: Value,
        copies: i64,
    ) -> (Value, Vec<Vec<Value>>) {
        let it = start.it;
        let mut body = Turns::prepare(self, start, addresses);
        // Each copy of the body has vectors of its own, so that it need not wait for the last.
        let sets = if it.reductions.len() == 1 { copies as usize } else { 2 };
        let mut first = vec![self.constant(0)];
        for reduction in &it.reductions {
            let neutral = match reduction.operation {
                IntOperation::Add | IntOperation::Xor => self.constant(0),
                _ => start.scalars[&reduction.phi],
            };
            first.extend(std::iter::repeat_n(self.out.ins().splat(I64X2, neutral), sets));
        }
        first.extend(&body.counters);
        let arguments = |values: &[Value]| values.iter().copied().map(BlockArg::from).collect::<Vec<_>>();

        let [chunk, finished] = [(); 2].map(|()| self.out.create_block());
        let mut state: Vec<_> = first
            .iter()
            .map(|&it| self.out.append_block_param(chunk, self.out.func.dfg.value_type(it)))
            .collect();
        self.out.ins().jump(chunk, &arguments(&first));
        self.out.switch_to_block(chunk);
        let counters = 1 + sets * it.reductions.len();
        body.counters = state[counters..].to_vec();
        let distance = self.out.ins().ishl_imm_u(state[0], ITEM_SHIFT);
        for copy in 0..copies {
            let places = (0..it.reductions.len()).map(|index| 1 + index * sets + copy as usize % sets);
            let gathered: Vec<_> = places.clone().map(|place| state[place]).collect();
            let next = body.emit(self, distance, (copy * LANES) << ITEM_SHIFT, &gathered);
            places.zip(next).for_each(|(place, value)| state[place] = value);
        }
        state[counters..].copy_from_slice(&body.counters);
        state[0] = self.out.ins().iadd_imm_u(state[0], copies * LANES);
        if let Some(flag) = self.environment.options.interrupted.as_ref().filter(|_| it.polls) {
            let flag = self.constant(flag.as_ptr() as u64);
            let interrupted = self.out.ins().atomic_load(I8, MemFlagsData::trusted(), flag);
            let next = self.out.create_block();
            self.out.ins().brif(interrupted, finished, &[], next, &[]);
            self.continue_in(next);
        }
        let has_more = self.out.ins().icmp(IntCC::SignedLessThan, state[0], turns);
        self.out.ins().brif(has_more, chunk, &arguments(&state), finished, &[]);
        self.out.seal_block(chunk);
        self.continue_in(finished);
        (state[0], state[1..counters].chunks(sets).map(Vec::from).collect())
    }

    fn gather(&mut self, operation: IntOperation, first: Value, vectors: &[Value]) -> Value {
        let all = vectors.iter().copied().reduce(|left, right| self.on_int_lanes(operation, left, right));
        (0..LANES as u8).fold(first, |so_far, lane| {
            let part = self.out.ins().extractlane(all.expect("there is a vector"), lane);
            self.on_ints(operation, so_far, part, None)
        })
    }
}
