//! Damages bytecode behind a true checksum, and runs whatever the verifier accepts. See `fuzzing.rs` for longer runs.

use fastrand::Rng;
use kafkavm_bytecode::{BlameMode, Program, Span, decode, disassemble, encode, verify};
use kafkavm_lang::{FileImporter, Semantics, Settings, compile};
use kafkavm_vm::Code;

use super::{all_cases, fixtures};
use crate::fuzzing;

/// Where a file's length starts, and its body.
const LENGTH: usize = 12;
const BODY: usize = 24;

const MODES: [&str; 6] = [
    "--tier interp",
    "--tier interp --gc-stress",
    "--tier interp --wrappers chain",
    "--tier interp --checking eager",
    "--tier jit",
    "--jit-threshold 2 --gc-stress",
];

/// Small programs, without their texts, so that the damage falls on what matters.
fn programs() -> Vec<Program> {
    let mut programs = Vec::new();
    for (index, case) in all_cases().into_iter().filter(|case| case.bytes.len() < 3000).enumerate() {
        let mut settings = Settings::default();
        settings.semantics = Semantics::ALL[(index % 6).min(3)];
        let name = case.path.to_string_lossy();
        let Ok(mut program) = compile(case.language, &name, &case.bytes, &settings, &mut FileImporter) else {
            continue;
        };
        program.sources.iter_mut().for_each(|source| (source.name, source.text) = Default::default());
        program.labels.items_mut().iter_mut().for_each(|label| label.span = Span::default());
        program.functions.items_mut().iter_mut().for_each(|function| function.spans.fill(Span::default()));
        programs.push(program);
    }
    programs
}

/// Changes that are often still well typed.
fn damage_structure(program: &mut Program, rng: &mut Rng) {
    let type_count = program.types.all().len();
    let function = rng.usize(..program.functions.len());
    let function = &mut program.functions.items_mut()[function];
    let [here, there] = [(); 2].map(|()| rng.usize(..function.code.len()));
    match rng.u8(..6) {
        0 => function.code.swap(here, there),
        1 | 2 => function.code[here] = function.code[there].clone(),
        3 => {
            let register = rng.choice(function.registers.ids().collect::<Vec<_>>());
            register
                .into_iter()
                .for_each(|register| function.registers[register] = rng.usize(..type_count).into());
        }
        4 => program.mixed ^= true,
        _ => program.blame = [BlameMode::Ud, BlameMode::D, BlameMode::Off][rng.usize(..3)],
    }
}

fn damage_bytes(file: &mut Vec<u8>, rng: &mut Rng) {
    let [here, there] = [(); 2].map(|()| rng.usize(BODY..file.len()));
    match rng.u8(..10) {
        0..3 => file[here] = file[here].wrapping_add(1),
        3..5 => file[here] = file[here].wrapping_sub(1),
        5..7 => file[here] = file[there],
        7 => file[here] = rng.u8(..),
        8 => file.insert(here, rng.u8(..)),
        _ => drop(file.remove(here)),
    }
    let length = (file.len() - BODY) as u64;
    let checksum = crc32fast::hash(&file[BODY..]);
    file[LENGTH..BODY].copy_from_slice(&[&length.to_le_bytes()[..], &checksum.to_le_bytes()].concat());
}

#[test]
fn what_verifies_runs_safely() {
    let programs = programs();
    let mut accepted = 0;
    let mut rejected = 0;
    for seed in fuzzing::seeds(150) {
        let mut rng = Rng::with_seed(seed);
        // Damage that verifies is kept, so that the program drifts far from any that a compiler makes.
        let mut program = programs[rng.usize(..programs.len())].clone();
        for round in 0..40 {
            let mut damaged = program.clone();
            let structural = rng.bool();
            if structural {
                damage_structure(&mut damaged, &mut rng);
            }
            let mut file = encode(&damaged);
            if !structural {
                damage_bytes(&mut file, &mut rng);
            }
            match decode(&file).and_then(verify) {
                Ok(verified) => program = verified.into_inner(),
                Err(diagnostic) => {
                    assert_eq!(diagnostic.code, Code::Bytecode);
                    rejected += 1;
                    continue;
                }
            }
            accepted += 1;
            if round % 4 == 0 {
                let flags = format!("--fuel 200 --max-heap 8M {}", MODES[rng.usize(..MODES.len())]);
                let listing = disassemble(&program);
                let outcome = fuzzing::run("kbc", &file, &flags);
                let report = format!("KAFKAVM_FUZZ_SEED={seed} {flags}\n{outcome}\n{listing}");
                assert!(!matches!(outcome.code(), Some(Code::Internal | Code::Bytecode)), "{report}");
            }
        }
    }
    assert!(accepted > 500 && rejected > 500, "{accepted} accepted, {rejected} rejected");
}

/// Nothing writes version 1 any more, so this damages the stored files.
#[test]
fn a_damaged_file_of_version_1_is_refused_or_runs_safely() {
    let files = fixtures::all(1);
    let mut accepted = 0;
    let mut rejected = 0;
    for seed in fuzzing::seeds(1500) {
        let mut rng = Rng::with_seed(seed);
        let mut file = files[rng.usize(..files.len())].clone();
        for _ in 0..rng.usize(1..4) {
            damage_bytes(&mut file, &mut rng);
        }
        let flags = format!("--fuel 200 --max-heap 8M {}", MODES[rng.usize(..MODES.len())]);
        match decode(&file).and_then(verify) {
            Ok(_) => {
                let outcome = fuzzing::run("kbc", &file, &flags);
                assert_ne!(
                    outcome.code(),
                    Some(Code::Internal),
                    "KAFKAVM_FUZZ_SEED={seed} {flags}\n{outcome}"
                );
                accepted += 1;
            }
            Err(diagnostic) => {
                assert_eq!(diagnostic.code, Code::Bytecode, "KAFKAVM_FUZZ_SEED={seed}");
                rejected += 1;
            }
        }
    }
    assert!(accepted > 100 && rejected > 100, "{accepted} accepted, {rejected} rejected");
}
