//! The rules for `Catch`.

use super::*;
use kafkavm_bytecode::Liveness;

fn catch(start: u32) -> Instruction {
    Catch { to: ANY, start }
}

fn call(to: Register, tail: bool) -> Instruction {
    Call { to, callee: Callee::Direct(NEXT), arguments: all(&[INT]), tail }
}

#[test]
fn only_an_error_leads_to_a_handler() {
    accepts_code(&[call(INT, false), RETURN, catch(0), RETURN]);
    rejects_code("covers nothing", &[catch(0), RETURN]);
    rejects_code("covers nothing", &[RETURN, catch(MISSING), RETURN]);
    rejects_code("runs into a handler", &[call(INT, false), catch(0), RETURN]);
    rejects_code("a jump enters a handler", &[Jump { target: 1 }, catch(0), RETURN]);
    rejects_code("cannot hold", &[RETURN, Catch { to: INT, start: 0 }, RETURN]);
}

#[test]
fn a_handler_covers_no_tail_call() {
    rejects_code("covers a tail call", &[call(INT, true), RETURN, catch(0), RETURN]);
    accepts_code(&[RETURN, catch(0), call(INT, true), RETURN]);
}

#[test]
fn handlers_nest_and_lead_into_no_loop() {
    accepts_code(&[RETURN, RETURN, catch(1), RETURN, catch(0), RETURN]);
    rejects_code("does not nest", &[RETURN, RETURN, catch(0), RETURN, catch(1), RETURN]);
    let repeat = || Jump { target: 0 };
    accepts_code(&[Loop { end: 4 }, repeat(), catch(1), repeat()]);
    rejects_code("would enter a loop", &[Loop { end: 4 }, repeat(), catch(0), repeat()]);
}

#[test]
fn a_handler_reads_only_what_was_written_before_its_range() {
    let local = || Return { from: LOCAL };
    accepts_code(&[call(LOCAL, false), call(LOCAL, false), local(), catch(1), local()]);
    rejects_code("r9 may be read before", &[call(LOCAL, false), local(), catch(0), local()]);
}

#[test]
fn what_a_handler_reads_is_live_all_through_its_range() {
    let calls = vec![call(LOCAL, false); 40];
    let mut program = with_code(program(), [calls, vec![RETURN, catch(3), Return { from: LOCAL }]].concat());
    let function = subject(&mut program);
    let liveness = Liveness::of(function);
    for pc in 0..40 {
        assert_eq!(liveness.before(function, pc).contains(&LOCAL), pc >= 3, "before {pc}");
        assert_eq!(liveness.is_live_before(function, pc, LOCAL), pc >= 3, "before {pc}");
        assert_eq!(liveness.during_call(function, pc).contains(&LOCAL), pc >= 3, "during {pc}");
    }
}
