//! A verified program, with what is known of its code before it runs.

use crate::tail_calls::TailCalls;
use kafkavm_bytecode::link::Changes;
use kafkavm_bytecode::{
    Access, Callee, CastKind, FunctionId, Handlers, Instruction, Label, LabelId, Liveness, Mode, Pc, Program,
    Register, Source, Span, Table, TypeId, Types,
};
use std::cell::OnceCell;
use std::sync::Arc;

/// Its types are not in it, but in [`crate::Planner::types`].
pub struct LoadedProgram {
    program: Program,
    /// Errors share these, and may outlive the program.
    pub sources: Arc<Vec<Source>>,
    /// What is blamed for an operation of the host's, when no declaration is at hand.
    pub host_label: LabelId,
    /// Whether its own code makes any.
    pub(crate) has_behavioral_casts: bool,
    pub has_handlers: bool,
    pub(crate) tail_calls: TailCalls,
    handlers: Table<FunctionId, OnceCell<Handlers>>,
    liveness: Table<FunctionId, OnceCell<Liveness>>,
}

impl LoadedProgram {
    pub(crate) fn new(mut program: Program) -> LoadedProgram {
        let text = "an operation of the host";
        let span = Span { source: program.sources.len() as u32, start: 0, end: text.len() as u32 };
        program.sources.push(Source { name: "<host>".to_owned(), text: text.to_owned() });
        let mut loaded = LoadedProgram {
            sources: Arc::new(std::mem::take(&mut program.sources)),
            host_label: program.labels.push(Label::at(span)),
            has_behavioral_casts: false,
            has_handlers: false,
            handlers: Table::default(),
            tail_calls: TailCalls::default(),
            liveness: Table::default(),
            program,
        };
        loaded.survey();
        loaded
    }

    pub(crate) fn extend(&mut self, sources: Vec<Source>, changes: Changes) {
        if !sources.is_empty() {
            Arc::make_mut(&mut self.sources).extend(sources);
        }
        changes.apply_to(&mut self.program);
        self.survey();
    }

    fn survey(&mut self) {
        let has_behavioral_casts = self.instructions().any(is_behavioral);
        self.has_behavioral_casts = has_behavioral_casts;
        self.has_handlers |= has_handlers(&self.program);
        self.tail_calls = TailCalls::of(&self.program);
        self.handlers = self.functions.ids().map(|_| OnceCell::new()).collect();
        self.liveness = self.functions.ids().map(|_| OnceCell::new()).collect();
    }

    /// Turns into [`Access::Monotonic`] the static method calls, loads and stores that `is_meant` picks, given each one's
    /// place, its receiver's type, and the signature or the type of items that it sees.
    pub(crate) fn mark_accesses(
        &mut self,
        types: &Types,
        mut is_meant: impl FnMut(FunctionId, Pc, TypeId, TypeId) -> bool,
    ) {
        let Program { functions, labels, .. } = &mut self.program;
        for (id, function) in (0..).map(FunctionId).zip(functions.items_mut()) {
            for ((pc, instruction), &span) in (0..).zip(&mut function.code).zip(&function.spans) {
                let (receiver, signature, access) = match instruction {
                    Instruction::Call {
                        callee: Callee::Method { signature, access, .. }, arguments, ..
                    } => (arguments[0], Some(*signature), access),
                    Instruction::Load { array, access, .. } | Instruction::Store { array, access, .. } => {
                        (*array, None, access)
                    }
                    _ => continue,
                };
                let receiver = function.registers[receiver];
                let seen = signature.or(types.element(receiver)).filter(|_| *access == Access::Static);
                if let Some(seen) = seen.filter(|&seen| is_meant(id, pc, receiver, seen)) {
                    *access = Access::Monotonic { seen, site: labels.push(Label::at(span)) };
                }
            }
        }
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.functions.items().iter().flat_map(|function| &function.code)
    }

    /// The registers whose values, before the instruction at `pc`, may still be read.
    pub fn live_registers(&self, id: FunctionId, pc: Pc) -> Vec<Register> {
        self.liveness(id).before(&self.functions[id], pc)
    }

    /// The registers that may be read once the call at `pc` has returned or failed, apart from its result.
    pub fn live_during_call(&self, id: FunctionId, pc: Pc) -> Vec<Register> {
        self.liveness(id).during_call(&self.functions[id], pc)
    }

    fn liveness(&self, id: FunctionId) -> &Liveness {
        self.liveness[id].get_or_init(|| Liveness::of(&self.functions[id]))
    }

    /// The `Catch` of the same function that receives an instruction's errors.
    pub fn handler_at(&self, id: FunctionId, pc: Pc) -> Option<Pc> {
        self.has_handlers
            .then(|| self.handlers[id].get_or_init(|| Handlers::of(&self.functions[id].code)))?
            .at(pc)
    }
}

impl std::ops::Deref for LoadedProgram {
    type Target = Program;

    #[inline]
    fn deref(&self) -> &Program {
        &self.program
    }
}

pub(crate) fn has_handlers(program: &Program) -> bool {
    let mut instructions = program.functions.items().iter().flat_map(|function| &function.code);
    instructions.any(|instruction| matches!(instruction, Instruction::Catch { .. }))
}

fn is_behavioral(instruction: &Instruction) -> bool {
    matches!(instruction, Instruction::Cast { kind: CastKind::Behavioral, .. })
        || matches!(instruction.access(), Some(Access::Dynamic(Mode::Guarded, _)))
}
