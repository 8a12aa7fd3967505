//! What to measure, and its checking into a plan.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use kafkavm_lang::{FileImporter, Granularity, Language, Outline, Settings, semantics};
use regex_lite::Regex;
use sha2::{Digest, Sha256};

use super::Plan;
use super::watch::Watched;
use crate::configuration::{Pin, Unit};
use crate::error::{Error, Result, read_named, refuse};
use crate::sampling::Sampling;
use crate::series::Series;
use crate::store::manifest::{FORMAT_VERSION, Machine, Manifest, Measures, Program, Protocol, Search, Shard};
use crate::text::printable;

/// Where the programs' standard input comes from. Every run gets the same bytes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Input {
    #[default]
    Empty,
    File(PathBuf),
    /// This process's own.
    Inherited,
    /// As `Inherited` if a program calls `input` or a `read-` operator. Otherwise a pipe that never closes is not waited for.
    InheritedIfRead,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Request {
    /// The `kafkavm` command that runs each configuration.
    pub executable: PathBuf,
    pub files: Vec<PathBuf>,
    pub series: Vec<Series>,
    pub by: Granularity,
    pub pin_typed: Vec<String>,
    pub pin_erased: Vec<String>,
    pub sampling: Sampling,
    pub seed: u64,
    pub shard: Shard,
    /// Processes for each configuration.
    pub runs: u32,
    /// Further processes for each program and series, each for the configuration whose fastest run is then the slowest.
    pub retest: u32,
    /// Repeats of `main` that each process discards.
    pub warmup: u32,
    /// Repeats that it then times, at least.
    pub repeat: u32,
    /// It goes on repeating until this much time has passed.
    pub repeat_for: Duration,
    pub timeout: Duration,
    /// Regular expressions for the lines of output that may differ.
    pub ignore: Vec<String>,
    pub arguments: Vec<OsString>,
    /// The folders in which every run may read files, and write them.
    pub allow_read: Vec<PathBuf>,
    pub allow_write: Vec<PathBuf>,
    pub input: Input,
    pub measures: Measures,
    /// It follows the other runs.
    pub search: Option<Search>,
}

impl Request {
    pub const RUNS: u32 = 3;
    pub const WARMUP: u32 = 1;
    pub const REPEAT: u32 = 1;
    pub const REPEAT_FOR: Duration = Duration::from_millis(20);
    pub const TIMEOUT: Duration = Duration::from_secs(60);
    pub const SEED: u64 = 1;
    /// The fewest repeats that a process times after its last compilation, if the timeout allows.
    pub const SETTLED_REPEATS: u32 = 5;

    pub fn new(executable: PathBuf, files: Vec<PathBuf>, series: Vec<Series>) -> Request {
        Request {
            executable,
            files,
            series,
            by: Granularity::Declaration,
            pin_typed: Vec::new(),
            pin_erased: Vec::new(),
            sampling: Sampling::Automatic,
            seed: Self::SEED,
            shard: Shard::WHOLE,
            runs: Self::RUNS,
            retest: 0,
            warmup: Self::WARMUP,
            repeat: Self::REPEAT,
            repeat_for: Self::REPEAT_FOR,
            timeout: Self::TIMEOUT,
            ignore: Vec::new(),
            arguments: Vec::new(),
            allow_read: Vec::new(),
            allow_write: Vec::new(),
            input: Input::Empty,
            measures: Measures::default(),
            search: None,
        }
    }

    /// Checks the request and the programs, and chooses the runs. It writes nothing.
    pub fn plan(mut self) -> Result<Plan> {
        if self.files.is_empty() || self.series.is_empty() || self.runs == 0 || self.repeat == 0 {
            refuse!("a lattice needs at least one file, one series, one run and one repeat");
        }
        if self.repeat_for >= self.timeout {
            refuse!("`--timeout` must be longer than `--repeat-for`, or every run would time out");
        }
        if self.search.is_some() && self.measures == Measures::Times {
            refuse!("`--search` climbs by counts, so it cannot go with `--no-counts`");
        }
        if self.search.is_some() && self.shard != Shard::WHOLE {
            refuse!(
                "each step of `--search` depends on the last, so it cannot go with `--shard`; give each job its own programs"
            );
        }
        if self.measures == Measures::Counts {
            // Another run would give the same counts.
            (self.runs, self.retest) = (1, 0);
        }
        let ignore = self.ignore.iter().map(|pattern| {
            Regex::new(pattern).map_err(|error| Error::Usage(format!("in `--ignore {pattern}`: {error}")))
        });
        let ignore = ignore.collect::<Result<_>>()?;

        // `run` must not take a file for a flag.
        for file in self.files.iter_mut().filter(|file| file.to_string_lossy().starts_with('-')) {
            *file = Path::new(".").join(&*file);
        }
        let subjects =
            self.files.iter().zip(names(&self.files)?).map(|(file, name)| self.subject(file, name));
        let subjects: Vec<Subject> = subjects.collect::<Result<_>>()?;
        self.check_pins(&subjects)?;
        let input = self.read_input(subjects.iter().any(|subject| subject.reads_input))?;
        let executable = Watched::new(&self.executable)?;

        let (programs, sources) = subjects.into_iter().map(|s| (s.program, s.files)).unzip();
        let manifest = Manifest {
            format_version: FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            build: format!("{:08x}", executable.checksum()),
            command: self.own_command(),
            machine: Machine::this(),
            seed: self.seed,
            shard: self.shard,
            flags: self.protocol(&input),
            series: self.series.clone(),
            programs,
        };
        let schedule = super::schedule::Schedule::of(&manifest)?;
        Ok(Plan { request: self, manifest, schedule, ignore, input, executable, sources })
    }

