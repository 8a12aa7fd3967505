//! A program, its printed translation and its bytecode file all run alike.

use kafkavm_bytecode::encode;
use kafkavm_lang::{FileImporter, Importer, Language, compile, translate};
use kafkavm_vm::Code;

use super::{Case, all_cases, settings};
use crate::fuzzing;
use crate::generator::{self, BLAME, EmbeddedModule, MESSAGE};

const TRANSLATIONS: [&str; 8] = [
    "--semantics optional",
    "--semantics transient",
    "--semantics concrete",
    "--semantics behavioral",
    "--semantics monotonic",
    "--semantics forgetful",
    "--blame d",
    "--erase all --erase-mode boundary",
];

fn check(case: &Case, flags: &str, run_flags: &str) -> bool {
    check_with(&mut FileImporter, case, flags, run_flags)
}

/// A program can print the blame of an error that it caught, and a translation has other lines than its source.
fn without_places(output: &str) -> Vec<&str> {
    output.lines().filter(|line| !line.contains(" (value)") && !line.contains(" (context)")).collect()
}

/// The small stack shows a tail call that was lost. Says whether the program compiled.
fn check_with(importer: &mut dyn Importer, case: &Case, flags: &str, run_flags: &str) -> bool {
    let name = case.path.to_string_lossy();
    let settings = settings(flags);
    let Ok(program) = compile(case.language, &name, &case.bytes, &settings, importer) else {
        return false;
    };
    let text = translate(case.language, &name, &case.bytes, &settings, importer).unwrap();
    let run_flags = format!("--tier interp --fuel 20000 --max-stack 256K --max-heap 16M {run_flags} -- 4");
    let mut wanted = fuzzing::run("kbc", &encode(&program), &run_flags);
    let mut got = fuzzing::run("kfc", text.as_bytes(), &run_flags);

    // A caught error's places are those of the text that ran.
    for outcome in [&mut wanted, &mut got] {
        outcome.output = outcome.output_without(&[MESSAGE, BLAME]);
    }
    // Frames differ a little in size, so the two may overflow at different depths.
    let same_output = without_places(&got.output) == without_places(&wanted.output)
        || (got.code() == Some(Code::Stack) && got.printed_alike_so_far(&wanted));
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
    for seed in fuzzing::seeds(12) {
        let bytes = generator::generate(seed).text.into_bytes();
        let importer = &mut EmbeddedModule::of(&bytes);
        let case = Case { path: format!("KAFKAVM_FUZZ_SEED={seed}").into(), language: Language::Kf, bytes };
        assert!(
            check_with(importer, &case, TRANSLATIONS[seed as usize % TRANSLATIONS.len()], ""),
            "seed {seed}"
        );
    }
}

/// What the printer and the code generator treat specially, and ordinary programs seldom have. `#` is the word replaced.
const ODD_EXPRESSIONS: [&str; 16] = [
    "fail(#)",
    "(return #)",
    "(break)",
    "null",
    "[]",
    "[null, #]",
    "(# as any)",
    "(while true {})",
    "({ let unused = fail(0); # })",
    "({ let held = null; held = #; held })",
    "(if true { # } else { fail(0) })",
    "(if false && # { null } else { # })",
    "(if true { #; })",
    "(if false { 1.5 } else if true { # } else { () })",
    "(fn() { # })()",
    "(for unused in 0..1 { # })",
];

#[test]
fn cases_with_odd_expressions_put_in() {
    let mut cases = all_cases();
    cases.retain(|case| case.language == Language::Kf && case.bytes.len() < 2000);
    let mut compiled = 0;
    for seed in fuzzing::seeds(1500) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let text = String::from_utf8_lossy(&rng.choice(&cases).unwrap().bytes).into_owned();
        let code: String = text.split_inclusive('\n').filter(|line| !line.starts_with("//")).collect();
        let same_word = |a: &u8, b: &u8| a.is_ascii_alphanumeric() == b.is_ascii_alphanumeric();
        let mut pieces: Vec<Vec<u8>> = code.as_bytes().chunk_by(same_word).map(Vec::from).collect();
        let words = pieces.iter_mut().filter(|piece| piece[0].is_ascii_alphanumeric()).collect::<Vec<_>>();
        let Some(word) = rng.choice(words) else { continue };
        *word =
            rng.choice(ODD_EXPRESSIONS).unwrap().replace('#', &String::from_utf8_lossy(word)).into_bytes();
        let path = format!("KAFKAVM_FUZZ_SEED={seed}").into();
        let case = Case { path, language: Language::Kf, bytes: pieces.concat() };
        compiled += usize::from(check(&case, rng.choice(TRANSLATIONS).unwrap(), ""));
    }
    assert!(compiled > 150, "only {compiled} compiled");
}
