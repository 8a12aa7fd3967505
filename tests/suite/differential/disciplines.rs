//! Monotonic and forgetful casts, in every tier and with proofs, against the interpreter with every check.

use fastrand::Rng;
use kafkavm_vm::Code;

use super::{COMPILING_MODES, hold, identical, same, trials};
use crate::{fuzzing, generator};

const SEMANTICS: [&str; 3] = ["--semantics monotonic", "--semantics monotonic", "--semantics forgetful"];
const REFERENCE: &str = "--tier interp --proofs off";

fn optimization(rng: &mut Rng) -> String {
    let compiling = COMPILING_MODES[rng.usize(..2)];
    let tier = match rng.u8(..8) {
        0 => "--tier interp --proofs on".to_owned(),
        1 => "--tier jit".to_owned(),
        2 => format!("{compiling} --gc-stress"),
        3 => format!("{compiling} --deopt-stress {}", rng.u8(3..60)),
        _ => compiling.to_owned(),
    };
    format!("--proofs {} {tier}", if rng.bool() { "on" } else { "off" })
}

#[test]
fn aliases_see_the_same_however_the_program_is_run() {
    let mut count = 0;
    let mut with_failures = 0;
    for seed in fuzzing::seeds(40) {
        let mut rng = Rng::with_seed(!seed);
        let blame = ["ud", "ud", "d", "off"][rng.usize(..4)];
        let shared = format!("{} --blame {blame}", SEMANTICS[rng.usize(..3)]);
        let program = generator::aliases(seed, rng.bool());
        let [reference, _] = hold(seed, &program, [REFERENCE, &optimization(&mut rng)], &shared, identical);
        let has_run = reference.output.lines().count() > 20;
        assert!(
            has_run || reference.code() == Some(Code::Cast),
            "KAFKAVM_FUZZ_SEED={seed}\n{program}\n{reference}"
        );
        count += usize::from(has_run);
        with_failures += usize::from(reference.output.contains("cast"));
    }
    assert!(
        with_failures * 5 > count && with_failures * 5 < count * 4,
        "{with_failures} of {count} failed a cast"
    );
}

#[test]
fn whole_programs_do_the_same_however_they_are_run() {
    let mut count = 0;
    let mut late = 0;
    for mut trial in trials(11, 10) {
        let is_nominal = trial.program.declares_subtypes && trial.rng.bool();
        let subtyping = if is_nominal { "--subtyping nominal" } else { "" };
        let shared = format!("{} {subtyping} {} -- 30", trial.pick(&SEMANTICS), trial.erasure());
        let optimized = optimization(&mut trial.rng);
        let [reference, _] = trial.hold([REFERENCE, &optimized], &shared, identical);
        count += 1;
        late += usize::from(trial.ran_late(&reference));
    }
    // An array of one class cannot be seen as an array of another, so monotonic stops some programs early.
    assert!(late * 2 > count, "{late} of {count} got as far as their fault");
}

#[test]
fn merging_tail_casts_and_proving_change_nothing_among_recursive_types() {
    for seed in fuzzing::seeds(150) {
        let shared = format!("--tier interp {}", SEMANTICS[1 + seed as usize % 2]);
        let other = ["--proofs on", "--proofs off --tail-casts stack"][seed as usize / 2 % 2];
        hold(seed, &generator::cast_sequence(seed), [REFERENCE, other], &shared, same);
    }
}
