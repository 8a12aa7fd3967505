//! Gives further runs to whichever configuration is then the slowest.
//!
//! The highest of many noisy times is mostly noise. Another run either clears a configuration or confirms it.

use std::collections::BTreeMap;

use super::schedule::Job;

/// The runs of one configuration so far.
struct Record {
    last_run: u32,
    /// Absent once a run has failed.
    fastest: Option<f64>,
}

#[derive(Default)]
pub struct Standings {
    /// By program and series, and then by configuration.
    lattices: BTreeMap<(usize, usize), BTreeMap<usize, Record>>,
}

impl Standings {
    /// `seconds` is absent if the run failed.
    pub fn note(&mut self, job: Job, seconds: Option<f64>) {
        let Some(configuration) = job.configuration else { return };
        let records = self.lattices.entry((job.program, job.series)).or_default();
        let record = records.entry(configuration).or_insert(Record { last_run: 0, fastest: seconds });
        record.last_run = record.last_run.max(job.run);
        record.fastest = record.fastest.zip(seconds).map(|(fastest, seconds)| fastest.min(seconds));
    }

    /// The next run of each lattice that has had fewer than `retests` beyond each configuration's `runs`.
    pub fn next_round(&self, runs: u32, retests: u32) -> Vec<Job> {
        let jobs = self.lattices.iter().filter_map(|(&(program, series), records)| {
            let done: u64 =
                records.values().map(|record| u64::from(record.last_run.saturating_sub(runs))).sum();
            let times = records.iter().filter_map(|(&index, record)| Some((record.fastest?, index, record)));
            let (_, index, slowest) =
                times.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| done < retests.into())?;
            Some(Job { program, series, configuration: Some(index), run: slowest.last_run.checked_add(1)? })
        });
        jobs.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retests_clear_a_noisy_run_and_settle_on_the_slowest() {
        let job = |index, run| Job { program: 0, series: 0, configuration: Some(index), run };
        let mut standings = Standings::default();
        for (index, seconds) in [Some(9.0), Some(2.0), Some(1.0), None].into_iter().enumerate() {
            standings.note(job(index, 1), seconds);
        }
        let mut retested = Vec::new();
        while let [next] = standings.next_round(1, 3)[..] {
            standings.note(next, Some(if next.configuration == Some(1) { 2.0 } else { 1.0 }));
            retested.push(next);
        }
        assert_eq!(retested, [job(0, 2), job(1, 2), job(1, 3)]);
    }
}
