//! Programs that come from standard input.

use std::fs;

use crate::support::{self, Finished};

/// Runs the command beside a file that the program may import.
fn piping(source: &str, line: &str) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("twice.kf"), "fn twice(n: int): int { 2 * n }").unwrap();
    support::finish(support::command(line.split(' ')).current_dir(&folder), source.as_bytes())
}

#[test]
fn it_imports_from_the_working_directory_and_has_no_input_left() {
    let source = r#"import "twice.kf"; print(twice(int(args()[0]))); print(len(input()));"#;
    assert_eq!(piping(source, "run - -- 21").stdout, "42\n0\n");
}

#[test]
fn messages_name_standard_input() {
    let finished = piping("print(1 / 0);", "run -");
    assert!(finished.code() == Some("divide") && finished.stderr.contains("<stdin>:1:7"), "{finished:?}");
}

#[test]
fn each_semantics_gets_the_whole_program() {
    let table = piping("let a: any = true; let n: int = a; print(n);", "compare -").stdout;
    assert_eq!(table.matches("cast, blaming line 1").count(), 3, "{table}");
}

#[test]
fn the_commands_that_read_a_program_take_it() {
    let source = "class A {} new A()";
    for line in ["profile -", "translate -", "disasm -", "step -"] {
        let finished = piping(source, line);
        assert!(finished.status == Some(0) && finished.stdout.contains('A'), "{line}: {finished:?}");
    }
    assert_eq!([source, "1 + true"].map(|text| piping(text, "check -").status), [Some(0), Some(3)]);
    assert_eq!(piping(source, "compile - -o a.kbc").status, Some(0));
    for line in ["compile -", "lattice - --dry-run"] {
        assert_eq!(piping(source, line).code(), Some("usage"), "{line}");
    }
}
