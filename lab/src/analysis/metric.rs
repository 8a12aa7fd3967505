//! What a report measures configurations by: their time, or one of their exact counts.

use std::str::FromStr;

use crate::store::rows::Row;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    #[default]
    Time,
    Checks,
    WrappersMade,
    CallsThrough,
    Steps,
}

impl Metric {
    pub(crate) const COUNTS: [Metric; 4] =
        [Metric::Checks, Metric::WrappersMade, Metric::CallsThrough, Metric::Steps];

    /// As `--metric` takes it. That of a count is also its column in `runs.csv`.
    pub fn name(self) -> &'static str {
        match self {
            Metric::Time => "time",
            Metric::Checks => "checks",
            Metric::WrappersMade => "wrappers_made",
            Metric::CallsThrough => "calls_through",
            Metric::Steps => "steps",
        }
    }

    /// As a sentence has it.
    pub(crate) fn noun(self) -> String {
        self.name().replace('_', " ")
    }

    pub(crate) fn of(self, row: &Row) -> Option<f64> {
        let count = match self {
            Metric::Time => return row.seconds,
            Metric::Checks => row.checks,
            Metric::WrappersMade => row.wrappers_made,
            Metric::CallsThrough => row.calls_through,
            Metric::Steps => row.steps,
        };
        count.map(|count| count as f64)
    }
}

impl FromStr for Metric {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = if text == "seconds" { "time".to_owned() } else { text.replace('-', "_") };
        let known = [Metric::Time].into_iter().chain(Metric::COUNTS).find(|metric| metric.name() == name);
        known.ok_or("write time, checks, wrappers_made, calls_through or steps".to_owned())
    }
}