    fn own_command(&self) -> Option<String> {
        let is_needed = !self.series.iter().all(Series::is_built_in);
        Some(printable(&self.executable.file_name().filter(|_| is_needed)?.to_string_lossy()))
    }

    fn subject(&self, path: &Path, name: String) -> Result<Subject> {
        let bytes = read_named(path)?;
        let Some(language @ (Language::Kf | Language::Lambda)) = Language::of_path(path) else {
            refuse!(
                "{} is not a .kf file, a .grift file or a .gtlc file, so it has no units",
                path.display()
            );
        };
        let other = self.series.iter().find(|series| !semantics::fits_lambda_calculus(&series.semantics));
        if let (Language::Lambda, Some(Series { semantics, .. })) = (language, other) {
            refuse!(
                "{} has no {semantics} semantics: the lambda calculus is always behavioral, monotonic or forgetful",
                path.display()
            );
        }
        let spelling = path.to_string_lossy().into_owned();
        let outline = |erase: &[String]| {
            let mut settings = Settings::default();
            settings.erase = erase.to_vec();
            kafkavm_lang::outline_with(language, &spelling, &bytes, self.by, &settings, &mut FileImporter)
        };
        // A pinned unit is checked as it will run. Some of the pins may be another program's.
        let Outline { units: found, within, reads_input, .. } = match &self.pin_erased[..] {
            [] => outline(&[]),
            pins => outline(&[]).or_else(|_| outline(&["all".to_owned()])).and_then(
                |Outline { units, .. }| {
                    outline(&pins.iter().filter(|pin| units.names.contains(pin)).cloned().collect::<Vec<_>>())
                },
            ),
        }
        .map_err(Error::Rejected)?;

        let mut hash = Sha256::new();
        let mut files = vec![Watched::new(path)?];
        for source in &found.sources {
            hash.update((source.text.len() as u64).to_le_bytes());
            hash.update(&source.text);
            // A name that is not UTF-8 has lost bytes, and names no file to watch.
            files.extend(Watched::new(Path::new(&source.name)).ok());
        }
        let units = found.names.iter().zip(within);
        let units = units.map(|(name, within)| Unit { name: name.clone(), pinned: self.pin(name), within });
        let units = spread_pins(units.collect())?;
        let by_part = self.by == Granularity::Part;
        let places = found.inferred_any.iter().filter_map(|span| {
            let source = found.sources.get(span.source as usize)?;
            let before = source.text.get(..span.start as usize)?;
            let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
            Some(printable(&format!("{}:{}:{column}", source.name, before.matches('\n').count() + 1)))
        });
        let program = Program {
            samples: self.sampling.draw(&name, &units, by_part, self.seed)?,
            name,
            path: spelling,
            source_hash: format!("{:x}", hash.finalize()),
            units,
            by_part,
            inferred_any: places.collect(),
        };
        Ok(Subject { program, files, reads_input })
    }

    fn pin(&self, unit: &String) -> Option<Pin> {
        let erased = self.pin_erased.contains(unit).then_some(Pin::Erased);
        self.pin_typed.contains(unit).then_some(Pin::Typed).or(erased)
    }

    fn check_pins(&self, subjects: &[Subject]) -> Result<()> {
        let units = subjects.iter().flat_map(|subject| &subject.program.units);
        let known: BTreeSet<&String> = units.map(|unit| &unit.name).collect();
        if let Some(name) = self.pin_typed.iter().chain(&self.pin_erased).find(|name| !known.contains(name)) {
            refuse!("cannot pin `{name}`, which is not a unit; `--dry-run` lists the units");
        }
        if let Some(name) = self.pin_typed.iter().find(|name| self.pin_erased.contains(name)) {
            refuse!("`{name}` is pinned both as typed and as erased");
        }
        Ok(())
    }

