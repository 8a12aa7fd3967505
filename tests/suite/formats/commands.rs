//! `translate`, `compile` and `disasm`, and `run` on what they write.

use std::fs;
use std::path::Path;

use crate::support::{self, Finished};

const PROGRAM: &str = "print(1);\nlet x: int = \"one\" as any;\n";

fn scratch() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.kf"), PROGRAM).unwrap();
    folder
}

fn kafkavm(folder: impl AsRef<Path>, arguments: &str) -> Finished {
    support::finish(support::command(arguments.split(' ')).current_dir(folder), b"")
}

#[test]
fn a_translation_keeps_its_semantics() {
    let folder = scratch();
    for (semantics, code) in [("optional", None), ("transient", Some("cast"))] {
        let text = kafkavm(&folder, &format!("translate a.kf --semantics {semantics}")).stdout;
        fs::write(folder.path().join("a.kfc"), text).unwrap();
        let run = kafkavm(&folder, "run a.kfc");
        assert_eq!((&*run.stdout, run.code()), ("1\n", code));
    }
}

#[test]
fn a_bytecode_file_reports_its_errors_without_its_source() {
    let folder = scratch();
    let run = kafkavm(&folder, "run a.kf");
    let listing = kafkavm(&folder, "disasm a.kf");
    assert_eq!(run.blame(), Some("a.kf:2:14 (value)"));
    assert!(listing.stdout.contains("blaming line 2"));
    assert_eq!(kafkavm(&folder, "compile a.kf").status, Some(0));
    assert_eq!(kafkavm(&folder, "compile a.kf --semantics optional -o B.KBC").status, Some(0));
    fs::remove_file(folder.path().join("a.kf")).unwrap();
    assert_eq!(kafkavm(&folder, "run a.kbc"), run);
    assert_eq!(kafkavm(&folder, "disasm a.kbc"), listing);
    assert_eq!(kafkavm(&folder, "run B.KBC").status, Some(0));
}

#[test]
fn compile_loses_nothing() {
    let folder = scratch();
    fs::write(folder.path().join("bad.kf"), "1 +").unwrap();
    fs::write(folder.path().join("old.kbc"), "old").unwrap();
    assert_eq!(kafkavm(&folder, "compile a.kf -o a.kf").code(), Some("usage"));
    assert_eq!(kafkavm(&folder, "compile bad.kf -o old.kbc").code(), Some("syntax"));
    assert_eq!(kafkavm(&folder, "compile a.kf -o nowhere/a.kbc").code(), Some("io"));
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!([read("a.kf"), read("old.kbc")], [PROGRAM, "old"]);
}

#[test]
fn a_broken_file_gets_a_clear_error() {
    let folder = scratch();
    let whole = fs::read(support::root().join("tests/fixtures/version-1.kbc")).unwrap();
    let changed = |at: usize| [&whole[..at], &[whole[at] + 1], &whole[at + 1..]].concat();
    let broken = [
        (whole[..100].to_vec(), "truncated"),
        (changed(100), "damaged"),
        ([&whole[..8], &[99], &whole[9..]].concat(), "too new"),
        (PROGRAM.into(), "magic"),
    ];
    for (bytes, words) in broken {
        fs::write(folder.path().join("a.kbc"), bytes).unwrap();
        for command in ["run a.kbc", "check a.kbc", "disasm a.kbc"] {
            let finished = kafkavm(&folder, command);
            assert_eq!((finished.status, finished.code()), (Some(3), Some("bytecode")));
            assert!(finished.stderr.contains(words), "{finished:?}");
        }
    }
}

#[test]
fn a_file_of_version_1_still_runs() {
    for tier in ["interp", "jit"] {
        let run = kafkavm(support::root(), &format!("run tests/fixtures/version-1.kbc --tier {tier}"));
        assert_eq!(run.stdout, "[10, [8, 2, 3], 1.5, true, (), null]\n");
        assert_eq!(run.blame(), Some("version-1.kfc:25:1 (value) \"last\""));
    }
}
