//! Shows that the generator makes each form of the language.

use super::generate;

/// Pieces that stand in this order on one line. `…` is any text.
const FORMS: &[&str] = &[
    "global w…: ",
    "const K… = K",
    "let (b…, (",
    ").1",
    "type Stream<T>",
    "alternate((",
    "pub let f",
    ".mark = ",
    "f1: … = ",
    "class C… extends C",
    "class C… implements I",
    "interface I… extends I",
    "nominal class C",
    "nominal interface I",
    "super.m",
    " is C",
    "enum E",
    "E0.V…(…E0.V… => ",
    "Option.Some(b… => ",
    "Tree.Fork(…b… => ",
    "new Box<",
    "new Box(",
    " as Box<any>",
    ".second(",
    "either(… as ",
    "new parts.Counted<",
    "(try { ",
    "try { return …relay",
    "sum += report(",
    "{ fail(e…); }",
    "pass(relay",
    "for b… in pass(",
    "for (b… in ",
    "clip(f\"",
    "new List<",
    ".sort(",
    "for (key, value) in ",
    "new Set<",
    "hash(one)",
];

fn has_form(line: &str, form: &str) -> bool {
    form.split('…').try_fold(line, |rest, piece| Some(rest.split_once(piece)?.1)).is_some()
}

/// The lines that lie in the body of a `try`, with the number of those around each.
fn guarded_lines(program: &str) -> Vec<(usize, &str)> {
    let mut open: Vec<usize> = vec![];
    let mut lines = vec![];
    for line in program.lines() {
        let indent = line.len() - line.trim_start().len();
        open.retain(|&outer| outer < indent);
        lines.extend((!open.is_empty()).then_some((open.len(), line)));
        open.extend((line.trim() == "try {").then_some(indent));
    }
    lines
}

#[test]
fn each_form_is_made() {
    let programs: Vec<_> = (0..200).map(|seed| generate(seed).text).collect();
    let lines: Vec<_> = programs.iter().flat_map(|program| program.lines()).collect();
    let missing: Vec<_> =
        FORMS.iter().filter(|form| !lines.iter().any(|line| has_form(line, form))).collect();
    assert!(missing.is_empty(), "{missing:?}");

    let guarded: Vec<_> = programs.iter().flat_map(|program| guarded_lines(program)).collect();
    assert!(guarded.iter().any(|&(handlers, _)| handlers > 1));
    for form in ["{ break", "{ continue", "{ return ", "  v… = ", "alias.bump()", "for i"] {
        assert!(guarded.iter().any(|(_, line)| has_form(line, form)), "no `try` holds {form}");
    }
}
