//! The rules for jumps, loops, tail calls and definite assignment.

use super::*;

fn branch(target: u32) -> Instruction {
    Branch { condition: BOOL, when: true, target }
}

#[test]
fn control_stays_in_the_function() {
    rejects_code("runs past", &[]);
    rejects_code("runs past", &[RETURN, Loop { end: 2 }]);
    rejects_code("jumps out", &[branch(2), RETURN]);
    rejects_code("is wanted", &[Return { from: FLOAT }]);
    rejects_code("is wanted", &[Branch { condition: ANY, when: true, target: 1 }, RETURN]);
}

#[test]
fn loops_nest_and_are_entered_at_their_starts() {
    accepts_code(&[branch(1), Loop { end: 5 }, Loop { end: 4 }, branch(1), branch(5), RETURN]);
    rejects_code("jumps into a loop", &[branch(2), Loop { end: 3 }, branch(1), RETURN]);
    rejects_code("jumps back", &[Jump { target: 0 }]);
    rejects_code("jumps back", &[Loop { end: 1 }, Jump { target: 0 }]);
    rejects_code("does not nest", &[Loop { end: 2 }, Loop { end: 3 }, RETURN]);
    rejects_code("does not nest", &[Loop { end: 0 }, RETURN]);
    rejects_code("does not nest", &[Loop { end: 3 }, RETURN]);
    let nest = |depth: usize| [vec![Loop { end: depth as u32 }; depth], vec![RETURN]].concat();
    accepts_code(&nest(limits::LOOP_DEPTH));
    rejects_code("nest more than", &nest(limits::LOOP_DEPTH + 1));
}

#[test]
fn only_casts_and_a_return_wait_for_a_tail_call() {
    let tail = || Call { to: INT, callee: Callee::Direct(NEXT), arguments: all(&[INT]), tail: true };
    let up = |from| cast(ANY, from, TypeId::INT, TypeId::ANY, None);
    let down = || cast(INT, ANY, TypeId::ANY, TypeId::INT, Some(0));
    accepts_code(&[tail(), up(INT), down(), RETURN]);
    rejects_code("must be followed", &[tail(), up(LOCAL), down(), RETURN]);
    rejects_code("must be followed", &[tail(), up(INT), RETURN]);
    rejects_code("must be followed", &[tail(), Move { to: INT, from: INT }, RETURN]);
    rejects_code("a jump enters", &[branch(2), tail(), RETURN]);
    rejects("main cannot make a tail call", |program| {
        let main = &mut program.functions[program.main];
        main.code[0] =
            Call { to: Register(0), callee: Callee::Direct(program.main), arguments: all(&[]), tail: true };
    });
}

#[test]
fn registers_are_written_before_they_are_read() {
    let write = || Move { to: LOCAL, from: INT };
    let read = || Move { to: INT, from: LOCAL };
    accepts_code(&[branch(3), write(), Jump { target: 4 }, write(), read(), RETURN]);
    rejects_code("r9 may be read before", &[Move { to: LOCAL, from: LOCAL }, RETURN]);
    rejects_code("r9 may be read before", &[branch(2), write(), read(), RETURN]);
    rejects_code(
        "r9 may be read before",
        &[Loop { end: 4 }, branch(4), write(), Jump { target: 0 }, read(), RETURN],
    );
}
