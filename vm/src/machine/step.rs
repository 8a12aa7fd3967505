//! The interpreter's loop. It runs fast paths until one declines, and then that instruction's full meaning,
//! with its errors and its feedback for the compiler.
//!
//! Calls between interpreted functions do not recurse on the native stack.

use super::{Flow, Machine, Scratch};
use crate::interpreter::{Code, Marker};
use kafkavm_bytecode::{
    Access, Callee, ClassIntrinsic, Code as ErrorCode, Function, FunctionId, Instruction, Pc, Primitive,
    Program, Register, TypeId,
};
use kafkavm_runtime::feedback::Seen;
use kafkavm_runtime::heap::Effort;
use kafkavm_runtime::native::{ArgumentCursor, StubFrame, Unit};
use kafkavm_runtime::{Fault, Invocation, Raw, Runtime, Slot, Tag, Value};
use smallvec::SmallVec;

pub(super) type Values = SmallVec<[Value; 6]>;

impl Machine {
    /// Marks an entry, lets `start` push what is to run, and runs that. The outcome is not `Continue`.
    ///
    /// # Safety
    /// As for [`Machine::within_entry`]. If `start` gives `Continue`, the top frame must be about to run its op.
    #[inline]
    pub(super) unsafe fn interpret(
        &mut self,
        native: Option<StubFrame>,
        start: impl FnOnce(&mut Machine) -> Result<Flow, Fault>,
    ) -> Result<Flow, Fault> {
        // SAFETY: the caller's contract.
        unsafe {
            self.within_entry(native, |machine| {
                let outcome = match start(machine) {
                    Ok(Flow::Continue) => machine.run_frames(),
                    outcome => outcome,
                };
                outcome.or_else(|fault| machine.recover(fault))
            })
        }
    }

    /// # Safety
    /// The top frame must be about to run its op.
    pub(super) unsafe fn run_frames(&mut self) -> Result<Flow, Fault> {
        // SAFETY: the caller's contract.
        unsafe { if self.steps.is_some() { self.run_steps::<true>() } else { self.run_steps::<false>() } }
    }

    /// # Safety
    /// As for [`Machine::run_frames`].
    unsafe fn run_steps<const COUNTS: bool>(&mut self) -> Result<Flow, Fault> {
        let program = self.context.runtime.planner.program.clone();
        loop {
            // SAFETY: the caller's contract, which holds again after each step that gives `Continue`.
            let flow = unsafe {
                match &mut self.steps {
                    Some(steps) if COUNTS => *steps += self.stack.count_fast_paths(&mut self.context.runtime),
                    _ => self.stack.run_fast_paths(&mut self.context.runtime),
                }
                self.step(&program)?
            };
            let Flow::Continue = flow else { return Ok(flow) };
            self.collect_if_due()?;
        }
    }

    /// For a top frame that is about to run its op.
    #[inline]
    pub(super) fn collect_if_due(&mut self) -> Result<(), Fault> {
        if self.context.runtime.heap.collection_is_due() {
            self.collect(Effort::AsNeeded, None)
        } else {
            Ok(())
        }
    }

    /// # Safety
    /// The top frame must be about to run its op. The verifier has then shown that the registers which that
    /// instruction reads are set, and that it gives its destination a value of the right type.
    pub(super) unsafe fn step(&mut self, program: &Program) -> Result<Flow, Fault> {
        // SAFETY: the caller's contract. A marker only runs once its register has received a result.
        unsafe {
            if let Some(marker) = self.stack.marker() {
                let result = *self.stack.registers();
                let Marker::Waiting { cast, slot, .. } = marker else { return Ok(Flow::Finished(result)) };
                self.stack.pop();
                return self.finish(result, cast, slot);
            }
            let (id, pc) = self.stack.place();
            let function = &program.functions[id];
            let instruction = &function.code[pc as usize];
            if let Instruction::Call { to, callee, ref arguments, .. } = *instruction {
                return self.step_call(id, pc, to, callee, arguments);
            } else if let Instruction::Loop { .. } = instruction {
                return self.turn_loop(Unit { function: id, loop_start: Some(pc) });
            } else if let Instruction::CallHost { host, ref arguments, .. } = *instruction {
                let mut scratch = Scratch::new(Value::UNIT);
                let values = scratch.take(arguments.len());
                values
                    .iter_mut()
                    .zip(arguments)
                    .for_each(|(value, &register)| *value = self.stack.get(register));
                let result = self.call_host(host, values)?;
                self.stack.receive(result);
                return Ok(Flow::Continue);
            } else if let Instruction::Catch { to, .. } = *instruction {
                return self.step_catch(id, pc, to);
            } else if let Instruction::Fail { message } = *instruction {
                let value = self.stack.get(message);
                self.raising.throw(value);
                self.raise_again(value).map_or(Ok(()), Err)?;
            }
            let result = match self.step_simple(id, function, pc) {
                Err(fault) if fault.code == ErrorCode::Heap => {
                    self.collect(Effort::Full, None)?;
                    self.step_simple(id, function, pc)?
                }
                outcome => outcome?,
            };
            if let Some(to) = instruction.written() {
                self.stack.set(to, result, &mut self.context.runtime.heap);
            }
            self.stack.advance();
        }
        Ok(Flow::Continue)
    }

