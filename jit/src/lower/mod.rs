//! Lowers the graph to Cranelift's IR.

mod arithmetic;
mod cache;
mod calls;
mod division;
mod exits;
mod hashing;
mod heap;
mod lanes;
mod liveness;
mod operations;
mod roots;
mod states;
mod strings;
mod switches;
mod vector_loops;

use crate::code::UnitData;
use crate::ir::{BlockId, End, Graph, NodeId, Op, PlaceId, Type};
use crate::tables::Tables;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, MemFlagsData, StackSlot, Value};
use cranelift_frontend::FunctionBuilder;
use kafkavm_bytecode::{FunctionId, Table};
use kafkavm_runtime::heap::Heap;
use kafkavm_runtime::native::JitOptions;
use kafkavm_runtime::value::offset;
use kafkavm_runtime::{Planner, Slot, Tag};
use liveness::Liveness;
use roots::{Root, RootLocations};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub use calls::signature;

/// A node's one value, or an `any`'s tag and payload.
type Words = SmallVec<[Value; 2]>;

/// A place where the collector may run. Its call's source location is its index.
pub struct PendingSafepoint {
    pub roots: Vec<(StackSlot, Type)>,
    pub place: Option<PlaceId>,
}

pub struct Environment<'a> {
    pub planner: &'a Planner,
    pub tables: &'a mut Tables,
    pub options: &'a JitOptions,
    pub heap: &'a Heap,
    /// Where the unit will be kept.
    pub number: u32,
    /// The function that is being defined, if calls of it can go straight there.
    pub itself: Option<(FunctionId, ir::FuncRef)>,
    pub data: &'a mut UnitData,
    pub exit_buffer: std::ops::Range<usize>,
}

pub struct Lowering<'a, 'f> {
    graph: &'a Graph,
    out: &'a mut FunctionBuilder<'f>,
    environment: Environment<'a>,
    liveness: Liveness,
    blocks: Table<BlockId, ir::Block>,
    depths: Table<BlockId, u32>,
    /// Of the nodes that hold no pointer.
    values: FxHashMap<NodeId, Value>,
    roots: FxHashMap<NodeId, Root>,
    locations: RootLocations,
    on_entry: FxHashMap<BlockId, RootLocations>,
    parameters: Vec<Words>,
    cold: bool,
    /// The heap's top, while nothing else can have changed it.
    heap_top: Option<Value>,
    switches: switches::Switches,
    pending_exits: Vec<exits::PendingExit>,
    exit_of: FxHashMap<NodeId, usize>,
    safepoints: Vec<PendingSafepoint>,
}

/// Cranelift keeps a table of variables by blocks, so memory grows with the pointers times the nodes.
const MOST_POINTERS_BY_NODES: usize = 50_000_000;

/// Gives nothing if the graph is too large, or an exit has more values than its buffer.
pub fn lower(
    graph: &mut Graph,
    out: &mut FunctionBuilder,
    environment: Environment,
) -> Option<Vec<PendingSafepoint>> {
    let pointers = graph.pinned().filter(|&node| graph[node].ty.is_root()).count();
    if pointers * graph.pinned().count() > MOST_POINTERS_BY_NODES {
        return None;
    }
    heap::insert_checks(graph, environment.planner, environment.heap.options().stress);
    let mut lowering = Lowering {
        graph,
        liveness: Liveness::of(graph)?,
        depths: graph.loop_depths(),
        blocks: graph.blocks.ids().map(|_| out.create_block()).collect(),
        switches: switches::Switches::of(graph),
        out,
        environment,
        values: FxHashMap::default(),
        roots: FxHashMap::default(),
        locations: RootLocations::default(),
        on_entry: FxHashMap::default(),
        parameters: Vec::new(),
        cold: false,
        heap_top: None,
        pending_exits: Vec::new(),
        exit_of: FxHashMap::default(),
        safepoints: Vec::new(),
    };
    lowering.receive_arguments();
    (0..graph.order.len()).for_each(|position| lowering.block(position));
    lowering.finish_exits()?;
    lowering.out.seal_all_blocks();
    Some(lowering.safepoints)
}

fn machine_types(ty: Type) -> &'static [ir::Type] {
    match ty {
        Type::Any => &[I64, I64],
        Type::Float => &[F64],
        Type::Word | Type::Pointer | Type::Labels => &[I64],
        Type::Void => &[],
    }
}

