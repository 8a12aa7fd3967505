//! Stored files of both versions still run as they did, and between them use all that the formats can hold.
//!
//! Release 0.1.0 wrote those of version 1, from the sources beside them. Those of version 2 are the same programs.
//! No fixture is ever written again: a failure here means that a format has changed.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::fs;
use std::path::PathBuf;

use kafkavm_bytecode::{Access, Instruction, Program, decode, encode};
use kafkavm_vm::{Format, Options, Value, Vm};

use crate::cases::Run;
use crate::command::Scratch;
use crate::fuzzing::Capture;
use crate::support;

const RUNNABLE: [&str; 4] = ["built-ins", "concrete", "lambda", "transient"];

fn path(version: u32, name: &str) -> PathBuf {
    support::root().join(format!("tests/fixtures/version-{version}/{name}.kbc"))
}

/// Every stored file of the version.
pub fn all(version: u32) -> Vec<Vec<u8>> {
    let mut paths = support::files(format!("tests/fixtures/version-{version}"), &["kbc"]);
    paths.push(format!("tests/fixtures/version-{version}.kbc").into());
    paths.iter().map(|path| fs::read(support::root().join(path)).unwrap()).collect()
}

#[test]
fn each_does_what_the_comments_of_its_source_say() {
    for name in RUNNABLE {
        let source = decode(&fs::read(path(1, name)).unwrap()).unwrap().sources.remove(0);
        assert_eq!(source.text, fs::read_to_string(path(1, name).with_file_name(&source.name)).unwrap());
        let [run] = &Run::all_in(&source.text)[..] else { panic!("{name} should have one run") };
        for version in [1, 2] {
            for mode in ["--tier interp", "--tier jit"] {
                run.check(support::root(), &path(version, name), mode).unwrap_or_else(|how| panic!("{how}"));
            }
        }
    }
}

#[test]
fn a_stored_program_calls_its_host() {
    for version in [1, 2] {
        let mut vm = Vm::new(Options::default()).unwrap();
        let printed = Capture::default();
        vm.set_output(printed.clone());
        vm.register("subtract", "(int, int)->int", |_, it| Ok(Value::from(it[0].int()? - it[1].int()?)))
            .unwrap();
        vm.load(Format::Bytecode, "host.kbc", &fs::read(path(version, "host")).unwrap()).unwrap();
        vm.run().unwrap();
        assert_eq!(*printed.0.lock().unwrap(), b"42\n");
    }
}

#[test]
fn a_lambda_program_keeps_its_notation() {
    let scratch = Scratch::with("");
    scratch.write("a.grift", fs::read(path(1, "lambda").with_extension("grift")).unwrap());
    assert_eq!(scratch.run("compile a.grift").status, Some(0));
    for file in [path(1, "lambda"), path(2, "lambda"), "a.kbc".into()] {
        let finished = support::finish(scratch.command("run").arg(file), b"x 41 1.25");
        assert!(finished.stderr.contains("`Int`, but is a vector of type `(Vect Float)`"), "{finished:?}");
    }
}

#[test]
fn version_2_keeps_its_bytes() {
    assert_eq!(all(1).len(), all(2).len());
    for (old, new) in all(1).into_iter().zip(all(2)) {
        assert_eq!((old[8], new[8]), (1, 2));
        assert!(encode(&decode(&old).unwrap()) == new && encode(&decode(&new).unwrap()) == new);
    }
}

/// Such as `Instruction::Move`.
fn variant<T: Debug>(value: &T) -> String {
    let choice = std::any::type_name::<T>().rsplit("::").next().unwrap();
    format!("{choice}::{}", format!("{value:?}").split([' ', '(']).next().unwrap())
}

fn variants_in(program: &Program) -> Vec<String> {
    let mut found: Vec<String> = program.types.all().items().iter().map(variant).collect();
    found.push(variant(&program.blame));
    for instruction in program.functions.items().iter().flat_map(|function| &function.code) {
        found.push(variant(instruction));
        found.extend(instruction.access().as_ref().map(variant));
        if let Some(Access::Dynamic(mode, _)) = instruction.access() {
            found.push(variant(&mode));
        }
        found.extend(match instruction {
            Instruction::Constant { value, .. } => Some(variant(value)),
            Instruction::Primitive { primitive, .. } => Some(format!("Primitive::{}", primitive.number())),
            Instruction::Cast { kind, .. } => Some(variant(kind)),
            Instruction::Call { callee, .. } => Some(variant(callee)),
            _ => None,
        });
    }
    found
}

#[test]
fn together_they_use_everything_in_version_1() {
    let found: BTreeSet<String> =
        all(1).iter().flat_map(|file| variants_in(&decode(file).unwrap())).collect();
    // How many variants each choice had in the release.
    let released = [
        ("Instruction::", 20),
        ("Primitive::", 51),
        ("Type::", 15),
        ("Constant::", 8),
        ("Callee::", 2),
        ("Access::", 2),
        ("CastKind::", 2),
        ("Mode::", 3),
        ("BlameMode::", 3),
    ];
    for (choice, count) in released {
        let used: Vec<_> = found.iter().filter(|variant| variant.starts_with(choice)).collect();
        assert_eq!(used.len(), count, "{used:?}");
    }
}
