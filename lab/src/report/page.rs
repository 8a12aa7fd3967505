//! `report.html`: one file, with no scripts and nothing to fetch.
//!
//! Every text reaches the page through `escape`, or inside a plot, which escapes its own.

use super::plot::{self, Look};
use super::tables::{self, Table};
use super::{Pair, findings, method, names};
use crate::analysis::{Lattice, ProgramResults, Results};
use crate::series::Series;
use crate::text::{counted, printable};

const STYLE: &str = include_str!("page.css");

pub struct Page {
    pub html: String,
    /// File names and contents.
    pub plots: Vec<(String, String)>,
}

pub fn render(results: &Results, pairs: &[Pair]) -> Page {
    let mut page = Page { html: String::new(), plots: Vec::new() };
    let title = match &results.programs[..] {
        [only] => format!("The cost of types in {}", only.program.name),
        all => format!("The cost of types in {} programs", all.len()),
    };
    page.html += "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n";
    page.html += "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n";
    page.element("title", &title);
    page.html += &format!("<style>\n{STYLE}</style>\n</head>\n<body>\n");
    page.element("h1", &title);
    page.note(&findings::key(results.reading));
    page.note(findings::WORK_KEY);
    for warning in findings::warnings(results) {
        page.element("p class=\"warning\"", &warning);
    }

    let looks = Look::assign(&results.series);
    if results.programs.len() > 1 {
        page.overview(results, pairs, &looks);
    }
    for (index, entry) in results.programs.iter().enumerate() {
        if results.programs.len() > 1 {
            page.element(&format!("h2 id=\"program-{index}\""), &entry.program.name);
        }
        page.program(entry, pairs, &looks);
    }

    page.element("h2", "How it was measured");
    let methods = method::methods(results);
    methods.iter().for_each(|method| page.element("blockquote", &method.paragraph));
    page.note("To repeat it, from the folder where it ran:");
    page.within("pre", |page| {
        methods
            .iter()
            .flat_map(|method| &method.commands)
            .for_each(|line| page.html += &(escape(line) + "\n"));
    });
    page.definitions(
        results.series.iter().map(|series| (series.name.as_str(), series.arguments().join(" "))),
    );
    page.html += "</body>\n</html>\n";
    page
}

impl Page {
    fn overview(&mut self, results: &Results, pairs: &[Pair], looks: &[Look]) {
        self.within("nav", |page| {
            for (index, entry) in results.programs.iter().enumerate() {
                page.element(&format!("a href=\"#program-{index}\""), &entry.program.name);
            }
        });
        self.element("h2", "All programs");
        self.note(
            "Each program weighs the same. Fully typed is the geometric mean over programs, and noise the median.",
        );
        self.summary(&tables::overall_lines(results));
        self.table(&tables::ratios(&results.programs, pairs, |_| false).without_first_column());
        self.within("div class=\"plots\"", |page| {
            let all: Vec<&Lattice> = results.programs.iter().flat_map(|entry| &entry.lattices).collect();
            let shares = plot::shares(tables::ALL_PROGRAMS, &all, looks);
            page.plot(
                "all-shares",
                shares,
                "The share of configurations within each overhead, averaged over programs.",
            );
            let caption = "Each program's mean overhead, on a line from its best configuration to its worst.";
            page.plot("all-ranges", plot::ranges(results, looks), caption);
        });
    }

    fn summary(&mut self, lines: &[tables::Line]) {
        self.table(&tables::overheads(lines).without_first_column());
        self.table(&tables::work(lines).without_first_column());
    }

