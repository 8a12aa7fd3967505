//! `kafkavm compare`.

use crate::command::Scratch;
use crate::support::{self, Finished, kafkavm};

/// The cells of the table, without its heading.
pub fn rows(finished: &Finished) -> Vec<Vec<&str>> {
    let lines = finished.stdout.lines().filter_map(|line| line.strip_prefix("| ")?.strip_suffix('|'));
    lines.skip(1).map(|line| line.split('|').map(str::trim).collect()).collect()
}

#[test]
fn the_litmus_programs_give_the_papers_table() {
    let files = [1, 2, 3].map(|n| format!("tests/cases/litmus/l{n}.kf"));
    let finished = kafkavm(["compare", &files[0], &files[1], &files[2]]);
    let l1 = "cast, blaming line 6 (value)";
    let l2 = "cast, blaming line 7 (value)";
    let l3 = "cast, blaming line 7 (context)";
    let table = [
        ["optional", "ok", "ok", "ok"],
        ["transient", "cast, blaming line 5 (value)", "ok", "ok"],
        ["behavioral", l1, "ok", l3],
        ["concrete", l1, l2, l2],
    ];
    assert_eq!(rows(&finished), table);
    assert_eq!(finished.status, Some(0));
}

#[test]
fn every_run_gets_the_input_and_shows_its_output_and_its_failure() {
    let scratch = Scratch::with("print(input() + args()[0]);\nlet n: int = \"x\" as any;\nn + 1");
    let finished = support::finish(&mut scratch.command("compare a.kf -- b"), b"a\x1b");
    assert_eq!(rows(&finished)[0], ["optional", "operand, at line 3", "a␛b"]);
    assert_eq!(rows(&finished)[3], ["concrete", "cast, blaming line 2 (value)", "a␛b"]);
    assert!(finished.stdout.contains("2 | let n: int = \"x\" as any;\n"), "{finished:?}");
}

#[test]
fn long_output_is_shown_by_its_end_and_only_once() {
    let finished = Scratch::with("for i in 0..50000 { print(i); }").run("compare a.kf");
    let outputs: Vec<_> = rows(&finished).iter().map(|row| row[2]).collect();
    assert_eq!(outputs[..6], ["(the last 5 of 50000 lines)", "49995", "49996", "49997", "49998", "49999"]);
    assert_eq!(outputs[6..], ["(the same as optional)"; 3]);
}

#[test]
fn what_has_no_four_outcomes_is_refused() {
    let scratch = Scratch::with("let x: int = true;");
    scratch.write("a.grift", "1");
    for (line, status) in [
        ("compare a.kf", 3),
        ("compare a.grift", 2),
        ("compare a.kf --semantics lax", 2),
        ("compare a.grift --semantics all", 2),
        ("compare a.kf --semantics optional --blame-history", 2),
    ] {
        let finished = scratch.run(line);
        assert_eq!((finished.status, finished.stdout.as_str()), (Some(status), ""), "{finished:?}");
    }
}

#[test]
fn a_list_of_names_picks_the_rows() {
    let scratch = Scratch::with("1");
    scratch.write("a.grift", "1");
    let names = |line| rows(&scratch.run(line)).iter().map(|row| row[0]).collect::<Vec<_>>().join(" ");
    let four = "optional transient behavioral concrete";
    assert_eq!(names("compare a.kf --semantics all --blame-history"), four);
    assert_eq!(names("compare a.kf --semantics every"), format!("{four} monotonic forgetful"));
    assert_eq!(names("compare a.kf --semantics forgetful,optional,forgetful"), "forgetful optional");
    assert_eq!(names("compare a.kf a.grift --semantics every"), "behavioral monotonic forgetful");
}
