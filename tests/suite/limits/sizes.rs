//! Programs that are very deep, very long or very wide.

use super::{Trial, check_in_every_tier, fails, joined, lines, nested, prints, statistic};

/// Programs that nest `depth` deep, with their results.
fn deep_programs(depth: usize) -> Vec<(String, String, String)> {
    let choices = lines(depth, |n| format!("if x == {n} {{ {n} }} else"));
    let shared = [
        ("parentheses", nested(depth, "(", "1", ")"), 1),
        ("blocks", nested(depth, "{", "1", "}"), 1),
        ("operators", nested(depth, "", "0", "+1"), depth),
        ("calls", format!("fn f(x: int): int {{ x + 1 }} {}", nested(depth, "f(", "0", ")")), depth),
        ("choices", format!("fn f(x: int): int {{ {choices} {{ 0 }} }} f(77)"), 77),
    ];
    let clauses = lines(depth, |n| format!("((= x {n}) {n})"));
    let lambda = [
        ("operators", nested(depth, "(+ 1 ", "0", ")"), depth),
        ("choices", format!("(define (f [x : Int]) : Int (cond {clauses} (else 0))) (f 77)"), 77),
    ];
    let files = [("kf", &shared[..]), ("kfc", &shared), ("grift", &lambda)];
    let named = files.into_iter().flat_map(|(extension, programs)| {
        programs.iter().map(move |(name, text, result)| {
            (format!("{name}.{extension}"), text.clone(), result.to_string())
        })
    });
    named.collect()
}

#[test]
fn nesting_past_the_limit_is_refused() {
    let programs = deep_programs(200_000).into_iter();
    let mut trials: Vec<_> = programs.map(|(file, text, _)| fails(&file, text, "limit")).collect();
    let array = format!("fn f(x: {}) {{ 1 }}", nested(200_000, "[", "int", "]"));
    trials.extend([
        fails("array.kf", &array, "limit"),
        fails("array.kfc", &array, "limit"),
        fails(
            "array.grift",
            format!("(lambda ([x : {}]) 1)", nested(200_000, "(Vect ", "Int", ")")),
            "limit",
        ),
    ]);
    check_in_every_tier(&trials);
}

#[test]
fn nesting_near_the_limit_runs() {
    let programs = deep_programs(9_900).into_iter().filter(|(file, ..)| !file.starts_with("calls"));
    let trials: Vec<_> = programs.map(|(file, text, result)| prints(&file, text, result)).collect();
    crate::support::check_all(&trials, |trial| trial.check("auto"));
}

#[test]
fn too_many_locals_are_refused() {
    let locals = lines(70_000, |n| format!("let v{n} = {n};"));
    let bindings = lines(70_000, |n| format!("[v{n} {n}]"));
    check_in_every_tier(&[
        fails("locals.kf", &locals, "limit"),
        fails("locals.kfc", &locals, "limit"),
        fails("locals.grift", format!("(let ({bindings}) v5)"), "limit"),
    ]);
}

/// Calls `f`, whose body adds `step` to its argument, until it is hot.
fn hot(file: &str, body: &str, step: usize) -> Trial {
    let program = format!("fn f(x) {{ let s = x; {body} }} let t = 0; for i in 0..20 {{ t = f(t); }} t");
    prints(file, program, 20 * step).with("--jit-threshold 10")
}

#[test]
fn huge_functions_get_hot() {
    let locals = lines(2_000, |n| format!("let v{n} = s;"));
    let sum = joined(2_000, " + ", |n| format!("(v{n} - x + 1)"));
    check_in_every_tier(&[
        hot("long.kf", &format!("{} s", "s += 1;\n".repeat(50_000)), 50_000),
        hot("loops.kf", &format!("{} s", "for i in 0..2 { s += 1; }\n".repeat(100)), 200),
        hot("nested.kf", &format!("{} s", nested(2_000, "for i in 0..1 {", "s += 1;", "}")), 1),
        hot("captures.kf", &format!("{locals} x + (fn() {{ {sum} }})()"), 2_000),
        hot("literal.kf", &format!("x + len([{}])", "s,".repeat(30_000)), 30_000),
    ]);
}

