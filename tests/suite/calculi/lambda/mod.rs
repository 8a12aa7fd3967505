//! Random programs of the lambda calculus. They are held to the gradual guarantee: a typed program prints
//! the same once any of its annotations are made less precise, in every variant and tier. And with a
//! planted fault, they fail in the same way in every tier, with proofs and without.

mod generator;
mod types;

use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use kafkavm_lang::{Granularity, Language, NoImports};
use kafkavm_vm::{Code, Format};

use super::{Outcome, execute, seeds};
use crate::support;

const VARIANTS: [&str; 5] = ["", "blame=ud", "blame=off", "checking=eager", "checking=eager blame=ud"];
const TIERS: [&str; 6] = [
    "tier=jit",
    "jit-threshold=2",
    "jit-threshold=5",
    "jit-threshold=2 deopt-stress=7",
    "jit-threshold=3 gc-stress=true",
    "tier=interp gc-stress=true",
];

/// The outcome, with the error's message.
fn run(text: &str, flags: &str) -> (Outcome, Option<String>) {
    let (output, error) = execute(Format::Lambda, text, flags, generator::INPUT);
    let message = error.as_ref().map(|error| error.message().to_owned());
    (Outcome::new(output, error), message)
}

/// The flag that erases a random share of the program's parts.
fn erasure(text: &str, random: &mut Rng) -> String {
    let outline =
        kafkavm_lang::outline(Language::Lambda, "", text.as_bytes(), Granularity::Part, &mut NoImports);
    let mut parts =
        outline.unwrap_or_else(|rejection| panic!("{text}\n{:?}", rejection.diagnostic)).units.names;
    let percent = random.choice([0, 3, 10, 30, 70]).unwrap();
    parts.retain(|_| random.u8(..100) < percent);
    format!("erase={}", parts.join(","))
}

/// Flags that must change nothing. Each program meets the interpreter with proofs, and compiled code
/// with and without them.
fn optimizations(random: &mut Rng) -> [String; 4] {
    let mut tier = || random.choice(TIERS).unwrap();
    [
        "tier=interp standalone=true".to_owned(),
        "jit-threshold=3 standalone=true".to_owned(),
        format!("{} standalone=true", tier()),
        tier().to_owned(),
    ]
}

#[test]
fn less_precise_annotations_change_no_output() {
    support::check_all(&seeds(30), |&seed| {
        let mut random = Rng::with_seed(seed);
        let typed = generator::program(seed, 0, 0);
        let wanted = run(&typed, "tier=interp");
        if wanted.0.code.is_some() {
            return Err(format!("{typed}\nseed {seed}: got {wanted:?}"));
        }
        let blurred = generator::program(seed, random.choice([0, 5, 25]).unwrap(), 0);
        let erased = erasure(&blurred, &mut random);
        let mut runs =
            vec!["tier=interp erase=all".to_owned(), format!("tier=interp wrappers=chain {erased}")];
        runs.push(format!("tier=interp erase-mode=boundary {erased}"));
        for flags in optimizations(&mut random) {
            runs.push(format!("{flags} {} {erased}", random.choice(VARIANTS).unwrap()));
        }
        for flags in runs {
            let got = run(&blurred, &flags);
            if got != wanted {
                return Err(format!("{blurred}\nseed {seed}, {flags}:\nwanted {wanted:?}\ngot {got:?}"));
            }
        }
        Ok(())
    });
}

#[test]
fn a_planted_fault_fails_alike_however_the_program_is_run() {
    let seeds = seeds(40);
    let late_failures = AtomicUsize::new(0);
    support::check_all(&seeds, |&seed| {
        let mut random = Rng::with_seed(seed);
        let text = generator::program(!seed, random.choice([0, 5, 25]).unwrap(), 4);
        let variant = random.choice(VARIANTS).unwrap();
        let common = format!("{variant} {}", erasure(&text, &mut random));
        let wanted = run(&text, &format!("tier=interp {common}"));
        match wanted.0.code {
            None => {}
            Some(Code::Cast) => {
                late_failures.fetch_add(usize::from(!wanted.0.output.is_empty()), Ordering::Relaxed);
            }
            Some(_) => return Err(format!("{text}\nseed {seed}, {common}: got {wanted:?}")),
        }
        let mut runs = Vec::from(optimizations(&mut random));
        runs.extend((!variant.contains("eager")).then(|| "jit-threshold=3 wrappers=chain".to_owned()));
        for flags in runs {
            let got = run(&text, &format!("{flags} {common}"));
            // A chain has the types of each cast to tell of, and a composed coercion does not.
            if got.0 != wanted.0 || (got.1 != wanted.1 && !flags.contains("chain")) {
                return Err(format!(
                    "{text}\nseed {seed}, {flags} {common}:\nwanted {wanted:?}\ngot {got:?}"
                ));
            }
        }
        Ok(())
    });
    let late_failures = late_failures.into_inner();
    assert!(
        late_failures >= seeds.len() / 3,
        "only {late_failures} programs failed after they had run a while"
    );
}

/// The program with its vectors, or its boxes too, of the monotonic kind.
fn with_monotonic(text: &str, boxes: bool) -> String {
    let vectors = text.replace("(vector", "(mvector").replace("(Vect ", "(MVect ");
    let spellings = [("(box", "(mbox"), ("(unbox", "(munbox"), ("(Ref ", "(MRef ")];
    spellings.iter().filter(|_| boxes).fold(vectors, |text, (from, to)| text.replace(from, to))
}

#[test]
fn monotonic_and_forgetful_references_do_the_same_however_the_program_is_run() {
    let seeds = seeds(24);
    let long_runs = AtomicUsize::new(0);
    support::check_all(&seeds, |&seed| {
        let mut random = Rng::with_seed(seed);
        let mut text =
            generator::program(seed << 20, random.choice([5, 25]).unwrap(), random.choice([0, 4]).unwrap());
        let semantics = random.choice(["monotonic", "forgetful", "behavioral", "behavioral"]).unwrap();
        if semantics == "behavioral" || random.bool() {
            text = with_monotonic(&text, random.bool());
        }
        let variant = random.choice(VARIANTS).unwrap();
        let common = format!("semantics={semantics} {variant} {}", erasure(&text, &mut random));
        let wanted = run(&text, &format!("tier=interp {common}"));
        if wanted.0.code.is_some_and(|code| code != Code::Cast) {
            return Err(format!("{text}\nseed {seed}, {common}: got {wanted:?}"));
        }
        long_runs.fetch_add(usize::from(!wanted.0.output.is_empty()), Ordering::Relaxed);
        for flags in optimizations(&mut random) {
            let got = run(&text, &format!("{flags} {common}"));
            if got != wanted {
                return Err(format!(
                    "{text}\nseed {seed}, {flags} {common}:\nwanted {wanted:?}\ngot {got:?}"
                ));
            }
        }
        Ok(())
    });
    let long_runs = long_runs.into_inner();
    assert!(long_runs >= seeds.len() / 3, "only {long_runs} programs ran a while");
}
