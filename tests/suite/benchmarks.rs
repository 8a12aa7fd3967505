//! Runs the benchmark programs at their test sizes. Each checks its own result, and all runs must print the same.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use kafkavm_lang::{FileImporter, Granularity, Language};

use crate::support::{self, kafkavm};

const TIERS: [&str; 3] = ["--tier interp", "--tier jit", "--jit-threshold 30"];

/// The flags of each run, and whether it may stop at a cast. Each semantics, and each tier, meets each program.
fn runs(units: &[String], is_generic: bool, rng: &mut Rng) -> Vec<(String, bool)> {
    let mut tiers = TIERS.iter().cycle().skip(rng.usize(..3));
    let mut runs = vec![];
    for semantics in ["optional", "transient", "concrete", "behavioral"] {
        // A typed function is no subtype of one that takes `any`.
        let may_stop = semantics == "concrete" && is_generic;
        runs.push((format!("--semantics {semantics} {}", tiers.next().unwrap()), may_stop));
    }
    runs.push(("--erase all".into(), false));
    let unproved = [
        "--semantics monotonic --proofs off",
        "--semantics forgetful --proofs off",
        "--semantics transient --blame-history",
    ];
    let modes =
        ["--semantics transient", "--semantics concrete", "--blame d --proofs off", "--erase-mode boundary"];
    for mode in modes.into_iter().chain(rng.choice(unproved)) {
        let erased = rng.choose_multiple(units.iter().cloned(), units.len().div_ceil(2)).join(",");
        runs.push((format!("{mode} --erase {erased} {}", tiers.next().unwrap()), mode.ends_with("concrete")));
    }
    runs
}

pub fn units(file: &Path) -> Vec<String> {
    units_by(file, Granularity::Declaration)
}

fn units_by(file: &Path, granularity: Granularity) -> Vec<String> {
    let path = support::root().join(file);
    let name = path.display().to_string();
    let text = fs::read(&path).unwrap();
    let language = Language::of_path(file).unwrap();
    kafkavm_lang::outline(language, &name, &text, granularity, &mut FileImporter).unwrap().units.names
}

/// The flag that erases one in `odds` of the parts, and so all those inside them.
fn erase_some(parts: &[String], odds: usize, rng: &mut Rng) -> String {
    format!("--erase {}", rng.choose_multiple(parts.iter().cloned(), parts.len().div_ceil(odds)).join(","))
}

fn check(file: &Path, seed: u64) -> Result<(), String> {
    let text = fs::read_to_string(support::root().join(file)).unwrap();
    let (_, sizes) = text.split_once("// sizes: test ").expect("a benchmark states its sizes");
    let size = sizes.split(',').next().unwrap();
    let name = support::root().join(file).display().to_string();
    let run = |flags: &str| kafkavm(["run", &name].into_iter().chain(flags.split(' ')).chain(["--", size]));

    let expected = run("--tier interp");
    if expected.status != Some(0) || expected.stdout.is_empty() {
        return Err(format!("kafkavm run {name} --tier interp -- {size}\n{expected:?}"));
    }
    let mut rng = Rng::with_seed(seed);
    let mut runs = runs(&units(file), file.ends_with("generics.kf"), &mut rng);
    let parts = units_by(file, Granularity::Part);
    for mode in ["--jit-threshold 30", "--tier interp --erase-mode boundary --proofs off"] {
        runs.push((format!("{mode} {}", erase_some(&parts, 4, &mut rng)), false));
    }
    for (flags, may_stop) in runs {
        let finished = run(&flags);
        let stopped = finished.code() == Some("cast") && expected.stdout.starts_with(&finished.stdout);
        if finished != expected && !(may_stop && stopped) {
            return Err(format!(
                "kafkavm run {name} {flags} -- {size}\nwanted {expected:?}\ngot {finished:?}"
            ));
        }
    }
    Ok(())
}

#[test]
fn every_way_of_running_a_benchmark_prints_the_same() {
    let mut files = support::files("benches/programs", &["kf"]);
    files.retain(|file| file.parent().is_some_and(|folder| folder.ends_with("programs")));
    files.extend(
        ["benches/mixes", "benches/kernels"].into_iter().flat_map(|folder| support::files(folder, &["kf"])),
    );
    let seeded: Vec<_> = files.into_iter().zip(0..).collect();
    support::check_all(&seeded, |(file, seed)| check(file, *seed));
}

fn check_lambda(file: &Path, seed: u64) -> Result<(), String> {
    const MODES: [&str; 8] = [
        "--tier interp --proofs off",
        "--tier interp --erase-mode boundary --blame ud",
        "--tier jit",
        "--tier jit --proofs off --blame off",
        "--jit-threshold 10",
        "--jit-threshold 10 --proofs off",
        "--jit-threshold 10 --blame ud --checking eager",
        "--jit-threshold 10 --deopt-stress 50",
    ];
    let text = fs::read_to_string(support::root().join(file)).unwrap();
    let stated = |key| text.lines().find_map(|line| line.strip_prefix(key)).expect(key);
    let size = stated(";; sizes: test ").split(',').next().unwrap();
    let wanted = format!("{}\n()\n", stated(";; at the test size: ").replace(' ', "\n"));

    let parts = units_by(file, Granularity::Part);
    let mut rng = Rng::with_seed(seed);
    let mut runs =
        Vec::from(["--tier interp", "--tier jit", "--jit-threshold 10 --erase all"].map(String::from));
    runs.extend(MODES.map(|mode| format!("{mode} {}", erase_some(&parts, rng.usize(2..10), &mut rng))));
    for flags in runs {
        let mut command = support::command(["run".as_ref(), file]);
        let finished = support::finish(command.args(flags.split(' ')), size.as_bytes());
        if finished.status != Some(0)
            || finished.stdout != wanted
            || !finished.stderr.starts_with("time (sec): ")
        {
            let name = file.display();
            return Err(format!("echo {size} | kafkavm run {name} {flags}\nwanted {wanted}got {finished:?}"));
        }
    }
    Ok(())
}

#[test]
fn every_way_of_running_a_lambda_benchmark_prints_what_it_states() {
    let seeded: Vec<_> = support::files("benches/lambda", &["grift"]).into_iter().zip(0..).collect();
    support::check_all(&seeded, |(file, seed)| check_lambda(file, *seed));
}

/// Those of types and of growth take their size as an argument. Those of strings have one size, which takes long.
#[test]
fn every_cliff_still_runs() {
    support::check_all(&support::files("benches/cliffs", &["kf"]), |file| {
        let name = file.display().to_string();
        let run = |flags: &str| kafkavm(["run", &name].into_iter().chain(flags.split(' ')));
        let (expected, finished) = if file.starts_with("benches/cliffs/types") {
            (run("--tier interp --erase all -- 2"), run("--jit-threshold 100 -- 2"))
        } else if file.starts_with("benches/cliffs/growth") {
            (run("--tier interp -- 50"), run("--jit-threshold 100 -- 50"))
        } else {
            let checked = kafkavm(["check", &name]);
            let is_whole =
                checked.status == Some(0) && support::root().join(file).with_extension("js").exists();
            return is_whole
                .then_some(())
                .ok_or_else(|| format!("{name} needs a twin, and no errors\n{checked:?}"));
        };
        let agree = expected.status == Some(0) && !expected.stdout.is_empty() && finished == expected;
        agree.then_some(()).ok_or_else(|| format!("{name}\nwanted {expected:?}\ngot {finished:?}"))
    });
}
