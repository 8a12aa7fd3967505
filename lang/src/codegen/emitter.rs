//! The state of one function's generation: its registers, its code and its unresolved jumps.
//!
//! Code that cannot run is never emitted: once control cannot go on, every step returns [`Diverged`],
//! up to the nearest [`Emitter::join`] that some jump reaches.

use super::captures::Binding;
use super::control::{Destination, OpenLoop, WaitingCast};
use super::variables::Home;
use super::{Body, Generator};
use crate::core::VariableId;
use crate::limits;
use kafkavm_bytecode::{
    self as bytecode, Diagnostic, Instruction, Pc, Register, Span, Table, TypeId, Types, id,
};
use rustc_hash::FxHashMap;

/// Control does not get past what was just emitted.
pub(super) struct Diverged;

pub(super) type Flow<T = ()> = Result<T, Diverged>;

id!(
    /// A place further on in the code.
    pub(super) Target
);

pub(super) struct Emitter<'g, 'c> {
    pub generator: &'g mut Generator<'c>,
    pub closure_name: String,
    pub makes_tail_calls: bool,
    pub result: TypeId,
    pub homes: FxHashMap<Binding, Home>,
    /// The registers that are now the home of a variable that is assigned somewhere.
    pub assignable: FxHashMap<Register, VariableId>,
    /// The loops whose bodies are being generated.
    pub loops: Vec<OpenLoop>,
    /// As many, and also those whose conditions are.
    pub loop_depth: usize,
    /// The casts around the expression being generated that wait for the function's result, outermost first.
    pub waiting: Vec<WaitingCast>,
    registers: Table<Register, TypeId>,
    /// The registers in use, besides the parameters, as a stack.
    held: Vec<Register>,
    free: FxHashMap<TypeId, Vec<Register>>,
    code: Vec<Instruction>,
    spans: Vec<Span>,
    jumps_to: Table<Target, Vec<Pc>>,
    excess: Option<Box<Diagnostic>>,
}

impl<'g, 'c> Emitter<'g, 'c> {
    pub fn generate(generator: &'g mut Generator<'c>, body: Body<'c>) -> Result<(), Box<Diagnostic>> {
        let mut emitter = Emitter {
            closure_name: body.closure_name,
            makes_tail_calls: body.id != generator.program.main,
            result: generator.program.functions[body.id].result,
            homes: FxHashMap::default(),
            assignable: FxHashMap::default(),
            loops: Vec::new(),
            loop_depth: 0,
            waiting: Vec::new(),
            registers: generator.program.functions[body.id].registers.clone(),
            held: Vec::new(),
            free: FxHashMap::default(),
            code: Vec::new(),
            spans: Vec::new(),
            jumps_to: Table::default(),
            excess: None,
            generator,
        };
        emitter.bind_parameters(body.receiver, body.parameters, body.expression.span);
        let flow = emitter.compile(body.expression, Destination::Return { first_waiting: 0 });
        debug_assert!(flow.is_err(), "every path returns");
        let function = &mut emitter.generator.program.functions[body.id];
        (function.registers, function.code, function.spans) =
            (emitter.registers, emitter.code, emitter.spans);
        emitter.excess.map_or(Ok(()), Err)
    }

    pub fn types(&mut self) -> &mut Types {
        &mut self.generator.program.types
    }

    /// Remembers the first limit that is passed. Generation goes on, and its result is dropped.
    pub fn check_limit(&mut self, count: usize, limit: usize, what: &str, span: Span) {
        if count > limit && self.excess.is_none() {
            self.excess = Some(limits::exceeded(limit, what, span));
        }
    }

    pub fn type_of(&self, register: Register) -> TypeId {
        self.registers[register]
    }

    /// A register that is held until the [`Emitter::release`] of an earlier [`Emitter::mark`].
    pub fn allocate(&mut self, ty: TypeId) -> Register {
        let register = self.free.get_mut(&ty).and_then(Vec::pop).unwrap_or_else(|| self.registers.push(ty));
        self.held.push(register);
        register
    }

    pub fn mark(&self) -> usize {
        self.held.len()
    }

    pub fn release(&mut self, mark: usize) {
        for register in self.held.drain(mark..).rev() {
            self.assignable.remove(&register);
            self.free.entry(self.registers[register]).or_default().push(register);
        }
    }

    /// Runs `step`, and releases the registers that it took.
    pub fn scoped<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.mark();
        let result = step(self);
        self.release(mark);
        result
    }

    pub fn next_pc(&self) -> Pc {
        self.code.len() as Pc
    }

    pub fn emit(&mut self, instruction: Instruction, span: Span) {
        let what = "variables and intermediate values in one function";
        self.check_limit(self.registers.len(), bytecode::limits::REGISTERS, what, span);
        self.code.push(instruction);
        self.spans.push(span);
    }

    /// Emits an instruction that does not fall through.
    pub fn leave<T>(&mut self, instruction: Instruction, span: Span) -> Flow<T> {
        self.emit(instruction, span);
        Err(Diverged)
    }

    pub fn copy(&mut self, to: Register, from: Register, span: Span) {
        if to != from {
            self.emit(Instruction::Move { to, from }, span);
        }
    }

    pub fn target(&mut self) -> Target {
        self.jumps_to.push(Vec::new())
    }

    pub fn jump(&mut self, target: Target, span: Span) -> Flow {
        let pc = self.next_pc();
        self.jumps_to[target].push(pc);
        self.leave(Instruction::Jump { target: pc }, span)
    }

    pub fn jump_if(&mut self, condition: Register, when: bool, target: Target, span: Span) {
        let pc = self.next_pc();
        self.jumps_to[target].push(pc);
        self.emit(Instruction::Branch { condition, when, target: pc }, span);
    }

    pub fn is_jumped_to(&self, target: Target) -> bool {
        !self.jumps_to[target].is_empty()
    }

    /// Places `target` here, where the jumps to it meet the flow from `above`.
    pub fn join(&mut self, above: Flow, target: Target) -> Flow {
        let jumps = std::mem::take(&mut self.jumps_to[target]);
        jumps.iter().for_each(|&jump| self.point_here(jump));
        if jumps.is_empty() { above } else { Ok(()) }
    }

    /// Makes the jump at `pc` go to the next instruction, or the loop at `pc` end before it.
    pub fn point_here(&mut self, pc: Pc) {
        let here = self.next_pc();
        if let Instruction::Jump { target }
        | Instruction::Branch { target, .. }
        | Instruction::Loop { end: target } = &mut self.code[pc as usize]
        {
            *target = here;
        }
    }
}
