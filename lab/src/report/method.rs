//! How the results were measured: a paragraph that a paper can quote, and the commands that repeat it.

use std::collections::BTreeMap;

use super::tables::{self, Line};
use crate::analysis::work::Removal;
use crate::analysis::{Reading, Results};
use crate::configuration::{Pin, free_units};
use crate::sampling::Sampling;
use crate::series::{Flags, Series};
use crate::store::manifest::{Machine, Manifest, Measures, Program, Protocol};
use crate::store::{Folder, INPUT};
use crate::text::{counted, percent, shell_word};

/// The folder that the commands fill.
const AGAIN: &str = "again";

pub struct Method {
    pub paragraph: String,
    pub commands: Vec<String>,
}

/// One for each distinct way in which the folders were measured. Shards and programs that are alike share one.
pub fn methods(results: &Results) -> Vec<Method> {
    let mut methods: BTreeMap<String, Vec<(Vec<String>, &Folder)>> = BTreeMap::new();
    for folder in results.folders {
        let commands = methods.entry(paragraph(results, &folder.manifest)).or_default();
        let words = lattice_words(&folder.manifest);
        if commands.iter().all(|(known, _)| *known != words) {
            commands.push((words, folder));
        }
    }
    let is_one = methods.values().flatten().count() == 1;
    let mut numbers = 1..;
    let mut command = |(mut words, folder): (Vec<String>, &Folder)| {
        let flags = &folder.manifest.flags;
        let input = flags.input_hash.as_ref().map(|_| folder.path.join(INPUT));
        words.extend(input.map(|path| format!("--input={}", path.display())));
        words.push(match numbers.next() {
            Some(number) if !is_one => format!("--out={AGAIN}/{number}"),
            _ => format!("--out={AGAIN}"),
        });
        words.extend((!flags.arguments.is_empty()).then(|| "--".to_owned()));
        words.iter().chain(&flags.arguments).map(|word| shell_word(word)).collect::<Vec<_>>().join(" ")
    };
    let methods = methods
        .into_iter()
        .map(|(paragraph, all)| Method { paragraph, commands: all.into_iter().map(&mut command).collect() });
    let mut methods: Vec<Method> = methods.collect();
    methods.last_mut().into_iter().for_each(|last| last.commands.push(report_command(results.reading)));
    methods
}

fn report_command(Reading { metric, without_gc, fastest }: Reading) -> String {
    let switches = [(without_gc, " --without-gc"), (fastest, " --fastest")];
    let switches: String = switches.into_iter().filter_map(|(is_on, flag)| is_on.then_some(flag)).collect();
    format!("kafkavm report {AGAIN} --metric={}{switches}", metric.name())
}

fn paragraph(results: &Results, manifest: &Manifest) -> String {
    let Manifest { version, build, machine, seed, flags, .. } = manifest;
    let Machine { processor, cores, memory, system } = machine;
    let mut sentences = vec![
        format!(
            "We measured with kafkavm {version} (build {build}) on {processor} ({}, {memory}, {system}).",
            counted(*cores, "core")
        ),
        format!("A configuration types or erases each {} of a fully typed program.", flags.by),
        format!("{}, in an order shuffled with the seed {seed}.", coverage(&manifest.programs)),
    ];
    if flags.measures != Measures::Counts {
        sentences.push(timing(flags, results.reading));
    }
    sentences.push(match flags.measures {
        Measures::Times => "Checks, wrappers and bytecode instructions were not counted.".to_owned(),
        _ => {
            "Checks, wrappers and bytecode instructions were counted exactly, in one interpreted run of each \
              configuration that was not timed."
                .to_owned()
        }
    });
    let amount = if results.reading.is_exact() {
        format!("count of {}", results.reading.metric.noun())
    } else {
        "time".to_owned()
    };
    sentences.push(format!(
        "A configuration's overhead is its {amount} over that of the fully erased program under the same flags, \
         whose output it had to match."
    ));
    if flags.search.is_some() {
        let confirmed = if flags.measures == Measures::Counts { "" } else { ", and timed those that led" };
        sentences.push(format!(
            "A search then climbed towards the configuration with the most instructions{confirmed}; its runs count \
             towards the worst case, and towards no mean or share."
        ));
    }
    sentences.extend(manifest.series.iter().filter_map(Series::description));
    let lines = tables::overall_lines(results);
    sentences.extend(lines.iter().filter(|(_, series, _)| manifest.series.contains(series)).map(proofs));
    sentences.join(" ")
}

