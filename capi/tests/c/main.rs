//! Compiles and runs the C tests in this folder, the examples, and the installed library.

mod build;
mod header;
mod install;

use build::{finish, here};
use kafkavm_lang::{HostFunction, Language, NoImports, Settings};
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

const GROUPS: [&str; 11] = [
    "loading",
    "values",
    "callbacks",
    "errors",
    "misuse",
    "limits",
    "threads",
    "additions",
    "classes",
    "inspection",
    "background",
];
const TIERS: [&str; 3] = ["interp", "jit", "auto"];
const SHOP: &str = "total: 11\nhost: that is not for sale\ncast: blame shop.kf:7:9 (context)\n";

/// A folder with the test program and the files that it loads.
static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = build::scratch().join("c-tests");
    fs::create_dir_all(&folder).unwrap();
    let name = "answer.kf";
    let source = b"fn times_seven(n: int): int { n * seven() }  times_seven(6)";
    let mut settings = Settings::default();
    settings.hosts.push(HostFunction { name: "seven".into(), ty: "()->int".into() });
    let core = kafkavm_lang::translate(Language::Kf, name, source, &settings, &mut NoImports).unwrap();
    let program = kafkavm_lang::compile(Language::Kf, name, source, &settings, &mut NoImports).unwrap();
    let files: [(&str, &[u8]); 5] = [
        (name, source),
        ("answer.kfc", core.as_bytes()),
        ("answer.kbc", &kafkavm_bytecode::encode(&program)),
        ("answer.grift", b"(* 6 7)"),
        ("importer.kf", b"import \"answer.kf\";"),
    ];
    files.into_iter().for_each(|(name, bytes)| fs::write(folder.join(name), bytes).unwrap());
    let names = GROUPS.into_iter().chain(["growth", "main"]);
    let sources: Vec<_> = names.map(|name| here().join(format!("tests/c/{name}.c"))).collect();
    finish(&mut build::compiler(&sources, &folder.join("tests")));
    folder
});

/// Whether the tests that need something can run. In CI they must.
fn available(what: &str, present: bool) -> bool {
    assert!(present || std::env::var_os("CI").is_none(), "{what} is missing");
    if !present {
        // Not `eprintln`, which the test runner would swallow.
        std::io::Write::write_all(&mut std::io::stderr(), format!("skipped: {what} is missing\n").as_bytes())
            .unwrap();
    }
    present
}

fn installed(tool: &str) -> bool {
    available(tool, Command::new(tool).arg("--version").output().is_ok())
}

fn pass(command: &mut Command, tier: &str, groups: &[&str]) {
    assert_eq!(finish(command.arg(tier).args(groups).current_dir(&*FOLDER)), "passed\n");
}

#[test]
fn the_c_tests_pass_in_every_tier() {
    TIERS.into_iter().for_each(|tier| pass(&mut build::built(FOLDER.join("tests")), tier, &GROUPS));
}

fn under_valgrind(program: PathBuf) -> Option<Command> {
    installed("valgrind").then(|| {
        let mut valgrind = Command::new("valgrind");
        valgrind.args(["-q", "--error-exitcode=9", "--leak-check=full", "--show-leak-kinds=all"]);
        valgrind.args(["--errors-for-leak-kinds=all", "--fair-sched=yes"]).arg(program);
        valgrind
    })
}

#[test]
fn the_c_tests_are_clean_under_valgrind() {
    if let Some(mut valgrind) = under_valgrind(FOLDER.join("tests")) {
        pass(&mut valgrind, "auto", &GROUPS);
    }
}

#[test]
fn the_game_reloads_its_script_under_valgrind() {
    let program = build::scratch().join("game");
    finish(&mut build::compiler(&[here().join("examples/game.c")], &program));
    let printed = finish(&mut under_valgrind(program.clone()).unwrap_or_else(|| build::built(program)));
    let wanted = [
        "after 60 turns: x 60.0, fuel 40",
        "reload: type",
        "after 120 turns: x 100.0, fuel 0",
        "reload: ok",
        "frame skipped: out of fuel after about 10000 calls and loop turns",
        "after 120 turns: x 100.0, fuel 0",
        "reload: ok",
        "after 180 turns: x 700.0, fuel 0",
    ];
    assert_eq!(Vec::from_iter(printed.lines()), wanted);
}

#[test]
fn the_benchmark_of_pauses_runs() {
    let program = build::scratch().join("pauses-briefly");
    finish(&mut build::compiler(&[here().join("benches/pauses.c")], &program));
    assert!(finish(build::built(program).arg("1")).starts_with("18 frames with 1 MB alive"));
}

#[test]
fn a_child_process_goes_on_without_the_compiling_thread() {
    pass(&mut build::built(FOLDER.join("tests")), "auto", &["forking"]);
}

#[test]
fn ten_thousand_vms_do_not_grow_the_process() {
    pass(&mut build::built(FOLDER.join("tests")), "jit", &["growth"]);
}

#[test]
fn the_c_example_runs() {
    let program = build::scratch().join("host");
    finish(&mut build::compiler(&[here().join("examples/host.c")], &program));
    assert_eq!(finish(&mut build::built(program)), SHOP);
}

#[test]
fn the_python_example_runs() {
    if installed("python3") {
        let example = here().join("examples/host.py");
        let library = build::libraries().join("libkafkavm.so");
        assert_eq!(finish(Command::new("python3").arg(example).arg(library)), SHOP);
    }
}

#[test]
fn the_benchmark_gets_the_right_sums() {
    let lua = build::pkg_config(&["--cflags", "--libs", "lua5.4"]);
    if available("Lua 5.4", lua.is_some()) {
        let program = build::scratch().join("beside-lua-briefly");
        finish(build::compiler(&[here().join("benches/lua.c")], &program).args(lua.unwrap()));
        assert_eq!(finish(build::built(program).arg("1000")).matches("| calling").count(), 4);
    }
}

#[test]
fn the_manuals_example_prints_what_it_says() {
    let page = include_str!("../../../docs/embedding.md");
    let block = |fence| page.split_once(fence).unwrap().1.split_once("```").unwrap().0;
    let source = build::scratch().join("manual.c");
    let program = build::scratch().join("manual");
    fs::write(&source, block("```c\n")).unwrap();
    finish(&mut build::compiler(&[source], &program));
    assert_eq!(finish(&mut build::built(program)), block("```text\n"));
}
