//! Prints the results as Markdown: a table for each comparison, and then one against the targets.

use std::fs;
use std::thread::available_parallelism;

use comfy_table::{Table, presets};

use crate::comparison::{Comparison, Contest, MEMORY_TARGET, STARTUP_TARGET, Target};
use crate::contender::{Contender, Toolchain};
use crate::measure::{Figures, Plan, Results, STARTUP_RUNS, WARM_UP_RUNS};
use crate::program::Program;

const FAILED: &str = "failed";
const MILLISECOND: f64 = 1e-3;
const MEBIBYTE: f64 = (1 << 20) as f64;

/// One program in one contest.
struct Row<'a> {
    program: &'a Program,
    ours: Option<Figures>,
    peer: Option<Figures>,
}

type Figure = fn(Figures) -> f64;

const WARM: Figure = |figures| figures.warm;
const PROCESS: Figure = |figures| figures.process;
const MEMORY: Figure = |figures| figures.peak_memory;

impl Row<'_> {
    fn ratio(&self, figure: Figure) -> Option<f64> {
        Some(figure(self.ours?) / figure(self.peer?))
    }

    /// Our figure, the peer's, and their ratio.
    fn side_by_side(&self, figure: Figure, unit: f64) -> [String; 3] {
        let ratio = self.ratio(figure).map_or(String::new(), |ratio| format!("{ratio:.2}"));
        [amount(self.ours, figure, unit), amount(self.peer, figure, unit), ratio]
    }
}

fn amount(figures: Option<Figures>, figure: Figure, unit: f64) -> String {
    figures.map_or(FAILED.to_owned(), |figures| format!("{:.1}", figure(figures) / unit))
}

pub fn print(plan: &Plan, toolchain: &Toolchain, results: &Results) {
    println!("{}, on {}.\n", toolchain.versions().join(", "), machine());
    println!(
        "Runs in a process: {}. Processes for each program: {}. Warm time is the fastest run after the first \
         {WARM_UP_RUNS}, and includes its collection (GC) time. Compile time is that of a whole process. \
         Twice as many processes run the program once, and the fastest counts, with its start-up. \
         Memory is the largest resident set. Start-up is the fastest of {STARTUP_RUNS} processes.\n",
        plan.runs, plan.rounds
    );
    let mut summary = table(["", "geometric mean", "target", "worst program", "target", "result"]);
    for contest in plan.contests() {
        let rows = rows(plan, results, contest);
        if rows.is_empty() {
            continue;
        }
        println!("### {}\n\n{}\n", contest.title, details(&rows));
        let memory_target = contest.peers.contains(&Contender::Bun).then_some(MEMORY_TARGET);
        let judged = [
            ("warm", WARM, contest.warm_target),
            ("a whole process", PROCESS, contest.process_target),
            ("peak memory", MEMORY, memory_target),
        ];
        for (name, figure, target) in judged {
            let title = format!("{}: {name}", contest.title);
            summary.add_rows(target.map(|target| verdict(&title, &rows, figure, target)));
        }
    }
    if plan.comparisons.contains(&Comparison::Startup) {
        summary.add_row(startup_verdict(results.startup));
    }
    println!("### Targets\n\n{summary}");
    if !results.failures.is_empty() {
        println!("\n### Failures\n\n```\n{}\n```", results.failures.join("\n\n"));
    }
}

fn rows<'a>(plan: &'a Plan, results: &Results, contest: Contest) -> Vec<Row<'a>> {
    let row = |program| Row {
        program,
        ours: results.figures(program, contest.ours),
        peer: results.best(program, contest.peers),
    };
    plan.programs.iter().filter(|program| contest.covers(program)).map(row).collect()
}

fn details(rows: &[Row]) -> Table {
    #[rustfmt::skip]
    let mut table = table([
        "program",
        "warm ms", "peer", "ratio",
        "process ms", "peer", "ratio",
        "peak MiB", "peer", "ratio",
        "compile ms", "background", "GC ms",
    ]);
    for row in rows {
        let mut cells = vec![row.program.name.clone()];
        cells.extend(row.side_by_side(WARM, MILLISECOND));
        cells.extend(row.side_by_side(PROCESS, MILLISECOND));
        cells.extend(row.side_by_side(MEMORY, MEBIBYTE));
        cells.push(amount(row.ours, |figures| figures.compile, MILLISECOND));
        cells.push(amount(row.ours, |figures| figures.background, MILLISECOND));
        cells.push(amount(row.ours, |figures| figures.collection, MILLISECOND));
        table.add_row(cells);
    }
    let mut means = vec!["geometric mean".to_owned()];
    for figure in [WARM, PROCESS, MEMORY] {
        let mean = geometric_mean(&ratios(rows, figure)).map_or(String::new(), |mean| format!("{mean:.2}"));
        means.extend([String::new(), String::new(), mean]);
    }
    table.add_row(means);
    table
}

/// The ratio of each program that both sides ran correctly.
fn ratios<'a>(rows: &'a [Row], figure: Figure) -> Vec<(f64, &'a str)> {
    rows.iter().filter_map(|row| Some((row.ratio(figure)?, row.program.name.as_str()))).collect()
}

fn geometric_mean(ratios: &[(f64, &str)]) -> Option<f64> {
    let logarithms: f64 = ratios.iter().map(|(ratio, _)| ratio.ln()).sum();
    (!ratios.is_empty()).then(|| (logarithms / ratios.len() as f64).exp())
}

fn verdict(title: &str, rows: &[Row], figure: Figure, target: Target) -> [String; 6] {
    let ratios = ratios(rows, figure);
    let mean = geometric_mean(&ratios);
    let worst = ratios.iter().copied().max_by(|a, b| a.0.total_cmp(&b.0));
    let result = match mean.zip(worst) {
        Some((mean, (worst, _))) if ratios.len() == rows.len() => {
            met(mean <= target.mean && worst <= target.worst)
        }
        _ => format!("{} of {} {FAILED}", rows.len() - ratios.len(), rows.len()),
    };
    [
        title.to_owned(),
        mean.map_or(String::new(), |mean| format!("{mean:.2}")),
        format!("{:.2}", target.mean),
        worst.map_or(String::new(), |(ratio, name)| format!("{ratio:.2} ({name})")),
        format!("{:.2}", target.worst),
        result,
    ]
}

fn startup_verdict(seconds: Option<[f64; 2]>) -> [String; 6] {
    let (ratio, result) = match seconds {
        Some([ours, node]) => (
            format!("{:.2} ({:.1} ms over {:.1})", ours / node, ours / MILLISECOND, node / MILLISECOND),
            met(ours / node <= STARTUP_TARGET),
        ),
        None => (String::new(), FAILED.to_owned()),
    };
    [
        "Start-up, over node".to_owned(),
        ratio,
        format!("{STARTUP_TARGET:.2}"),
        String::new(),
        String::new(),
        result,
    ]
}

fn met(is_met: bool) -> String {
    if is_met { "met" } else { "missed" }.to_owned()
}

fn table<const COLUMNS: usize>(header: [&str; COLUMNS]) -> Table {
    let mut table = Table::new();
    table.load_style(presets::ASCII_MARKDOWN).set_header(header);
    table
}

fn machine() -> String {
    let description = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = description.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    let processor = model.map_or(std::env::consts::ARCH, |(_, name)| name.trim());
    format!("{processor} with {} cores", available_parallelism().map_or(1, usize::from))
}
