//! Runs each generated program in two ways that must agree. See `fuzzing.rs` for longer runs.

mod disciplines;
mod hosts;
mod labels;

use fastrand::Rng;
use kafkavm_vm::{Code, Error, Statistics};

use crate::fuzzing::{self, Outcome};
use crate::generator::{self, BLAME, CAUGHT_CAST, KERNEL_UNITS, LATE, MESSAGE, MISMATCH, Program};
use crate::shrink::shrink;

const BEHAVIORAL_MODES: [&str; 4] =
    ["--blame ud", "--blame d", "--checking eager", "--checking eager --blame d"];
const CHAIN_AND_COMPOSE: [&str; 2] = ["--wrappers chain --max-heap 16M", "--wrappers compose --proofs off"];
const WITHOUT_AND_WITH_PROOFS: [&str; 2] = ["--proofs off", "--proofs on"];
const COMPILING_MODES: [&str; 3] = ["--jit-threshold 2", "--jit-threshold 9", "--jit-threshold 40"];

const IN_BACKGROUND: &str = "--compiling background";

/// With that flag, a short run may end before it has any code.
fn sometimes_in_background(rng: &mut Rng) -> &'static str {
    if rng.u8(..3) == 0 { IN_BACKGROUND } else { "" }
}

/// One generated program, and the random choices that are made for it.
struct Trial {
    seed: u64,
    program: Program,
    rng: Rng,
}

/// Each test has a `stream` of programs of its own.
fn trials(stream: u64, quick: usize) -> impl Iterator<Item = Trial> {
    fuzzing::seeds(quick).map(move |seed| {
        let mixed = seed ^ (stream << 48);
        Trial { seed, program: generator::generate(mixed), rng: Rng::with_seed(!mixed) }
    })
}

fn run(program: &str, flags: &str) -> Outcome {
    fuzzing::run("kf", program.as_bytes(), flags)
}

/// Runs the program with each of two sets of flags before the shared ones, and returns both outcomes.
fn hold(
    seed: u64,
    program: &str,
    flags: [&str; 2],
    shared: &str,
    agree: impl Fn(&Outcome, &Outcome) -> bool,
) -> [Outcome; 2] {
    let flags = flags.map(|own| format!("{own} {shared}"));
    let both = |program: &str, limits: &str| {
        flags.each_ref().map(|flags| run(program, &format!("{limits} {flags}")))
    };
    let is_wrong = |[first, second]: &[Outcome; 2]| {
        [first, second]
            .iter()
            .any(|outcome| outcome.code() == Some(Code::Internal) || outcome.output.contains(MISMATCH))
            || !agree(first, second)
    };
    let outcomes = both(program, "");
    if is_wrong(&outcomes) {
        let codes = outcomes.each_ref().map(Outcome::code);
        let small = shrink(program, |program| {
            let outcomes = both(program, "--fuel 3000000 --max-heap 64M");
            is_wrong(&outcomes) && outcomes.each_ref().map(Outcome::code) == codes
        });
        let [first, second] = both(&small, "");
        panic!(
            "KAFKAVM_FUZZ_SEED={seed}\n{small}\n// run: {}\n{first}\n// run: {}\n{second}",
            flags[0], flags[1]
        );
    }
    outcomes
}

impl Trial {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.rng.usize(..choices.len())]
    }

    fn erasure(&mut self) -> String {
        let mut units = self.program.units.clone();
        units.retain(|_| self.rng.bool());
        match self.rng.u8(..8) {
            0 => "--erase all".into(),
            1..4 if !units.is_empty() => {
                format!("--erase {} --erase-mode {}", units.join(","), self.pick(&["plain", "boundary"]))
            }
            _ => String::new(),
        }
    }

    /// A semantics and a configuration in which the program gets as far as its fault.
    fn language(&mut self) -> String {
        let semantics = match self.rng.u8(..10) {
            0..3 if self.program.sharp => return "--semantics concrete".into(),
            0..5 => self.pick(&["--semantics optional", "--semantics transient", "--semantics transient"]),
            5 => self.pick(&["--blame off", "--tail-casts stack"]),
            _ => self.pick(&BEHAVIORAL_MODES),
        };
        let is_nominal = self.program.declares_subtypes && self.rng.bool();
        let subtyping = if is_nominal { "--subtyping nominal" } else { "" };
        format!("{semantics} {subtyping} {} --proofs {}", self.erasure(), self.pick(&["on", "off"]))
    }

    fn hold(
        &self,
        flags: [&str; 2],
        shared: &str,
        agree: impl Fn(&Outcome, &Outcome) -> bool,
    ) -> [Outcome; 2] {
        hold(self.seed, &self.program.text, flags, shared, agree)
    }

    /// Holds a way of running to the interpreter, and returns its statistics.
    fn hold_to_interpreter(&mut self, mode: &str, turns: u32) -> Statistics {
        let shared = format!("{} -- {turns}", self.language());
        let [interpreted, other] = self.hold(["--tier interp", mode], &shared, identical);
        assert!(self.ran_late(&interpreted), "KAFKAVM_FUZZ_SEED={} {shared}\n{interpreted}", self.seed);
        other.statistics.unwrap()
    }

    fn ran_late(&self, outcome: &Outcome) -> bool {
        outcome.output.contains(LATE)
            && !outcome.output.contains(MISMATCH)
            && (outcome.error.is_none() || self.program.has_fault)
    }
}

