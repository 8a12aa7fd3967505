//! Tests of kinds, comparisons of strings and slices of one byte need no call of the run time.

use super::{compiled, listing};

const MANY_VALUES: &str = r#"[1, 2.5, "text", true, null, [1], [2.5], fn() { 1 }, ()][turn % 9]"#;

#[test]
fn a_test_of_a_kind_is_a_test_of_the_tag() {
    needs_jit!();
    let code = compiled(
        r#"fn work(v) {
               let k = kind(v);
               let sum = 0;
               for i in 0..9 { sum += i; }
               if k == "int" { v + sum } else if "float" == k { int(v) } else if kind(v) != "string" { 0 } else { len(v) }
           }"#,
        &format!("work({MANY_VALUES})"),
    );
    code.lacks(&["Slow", "String", "Guard"]);
    code.has(1, "TagOf");
}

#[test]
fn kinds_and_lengths_of_many_classes_and_wrappers_come_from_tables() {
    needs_jit!();
    let run = listing::run(
        r#"fn work(v) { if kind(v) == "array" || kind(v) == "string" { len(v) } else if kind(v) == "none" { fail(v) } else { 0 } }
           let wrapped: [int] = new [any](3, 1) as any;
           let all: [any] = [[1], [2.5], [true], ["a"], [[1]], "text", wrapped, fn() { 1 }, 7];
           let sum = 0;
           for turn in 0..45 { sum += work(all[turn % 9]) + work(all[turn % 9]); }
           if sum != 120 { fail(sum) }"#,
        "--jit-threshold 50 --proofs off",
    );
    let code = run.code_of("work");
    code.lacks(&["Slow", "String"]);
    assert!(run.statistics.wrapper_classes > 0 && code.count("ClassEntry") > 0, "{code}");
    assert_eq!(run.statistics.deoptimizations, 0);
}

#[test]
fn a_chain_of_constants_reads_the_string_once() {
    needs_jit!();
    let code = compiled(
        r#"fn work(word: string): int {
               let sum = 0;
               for i in 0..9 { sum += i; }
               if word == "if" { 1 } else if "while" == word { 2 } else if word != "load_constant" { sum } else { 4 }
           }"#,
        r#"work(["if", "while", "load_constant", "other"][turn % 4])"#,
    );
    code.lacks(&["Slow", "StringsEqual"]);
    code.has(1, "StringKey");
    code.has(2, "StringWord");
}

#[test]
fn letters_are_compared_as_bytes() {
    needs_jit!();
    let code = compiled(
        r#"fn work(text) {
               let count = 0;
               for i in 1..len(text) {
                   let c = slice(text, i, i + 1);
                   if c >= "a" && c <= "z" && c != slice(text, i - 1, i) { count += 1; }
               }
               count
           }"#,
        r#"work("Some letters, and 2 digits: 42")"#,
    );
    let body = code.loops();
    body.lacks(&["Slow", "StringKey", "StringBelow", "StringsEqual"]);
    body.has(2, "= Byte");
}

#[test]
fn strings_are_ordered_in_line() {
    needs_jit!();
    let code = compiled(
        "fn work(words) {
             let rising = 0;
             for i in 1..len(words) { if words[i - 1] <= words[i] { rising += 1; } }
             rising
         }",
        r#"work(["pear", "apple", "apple pie", "plum"])"#,
    );
    code.lacks(&["Slow"]);
    code.has(1, "StringBelow");
}