    fn program(&mut self, entry: &ProgramResults, pairs: &[Pair], looks: &[Look]) {
        let program = entry.program;
        let name = &entry.program.name;
        let stem = names::stem(name);
        let reading = entry.lattices.first().map(|lattice| lattice.reading).unwrap_or_default();
        self.element("p", &findings::describe(program));
        self.summary(&tables::lines_of(entry));
        if !program.inferred_any.is_empty() {
            let places = program.inferred_any.join(", ");
            self.element(
                "p class=\"warning\"",
                &format!("Even when fully typed, inference gives any at {places}."),
            );
        }
        self.within("div class=\"plots\"", |page| {
            let shares = plot::shares(name, &entry.lattices.iter().collect::<Vec<_>>(), looks);
            let caption = "The share of configurations within each overhead. Up and to the left is better, \
                           and failures keep a line below 100%.";
            page.plot(&format!("{stem}-shares"), shares, caption);
            let caption = &format!(
                "The {} of each configuration, by how many units are typed. Dashes mark the baselines.",
                reading.metric.noun()
            );
            page.plot(&format!("{stem}-typed-units"), plot::typed_units(entry, looks), caption);
        });
        self.head_to_head(entry, stem, pairs, looks);

        let failures = tables::failures(entry);
        if !failures.rows.is_empty() {
            self.element("h3", "Failures");
            self.table(&failures);
        }
        if !reading.is_exact() {
            self.element("h3", "Compilation and collection");
            self.note(
                "Compiling is counted over a whole process, and collecting over one warm repeat of main.",
            );
            self.table(&tables::times_spent(entry));
        }
        self.element("h3", "Adding types");
        self.note(&format!(
            "A configuration has a digit for each unit, 1 for typed: {}. Brackets here are 95% intervals that hold \
             for all the units at once. A figure stands out if it is more than 5% from 1×, with all of its interval.",
            findings::unit_names(program)
        ));
        entry.lattices.iter().for_each(|lattice| self.lattice(entry, stem, lattice));
    }

    fn head_to_head(&mut self, entry: &ProgramResults, stem: &str, pairs: &[Pair], looks: &[Look]) {
        let ratios = tables::ratios(std::slice::from_ref(entry), pairs, |_| true).without_first_column();
        if ratios.rows.is_empty() {
            return;
        }
        self.element("h3", "Head to head");
        self.table(&ratios);
        self.within("div class=\"plots small\"", |page| {
            for (lattice, other) in pairs.iter().filter_map(|(a, b)| entry.under(a).zip(entry.under(b))) {
                let (Series { name: a, .. }, Series { name: b, .. }) = (lattice.series, other.series);
                let caption = format!(
                    "A point is a configuration that ran under both. Above the line, {a} costs more."
                );
                page.plot(&format!("{stem}-{a}-vs-{b}"), plot::head_to_head(lattice, other, looks), &caption);
            }
        });
    }

    fn lattice(&mut self, entry: &ProgramResults, stem: &str, lattice: &Lattice) {
        self.element("h4", &lattice.series.name);
        self.definitions(findings::guidance(lattice).lines);
        match lattice.worst() {
            Some((worst, _)) => self.element("pre", &findings::command(entry, lattice, worst)),
            None => self.element("p", "No configuration has an overhead."),
        }
        let costs = tables::unit_costs(lattice);
        if !costs.rows.is_empty() {
            self.within("details", |page| {
                page.element(
                    "summary",
                    &format!("The cost of each of {}", counted(costs.rows.len(), "unit")),
                );
                page.table(&costs);
            });
        }
        let caption = "The lattice, from fully erased at the bottom to fully typed at the top.";
        self.plot(&format!("{stem}-lattice-{}", lattice.series.name), plot::lattice(lattice), caption);
    }

    /// `tag` may have attributes.
    fn within(&mut self, tag: &str, fill: impl FnOnce(&mut Page)) {
        self.html += &format!("<{tag}>");
        fill(self);
        self.html += &format!("</{}>\n", tag.split_once(' ').map_or(tag, |(name, _)| name));
    }

    fn element(&mut self, tag: &str, text: &str) {
        self.within(tag, |page| page.html += &escape(text));
    }

    fn note(&mut self, text: &str) {
        self.element("p class=\"note\"", text);
    }

