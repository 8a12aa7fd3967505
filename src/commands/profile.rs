//! `kafkavm profile`: ranks a program's cast sites by exact counts of the work that each caused.

use std::cmp::Reverse;
use std::io;
use std::path::PathBuf;

use clap::Args;
use comfy_table::CellAlignment;
use kafkavm_vm::{Boundary, Code, Error};
use serde::Serialize;

use crate::flags::RunFlags;
use crate::input::{Arguments, load};
use crate::output::{self, cell};

const FORMAT_VERSION: u32 = 1;
const SITES_IN_TABLE: usize = 20;
const COUNTS: [&str; 5] = ["checks", "wrappers made", "calls through", "longest chain", "wrapper classes"];

#[derive(Args)]
pub struct Profile {
    /// The program: .kf, .kfc, .kbc, .grift or .gtlc, or - for .kf on standard input
    file: PathBuf,
    #[command(flatten)]
    arguments: Arguments,
    /// Print the profile as JSON, and send the program's own output to standard error
    #[arg(long)]
    json: bool,
    /// Show only the N costliest sites [default: 20, or all with --json]
    #[arg(long, value_name = "N")]
    top: Option<usize>,
    #[command(flatten)]
    flags: RunFlags,
}

#[derive(Serialize)]
struct Document<'a> {
    format_version: u32,
    /// `ok`, or the error's code.
    outcome: &'a str,
    sites: &'a [Boundary],
}

impl Profile {
    pub fn execute(self) -> Result<(), Error> {
        let mut options = self.flags.options()?;
        options.profile = true;
        let mut vm = self.arguments.vm(options)?;
        if self.json {
            vm.set_output(io::stderr());
        }
        output::flush_on_signals();
        load(&mut vm, &self.file)?;
        output::hint(&vm);
        let outcome = vm.run();

        let mut sites = vm.profile();
        sites.retain(|site| cost(site) > 0);
        sites.sort_by_cached_key(|site| (Reverse(cost(site)), site.position.clone()));
        let shown = self.top.unwrap_or(if self.json { usize::MAX } else { SITES_IN_TABLE }).min(sites.len());
        let printed = if self.json {
            print_json(&sites[..shown], outcome.as_ref().map_or_else(|error| error.code().name(), |()| "ok"))
        } else {
            print_table(&sites, shown)
        };
        outcome.and(printed)
    }
}

fn cost(site: &Boundary) -> u64 {
    site.checks + site.wrappers_made + site.calls_through
}

fn print_json(sites: &[Boundary], outcome: &str) -> Result<(), Error> {
    let json = serde_json::to_string_pretty(&Document { format_version: FORMAT_VERSION, outcome, sites });
    output::print(json.map_err(|error| Error::plain(Code::Internal, error.to_string()))? + "\n")
}

fn print_table(sites: &[Boundary], shown: usize) -> Result<(), Error> {
    if sites.is_empty() {
        return output::print("\nNo cast ran.\n");
    }
    let mut table = output::table(COUNTS.into_iter().chain(["proved", "site", "cast", "source"]));
    for site in &sites[..shown] {
        let counts =
            [site.checks, site.wrappers_made, site.calls_through, site.longest_chain, site.wrapper_classes];
        let cast = site.types.as_ref().map_or(String::new(), |(from, to)| format!("{from} => {to}"));
        let proved = if site.proved { "yes" } else { "no" }.to_owned();
        let texts = [proved, site.position.to_string(), cell(cast), cell(site.source_line.trim())];
        table.add_row(counts.map(|count| count.to_string()).into_iter().chain(texts));
    }
    table
        .column_iter_mut()
        .take(COUNTS.len())
        .for_each(|column| column.set_cell_alignment(CellAlignment::Right));
    output::print(format_args!("\n{table}\n"))?;
    if shown < sites.len() {
        output::print(format_args!("These are {shown} of {0} sites. `--top {0}` shows all.\n", sites.len()))?;
    }
    Ok(())
}
