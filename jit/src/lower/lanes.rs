//! The body of a [`VectorLoop`], for as many turns as a vector has lanes.
//!
//! Both sides of a branch run. Each block has a *mask* of the lanes that would have come there, by which
//! its stores and the phis after it choose.

use super::Lowering;
use super::vector_loops::Start;
use crate::ir::{BlockId, End, NodeId, Op, Type};
use crate::vectors::VectorLoop;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, F64X2, I64, I64X2};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Value};
use kafkavm_bytecode::{FloatOperation, IntOperation, UnaryOperation};
use kafkavm_runtime::value::offset;
use rustc_hash::{FxHashMap, FxHashSet};

pub const LANES: i64 = 2;

/// A truth is all ones or all zeros in each lane, until it is used as a number.
#[derive(Clone, Copy)]
enum Lanes {
    Numbers(Value),
    Truths(Value),
}

pub(super) struct Turns<'a> {
    it: &'a VectorLoop,
    /// Those whose lanes something uses. An index is none of them.
    needed: FxHashSet<NodeId>,
    /// What is the same on each turn, in every lane.
    uniform: FxHashMap<NodeId, Lanes>,
    /// The counts of shifts, which are no vectors.
    counts: FxHashMap<NodeId, Value>,
    /// For each access that moves, an address and a distance from it. Neighbours share the address.
    places: FxHashMap<NodeId, (Value, i64)>,
    /// The counters that are needed, and their lanes at the next turns.
    counted: Vec<NodeId>,
    pub counters: Vec<Value>,
    step: Value,
    values: FxHashMap<NodeId, Lanes>,
    /// Of the blocks that some turns pass by.
    masks: FxHashMap<BlockId, Value>,
}

fn vector_type(ty: Type) -> ir::Type {
    if ty == Type::Float { F64X2 } else { I64X2 }
}

/// Items are only aligned to their own size.
fn unaligned() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

