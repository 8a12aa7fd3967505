//! Builds the graph from bytecode and feedback, inlining as it goes.
//!
//! Every register holds a node of type `Any`, whatever its static type. For a typed one that is a
//! floating box or view, so typed and untyped code take the same path, and a wrapper is only allocated
//! where a pointer to it is stored or passed.
//!
//! A method that gives `None` has found that the code after it cannot be reached.

mod arrays;
mod budget;
mod calls;
mod casts;
mod control;
mod equality;
mod families;
mod generic_calls;
mod guards;
mod hashing;
mod inlining;
mod kinds;
mod labels;
mod loans;
mod memory;
mod monotonic;
mod passages;
mod primitives;
mod strings;
mod tuples;
mod versions;
mod waiting;

use crate::code::UnitData;
use crate::ir::{BlockId, End, Graph, NodeId, Op, Place, PlaceId, Type};
use crate::tables::Tables;
pub use budget::Budget;
use control::{Edge, OpenLoop};
use inlining::Frequency;
use kafkavm_bytecode::{FunctionId, Instruction, Pc, Program, Register, TypeId};
use kafkavm_runtime::feedback::Site;
use kafkavm_runtime::heap::{Constants, Immortal};
use kafkavm_runtime::native::{ExitReason, Feedback, Speculation, Unit};
use kafkavm_runtime::{Cast, Globals, LoadedProgram, Origin, Planner, Runtime, Selector, Slot, Tag, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// Past these, compiling would take longer than most programs run, and the code stays interpreted.
const MOST_INSTRUCTIONS: usize = 20_000;
const MOST_WORK: usize = 4_000_000;
/// The passes take time for each loop around a block, and each loop of a nest may be compiled in its turn.
const MOST_NESTED_LOOPS: usize = 16;
/// A value that a checkpoint keeps alive costs the register allocator this much work.
const LIVE_VALUE_WORK: usize = 10;

pub struct Builder<'a> {
    graph: Graph,
    program: &'a LoadedProgram,
    planner: &'a mut Planner,
    constants: &'a mut Constants,
    globals: &'a Globals,
    tables: &'a mut Tables,
    data: &'a mut UnitData,
    settings: Settings<'a>,
    /// Where nodes go.
    block: Option<BlockId>,
    /// The latest checkpoint, while nothing since has had an effect.
    checkpoint: Option<NodeId>,
    /// That of the next checkpoint.
    exit_reason: ExitReason,
    frame: Frame,
    /// While the casts that wait for a result are built: that result, and what is left to do with it.
    returning: Option<(NodeId, Continuation)>,
    /// The ways out of the innermost inlined call that is no tail call, with their results.
    returns: Vec<(Edge, NodeId)>,
    /// The functions that are being built, outermost first.
    inlining: Vec<FunctionId>,
    /// The values that a test has shown to have a shape, but not its labels.
    shapes: FxHashMap<NodeId, guards::Case>,
    families: Vec<families::Family>,
    budget: Budget,
    /// While a cast of a tuple is built, how many more parts it may convert in line.
    parts_left: Option<usize>,
    /// The product of the numbers of cases of the calls that are being built.
    polymorphism: usize,
    /// Registers copied and recorded so far, which can grow with the square of a function's size.
    work: usize,
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub unit: Unit,
    /// How the arguments are held, if not as the function's own types say.
    pub bridge: Option<&'a [Slot]>,
    pub speculation: Speculation,
    pub feedback: &'a dyn Fn(FunctionId) -> Feedback<'a>,
    /// Whether loops and calls must look at the fuel or the interrupt flag.
    pub polls: bool,
    /// The loops out of which a hoisted guard has failed.
    pub no_hoisting: &'a FxHashSet<(FunctionId, Pc)>,
}

/// One function's body, at the root or inlined.
struct Frame {
    function: FunctionId,
    pc: Pc,
    registers: Vec<NodeId>,
    /// The forward jumps to each place.
    edges: FxHashMap<Pc, Vec<Edge>>,
    loops: Vec<OpenLoop>,
    continuation: Continuation,
    frequency: Frequency,
}