impl Lowering<'_, '_> {
    fn block(&mut self, position: usize) {
        let graph = self.graph;
        let id = self.graph.order[position];
        let block = &graph.blocks[id];
        if position == 0 {
            self.out.ins().jump(self.blocks[id], &[]);
        } else if self.switches.passed_over.contains(&id) {
            return;
        }
        self.out.switch_to_block(self.blocks[id]);
        if !block.is_loop {
            self.out.seal_block(self.blocks[id]);
        }
        if block.cold {
            self.out.set_cold_block(self.blocks[id]);
        }
        (self.cold, self.heap_top) = (block.cold, None);
        self.locations = self.on_entry.get(&id).cloned().unwrap_or_default();
        let parameters: Vec<Words> =
            block.phis.iter().map(|&phi| self.add_parameters(self.blocks[id], graph[phi].ty)).collect();
        block.phis.iter().zip(parameters).for_each(|(&phi, words)| self.define(phi, &words));
        for &node in &block.body {
            let words = self.node(node);
            self.define(node, &words);
        }
        if self.end_with_switch(id) {
            return;
        }
        match block.end {
            End::Jump(target) => self.jump(id, target, position),
            End::Branch { condition, yes, no } => {
                let condition = self.value(condition);
                self.on_entry.extend([yes, no].map(|target| (target, self.locations.clone())));
                // Cranelift lays the second target out next, so that is the one to fall through to.
                let rank = |block: BlockId| {
                    (!graph.blocks[block].cold, self.depths[block], graph.blocks[block].likely)
                };
                let (condition, taken, next) = if rank(yes) > rank(no) {
                    (self.negation(condition), no, yes)
                } else {
                    (condition, yes, no)
                };
                self.out.ins().brif(condition, self.blocks[taken], &[], self.blocks[next], &[]);
            }
            End::Return(value, slot) => {
                let words = match self.words(value)[..] {
                    [pointer] if slot == Slot::Pointer && self.environment.planner.proofs.tags_results => {
                        [self.tag_of_result(value, pointer), pointer]
                    }
                    [payload] => [self.constant(slot.tag().0), self.as_word(payload)],
                    ref words => [words[0], words[1]],
                };
                self.out.ins().return_(&words);
            }
            End::Exit(checkpoint) => {
                let exit = self.exit_block(checkpoint);
                self.out.ins().jump(exit, &[]);
            }
            End::TailCall => {}
        }
    }

    fn jump(&mut self, from: BlockId, target: BlockId, position: usize) {
        let block = &self.graph.blocks[target];
        let edge = block.predecessors.iter().position(|&block| block == from).expect("edges go both ways");
        let arguments = block.phis.iter().flat_map(|&phi| self.words(self.graph[phi].inputs[edge]));
        let mut arguments: Vec<Value> = arguments.collect();
        if let Some(it) = self.graph.vector_loops.get(&target).filter(|_| edge == 0) {
            arguments = self.vector_loop(it, arguments);
        }
        let arguments: Vec<BlockArg> = arguments.into_iter().map(BlockArg::from).collect();
        self.agree_with(target, position);
        self.out.ins().jump(self.blocks[target], &arguments);
        if block.is_loop && edge == 1 {
            self.out.seal_block(self.blocks[target]);
        }
    }

    fn add_parameters(&mut self, block: ir::Block, ty: Type) -> Words {
        machine_types(ty).iter().map(|&ty| self.out.append_block_param(block, ty)).collect()
    }

    fn value(&mut self, node: NodeId) -> Value {
        self.words(node)[0]
    }

    fn words(&mut self, id: NodeId) -> Words {
        let node = &self.graph[id];
        match (node.op, node.ty) {
            (Op::Constant(bits), Type::Float) => {
                [self.out.ins().f64const(ir::immediates::Ieee64::with_bits(bits))][..].into()
            }
            (Op::Constant(bits), _) => [self.constant(bits)][..].into(),
            (Op::Object(object), _) => [self.constant(object.value().payload())][..].into(),
            (Op::Box(tag), _) => {
                let payload = self.value(node.inputs[0]);
                [self.constant(tag.0), self.as_word(payload)].into()
            }
            (Op::View, _) => {
                let pointer = self.value(node.inputs[0]);
                self.view(pointer)
            }
            (Op::Wrapped(_), _) => [self.value(node.inputs[1]), self.value(node.inputs[0])].into(),
            (_, ty) if ty.is_root() => self.read_root(id),
            _ => [self.values[&id]][..].into(),
        }
    }

