//! The report's tables, as text that the terminal and the page lay out alike.

use std::collections::BTreeMap;

use super::Pair;
use crate::analysis::standing::Factor;
use crate::analysis::summary::{Ratio, Summary};
use crate::analysis::work::Removal;
use crate::analysis::{Lattice, Point, ProgramResults, Results, advice};
use crate::configuration::Configuration;
use crate::series::Series;
use crate::statistics::{Estimate, maximum, median};
use crate::store::rows::{Row, guard};
use crate::text::{duration, figure, percent, quantity, times};

pub const ALL_PROGRAMS: &str = "all programs";
const ABSENT: &str = "–";
pub const NOT_MEASURED: &str = "not measured";

pub struct Table {
    /// A heading that ends in `>` is of a column of figures, which is set to the right.
    headings: &'static [&'static str],
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// Each heading, and whether its column holds figures.
    pub fn columns(&self) -> impl Iterator<Item = (&'static str, bool)> {
        self.headings.iter().map(|heading| (heading.trim_end_matches('>'), heading.ends_with('>')))
    }

    /// Drops the first column, where the context says it already.
    pub fn without_first_column(mut self) -> Table {
        self.rows.iter_mut().for_each(|row| drop(row.remove(0)));
        Table { headings: &self.headings[1..], rows: self.rows }
    }
}

fn or_absent(text: Option<String>) -> String {
    text.unwrap_or(ABSENT.to_owned())
}

fn mean_cell(mean: Option<Estimate>) -> String {
    or_absent(mean.map(|Estimate { value, interval }| match interval {
        Some((low, high)) => format!("{} [{}, {}]", times(value), figure(low), figure(high)),
        None => times(value),
    }))
}

pub fn factor_cell(factor: Factor) -> String {
    mean_cell(Some(factor.estimate))
}

pub fn removal_cell(removal: Option<Removal>) -> String {
    match removal {
        Some(Removal::Share(share)) => percent(share),
        Some(Removal::NothingToRemove) => "no casts".to_owned(),
        None => NOT_MEASURED.to_owned(),
    }
}

pub fn proofs_cell(series: &Series) -> &'static str {
    if series.has_proofs() { "on" } else { "off" }
}

fn share_cell(share: Option<Estimate>) -> String {
    or_absent(share.map(|Estimate { value, interval }| match interval {
        Some((low, high)) => {
            format!("{} [{:.0}, {:.0}]", percent(value), (low * 100.0).floor(), (high * 100.0).ceil())
        }
        None => percent(value),
    }))
}

fn failures_cell(summary: &Summary) -> String {
    summary.failures.iter().map(|(code, count)| format!("{count} {code}")).collect::<Vec<_>>().join(", ")
}

/// A row of the summary: a program's name or `ALL_PROGRAMS`, a series and its figures.
pub type Line<'a> = (&'a str, &'a Series, Summary);

pub fn lines_of<'a>(program: &ProgramResults<'a>) -> Vec<Line<'a>> {
    program.lattices.iter().map(|l| (l.program.name.as_str(), l.series, Summary::of(l))).collect()
}

pub fn overall_lines<'a>(results: &Results<'a>) -> Vec<Line<'a>> {
    let over = |series| Summary::over(&results.lattices_of(series).map(Summary::of).collect::<Vec<_>>());
    results.series.iter().map(|&series| (ALL_PROGRAMS, series, over(series))).collect()
}

pub fn all_lines<'a>(results: &Results<'a>) -> Vec<Line<'a>> {
    let overall = if results.programs.len() > 1 { overall_lines(results) } else { Vec::new() };
    results.programs.iter().flat_map(lines_of).chain(overall).collect()
}

pub fn overheads(lines: &[Line]) -> Table {
    let row = |(program, series, summary): &Line| {
        let worst = match summary.worst {
            Some(worst) if summary.has_timeouts() => format!("> {}", times(worst)),
            worst => or_absent(worst.map(times)),
        };
        let ran = summary.measured - summary.failures.values().sum::<usize>();
        let mut row = vec![program.to_string(), series.name.clone(), format!("{ran}/{}", summary.measured)];
        row.extend([worst, mean_cell(summary.mean)]);
        row.push(or_absent(summary.typed.map(times).or(summary.typed_failure.clone())));
        row.extend(summary.within.map(share_cell));
        row.push(or_absent(summary.noise.map(|noise| format!("±{:.1}%", noise * 100.0))));
        row.push(failures_cell(summary));
        row
    };
    Table {
        headings: &[
            "program",
            "series",
            "ok>",
            "worst>",
            "mean>",
            "fully typed>",
            "≤1.1×>",
            "≤2×>",
            "≤10×>",
            "noise>",
            "failures",
        ],
        rows: lines.iter().map(row).collect(),
    }
}

