//! `kafkavm report`: the summary, the page and the plots for results that `lattice` measured.

use std::path::PathBuf;

use clap::Args;
use kafkavm_lab::{Export, Metric, Reporting};
use kafkavm_vm::{Code, Error};

use crate::output;

#[derive(Args)]
pub struct Report {
    /// Folders of results, or folders that hold such folders
    #[arg(required = true, value_name = "DIR")]
    folders: Vec<PathBuf>,
    /// Where to write the report [default: the first DIR]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Set these two series head to head, in place of the usual pairs. May be repeated
    #[arg(long, num_args = 2, value_names = ["SERIES", "REFERENCE"])]
    versus: Vec<String>,
    /// Take the time of garbage collection out of every figure
    #[arg(long)]
    without_gc: bool,
    /// Take the fastest run of each configuration and baseline, not the median, as suits a busy machine
    #[arg(long)]
    fastest: bool,
    /// What every table and plot shows: time, checks, wrappers_made, calls_through or steps
    /// [default: time, or steps if nothing was timed]
    #[arg(long, value_name = "NAME")]
    metric: Option<Metric>,
    /// Also write the summary as a LaTeX table, or each whole lattice for gtp-plot. May be repeated
    #[arg(long, value_name = "latex|gtp", value_delimiter = ',')]
    export: Vec<Export>,
}

impl Report {
    pub fn execute(self) -> Result<(), Error> {
        let mut how = Reporting::default();
        how.out = self.out;
        how.versus = self.versus.as_chunks().0.iter().map(|[a, b]| (a.clone(), b.clone())).collect();
        how.without_gc = self.without_gc;
        how.fastest = self.fastest;
        how.metric = self.metric;
        how.exports = self.export;
        show(&self.folders, &how)
    }
}

pub fn show(folders: &[PathBuf], how: &Reporting) -> Result<(), Error> {
    let report = kafkavm_lab::report(folders, how).map_err(failure)?;
    let page = kafkavm_vm::printable(&report.page.to_string_lossy()).to_string();
    output::print(format_args!("{}\nThe full report is {page}\n", report.summary))
}

pub fn failure(error: kafkavm_lab::Error) -> Error {
    let code = match error {
        kafkavm_lab::Error::Rejected(rejection) => return rejection.into(),
        kafkavm_lab::Error::Io { .. } => Code::Io,
        kafkavm_lab::Error::Interrupted { .. } => Code::Interrupt,
        _ => Code::Usage,
    };
    Error::plain(code, error.to_string())
}
