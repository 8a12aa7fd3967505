//! Made-up results, whose right figures the tests know.

use std::path::PathBuf;

use crate::configuration::{Configuration, test_units};
use crate::series::{Flags, Series};
use crate::store::Folder;
use crate::store::manifest::{FORMAT_VERSION, Machine, Manifest, Measures, Program, Protocol, Shard};
use crate::store::rows::{BASELINE, Row, outcome};

pub fn manifest(units: usize, series: &[&str]) -> Manifest {
    let series = series.iter().map(|&name| Series {
        name: name.to_owned(),
        semantics: name.split(' ').next().unwrap().to_owned(),
        flags: Flags::new(),
    });
    Manifest {
        format_version: FORMAT_VERSION,
        version: "0.1.0".into(),
        build: "0".into(),
        command: None,
        machine: Machine::this(),
        seed: 1,
        shard: Shard::WHOLE,
        flags: Protocol {
            by: "declaration".into(),
            runs: 1,
            warmup: 1,
            repeat: 1,
            repeat_for: 0.0,
            timeout: 60.0,
            ignore: vec![],
            arguments: vec![],
            folders: Vec::new(),
            input_hash: None,
            settled_repeats: 5,
            measures: Measures::Times,
            retest: 0,
            search: None,
        },
        series: series.collect(),
        programs: vec![Program {
            name: "p.kf".into(),
            path: "p.kf".into(),
            source_hash: "0".into(),
            units: test_units(units),
            by_part: false,
            inferred_any: vec![],
            samples: vec![],
        }],
    }
}

/// One run of the baseline and of each configuration. `time` takes the names of the series and the
/// configuration, and gives seconds or an outcome.
pub fn folder(manifest: Manifest, time: impl Fn(&str, &str) -> Result<f64, &'static str>) -> Folder {
    let mut rows = Vec::new();
    for (program, series) in
        manifest.programs.iter().flat_map(|p| manifest.series.iter().map(move |s| (p, s)))
    {
        for configuration in program.configurations().into_iter().map(String::from).chain([BASELINE.into()]) {
            let result = time(&series.name, &configuration);
            rows.push(Row {
                program: program.name.clone(),
                semantics: series.semantics.clone(),
                series: series.name.clone(),
                configuration,
                run: 1,
                seconds: result.ok(),
                outcome: result.err().unwrap_or(outcome::OK).to_owned(),
                ..Row::default()
            });
        }
    }
    Folder { path: PathBuf::from("results"), manifest, rows, torn: None }
}

/// Turns each run into `runs` of them, and multiplies each time by what `noise` gives.
pub fn with_noise(mut folder: Folder, runs: u32, mut noise: impl FnMut() -> f64) -> Folder {
    let baselines = (folder.rows.len() as u32 * runs / 8).max(3);
    let again = |row: Row| {
        (1..=if row.is_baseline() { baselines } else { runs }).map(move |run| Row { run, ..row.clone() })
    };
    folder.rows = folder.rows.into_iter().flat_map(again).collect();
    folder.rows.iter_mut().flat_map(|row| &mut row.seconds).for_each(|seconds| *seconds *= noise());
    folder
}

pub fn configuration(digits: &str) -> Configuration {
    digits.to_owned().try_into().unwrap()
}

#[track_caller]
pub fn assert_near(value: Option<f64>, expected: f64) {
    assert!(value.is_some_and(|value| (value - expected).abs() < 1e-9), "{value:?} is not {expected}");
}