fn coverage(programs: &[Program]) -> String {
    let mut kinds: Vec<String> = programs
        .iter()
        .map(|program| match program.samples.first() {
            None => "every configuration".to_owned(),
            Some(sample) if sample.is_empty() => {
                "the fully typed and the fully erased configuration".to_owned()
            }
            Some(sample) => format!(
                "both ends of the lattice and {} of {}, drawn with replacement",
                counted(program.samples.len(), "random sample"),
                counted(sample.len(), "configuration")
            ),
        })
        .collect();
    kinds.sort();
    kinds.dedup();
    format!(
        "We ran{} {}",
        if kinds.len() > 1 { ", depending on the program," } else { "" },
        kinds.join(", or ")
    )
}

fn timing(flags: &Protocol, reading: Reading) -> String {
    let timed = match flags.settled_repeats {
        0 => format!("timed at least {}, whether or not compilation had settled", flags.repeat),
        repeats => {
            format!("went on until at least {repeats} in a row had compiled nothing, and timed only those")
        }
    };
    let retests = match flags.retest {
        0 => String::new(),
        runs => format!(
            " The slowest configurations of each lattice shared {}.",
            counted(runs as usize, "further run")
        ),
    };
    format!(
        "Each configuration ran in at least {}, with a timeout of {} s. Each process repeated the program for at \
         least {} s, discarded at least {}, and {timed}. A run's time is the median over those repeats without \
         compilation or collection{}, and a configuration's is that of its {} run.{retests}",
        if flags.runs == 1 {
            "1 fresh process".to_owned()
        } else {
            format!("{} fresh processes", flags.runs)
        },
        flags.timeout,
        flags.repeat_for,
        counted(flags.warmup as usize, "repeat"),
        if reading.without_gc { "" } else { ", plus their mean time of collection" },
        if reading.fastest { "fastest" } else { "median" },
    )
}

fn proofs((_, series, summary): &Line) -> String {
    let effect = match (summary.work.sites, summary.work.checks) {
        _ if !series.has_proofs() => {
            return format!("Under {}, proofs were off, so every cast ran.", series.name);
        }
        (Some(Removal::Share(sites)), Some(Removal::Share(checks))) => {
            format!(
                "they removed {} of the cast sites and {} of the executed checks",
                percent(sites),
                percent(checks)
            )
        }
        (Some(Removal::Share(sites)), _) => format!("they removed {} of the cast sites", percent(sites)),
        (Some(Removal::NothingToRemove), _) => "there was no cast to remove".to_owned(),
        (None, _) => "what they removed was not measured".to_owned(),
    };
    format!("Under {}, static proofs that casts cannot fail were on, and {effect}.", series.name)
}

/// The command for all the shards, but for its input, its folder and its arguments.
fn lattice_words(manifest: &Manifest) -> Vec<String> {
    let Manifest { flags, programs, seed, .. } = manifest;
    let mut words = vec![manifest.command().to_owned(), "lattice".to_owned()];
    words.extend(programs.iter().map(|program| program.path.clone()));
    words.extend(series_words(&manifest.series));
    words.push(format!("--by={}", flags.by));
    for (flag, pin) in [("--pin-typed", Pin::Typed), ("--pin-erased", Pin::Erased)] {
        let pinned =
            programs.iter().flat_map(|program| &program.units).filter(|unit| unit.pinned == Some(pin));
        let names = distinct(pinned.map(|unit| unit.name.as_str()));
        words.extend((!names.is_empty()).then(|| format!("{flag}={}", names.join(","))));
    }
    words.extend(samples_word(manifest));
    words.push(format!("--seed={seed}"));
    if let Some(search) = flags.search {
        words.push("--search=worst".to_owned());
        words.extend(search.budget.map(|budget| format!("--budget={budget}")));
    }
    if flags.measures == Measures::Counts {
        words.push("--counts-only".to_owned());
    } else {
        words.extend((flags.measures == Measures::Times).then(|| "--no-counts".to_owned()));
        words.push(format!("--runs={}", flags.runs));
        words.extend((flags.retest > 0).then(|| format!("--retest={}", flags.retest)));
        words.push(format!("--warmup={}", flags.warmup));
        words.push(format!("--repeat={}", flags.repeat));
        words.push(format!("--repeat-for={}", flags.repeat_for));
    }
    words.push(format!("--timeout={}", flags.timeout));
    words.extend(flags.ignore.iter().map(|pattern| format!("--ignore={pattern}")));
    words.extend(flags.folders.iter().cloned());
    words
}

