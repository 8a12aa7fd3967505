//! Reports on folders of results: a summary for the terminal, a page, a table and a file for each plot.

mod findings;
mod page;
mod plot;
mod tables;
mod terminal;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::analysis::{Reading, Results};
use crate::error::{At, Result, refuse};
use crate::series::Series;
use crate::store::{self, Folder, MANIFEST};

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
    let results = Results::merge(&folders, Reading { without_gc: how.without_gc, fastest: how.fastest })?;
    let pairs = pairs(&results.series, &how.versus)?;
    let page = page::render(&results, &pairs);

    fs::create_dir_all(out).at(out)?;
    for (name, svg) in &page.plots {
        store::replace(&out.join(name), svg.as_bytes())?;
    }
    let table = out.join("summary.csv");
    let path = out.join("report.html");
    store::replace(&table, &tables::summary_csv(&results).at(&table)?)?;
    store::replace(&path, page.html.as_bytes())?;
    Ok(Report { summary: terminal::render(&results, &pairs), page: path })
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
