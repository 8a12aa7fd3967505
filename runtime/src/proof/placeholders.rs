//! Finds the boxes whose first item is replaced before anything can load it. That is the only way to make a
//! cycle, or any value of a recursive type of boxes, and the placeholder then fits none of the box's types.

use kafkavm_bytecode::{Callee, Function, Instruction, Pc, Program, Register};

/// How far ahead the store is looked for.
const MOST_INSTRUCTIONS: usize = 64;

/// `made` is the register that the instruction at `pc` puts a new box in.
pub fn is_overwritten_unread(program: &Program, function: &Function, pc: Pc, made: Register) -> bool {
    // The registers that hold the box, under whatever wrappers.
    let mut holders = vec![made];
    for instruction in function.code[pc as usize + 1..].iter().take(MOST_INSTRUCTIONS) {
        let goes_on = match *instruction {
            // With no handlers, a store either replaces a box's one item or stops the program.
            Instruction::Store { array, .. } if holders.contains(&array) => return true,
            Instruction::Call { callee: Callee::Direct(callee), tail: false, .. } => {
                let code = &program.functions[callee].code;
                code.len() <= MOST_INSTRUCTIONS && !code.iter().any(may_load)
            }
            _ => instruction.falls_through() && instruction.target().is_none() && !may_load(instruction),
        };
        if !goes_on {
            return false;
        }
        let copies = matches!(*instruction, Instruction::Move { from, .. } | Instruction::Cast { from, .. } if holders.contains(&from));
        holders.retain(|&holder| Some(holder) != instruction.written());
        holders.extend(instruction.written().filter(|_| copies));
    }
    false
}

fn may_load(instruction: &Instruction) -> bool {
    match instruction {
        Instruction::Load { .. } | Instruction::Call { .. } | Instruction::CallHost { .. } => true,
        // No built-in function looks inside a box.
        Instruction::Primitive { .. }
        | Instruction::Constant { .. }
        | Instruction::Is { .. }
        | Instruction::Catch { .. }
        | Instruction::Move { .. }
        | Instruction::Cast { .. }
        | Instruction::Return { .. }
        | Instruction::Fail { .. }
        | Instruction::Loop { .. }
        | Instruction::Jump { .. }
        | Instruction::Branch { .. }
        | Instruction::New { .. }
        | Instruction::GetField { .. }
        | Instruction::SetField { .. }
        | Instruction::NewSequence { .. }
        | Instruction::NewFilled { .. }
        | Instruction::Store { .. }
        | Instruction::GetGlobal { .. }
        | Instruction::SetGlobal { .. } => false,
    }
}
