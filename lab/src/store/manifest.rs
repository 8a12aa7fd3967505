//! `lattice.json`: what was measured, how and where. With `runs.csv` it is all that a report needs.

use std::collections::BTreeSet;
use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::configuration::{Configuration, Unit, free_units};
use crate::error::{Result, read_named, refuse};
use crate::sampling::{self, EXHAUSTIVE_LIMIT};
use crate::series::Series;

/// It covers both files. Adding a field or a column does not change it.
pub const FORMAT_VERSION: u64 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub format_version: u64,
    pub version: String,
    /// A checksum of the executable, which tells two builds of one version apart.
    pub build: String,
    /// The name of that executable, if a series has a semantics that `kafkavm` itself lacks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub command: Option<String>,
    pub machine: Machine,
    pub seed: u64,
    pub shard: Shard,
    pub flags: Protocol,
    pub series: Vec<Series>,
    pub programs: Vec<Program>,
}

/// How each configuration is run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Protocol {
    pub by: String,
    pub runs: u32,
    pub warmup: u32,
    pub repeat: u32,
    pub repeat_for: f64,
    pub timeout: f64,
    pub ignore: Vec<String>,
    pub arguments: Vec<String>,
    /// The `--allow-read` and `--allow-write` flags that every run got.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub folders: Vec<String>,
    /// The SHA-256 of the standard input that the programs got, if they got any.
    pub input_hash: Option<String>,
    /// The repeats after its last compilation that each run went on for. Earlier releases waited for none.
    #[serde(default)]
    pub settled_repeats: u32,
    #[serde(default = "Protocol::without_counts")]
    pub measures: Measures,
    #[serde(default)]
    pub retest: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub search: Option<Search>,
}

/// What is taken of each configuration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Measures {
    #[default]
    TimesAndCounts,
    Times,
    Counts,
}

/// A search for the worst configuration of each program and series.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Search {
    /// The most runs for each, counted and timed. By default it follows from the number of units.
    pub budget: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Program {
    /// As in the `program` column.
    pub name: String,
    pub path: String,
    /// The SHA-256 of the file and all that it imports.
    pub source_hash: String,
    pub units: Vec<Unit>,
    /// Whether the units are parts of types, whose samples are spread over the share that is typed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub by_part: bool,
    /// Where inference put `any` into the fully typed program.
    pub inferred_any: Vec<String>,
    /// None if the lattice is exhaustive.
    pub samples: Vec<Vec<Configuration>>,
}

impl Program {
    pub fn configurations(&self) -> Vec<Configuration> {
        sampling::chosen(&self.units, &self.samples)
    }

    /// What keeps results of the two from being put together, if anything does.
    pub fn difference(&self, other: &Program) -> Option<String> {
        let name = &self.name;
        first_that_holds([
            (self.source_hash != other.source_hash, &format!("the source of {name} has changed")),
            (
                self.units != other.units || self.by_part != other.by_part,
                &format!("the units of {name} differ (`--by`, `--pin-typed`, `--pin-erased`)"),
            ),
            (self.samples != other.samples, &format!("the samples of {name} differ (`--samples`, `--seed`)")),
        ])
    }
}

impl Protocol {
    fn without_counts() -> Measures {
        Measures::Times
    }

    /// What makes the two do different work, as opposed to timing the same work differently.
    pub fn workload_difference(&self, other: &Protocol) -> Option<String> {
        first_that_holds([
            (self.arguments != other.arguments, "the arguments differ"),
            (self.input_hash != other.input_hash, "the standard input differs"),
        ])
    }
}

fn first_that_holds<const N: usize>(cases: [(bool, &str); N]) -> Option<String> {
    cases.into_iter().find(|(holds, _)| *holds).map(|(_, text)| text.to_owned())
}