    /// # Safety
    /// The registers must be live in the top frame.
    #[inline]
    pub(super) unsafe fn values(&self, registers: &[Register]) -> Values {
        let mut values = Values::new();
        // SAFETY: the caller's contract.
        registers.iter().for_each(|&register| values.push(unsafe { self.stack.get(register) }));
        values
    }

    /// An instruction that neither calls nor jumps. If it fails, it has had no effect.
    ///
    /// # Safety
    /// The top frame must be about to run it.
    #[inline]
    unsafe fn step_simple(&mut self, id: FunctionId, function: &Function, pc: Pc) -> Result<Value, Fault> {
        let instruction = &function.code[pc as usize];
        // SAFETY: the caller's contract.
        unsafe {
            let operands = match instruction {
                Instruction::Primitive { operands, .. } => self.values(operands),
                other => self.values(&other.read()),
            };
            let code = &mut self.codes[id];
            observe(&mut self.context.runtime, code, pc, instruction, &operands);
            evaluate(&mut self.context.runtime, code, function, pc, &operands)
        }
    }

    /// Runs a `Loop` whose slice has run out. If the loop is compiled, that code replaces the frame.
    ///
    /// # Safety
    /// The top frame must be at the start of that loop.
    unsafe fn turn_loop(&mut self, unit: Unit) -> Result<Flow, Fault> {
        let compiled = self.tiering.start_slice(unit, &mut self.codes, &mut self.context.runtime)?;
        let Some(compiled) = compiled.filter(|_| self.may_go_native()) else {
            // SAFETY: the caller's contract.
            unsafe { self.stack.advance() };
            return Ok(Flow::Continue);
        };
        let registers = Raw { tag: 0, payload: self.stack.registers() as u64 };
        self.context.put_argument(&mut ArgumentCursor::default(), Slot::Int, registers);
        self.stack.pop();
        // SAFETY: a loop's code takes its frame's registers, and reads them before anything can overwrite them.
        unsafe { self.transfer(compiled) }
    }

    /// # Safety
    /// The top frame must be about to make this call.
    unsafe fn step_call(
        &mut self,
        id: FunctionId,
        pc: Pc,
        to: Register,
        callee: Callee,
        arguments: &[Register],
    ) -> Result<Flow, Fault> {
        // SAFETY: the caller's contract.
        let mut arguments = unsafe { self.values(arguments) };
        let receiver = match callee {
            Callee::Direct(_) => None,
            Callee::Method { access: Access::Static, .. } => Some(arguments[0].tag()),
            Callee::Method { .. } => Some(self.context.runtime.mutator().current(arguments[0]).tag()),
        };
        // A call of compiled code comes here each time.
        let mut seen = self.codes[id].sites[pc as usize].tags.seen.iter();
        let cached = receiver.filter(|&tag| tag == arguments[0].tag());
        let cached = cached.and_then(|tag| seen.find(|seen| seen.tag.shape() == tag.shape()));
        let invocation = match cached {
            Some(&Seen { method: Some(place), .. }) => {
                self.context.runtime.mutator().invocation_at(&mut arguments, place.into())?
            }
            Some(seen) if seen.target != 0 => {
                // SAFETY: a call's targets are addresses of `Code`.
                let function = unsafe { (*(seen.target as *const Code)).id };
                Invocation { bridged: seen.bridged, ..Invocation::of(function, SmallVec::new()) }
            }
            _ => self.resolve(callee, &mut arguments)?,
        };
        let target = self.codes.address(invocation.function);
        let code = &mut self.codes[id];
        let site = &mut code.sites[pc as usize];
        match receiver {
            None => site.count = site.count.saturating_add(1),
            Some(tag) => match site.tags.record(tag).filter(|_| !invocation.opened) {
                Some(seen) if tag.is_wrapper() => {
                    seen.method = seen.method.or(invocation.method.and_then(|place| place.try_into().ok()));
                }
                Some(seen) => (seen.target, seen.bridged) = (target as usize, invocation.bridged),
                None => {}
            },
        }
        let waiting = code.casts.get(&pc).map(|casts| SmallVec::<[_; 2]>::from(&casts[..]));
        let slot = if waiting.is_some() { code.result } else { code.slot(to) };
        if waiting.is_some() {
            self.stack.pop();
        }
        // SAFETY: the verifier has checked the call, and the receiver's wrappers have converted the arguments.
        unsafe { self.call(invocation, &mut arguments, waiting.as_deref(), slot) }
    }
}