/// What happens to a function's result.
#[derive(Clone)]
struct Continuation {
    /// Innermost first.
    waiting: Vec<Wait>,
    /// The state of the inlined call that gets the outcome. If there is none, the unit returns it.
    parent: Option<NodeId>,
    place: Option<PlaceId>,
    /// The state in which an inlined caller's handler receives the function's errors.
    handler: Option<NodeId>,
    slot: Slot,
}

#[derive(Clone, Copy)]
struct Wait {
    /// With an `owner`, one of several casts that differ only in their labels. If the owner's method is known only
    /// by its name, so is its cast, and this means nothing.
    cast: Cast,
    /// The wrapper, and the method whose result cast this is.
    owner: Option<(NodeId, Selector)>,
    /// Whether it belongs to a tail call, and so merges with its neighbours.
    open: bool,
}

impl<'a> Builder<'a> {
    /// Gives nothing if the unit is too large, and else the budget as it was spent too.
    pub fn build(
        program: &'a LoadedProgram,
        Runtime { planner, constants, globals, .. }: &'a mut Runtime,
        tables: &'a mut Tables,
        data: &'a mut UnitData,
        settings: Settings<'a>,
        budget: Budget,
    ) -> Option<(Graph, Budget)> {
        let mut graph = Graph::default();
        let unit = settings.unit;
        let function = &program.functions[unit.function];
        let start = unit.loop_start.unwrap_or(0);
        let end = match function.code[start as usize] {
            Instruction::Loop { end } if unit.loop_start.is_some() => end,
            _ => function.code.len() as Pc,
        };
        if (end - start) as usize > MOST_INSTRUCTIONS || nests_too_deeply(&function.code, start..end) {
            return None;
        }
        let continuation = Continuation {
            waiting: Vec::new(),
            parent: None,
            place: None,
            handler: None,
            slot: planner.slot(function.result),
        };
        let frame = Frame::new(&mut graph, program, unit.function, continuation, Frequency::ONCE);
        let mut builder = Builder {
            graph,
            program,
            planner,
            constants,
            globals,
            tables,
            data,
            settings,
            block: None,
            checkpoint: None,
            exit_reason: ExitReason::Guess,
            frame: Frame { pc: start, ..frame },
            returning: None,
            returns: Vec::new(),
            inlining: vec![unit.function],
            shapes: FxHashMap::default(),
            families: Vec::new(),
            budget,
            parts_left: None,
            polymorphism: 1,
            work: 0,
        };
        builder.start_unit();
        builder.build_versions(start..end, unit.loop_start.is_none());
        (builder.work <= MOST_WORK).then_some((builder.graph, builder.budget))
    }

    fn start_unit(&mut self) {
        let entry = self.graph.add_block();
        self.enter_block(entry);
        let function = &self.program.functions[self.frame.function];
        let registers = match self.settings.unit.loop_start {
            Some(pc) => self.program.live_registers(self.frame.function, pc),
            None => (0..function.parameters).map(Register).collect(),
        };
        let base = self.settings.unit.loop_start.map(|_| self.parameter(Slot::Int));
        for register in registers {
            let ty = function.registers[register];
            let slot = self.slot(register);
            let own = if base.is_some() { slot } else { self.planner.wide_slot(ty) };
            let passed = self.settings.bridge.map_or(own, |slots| slots[usize::from(register)]);
            let held = match base {
                Some(base) => self.emit(
                    Op::Register(register.0 * size_of::<Value>() as u32),
                    Type::of_slot(slot),
                    &[base],
                ),
                None => self.parameter(passed),
            };
            self.frame.registers[usize::from(register)] = if passed == slot {
                self.value_of(held, ty)
            } else {
                let value = self.graph.held_in(passed, held);
                self.assume(value, ty)
            };
        }
        if base.is_none() {
            self.assume_tags_of_parameters();
        }
        let checkpoint = self.new_checkpoint(ExitReason::StackFull);
        self.emit(Op::CheckStack, Type::Void, &[checkpoint]);
    }

