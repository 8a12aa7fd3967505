//! The small-step evaluator is sound, and the VM agrees with it.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use kafkavm_lang::step::{self, Machine, Rule, Step};
use kafkavm_lang::{Language, NoImports};
use kafkavm_vm::{Error, Format};

use super::{Outcome, objects, options, run, seeds};
use crate::support::{self, kafkavm};

const STEPS: usize = 250;

/// Each way to get a core program: whether it is written as core, and its flags.
const KINDS: [(bool, &str); 5] = [
    (true, ""),
    (false, "semantics=optional"),
    (false, "semantics=transient"),
    (false, "semantics=concrete"),
    (false, "semantics=behavioral"),
];

fn with_machine<T>(
    text: &str,
    (core, flags): (bool, &str),
    drive: impl FnOnce(&mut Machine) -> Result<T, String>,
) -> Result<T, String> {
    let language = if core { Language::Core } else { Language::Kf };
    let settings = options(flags).settings;
    step::with_machine(language, "program", text.as_bytes(), &settings, &mut NoImports, drive)
        .unwrap_or_else(|rejection| Err(Error::from(rejection).to_string()))
        .map_err(|problem| format!("{text}\n{flags}: {problem}"))
}

#[test]
fn steps_keep_types_and_only_dynamic_calls_and_casts_get_stuck() {
    let seen = Mutex::new((HashSet::new(), HashSet::new(), 0));
    support::check_all(&seeds(150), |&seed| {
        KINDS.into_iter().try_for_each(|kind| {
            with_machine(&objects::program(seed, kind.0), kind, |machine| {
                for _ in 0..STEPS / 4 {
                    machine.check_types()?;
                    match machine.step() {
                        Step::Reduced(rule) => seen.lock().unwrap().0.insert(rule),
                        Step::Stuck(rule, _) => {
                            seen.lock().unwrap().1.insert(rule);
                            break;
                        }
                        Step::Done | Step::TooDeep => break,
                    };
                }
                seen.lock().unwrap().2 += machine.check_wrappers()?;
                Ok(())
            })
        })
    });
    let (reduced, stuck, wrappers) = seen.into_inner().unwrap();
    assert_eq!(stuck, HashSet::from([Rule::DynamicCall, Rule::StructuralCast, Rule::BehavioralCast]));
    assert!(reduced.len() == 9 && wrappers > 500, "only {reduced:?}, with {wrappers} wrappers");
}

/// The program's outcome, if it has one soon.
fn evaluate(machine: &mut Machine) -> Option<Outcome> {
    (0..STEPS).find_map(|_| match machine.step() {
        Step::Reduced(_) | Step::TooDeep => None,
        Step::Done => Some(Outcome::new(machine.value()? + "\n", None)),
        Step::Stuck(_, diagnostic) => {
            Some(Outcome::new(String::new(), Some(Error::new(diagnostic, machine.sources()))))
        }
    })
}

#[test]
fn the_vm_agrees() {
    let seeds = seeds(120);
    let compared = AtomicUsize::new(0);
    support::check_all(&seeds, |&seed| {
        for kind @ (core, flags) in KINDS {
            let text = objects::program(seed, core);
            let Some(wanted) = with_machine(&text, kind, |machine| Ok(evaluate(machine)))? else { continue };
            compared.fetch_add(1, Ordering::Relaxed);
            let tier = if seed % 8 == 0 { "jit" } else { "interp" };
            for wrappers in ["chain", "compose"] {
                let flags = format!("{flags} wrappers={wrappers} tier={tier} fuel=100000");
                let got = run(if core { Format::Core } else { Format::Source }, &text, &flags);
                if got != wanted {
                    return Err(format!("{text}\nseed {seed}, {flags}: wanted {wanted:?}, got {got:?}"));
                }
            }
        }
        Ok(())
    });
    let compared = compared.into_inner();
    assert!(compared * 4 > seeds.len() * KINDS.len() * 3, "only {compared} programs ended soon enough");
}

#[test]
fn the_command_names_what_it_cannot_do() {
    let folder = tempfile::tempdir().unwrap();
    for (text, code, message) in [
        ("class A { m(x) { x } } new A().m(1)", "syntax", "a literal is not part"),
        ("class A { m(x) { if x { x } else { x } } } new A()", "syntax", "`if` is not part"),
        ("class A { m(x: int) { x } } new A()", "syntax", "the type `int` is not part"),
        ("class A { m(x, y) { x } } new A()", "syntax", "several parameters"),
        ("class A { m(x) { this.m(x) } } new A().m(new A())", "fuel", "after 1000 steps"),
    ] {
        let file = folder.path().join("program.kf");
        std::fs::write(&file, text).unwrap();
        let finished = kafkavm(["step".as_ref(), file.as_os_str()]);
        assert!(finished.code() == Some(code) && finished.stderr.contains(message), "{text}: {finished:?}");
    }
    let finished = kafkavm(["step", "tests/cases/litmus/l1.kf", "--semantics", "monotonic"]);
    assert!(finished.code() == Some("usage") && finished.stderr.contains("casts wrap"), "{finished:?}");
}
