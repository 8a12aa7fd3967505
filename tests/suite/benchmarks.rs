//! Runs the benchmark programs at their test sizes. Each checks its own result, and all runs must print the same.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use kafkavm_lang::{FileImporter, Granularity};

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
    for mode in
        ["--semantics transient", "--semantics concrete", "--blame d --proofs off", "--erase-mode boundary"]
    {
        let erased = rng.choose_multiple(units.iter().cloned(), units.len().div_ceil(2)).join(",");
        runs.push((format!("{mode} --erase {erased} {}", tiers.next().unwrap()), mode.ends_with("concrete")));
    }
    runs
}

pub fn units(file: &Path) -> Vec<String> {
    let path = support::root().join(file);
    let (name, text) = (path.display().to_string(), fs::read(&path).unwrap());
    kafkavm_lang::units(&name, &text, Granularity::Declaration, &mut FileImporter).unwrap().names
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
    for (flags, may_stop) in runs(&units(file), file.ends_with("generics.kf"), &mut Rng::with_seed(seed)) {
        let finished = run(&flags);
        if finished != expected && !(may_stop && finished.code() == Some("cast")) {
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
    files.extend(support::files("benches/mixes", &["kf"]));
    let seeded: Vec<_> = files.into_iter().zip(0..).collect();
    support::check_all(&seeded, |(file, seed)| check(file, *seed));
}
