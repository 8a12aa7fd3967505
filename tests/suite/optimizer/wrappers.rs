//! Casts that stay are cheap: what a wrapper costs does not grow with the number of its shapes.

use super::listing::{self, Listing};

fn work_in(program: &str) -> Listing {
    let program = format!("{program} for turn in 0..40 {{ work(all); }}");
    listing::run(&program, "--jit-threshold 50 --proofs off").code_of("work")
}

fn joined(count: usize, between: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(between)
}

#[test]
fn the_wrappers_of_one_class_share_one_case() {
    needs_jit!();
    for count in [2, 4, 5, 12] {
        let methods = joined(count, " ", |n| format!("f{n}(x) {{ x }}"));
        let views = joined(count, " ", |n| format!("interface V{n} {{ size(): int  f{n}(x: int): int }}"));
        let items = joined(count, ", ", |n| format!("new Thing({n}) as any as V{n}"));
        let code = work_in(&format!(
            "class Thing {{ n; size() {{ this.n * 3 }} {methods} }} {views}
             fn work(all: [any]) {{ let sum = 0; for i in 0..400 {{ sum += all[i % len(all)].size(); }} sum }}
             let all: [any] = [{items}];"
        ));
        code.loops().has(1, "Multiply");
        code.loops().lacks(&["Call", "Recast", "Passage", "Slow"]);
    }
}

#[test]
fn primitives_cross_a_wrapper_of_any_class_with_one_look_up() {
    needs_jit!();
    for count in [5, 25, 60] {
        let classes = joined(count, " ", |n| format!("class C{n} {{ size(x, y) {{ x + y + {n} }} }}"));
        let items = joined(count, ", ", |n| format!("new C{n}() as any as Sized"));
        let code = work_in(&format!(
            "interface Sized {{ size(x: int, y: int): int }} {classes}
             fn work(all: [Sized]): int {{
                 let sum = 0;
                 for i in 0..400 {{ sum = all[i % len(all)].size(i, sum); }}
                 sum
             }}
             let all: [Sized] = [{items}];"
        ));
        code.loops().has(1, "Passage");
        code.loops().lacks(&["Recast", "Slow"]);
    }
}

const FIVE_ARRAYS: &str = "let ints = new [int](99, 1); let floats = new [float](99, 1.0);
    let bools = new [bool](99, true); let strings = new [string](99, \"\"); let units = new [unit](99, {});
    let arrays: [any] = [ints, floats, bools, strings, units];";

#[test]
fn a_loop_over_arrays_of_many_types_is_built_for_each() {
    needs_jit!();
    let program = format!(
        "fn work(a) {{ for i in 1..len(a) {{ a[i - 1] = a[i]; }} }} {FIVE_ARRAYS}
         for turn in 0..40 {{ work(arrays[turn % 5]); }}"
    );
    let code = listing::run(&program, "--jit-threshold 1000 --proofs off").code_of("work");
    code.has(6, ": loop");
    code.loops().lacks(&["Passage", "Recast", "ClassEntry", "Slow"]);
}

#[test]
fn a_wrapper_of_any_array_is_looked_up_outside_the_loop() {
    needs_jit!();
    let program = format!(
        "fn work(holder) {{ let a = holder[0]; let last: any = 0; for i in 0..len(a) {{ last = a[i]; }} last }}
         {FIVE_ARRAYS} for turn in 0..40 {{ work([arrays[turn % 5]]); }}"
    );
    let code = listing::run(&program, "--jit-threshold 1000 --proofs off").code_of("work");
    code.has(1, "Passage");
    code.loops().lacks(&["Passage", "Slow"]);
}

#[test]
fn no_cast_waits_on_a_tail_call_whose_result_must_pass_it() {
    needs_jit!();
    let program = "fn even(n: int): int { if n == 0 { 1 } else { odd(n - 1) } }
                   fn odd(n) { if n == 0 { 0 } else if n < 0 { \"never\" } else { even(n - 1) } }
                   for turn in 0..40 { even(100 + turn); }";
    for proofs in ["on", "off"] {
        let code = listing::run(program, &format!("--jit-threshold 50 --proofs {proofs}")).code_of("even");
        code.has(1, "TailCall even");
        code.lacks(&["waiting"]);
    }
}

#[test]
fn no_cast_waits_on_a_typed_result_on_its_way_into_any() {
    needs_jit!();
    let program =
        "fn even(n: int): int { for i in 0..n & 1 { print(n); } if n == 0 { 1 } else { odd(n - 1) } }
                   fn odd(n) { if n < 0 { \"never\" } else { even(n - 1) } }
                   for turn in 0..40 { odd(101 + 2 * turn); }";
    listing::run(program, "--jit-threshold 50 --proofs off").code_of("odd").lacks(&["waiting"]);
}
