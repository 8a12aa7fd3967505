//! The order of a shard's runs: shuffled, with each baseline spread evenly from the start to the end.
//!
//! A shard takes a configuration under every series, so that series are compared on one machine.

use crate::configuration::Configuration;
use crate::error::{Result, refuse};
use crate::store::manifest::{Manifest, Measures};

const RUNS_PER_BASELINE: usize = 8;
/// Fewer would say nothing about noise.
const FEWEST_BASELINES: usize = 3;
const RUN_LIMIT: usize = 5_000_000;

/// One process to run. Its parts are indices into the manifest and the schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Job {
    pub program: usize,
    pub series: usize,
    /// None for the baseline.
    pub configuration: Option<usize>,
    pub run: u32,
}

pub struct Schedule {
    /// Those of each program that are this shard's.
    pub configurations: Vec<Vec<Configuration>>,
    pub jobs: Vec<Job>,
}

impl Schedule {
    pub fn of(manifest: &Manifest) -> Result<Schedule> {
        let mut random = fastrand::Rng::with_seed(manifest.seed);
        let mut dealt = 0..;
        let mut configurations = Vec::new();
        let mut placed: Vec<(f64, Job)> = Vec::new();
        for (program, description) in manifest.programs.iter().enumerate() {
            // Dealt in order, a shard would get all the configurations that share their last digits.
            let mut own = description.configurations();
            random.shuffle(&mut own);
            own.retain(|_| dealt.next().is_some_and(|item| manifest.shard.owns(item)));
            configurations.push(own);

            let count = configurations[program].len();
            let runs = manifest.flags.runs;
            if placed.len() + count * runs as usize * manifest.series.len() > RUN_LIMIT {
                refuse!("that is over {RUN_LIMIT} runs; lower `--runs` or `--samples`, or use `--shard`");
            }
            let spread = (count * runs as usize).div_ceil(RUNS_PER_BASELINE) + 1;
            let baselines = match manifest.flags.measures {
                _ if count == 0 => 0,
                Measures::Counts => 1,
                _ => spread.max(FEWEST_BASELINES).max(runs as usize),
            };
            // A generator of its own keeps the shards dealing alike, whatever each one draws here.
            let mut place = random.fork();
            for series in 0..manifest.series.len() {
                for index in 0..baselines {
                    let job = Job { program, series, configuration: None, run: index as u32 + 1 };
                    placed.push((index as f64 / (baselines - 1).max(1) as f64, job));
                }
                for (index, run) in (0..count).flat_map(|index| (1..=runs).map(move |run| (index, run))) {
                    placed.push((place.f64(), Job { program, series, configuration: Some(index), run }));
                }
            }
        }
        placed.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(Schedule { configurations, jobs: placed.into_iter().map(|(_, job)| job).collect() })
    }

    pub fn configuration(&self, job: Job) -> Option<&Configuration> {
        job.configuration.map(|index| &self.configurations[job.program][index])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synthetic;

    #[test]
    fn runs_are_shuffled_between_baselines() {
        let mut manifest = synthetic::manifest(5, &["behavioral"]);
        manifest.flags.runs = 3;
        let jobs = Schedule::of(&manifest).unwrap().jobs;
        let between: Vec<&[Job]> = jobs.split(|job| job.configuration.is_none()).collect();
        assert_eq!(between.len(), 14);
        assert!(between[0].is_empty() && between[13].is_empty());
        assert!(between.iter().all(|stretch| stretch.len() < 20));
        let mut runs = between.concat();
        assert!(!runs.is_sorted());
        runs.sort();
        runs.dedup();
        assert_eq!(runs.len(), 32 * 3);
    }

    #[test]
    fn shards_split_every_program_and_each_has_its_baseline() {
        let mut manifest = synthetic::manifest(4, &["behavioral", "concrete"]);
        manifest.programs.push(manifest.programs[0].clone());
        let mut second_program = Vec::new();
        for shard in ["1/3", "2/3", "3/3"] {
            manifest.shard = shard.parse().unwrap();
            let schedule = Schedule::of(&manifest).unwrap();
            assert!(schedule.jobs[..4].iter().all(|job| job.configuration.is_none() && job.run == 1));
            second_program.extend(schedule.configurations[1].clone());
        }
        second_program.sort();
        assert_eq!(second_program, manifest.programs[1].configurations());
    }
}
