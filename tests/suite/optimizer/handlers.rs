//! A `try` adds nothing to compiled code until it catches, and catching discards none.

use super::listing;

const CHECKS: &str = "
    interface Checker { check(n: int): int }
    fn thrower(n: int): int { if n % 4 == 0 { fail(n) } else { n } }
    fn deep(depth: int, n: int): int { if depth == 0 { thrower(n) } else { 1 + deep(depth - 1, n) } }
    fn loose(n: int): any { if n % 4 == 0 { <|any|> true } else { <|any|> n } }
    class Loose { check(n: any): any { loose(<|int|> n) } }
    class Empty {}";

#[test]
fn a_try_that_catches_nothing_leaves_the_same_loop() {
    needs_jit!();
    let loop_of = |body: &str| {
        let program = format!(
            "fn work(items: [int], by: int): int {{ let sum = 0; for i in 0..len(items) {{ {body} }} sum }}
             for turn in 0..40 {{ work(new [int](100, 1), 3); }}"
        );
        listing::run_core(&program, "--jit-threshold 50").code_of("work").loops()
    };
    let plain = loop_of("sum += items[i] / by;");
    let covered = loop_of("$try { sum += items[i] / by; } catch e { sum -= 1; }");
    covered.has(plain.count(" = "), " = ");
    covered.lacks(&["Guard", "Call", "Slow"]);
}

#[test]
fn a_loop_that_catches_is_compiled_a_few_times_and_no_more() {
    needs_jit!();
    let failures = [
        "thrower(n)",
        "deep(20, n)",
        "100 / (n % 4)",
        "[1, 2, 3][n % 4]",
        "<|int|> loose(n)",
        "checker.check : int -> int (n)",
        "if n % 4 == 0 { <|int|> new Empty()@|missing() } else { 0 }",
        "if n % 4 == 0 { $raise(\"bounds\", \"absent\"); 0 } else { 0 }",
    ];
    for failing in failures {
        let counts = |turns: u32| {
            let program = format!(
                "#mixed off {CHECKS}
                 let checker = <|Checker|> <|any|> new Loose();
                 let caught = 0;
                 for n in 0..{turns} {{ $try {{ {failing}; }} catch e {{ caught += 1; }} }}
                 if 4 * caught != {turns} {{ fail(caught); }}"
            );
            let statistics = listing::run_core(&program, "--jit-threshold 50").statistics;
            (statistics.functions_compiled, statistics.deoptimizations)
        };
        let (compiled, deoptimizations) = counts(2_000);
        assert!(
            (1..8).contains(&compiled) && deoptimizations < 4,
            "{failing}: {compiled}, {deoptimizations}"
        );
        assert_eq!(counts(20_000), (compiled, deoptimizations), "{failing}");
    }
}

/// The interpreter allocates each pair, and compiled code none, so the collections tell where the turns ran.
#[test]
fn a_loop_goes_back_to_its_code_after_a_catch() {
    needs_jit!();
    let collections = |flags| {
        let program = format!(
            "{CHECKS}
             let sum = 0;
             for n in 0..400_000 {{
                 sum += $part(new $tuple(int, int)(n, n), 0);
                 $try {{ if n % 1000 == 0 {{ deep(20, n); }} }} catch e {{}}
             }}"
        );
        listing::run_core(&program, flags).statistics.minor_collections
    };
    assert!(collections("--tier interp") > 10);
    assert_eq!(collections("--jit-threshold 50"), 0);
}

#[test]
fn an_error_that_is_raised_again_has_one_trace_in_every_tier() {
    let program = format!(
        "{CHECKS}
         nominal class Error role error {{ caught: any }}
         fn again(n: int): int {{ $try {{ deep(2, n) }} catch e {{ fail(new Error(e)) }} }}
         for n in 0..99 {{ $try {{ again(n); }} catch e {{}} }}
         again(4)"
    );
    let reports = ["--tier interp", "--tier jit", "--jit-threshold 5"]
        .map(|flags| crate::fuzzing::run("kfc", program.as_bytes(), flags).to_string());
    assert!(
        reports[0].contains("thrower at") && reports[0].matches("again at").count() == 1,
        "{}",
        reports[0]
    );
    assert!(reports.iter().all(|report| *report == reports[0]), "{reports:#?}");
}