    fn parameter(&mut self, slot: Slot) -> NodeId {
        self.graph.parameters.push(slot);
        self.emit(Op::Parameter(self.graph.parameters.len() as u32 - 1), Type::of_slot(slot), &[])
    }

    fn emit(&mut self, op: Op, ty: Type, inputs: &[NodeId]) -> NodeId {
        let node = self.graph.append(self.block.expect("unreachable code is not built"), op, ty, inputs);
        self.budget.note(op);
        if matches!(
            op,
            Op::Allocate(_)
                | Op::AllocateFilled(_)
                | Op::ToPointer
                | Op::Recast { .. }
                | Op::Relabel(_)
                | Op::Slow(_)
        ) && self.graph[node].op == op
        {
            self.graph.nodes[node].place = self.place();
        }
        node
    }

    /// The calls in progress at the current instruction.
    fn place(&mut self) -> Option<PlaceId> {
        if let Some((_, continuation)) = &self.returning {
            return continuation.place;
        }
        let Frame { function, pc, ref continuation, .. } = self.frame;
        Some(self.graph.places.push(Place { function, pc, outer: continuation.place }))
    }

    fn end_block(&mut self, end: End) {
        self.graph.end_block(self.block.take().expect("unreachable code is not built"), end);
    }

    fn enter_block(&mut self, block: BlockId) {
        let blocks = &mut self.graph.blocks;
        let predecessors = &blocks[block].predecessors;
        blocks[block].cold = !predecessors.is_empty() && predecessors.iter().all(|&block| blocks[block].cold);
        self.graph.order.push(block);
        self.block = Some(block);
    }