/// What the proofs removed, and the mean counts of what was left.
pub fn work(lines: &[Line]) -> Table {
    let row = |(program, series, Summary { work, .. }): &Line| {
        let mut row = vec![program.to_string(), series.name.clone(), proofs_cell(series).to_owned()];
        row.extend([work.sites, work.checks].map(removal_cell));
        row.extend(work.means.map(|mean| mean.map_or(NOT_MEASURED.to_owned(), quantity)));
        row
    };
    Table {
        headings: &[
            "program",
            "series",
            "proofs",
            "sites removed>",
            "checks removed>",
            "checks>",
            "wrappers made>",
            "calls through>",
            "steps>",
        ],
        rows: lines.iter().map(row).collect(),
    }
}

/// For each pair: a row for each program, if `itemizes` says so, and one over them all if there are several.
pub fn ratios(programs: &[ProgramResults], pairs: &[Pair], itemizes: fn(&Pair) -> bool) -> Table {
    let mut rows = Vec::new();
    for pair @ (series, reference) in pairs {
        let row = |program: &str, ratio: &Ratio| {
            let mut row = vec![program.to_owned(), format!("{} / {}", series.name, reference.name)];
            row.push(format!("{}/{}", ratio.compared, ratio.compared + ratio.left_out));
            row.extend([
                mean_cell(ratio.mean),
                or_absent(ratio.least.map(times)),
                or_absent(ratio.most.map(times)),
                ratio.finding.map_or(ABSENT.to_owned(), |factor| match (factor.is_high(), factor.is_low()) {
                    (true, _) => format!("higher: {}", factor_cell(factor)),
                    (_, true) => format!("lower: {}", factor_cell(factor)),
                    _ => "none".to_owned(),
                }),
            ]);
            row
        };
        let mut all = Vec::new();
        for program in programs {
            if let Some((lattice, other)) = program.under(series).zip(program.under(reference)) {
                let ratio = Ratio::of(lattice, other);
                rows.extend(
                    (programs.len() == 1 || itemizes(pair)).then(|| row(&program.program.name, &ratio)),
                );
                all.push(ratio);
            }
        }
        rows.extend((programs.len() > 1 && !all.is_empty()).then(|| row(ALL_PROGRAMS, &Ratio::over(&all))));
    }
    let headings = match programs.iter().flat_map(|entry| &entry.lattices).any(|l| l.reading.is_exact()) {
        true => &["program", "count ratio", "both ok>", "mean>", "least>", "most>", "finding"],
        false => &["program", "time ratio", "both ok>", "mean>", "least>", "most>", "finding"],
    };
    Table { headings, rows }
}

/// Each way in which configurations failed, the commonest first.
pub fn failures(program: &ProgramResults) -> Table {
    let mut rows = Vec::new();
    for lattice in &program.lattices {
        let mut reasons: BTreeMap<(&str, &str), (usize, &Row)> = BTreeMap::new();
        let searched = lattice.searched.iter().filter(|(key, _)| !lattice.points.contains_key(key));
        for row in lattice.points.iter().chain(searched).filter_map(|(_, point)| point.failure) {
            reasons.entry((&row.outcome, &row.detail)).or_insert((0, row)).0 += 1;
        }
        let mut reasons: Vec<_> = reasons.into_values().collect();
        reasons.sort_by_key(|(count, _)| std::cmp::Reverse(*count));
        rows.extend(reasons.into_iter().map(|(count, row)| {
            let Row { series, outcome, detail, configuration, .. } = row.clone();
            vec![series, count.to_string(), outcome, detail, configuration]
        }));
    }
    Table { headings: &["series", "configurations>", "outcome", "why", "for example"], rows }
}