impl<'a> Turns<'a> {
    /// Works out, before the loop, all that does not change in it.
    pub fn prepare(lowering: &mut Lowering, start: &mut Start<'a>, addresses: &[Value]) -> Turns<'a> {
        let (graph, it) = (lowering.graph, start.it);
        let step = lowering.constant(LANES as u64);
        let step = lowering.out.ins().splat(I64X2, step);
        let (needed, uniform, counts, places, counted, counters, values, masks) = Default::default();
        let mut turns = Turns { it, needed, uniform, counts, places, counted, counters, step, values, masks };
        let mut pending: Vec<NodeId> = it.reductions.iter().map(|it| graph[it.phi].inputs[1]).collect();
        for (access, &address) in it.accesses.iter().zip(addresses) {
            let near = it.accesses.iter().zip(addresses).find_map(|(other, &address)| {
                let distance =
                    other.index.distance_to(&access.index).filter(|_| other.array == access.array)?;
                i16::try_from(distance).ok().map(|items| (address, 8 * i64::from(items)))
            });
            turns.places.insert(access.node, near.unwrap_or((address, 0)));
            pending.extend(access.is_store.then_some(access.node));
        }
        pending.extend(it.blocks.iter().filter_map(|&block| turns.fork(lowering, block)));
        while let Some(node) = pending.pop() {
            if turns.needed.insert(node) {
                pending.extend(turns.prepare_node(lowering, start, node));
            }
        }
        turns
    }

    /// Gives the inputs whose lanes it needs.
    fn prepare_node<'g>(
        &mut self,
        lowering: &mut Lowering<'g, '_>,
        start: &mut Start,
        node: NodeId,
    ) -> &'g [NodeId] {
        let (graph, it) = (lowering.graph, self.it);
        let inputs = &graph[node].inputs[..];
        let stays = |access: &crate::vectors::Access| access.node == node && !access.index.moves;
        let scalar = match graph[node].op {
            _ if !it.nodes.contains(&node) || it.is_uniform(graph, node) => lowering.uniform(start, node),
            Op::LoadItem(_) if it.accesses.iter().any(stays) => {
                let (address, distance) = self.places[&node];
                let ty = if graph[node].ty == Type::Float { F64 } else { I64 };
                lowering.out.ins().load(
                    ty,
                    MemFlagsData::trusted(),
                    address,
                    distance as i32 + offset::ITEMS as i32,
                )
            }
            Op::Phi if it.counters.contains(&node) => {
                let first = start.scalars[&node];
                let second = lowering.out.ins().iadd_imm_u(first, 1);
                let lanes = lowering.out.ins().splat(I64X2, first);
                self.counted.push(node);
                self.counters.push(lowering.out.ins().insertlane(lanes, second, 1));
                return &[];
            }
            Op::Phi if graph.blocks[it.header].phis.contains(&node) => return &[],
            Op::LoadItem(_) => return &[],
            Op::StoreItem(_) => return &inputs[2..],
            Op::Int(IntOperation::ShiftLeft | IntOperation::ShiftRight) => {
                if graph.bits(inputs[1]).is_none() {
                    self.counts.insert(inputs[1], lowering.uniform(start, inputs[1]));
                }
                return &inputs[..1];
            }
            Op::Int(operation) if operation.divides() => return &inputs[..1],
            _ => return inputs,
        };
        let lanes = lowering.out.ins().splat(vector_type(graph[node].ty), scalar);
        self.uniform.insert(node, Lanes::Numbers(lanes));
        &[]
    }

    /// The condition with which a block ends, if both ways stay in the loop.
    fn fork(&self, lowering: &Lowering, block: BlockId) -> Option<NodeId> {
        let End::Branch { condition, yes, no } = lowering.graph.blocks[block].end else { return None };
        (self.it.blocks.contains(&yes) && self.it.blocks.contains(&no)).then_some(condition)
    }

    /// Does the turns whose items are `distance + further` bytes on. It takes and gives what the reductions have.
    pub fn emit(
        &mut self,
        lowering: &mut Lowering,
        distance: Value,
        further: i64,
        gathered: &[Value],
    ) -> Vec<Value> {
        let (graph, it) = (lowering.graph, self.it);
        self.values.clone_from(&self.uniform);
        self.masks.clear();
        let variables = it.reductions.iter().map(|it| it.phi).zip(gathered);
        let counters = self.counted.iter().copied().zip(&self.counters);
        self.values.extend(variables.chain(counters).map(|(phi, &lanes)| (phi, Lanes::Numbers(lanes))));
        for &block in &it.blocks {
            if !it.unconditional.contains(&block) {
                let mask = self.mask_of(lowering, block);
                self.masks.insert(block, mask);
            }
            for &node in graph.blocks[block].phis.iter().chain(&graph.blocks[block].body) {
                if self.needed.contains(&node) && !self.values.contains_key(&node) {
                    let lanes = match graph[node].op {
                        Op::Phi => self.merge(lowering, block, node),
                        Op::LoadItem(_) | Op::StoreItem(_) => {
                            self.access(lowering, block, node, distance, further)
                        }
                        _ => self.compute(lowering, node),
                    };
                    self.values.insert(node, lanes);
                }
            }
        }
        self.counters.iter_mut().for_each(|lanes| *lanes = lowering.out.ins().iadd(*lanes, self.step));
        it.reductions.iter().map(|it| self.numbers(lowering, graph[it.phi].inputs[1])).collect()
    }

    fn numbers(&self, lowering: &mut Lowering, node: NodeId) -> Value {
        match self.values[&node] {
            Lanes::Numbers(numbers) => numbers,
            Lanes::Truths(truths) => lowering.out.ins().ushr_imm_u(truths, 63),
        }
    }

    fn truths(&self, lowering: &mut Lowering, node: NodeId) -> Value {
        match self.values[&node] {
            Lanes::Truths(truths) => truths,
            Lanes::Numbers(numbers) => {
                let zero = lowering.constant(0);
                let zeros = lowering.out.ins().splat(I64X2, zero);
                lowering.out.ins().icmp(IntCC::NotEqual, numbers, zeros)
            }
        }
    }

    fn mask_of(&self, lowering: &mut Lowering, block: BlockId) -> Value {
        let graph = lowering.graph;
        let predecessors = &graph.blocks[block].predecessors;
        let End::Branch { condition, yes, .. } = graph.blocks[predecessors[0]].end else {
            let masks = predecessors.iter().map(|before| self.masks[before]);
            return masks.reduce(|left, right| lowering.out.ins().bor(left, right)).expect("it is reached");
        };
        let truths = self.truths(lowering, condition);
        let going = if block == yes { truths } else { lowering.out.ins().bnot(truths) };
        self.masks.get(&predecessors[0]).map_or(going, |&mask| lowering.out.ins().band(mask, going))
    }

    fn merge(&self, lowering: &mut Lowering, block: BlockId, phi: NodeId) -> Lanes {
        let graph = lowering.graph;
        if let Some(&(condition, true_side)) = self.it.diamonds.get(&block) {
            let [yes, no] =
                [true_side, 1 - true_side].map(|edge| self.numbers(lowering, graph[phi].inputs[edge]));
            let truths = self.truths(lowering, condition);
            return Lanes::Numbers(lowering.choose(truths, yes, no));
        }
        let mut ways: Vec<_> = graph.blocks[block].predecessors.iter().zip(&graph[phi].inputs).collect();
        // The mask of the first is never looked at, and one that is a test's own is the cheapest to choose by.
        ways.sort_by_key(|(before, _)| {
            self.masks.get(before).is_some_and(|&mask| lowering.is_comparison(mask))
        });
        let mut merged = self.numbers(lowering, *ways[0].1);
        for &(before, &input) in &ways[1..] {
            let numbers = self.numbers(lowering, input);
            merged = lowering.choose(self.masks[before], numbers, merged);
        }
        Lanes::Numbers(merged)
    }

    fn access(
        &self,
        lowering: &mut Lowering,
        block: BlockId,
        node: NodeId,
        distance: Value,
        further: i64,
    ) -> Lanes {
        let graph = lowering.graph;
        let (address, apart) = self.places[&node];
        let address = lowering.out.ins().iadd(address, distance);
        let offset = (i64::from(offset::ITEMS) + apart + further) as i32;
        let Some(&item) = graph[node].inputs.get(2) else {
            return Lanes::Numbers(lowering.out.ins().load(
                vector_type(graph[node].ty),
                unaligned(),
                address,
                offset,
            ));
        };
        let mut items = self.numbers(lowering, item);
        if let Some(&mask) = self.masks.get(&block) {
            let former = lowering.out.ins().load(vector_type(graph[item].ty), unaligned(), address, offset);
            items = lowering.choose(mask, items, former);
        }
        lowering.out.ins().store(unaligned(), items, address, offset);
        Lanes::Numbers(items)
    }

    fn compute(&self, lowering: &mut Lowering, node: NodeId) -> Lanes {
        let graph = lowering.graph;
        let inputs = &graph[node].inputs;
        if let Some(negated) = graph.negated(node)
            && let Lanes::Truths(truths) = self.values[&negated]
        {
            return Lanes::Truths(lowering.out.ins().bnot(truths));
        }
        let left = self.numbers(lowering, inputs[0]);
        let constant = inputs.get(1).and_then(|&right| graph.bits(right));
        Lanes::Numbers(match graph[node].op {
            Op::Unary(operation) => lowering.unary_on_lanes(operation, left),
            Op::Int(operation @ (IntOperation::ShiftLeft | IntOperation::ShiftRight)) => {
                let count =
                    constant.map_or_else(|| self.counts[&inputs[1]], |count| lowering.constant(count));
                lowering.on_ints(operation, left, count, None)
            }
            Op::Int(operation) if operation.divides() => {
                lowering.divide_lanes(operation, left, constant.expect("it is a power of two").ilog2())
            }
            Op::Int(IntOperation::Multiply)
                if let Some(power) = constant.filter(|it| it.is_power_of_two()) =>
            {
                lowering.out.ins().ishl_imm_u(left, i64::from(power.ilog2()))
            }
            op => {
                let right = self.numbers(lowering, inputs[1]);
                match op {
                    Op::Int(operation) => lowering.on_int_lanes(operation, left, right),
                    Op::Float(operation) => lowering.on_float_lanes(operation, left, right),
                    Op::Compare(relation) => return Lanes::Truths(lowering.compare(relation, left, right)),
                    Op::Below => {
                        return Lanes::Truths(lowering.out.ins().icmp(IntCC::UnsignedLessThan, left, right));
                    }
                    _ => unreachable!("{op:?} has no vector form"),
                }
            }
        })
    }
}

