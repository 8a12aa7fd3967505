//! Reduces the repeats that `run --stats` lists to the times of one row.

use serde::Deserialize;

use crate::statistics::{mean, median};
use crate::store::rows::{Counts, Row, Settled};

#[derive(Deserialize)]
pub struct Timing {
    peak_heap_bytes: u64,
    runs: Vec<Repeat>,
    pub counts: Option<Counts>,
}

#[derive(Deserialize)]
struct Repeat {
    seconds: f64,
    compile_seconds: f64,
    gc_seconds: f64,
}

impl Timing {
    /// The time should rest on `wanted` repeats that follow the warm-up and the last compilation. Gives nothing,
    /// and changes nothing, if no repeat came after the warm-up.
    pub fn fill(&self, row: &mut Row, warmup: u32, wanted: u32) -> Option<()> {
        // A short program takes many repeats to get hot, so half of the extra ones are warm-up too.
        let extra = self.runs.len().saturating_sub(warmup as usize + wanted as usize);
        let first = warmup as usize + extra / 2;
        let compiled = self.runs.iter().rposition(|run| run.compile_seconds > 0.0).map_or(0, |last| last + 1);
        let quiet = self.runs.get(first.max(compiled)..)?;
        let is_settled = quiet.len() >= wanted as usize;
        let warm = if is_settled { quiet } else { &self.runs[first..] };
        let running =
            median(warm.iter().map(|run| (run.seconds - run.compile_seconds - run.gc_seconds).max(0.0)))?;
        // A median would hide collections that strike fewer than half of the repeats.
        let collecting = mean(warm.iter().map(|run| run.gc_seconds))?;

        let nanoseconds = |seconds: f64| Some((seconds * 1e9).round() / 1e9);
        row.seconds = nanoseconds((running + collecting).max(1e-9));
        row.gc_seconds = nanoseconds(collecting);
        row.compile_seconds = nanoseconds(self.runs.iter().map(|run| run.compile_seconds).sum());
        row.first_seconds = nanoseconds(self.runs[0].seconds);
        row.repeats = Some(warm.len());
        row.settled = Some(if is_settled { Settled::Yes } else { Settled::No });
        row.peak_heap_bytes = Some(self.peak_heap_bytes);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(runs: &[(f64, f64, f64)], warmup: u32, repeat: u32) -> Row {
        let runs = runs.iter().map(|&(seconds, compile_seconds, gc_seconds)| Repeat {
            seconds,
            compile_seconds,
            gc_seconds,
        });
        let mut row = Row::default();
        Timing { peak_heap_bytes: 0, runs: runs.collect(), counts: None }.fill(&mut row, warmup, repeat);
        row
    }

    #[test]
    fn warm_time_drops_warm_up_and_compilation_and_spreads_collection() {
        let row = row(&[(50.0, 7.0, 1.0), (4.0, 2.0, 0.0), (5.0, 0.0, 3.0), (9.0, 0.0, 0.0)], 1, 3);
        assert_eq!((row.seconds, row.gc_seconds, row.compile_seconds), (Some(3.0), Some(1.0), Some(9.0)));
        assert_eq!((row.first_seconds, row.repeats), (Some(50.0), Some(3)));
    }

    #[test]
    fn only_repeats_after_the_last_compilation_are_warm_and_too_few_are_flagged() {
        let mut runs = [(9.0, 1.0, 0.0); 30].to_vec();
        runs.extend([(2.0, 0.0, 0.0); 5]);
        let settled = row(&runs, 1, 5);
        assert_eq!(
            (settled.seconds, settled.repeats, settled.settled),
            (Some(2.0), Some(5), Some(Settled::Yes))
        );
        let unsettled = row(&runs[..34], 1, 5);
        assert_eq!((unsettled.seconds, unsettled.settled), (Some(8.0), Some(Settled::No)));
    }

    #[test]
    fn half_of_the_extra_repeats_are_warm_up() {
        let runs = [9.0, 9.0, 9.0, 1.0, 2.0, 3.0].map(|seconds| (seconds, 0.0, 0.0));
        assert_eq!(row(&runs, 1, 1).seconds, Some(2.0));
        assert_eq!(row(&runs[..1], 1, 1), Row::default());
    }
}
