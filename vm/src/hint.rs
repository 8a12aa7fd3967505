//! Advice on a program that is valid, but is unlikely to do what its author meant.

use crate::Position;
use kafkavm_bytecode::{Constant, Instruction, Program};

/// The hint for a program that declares `fn main` and has no statements, so that running it does nothing.
pub(crate) fn of(program: &Program) -> Option<String> {
    let is_function = |class| program.types.signature(program.classes[class].ty).is_some();
    let declared =
        program.exports.iter().find(|export| export.name == "main" && is_function(export.class))?;
    let yields_unit = |instruction: &Instruction| {
        matches!(
            instruction,
            Instruction::Constant { value: Constant::Unit, .. }
                | Instruction::Cast { label: None, .. }
                | Instruction::Return { .. }
        )
    };
    program.functions[program.main].code.iter().all(yields_unit).then(|| {
        let position = Position::of(program.labels[declared.label].span, &program.sources);
        format!(
            "nothing calls `fn main` at {position}: a program runs its top-level statements, \
             and this one has none, so add `main();`"
        )
    })
}
