//! Holds the compiler to its optimizations, by counting what is left in the IR that it prints.

macro_rules! needs_jit {
    () => {
        if !kafkavm_vm::HAS_JIT {
            return;
        }
    };
}

mod causes;
mod enums;
mod handlers;
mod keys;
mod labels;
mod listing;
mod megamorphic;
mod monotonic;
mod nominal;
mod proofs;
mod strings;
mod tuples;
mod unboxing;
mod vectors;
mod wrappers;

use listing::Listing;

/// The last code that was compiled for the whole of `work`, after `call` has run many times.
fn compiled(declarations: &str, call: &str) -> Listing {
    let program = format!("{declarations}\nfor turn in 0..40 {{ {call}; }}");
    // Main's loop stays too cold to take `work` in, and the loops of `work` warm it.
    listing::run(&program, "--jit-threshold 50").code_of("work")
}

#[test]
fn untyped_arithmetic_is_unboxed_in_a_loop() {
    needs_jit!();
    let code = compiled(
        "fn work(count, rate) {
             let whole: any = 0;
             let part: any = 0.0;
             for i in 0..count { whole = whole + i * 3; part = part * rate + 1.0; }
             float(whole) + part
         }",
        "work(100, 0.5)",
    );
    let body = code.loops();
    body.has(1, "Float = Phi");
    body.lacks(&[": Any", "TagOf", "Unbox", "Guard", "Slow", "Call"]);
}

#[test]
fn functions_methods_and_closures_are_inlined() {
    needs_jit!();
    let code = compiled(
        "class Scale { by: int  of(x: int): int { x * this.by } }
         fn flip(x: int): int { x ^ 5 }
         fn work(scale: Scale, shift: (int)->int): int {
             let sum = 0;
             for i in 0..100 { sum += shift(scale.of(flip(i))); }
             sum
         }",
        "work(new Scale(3), fn(x: int): int { x - turn })",
    );
    let body = code.loops();
    ["Xor", "Multiply", "Subtract"].into_iter().for_each(|operation| body.has(1, operation));
    body.lacks(&["Call"]);
}

#[test]
fn the_methods_of_wrappers_are_inlined_with_their_casts() {
    needs_jit!();
    let run = listing::run(
        "interface Scale { of(x: int): int }
         class Triple { of(x) { x * 3 } }
         fn work(scale: Scale): int {
             let sum = 0;
             for i in 0..100 { sum += scale.of(i); }
             sum
         }
         for turn in 0..40 { work(new Triple()); }",
        "--jit-threshold 50 --proofs off",
    );
    assert_eq!(run.statistics.wrapper_classes, 1);
    let code = run.code_of("work");
    code.has(1, "Guard");
    let body = code.loops();
    body.has(1, "Multiply");
    body.lacks(&["Call", "Slow", "Guard", "Allocate"]);
}

#[test]
fn guards_and_bounds_checks_leave_loops() {
    needs_jit!();
    let code = compiled(
        "class Scale { by: int  by(): int { this.by } }
         fn work(items: [int], count: int, scale: Scale): int {
             let sum = 0;
             for i in 0..count { sum += items[i] * scale.by(); }
             sum
         }",
        "work(new [int](100, 1), 90, new Scale(3))",
    );
    assert!(code.count("Guard") > 0, "{code}");
    code.loops().has(1, "LoadItem");
    code.loops().lacks(&["Guard", "Length", "LoadField"]);
}

const POINT: &str = "class Point { x: int  x(): int { this.x }  next(): Point { new Point(this.x + 1) } }";

#[test]
fn an_object_is_allocated_only_if_it_escapes() {
    needs_jit!();
    let with = |statement| {
        let work = format!(
            "fn work(kept: [Point]): int {{
                 let sum = 0;
                 for i in 0..100 {{ let point = new Point(i).next(); sum += point.x(); {statement} }}
                 sum
             }}"
        );
        compiled(&format!("{POINT} {work}"), "work(new [Point](1, null))").loops()
    };
    with("").lacks(&["Allocate", "LoadField", "Call"]);
    with("kept[0] = point;").has(1, "Allocate");
}

#[test]
fn a_closure_and_its_cell_are_replaced_by_values() {
    needs_jit!();
    let code = compiled(
        "fn work(count: int): int {
             let sum = 0;
             let add = fn(x: int): unit { sum += x; };
             for i in 0..count { add(i); }
             sum
         }",
        "work(100)",
    );
    code.lacks(&["Allocate", "LoadField", "StoreField", "Call"]);
}

const COUNT_DOWN: &str =
    "fn work(left: int, sum: int): int { if left == 0 { sum } else { work(left - 1, sum + left) } }";

#[test]
fn a_tail_call_of_the_same_function_becomes_a_loop() {
    needs_jit!();
    let code = compiled(COUNT_DOWN, "work(100, 0)");
    code.loops().has(2, "Phi");
    code.lacks(&["Call"]);
}

#[test]
fn the_ir_of_a_small_function_reads_as_before() {
    needs_jit!();
    let code = compiled("fn work(x, y) { x * x + y }", "work(turn, 1); work(2, turn)");
    insta::assert_snapshot!(code.renumbered());
}

#[test]
fn a_running_loop_is_entered_by_on_stack_replacement() {
    needs_jit!();
    let run =
        listing::run("let sum = 0; for i in 0..5000 { sum += i; } if sum != 12497500 { fail(sum); }", "");
    run.code_of("main, loop").loops().has(2, "Add");
    assert_eq!((run.statistics.functions_compiled, run.statistics.deoptimizations), (1, 0));
}

#[test]
fn a_guard_that_keeps_failing_stops_deoptimizing() {
    needs_jit!();
    let deoptimizations = |turns: u32| {
        let program = format!(
            "fn twice(x) {{ x + x }}
             let values: [any] = [1, 1.5, \"a\"];
             for i in 0..{turns} {{ twice(values[if i < 200 {{ 0 }} else {{ i % 3 }}]); }}"
        );
        listing::run(&program, "--jit-threshold 50").statistics.deoptimizations
    };
    let early = deoptimizations(5_000);
    assert!((1..20).contains(&early), "{early} deoptimizations");
    assert_eq!(deoptimizations(50_000), early);
}

#[test]
fn a_hot_call_is_inlined_though_many_cooler_ones_come_before_it() {
    needs_jit!();
    let body: String = (0..15).map(|step| format!("x = x * 3 + {step};")).collect();
    let code = compiled(
        &format!(
            "fn cool(x: int): int {{ {body} x }}
             fn hot(x: int): int {{ {body} x ^ 1 }}
             fn work(x: int): int {{ {} for i in 0..100 {{ x = hot(x); }} x }}",
            "x = cool(x);".repeat(40)
        ),
        "work(turn)",
    );
    assert!(code.count("Call") > 0, "{code}");
    code.loops().lacks(&["Call"]);
}

#[test]
fn an_index_may_add_several_terms_to_an_inclusive_counter() {
    needs_jit!();
    let code = compiled(
        "fn work(items: [float], row: int, side: int): float {
             let sum = 0.0;
             let i = 1;
             while i <= side { sum += items[row + i + side - 1]; i += 1; }
             sum
         }",
        "work(new [float](300, 1.0), turn, 100)",
    );
    code.loops().lacks(&["Guard"]);
}
