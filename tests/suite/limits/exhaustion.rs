//! Programs that use up the stack, the heap or the fuel, and programs that come close.

use super::{check_in_every_tier, fails, prints, statistic};

/// `m` calls itself `n` deep, each time through a wrapper. Proofs would leave that out.
fn through_wrappers(n: i64) -> String {
    format!(
        "class A {{ m(o, n) {{ if n == 0 {{ 0 }} else {{ 1 + o.m(o, n - 1) }} }} }}
         interface I {{ m(o: I, n: int): int }}
         let a: I = new A() as any;
         a.m(a, {n})"
    )
}

#[test]
fn the_recursion_through_wrappers_has_them() {
    assert!(statistic(&through_wrappers(3), "--proofs off", "wrapper_classes") > 0);
}

#[test]
fn endless_recursion_fills_the_stack() {
    let trials = [
        fails("typed.kf", "fn f(n: int): int { 1 + f(n + 1) } f(0)", "stack"),
        fails("typed.kfc", "fn f(n: int): int { 1 + f(n + 1) } f(0)", "stack"),
        fails("allocating.kf", "fn f(n) { [f([n])] } f(0)", "stack"),
        fails("wrappers.kf", through_wrappers(-1), "stack").with("--proofs off"),
        fails("untyped.grift", "(define (f n) (+ 1 (f n))) (f 0)", "stack"),
    ];
    check_in_every_tier(&trials.map(|trial| trial.with("--max-stack 8M")));
}

#[test]
fn deep_recursion_returns() {
    let allocating = "fn f(n) { if n == 0 { [0] } else { let own = [1]; [f(n - 1)[0] + own[0]] } } f(200000)";
    check_in_every_tier(&[
        prints("typed.kf", "fn f(n: int): int { if n == 0 { 0 } else { 1 + f(n - 1) } } f(900000)", 900_000),
        prints("allocating.kf", allocating, "[200000]"),
        // A tenth of 900,000 calls, in a tenth of the default stack.
        prints("wrappers.kf", through_wrappers(90_000), 90_000).with("--max-stack 38M --proofs off"),
    ]);
}

#[test]
fn growth_without_end_fills_the_heap() {
    let leak = |turn| format!("class N {{ next }} let list: any = null; while true {{ list = {turn}; }}");
    let trials = [
        fails("objects.kf", leak("new N(list)"), "heap"),
        fails("arrays.kf", leak("[[list]]"), "heap"),
        fails("closures.kf", leak("{ let old = list; fn() { old } }"), "heap"),
        fails("tail.kf", "class N { next } fn f(list) { f(new N(list)) } f(null)", "heap"),
        fails(
            "field.kf",
            "class H { it grow() { this.it = [this.it]; } } fn f() { let h = new H(0); while true { h.grow(); } } f()",
            "heap",
        ),
        fails("boxes.grift", "(define (f list) (f (box list))) (f 0)", "heap"),
        fails("string.kf", "let s = \"x\"; while true { s += s; }", "heap"),
        fails("array.kf", "new [int](1 << 40, 0)", "heap"),
        fails("largest.kf", "new [any](0x7fffffffffffffff, 0)", "heap"),
        fails("vector.grift", "(make-vector 4611686018427387904 0)", "heap"),
        fails("shared.kf", "let a: any = []; for i in 0..100 { a = [a, a]; } a", "heap"),
    ];
    check_in_every_tier(&trials.map(|trial| trial.with("--max-heap 2M")));
}

