//! Feeds damaged programs to the three parsers, and runs whatever they accept. See `fuzzing.rs` for longer runs.

use std::fs;

use fastrand::Rng;
use kafkavm_lang::{Language, NoImports, Semantics, Settings};
use kafkavm_vm::Code;

use crate::{fuzzing, support};

const ODD_TOKENS: &[&[u8]] = &[
    b"(",
    b")",
    b"[",
    b"]",
    b"{",
    b"}",
    b"<",
    b">",
    b"<|",
    b"|>",
    b"\"",
    b"\\",
    b"/*",
    b"#|",
    b"#;",
    b"#\\",
    b"@",
    b"?",
    b"->",
    b"..",
    b"-",
    b"0x",
    b"1e",
    b"\r",
    b"\t",
    b"\0",
    b"\xff",
    b"\xef\xbb\xbf",
    b"\xe2\x98\x85",
    b"\xe6\x97\xa5",
    b"9223372036854775808",
    b"1e999",
    b" any ",
    b" null ",
    b" this ",
    b" return ",
    b" break ",
    b" match ",
    b" => ",
    b" try ",
    b" catch e ",
    b" is ",
    b" super.",
    b" pub let ",
    b" extends ",
    b" nominal ",
    b"<T>",
    b".0",
    b"f\"{",
    b"'",
    b" Dyn ",
    b" Rec ",
];

/// The cases in one language, without their comments, in which damage would show nothing.
fn corpus(extension: &str) -> Vec<Vec<u8>> {
    let code = |text: &str| {
        let lines =
            text.split_inclusive('\n').filter(|line| !line.starts_with("//") && !line.starts_with(';'));
        lines.collect::<String>().into_bytes()
    };
    let files = support::files("tests/cases", &[extension]);
    let texts = files.iter().filter_map(|file| fs::read_to_string(support::root().join(file)).ok());
    texts.map(|text| code(&text)).filter(|code| (10..3000).contains(&code.len())).collect()
}

/// Words, and single bytes between them.
fn tokens(text: &[u8]) -> Vec<&[u8]> {
    text.chunk_by(|a, b| a.is_ascii_alphanumeric() && b.is_ascii_alphanumeric()).collect()
}

fn mutated(corpus: &[Vec<u8>], rng: &mut Rng) -> Vec<u8> {
    let [mut text, other] = [(); 2].map(|()| tokens(rng.choice(corpus).unwrap()));
    let is_word = |token: &[u8]| token[0].is_ascii_alphanumeric();
    let words: Vec<_> = text.iter().copied().filter(|token| is_word(token)).collect();
    for _ in 0..rng.u8(1..3) {
        let at = rng.usize(..=text.len());
        let from = rng.usize(..other.len());
        let length = rng.usize(1..12);
        match rng.u8(..10) {
            0 => text.truncate(at),
            1 => drop(text.drain(at..text.len().min(at + length))),
            2 => drop(text.splice(at..at, other[from..].iter().copied().take(length))),
            3 => text.insert(at, rng.choice(ODD_TOKENS).unwrap()),
            // One word for another often gets past the parser, and tests the checker.
            _ => {
                if let Some(word) = text[at..].iter_mut().find(|token| is_word(token)) {
                    *word = rng.choice(&words).unwrap_or(&ODD_TOKENS[0]);
                }
            }
        }
    }
    text.concat()
}

fn survives_damage(extension: &str, corpus: &[Vec<u8>]) {
    assert!(!corpus.is_empty(), "there are no .{extension} cases to damage");
    let mut refused = 0;
    let mut accepted = 0;
    for seed in fuzzing::seeds(600) {
        let mut rng = Rng::with_seed(seed);
        let program = mutated(corpus, &mut rng);
        let semantics = Semantics::ALL[rng.usize(..4)].name();
        let semantics = if extension == "kf" { semantics } else { "behavioral" };
        let tier = if rng.u8(..10) == 0 { "jit" } else { "interp" };
        let flags = format!("--semantics {semantics} --tier {tier} --fuel 2000 --max-heap 16M");
        let outcome = fuzzing::run(extension, &program, &flags);
        match outcome.code() {
            // The verifier refuses only what a faulty front end has let through.
            Some(Code::Internal | Code::Bytecode) => {
                panic!(
                    "KAFKAVM_FUZZ_SEED={seed}\n{}\nrun: {flags}\n{outcome}",
                    String::from_utf8_lossy(&program)
                )
            }
            Some(Code::Syntax | Code::Type | Code::Limit) => refused += 1,
            _ => accepted += 1,
        }
    }
    assert!(refused > 30 && accepted > 30, "{refused} were refused, and {accepted} accepted");
}

#[test]
fn damaged_source_programs_get_an_answer() {
    survives_damage("kf", &corpus("kf"));
}

#[test]
fn damaged_core_programs_get_an_answer() {
    let translations =
        corpus("kf").into_iter().zip(Semantics::ALL.iter().cycle()).filter_map(|(text, &semantics)| {
            let mut settings = Settings::default();
            settings.semantics = semantics;
            kafkavm_lang::translate(Language::Kf, "case.kf", &text, &settings, &mut NoImports).ok()
        });
    survives_damage("kfc", &translations.map(String::into_bytes).chain(corpus("kfc")).collect::<Vec<_>>());
}

#[test]
fn damaged_lambda_programs_get_an_answer() {
    survives_damage("grift", &corpus("grift"));
}
