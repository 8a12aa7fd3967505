//! `hash` and `==` of the keys that tables mostly have need no call of the run time.

use super::listing::{self, Listing};

fn hot_loop(ty: &str, keys: &str, step: &str) -> Listing {
    let program = format!(
        "#tuples values
         nominal interface Color {{}}
         nominal class Red extends Color role case \"Color.Red\" {{}}
         nominal class Green extends Color role case \"Color.Green\" {{}}
         fn work(keys: [{ty}]): int {{
             let sum = 0;
             for i in 0..100 {{ let key = keys[i & 1]; let other = keys[i >> 1 & 1]; {step} }}
             sum
         }}
         for turn in 0..40 {{ work([{keys}]); }}"
    );
    listing::run_core(&program, "--jit-threshold 50").code_of("work").loops()
}

const LOOK_UP: &str = "sum += hash(key); if key == other { sum += 1; }";
const PAIRS: [&str; 2] = ["new $tuple(int, int)(1, 2)", "new $tuple(int, int)(1, 3)"];

#[test]
fn ints_and_their_pairs_are_hashed_and_compared_in_line() {
    needs_jit!();
    hot_loop("int", "1, 2", LOOK_UP).lacks(&["Slow"]);
    hot_loop("any", "<any> 1, <any> 2", LOOK_UP).lacks(&["Slow"]);
    hot_loop("$tuple(int, int)", &PAIRS.join(", "), LOOK_UP).lacks(&["Slow", "TagOf"]);
    hot_loop("any", &PAIRS.map(|pair| format!("<any> {pair}")).join(", "), LOOK_UP).lacks(&["Slow"]);
}

#[test]
fn a_pair_that_is_only_looked_up_is_not_allocated() {
    needs_jit!();
    let step = format!("let key = new $tuple(int, int)(i, 2); {LOOK_UP}");
    hot_loop("$tuple(int, int)", &PAIRS.join(", "), &step).lacks(&["Allocate", "Slow"]);
}

#[test]
fn a_short_string_is_hashed_in_line() {
    needs_jit!();
    hot_loop("string", "\"a\", \"b\"", LOOK_UP).has(1, "MixString");
}

#[test]
fn cases_with_no_parts_are_compared_by_a_table() {
    needs_jit!();
    hot_loop("Color", "new Red(), new Green()", "if key == other { sum += 1; }").has(2, "ClassEntry");
}

#[test]
fn a_long_tuple_is_hashed_and_compared_in_line() {
    needs_jit!();
    let ty = format!("$tuple({})", ["int"; 20].join(", "));
    let key = format!("new {ty}({})", ["7"; 20].join(", "));
    hot_loop(&ty, &format!("{key}, {key}"), LOOK_UP).lacks(&["Slow"]);
}

#[test]
fn a_tuple_in_a_tuple_is_hashed_and_compared_in_line() {
    needs_jit!();
    let ty = "$tuple($tuple(int, int), int)";
    let keys = PAIRS.map(|pair| format!("new {ty}({pair}, 4)"));
    hot_loop(ty, &keys.join(", "), LOOK_UP).lacks(&["Slow", "TagOf"]);
    let keys = PAIRS.map(|pair| format!("<any> new $tuple(any, any)(<any> {pair}, <any> 4)"));
    let untyped = hot_loop("any", &keys.join(", "), "sum += hash(key);");
    // A flat tuple takes two, at its end.
    assert!(untyped.count("Multiply") > 2, "{untyped}");
}