#[test]
fn long_structures_are_collected_and_printed() {
    let list = "class N { next: N rest(): N { this.next } }
        let list: N = null; for i in 0..5000000 { list = new N(list); }
        let count = 0; while list != null { list = list.rest(); count += 1; } count";
    let chain = |value: &str, ty: &str, last: &str| {
        let program = format!(
            "class A {{ m(x) {{ x }} }} interface I {{ m(x: int): int }}
             let v: any = {value}; for i in 0..30000 {{ v = v as {ty} as any; }} {last}"
        );
        prints("chain.kf", program, 7).with("--wrappers chain")
    };
    check_in_every_tier(&[
        prints("list.kf", list, 5_000_000),
        prints("arrays.kf", "let a: any = []; for i in 0..1000000 { a = [a]; } len(str(a))", 2_000_002),
        chain("new A()", "I", "v.m(7)"),
        chain("fn(x) { x }", "(int)->int", "v(7)"),
        chain("[1]", "[int]", "v[0] = 7; v[0]"),
    ]);
}

#[test]
fn endless_loops_run_out_of_fuel() {
    let deep = "class A { m(o, n) { if n == 0 { spin() } else { 1 + o.m(o, n - 1) } } } fn spin() { spin() }
        interface I { m(o: I, n: int): int } let a: I = new A() as any; a.m(a, 3000)";
    let trials = [
        fails("loop.kf", "while true {}", "fuel"),
        fails("loop.kfc", "while true {}", "fuel"),
        fails("tail.kf", "fn f() { f() } f()", "fuel"),
        fails("deep.kf", deep, "fuel").with("--proofs off"),
        fails("tail.grift", "(define (f) (f)) (f)", "fuel"),
    ];
    check_in_every_tier(&trials.map(|trial| trial.with("--fuel 100000 --max-stack 1M")));
}

#[test]
fn extreme_limits_give_a_result_or_their_error() {
    let program = "class N { next } let list: any = null; for i in 0..2000 { list = new N(list); } list";
    let largest = u64::MAX;
    check_in_every_tier(&[
        fails("a.kf", program, "heap").with("--max-heap 1"),
        fails("a.kf", program, "heap").with("--max-heap 1K"),
        fails("a.kf", "fn f(n) { 1 + f(n) } f(0)", "stack").with("--max-stack 1"),
        fails("a.kf", "fn f(n) { 1 + f(n) } f(0)", "stack").with("--max-stack 1K"),
        fails("a.kf", program, "fuel").with("--fuel 0"),
        prints("a.kf", program, "<N>").with(&format!("--max-heap {largest} --fuel {largest}")),
        fails("a.kf", program, "heap").with(&format!("--max-stack {largest}")),
    ]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_small_address_space_is_a_heap_error() {
    let run = |kilobytes: u32, program: &str| {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("a.kf"), program).unwrap();
        let script = format!("ulimit -v {kilobytes} && exec \"$0\" run a.kf");
        let mut shell = std::process::Command::new("sh");
        crate::support::finish(shell.args(["-c", &script, crate::support::BINARY]).current_dir(&folder), b"")
    };
    assert_eq!(run(2_000_000, "let s = 0; for i in 0..10000 { s += 1; } s").stdout, "10000\n");
    for (kilobytes, program) in [(2_000_000, "new [int](1 << 28, 0)"), (700_000, "1"), (300_000, "1")] {
        let finished = run(kilobytes, program);
        assert_eq!(finished.code(), Some("heap"), "{finished:?}");
    }
}

#[test]
fn guards_that_keep_failing_stop_deoptimizing() {
    let program = |turns| {
        let classes = super::lines(60, |n| format!("class C{n} {{ m(x) {{ x + {n} }} }}"));
        let objects = super::joined(60, ", ", |n| format!("new C{n}()"));
        let branches = super::lines(60, |n| format!("if phase == {n} {{ s = s + 1; }}"));
        format!(
            "{classes} let all: [any] = [{objects}]; let s: any = 0;
             for i in 0..{turns} {{ let phase = i / 500 % 60; s = all[phase].m(s); {branches} }}"
        )
    };
    let deoptimizations = statistic(&program(60_000), "--jit-threshold 4", "deoptimizations");
    assert!(deoptimizations <= 20 && (deoptimizations > 3) == kafkavm_vm::HAS_JIT, "{deoptimizations}");
}