    /// The current instruction's feedback, unless nothing is to be guessed.
    fn site(&self) -> Option<&'a Site> {
        let sites = (self.settings.feedback)(self.frame.function).sites;
        sites.get(self.frame.pc as usize).filter(|_| self.settings.speculation != Speculation::None)
    }

    fn ty(&self, register: Register) -> TypeId {
        self.program.functions[self.frame.function].registers[register]
    }

    fn slot(&self, register: Register) -> Slot {
        self.planner.slot(self.ty(register))
    }

    fn get(&self, register: Register) -> NodeId {
        self.frame.registers[usize::from(register)]
    }

    fn get_all(&self, registers: &[Register]) -> Vec<NodeId> {
        registers.iter().map(|&register| self.get(register)).collect()
    }

    /// A value that is known to be of type `ty`, with its tag if that follows.
    fn assume(&mut self, value: NodeId, ty: TypeId) -> NodeId {
        self.assume_tag(value, self.planner.classes.only_tag(ty))
    }

    fn assume_tag(&mut self, value: NodeId, tag: Option<Tag>) -> NodeId {
        match tag {
            Some(tag) if self.graph.known_tag(value) != Some(tag) => {
                let payload = self.payload(value, tag);
                self.graph.boxed(tag, payload)
            }
            _ => value,
        }
    }

    fn assume_tags_of_parameters(&mut self) {
        let function = self.frame.function;
        for register in (0..self.program.functions[function].parameters).map(Register) {
            let tag = self.planner.proofs.tag_from(Origin::Parameter(function, register));
            self.frame.registers[usize::from(register)] = self.assume_tag(self.get(register), tag);
        }
    }

    /// The value that `held` is, where something of type `ty` holds it.
    fn value_of(&mut self, held: NodeId, ty: TypeId) -> NodeId {
        match self.planner.classes.only_tag(ty) {
            Some(tag) => self.graph.boxed(tag, held),
            None if self.graph[held].ty == Type::Pointer => self.graph.view(held),
            None => held,
        }
    }

    /// A value as `slot` holds it.
    fn hold(&mut self, value: NodeId, slot: Slot) -> NodeId {
        match slot {
            Slot::Any => value,
            Slot::Pointer => self.emit(Op::ToPointer, Type::Pointer, &[value]),
            _ => self.payload(value, slot.tag()),
        }
    }

    /// The payload of a value that is known to have this tag, or its shape.
    fn payload(&mut self, value: NodeId, tag: Tag) -> NodeId {
        self.emit(Op::Unbox { wrapped: tag.is_wrapper() }, Type::of_payload(tag), &[value])
    }

    fn int(&mut self, value: NodeId) -> NodeId {
        self.payload(value, Tag::INT)
    }

    fn scalar(&mut self, value: Value) -> NodeId {
        assert!(!value.tag().has_pointer());
        let payload = self.graph.constant(Type::of_payload(value.tag()), value.payload());
        self.graph.boxed(value.tag(), payload)
    }

    fn immortal(&mut self, constant: Immortal) -> NodeId {
        if !constant.value().tag().has_pointer() {
            return self.scalar(constant.value());
        }
        let pointer = self.graph.object(constant);
        self.graph.view(pointer)
    }

    /// Builds an instruction that does not jump.
    fn instruction(&mut self, instruction: &Instruction) -> Option<()> {
        let result = match *instruction {
            Instruction::Constant { ref value, .. } => {
                let constant = self.constants.get(value, self.program);
                self.immortal(constant)
            }
            Instruction::Move { from, .. } => self.get(from),
            Instruction::Primitive { to, primitive, ref operands } => {
                self.primitive(primitive, operands, self.ty(to))?
            }
            Instruction::Cast { from, .. } => {
                let cast = self.planner.cast_at(self.frame.function, self.frame.pc);
                self.cast(self.get(from), cast, None)?
            }
            Instruction::Call { to, callee, ref arguments, .. } => self.call(to, callee, arguments)?,
            Instruction::CallHost { host, ref arguments, .. } => self.call_host(host, arguments),
            Instruction::Return { from } => {
                return self.deliver(self.get(from), self.frame.continuation.clone());
            }
            Instruction::Fail { .. } => return self.exit(),
            Instruction::Catch { .. } => unreachable!("nothing but an error leads to a handler"),
            Instruction::Is { from, ty, .. } => {
                let passes = self.is(from, ty)?;
                self.graph.boxed(Tag::BOOL, passes)
            }
            Instruction::New { class, ref fields, .. } => self.allocate(Tag::of_class(class), fields),
            Instruction::NewSequence { ty, ref items, .. } => self.allocate(self.class_made(ty), items),
            Instruction::NewFilled { ty, length, item, .. } => {
                self.new_filled(ty, self.get(length), self.get(item))?
            }
            Instruction::GetField { object, field, .. } => self.get_field(object, field)?,
            Instruction::SetField { object, field, from } => self.set_field(object, field, self.get(from)),
            Instruction::Load { array, index, access, .. } => self.index(array, index, None, access)?,
            Instruction::Store { array, index, from, access } => {
                self.index(array, index, Some(self.get(from)), access)?
            }
            Instruction::GetGlobal { global, .. } => self.get_global(global)?,
            Instruction::SetGlobal { global, from } => self.set_global(global, self.get(from)),
            Instruction::Loop { .. } | Instruction::Jump { .. } | Instruction::Branch { .. } => {
                unreachable!("a jump")
            }
        };
        if let Some(to) = instruction.written() {
            let proved = self.planner.proofs.tag_from(Origin::Result(self.frame.function, self.frame.pc));
            let result = self.assume_tag(result, proved);
            self.frame.registers[usize::from(to)] = self.assume(result, self.ty(to));
        }
        Some(())
    }
}

impl Frame {
    fn new(
        graph: &mut Graph,
        program: &Program,
        function: FunctionId,
        continuation: Continuation,
        frequency: Frequency,
    ) -> Frame {
        let nothing = graph.word(0);
        let registers = vec![graph.boxed(Tag::UNIT, nothing); program.functions[function].registers.len()];
        Frame {
            function,
            pc: 0,
            registers,
            edges: FxHashMap::default(),
            loops: Vec::new(),
            continuation,
            frequency,
        }
    }
}

fn nests_too_deeply(code: &[Instruction], range: std::ops::Range<Pc>) -> bool {
    let mut ends = Vec::new();
    range.into_iter().any(|pc| {
        if let Instruction::Loop { end } = code[pc as usize] {
            ends.retain(|&open| open > pc);
            ends.push(end);
        }
        ends.len() > MOST_NESTED_LOOPS
    })
}
