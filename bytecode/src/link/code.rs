//! Renumbers what a function's code names.

use super::Numbers;
use crate::{Access, Callee, Constant, Function, Instruction};

impl Numbers<'_> {
    pub(super) fn function(&mut self, mut function: Function) -> Function {
        function.result = self.types.get(function.result);
        function.registers.items_mut().iter_mut().for_each(|ty| *ty = self.types.get(*ty));
        function.spans.iter_mut().for_each(|span| *span = self.span(*span));
        function.code.iter_mut().for_each(|instruction| self.renumber(instruction));
        function
    }

    fn renumber(&mut self, instruction: &mut Instruction) {
        use Instruction::*;
        if let Some(Access::Dynamic(_, label)) = instruction.access_mut() {
            *label = self.labels[*label];
        }
        match instruction {
            Constant { value: self::Constant::Singleton(class), .. } | New { class, .. } => {
                *class = self.types.classes[*class];
            }
            Cast { source, target, label, .. } => {
                (*source, *target) = (self.types.get(*source), self.types.get(*target));
                *label = label.map(|label| self.labels[label]);
            }
            Is { ty, .. } | NewSequence { ty, .. } | NewFilled { ty, .. } => *ty = self.types.get(*ty),
            Call { callee: Callee::Direct(function), .. } => *function = self.functions[*function],
            Call { callee: Callee::Method { name, signature, .. }, .. } => {
                (*name, *signature) = (self.types.name(*name), self.types.get(*signature));
            }
            CallHost { host, .. } => *host = self.hosts[*host],
            GetGlobal { global, .. } | SetGlobal { global, .. } => *global = self.globals[*global],
            Constant { .. } | Move { .. } | Primitive { .. } | Return { .. } | Fail { .. } | Catch { .. } => {
            }
            Loop { .. } | Jump { .. } | Branch { .. } => {}
            GetField { .. } | SetField { .. } | Load { .. } | Store { .. } => {}
        }
    }
}

/// The running function's accesses may have been marked as monotonic, and its constants may be NaN.
pub(super) fn is_unchanged(running: &Function, new: &Function) -> bool {
    let is_same = |(running, new): (&Instruction, &Instruction)| match (running, new) {
        (
            Instruction::Constant { to, value: Constant::Float(float) },
            Instruction::Constant { to: new_to, value: Constant::Float(new_float) },
        ) => (to, float.to_bits()) == (new_to, new_float.to_bits()),
        _ if matches!(running.access(), Some(Access::Monotonic { .. })) => {
            let mut unmarked = running.clone();
            unmarked.access_mut().into_iter().for_each(|access| *access = Access::Static);
            unmarked == *new
        }
        _ => running == new,
    };
    // There is a span for each instruction.
    (&running.spans, &running.registers) == (&new.spans, &new.registers)
        && running.code.iter().zip(&new.code).all(is_same)
}
