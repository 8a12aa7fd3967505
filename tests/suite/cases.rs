//! Runs every program under `tests/cases` in every tier, and holds it to the comments at its end.
//!
//! ```text
//! // run: FLAGS [-- ARGUMENTS]    One `kafkavm run`. The lambda calculus writes `;;` for `//`.
//! //   input: TEXT                A line of standard input.
//! //   prints: TEXT               A line of standard output. Together they are all of it.
//! //   writes: TEXT               The same, with no newline.
//! //   fails: CODE                Without this, the run succeeds.
//! //   fails: cast, blaming line LINE[:COLUMN] (SIDE) ["LABEL"]
//! //   says: TEXT                 Standard error holds this.
//! //   wraps: yes                  The run makes a wrapper, without which the case would test nothing.
//! //   stress: off                The run is too heavy for `--gc-stress` and `--deopt-stress`.
//! ```
//!
//! A file with no `run:` is there to be imported. `KAFKAVM_CASES=TEXT` picks the files whose path holds TEXT.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{self, Finished};

pub const EXTENSIONS: &[&str] = &["kf", "kfc", "grift", "gtlc"];

/// One `run:` comment, and the comments under it.
#[derive(Default)]
pub struct Run {
    flags: String,
    input: String,
    stdout: String,
    code: Option<String>,
    blame: Option<String>,
    says: Vec<String>,
    wraps: bool,
    too_heavy_for_stress: bool,
}

impl Run {
    pub fn all_in(text: &str) -> Vec<Run> {
        let mut runs: Vec<Run> = vec![];
        for comment in text.lines().filter_map(|line| line.strip_prefix("//").or(line.strip_prefix(";;"))) {
            let Some((key, value)) = comment.split_once(':') else { continue };
            let value = value.strip_prefix(' ').unwrap_or(value);
            if key == " run" {
                runs.push(Run { flags: value.into(), ..Run::default() });
            } else if let Some(run) = runs.last_mut().filter(|_| key.starts_with("  ")) {
                run.add(key.trim(), value);
            }
        }
        runs
    }

    fn add(&mut self, key: &str, value: &str) {
        match (key, value) {
            ("input", _) => self.input += &format!("{value}\n"),
            ("prints", _) => self.stdout += &format!("{value}\n"),
            ("writes", _) => self.stdout += value,
            ("says", _) => self.says.push(value.into()),
            ("wraps", "yes") => self.wraps = true,
            ("stress", "off") => self.too_heavy_for_stress = true,
            ("fails", _) => {
                let (code, blame) = value.split_once(", blaming line ").unzip();
                self.code = Some(code.unwrap_or(value).into());
                self.blame = blame.map(String::from);
            }
            _ => panic!("a case has the unknown comment `{key}: {value}`"),
        }
    }

    /// Runs the file from `folder`. The run's own flags override those of the `mode`.
    pub fn check(&self, folder: &Path, file: &Path, mode: &str) -> Result<(), String> {
        let flags = format!("{mode} {}", self.flags);
        let mut command = support::command(["run".as_ref(), file]);
        let statistics = self.wraps.then(|| tempfile::NamedTempFile::new().unwrap());
        if let Some(file) = &statistics {
            command.arg("--stats").arg(file.path());
        }
        command.args(flags.split_whitespace()).current_dir(folder);
        let finished = support::finish(&mut command, self.input.as_bytes());
        if statistics.is_some_and(|file| !made_a_wrapper(file.path())) {
            return Err(format!(
                "kafkavm run {} {flags}\nwanted a wrapper\ngot {finished:?}",
                file.display()
            ));
        }
        let cut_short = mode.contains("--fuel") && finished.code() == Some("fuel");
        match self.mismatch(&finished) {
            Some(_) if cut_short && self.stdout.starts_with(&finished.stdout) => Ok(()),
            Some(wanted) => {
                Err(format!("kafkavm run {} {flags}\nwanted {wanted}\ngot {finished:?}", file.display()))
            }
            None => Ok(()),
        }
    }

