//! The summary that `report` prints.

use comfy_table::{CellAlignment, presets};

use super::tables::{self, Table};
use super::{Pair, findings};
use crate::analysis::{Lattice, ProgramResults, Results};
use crate::text::{printable, shortened};

const WIDTH: usize = 100;
const LONGEST_FINDING: usize = 240;

pub fn render(results: &Results, pairs: &[Pair]) -> String {
    let lines = tables::all_lines(results);
    let mut parts = vec![lay_out(&tables::overheads(&lines))];
    let is_sampled = results.programs.iter().any(|entry| !entry.program.samples.is_empty());
    let intervals = if is_sampled { " Brackets are 95% intervals." } else { "" };
    parts.push(wrap(&format!("{}{intervals}", findings::key(results.reading))));
    let described: Vec<_> = results.series.iter().filter_map(|series| series.description()).collect();
    parts.extend((!described.is_empty()).then(|| wrap(&described.join(" "))));
    parts.extend([lay_out(&tables::work(&lines)), wrap(findings::WORK_KEY)]);

    // Each mode has a baseline of its own, so the table above does not compare modes as it does semantics.
    let ratios = tables::ratios(&results.programs, pairs, |(a, b)| a.semantics == b.semantics);
    parts.extend((!ratios.rows.is_empty()).then(|| lay_out(&ratios)));
    parts.extend(results.programs.iter().filter_map(findings_of));
    parts.extend(
        findings::warnings(results).iter().map(|warning| wrap(&format!("warning: {}", printable(warning)))),
    );
    parts.join("\n\n") + "\n"
}

/// Of the series with the worst configuration. The page has them all.
fn findings_of(entry: &ProgramResults) -> Option<String> {
    let cost =
        |lattice: &Lattice| lattice.worst().map_or(0.0, |(_, point)| point.overhead.unwrap_or(f64::INFINITY));
    let lattice = entry.lattices.iter().max_by(|a, b| cost(a).total_cmp(&cost(b)))?;
    let mut lines = Vec::new();
    if let Some((worst, _)) = lattice.worst() {
        let guidance = findings::guidance(lattice);
        let claim = if guidance.has_finding { "" } else { " has no finding" };
        lines.push(format!("{}{claim} under {}:", entry.program.name, lattice.series.name));
        let guidance = guidance.lines.into_iter();
        lines.extend(
            guidance.map(|(label, text)| format!("  {label:<20} {}", shortened(&text, LONGEST_FINDING))),
        );
        lines.push(format!("  {}", findings::command(entry, lattice, worst)));
    }
    let mut commonest = tables::failures(entry).rows;
    commonest.dedup_by(|later, first| later[0] == first[0]);
    for row in commonest {
        if let [series, count, outcome, why, _] = &row[..] {
            lines.push(format!(
                "{} under {series}, commonest failure ({count}): {outcome}: {why}",
                entry.program.name
            ));
        }
    }
    (!lines.is_empty()).then(|| lines.iter().map(|line| printable(line)).collect::<Vec<_>>().join("\n"))
}

fn lay_out(table: &Table) -> String {
    let mut laid_out = comfy_table::Table::new();
    laid_out.load_style(presets::NOTHING).set_header(table.columns().map(|(heading, _)| heading));
    laid_out.add_rows(table.rows.iter().map(|row| row.iter().map(|cell| printable(cell))));
    for (column, (_, holds_figures)) in laid_out.column_iter_mut().zip(table.columns()) {
        column.set_padding((0, 2));
        column.set_cell_alignment(if holds_figures { CellAlignment::Right } else { CellAlignment::Left });
    }
    laid_out.trim_fmt()
}

fn wrap(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => line.extend([" ", word]),
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}