/// # Safety
/// The operands must be those of the verified instruction at `pc`.
#[inline]
unsafe fn evaluate(
    runtime: &mut Runtime,
    code: &mut Code,
    function: &Function,
    pc: Pc,
    operands: &[Value],
) -> Result<Value, Fault> {
    let int = |index: usize| operands[index].payload() as i64;
    let classes = &runtime.planner.classes;
    // SAFETY: the verifier has shown that the operands have the types that each instruction needs.
    unsafe {
        match function.code[pc as usize] {
            Instruction::Primitive { to, primitive, .. } => {
                runtime.services(function.registers[to]).primitive(primitive, operands)
            }
            Instruction::Is { ty, .. } => {
                let passes = classes.is(operands[0].tag(), ty);
                if let Some(seen) = code.sites[pc as usize].tags.record(operands[0].tag()) {
                    seen.target = 1 + usize::from(passes);
                }
                Ok(Value::bool(passes))
            }
            Instruction::Cast { .. } => runtime.mutator().cast(operands[0], code.cast_at(pc)),
            Instruction::Fail { .. } => Err(runtime.services(TypeId::UNIT).user_failure(operands[0])),
            Instruction::New { class, .. } => {
                let tag = Tag::of_class(class);
                Ok(runtime.heap.new_object(tag, classes.layout(tag), operands))
            }
            Instruction::GetField { object, field, .. } if function.registers[object] != TypeId::ANY => {
                Ok(classes.layout(operands[0].tag()).fields()[field as usize].read(operands[0].payload()))
            }
            Instruction::GetField { field, .. } => runtime.mutator().part(operands[0], field),
            Instruction::NewSequence { ty, .. } => {
                let tag = runtime.planner.class_made_at(code.id, pc, ty);
                runtime.heap.new_sequence(tag, classes.layout(tag), operands)
            }
            Instruction::NewFilled { ty, .. } => {
                let tag = runtime.planner.class_made_at(code.id, pc, ty);
                runtime.mutator().new_filled(tag, int(0), operands[1])
            }
            Instruction::Load { access, .. } => runtime.mutator().load(operands[0], int(1), access),
            Instruction::Store { access, .. } => {
                runtime.mutator().store(operands[0], int(1), operands[2], access).map(|()| Value::UNIT)
            }
            Instruction::GetGlobal { global, .. } => runtime.globals.get(global, &runtime.planner.program),
            Instruction::SetGlobal { global, .. } => {
                runtime.globals.set(global, operands[0]);
                Ok(Value::UNIT)
            }
            Instruction::Constant { .. }
            | Instruction::Move { .. }
            | Instruction::Return { .. }
            | Instruction::Jump { .. }
            | Instruction::Branch { .. }
            | Instruction::SetField { .. } => unreachable!("its fast path never declines"),
            Instruction::Catch { .. }
            | Instruction::Call { .. }
            | Instruction::CallHost { .. }
            | Instruction::Loop { .. } => {
                unreachable!("it has a step of its own")
            }
        }
    }
}

/// Records the tags that the compiler cannot tell from types.
#[inline]
fn observe(runtime: &mut Runtime, code: &mut Code, pc: Pc, instruction: &Instruction, operands: &[Value]) {
    let site = &mut code.sites[pc as usize];
    let on_typed_array = if let Instruction::Primitive { primitive, .. } = *instruction {
        let intrinsic = primitive.class_intrinsic();
        let is_equality = matches!(intrinsic, Some(ClassIntrinsic::Equal | ClassIntrinsic::NotEqual));
        if is_equality {
            site.second.get_or_insert_default().record(operands[1].tag());
        }
        if is_equality || primitive == Primitive::Hash {
            site.record_parts(operands[0], &runtime.planner.classes);
        }
        intrinsic == Some(ClassIntrinsic::Length)
    } else if let Some(access) = instruction.access() {
        if access != Access::Static {
            site.tags.record(runtime.mutator().current(operands[0]).tag());
            return;
        }
        true
    } else if let Instruction::GetField { .. } = instruction {
        false
    } else {
        return;
    };
    if let Some(first) = operands.first() {
        site.tags.record(first.tag());
    }
    // Its fast path has declined, so from now on the bare arrays that come here are worth recording too.
    if on_typed_array {
        code.slow_down(pc);
    }
}
