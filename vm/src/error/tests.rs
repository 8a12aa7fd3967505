//! Pins the layout of reports.

use kafkavm_bytecode::{Blame, TraceEntry};

use super::*;

fn source(text: &str) -> [Source; 1] {
    [Source { name: "a.kf".into(), text: text.into() }]
}

fn span_of(word: &str, text: &str) -> Span {
    let start = text.find(word).unwrap() as u32;
    Span { source: 0, start, end: start + word.len() as u32 }
}

fn marking(word: &str, text: &str) -> String {
    Error::new(Diagnostic::new(Code::Type, "no").at(span_of(word, text)), &source(text)).to_string()
}

#[test]
fn a_cast_failure_has_every_part() {
    let text = format!("let f = g as T;\r\n{}f(1);\r\n", "\r\n".repeat(8));
    let cast = span_of("as", &text);
    let call = span_of("f(1)", &text);
    let mut diagnostic =
        Diagnostic::new(Code::Cast, "not a T").mark(call, "noticed here").note("a").help("b");
    diagnostic.blame = Some(Blame { span: cast, side: Side::Context, written: Some("l0".into()) });
    let names = ["f", "f", "f", "g", "h", "g", "h", "g", "h", "…", "main"];
    diagnostic.trace = names.map(|name| TraceEntry { function: name.into(), span: call }).into();
    let expected = r#"error[cast]: not a T
  --> a.kf:10:1
   |
10 | f(1);
   | ^^^^ noticed here
  ::: a.kf:1:11
   |
 1 | let f = g as T;
   |           -- this conversion is blamed
   = note: a
   = help: b
blame: a.kf:1:11 (context) "l0"
trace, innermost call first:
  f at a.kf:10:1
  … the same call 2 more times
  g at a.kf:10:1
  h at a.kf:10:1
  … the same 2 calls 2 more times
  … more calls
  main at a.kf:10:1"#;
    assert_eq!(Error::new(diagnostic, &source(&text)).to_string(), expected);
}

#[test]
fn carets_line_up_under_tabs_and_wide_characters() {
    let expected = "error[type]: no\n --> a.kf:1:7\n  |\n1 |     日本 + oops\n  |            ^^^^";
    assert_eq!(marking("oops", "\t日本 + oops"), expected);
}

#[test]
fn a_huge_line_is_cut_and_keeps_its_column() {
    let report = marking("oops", &format!("{0}oops{0}", "é".repeat(100_000)));
    assert!(report.contains("a.kf:1:100001\n") && report.len() < 1000, "{report}");
    let column = |line: usize, c| report.lines().nth(line).unwrap().chars().position(|found| found == c);
    assert_eq!(column(3, 'o'), column(4, '^'));
}

#[test]
fn a_message_cannot_forge_a_line_or_steer_the_terminal() {
    let report = Error::plain(Code::User, "a\nblame: x\x1b[2J\rb").to_string();
    assert_eq!(report, "error[user]: a\n             blame: x␛[2J␍b");
}

#[test]
fn every_span_is_reported() {
    for text in ["", "\n", "é\r\n\t日\x1b\u{301}\r\r\n\u{202e}x"] {
        for (source_index, start, end) in (0..2 * 20 * 20).map(|n| (n / 400, n / 20 % 20, n % 20)) {
            let span = Span { source: source_index, start, end };
            let other = Span { source: 0, start: end, end: u32::MAX };
            let error =
                Error::new(Diagnostic::new(Code::Type, "no").at(span).mark(other, "x"), &source(text));
            assert!(error.to_string().contains(" --> a.kf:"), "{error}");
        }
    }
}
