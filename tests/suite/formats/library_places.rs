//! A failure in a source of the library is placed at the program's nearest call, and blames that.

use kafkavm_bytecode::{LIBRARY_PREFIX, Source, Span, encode};
use kafkavm_lang::{Language, NoImports, Settings, compile};

use crate::fuzzing;

const LIBRARY: &str = "fn inner(v: any): int { <int> v }
fn outer(v: any): int { 1 + inner(v) }
fn each(f: (any)->int): int { 1 + f(<any> true) }
fn wrapped(f: any): ()->int { <|()->int|> f }
";

/// What the program prints and reports, which must be the same in each tier. It starts on line 5.
fn run(program: &str) -> String {
    let text = format!("{LIBRARY}for i in 0..9 {{ outer(<any> i); }} {program}");
    let mut program =
        compile(Language::Core, "user.kfc", text.as_bytes(), &Settings::default(), &mut NoImports).unwrap();
    program.sources.push(Source { name: format!("{LIBRARY_PREFIX}list.kf"), text });
    let relocate = |span: &mut Span| span.source = u32::from((span.start as usize) < LIBRARY.len());
    program.labels.items_mut().iter_mut().for_each(|label| relocate(&mut label.span));
    program.functions.items_mut().iter_mut().flat_map(|function| &mut function.spans).for_each(relocate);
    let [first, others @ ..] = ["--tier interp", "--tier jit", "--jit-threshold 3"]
        .map(|flags| fuzzing::run("kbc", &encode(&program), flags).to_string());
    assert!(others.iter().all(|other| *other == first), "{first}\n{others:#?}");
    first
}

#[test]
fn the_report_starts_at_the_program() {
    let report = run("\nouter(<any> true)");
    assert!(
        report.contains("blame: user.kfc:6:1 (value)") && report.contains("first:\n  main at user.kfc:6:1"),
        "{report}"
    );
    assert!(!report.contains(LIBRARY_PREFIX), "{report}");
}

#[test]
fn a_handler_sees_the_same_blame() {
    let output = run("$try {\n  outer(<any> true); } catch e { print($part(e, 3)); }");
    assert!(output.contains("user.kfc:6:3 (value)"), "{output}");
}

#[test]
fn the_library_stays_in_the_trace_below_the_programs_own_code() {
    let report = run("each(fn(v: any): int {\n1 + outer(v) })");
    assert!(
        report.contains("first:\n  fn in main at user.kfc:6:5\n  each at <library>/list.kf:3"),
        "{report}"
    );
}

#[test]
fn a_cast_of_the_library_that_fails_later_blames_the_place_of_the_failure() {
    let report = run("let f = wrapped(<|any|> fn(): any { <any> true });\nf()");
    assert!(report.contains("blame: user.kfc:6:1 (value)") && !report.contains(LIBRARY_PREFIX), "{report}");
}