    fn view(&mut self, pointer: Value) -> Words {
        let tag = self.tag_in_header(pointer);
        if !self.environment.planner.has_wrappers() {
            return [tag, pointer].into();
        }
        let is_wrapper = self.is_wrapper(tag);
        let payload = self.select_by_branch(is_wrapper, &[pointer], false, |it| {
            [it.load(I64, pointer, offset::WRAPPED)][..].into()
        });
        [tag, payload[0]].into()
    }

    /// The tag that lets a caller take a bare pointer as an `any` too.
    fn tag_of_result(&mut self, node: NodeId, pointer: Value) -> Value {
        if let Op::Allocate(tag) = self.graph[node].op {
            return self.constant(tag.0);
        }
        let tag = self.load(I64, pointer, 0);
        if !self.environment.planner.has_wrappers() {
            return tag;
        }
        let is_wrapper = self.is_wrapper(tag);
        let otherwise = self.constant(Tag::POINTER.0);
        self.out.ins().select(is_wrapper, otherwise, tag)
    }

    fn is_wrapper(&mut self, tag: Value) -> Value {
        self.out.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, tag, i64::from(Tag::FIRST_WRAPPER))
    }

    /// The words that `then` makes where `condition` holds, and `otherwise` where it does not.
    fn select_by_branch(
        &mut self,
        condition: Value,
        otherwise: &[Value],
        cold: bool,
        then: impl FnOnce(&mut Self) -> Words,
    ) -> Words {
        let taken = self.out.create_block();
        let done = self.out.create_block();
        let results = otherwise
            .iter()
            .map(|&word| self.out.append_block_param(done, self.out.func.dfg.value_type(word)))
            .collect();
        let arguments = |words: &[Value]| words.iter().map(|&word| BlockArg::from(word)).collect::<Vec<_>>();
        self.out.ins().brif(condition, taken, &[], done, &arguments(otherwise));
        let was_cold = self.cold;
        self.cold |= cold;
        self.continue_in(taken);
        let words = then(self);
        self.out.ins().jump(done, &arguments(&words));
        self.cold = was_cold;
        self.continue_in(done);
        results
    }

    fn when(&mut self, condition: Value, cold: bool, then: impl FnOnce(&mut Self)) {
        self.select_by_branch(condition, &[], cold, |lowering| {
            then(lowering);
            Words::new()
        });
    }

    /// Goes on in a block whose predecessors are all there.
    fn continue_in(&mut self, block: ir::Block) {
        self.out.switch_to_block(block);
        self.out.seal_block(block);
        if self.cold {
            self.out.set_cold_block(block);
        }
    }

    fn constant(&mut self, bits: u64) -> Value {
        self.out.ins().iconst(I64, bits as i64)
    }

    fn as_word(&mut self, value: Value) -> Value {
        self.reinterpret(value, I64)
    }

    fn reinterpret(&mut self, value: Value, ty: ir::Type) -> Value {
        if self.out.func.dfg.value_type(value) == ty {
            value
        } else {
            self.out.ins().bitcast(ty, MemFlagsData::new(), value)
        }
    }

    fn load(&mut self, ty: ir::Type, base: Value, offset: u32) -> Value {
        self.out.ins().load(ty, MemFlagsData::trusted(), base, offset as i32)
    }

    fn store(&mut self, value: Value, base: Value, offset: u32) {
        self.out.ins().store(MemFlagsData::trusted(), value, base, offset as i32);
    }

    fn load_words(&mut self, ty: Type, base: Value, offset: u32) -> Words {
        machine_types(ty)
            .iter()
            .zip((offset..).step_by(8))
            .map(|(&ty, offset)| self.load(ty, base, offset))
            .collect()
    }

    fn store_words(&mut self, words: &[Value], base: Value, offset: u32) {
        words.iter().zip((offset..).step_by(8)).for_each(|(&word, offset)| self.store(word, base, offset));
    }

    fn context(&mut self) -> Value {
        self.out.ins().get_pinned_reg(I64)
    }

    fn load_context(&mut self, offset: usize) -> Value {
        let context = self.context();
        self.load(I64, context, offset as u32)
    }

    /// Cranelift copies the pinned register for each use, so these share one.
    fn load_from_context<const COUNT: usize>(&mut self, offsets: [usize; COUNT]) -> [Value; COUNT] {
        let context = self.context();
        offsets.map(|offset| self.load(I64, context, offset as u32))
    }

    fn store_context(&mut self, value: Value, offset: usize) {
        let context = self.context();
        self.store(value, context, offset as u32);
    }
}
