//! `summary.tex`: the summary as a `tabular` that needs no package.

use crate::analysis::Results;
use crate::analysis::work::Removal;
use crate::report::tables::{self, Line};
use crate::text::printable;

/// pdfLaTeX stops at a character that it has no definition for, so that is shown by its number.
const PREAMBLE: &str = r"\providecommand{\kafkavmchar}[2]{\ifdefined\Umathchar#1\else
  \ifcsname u8:\detokenize{#1}\endcsname#1\else[U+#2]\fi\fi}%
";
const MORE_HEADINGS: [&str; 3] = ["proofs", "sites removed", "checks removed"];

pub fn summary(results: &Results) -> String {
    let lines = tables::all_lines(results);
    let table = tables::overheads(&lines);
    let more = |(_, series, summary): &Line| {
        let share = |removal: Option<Removal>| tables::removal_cell(removal);
        [tables::proofs_cell(series).to_owned(), share(summary.work.sites), share(summary.work.checks)]
    };
    let columns: String =
        table.columns().map(|(_, holds_figures)| if holds_figures { 'r' } else { 'l' }).collect();
    let metric = results.reading.metric.name();
    let mut text = format!(
        "% Overheads in {metric}, from kafkavm report.\n{PREAMBLE}\\begin{{tabular}}{{{columns}lrr}}\n\\hline\n"
    );
    text += &row(table.columns().map(|(heading, _)| heading).chain(MORE_HEADINGS));
    text += "\\hline\n";
    for (cells, line) in table.rows.iter().zip(&lines) {
        text += &row(cells.iter().chain(&more(line)).map(String::as_str));
    }
    text += "\\hline\n\\end{tabular}\n";
    let described = results.series.iter().filter_map(|series| series.description());
    described.fold(text, |text, description| text + &format!("% {}\n", escape(&description)))
}

fn row<'a>(cells: impl Iterator<Item = &'a str>) -> String {
    cells.map(escape).collect::<Vec<_>>().join(" & ") + " \\\\\n"
}

fn escape(text: &str) -> String {
    let mut result = String::new();
    for character in printable(text).chars() {
        match character {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => result.extend(['\\', character]),
            '\\' => result += r"\textbackslash{}",
            '^' => result += r"\textasciicircum{}",
            '~' => result += r"\textasciitilde{}",
            '<' => result += r"\textless{}",
            '>' => result += r"\textgreater{}",
            '|' => result += r"\textbar{}",
            '"' => result += r"\texttt{\char34}",
            '\'' => result += r"\textquotesingle{}",
            '`' => result += r"\textasciigrave{}",
            // After the `\\` of the row above, these would be its arguments.
            '[' | '*' if result.is_empty() => result.extend(['{', character, '}']),
            // Two in a row would join into one sign.
            '-' | ',' if result.ends_with(character) => result.extend(['{', '}', character]),
            '×' => result += r"$\times$",
            '≤' => result += r"$\le$",
            '±' => result += r"$\pm$",
            '–' => result += r"\textendash{}",
            _ if character.is_ascii() => result.push(character),
            _ => result += &format!(r"\kafkavmchar{{{character}}}{{{:04X}}}", u32::from(character)),
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_text_becomes_a_command() {
        assert_eq!(escape(r"[\input{a_b}&%$#"), r"{[}\textbackslash{}input\{a\_b\}\&\%\$\#");
        assert_eq!(
            escape("^^5c--é\n"),
            r"\textasciicircum{}\textasciicircum{}5c-{}-\kafkavmchar{é}{00E9}\textbackslash{}n"
        );
    }
}
