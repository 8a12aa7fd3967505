//! Checks a function's control flow: its loops, jumps, handlers and tail calls, and that it writes before it reads.

use super::{Checked, Within, require};
use crate::{Function, Handlers, Instruction, Pc, Register, limits, liveness};

pub(super) fn check_structure(function: &Function, is_main: bool) -> Checked {
    let code = &function.code[..];
    require!(Pc::try_from(code.len()).is_ok(), "it has too many instructions");
    require!(code.last().is_some_and(|last| !last.falls_through()), "it runs past its last instruction");
    let loops = innermost_loops(code)?;
    let mut jumped_to = vec![false; code.len()];
    for (pc, instruction) in code.iter().enumerate() {
        if let Some(target) = instruction.target() {
            check_jump(code, &loops, pc, target as usize).within(|| format!("instruction {pc}"))?;
            jumped_to[target as usize] = true;
        }
    }
    let handlers = Handlers::of(code);
    for (pc, instruction) in code.iter().enumerate() {
        if let Instruction::Catch { start, .. } = *instruction {
            require!(!jumped_to[pc], "instruction {pc}: a jump enters a handler");
            check_handler(code, &loops, &handlers, start as usize, pc)
                .within(|| format!("instruction {pc}"))?;
        } else if let Instruction::Call { to, tail: true, .. } = *instruction {
            require!(handlers.at(pc as Pc).is_none(), "instruction {pc}: a handler covers a tail call");
            require!(!is_main, "instruction {pc}: main cannot make a tail call");
            check_tail(to, &code[pc + 1..], &jumped_to[pc + 1..]).within(|| format!("instruction {pc}"))?;
        }
    }
    Ok(())
}

/// For each instruction, the start of the innermost loop whose body it is in.
fn innermost_loops(code: &[Instruction]) -> Checked<Vec<Option<usize>>> {
    let mut open: Vec<std::ops::Range<usize>> = Vec::new();
    let mut innermost = Vec::with_capacity(code.len());
    for (pc, instruction) in code.iter().enumerate() {
        while open.pop_if(|open| open.end <= pc).is_some() {}
        innermost.push(open.last().map(|open| open.start));
        if let Instruction::Loop { end } = *instruction {
            let end = end as usize;
            let outer_end = open.last().map_or(code.len(), |open| open.end);
            require!(
                pc < end && end <= outer_end,
                "instruction {pc}: the loop does not nest in what is around it"
            );
            require!(open.len() < limits::LOOP_DEPTH, "loops nest more than {} deep", limits::LOOP_DEPTH);
            open.push(pc..end);
        }
    }
    Ok(innermost)
}

fn check_jump(code: &[Instruction], loops: &[Option<usize>], pc: usize, target: usize) -> Checked {
    require!(target < code.len(), "it jumps out of the function");
    if target > pc {
        require!(loops[target].is_none_or(|start| start < pc), "it jumps into a loop");
    } else {
        let repeats = matches!(code[target], Instruction::Loop { end } if pc < end as usize);
        require!(repeats, "it jumps back, but not to the start of a loop that it is in");
    }
    Ok(())
}

/// An error is a jump ahead from anywhere in the range.
fn check_handler(
    code: &[Instruction],
    loops: &[Option<usize>],
    handlers: &Handlers,
    start: usize,
    pc: usize,
) -> Checked {
    require!(start < pc, "the handler covers nothing");
    require!(!code[pc - 1].falls_through(), "the code before it runs into a handler");
    require!(loops[pc].is_none_or(|head| head < start), "an error would enter a loop");
    let outer = handlers.at(pc as Pc).map(|outer| &code[outer as usize]);
    require!(
        !matches!(outer, Some(&Instruction::Catch { start: outer, .. }) if outer as usize > start),
        "the handler does not nest in the one around it"
    );
    Ok(())
}

fn check_tail(mut result: Register, rest: &[Instruction], jumped_to: &[bool]) -> Checked {
    for (instruction, &jumped_to) in rest.iter().zip(jumped_to) {
        require!(!jumped_to, "a jump enters what waits for a tail call");
        match *instruction {
            Instruction::Cast { to, from, .. } if from == result => result = to,
            Instruction::Return { from } if from == result => return Ok(()),
            _ => break,
        }
    }
    Err("a tail call must be followed by casts of its result, and the return of that".into())
}

pub(super) fn check_assignment(function: &Function) -> Checked {
    let live = liveness::at_entry(function).ok_or("its control flow is too tangled to check")?;
    match live.iter().find(|register| register.0 >= function.parameters) {
        Some(register) => Err(format!("r{} may be read before it is written", register.0)),
        None => Ok(()),
    }
}
