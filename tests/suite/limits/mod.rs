//! Programs at and past the limits. Each gives its result or its named error, in every tier.

mod allocation;
mod exhaustion;
mod files;
mod generics;
mod monotonic;
mod sizes;
mod strings;
mod tables;

use crate::command::Scratch;
use crate::support;

const TIERS: [&str; 3] = ["interp", "jit", "auto"];

/// A generated program, with its flags, and what it must print or the code that it must fail with.
struct Trial {
    file: String,
    program: String,
    flags: String,
    expected: Result<String, &'static str>,
}

fn prints(file: &str, program: impl Into<String>, output: impl ToString) -> Trial {
    Trial { expected: Ok(output.to_string()), ..fails(file, program, "") }
}

fn fails(file: &str, program: impl Into<String>, code: &'static str) -> Trial {
    Trial { file: file.into(), program: program.into(), flags: String::new(), expected: Err(code) }
}

impl Trial {
    fn with(self, flags: &str) -> Trial {
        Trial { flags: format!("{} {flags}", self.flags), ..self }
    }

    fn check(&self, tier: &str) -> Result<(), String> {
        let scratch = Scratch::with("");
        scratch.write(&self.file, &self.program);
        let line = format!("run {} --tier {tier} {}", self.file, self.flags);
        let finished = scratch.run(&line);
        let right = match &self.expected {
            Ok(output) => finished.status == Some(0) && finished.stdout.trim_end() == output,
            Err(code) => matches!(finished.status, Some(1 | 3)) && finished.code() == Some(code),
        };
        let readable = finished.stderr.len() < 10_000;
        if right && readable {
            Ok(())
        } else {
            Err(format!("{line}: expected {:?}, {finished:?}", self.expected))
        }
    }
}

/// A program that is past a limit never gets to a tier, so it runs once.
fn check_in_every_tier(trials: &[Trial]) {
    let tiers = |trial: &Trial| if trial.expected == Err("limit") { &TIERS[..1] } else { &TIERS[..] };
    let runs: Vec<_> =
        trials.iter().flat_map(|trial| tiers(trial).iter().map(move |tier| (trial, tier))).collect();
    support::check_all(&runs, |(trial, tier)| trial.check(tier));
}

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    joined(count, "\n", line) + "\n"
}

fn nested(depth: usize, before: &str, core: &str, after: &str) -> String {
    format!("{}{core}{}", before.repeat(depth), after.repeat(depth))
}

/// One count from the `--stats` of a run that succeeds.
fn statistic(program: &str, flags: &str, key: &str) -> u64 {
    let finished = Scratch::with(program).run(&format!("run a.kf --stats - {flags}"));
    assert_eq!(finished.status, Some(0), "{flags}: {finished:?}");
    let json = &finished.stdout[finished.stdout.find('{').unwrap()..];
    serde_json::from_str::<serde_json::Value>(json).unwrap()[key].as_u64().unwrap()
}
