//! The full meaning of each instruction, with its errors and its feedback for the compiler.

use super::Flow;
use super::code::{Code, field_of};
use super::frame::Marker;
use super::op::offset;
use super::opcode::Opcode;
use crate::machine::{Machine, Scratch};
use kafkavm_bytecode::{
    Access, Callee, Code as ErrorCode, Function, Instruction, Pc, Primitive, Program, Register, TypeId,
};
use kafkavm_runtime::{ClassTable, Fault, Value};
use smallvec::SmallVec;

pub type Values = SmallVec<[Value; 6]>;

impl Machine {
    /// Runs the op that the top frame is at.
    pub(super) fn step(&mut self, program: &Program) -> Result<Flow, Fault> {
        if let Some(marker) = self.frame.marker() {
            // SAFETY: a marker only runs once its register has received a result.
            let result = unsafe { *self.frame.base };
            let Marker::Waiting { cast, slot, .. } = marker else { return Ok(Flow::Finished(result)) };
            self.frame = self.frame.caller();
            return self.finish(result, cast, slot);
        }
        let (function, ip) = (&program.functions[self.code().id], self.frame.ip);
        let pc = self.code().pc(ip);
        match function.code[pc as usize] {
            Instruction::Call { to, callee, ref arguments, .. } => self.step_call(pc, to, callee, arguments),
            Instruction::CallHost { host, ref arguments, .. } => {
                let mut scratch = Scratch::new(Value::UNIT);
                let values = scratch.take(arguments.len());
                values.iter_mut().zip(arguments).for_each(|(value, &register)| *value = self.value(register));
                let result = self.call_host(host, values)?;
                self.frame = self.frame.receive(result);
                Ok(Flow::Continue)
            }
            Instruction::Loop { .. } => self.turn_loop(pc),
            ref instruction => {
                let result = match self.evaluate(function, pc) {
                    Err(fault) if fault.code == ErrorCode::Heap => {
                        self.collect(true, None)?;
                        self.evaluate(function, pc)?
                    }
                    outcome => outcome?,
                };
                if let Some(to) = instruction.written() {
                    self.set_register(to, result);
                }
                self.frame.ip = self.frame.ip.wrapping_add(1);
                Ok(Flow::Continue)
            }
        }
    }

    /// The top frame's code. It must be no marker.
    #[inline]
    pub(crate) fn code(&mut self) -> &mut Code {
        // SAFETY: code outlives its frames, and this borrows the whole machine.
        unsafe { &mut *self.frame.code() }
    }

    /// A register that the top frame's instruction reads.
    #[inline]
    fn value(&self, register: Register) -> Value {
        // SAFETY: the verifier has shown that it was assigned, and being live it was a root.
        unsafe { (*self.frame.register(offset(register))).value((*self.frame.code()).slot(register)) }
    }

    #[inline]
    fn values(&self, registers: &[Register]) -> Values {
        registers.iter().map(|&register| self.value(register)).collect()
    }

    /// `value` must have the register's type.
    #[inline]
    pub(crate) fn set_register(&mut self, register: Register, value: Value) {
        let slot = self.code().slot(register);
        // SAFETY: having a slot, the register is in the frame.
        unsafe { self.frame.register(offset(register)).write(self.context.runtime.heap.hold(value, slot)) };
    }