#[test]
fn only_the_inner_loops_of_a_deep_nest_are_compiled() {
    let program = format!("let s = 0; {} s", nested(100, "for i in 0..1 {", "s += 1;", "}"));
    let compiled = statistic(&program, "--tier jit", "functions_compiled");
    assert_eq!(compiled, u64::from(kafkavm_vm::HAS_JIT));
}

#[test]
fn calls_pass_255_arguments_of_mixed_kinds() {
    let kinds = [("int", "1"), ("float", "1.5"), ("any", "\"a\""), ("string", "\"bc\""), ("bool", "true")];
    let parameters = joined(255, ", ", |n| format!("p{n}: {}", kinds[n % 5].0));
    let arguments = joined(255, ", ", |n| kinds[n % 5].1.into());
    let body = "p250 + int(2.0 * p251) + len(p252) + len(p253) + if p254 { 1 } else { 0 }";
    let program = format!(
        "class A {{ m({parameters}): int {{ {body} }} }}
         fn f({parameters}): int {{ {body} }}
         let g: any = f; let o: any = new A(); let s = 0;
         for i in 0..30 {{ s += f({arguments}) + g({arguments}) + o.m({arguments}); }}
         s"
    );
    check_in_every_tier(&[
        prints("most.kf", program, 30 * 3 * 8).with("--jit-threshold 5"),
        fails("more.kf", format!("fn f({parameters}, last) {{}}"), "limit"),
    ]);
}

#[test]
fn huge_texts_give_short_messages() {
    check_in_every_tier(&[
        prints("string.kf", format!("len(\"{}\")", "x".repeat(1_000_000)), 1_000_000),
        fails("int.kf", "9".repeat(1_000_000), "syntax"),
        fails("name.kf", "x".repeat(1_000_000), "type"),
        fails("fail.kf", "let s = \"x\"; for i in 0..22 { s += s; } fail(s)", "user"),
    ]);
}

#[test]
fn deep_and_recursive_types_are_compared_quickly() {
    let array = |element| nested(40, "[", element, "]");
    let arrays = format!(
        "class A {{ m(): A {{ this }} }} class B {{ m(): B {{ this }} }}
         let a: {} = {}; let b: {} = a; (b as any as {}){}",
        array("A"),
        array("new A()"),
        array("B"),
        array("A"),
        "[0]".repeat(40)
    );
    let ring = |name: &str, size| {
        let class = |n: usize| format!("{name}{}", n % size);
        lines(size, |n| {
            let own = class(n);
            let next = class(n + 1);
            let far = class(n + 2);
            format!("class {own} {{ a(x: {next}): {far} {{ null }} b(x: {far}): {next} {{ null }} }}")
        })
    };
    let rings = ring("A", 60) + &ring("B", 61) + "let b: B0 = new A0() as any; b.a(null)";
    let trials = ["behavioral", "concrete", "transient"].into_iter().flat_map(|semantics| {
        [prints("arrays.kf", &arrays, "<A>"), prints("rings.kf", &rings, "null")]
            .map(|trial| trial.with(&format!("--semantics {semantics}")))
    });
    check_in_every_tier(&trials.collect::<Vec<_>>());
}

#[test]
fn tail_calls_cross_between_a_function_too_large_to_compile_and_a_small_one() {
    let program = format!(
        "fn large(n: int, s: int): any {{ if n < 0 {{ {} }} if n == 0 {{ s }} else {{ small(n - 1, s + 1) }} }}
         fn small(n: int, s: int): int {{ large(n, s) }}
         small(100000, 0)",
        "s = s * s + n;\n".repeat(11_000)
    );
    check_in_every_tier(&[prints("mutual.kf", program, 100_000).with("--max-stack 1M")]);
}