/// The spelling that draws the recorded samples again. The default may differ between programs, and has none.
fn samples_word(Manifest { programs, seed, .. }: &Manifest) -> Option<String> {
    let drawn = programs.iter().find(|program| !free_units(&program.units).is_empty())?;
    let count = drawn.samples.len();
    let size = drawn.samples.first().map_or(0, Vec::len);
    let draws_them = |sampling: Sampling| {
        programs
            .iter()
            .all(|p| sampling.draw(&p.name, &p.units, p.by_part, *seed).is_ok_and(|again| again == p.samples))
    };
    let spellings = ["all".to_owned(), "ends".to_owned(), format!("{count}x{size}"), count.to_string()];
    let spelling = spellings.into_iter().find(|spelling| spelling.parse().is_ok_and(draws_them))?;
    Some(format!("--samples={spelling}"))
}

/// Undoes [`Series::combine`]. A series' name ends in a word `FLAG=VALUE` for each comparison.
fn series_words(all: &[Series]) -> Vec<String> {
    let mut compared: Vec<(usize, &str, &str)> = Vec::new();
    let mut modes: Vec<(&str, &str, Flags)> = Vec::new();
    for series in all {
        let name = series.name.strip_prefix(&series.semantics).unwrap_or(&series.name);
        let mut flags = series.flags.clone();
        for (place, (flag, value)) in name.split(' ').filter_map(|word| word.split_once('=')).enumerate() {
            flags.remove(flag);
            compared.push((place, flag, value));
        }
        let mode = name
            .split_once('=')
            .map_or(name, |(start, _)| start.rsplit_once(' ').map_or("", |(mode, _)| mode));
        modes.push((mode.trim(), &series.semantics, flags));
    }
    let spelt = |flags: &Flags| Series { flags: flags.clone(), ..all[0].clone() }.arguments().split_off(1);
    let modes = distinct(modes.into_iter());
    let mut words = Vec::new();
    if modes.iter().all(|(mode, ..)| mode.is_empty()) {
        words.push(format!(
            "--semantics={}",
            distinct(modes.iter().map(|&(_, semantics, _)| semantics)).join(",")
        ));
        // Only transient has `--blame-history`. Otherwise their flags are the same.
        words.extend(
            modes
                .iter()
                .max_by_key(|(.., flags)| flags.len())
                .into_iter()
                .flat_map(|(.., flags)| spelt(flags)),
        );
    } else {
        words.extend(modes.iter().map(|(mode, semantics, flags)| {
            let flags: String = spelt(flags).iter().map(|flag| format!(" {}", shell_word(flag))).collect();
            format!("--series={mode}=--semantics={semantics}{flags}")
        }));
    }
    for (place, flag) in distinct(compared.iter().map(|&(place, flag, _)| (place, flag))) {
        let values = compared.iter().filter(|&&(other, ..)| other == place).map(|&(.., value)| value);
        words.push(format!("--compare={flag}={}", distinct(values).join(",")));
    }
    words
}

/// In the order in which they first come.
fn distinct<T: Ord + Clone>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = std::collections::BTreeSet::new();
    items.filter(|item| seen.insert(item.clone())).collect()
}