    fn read_input(&self, is_read: bool) -> Result<Vec<u8>> {
        use std::io::Read;
        const LIMIT: u64 = 1 << 30;
        let mut bytes = Vec::new();
        let (name, result) = match &self.input {
            Input::Empty => return Ok(bytes),
            Input::InheritedIfRead if !is_read => return Ok(bytes),
            Input::File(path) => {
                let file = std::fs::File::open(path);
                (path.as_path(), file.and_then(|file| file.take(LIMIT + 1).read_to_end(&mut bytes)))
            }
            _ => (Path::new("standard input"), std::io::stdin().take(LIMIT + 1).read_to_end(&mut bytes)),
        };
        match result {
            Ok(length) if length as u64 <= LIMIT => Ok(bytes),
            Ok(_) => refuse!("{} is longer than 1 GiB", name.display()),
            Err(cause) => refuse!("cannot read {}: {cause}", name.display()),
        }
    }

    /// The flags of `run` that allow the folders.
    pub(super) fn folder_flags(&self) -> impl Iterator<Item = OsString> {
        let flags = [("--allow-read=", &self.allow_read), ("--allow-write=", &self.allow_write)];
        flags.into_iter().flat_map(|(flag, folders)| {
            folders.iter().map(move |folder| OsString::from_iter([flag.as_ref(), folder.as_os_str()]))
        })
    }

    fn protocol(&self, input: &[u8]) -> Protocol {
        Protocol {
            by: format!("{:?}", self.by).to_lowercase(),
            runs: self.runs,
            warmup: self.warmup,
            repeat: self.repeat,
            // Whole microseconds come back from JSON exactly.
            repeat_for: self.repeat_for.as_micros() as f64 / 1e6,
            timeout: self.timeout.as_micros() as f64 / 1e6,
            ignore: self.ignore.clone(),
            arguments: self.arguments.iter().map(|word| word.to_string_lossy().into_owned()).collect(),
            folders: self.folder_flags().map(|flag| flag.to_string_lossy().into_owned()).collect(),
            input_hash: (!input.is_empty()).then(|| format!("{:x}", Sha256::digest(input))),
            settled_repeats: self.repeat.max(Self::SETTLED_REPEATS),
            measures: self.measures,
            retest: self.retest,
            search: self.search,
        }
    }
}

struct Subject {
    program: Program,
    files: Vec<Watched>,
    reads_input: bool,
}

/// Pins the parts inside an erased part as erased, and those around a typed part as typed.
fn spread_pins(mut units: Vec<Unit>) -> Result<Vec<Unit>> {
    let nested = units.iter().enumerate().filter_map(|(inner, unit)| Some((inner, unit.within?)));
    let nested: Vec<(usize, usize)> = nested.collect();
    for &(inner, outer) in &nested {
        match (units[outer].pinned, units[inner].pinned) {
            (Some(Pin::Erased), Some(Pin::Typed)) => {
                refuse!("`{}` is pinned as typed, inside a part that is pinned as erased", units[inner].name)
            }
            (Some(Pin::Erased), _) => units[inner].pinned = Some(Pin::Erased),
            _ => {}
        }
    }
    for &(inner, outer) in nested.iter().rev() {
        if units[inner].pinned == Some(Pin::Typed) {
            units[outer].pinned = Some(Pin::Typed);
        }
    }
    Ok(units)
}

/// Each file's name, with as many of its folders as tell it from the others.
fn names(files: &[PathBuf]) -> Result<Vec<String>> {
    let tail = |file: &Path, length: usize| {
        let tail: PathBuf = file.iter().skip(file.iter().count().saturating_sub(length)).collect();
        printable(&tail.to_string_lossy())
    };
    let longest = files.iter().map(|file| file.iter().count().max(1)).max().unwrap_or(1);
    let name = |file: &PathBuf| {
        let is_unique = |&length: &usize| {
            files.iter().filter(|other| tail(other, length) == tail(file, length)).count() == 1
        };
        match (1..=longest).find(is_unique) {
            Some(length) => Ok(tail(file, length)),
            None => refuse!("{} is given twice", file.display()),
        }
    };
    files.iter().map(name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_as_short_as_tells_them_apart() {
        let files = ["x/a/main.kf", "x/b/main.kf", "main.kf", "x/sieve.kf"].map(PathBuf::from);
        assert_eq!(names(&files).unwrap(), ["a/main.kf", "b/main.kf", "main.kf", "sieve.kf"]);
        assert!(names(&["a.kf".into(), "a.kf".into()]).is_err());
    }
}
