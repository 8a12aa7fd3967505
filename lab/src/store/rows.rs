//! The rows of `runs.csv`: one for each timed process, or for a configuration that was only counted.

use serde::{Deserialize, Serialize};

use super::manifest::Manifest;
use crate::text::printable;

/// The last column is a word that is never empty, so a row that a kill has cut short always shows it.
pub const HEADER: &str = "program,semantics,configuration,run,seconds,outcome,series,compile_seconds,\
                          gc_seconds,first_seconds,repeats,peak_heap_bytes,output_hash,detail,\
                          checks,wrappers_made,calls_through,steps,checks_without_proofs,cast_sites,\
                          cast_sites_proved,settled,chosen_by\n";
/// Every release has written these.
pub const FIRST_COLUMNS: usize = 14;

/// The `configuration` of the runs under `--erase all`.
pub const BASELINE: &str = "baseline";

/// The outcomes that are not error codes.
pub mod outcome {
    pub const OK: &str = "ok";
    pub const WRONG: &str = "wrong";
    pub const TIMEOUT: &str = "timeout";
    /// The process ended without success and without an error code.
    pub const CRASH: &str = "crash";
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Row {
    pub program: String,
    pub semantics: String,
    pub configuration: String,
    pub run: u32,
    /// The warm time of one repeat, with collection and without compilation.
    pub seconds: Option<f64>,
    pub outcome: String,
    pub series: String,
    /// Over the whole process.
    pub compile_seconds: Option<f64>,
    /// The part of `seconds` that went to collection.
    pub gc_seconds: Option<f64>,
    /// The first repeat, cold and with all its costs.
    pub first_seconds: Option<f64>,
    /// How many repeats `seconds` rests on.
    pub repeats: Option<usize>,
    pub peak_heap_bytes: Option<u64>,
    /// Of the lines that are not ignored. It is empty if the process did not get to its end.
    pub output_hash: String,
    pub detail: String,
    pub checks: Option<u64>,
    pub wrappers_made: Option<u64>,
    pub calls_through: Option<u64>,
    pub steps: Option<u64>,
    /// The `checks` of the same configuration under `--proofs off`.
    pub checks_without_proofs: Option<u64>,
    pub cast_sites: Option<u64>,
    pub cast_sites_proved: Option<u64>,
    /// Whether `seconds` rests on enough repeats that came after the last compilation.
    pub settled: Option<Settled>,
    #[serde(default)]
    pub chosen_by: Chooser,
}

/// A spreadsheet would respell `true` and `false`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Settled {
    Yes,
    No,
}

/// Why a configuration ran. The search's choices are no fair sample, so they stay out of means and shares.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Chooser {
    #[default]
    Plan,
    Search,
}

/// One configuration's counts, as `run --count` gives them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub struct Counts {
    pub checks: u64,
    pub wrappers_made: u64,
    pub calls_through: u64,
    pub steps: u64,
    pub checks_without_proofs: Option<u64>,
    pub cast_sites: u64,
    pub cast_sites_proved: u64,
}

impl Counts {
    /// All that casts have done.
    pub fn enforcement(&self) -> u64 {
        self.checks.saturating_add(self.wrappers_made).saturating_add(self.calls_through)
    }
}

impl Row {
    pub fn is_baseline(&self) -> bool {
        self.configuration == BASELINE
    }

    pub fn counts(&self) -> Option<Counts> {
        Some(Counts {
            checks: self.checks?,
            wrappers_made: self.wrappers_made?,
            calls_through: self.calls_through?,
            steps: self.steps?,
            checks_without_proofs: self.checks_without_proofs,
            cast_sites: self.cast_sites?,
            cast_sites_proved: self.cast_sites_proved?,
        })
    }

    pub fn set_counts(&mut self, counts: Counts) {
        self.checks = Some(counts.checks);
        self.wrappers_made = Some(counts.wrappers_made);
        self.calls_through = Some(counts.calls_through);
        self.steps = Some(counts.steps);
        self.checks_without_proofs = counts.checks_without_proofs;
        self.cast_sites = Some(counts.cast_sites);
        self.cast_sites_proved = Some(counts.cast_sites_proved);
    }

    pub(super) fn map_text(mut self, change: fn(&str) -> String) -> Row {
        for cell in [&mut self.program, &mut self.series, &mut self.outcome, &mut self.detail] {
            *cell = change(cell);
        }
        self
    }

    pub(super) fn fault(&self, manifest: &Manifest) -> Option<String> {
        let Some(program) = manifest.programs.iter().find(|program| program.name == self.program) else {
            return Some(format!("lattice.json has no such program as `{}`", self.program));
        };
        let times = [self.seconds, self.compile_seconds, self.gc_seconds, self.first_seconds];
        let is_measured = self.seconds.is_some() || self.steps.is_some();
        let fault = if !manifest.series.iter().any(|series| series.name == self.series) {
            return Some(format!("lattice.json has no such series as `{}`", self.series));
        } else if !times.iter().flatten().all(|seconds| (0.0..1e9).contains(seconds)) {
            "a time is out of range"
        } else if self.seconds == Some(0.0) {
            "its time is 0, as if a spreadsheet had rounded it"
        } else if self.outcome.is_empty() || self.outcome == outcome::OK && !is_measured {
            "the outcome or the time is missing"
        } else {
            return self.configuration_fault(program.units.len());
        };
        Some(fault.to_owned())
    }

    fn configuration_fault(&self, units: usize) -> Option<String> {
        let digits = &self.configuration;
        let is_binary = digits.bytes().all(|digit| matches!(digit, b'0' | b'1'));
        let cause = if self.is_baseline() || is_binary && digits.len() == units {
            return None;
        } else if is_binary && (1..units).contains(&digits.len()) {
            ": it may have lost its leading zeros, so have the spreadsheet import that column as text"
        } else if !is_binary && digits.replace(',', "").parse::<f64>().is_ok() {
            ": it has been taken for a number, so have the spreadsheet import that column as text"
        } else {
            ""
        };
        let digits = printable(digits);
        Some(format!("the configuration `{digits}` is not a 0 or a 1 for each of {units} units{cause}"))
    }
}

/// Keeps a spreadsheet from reading a cell as a formula, by a leading apostrophe.
pub fn guard(text: &str) -> String {
    let text = printable(text);
    let is_risky = |c: char| c.is_whitespace() || "=+-@'＝＋－＠".contains(c);
    if text.starts_with(is_risky) { format!("'{text}") } else { text }
}

pub(super) fn unguard(cell: &str) -> String {
    printable(cell.strip_prefix('\'').unwrap_or(cell))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_header_names_the_fields_in_order() {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.serialize(Row::default()).unwrap();
        assert!(writer.into_inner().unwrap().starts_with(HEADER.as_bytes()));
    }

    #[test]
    fn guarded_cells_are_no_formulas_and_read_back() {
        for text in ["=1+1", "+x", "-x", "@SUM(A1)", " =1", "'=1", "''"] {
            assert!(guard(text).starts_with('\''), "{text}");
            assert_eq!(unguard(&guard(text)), text);
        }
        assert_eq!(guard("\t=1\r\n"), r"\t=1\r\n");
        assert_eq!(guard("a=b"), "a=b");
    }
}