    /// What was wanted and did not happen.
    fn mismatch(&self, finished: &Finished) -> Option<String> {
        let code = self.code.as_deref();
        let status = match code {
            None => 0,
            Some("usage") => 2,
            Some("syntax" | "type" | "limit" | "bytecode") => 3,
            Some(_) => 1,
        };
        if (finished.code(), finished.status) != (code, Some(status)) {
            return Some(format!("status {status} and error {code:?}"));
        }
        if finished.stdout != self.stdout {
            return Some(format!("the output\n{}", self.stdout));
        }
        if let Some(wanted) = &self.blame
            && !finished.blame().is_some_and(|blame| blames(blame, wanted))
        {
            return Some(format!("blame on line {wanted}"));
        }
        self.says
            .iter()
            .find(|text| !finished.stderr.contains(*text))
            .map(|text| format!("it to say `{text}`"))
    }
}

fn made_a_wrapper(statistics: &Path) -> bool {
    let statistics = serde_json::from_slice::<serde_json::Value>(&fs::read(statistics).unwrap());
    statistics.is_ok_and(|statistics| statistics["wrapper_classes"].as_u64() > Some(0))
}

/// Whether `FILE:LINE:COLUMN (SIDE) "LABEL"` agrees with `wanted`, which may leave out the column and the label.
fn blames(blame: &str, wanted: &str) -> bool {
    let (Some((place, rest)), Some((wanted_place, wanted_rest))) =
        (blame.split_once(" ("), wanted.split_once(" ("))
    else {
        return false;
    };
    let place = if wanted_place.contains(':') { place } else { place.rsplit_once(':').unwrap_or_default().0 };
    place.ends_with(&format!(":{wanted_place}")) && rest.starts_with(wanted_rest)
}

fn check_cases(mode: &str) {
    let filter = std::env::var("KAFKAVM_CASES").unwrap_or_default();
    let mut runs: Vec<(PathBuf, Run)> = vec![];
    for file in support::files("tests/cases", EXTENSIONS) {
        if file.to_string_lossy().contains(&filter) {
            let bytes = fs::read(support::root().join(&file)).unwrap();
            runs.extend(
                Run::all_in(&String::from_utf8_lossy(&bytes)).into_iter().map(|run| (file.clone(), run)),
            );
        }
    }
    runs.retain(|(_, run)| !(run.too_heavy_for_stress && mode.contains("-stress")));
    support::check_all(&runs, |(file, run)| run.check(support::root(), file, mode));
}

#[test]
fn interpreted() {
    check_cases("--tier interp");
}

#[test]
fn compiled() {
    check_cases("--tier jit");
}

#[test]
fn compiled_once_warm() {
    check_cases("--jit-threshold 3");
}

#[test]
fn compiled_in_the_background() {
    check_cases("--jit-threshold 3 --compiling background");
}

// Proofs leave most cases with no wrapper, so these two runs keep wrappers tested.

#[test]
fn compiled_once_warm_with_every_check() {
    check_cases("--jit-threshold 3 --proofs off");
}

#[test]
fn under_both_stresses_with_every_check() {
    check_cases("--jit-threshold 2 --gc-stress --deopt-stress 7 --fuel 5000 --proofs off");
}

// Under stress, fuel cuts a long run short. What it has printed by then must still be right.

#[test]
fn collecting_at_every_allocation() {
    check_cases("--jit-threshold 3 --gc-stress --fuel 5000");
}

#[test]
fn failing_every_third_guard() {
    check_cases("--jit-threshold 2 --deopt-stress 3 --fuel 50000");
}

#[test]
fn a_run_that_differs_in_any_part_is_a_mismatch() {
    let [run] =
        &Run::all_in("// run:\n//   prints: 1\n//   fails: cast, blaming line 4 (value)\n//   says: oh")[..]
    else {
        panic!("there is one run")
    };
    let judge = |status, stdout: &str, stderr: &str| {
        run.mismatch(&Finished { status: Some(status), stdout: stdout.into(), stderr: stderr.into() })
    };
    let right = "error[cast]: oh\nblame: a.kf:4:9 (value)\n";
    assert_eq!(judge(1, "1\n", right), None);
    assert!(judge(0, "1\n", right).is_some() && judge(1, "1", right).is_some());
    for (from, to) in [("cast", "null"), ("oh", "no"), (":4:9", ":14:4"), ("value", "context")] {
        assert!(judge(1, "1\n", &right.replace(from, to)).is_some(), "{to}");
    }
}