fn same_but_for_blame(first: &Outcome, second: &Outcome) -> bool {
    first.code() == second.code()
        && first.output_without(&[MESSAGE, BLAME]) == second.output_without(&[MESSAGE, BLAME])
}

fn same(first: &Outcome, second: &Outcome) -> bool {
    same_but_for_blame(first, second) && blames_alike(first, second)
}

/// Caught errors count too.
fn blames_alike(first: &Outcome, second: &Outcome) -> bool {
    first.blame() == second.blame() && first.output_without(&[MESSAGE]) == second.output_without(&[MESSAGE])
}

/// The whole report too, with its message and its trace.
fn identical(first: &Outcome, second: &Outcome) -> bool {
    same(first, second)
        && first.output == second.output
        && first.error.as_ref().map(Error::to_string) == second.error.as_ref().map(Error::to_string)
}

/// For a first run that may outgrow a limit, and then need only agree in what it has printed.
/// A test that allows this must also call [`assert_few_met_a_limit`].
fn until_a_limit(agree: fn(&Outcome, &Outcome) -> bool) -> impl Fn(&Outcome, &Outcome) -> bool {
    move |first, second| {
        if first.met_a_limit() { first.printed_alike_so_far(second) } else { agree(first, second) }
    }
}

#[track_caller]
fn assert_few_met_a_limit(stopped: usize, count: usize) {
    assert!(stopped * 5 <= count, "{stopped} of {count} met a limit, and were only compared up to there");
}

#[test]
fn a_limit_excuses_only_what_would_have_come_after_it() {
    let ended = |output: &str, code: Option<Code>| Outcome {
        output: output.into(),
        error: code.map(|code| Error::plain(code, "")),
        statistics: None,
    };
    let agree = until_a_limit(same);
    let stopped = ended("1\n2\n", Some(Code::Heap));
    assert!(agree(&stopped, &ended("1\n2\n3\n", None)));
    assert!(!agree(&stopped, &ended("1\n5\n3\n", None)));
    assert!(!agree(&stopped, &ended("1\n", Some(Code::Cast))));
    assert!(!agree(&ended("1\n2\n3\n", None), &stopped));
}

#[test]
fn programs_run_to_their_end_or_to_their_late_fault() {
    let mut codes = vec![];
    for mut trial in trials(0, 40) {
        let flags = format!("--tier interp {} -- 6", trial.language());
        let outcome = run(&trial.program.text, &flags);
        assert!(
            trial.ran_late(&outcome),
            "KAFKAVM_FUZZ_SEED={}\n{}\n// run: {flags}\n{outcome}",
            trial.seed,
            trial.program.text
        );
        codes.push(outcome.code());
    }
    let share = |code| 100 * codes.iter().filter(|&&found| found == code).count() / codes.len();
    assert!(share(None) >= 30 && share(Some(Code::Cast)) >= 8, "{codes:?}");
}

#[test]
fn code_that_is_compiled_cold_agrees_with_the_interpreter() {
    for mut trial in trials(1, 7) {
        assert!(trial.hold_to_interpreter("--tier jit", 20).functions_compiled > 0);
    }
}

#[test]
fn code_that_is_compiled_hot_agrees_with_the_interpreter() {
    for mut trial in trials(2, 9) {
        let mode = trial.pick(&COMPILING_MODES);
        let thread = sometimes_in_background(&mut trial.rng);
        let statistics = trial.hold_to_interpreter(&format!("{mode} {thread}"), 150);
        assert!(statistics.functions_compiled > 0 || thread == IN_BACKGROUND);
    }
}

