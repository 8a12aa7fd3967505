//! What is compiled, and that code whose guess has failed gets a replacement that lasts.

use kafkavm_vm::Statistics;

use crate::fuzzing;

fn statistics(program: &str, flags: &str) -> Statistics {
    let outcome = fuzzing::run("kf", program.as_bytes(), &format!("--jit-threshold 20 {flags}"));
    assert_eq!(outcome.code(), None);
    outcome.statistics.unwrap()
}

#[test]
fn a_recursion_that_is_under_way_leaves_code_that_was_discarded() {
    let Statistics { deoptimizations: count, .. } = statistics(
        "fn leaves(depth: int, items: [any], change: bool): int {
             if depth == 0 { return if items[0] < items[0] { 0 } else { 1 }; }
             if change { items[0] = items[1]; }
             let left = leaves(depth - 1, items, false);
             while left < 0 {}
             left + leaves(depth - 1, items, false)
         }
         leaves(7, [1, 2], true);
         leaves(10, [1, 2.5], true);",
        "",
    );
    assert!((1..20).contains(&count), "{count} deoptimizations");
}

#[test]
fn a_load_that_has_met_a_wrapper_learns_of_bare_arrays() {
    let Statistics { deoptimizations: count, wrapper_classes, .. } = statistics(
        "class Holder { items: [int]  get(at: int): int { let share = 8 / (at + 1); this.items[at] + share } }
         fn sum(holder: Holder, turns: int) { for i in 0..turns { holder.get(i & 1); } }
         sum(new Holder(new [any](2, 1) as any), 100);
         sum(new Holder([1, 2]), 20000);",
"--proofs off",
    );
    assert_eq!(wrapper_classes, 1);
    assert!((1..5).contains(&count), "{count} deoptimizations");
}

#[test]
fn a_function_with_too_many_roots_at_too_many_safepoints_stays_interpreted() {
    let compiled = |items: usize| {
        let made: String = (0..items).map(|item| format!("let s{item} = text + \"{item}\";\n")).collect();
        let used: String = (0..items).map(|item| format!("count += min(len(s{item}), 1);\n")).collect();
        let program = format!("let text = str(1); let count = 0; {made} {used} count");
        // Under stress each allocation is a safepoint.
        let outcome = fuzzing::run("kf", program.as_bytes(), "--tier jit --gc-stress");
        assert_eq!(outcome.output, format!("{items}\n"));
        outcome.statistics.unwrap().functions_compiled
    };
    assert_eq!([compiled(20), compiled(1000)], [1, 0]);
}

fn compilations(program: &str, flags: &str) -> u64 {
    let outcome = fuzzing::run("kf", program.as_bytes(), flags);
    assert_eq!(outcome.code(), None);
    outcome.statistics.unwrap().functions_compiled
}

#[test]
fn code_that_is_only_warm_is_not_worth_compiling() {
    let program = |calls| format!("fn next(x: int): int {{ x * 3 + 1 }} for i in 0..{calls} {{ next(i); }}");
    assert_eq!(compilations(&program(700), ""), 0);
    assert_eq!(compilations(&program(700), "--compiling exact") > 0, kafkavm_vm::HAS_JIT);
    assert_eq!(compilations(&program(100_000), "") > 0, kafkavm_vm::HAS_JIT);
}

#[test]
fn a_nest_of_short_loops_is_compiled_once_with_its_function() {
    let program = "fn nest(): int {
                       let sum = 0;
                       for i in 0..6 { for j in 0..6 { for k in 0..6 { sum += i * j + k; } } }
                       sum
                   }
                   for call in 0..2000 { nest(); }";
    assert_eq!(compilations(program, ""), u64::from(kafkavm_vm::HAS_JIT));
}
