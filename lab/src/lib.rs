//! Measures what types cost a program in every mix of typed and erased units, and reports on it.
//!
//! `measure` fills a folder with results, in the formats of `store`. `analysis` merges folders and
//! works out the figures, and `report` shows them.
#![forbid(unsafe_code)]

mod analysis;
mod configuration;
mod error;
mod measure;
mod report;
mod sampling;
mod series;
mod statistics;
mod store;
#[cfg(test)]
mod synthetic;
mod text;

pub use analysis::Metric;
pub use error::{Error, Result};
pub use measure::{Input, Measuring, Plan, Request, exit_with_parent};
pub use report::{Export, Report, Reporting, report};
pub use sampling::Sampling;
pub use series::{Comparison, Flags, Mode, Series};
pub use store::manifest::{Measures, Search, Shard};