#[test]
fn vectors_agree_with_the_interpreter() {
    for seed in fuzzing::seeds(40) {
        let mut rng = Rng::with_seed(!seed);
        let modes =
            ["--tier jit", "--jit-threshold 9", "--jit-threshold 150", "--jit-threshold 9 --deopt-stress 11"];
        let mode = format!("{} {}", modes[rng.usize(..4)], sometimes_in_background(&mut rng));
        let shared = ["", "", "--erase all", "--erase kernel", "--fuel 100000000", "--semantics transient"];
        let shared = shared[rng.usize(..shared.len())];
        let [interpreted, _] =
            hold(seed, &generator::array_loop(seed), ["--tier interp", &mode], shared, identical);
        assert_eq!(interpreted.code(), None, "KAFKAVM_FUZZ_SEED={seed}\n{interpreted}");
    }
}

#[test]
fn collecting_at_every_allocation_changes_nothing() {
    let collections = trials(3, 7).map(|mut trial| {
        let mode = trial.pick(&[
            "--tier interp",
            "--tier jit",
            "--jit-threshold 2",
            "--jit-threshold 3 --deopt-stress 50",
        ]);
        let thread = sometimes_in_background(&mut trial.rng);
        let statistics = trial.hold_to_interpreter(&format!("{mode} {thread} --gc-stress"), 12);
        statistics.minor_collections + statistics.major_collections
    });
    assert!(collections.sum::<u64>() > 1000);
}

/// Stress takes the slow path at each allocation. A small heap collects between inline ones.
#[test]
fn a_small_nursery_changes_nothing() {
    let small_runs = trials(9, 5).map(|mut trial| {
        let shared = format!("{} -- 400", trial.language());
        let mode = format!("--jit-threshold 9 --max-heap 256K {}", sometimes_in_background(&mut trial.rng));
        let [small, _] = trial.hold([&mode, "--tier interp"], &shared, until_a_limit(identical));
        small
    });
    let small_runs: Vec<Outcome> = small_runs.collect();
    assert_few_met_a_limit(small_runs.iter().filter(|run| run.met_a_limit()).count(), small_runs.len());
    assert!(small_runs.into_iter().map(|run| run.statistics.unwrap().minor_collections).sum::<u64>() > 20);
}

#[test]
fn a_compiled_loop_takes_surprises_as_the_interpreter_does() {
    let mut count = 0;
    let mut deoptimized = 0;
    for seed in fuzzing::seeds(80) {
        let mut rng = Rng::with_seed(!seed);
        let erased = KERNEL_UNITS.into_iter().filter(|_| rng.u8(..5) == 0).collect::<Vec<_>>().join(",");
        let semantics =
            ["behavioral", "behavioral", "transient", "optional", "monotonic", "forgetful"][rng.usize(..6)];
        let stress = ["", "", "", "--deopt-stress 37"][rng.usize(..4)];
        let thread = sometimes_in_background(&mut rng);
        let mode = format!("--jit-threshold {} {stress} {thread}", rng.u8(8..40));
        let proofs = ["on", "off"][rng.usize(..2)];
        let shared = format!("--semantics {semantics} --erase {erased}, --proofs {proofs}");
        let [interpreted, compiled] =
            hold(seed, &generator::kernel(seed), ["--tier interp", &mode], &shared, identical);
        assert!(interpreted.output.lines().count() >= 12, "KAFKAVM_FUZZ_SEED={seed}\n{interpreted}");
        count += usize::from(thread != IN_BACKGROUND);
        deoptimized += usize::from(compiled.statistics.unwrap().deoptimizations > 0);
    }
    assert!(deoptimized * 3 > count, "{deoptimized} of {count} left their compiled code");
}

#[test]
fn failing_guards_changes_nothing() {
    let deoptimizations = trials(4, 6).map(|mut trial| {
        let every = trial.rng.u32(1..=8).pow(trial.rng.u32(1..=3));
        let thread = sometimes_in_background(&mut trial.rng);
        let mode = format!("{} {thread} --deopt-stress {every}", trial.pick(&COMPILING_MODES));
        trial.hold_to_interpreter(&mode, 60).deoptimizations
    });
    assert!(deoptimizations.sum::<u64>() > 0);
}

#[test]
fn chains_of_wrappers_agree_with_composed_ones() {
    let mut count = 0;
    let mut outgrown = 0;
    let mut blamed_otherwise = vec![];
    for mut trial in trials(5, 25) {
        let tier = if trial.rng.u8(..10) == 0 { "--jit-threshold 3" } else { "--tier interp" };
        let shared = format!("{tier} {} {} -- 6", trial.pick(&["--blame ud", "--blame d"]), trial.erasure());
        let agree = if trial.program.has_impostor { same_but_for_blame } else { same };
        let [chain, compose] = trial.hold(CHAIN_AND_COMPOSE, &shared, until_a_limit(agree));
        count += 1;
        if chain.met_a_limit() {
            outgrown += 1;
        } else if !blames_alike(&chain, &compose) {
            blamed_otherwise.push(trial.seed);
        }
    }
    assert_few_met_a_limit(outgrown, count);
    assert_blame_seldom_differs(&blamed_otherwise, count);
}