/// One part of the work, written `I/N` and counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    pub const WHOLE: Shard = Shard { index: 1, count: 1 };

    /// Items are dealt to the shards in turn.
    pub(crate) fn owns(self, item: usize) -> bool {
        item % self.count + 1 == self.index
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        match text.split_once('/').map(|(index, count)| (index.parse(), count.parse())) {
            Some((Ok(index), Ok(count))) if (1..=count).contains(&index) => Ok(Shard { index, count }),
            _ => Err("write I/N with I from 1 to N, such as 2/8".to_owned()),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Machine {
    pub processor: String,
    pub cores: usize,
    pub memory: String,
    pub system: String,
}

impl Machine {
    pub fn this() -> Machine {
        use std::env::consts::{ARCH, OS};
        let read = |path| std::fs::read_to_string(path).unwrap_or_default();
        let field = |path, name| {
            let text = read(path);
            let line = text.lines().find(|line| line.starts_with(name))?;
            Some(line.split_once(':')?.1.trim().to_owned())
        };
        let kilobytes =
            field("/proc/meminfo", "MemTotal").and_then(|text| text.split(' ').next()?.parse().ok());
        Machine {
            processor: field("/proc/cpuinfo", "model name").unwrap_or(ARCH.to_owned()),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            memory: kilobytes
                .map_or("unknown".to_owned(), |size: f64| format!("{:.0} GiB", size / 1048576.0)),
            system: format!("{OS} {} {ARCH}", read("/proc/sys/kernel/osrelease").trim()),
        }
    }
}

impl Manifest {
    pub fn read(path: &Path) -> Result<Manifest> {
        // The version is read alone first, since a newer format may have changed all the rest.
        #[derive(Deserialize)]
        struct Versioned {
            format_version: u64,
        }
        let bytes = read_named(path)?;
        let name = path.display();
        if let Ok(Versioned { format_version }) = serde_json::from_slice(&bytes)
            && format_version > FORMAT_VERSION
        {
            refuse!(
                "{name} has format version {format_version}, and this kafkavm reads up to version \
                 {FORMAT_VERSION}; use a newer kafkavm"
            );
        }
        match serde_json::from_slice::<Manifest>(&bytes) {
            Ok(manifest) if manifest.is_coherent() => Ok(manifest),
            Ok(_) => {
                refuse!("{name} is damaged: its programs, units, samples and series do not fit together")
            }
            Err(error) => refuse!("{name} is damaged: {error}"),
        }
    }

    /// The command that can run its series.
    pub fn command(&self) -> &str {
        self.command.as_deref().unwrap_or("kafkavm")
    }

    fn is_coherent(&self) -> bool {
        let fits = |program: &Program| {
            let width = program.units.len();
            let is_sample = |sample: &Vec<Configuration>| sample.iter().all(|drawn| drawn.width() == width);
            let lies_in_earlier =
                |(index, unit): (usize, &Unit)| unit.within.is_none_or(|outer| outer < index);
            program.samples.iter().all(is_sample)
                && program.units.iter().enumerate().all(lies_in_earlier)
                && (!program.samples.is_empty() || free_units(&program.units).len() <= EXHAUSTIVE_LIMIT)
        };
        let programs: BTreeSet<_> = self.programs.iter().map(|program| &program.name).collect();
        let series: BTreeSet<_> = self.series.iter().map(|series| &series.name).collect();
        self.programs.iter().all(fits)
            && programs.len() == self.programs.len().max(1)
            && series.len() == self.series.len().max(1)
    }

    /// Why this measurement cannot carry on from `earlier`, if it cannot. Only the numbers of runs, and the search, are free.
    pub fn obstacle_to_resuming(&self, earlier: &Manifest) -> Option<String> {
        let now = &self.flags;
        let then = &earlier.flags;
        if !self.programs.iter().map(|p| &p.name).eq(earlier.programs.iter().map(|p| &p.name)) {
            return Some("the list of programs differs".to_owned());
        }
        let mut pairs = self.programs.iter().zip(&earlier.programs);
        pairs.find_map(|(a, b)| a.difference(b)).or_else(|| now.workload_difference(then)).or_else(|| {
            first_that_holds([
                (self.series != earlier.series, "the series or their flags differ"),
                (self.shard != earlier.shard, "`--shard` differs"),
                (self.seed != earlier.seed, "`--seed` differs"),
                (now.warmup != then.warmup, "`--warmup` differs"),
                (now.repeat != then.repeat, "`--repeat` differs"),
                (now.repeat_for != then.repeat_for, "`--repeat-for` differs"),
                (now.timeout != then.timeout, "`--timeout` differs"),
                (now.measures != then.measures, "`--counts-only` or `--no-counts` differs"),
                (now.ignore != then.ignore, "`--ignore` differs"),
                (now.folders != then.folders, "`--allow-read` or `--allow-write` differs"),
                (self.build != earlier.build, "the kafkavm executable has changed"),
                (self.machine.processor != earlier.machine.processor, "the processor differs"),
            ])
        })
    }
}
