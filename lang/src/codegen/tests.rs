//! The shapes of code that the interpreter's speed depends on, and the generator's limits.

use crate::{Language, NoImports, Rejection, Semantics, Settings, compile};
use kafkavm_bytecode::{Code, Program, disassemble, limits, verify};

fn generate(text: &str, semantics: Semantics) -> Result<Program, Rejection> {
    let mut settings = Settings::default();
    settings.semantics = semantics;
    compile(Language::Kf, "test.kf", text.as_bytes(), &settings, &mut NoImports)
}

/// The instructions of the first function.
fn code_under(semantics: Semantics, text: &str) -> Vec<String> {
    let listing = disassemble(&verify(generate(text, semantics).unwrap()).unwrap());
    let function = listing.split("\n\n").find(|part| part.starts_with("function f0")).unwrap();
    let instructions = function.lines().filter_map(|line| line.trim_start().split_once("  "));
    instructions.map(|(_, text)| text.split(';').next().unwrap().trim().to_owned()).collect()
}

fn code(text: &str) -> Vec<String> {
    code_under(Semantics::Behavioral, text)
}

#[test]
fn a_for_variable_is_the_counter_and_sums_need_no_moves() {
    assert_eq!(
        code("fn f(n: int): int { let sum = 0; for i in 0..n { sum += 2 * (i + n); } sum }"),
        [
            "r1 = 0",
            "r2 = 0",
            "loop until 12",
            "r3 = r2 < r0",
            "jump 12 unless r3",
            "r4 = r2 + r0",
            "r5 = 2",
            "r4 = r5 * r4",
            "r1 = r1 + r4",
            "r4 = 1",
            "r2 = r2 + r4",
            "jump 2",
            "return r1",
        ]
    );
}

#[test]
fn conditions_become_branches() {
    assert_eq!(
        code("fn f(a: bool, b: bool, n: int): int { while true { if a && !b || n < 0 { break; } } n }"),
        [
            "loop until 7",
            "jump 3 unless r0",
            "jump 7 unless r1",
            "r3 = 0",
            "r4 = r2 < r3",
            "jump 7 if r4",
            "jump 0",
            "return r2",
        ]
    );
}

#[test]
fn untyped_code_uses_typed_constants_and_tests_a_comparison_directly() {
    assert_eq!(
        code_under(Semantics::Optional, "fn f(n) { if n < 2 { 1 } else { n - 1 } }"),
        [
            "r1 = 2",
            "r2 = r0 < r1",
            "jump 5 unless r2",
            "r3 = 1",
            "return r3",
            "r1 = 1",
            "r3 = r0 - r1",
            "return r3",
        ]
    );
}

#[test]
fn a_waiting_cast_follows_the_tail_call_of_each_branch() {
    assert_eq!(
        code("fn f(b: bool): int { (if b { g() } else { g() }) as int }  fn g() { 1 }"),
        [
            "jump 4 unless r0",
            "r1 = tail call f1 g()",
            "r2 = <|int|> r1 from any, blaming line 1",
            "return r2",
            "r1 = tail call f1 g()",
            "r2 = <|int|> r1 from any, blaming line 1",
            "return r2",
        ]
    );
}

#[test]
fn only_a_result_is_a_tail_call() {
    let is_tail = |body: &str| {
        code(&format!("fn f(b: bool): bool {{ {body} }}")).iter().any(|line| line.contains("tail"))
    };
    assert!(["f(b)", "{ b; f(b) }", "while b { return f(b); } b"].into_iter().all(is_tail));
    assert!(!["!f(b)", "f(b); b", "b = f(b)", "let c = f(b); c"].into_iter().any(is_tail));
}

#[test]
fn a_call_on_a_known_class_is_direct() {
    let text = "class C { m(): int { 1 } }  fn f(c: C) { let made = new C(); let g = fn() { 1 }; made.m(); g(); c.m(); }";
    let calls: Vec<String> =
        code(text).iter().filter_map(|line| Some(line.split_once("call ")?.1.into())).collect();
    assert_eq!(calls, ["f2 C.m(r1)", "f4 fn in f(r2)", "r0.m as ()->int ()"]);
}

#[test]
fn only_a_variable_that_is_assigned_and_captured_has_a_cell() {
    let text = "fn f(copied: int, shared: int, local: int) { local = 1; fn() { shared += copied } }";
    let program = generate(text, Semantics::Behavioral).unwrap();
    let cells = program.classes.items().iter().filter(|class| class.name == "%cell");
    assert_eq!(cells.map(|cell| &cell.fields[0].name).collect::<Vec<_>>(), ["shared"]);
}

#[test]
fn an_array_literal_may_have_more_items_than_a_function_has_registers() {
    let program =
        generate(&format!("[{}]", "1,".repeat(limits::REGISTERS + 1)), Semantics::Behavioral).unwrap();
    assert!(verify(program).unwrap().functions.items()[0].registers.len() < 8);
}

#[test]
fn what_the_bytecode_cannot_hold_is_a_limit() {
    let exceeds = |text: String, what: &str| {
        let diagnostic = generate(&text, Semantics::Behavioral).map(drop).unwrap_err().diagnostic;
        assert!(
            diagnostic.code == Code::Limit && diagnostic.message.contains(what),
            "{}",
            diagnostic.message
        );
    };
    let call = format!("f({}", "clock(), ".repeat(254));
    let loops = limits::LOOP_DEPTH + 1;
    exceeds(format!("let f: any = 0; {} 0 {}", call.repeat(300), ")".repeat(300)), "intermediate values");
    exceeds("while true {".repeat(loops) + &"}".repeat(loops), "loops");
}
