//! `kafkavm repl`, with its entries on standard input.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::support::{Finished, command, finish, wait};

fn repl(arguments: &[&str], entries: &str) -> Finished {
    finish(command(["repl"]).args(arguments), entries.as_bytes())
}

#[test]
fn entries_build_on_each_other_and_outlive_an_error() {
    let entries = "let n = 20\nfn next(k: int): int {\n  k + n\n}\n\nnext(1)\nnext(\"x\")\n1 / (n - 20)\n\
                   fn next(k: int): int { k * n }\nprint(next(2));\n:names\n:quit\n99\n";
    let finished = repl(&[], entries);
    assert_eq!(
        (finished.status, &*finished.stdout),
        (Some(0), "21\n40\nfunction next: (int)->int\nglobal n: int\n")
    );
    let errors: Vec<_> =
        finished.stderr.lines().filter_map(|line| line.strip_prefix("error[")?.split(']').next()).collect();
    assert_eq!(errors, ["type", "divide"]);
    assert!(finished.stderr.contains("--> <entry 4>:1:6"), "{finished:?}");
}

#[test]
fn files_are_loaded_without_running() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("my rules.kf");
    std::fs::write(&path, "\u{feff}fn seven(): int { 7 }\r\nprint(\"ran\");\r\n").unwrap();
    let path = path.to_str().unwrap();
    assert_eq!(repl(&[path], "seven()\r\n").stdout, "7\n");
    assert_eq!(repl(&[], &format!(":load {path}\nseven()")).stdout, "7\n");
    assert_eq!(repl(&["missing.kf"], "").status, Some(2));
    for wrong in [":load missing.kf", ":load README.md", ":laod"] {
        assert_eq!(repl(&[], wrong).code(), Some("usage"), "{wrong}");
    }
}

#[test]
fn an_entry_that_is_left_open_gets_its_error() {
    assert_eq!(repl(&[], "fn f() {\n").code(), Some("syntax"));
}

#[test]
fn control_c_stops_the_entry_and_not_the_process() {
    let mut child =
        command(["repl"]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let entries = "let n = 5; while true { print(n); }\n\"alive\"\n";
    child.stdin.take().unwrap().write_all(entries.as_bytes()).unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "5");
    // SAFETY: it has no preconditions.
    unsafe { libc::kill(child.id() as i32, libc::SIGINT) };
    assert_eq!(lines.find(|line| line != "5").unwrap(), "alive");
    assert_eq!(wait(&mut child), Some(0));
}
