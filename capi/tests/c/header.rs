//! Keeps the header in step with the library.

use crate::build::{self, STRICT, finish, here};
use crate::installed;
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

const HEADER: &str = include_str!("../../include/kafkavm.h");

/// The name of the function that a line starts to declare.
fn declared(line: &str) -> Option<&str> {
    let start = line.split_once('(')?.0;
    let at_top_level = line.starts_with(char::is_alphabetic);
    let name = start.rsplit([' ', '*']).next();
    name.filter(|_| at_top_level && !line.starts_with("static") && !line.starts_with("typedef"))
}

#[track_caller]
pub fn check_exports(library: &Path, flags: &[&str]) {
    let symbols = finish(Command::new("nm").args(flags).arg("--defined-only").arg(library));
    let exported: BTreeSet<_> = symbols.lines().filter_map(|line| line.split(' ').nth(2)).collect();
    assert_eq!(exported, HEADER.lines().filter_map(declared).collect());
    assert!(exported.len() > 40 && exported.iter().all(|name| name.starts_with("kafkavm_")));
}

#[test]
fn the_library_exports_what_the_header_declares_and_no_more() {
    if installed("nm") {
        check_exports(&build::libraries().join("libkafkavm.so"), &["-D"]);
    }
}

#[test]
fn each_function_is_documented_and_tested() {
    let files = fs::read_dir(here().join("tests/c")).unwrap().map(|file| file.unwrap().path());
    let in_c = files.filter(|file| file.extension().is_some_and(|extension| extension == "c"));
    let tests: String = in_c.map(|file| fs::read_to_string(file).unwrap()).collect();
    for paragraph in HEADER.split("\n\n") {
        for name in paragraph.lines().filter_map(declared) {
            assert!(["Owns:", "Fails:", "Threads:"].iter().all(|it| paragraph.contains(it)), "{name}");
            assert!(tests.contains(&format!("{name}(")), "no test calls {name}");
        }
    }
}

#[test]
fn each_status_has_the_number_and_the_name_that_the_library_gives_it() {
    let names: Vec<_> = (HEADER.lines())
        .filter_map(|line| Some(line.strip_prefix("    KAFKAVM_ERROR_")?.split_once(" =")?.0))
        .collect();
    let print = |name| format!("puts(kafkavm_status_name(KAFKAVM_ERROR_{name}));\n");
    let prints = names.iter().map(print).collect::<String>();
    let past = names.len() + 1;
    let source = build::scratch().join("statuses.c");
    let program = build::scratch().join("statuses");
    let main = format!("int main(void) {{ {prints} puts(kafkavm_status_name({past})); }}\n");
    fs::write(&source, format!("#include <kafkavm.h>\n#include <stdio.h>\n{main}")).unwrap();
    finish(&mut build::compiler(&[source], &program));
    assert_eq!(finish(&mut build::built(&program)), names.join("\n").to_lowercase() + "\nunknown\n");
}

#[test]
fn the_opening_example_works_in_c_and_in_cpp() {
    let lines = HEADER.lines().skip_while(|line| !line.contains("#include"));
    let lines = lines.take_while(|line| !line.contains("Build it"));
    let source = build::scratch().join("opening.c");
    let program = build::scratch().join("opening");
    fs::write(&source, lines.map(|line| format!("{}\n", &line[2..])).collect::<String>()).unwrap();
    finish(&mut build::compiler(std::slice::from_ref(&source), &program));
    assert_eq!(finish(&mut build::built(&program)), "42\n");
    if installed("c++") {
        let mut compiler = Command::new(build::tool("c++"));
        compiler.arg("-std=c++11").args(STRICT).arg("-I").arg(here().join("include"));
        compiler.args(["-x", "c++"]).arg(source).args(["-x", "none", "-o"]).arg(&program);
        finish(compiler.arg(build::libraries().join("libkafkavm.so")));
        assert_eq!(finish(&mut build::built(&program)), "42\n");
    }
}