pub fn times_spent(program: &ProgramResults) -> Table {
    let row = |lattice: &Lattice| {
        let each = |figure: fn(&Point) -> Option<f64>| {
            lattice.points.values().filter_map(figure).collect::<Vec<_>>()
        };
        let compile = each(|point| point.compile_seconds);
        let gc = each(|point| point.gc_seconds);
        let cells = [median(compile.clone()), maximum(compile), median(gc.clone()), maximum(gc)];
        let mut row = vec![lattice.series.name.clone(), or_absent(lattice.baseline.amount.map(duration))];
        row.push(lattice.baseline_ratios.len().to_string());
        row.extend(cells.map(|seconds| or_absent(seconds.map(duration))));
        row
    };
    Table {
        headings: &[
            "series",
            "baseline>",
            "its runs>",
            "compiling, median>",
            "most>",
            "collecting, median>",
            "most>",
        ],
        rows: program.lattices.iter().map(row).collect(),
    }
}

pub fn unit_costs(lattice: &Lattice) -> Table {
    let name = |unit: usize| lattice.program.units[unit].name.clone();
    let row = |cost: &advice::UnitCost| {
        let (other, factor) =
            cost.boundary.map(|(other, factor)| (name(other), factor_cell(factor))).unwrap_or_default();
        vec![name(cost.unit), factor_cell(cost.factor), factor, other]
    };
    Table {
        headings: &["unit", "typing it costs>", "rising to>", "while this is erased"],
        rows: advice::unit_costs(lattice).iter().map(row).collect(),
    }
}

/// `A (1.20×) → B (cast) → C`: each step with its outcome, where that was measured.
pub fn order(lattice: &Lattice, order: &[usize]) -> String {
    let mut configuration = Configuration::least_typed(&lattice.program.units);
    let steps = order.iter().map(|&unit| {
        configuration = configuration.with_typed(unit);
        let name = &lattice.program.units[unit].name;
        match lattice.points.get(&configuration).and_then(outcome) {
            Some(outcome) => format!("{name} ({outcome})"),
            None => name.clone(),
        }
    });
    steps.collect::<Vec<_>>().join(" → ")
}

/// An overhead, or how the configuration failed.
pub fn outcome(point: &Point) -> Option<String> {
    point.failure.map(|row| row.outcome.clone()).or(point.overhead.map(times))
}

/// The summary with bare numbers, for scripts.
pub fn summary_csv(results: &Results) -> std::io::Result<Vec<u8>> {
    const HEADER: &str = "program,series,semantics,configurations,failed,worst,mean,mean_low,mean_high,\
                          typed,within_1_1,within_2,within_10,noise,failures,metric,proofs,sites_removed,\
                          checks_removed,mean_checks,mean_wrappers_made,mean_calls_through,mean_steps,\
                          unsettled_runs,search_worst,search_configuration";
    let decimal = |figure: Option<f64>| figure.map_or(String::new(), |figure| format!("{figure:.4}"));
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(HEADER.split(','))?;
    for (program, series, summary) in all_lines(results) {
        let (low, high) = summary.mean.and_then(|mean| mean.interval).unzip();
        let figures = [summary.worst, summary.mean.map(|mean| mean.value), low, high, summary.typed];
        let figures =
            figures.into_iter().chain(summary.within.map(|share| Some(share?.value))).chain([summary.noise]);
        let mut cells = vec![program.to_owned(), series.name.clone(), series.semantics.clone()];
        cells.extend([summary.measured, summary.failures.values().sum()].map(|count| count.to_string()));
        cells.extend(figures.map(decimal));
        cells.push(failures_cell(&summary));
        cells.extend([results.reading.metric.name(), proofs_cell(series)].map(str::to_owned));
        let Summary { work, unsettled_runs, searched, .. } = summary;
        cells.extend([work.sites, work.checks].map(|removal| decimal(removal.and_then(Removal::share))));
        cells.extend(work.means.map(decimal));
        cells.push(unsettled_runs.map_or(String::new(), |runs| runs.to_string()));
        let (configuration, worst) = searched.unzip();
        cells.extend([decimal(worst), configuration.map(String::from).unwrap_or_default()]);
        writer.write_record(cells.iter().map(|cell| guard(cell)))?;
    }
    writer.into_inner().map_err(|error| error.into_error())
}
