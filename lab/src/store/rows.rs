//! `runs.csv`: one row for each process.
//!
//! A row is exactly one line, so whatever follows the last newline was cut off by a kill and is not a row.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::manifest::Manifest;
use crate::configuration::Configuration;
use crate::error::{Result, refuse};
use crate::text::printable;

pub const HEADER: &str = "program,semantics,configuration,run,seconds,outcome,series,compile_seconds,\
                          gc_seconds,first_seconds,repeats,peak_heap_bytes,output_hash,detail\n";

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
}

impl Row {
    pub fn is_baseline(&self) -> bool {
        self.configuration == BASELINE
    }

    fn map_text(mut self, change: fn(&str) -> String) -> Row {
        for cell in [&mut self.program, &mut self.series, &mut self.outcome, &mut self.detail] {
            *cell = change(cell);
        }
        self
    }

    pub fn to_line(&self) -> std::io::Result<Vec<u8>> {
        let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
        writer.serialize(self.clone().map_text(guard))?;
        writer.into_inner().map_err(|error| error.into_error())
    }

    fn fault(&self, manifest: &Manifest) -> Option<&'static str> {
        let Some(program) = manifest.programs.iter().find(|program| program.name == self.program) else {
            return Some("lattice.json has no such program");
        };
        let configuration = Configuration::try_from(self.configuration.clone());
        let times = [self.seconds, self.compile_seconds, self.gc_seconds, self.first_seconds];
        if !manifest.series.iter().any(|series| series.name == self.series) {
            Some("lattice.json has no such series")
        } else if !self.is_baseline() && !configuration.is_ok_and(|c| c.width() == program.units.len()) {
            Some("the configuration is not a 0 or a 1 for each unit")
        } else if !times.iter().flatten().all(|seconds| (0.0..1e9).contains(seconds)) {
            Some("a time is out of range")
        } else if self.outcome.is_empty() || self.outcome == outcome::OK && self.seconds.is_none() {
            Some("the outcome or the time is missing")
        } else {
            None
        }
    }
}

/// Keeps a spreadsheet from reading a cell as a formula, by a leading apostrophe.
pub fn guard(text: &str) -> String {
    let text = printable(text);
    let is_risky = |c: char| c.is_whitespace() || "=+-@'＝＋－＠".contains(c);
    if text.starts_with(is_risky) { format!("'{text}") } else { text }
}

fn unguard(cell: &str) -> String {
    printable(cell.strip_prefix('\'').unwrap_or(cell))
}

/// The bytes up to and including the last newline.
pub fn whole_lines(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1)]
}

pub fn parse(path: &Path, bytes: &[u8], manifest: &Manifest) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for row in csv::Reader::from_reader(whole_lines(bytes)).deserialize::<Row>() {
        let line = rows.len() + 2;
        let row = match row {
            Ok(row) => row.map_text(unguard),
            Err(error) => refuse!("line {line} of {} is damaged: {error}", path.display()),
        };
        if let Some(fault) = row.fault(manifest) {
            refuse!("line {line} of {} is damaged: {fault}", path.display());
        }
        rows.push(row);
    }
    Ok(rows)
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
