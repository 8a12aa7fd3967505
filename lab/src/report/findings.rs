//! The report's sentences: what to be wary of, and what to do about a lattice.

use std::collections::BTreeSet;

use super::tables;
use crate::analysis::standing::{self, Factor};
use crate::analysis::summary::Summary;
use crate::analysis::{Lattice, Point, ProgramResults, Reading, Results, advice};
use crate::configuration::{Configuration, Pin, free_units};
use crate::store::INPUT;
use crate::store::manifest::{Manifest, Program};
use crate::store::rows::outcome;
use crate::text::{counted, quantity, shell_word};

pub const WORK_KEY: &str = "Proofs remove the casts that cannot fail: a share of the program's cast sites, and of the \
    checks that run under --proofs off. The counts are of what is left, and are means over the configurations.";

/// Past this, the noise hides whether a configuration is within the smallest bound.
const TOLERABLE_NOISE: f64 = 0.1;

/// What the summary's figures mean.
pub fn key(reading: Reading) -> String {
    const COLUMNS: &str = "Worst and (geometric) mean are of the configurations that ran correctly, and > marks a \
        worst that a timeout exceeds. Shares are of all configurations.";
    if reading.is_exact() {
        let noun = reading.metric.noun();
        return format!(
            "Overhead is the count of {noun} over that of the same program and series under --erase all, where a \
             count of 0 is taken as 1. {COLUMNS} Counts are exact, and have no noise."
        );
    }
    let which = if reading.fastest { "fastest" } else { "median" };
    let collection = if reading.without_gc { "or" } else { "but with" };
    format!(
        "Overhead is warm time over that of the same program and series under --erase all. {COLUMNS} Noise is how \
         far 90% of the baseline's runs lie from their median. Warm time is that of the {which} run, without \
         compilation {collection} collection."
    )
}

pub fn warnings(results: &Results) -> Vec<String> {
    let mut warnings: Vec<String> = results.folders.iter().filter_map(|folder| folder.torn.clone()).collect();
    warnings.extend(results.programs.iter().flat_map(program_warnings));
    let differ = |part: fn(&Manifest) -> &String| {
        results.folders.iter().any(|folder| part(&folder.manifest) != part(&results.folders[0].manifest))
    };
    if differ(|manifest| &manifest.build) {
        warnings.push("The folders were measured with different builds of kafkavm.".to_owned());
    }
    if !results.reading.is_exact() && differ(|manifest| &manifest.machine.processor) {
        warnings.push(
            "The folders were measured on different processors: trust overheads over times.".to_owned(),
        );
    }
    let is_noisy =
        |lattice: &Lattice| Summary::of(lattice).noise.is_some_and(|noise| noise > TOLERABLE_NOISE);
    let noisy = results.programs.iter().filter(|program| program.lattices.iter().any(is_noisy));
    let noisy: Vec<&str> = noisy.map(|entry| entry.program.name.as_str()).collect();
    if !noisy.is_empty() {
        let names = noisy.join(", ");
        warnings.push(format!(
            "Noise is over 10% for {names}. Use a quieter machine, more --runs, or report --fastest."
        ));
    }
    warnings
}

fn program_warnings(entry: &ProgramResults) -> Vec<String> {
    let name = &entry.program.name;
    let mut warnings = Vec::new();
    for lattice in &entry.lattices {
        let Some(row) = lattice.baseline.failure else { continue };
        let series = &row.series;
        let code = &row.outcome;
        let detail = &row.detail;
        let consequence = match code.as_str() {
            outcome::WRONG => "Its output varies from run to run: name such lines with --ignore.",
            _ if lattice.baseline.amount.is_some() => "Overheads rest on its other runs.",
            _ if lattice.points.is_empty() => "No configuration was run.",
            _ => "There are no overheads.",
        };
        warnings
            .push(format!("The baseline of {name} failed under {series} ({code}: {detail}). {consequence}"));
    }
    for lattice in &entry.lattices {
        let (series, reading) = (&lattice.series.name, lattice.reading);
        let points = lattice.points.values();
        let lacking = points.filter(|point| point.failure.is_none() && point.amount.is_none()).count();
        if lacking > 0 {
            let (noun, configurations) = (reading.metric.noun(), counted(lacking, "configuration"));
            warnings.push(format!("For {configurations} of {name} under {series}, {noun}: not measured."));
        }
        if lattice.unsettled_runs > 0 && !reading.is_exact() {
            warnings.push(format!(
                "Compilation never settled in {} of {} of {name} under {series}, so their times may not be warm. \
                 Raise --timeout, or give the program less to do.",
                lattice.unsettled_runs,
                counted(lattice.timed_runs, "run")
            ));
        }
    }
    let started = entry
        .lattices
        .iter()
        .filter(|lattice| !lattice.points.is_empty() || lattice.baseline.failure.is_none());
    let (measured, planned) =
        started.fold((0, 0), |(m, p), lattice| (m + lattice.points.len(), p + lattice.planned));
    if measured < planned {
        warnings.push(format!(
            "The results for {name} are incomplete, with {measured} of {planned} configurations over its series. \
             Resume the measurement, or merge the other shards."
        ));
    }
    let outputs: BTreeSet<_> = entry.lattices.iter().flat_map(|lattice| &lattice.baseline_outputs).collect();
    if outputs.len() > 1 && entry.lattices.iter().all(|lattice| lattice.baseline.failure.is_none()) {
        warnings
            .push(format!("The baseline of {name} printed different output in different series or folders."));
    }
    warnings
}