#[test]
fn chains_agree_with_composed_layers_among_recursive_types() {
    let mut count = 0;
    let mut faults = 0;
    let mut outgrown = 0;
    let mut blamed_otherwise = vec![];
    for seed in fuzzing::seeds(500) {
        let shared = format!("--tier interp --blame {}", ["ud", "d"][seed as usize % 2]);
        let [chain, compose] = hold(
            seed,
            &generator::cast_sequence(seed),
            CHAIN_AND_COMPOSE,
            &shared,
            until_a_limit(same_but_for_blame),
        );
        count += 1;
        faults += usize::from(chain.code() == Some(Code::Cast));
        if chain.met_a_limit() {
            outgrown += 1;
        } else if chain.blame() != compose.blame() {
            blamed_otherwise.push(seed);
        }
    }
    assert_few_met_a_limit(outgrown, count);
    assert!(faults * 5 > count && faults * 5 < count * 4, "{faults} of {count} failed at a cast");
    assert_blame_seldom_differs(&blamed_otherwise, faults);
}

/// The label may differ when casts hide methods at several depths, and the fault is under several arguments.
fn assert_blame_seldom_differs(seeds: &[u64], among: usize) {
    assert!(seeds.len() <= among / 300, "among {among}, blame differs for the seeds {seeds:?}");
}

#[test]
fn proofs_change_nothing() {
    let mut spared = 0;
    for mut trial in trials(10, 35) {
        let tier = trial.pick(&["--tier interp", "--tier interp", "--tier interp", "--jit-threshold 3"]);
        let language = trial.language().replace("--proofs on", "").replace("--proofs off", "");
        let outcomes = trial.hold(WITHOUT_AND_WITH_PROOFS, &format!("{tier} {language} -- 6"), identical);
        spared += usize::from(has_fewer_wrappers(outcomes));
    }
    assert!(spared >= 5, "proofs spared only {spared} programs a wrapper");
}

#[test]
fn proofs_change_nothing_among_recursive_types() {
    let spared = fuzzing::seeds(500).filter(|&seed| {
        let shared = format!("--tier interp {}", BEHAVIORAL_MODES[seed as usize % 4]);
        has_fewer_wrappers(hold(
            seed,
            &generator::cast_sequence(seed),
            WITHOUT_AND_WITH_PROOFS,
            &shared,
            identical,
        ))
    });
    assert!(spared.count() >= 50);
}

fn has_fewer_wrappers(outcomes: [Outcome; 2]) -> bool {
    let [without, with] = outcomes.map(|outcome| outcome.statistics.unwrap().wrapper_classes);
    with < without
}

#[test]
fn merging_lazy_tail_casts_changes_nothing() {
    for mut trial in trials(6, 12) {
        let language = trial.language().replace("--checking eager", "").replace("--tail-casts stack", "");
        trial.hold(
            ["--tail-casts stack", "--tail-casts merge"],
            &format!("--tier interp {language} -- 6"),
            same,
        );
    }
}

#[test]
fn a_sound_semantics_changes_a_run_only_by_stopping_it() {
    let only_stops = |optional: &Outcome, sound: &Outcome| {
        let [unchecked, checked] = [optional, sound].map(|outcome| outcome.output_without(&[MESSAGE]));
        match checked.split_once(CAUGHT_CAST) {
            Some((before, _)) => unchecked.starts_with(before),
            None if sound.code() == Some(Code::Cast) => unchecked.starts_with(&checked),
            None => same(optional, sound),
        }
    };
    for mut trial in trials(7, 9) {
        let shared = format!("--tier interp {} -- 6", trial.erasure());
        for sound in [
            "--semantics transient",
            "--semantics concrete",
            trial.pick(&BEHAVIORAL_MODES),
            trial.pick(&["--semantics monotonic", "--semantics forgetful"]),
        ] {
            trial.hold(["--semantics optional", sound], &shared, only_stops);
        }
    }
}

#[test]
fn the_same_programs_fail_with_blame_off() {
    let mut blamed = 0;
    for mut trial in trials(8, 15) {
        let shared =
            format!("--tier interp --checking {} {} -- 6", trial.pick(&["lazy", "eager"]), trial.erasure());
        let [on, off] = trial.hold(["--blame ud", "--blame off"], &shared, same_but_for_blame);
        assert_eq!(off.blame(), None);
        blamed += usize::from(on.blame().is_some());
    }
    assert!(blamed > 0, "no program had blame to lose");
}