    /// An instruction that neither calls nor jumps. If it fails, it has had no effect.
    #[inline]
    fn evaluate(&mut self, function: &Function, pc: Pc) -> Result<Value, Fault> {
        let instruction = &function.code[pc as usize];
        let operands = match instruction {
            Instruction::Primitive { operands, .. } => self.values(operands),
            _ => self.values(&instruction.read()),
        };
        self.observe(pc, instruction, &operands);
        let (op, runtime) = (self.frame.ip, &mut self.context.runtime);
        let int = |index: usize| operands[index].payload() as i64;
        // SAFETY: the verifier has shown that the operands have the types that each instruction needs.
        unsafe {
            match *instruction {
                Instruction::Primitive { to, primitive, .. } => {
                    runtime.services(function.registers[to]).primitive(primitive, &operands)
                }
                Instruction::Cast { .. } => runtime.cast(operands[0], kafkavm_runtime::Cast((*op).c)),
                Instruction::Fail { .. } => Err(runtime.services(TypeId::UNIT).user_failure(operands[0])),
                Instruction::New { class, .. } => {
                    let tag = ClassTable::of_class(class);
                    Ok(runtime.heap.new_object(tag, runtime.classes.layout(tag), &operands))
                }
                Instruction::GetField { object, field, .. } => {
                    Ok(field_of(runtime, function.registers[object], field).read(operands[0].payload()))
                }
                Instruction::NewSequence { ty, .. } => {
                    let tag = runtime.classes.of_sequence(ty);
                    runtime.heap.new_sequence(tag, runtime.classes.layout(tag), &operands)
                }
                Instruction::NewFilled { ty, .. } => {
                    runtime.new_filled(runtime.classes.of_sequence(ty), int(0), operands[1])
                }
                Instruction::Load { access, .. } => runtime.load(operands[0], int(1), access),
                Instruction::Store { access, .. } => {
                    runtime.store(operands[0], int(1), operands[2], access).map(|()| Value::UNIT)
                }
                Instruction::GetGlobal { global, .. } => runtime.global(global),
                Instruction::SetGlobal { global, .. } => {
                    runtime.globals[usize::from(global)] = operands[0].raw();
                    Ok(Value::UNIT)
                }
                _ => unreachable!("the fast path of {instruction:?} never declines"),
            }
        }
    }

    /// Records the tags that the compiler cannot tell from types.
    #[inline]
    fn observe(&mut self, pc: Pc, instruction: &Instruction, operands: &[Value]) {
        let (op, site) = (self.frame.ip, &mut self.code().sites[pc as usize]);
        let Some(first) = operands.first().filter(|_| {
            matches!(
                instruction,
                Instruction::Primitive { .. } | Instruction::Load { .. } | Instruction::Store { .. }
            )
        }) else {
            return;
        };
        site.tags.record(first.tag());
        match instruction {
            Instruction::Primitive { primitive: Primitive::Equal | Primitive::NotEqual, .. } => {
                site.second.get_or_insert_default().record(operands[1].tag());
            }
            // From now on the bare arrays that come here are worth recording too.
            Instruction::Primitive { primitive: Primitive::Len, .. }
            | Instruction::Load { access: Access::Static, .. }
            | Instruction::Store { access: Access::Static, .. } => {
                // SAFETY: it is the running op, and the slow path needs none of its operands.
                unsafe { (*op).opcode = Opcode::Slow };
                if pc > 0 {
                    // SAFETY: there is an op before it, which may have been fused with it.
                    unsafe { (*op.sub(1)).opcode = (*op.sub(1)).opcode.unfused() };
                }
            }
            _ => {}
        }
    }

    fn step_call(
        &mut self,
        pc: Pc,
        to: Register,
        callee: Callee,
        arguments: &[Register],
    ) -> Result<Flow, Fault> {
        let mut arguments = self.values(arguments);
        let receiver = arguments.first().map(|receiver| receiver.tag());
        let invocation = self.resolve(callee, &mut arguments)?;
        let target = self.code_of(invocation.function);
        let code = self.code();
        let site = &mut code.sites[pc as usize];
        match receiver.filter(|_| matches!(callee, Callee::Method { .. })) {
            None => site.count = site.count.saturating_add(1),
            Some(tag) => {
                let cacheable = !tag.is_wrapper() && !invocation.opened;
                if let Some(seen) = site.tags.record(tag).filter(|_| cacheable) {
                    (seen.target, seen.bridged) = (target as usize, invocation.bridged);
                }
            }
        }
        let waiting = code.casts.get(&pc).map(|casts| SmallVec::<[_; 2]>::from(&casts[..]));
        let slot = if waiting.is_some() { code.result } else { code.slot(to) };
        if waiting.is_some() {
            self.frame = self.frame.caller();
        }
        self.call(invocation, &mut arguments, waiting.as_deref(), slot)
    }
}