impl Lowering<'_, '_> {
    fn is_comparison(&self, mask: Value) -> bool {
        let graph = &self.out.func.dfg;
        let opcode = graph.value_def(mask).inst().map(|inst| graph.insts[inst].opcode());
        matches!(opcode, Some(ir::Opcode::Icmp | ir::Opcode::Fcmp))
    }

    fn choose(&mut self, mask: Value, yes: Value, no: Value) -> Value {
        let mask = self.reinterpret(mask, self.out.func.dfg.value_type(yes));
        self.out.ins().bitselect(mask, yes, no)
    }

    /// For an operation on two vectors.
    pub(super) fn on_int_lanes(&mut self, operation: IntOperation, left: Value, right: Value) -> Value {
        let (low, high) = match operation {
            IntOperation::Min => (right, left),
            IntOperation::Max => (left, right),
            _ => return self.on_ints(operation, left, right, None),
        };
        let takes_right = self.out.ins().icmp(IntCC::SignedGreaterThan, high, low);
        self.choose(takes_right, right, left)
    }

    fn on_float_lanes(&mut self, operation: FloatOperation, left: Value, right: Value) -> Value {
        let (low, high) = match operation {
            FloatOperation::Min => (right, left),
            FloatOperation::Max => (left, right),
            _ => return self.on_floats(operation, left, right),
        };
        let takes_right = self.out.ins().fcmp(FloatCC::LessThan, low, high);
        self.choose(takes_right, right, left)
    }

    fn unary_on_lanes(&mut self, operation: UnaryOperation, operand: Value) -> Value {
        match operation {
            UnaryOperation::IntToFloat => self.out.ins().fcvt_from_sint(F64X2, operand),
            _ => self.unary(operation, operand),
        }
    }

    /// By `1 << shift`, rounding towards zero.
    fn divide_lanes(&mut self, operation: IntOperation, dividend: Value, shift: u32) -> Value {
        let sign = self.out.ins().sshr_imm_u(dividend, 63);
        let rounding = self.out.ins().ushr_imm_u(sign, i64::from(64 - shift));
        let rounded = self.out.ins().iadd(dividend, rounding);
        if operation == IntOperation::Divide {
            return self.out.ins().sshr_imm_u(rounded, i64::from(shift));
        }
        let quotient = self.out.ins().ushr_imm_u(rounded, i64::from(shift));
        let whole = self.out.ins().ishl_imm_u(quotient, i64::from(shift));
        self.out.ins().isub(dividend, whole)
    }
}