pub fn describe(program: &Program) -> String {
    let units = counted(program.units.len(), "unit");
    let pinned = match program.units.len() - free_units(&program.units).len() {
        0 => String::new(),
        count => format!(", {count} of them pinned"),
    };
    let Some(sample) = program.samples.first() else {
        return format!("{units}{pinned}. The lattice is exhaustive.");
    };
    if sample.is_empty() {
        return format!("{units}{pinned}. No sample was drawn, so there are no means or shares.");
    }
    let samples = counted(program.samples.len(), "random sample");
    let size = counted(sample.len(), "configuration");
    let spread =
        if program.by_part { ", each spread evenly over the share of parts that are typed" } else { "" };
    format!(
        "{units}{pinned}. The lattice is sampled: {samples} of {size}{spread}. Brackets and bands are 95% confidence \
         intervals, and the worst is the worst seen."
    )
}

pub fn unit_names(program: &Program) -> String {
    let names = program.units.iter().map(|unit| match unit.pinned {
        Some(Pin::Typed) => format!("{} (always typed)", unit.name),
        Some(Pin::Erased) => format!("{} (always erased)", unit.name),
        None => unit.name.clone(),
    });
    names.collect::<Vec<_>>().join(", ")
}

/// What a lattice says about adding types.
pub struct Guidance {
    /// Labels and their texts.
    pub lines: Vec<(&'static str, String)>,
    pub has_finding: bool,
}

const NONE: &str = "none stands out";

pub fn guidance(lattice: &Lattice) -> Guidance {
    let mut lines = Vec::new();
    let mut has_finding = false;
    // The two ends alone say nothing about single units.
    if lattice.program.samples.first().is_none_or(|sample| !sample.is_empty()) {
        has_finding = unit_findings(lattice, &mut lines);
    }
    if let Some((configuration, point)) = lattice.worst() {
        let factor = standing::of_worst(lattice, point);
        let shown = factor.map(tables::factor_cell).or(tables::outcome(point)).unwrap_or_default();
        let stands_out = factor.is_none_or(Factor::is_high);
        let text = match factor {
            _ if stands_out => format!("{configuration} ({shown})"),
            Some(factor) if !factor.is_exact && point.runs.len() == 1 => {
                format!("none is confirmed; the highest is {configuration} ({shown}), in a single run")
            }
            _ => format!("{NONE}; the highest is {configuration} ({shown})"),
        };
        lines.push(("worst configuration", text));
        has_finding |= stands_out;
    }
    lines.extend(search(lattice).map(|text| ("search", text)));
    Guidance { lines, has_finding }
}

/// Says whether any unit stands out.
fn unit_findings(lattice: &Lattice, lines: &mut Vec<(&'static str, String)>) -> bool {
    let costs = advice::unit_costs(lattice);
    let name = |unit: usize| &lattice.program.units[unit].name;
    let has_timeouts = !lattice.reading.is_exact() && lattice.points.values().any(Point::timed_out);
    let effect = |cost: &advice::UnitCost, boundary: Option<(usize, Factor)>| {
        let boundary = boundary.map(|(other, by)| {
            format!("{} while {} is erased, and by ", tables::factor_cell(by), name(other))
        });
        format!(
            "{}: typing it multiplies the {} by {}{} on average{}",
            name(cost.unit),
            lattice.reading.metric.noun(),
            boundary.unwrap_or_default(),
            tables::factor_cell(cost.factor),
            if has_timeouts { ", with timeouts taken at their limit" } else { "" }
        )
    };
    let costliest = costs.first().filter(|cost| cost.highest().is_high());
    let helpful = costs.iter().filter(|cost| cost.factor.is_low());
    let helpful = helpful.min_by(|a, b| a.factor.value().total_cmp(&b.factor.value()));
    if !costs.is_empty() {
        lines.push(("costliest unit", costliest.map_or(NONE.to_owned(), |cost| effect(cost, cost.boundary))));
        lines.push(("most helpful unit", helpful.map_or(NONE.to_owned(), |cost| effect(cost, None))));
    }
    // Where no unit matters and nothing fails, any order is as good as another.
    let stands_out = costliest.or(helpful).is_some() || lattice.failed() > 0;
    match advice::orders(lattice) {
        Some(orders) if stands_out => {
            let prefix = if orders.estimated { "(estimated) " } else { "" };
            lines.push(("best order", format!("{prefix}{}", tables::order(lattice, &orders.best))));
            lines.push(("worst order", format!("{prefix}{}", tables::order(lattice, &orders.worst))));
        }
        Some(_) => lines.push(("best order", NONE.to_owned())),
        None => {}
    }
    stands_out
}

fn search(lattice: &Lattice) -> Option<String> {
    let all = lattice.points.iter().chain(&lattice.searched);
    let most = all.filter_map(|(configuration, point)| Some((point.counts?.steps, configuration))).max();
    let (steps, configuration) = most.filter(|_| lattice.search_runs > 0)?;
    let runs = counted(lattice.search_runs, "run");
    let mut text = format!("after {runs}, the most steps are {} in {configuration}", quantity(steps as f64));
    if let Some((slowest, point)) =
        lattice.worst_among(lattice.searched.iter()).filter(|_| !lattice.reading.is_exact())
    {
        text += &format!(", and the slowest that it timed is {slowest} ({})", tables::outcome(point)?);
    }
    Some(text)
}

/// The shell command that runs one configuration, from where `lattice` was run.
pub fn command(entry: &ProgramResults, lattice: &Lattice, configuration: &Configuration) -> String {
    let flags = &entry.folder.manifest.flags;
    let mut words =
        vec![entry.folder.manifest.command().to_owned(), "run".to_owned(), entry.program.path.clone()];
    words.extend(lattice.series.arguments());
    words.extend(configuration.erase_flags(&entry.program.units));
    words.extend(flags.folders.iter().cloned());
    if !flags.arguments.is_empty() {
        words.push("--".to_owned());
        words.extend(flags.arguments.iter().cloned());
    }
    let mut command = words.iter().map(|word| shell_word(word)).collect::<Vec<_>>().join(" ");
    if flags.input_hash.is_some() {
        command += &format!(" < {}", shell_word(&entry.folder.path.join(INPUT).to_string_lossy()));
    }
    command
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::summary::Ratio;
    use crate::sampling::Sampling;
    use crate::store::Folder;
    use crate::synthetic;

    /// Times that scatter by a few percent or by a third, and of which some meet a hiccup.
    fn noisy(seed: u64, units: usize, runs: u32, time: fn(&str) -> f64) -> [Folder; 1] {
        let mut manifest = synthetic::manifest(units, &["behavioral", "behavioral again"]);
        let program = &mut manifest.programs[0];
        if units > 6 {
            program.samples = Sampling::Samples { count: 2, size: Some(30) }
                .draw("p", &program.units, false, seed)
                .unwrap();
        }
        let mut random = fastrand::Rng::with_seed(seed);
        let (spread, hiccups) = [(0.05, 0.0), (0.3, 0.0), (0.1, 0.05)][seed as usize % 3];
        let noise = || {
            let hiccup = if random.f64() < hiccups { random.f64() } else { 0.0 };
            (spread * (random.f64() + random.f64() + random.f64() - 1.5) + hiccup).exp()
        };
        [synthetic::with_noise(synthetic::folder(manifest, |_, digits| Ok(time(digits))), runs, noise)]
    }

    #[test]
    fn a_program_against_itself_has_no_finding() {
        for seed in 0..60 {
            let folders =
                noisy(seed, [2, 3, 4, 6, 12][seed as usize % 5], [1, 3][seed as usize % 2], |_| 1.0);
            let reading = Reading { fastest: seed % 7 == 0, ..Reading::default() };
            let results = Results::merge(&folders, reading).unwrap();
            let lattices = &results.programs[0].lattices;
            for Guidance { lines, has_finding } in lattices.iter().map(guidance) {
                assert!(
                    !has_finding && lines.iter().all(|(_, text)| text.starts_with("none ")),
                    "{seed}: {lines:?}"
                );
            }
            let ratio = Ratio::of(&lattices[0], &lattices[1]).finding.unwrap();
            assert!(!ratio.is_high() && !ratio.is_low(), "{seed}: {ratio:?}");
        }
    }

    #[test]
    fn a_real_cost_stands_out_of_the_same_noise_and_lies_in_its_interval() {
        for seed in 0..6 {
            let time = |digits: &str| if digits.starts_with('1') { 1.5 } else { 1.0 };
            let folders = noisy(seed, [5, 12][seed as usize % 2], 3, time);
            let results = Results::merge(&folders, Reading::default()).unwrap();
            let lattice = &results.programs[0].lattices[0];
            let lines = guidance(lattice).lines;
            assert!(
                lines[0].1.starts_with("u0: ") && lines[0].1.contains('[') && lines[1].1 == NONE,
                "{lines:?}"
            );
            let (low, high) = advice::unit_costs(lattice)[0].factor.bounds();
            assert!(low < 1.5 && 1.5 < high, "{seed}");
        }
    }

    #[test]
    fn a_unit_that_only_helps_is_not_the_costliest() {
        let folders = noisy(0, 1, 3, |digits| if digits == "1" { 0.21 } else { 1.0 });
        let lines =
            guidance(&Results::merge(&folders, Reading::default()).unwrap().programs[0].lattices[0]).lines;
        assert!(
            lines[0].1 == NONE && lines[1].1.starts_with("u0: typing it multiplies the time by 0.2"),
            "{lines:?}"
        );
    }
}
