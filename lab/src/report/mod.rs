//! Reports on folders of results: a summary for the terminal, a page, a table and a file for each plot.

mod export;
mod findings;
mod method;
mod names;
mod page;
mod plot;
mod tables;
mod terminal;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

pub use export::Export;

use crate::analysis::{Metric, Reading, Results};
use crate::error::{At, Result, refuse};
use crate::series::Series;
use crate::store::manifest::Measures;
use crate::store::rows::guard;
use crate::store::{self, Folder, MANIFEST};
use crate::text::printable;

const LATEX: &str = "summary.tex";
const GTP_INDEX: &str = "gtp.csv";

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reporting {
    /// Where the files go, if not into the first folder.
    pub out: Option<PathBuf>,
    /// Series to set head to head, by name, each with the one that it is divided by.
    pub versus: Vec<(String, String)>,
    /// Take collection out of every time.
    pub without_gc: bool,
    /// Take each configuration's fastest run, and not the median.
    pub fastest: bool,
    /// What every table and plot shows. By default that is time, or steps if nothing was timed.
    pub metric: Option<Metric>,
    pub exports: Vec<Export>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// For the terminal.
    pub summary: String,
    pub page: PathBuf,
}

/// A series, and the one that it is divided by.
type Pair<'a> = (&'a Series, &'a Series);

/// Merges the folders and writes the report. A folder with no results of its own stands for those in it.
pub fn report(paths: &[PathBuf], how: &Reporting) -> Result<Report> {
    let Some(out) = how.out.as_ref().or(paths.first()).filter(|_| !paths.is_empty()) else {
        refuse!("a report needs a folder of results")
    };
    let folders = read_folders(paths)?;
    let is_timed = folders.iter().any(|folder| folder.manifest.flags.measures != Measures::Counts);
    let metric = how.metric.unwrap_or(if is_timed { Metric::Time } else { Metric::Steps });
    let results =
        Results::merge(&folders, Reading { metric, without_gc: how.without_gc, fastest: how.fastest })?;
    let pairs = pairs(&results.series, &how.versus)?;
    let page = page::render(&results, &pairs);

    let mut files = page.plots;
    let mut summary = terminal::render(&results, &pairs);
    if !how.exports.is_empty() {
        summary += "\n";
    }
    if how.exports.contains(&Export::Latex) {
        files.push((LATEX.to_owned(), export::latex::summary(&results)));
        summary += &printable(&format!("The LaTeX table is {}", out.join(LATEX).display()));
        summary += "\n";
    }
    if how.exports.contains(&Export::Gtp) {
        export_gtp(&results, out, &mut files)?.iter().for_each(|line| summary += &(printable(line) + "\n"));
    }

    fs::create_dir_all(out).at(out)?;
    for (name, text) in &files {
        store::replace(&out.join(name), text.as_bytes())?;
    }
    let table = out.join("summary.csv");
    let path = out.join("report.html");
    store::replace(&table, &tables::summary_csv(&results).at(&table)?)?;
    store::replace(&path, page.html.as_bytes())?;
    Ok(Report { summary, page: path })
}

/// Adds the data files and the list of their scales, and says what became of each lattice.
fn export_gtp(results: &Results, out: &Path, files: &mut Vec<(String, String)>) -> Result<Vec<String>> {
    let metric = results.reading.metric;
    let mut lines = Vec::new();
    let mut index = vec![["file", "program", "series", "metric", "scale"].map(str::to_owned)];
    for lattice in results.programs.iter().flat_map(|entry| &entry.lattices) {
        let (program, series) = (&lattice.program.name, &lattice.series.name);
        match export::gtp::data(lattice) {
            Ok(export::gtp::Data { text, scale }) => {
                let file = names::fresh(&format!("{}-{series}", names::stem(program)), "out", files);
                let unit = match metric {
                    Metric::Time => format!("times in milliseconds, multiplied by {scale}"),
                    _ => format!("{} in place of milliseconds", metric.noun()),
                };
                lines.push(format!(
                    "{} has {program} under {series} for gtp-plot, with {unit}",
                    out.join(&file).display()
                ));
                index.push([
                    file.clone(),
                    guard(program),
                    guard(series),
                    metric.name().to_owned(),
                    scale.to_string(),
                ]);
                files.push((file, text));
            }
            Err(why) => lines.push(format!("{program} under {series} is no whole lattice: {why}")),
        }
    }
    if index.len() == 1 {
        refuse!(
            "there is nothing to export for gtp-plot, which needs `--samples all` and no failure; {}",
            lines.join("; ")
        );
    }
    let mut table = Vec::new();
    index
        .iter()
        .try_for_each(|row| csv::Writer::from_writer(&mut table).write_record(row))
        .map_err(io::Error::from)
        .at(out)?;
    files.push((GTP_INDEX.to_owned(), String::from_utf8_lossy(&table).into_owned()));
    Ok(lines)
}

fn read_folders(paths: &[PathBuf]) -> Result<Vec<Folder>> {
    let has_results = |path: &Path| path.join(MANIFEST).is_file();
    let mut folders = Vec::new();
    let mut seen = BTreeSet::new();
    for path in paths {
        let mut found = vec![path.clone()];
        if !has_results(path) {
            found = fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
            found.retain(|inner| has_results(inner));
            found.sort();
        }
        if found.is_empty() {
            refuse!("{} is not a folder of results: it has no {MANIFEST}", path.display());
        }
        for path in found {
            if seen.insert(path.canonicalize().at(&path)?) {
                folders.push(Folder::read(&path)?);
            }
        }
    }
    Ok(folders)
}

/// Unless told otherwise: each mode against the first of its semantics, and each semantics against behavioral.
fn pairs<'a>(all: &[&'a Series], asked: &[(String, String)]) -> Result<Vec<Pair<'a>>> {
    let named = |name: &String| match all.iter().find(|series| series.name == *name) {
        Some(series) => Ok(*series),
        None => {
            let names: Vec<String> = all.iter().map(|series| format!("`{}`", series.name)).collect();
            refuse!("there is no series `{name}`, only {}", names.join(", "))
        }
    };
    if !asked.is_empty() {
        return asked.iter().map(|(a, b)| Ok((named(a)?, named(b)?))).collect();
    }
    let first_of = |semantics: &str| all.iter().copied().find(|series| series.semantics == semantics);
    let reference = |series: &'a Series| match first_of(&series.semantics) {
        Some(first) if first != series => Some(first),
        _ => first_of("behavioral").or(all.first().copied()).filter(|other| *other != series),
    };
    Ok(all.iter().filter_map(|&series| Some((series, reference(series)?))).collect())
}
