//! Holds liveness to a search of the paths themselves.

use kafkavm_bytecode::{Function, Instruction, Liveness, Register, verify};

use crate::compile;

fn main_of(text: &str) -> Function {
    let program = verify(compile(text)).unwrap();
    program.functions[program.main].clone()
}

fn successors(function: &Function, pc: usize) -> impl Iterator<Item = usize> {
    let instruction = &function.code[pc];
    instruction
        .falls_through()
        .then_some(pc + 1)
        .into_iter()
        .chain(instruction.target().map(|pc| pc as usize))
}

/// Whether some path from `start` reads the register before it writes it.
fn is_read_later(function: &Function, start: usize, register: Register) -> bool {
    let mut seen = vec![false; function.code.len()];
    let mut pending = vec![start];
    while let Some(pc) = pending.pop() {
        if function.code[pc].read().contains(&register) {
            return true;
        }
        if !std::mem::replace(&mut seen[pc], true) && function.code[pc].written() != Some(register) {
            pending.extend(successors(function, pc));
        }
    }
    false
}

fn statements(random: &mut fastrand::Rng, variables: &[usize], depth: u32, in_loop: bool) -> String {
    let statement = |_| {
        let [a, b] = [(); 2].map(|()| random.choice(variables).unwrap());
        match random.u32(..if depth == 0 { 4 } else { 8 }) {
            0 => format!("v{a} = 1;"),
            1 => format!("v{a} = v{b} + 1;"),
            2 if in_loop => format!("if v{a} < 0 {{ {} }}", ["break", "continue"][random.usize(..2)]),
            2 | 3 => format!("if v{a} < 0 {{ fail(v{b}) }}"),
            4 | 5 => {
                let [then, otherwise] = [(); 2].map(|()| statements(random, variables, depth - 1, in_loop));
                format!("if v{a} < 0 {{ {then} }} else {{ {otherwise} }};")
            }
            _ => format!("while v{a} < 0 {{ {} }}", statements(random, variables, depth - 1, true)),
        }
    };
    (0..3).map(statement).collect()
}

#[test]
fn is_exact_on_random_programs() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        // The sets are tries, which these sizes give one, two and three levels.
        let count = [12, 300, 2100][seed as usize % 3];
        let used: Vec<usize> = (0..12).map(|_| random.usize(..count)).collect();
        let declarations: String = (0..count).map(|index| format!("let v{index} = 0;")).collect();
        let function = main_of(&(declarations + &statements(&mut random, &used, 4, false)));
        let liveness = Liveness::of(&function);
        let mut read: Vec<Register> = function.code.iter().flat_map(Instruction::read).collect();
        read.sort();
        read.dedup();
        for pc in count - 1..function.code.len() {
            let exact: Vec<_> =
                read.iter().copied().filter(|&register| is_read_later(&function, pc, register)).collect();
            assert_eq!(liveness.before(&function, pc as u32), exact, "seed {seed}, instruction {pc}");
            for register in &read {
                assert_eq!(
                    liveness.is_live_before(&function, pc as u32, *register),
                    exact.contains(register)
                );
            }
        }
    }
}

/// So deep a nest may keep more than it must. The collector needs only that nothing live is missed,
/// and that no register comes to life without being written.
#[test]
fn stays_safe_in_loops_nested_past_exactness() {
    let open: String = (0..40)
        .map(|level| format!("let v{level} = 0; let w{level} = 0; while v{level} < w{level} {{"))
        .collect();
    let close: String = (0..40).rev().map(|level| format!("w{level} = 1; }}")).collect();
    let function = main_of(&(open + &close));
    let liveness = Liveness::of(&function);
    assert_eq!(liveness.before(&function, 0), []);
    for (pc, instruction) in function.code.iter().enumerate() {
        let live = liveness.before(&function, pc as u32);
        assert!(instruction.read().iter().all(|register| live.contains(register)));
        for next in successors(&function, pc) {
            let has_value =
                |register: &Register| live.contains(register) || instruction.written() == Some(*register);
            assert!(liveness.before(&function, next as u32).iter().all(has_value), "from {pc} to {next}");
        }
    }
}

#[test]
fn handles_sixty_thousand_variables_live_across_thousands_of_branches() {
    let declarations: String = (0..60_000).map(|index| format!("let v{index} = 0;\n")).collect();
    let uses =
        (0..60_000).step_by(4).map(|a| format!("if v{a} < v{} {{ v{} += v{}; }}\n", a + 1, a + 2, a + 3));
    let function = main_of(&format!("{declarations} while true {{ {} }}", uses.collect::<String>()));
    assert_eq!(
        Liveness::of(&function).before(&function, 100_000).iter().filter(|live| live.0 < 60_000).count(),
        60_000
    );
}

/// Every branch goes one way to a block that needs some variables, and the other to one that needs others.
#[test]
fn many_branches_may_join_the_same_two_large_sets() {
    let declarations: String = (0..30_000).map(|index| format!("let v{index} = 0;")).collect();
    let [evens, odds] = [0, 1].map(|first| {
        (first..30_000).step_by(64).map(|index| format!("print(v{index});")).collect::<String>()
    });
    let mut program = compile(&format!("{declarations} if v0 < 0 {{ {evens} fail(0) }} {odds} fail(0)"));
    let main = &mut program.functions[program.main];
    let fork = main.code.iter().position(|instruction| instruction.target().is_some()).unwrap();
    let added = 60_000;
    if let Instruction::Branch { target, .. } = &mut main.code[fork] {
        *target += added;
    }
    let pair = [main.code[fork].clone(), Instruction::Jump { target: fork as u32 + 1 + added }];
    main.code.splice(fork + 1..fork + 1, pair.into_iter().cycle().take(added as usize));
    main.spans.resize(main.code.len(), Default::default());

    let program = verify(program).unwrap();
    let main = &program.functions[program.main];
    assert_eq!(Liveness::of(main).before(main, fork as u32 + 3).len(), 2 * 30_000usize.div_ceil(64) + 1);
}
