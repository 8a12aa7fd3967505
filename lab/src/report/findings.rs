//! The report's sentences: what to be wary of, what to do about a lattice, and how it was measured.

use std::collections::BTreeSet;

use super::tables;
use crate::analysis::summary::Summary;
use crate::analysis::{Lattice, Point, ProgramResults, Reading, Results, advice};
use crate::configuration::{Configuration, Pin, free_units};
use crate::store::INPUT;
use crate::store::manifest::{Machine, Manifest, Program};
use crate::store::rows::outcome;
use crate::text::{counted, shell_word, times};

pub const KEY: &str = "Overhead is warm time over that of the same program and series under --erase all. \
    Worst and (geometric) mean are of the configurations that ran correctly, and > marks a worst that a timeout \
    exceeds. Shares are of all configurations. Noise is how far 90% of the baseline's runs lie from their median.";

/// Past this, the noise hides whether a configuration is within the smallest bound.
const TOLERABLE_NOISE: f64 = 0.1;

pub fn reading(reading: Reading) -> String {
    let which = if reading.fastest { "fastest" } else { "median" };
    let collection = if reading.without_gc { "or" } else { "but with" };
    format!("Warm time is that of the {which} run, without compilation {collection} collection.")
}

pub fn warnings(results: &Results) -> Vec<String> {
    let mut warnings: Vec<String> = results.programs.iter().flat_map(program_warnings).collect();
    let differ = |part: fn(&Manifest) -> &String| {
        results.folders.iter().any(|folder| part(&folder.manifest) != part(&results.folders[0].manifest))
    };
    if differ(|manifest| &manifest.build) {
        warnings.push("The folders were measured with different builds of kafkavm.".to_owned());
    }
    if differ(|manifest| &manifest.machine.processor) {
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
            _ if lattice.baseline.seconds.is_some() => "Overheads rest on its other runs.",
            _ if lattice.points.is_empty() => "No configuration was run.",
            _ => "There are no overheads.",
        };
        warnings
            .push(format!("The baseline of {name} failed under {series} ({code}: {detail}). {consequence}"));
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

/// What a lattice says about adding types, as labels and their texts.
pub fn guidance(lattice: &Lattice) -> Vec<(&'static str, String)> {
    let mut lines = Vec::new();
    let costs = advice::unit_costs(lattice);
    let name = |unit: usize| &lattice.program.units[unit].name;
    if let Some(cost) = costs.first() {
        let boundary = cost
            .boundary
            .map(|(other, by)| format!("{} while {} is erased, and by ", times(by), name(other)));
        let unit = name(cost.unit);
        let boundary = boundary.unwrap_or_default();
        let factor = times(cost.factor);
        lines.push((
            "costliest unit",
            format!("{unit}: typing it multiplies the time by {boundary}{factor} on average"),
        ));
    }
    let least = costs.iter().skip(1).min_by(|a, b| a.factor.total_cmp(&b.factor));
    if let Some(cost) = least.filter(|cost| cost.factor < 1.0 - TOLERABLE_NOISE) {
        let unit = name(cost.unit);
        let factor = times(cost.factor);
        lines.push((
            "most helpful unit",
            format!("{unit}: typing it multiplies the time by {factor} on average"),
        ));
    }
    if lattice.points.values().any(Point::timed_out) {
        lines.iter_mut().for_each(|(_, text)| *text += ", with timeouts taken at their limit");
    }
    if let Some(orders) = advice::orders(lattice) {
        let prefix = if orders.estimated { "(estimated) " } else { "" };
        lines.push(("best order", format!("{prefix}{}", tables::order(lattice, &orders.best))));
        lines.push(("worst order", format!("{prefix}{}", tables::order(lattice, &orders.worst))));
    }
    if let Some((configuration, point)) = lattice.worst() {
        lines.push((
            "worst configuration",
            format!("{configuration} ({})", tables::outcome(point).unwrap_or_default()),
        ));
    }
    lines
}

/// The shell command that runs one configuration, from where `lattice` was run.
pub fn command(entry: &ProgramResults, lattice: &Lattice, configuration: &Configuration) -> String {
    let flags = &entry.folder.manifest.flags;
    let mut words = vec!["kafkavm".to_owned(), "run".to_owned(), entry.program.path.clone()];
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

/// One paragraph for each distinct way in which the folders were measured.
pub fn methods(results: &Results) -> BTreeSet<String> {
    let method = |Manifest { version, build, machine, seed, flags, .. }: &Manifest| {
        let Machine { processor, cores, memory, system } = machine;
        let mut text = format!(
            "kafkavm {version} (build {build}) on {processor}, {}, {memory}, {system}. Units are by {}, and the seed \
             is {seed}. Each configuration had at least {}, in a fresh process with a timeout of {} s. Each run discarded {} \
             of main, then timed at least {}, going on for at least {} s in all.",
            counted(*cores, "core"),
            flags.by,
            counted(flags.runs as usize, "run"),
            flags.timeout,
            counted(flags.warmup as usize, "repeat"),
            flags.repeat,
            flags.repeat_for,
        );
        for (label, words) in [("Arguments", &flags.arguments), ("Ignored lines", &flags.ignore)] {
            if !words.is_empty() {
                text += &format!(
                    " {label}: {}.",
                    words.iter().map(|w| shell_word(w)).collect::<Vec<_>>().join(" ")
                );
            }
        }
        text
    };
    results.folders.iter().map(|folder| method(&folder.manifest)).collect()
}
