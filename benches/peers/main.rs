//! Runs the programs of `benches/programs` and `benches/kernels` beside their JavaScript and C twins, and prints the ratios.

mod comparison;
mod contender;
mod large;
mod measure;
mod process;
mod program;
mod report;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use comparison::Comparison;
use contender::Toolchain;
use measure::{Plan, WARM_UP_RUNS};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Compare kafkavm with the node, bun and gcc on the PATH.
///
/// The exit status is 1 when a run fails or two outputs disagree. A missed target is only reported.
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench peers --")]
struct Options {
    /// The programs to run [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Runs in each process, of which the first three are the warm-up
    #[arg(long, value_name = "N", default_value_t = 8)]
    #[arg(value_parser = clap::value_parser!(u16).range(i64::from(WARM_UP_RUNS) + 1..))]
    runs: u16,
    /// Fresh processes for each program and contender
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// The comparisons to make [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    only: Vec<Comparison>,
    /// The binary to measure
    #[arg(long, value_name = "PATH", default_value = env!("CARGO_BIN_EXE_kafkavm"))]
    kafkavm: PathBuf,
    /// An earlier build to compare it with
    #[arg(long, value_name = "PATH")]
    against: Option<PathBuf>,
}

fn main() -> ExitCode {
    // `cargo bench` passes `--bench`, and `cargo test` does not.
    if !std::env::args_os().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    match run(Options::parse_from(std::env::args_os().filter(|argument| argument != "--bench"))) {
        Ok(code) => code,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn run(options: Options) -> Result<ExitCode> {
    let toolchain = Toolchain::new(options.kafkavm, options.against.clone())?;
    let programs = program::load(&options.names, toolchain.scratch())?;
    let wanted = |comparison: &Comparison| match options.only[..] {
        [] => *comparison != Comparison::Earlier || options.against.is_some(),
        _ => options.only.contains(comparison),
    };
    let comparisons = Comparison::value_variants().iter().copied().filter(wanted).collect();
    let plan = Plan { programs, comparisons, runs: options.runs, rounds: options.rounds };
    let results = plan.measure(&toolchain);
    report::print(&plan, &toolchain, &results);
    Ok(if results.failures.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
