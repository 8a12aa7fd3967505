//! Takes the measurements, by the same rules for every contender, and checks that the outputs agree.
//!
//! The contenders take turns on each program, so a slow spell of the machine falls on all of them.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use serde::Deserialize;

use crate::comparison::{Comparison, Contest};
use crate::contender::{Contender, Toolchain};
use crate::program::Program;
use crate::{Result, process};

pub const WARM_UP_RUNS: u16 = 3;
pub const STARTUP_RUNS: usize = 40;

pub struct Plan {
    pub programs: Vec<Program>,
    pub comparisons: Vec<Comparison>,
    pub runs: u16,
    pub rounds: u16,
}

/// Times in seconds, and memory in bytes.
#[derive(Clone, Copy)]
pub struct Figures {
    pub warm: f64,
    /// Collection time within the warm run.
    pub collection: f64,
    /// A whole process that runs the program once.
    pub process: f64,
    /// Compile time in a whole process, on the program's thread and on others.
    pub compile: f64,
    pub background: f64,
    pub peak_memory: f64,
}

#[derive(Default)]
pub struct Results {
    /// By program name. One that failed or gave a wrong output in any round has `None`.
    figures: BTreeMap<(String, Contender), Option<Figures>>,
    /// The seconds of kafkavm, and of node.
    pub startup: Option<[f64; 2]>,
    pub failures: Vec<String>,
}

/// The statistics file. The peers' have only each run's `seconds`.
#[derive(Deserialize)]
struct Stats {
    #[serde(default)]
    compile_seconds: f64,
    #[serde(default)]
    background_compile_seconds: f64,
    runs: Vec<Run>,
}

#[derive(Deserialize)]
struct Run {
    seconds: f64,
    #[serde(default)]
    gc_seconds: f64,
}

impl Figures {
    /// The best times of two processes, and the larger memory.
    fn merge(self, other: Self) -> Self {
        Self {
            process: self.process.min(other.process),
            background: self.background.min(other.background),
            compile: self.compile.min(other.compile),
            peak_memory: self.peak_memory.max(other.peak_memory),
            ..if self.warm <= other.warm { self } else { other }
        }
    }
}

impl Results {
    /// The least of each figure among some peers, if all ran the program.
    pub fn best(&self, program: &Program, peers: &[Contender]) -> Option<Figures> {
        let all: Option<Vec<_>> = peers.iter().map(|&peer| self.figures(program, peer)).collect();
        all?.into_iter().reduce(|best, other| Figures {
            peak_memory: best.peak_memory.min(other.peak_memory),
            ..best.merge(other)
        })
    }

    pub fn figures(&self, program: &Program, contender: Contender) -> Option<Figures> {
        *self.figures.get(&(program.name.clone(), contender))?
    }

    fn record(&mut self, program: &Program, contender: Contender, outcome: Result<Figures>) {
        let earlier =
            self.figures.entry((program.name.clone(), contender)).or_insert(outcome.as_ref().ok().copied());
        *earlier = earlier.zip(outcome.as_ref().ok()).map(|(earlier, &figures)| earlier.merge(figures));
        if let Err(error) = outcome {
            self.fail(format!("{} under {}: {error}", program.name, contender.name()));
        }
    }

    fn fail(&mut self, message: String) {
        if !self.failures.contains(&message) {
            self.failures.push(message);
        }
    }
}

impl Plan {
    pub fn contests(&self) -> impl Iterator<Item = Contest> {
        self.comparisons.iter().flat_map(|comparison| comparison.contests())
    }

    pub fn measure(&self, toolchain: &Toolchain) -> Results {
        let mut results = Results::default();
        // The first output of each program at each size, and who gave it. Node goes first.
        let mut expected = BTreeMap::new();
        for round in 1..=self.rounds {
            for program in &self.programs {
                for contender in self.contenders(program) {
                    eprintln!(
                        "round {round} of {}: {} under {}",
                        self.rounds,
                        program.name,
                        contender.name()
                    );
                    let outcome = self.sample(toolchain, program, contender).and_then(|(output, figures)| {
                        let key = (&program.name, contender.size(program));
                        let (author, first) = expected.entry(key).or_insert((contender, output.clone()));
                        if output != *first {
                            return Err(format!(
                                "printed {output:?}, but {} printed {first:?}",
                                author.name()
                            )
                            .into());
                        }
                        Ok(figures)
                    });
                    results.record(program, contender, outcome);
                }
            }
        }
        if self.comparisons.contains(&Comparison::Startup) {
            match startup(toolchain) {
                Ok(seconds) => results.startup = Some(seconds),
                Err(error) => results.fail(format!("start-up: {error}")),
            }
        }
        results
    }

    fn contenders(&self, program: &Program) -> BTreeSet<Contender> {
        let contests = self.contests().filter(|contest| contest.covers(program));
        contests.flat_map(|contest| contest.peers.iter().copied().chain([contest.ours])).collect()
    }

    /// The output and the figures of one process that repeats the program, and of two that run it once.
    fn sample(
        &self,
        toolchain: &Toolchain,
        program: &Program,
        contender: Contender,
    ) -> Result<(String, Figures)> {
        // Emptied, so that a process that writes nothing is not given the last one's times.
        fs::write(toolchain.stats_file(), "")?;
        let finished = process::run(&mut toolchain.command(contender, program, self.runs)?)?;
        let stats: Stats = serde_json::from_slice(&fs::read(toolchain.stats_file())?)
            .map_err(|error| format!("cannot read its statistics: {error}"))?;
        let warm = stats.runs.iter().skip(WARM_UP_RUNS.into()).min_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let Some(warm) = warm.filter(|_| stats.runs.len() == usize::from(self.runs)) else {
            return Err(format!("reported {} runs of {}", stats.runs.len(), self.runs).into());
        };
        let mut once = toolchain.command(contender, program, 1)?;
        let [first, second] = [process::run(&mut once)?, process::run(&mut once)?];
        let figures = Figures {
            warm: warm.seconds,
            collection: warm.gc_seconds,
            process: first.seconds.min(second.seconds),
            background: stats.background_compile_seconds,
            compile: stats.compile_seconds,
            peak_memory: finished.peak_bytes,
        };
        Ok((finished.output, figures))
    }
}

fn startup(toolchain: &Toolchain) -> Result<[f64; 2]> {
    let [mut kafkavm, mut node] = toolchain.one_liners()?;
    let mut best = [f64::INFINITY; 2];
    for _ in 0..STARTUP_RUNS {
        let ours = process::run(&mut kafkavm)?;
        let peer = process::run(&mut node)?;
        if ours.output != peer.output {
            return Err(
                format!("kafkavm printed {:?}, but node printed {:?}", ours.output, peer.output).into()
            );
        }
        best = [best[0].min(ours.seconds), best[1].min(peer.seconds)];
    }
    Ok(best)
}
