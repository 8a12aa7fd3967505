//! Shows how far a measurement is and the time left: a bar on a terminal, an occasional line in a log.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

/// The wait between a log's lines doubles from the one to the other.
const LOG_INTERVALS: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(60));

pub struct Progress {
    bar: ProgressBar,
    quiet: bool,
    pub done: usize,
    pub total: usize,
    done_before: usize,
    start: Instant,
    next_line: Duration,
}

impl Progress {
    pub fn start(done: usize, total: usize, quiet: bool) -> Progress {
        let bar = if quiet || !std::io::stderr().is_terminal() {
            ProgressBar::hidden()
        } else {
            let style = ProgressStyle::with_template("{bar:30} {wide_msg}").expect("the template is valid");
            ProgressBar::new(total as u64).with_style(style).with_position(done as u64)
        };
        let start = Instant::now();
        let next_line = LOG_INTERVALS.0;
        let progress = Progress { bar, quiet, done, total, done_before: done, start, next_line };
        progress.bar.set_message(format!("{done}/{total} runs"));
        match done {
            _ if quiet => {}
            0 => progress.say(&format!("measuring {total} runs")),
            _ => progress.say(&format!("resuming: {done} of {total} runs are done")),
        }
        progress
    }

    pub fn say(&self, line: &str) {
        // A closed log is no reason to stop measuring.
        let _ = self.bar.suspend(|| writeln!(std::io::stderr(), "{line}"));
    }

    pub fn skip(&mut self, runs: usize) {
        self.total -= runs;
        self.bar.set_length(self.total as u64);
    }

    pub fn advance(&mut self) {
        self.done += 1;
        // The runs are shuffled, so those so far are a fair sample of the rest.
        let elapsed = self.start.elapsed();
        let left = elapsed
            .mul_f64(self.total.saturating_sub(self.done) as f64 / (self.done - self.done_before) as f64);
        let line = format!("{}/{} runs, about {} left", self.done, self.total, HumanDuration(left));
        if !self.bar.is_hidden() {
            self.bar.set_message(line);
            self.bar.inc(1);
        } else if !self.quiet && elapsed >= self.next_line {
            self.say(&line);
            self.next_line = elapsed + elapsed.min(LOG_INTERVALS.1);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