    fn definitions<'a>(&mut self, entries: impl IntoIterator<Item = (&'a str, String)>) {
        self.within("dl", |page| {
            for (label, text) in entries {
                page.element("dt", label);
                page.element("dd", &text);
            }
        });
    }

    fn table(&mut self, table: &Table) {
        let row = |page: &mut Page, tag: &str, cells: &mut dyn Iterator<Item = &str>| {
            page.within("tr", |page| {
                for (cell, (_, holds_figures)) in cells.zip(table.columns()) {
                    if holds_figures {
                        page.within(&format!("{tag} class=\"figure\""), |page| {
                            page.figure_with_interval(cell)
                        });
                    } else {
                        page.element(tag, cell);
                    }
                }
            });
        };
        if !table.rows.is_empty() {
            self.html += "<div class=\"scrolls\"><table>\n";
            self.within("thead", |page| row(page, "th", &mut table.columns().map(|(heading, _)| heading)));
            self.within("tbody", |page| {
                table.rows.iter().for_each(|cells| row(page, "td", &mut cells.iter().map(String::as_str)));
            });
            self.html += "</table></div>\n";
        }
    }

    /// An interval goes under its figure, which keeps tables narrow.
    fn figure_with_interval(&mut self, cell: &str) {
        let (figure, interval) = cell.split_at(cell.find('[').unwrap_or(cell.len()));
        self.html += &escape(figure);
        if !interval.is_empty() {
            self.element("small", interval);
        }
    }

    /// Shows the plot, if there was anything to plot, and keeps it as a file too.
    fn plot(&mut self, name: &str, svg: Option<String>, caption: &str) {
        let Some(svg) = svg else { return };
        let file = names::fresh(name, "svg", &self.plots);
        self.within("figure", |page| {
            page.html += &svg;
            page.within("figcaption", |page| {
                page.html += &(escape(caption) + " ");
                page.element(&format!("a href=\"{file}\""), "SVG");
            });
        });
        self.plots.push((file, svg));
    }
}

fn escape(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synthetic;

    fn page(folder: crate::store::Folder) -> Page {
        let folders = [folder];
        let results = Results::merge(&folders, Default::default()).unwrap();
        render(&results, &crate::report::pairs(&results.series, &[]).unwrap())
    }

    #[test]
    fn names_stay_text_and_every_plot_gets_a_plain_file_name() {
        let name = "../<script>\"&\u{1}";
        let mut manifest = synthetic::manifest(2, &["concrete", &format!("concrete {name}")]);
        let program = &mut manifest.programs[0];
        program.inferred_any.push(name.into());
        (program.name, program.path, program.units[0].name) = (name.into(), name.into(), name.into());
        let twin = crate::store::manifest::Program { name: format!("{name}!"), ..program.clone() };
        manifest.programs.push(twin);
        manifest.flags.arguments.push(name.into());
        let page = page(synthetic::folder(
            manifest,
            |_, digits| if digits == "01" { Err("<script>") } else { Ok(1.0) },
        ));

        assert!(page.html.contains("&lt;script&gt;&quot;&amp;"));
        assert!(!page.html.contains("<script") && !page.html.contains('\u{1}'));
        let files: std::collections::BTreeSet<_> = page.plots.iter().map(|(file, _)| file).collect();
        assert_eq!(files.len(), 2 + 2 * 5);
        assert!(
            page.plots.iter().all(|(file, svg)| !file.contains(['/', '<', ' ']) && page.html.contains(svg))
        );
    }

    #[test]
    fn the_lattice_is_drawn_for_up_to_six_units() {
        for (units, is_drawn) in [(0, false), (1, true), (6, true), (7, false)] {
            let page = page(synthetic::folder(synthetic::manifest(units, &["behavioral"]), |_, _| Ok(1.0)));
            assert_eq!(page.plots.iter().any(|(file, _)| file == "p-lattice-behavioral.svg"), is_drawn);
        }
    }

    #[test]
    fn extreme_and_missing_times_are_drawn() {
        for time in [Ok(1e-9), Ok(1e8), Err("timeout")] {
            for baseline in [Ok(1e-9), Ok(1e8), Err("user")] {
                let manifest = synthetic::manifest(2, &["behavioral", "concrete"]);
                let folder =
                    synthetic::folder(manifest, |_, digits| if digits.len() > 2 { baseline } else { time });
                let html = page(folder).html;
                assert!(!html.contains("NaN") && !html.contains("inf×") && !html.contains("2147483647"));
                assert_eq!(html.contains("The baseline of p.kf failed"), baseline.is_err());
            }
        }
    }
}
