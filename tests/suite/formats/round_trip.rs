//! A program, its printed translation and its bytecode file all run alike.

use kafkavm_bytecode::encode;
use kafkavm_lang::{FileImporter, Language, compile, translate};
use kafkavm_vm::Code;

use super::{Case, all_cases, settings};
use crate::{fuzzing, generator};

const TRANSLATIONS: [&str; 6] = [
    "--semantics optional",
    "--semantics transient",
    "--semantics concrete",
    "--semantics behavioral",
    "--blame d",
    "--erase all --erase-mode boundary",
];

/// The small stack shows a tail call that was lost. Says whether the program compiled.
fn check(case: &Case, flags: &str, run_flags: &str) -> bool {
    let (name, settings) = (case.path.to_string_lossy(), settings(flags));
    let Ok(program) = compile(case.language, &name, &case.bytes, &settings, &mut FileImporter) else {
        return false;
    };
    let text = translate(case.language, &name, &case.bytes, &settings, &mut FileImporter).unwrap();
    let run_flags = format!("--tier interp --fuel 20000 --max-stack 256K --max-heap 16M {run_flags} -- 4");
    let wanted = fuzzing::run("kbc", &encode(&program), &run_flags);
    let got = fuzzing::run("kfc", text.as_bytes(), &run_flags);

    // Frames differ a little in size, so the two may overflow at different depths.
    let same_output = got.output == wanted.output || got.code() == Some(Code::Stack);
    let ran = !matches!(wanted.code(), Some(Code::Bytecode | Code::Internal));
    assert!(
        ran && same_output && got.code() == wanted.code(),
        "{name} {flags} {run_flags}\n--- wanted\n{wanted}\n--- got\n{got}\n--- from\n{text:.6000}"
    );
    true
}

#[test]
fn every_case_under_every_semantics() {
    let mut compiled = 0;
    for case in all_cases() {
        let translations = if case.language == Language::Kf { &TRANSLATIONS[..] } else { &[""] };
        compiled += translations.iter().filter(|flags| check(&case, flags, "")).count();
        check(&case, "", "--checking eager");
    }
    assert!(compiled > 400, "only {compiled} compiled");
}

#[test]
fn generated_programs() {
    for seed in fuzzing::seeds(18) {
        let bytes = generator::generate(seed).text.into_bytes();
        let case = Case { path: format!("KAFKAVM_FUZZ_SEED={seed}").into(), language: Language::Kf, bytes };
        assert!(check(&case, TRANSLATIONS[seed as usize % TRANSLATIONS.len()], ""), "seed {seed}");
    }
}
