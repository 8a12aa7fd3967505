//! Quotes and marks source lines. Spans may come from a damaged bytecode file, so none is trusted.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use kafkavm_bytecode::{Source, Span};

use super::{Position, Sources, printable};

/// A longer line is cut to this many characters, of which `LEAD` come before its first mark.
const WIDTH: usize = 160;
const LEAD: usize = 50;

/// A span made valid, and cut to its first line.
pub(super) struct Place<'a> {
    source: &'a Source,
    lines_before: usize,
    /// Without its line ending.
    line: Range<usize>,
    marked: Range<usize>,
}

impl<'a> Place<'a> {
    pub fn of(span: Span, sources: Sources<'a>) -> Option<Self> {
        let source = sources.all.get(span.source as usize)?;
        let text = source.text.as_str();
        let start = text.floor_char_boundary(span.start as usize);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
        let line_end = line_start + text[line_start..line_end].trim_end_matches('\r').len();
        let start = start.min(line_end);
        let end = text.ceil_char_boundary((span.end as usize).clamp(start, line_end));
        let lines_before = sources.lines_before(span.source as usize, line_start);
        Some(Place { source, lines_before, line: line_start..line_end, marked: start..end })
    }

    pub fn position(&self) -> Position {
        let text = &self.source.text;
        let column = text[self.line.start..self.marked.start].chars().count();
        Position {
            file: self.source.name.clone(),
            line: self.lines_before as u32 + 1,
            column: column as u32 + 1,
        }
    }

    /// The part of the line that is shown.
    fn window(&self) -> Range<usize> {
        let text = &self.source.text;
        let end_from = |start: usize| {
            text[start..self.line.end].char_indices().nth(WIDTH).map_or(self.line.end, |(at, _)| start + at)
        };
        if end_from(self.line.start) == self.line.end {
            return self.line.clone();
        }
        let lead = text[self.line.start..self.marked.start].char_indices().nth_back(LEAD);
        let start = self.line.start + lead.map_or(0, |(at, _)| at);
        start..end_from(start)
    }
}

/// One quoted line, and the marks on it.
struct Excerpt<'a> {
    source: &'a Source,
    position: Position,
    line: Range<usize>,
    window: Range<usize>,
    marks: Vec<(AnnotationKind, Range<usize>, &'a str)>,
}

impl Excerpt<'_> {
    fn holds(&self, place: &Place) -> bool {
        std::ptr::eq(self.source, place.source)
            && (self.window.start..=self.window.end).contains(&place.marked.start)
    }

    fn render(&self) -> String {
        let Range { start, end } = self.window;
        let before = if start > self.line.start { "…" } else { "" };
        let after = if end < self.line.end { "…" } else { "" };
        let shown = |end: usize| format!("{before}{}", printable(&self.source.text[start..end]));
        let annotations = self.marks.iter().map(|(kind, marked, caption)| {
            let annotation = kind.span(shown(marked.start).len()..shown(marked.end.min(end)).len());
            annotation.label((!caption.is_empty()).then(|| printable(caption)))
        });
        // The final space gives a mark at the end of the line something to point at.
        let snippet = Snippet::source(format!("{}{after} ", shown(end)))
            .line_start(self.position.line as usize)
            .annotations(annotations);
        // The line is already cut, and a tab takes four columns.
        Renderer::plain().term_width(WIDTH * 8).render(&[Group::with_level(Level::ERROR).element(snippet)])
    }
}

/// The lines that quote the marks, the first of which is primary, and the width of their gutter.
pub(super) fn quote(marks: &[(Span, &str)], sources: Sources) -> (Vec<String>, usize) {
    let mut excerpts: Vec<Excerpt> = vec![];
    for &(span, caption) in marks {
        let Some(place) = Place::of(span, sources) else { continue };
        let kind = if excerpts.is_empty() { AnnotationKind::Primary } else { AnnotationKind::Context };
        let mark = (kind, place.marked.clone(), caption);
        match excerpts.iter_mut().find(|excerpt| excerpt.holds(&place)) {
            Some(excerpt) => excerpt.marks.push(mark),
            None => excerpts.push(Excerpt {
                source: place.source,
                position: place.position(),
                window: place.window(),
                line: place.line,
                marks: vec![mark],
            }),
        }
    }
    let digits = |excerpt: &Excerpt| excerpt.position.line.ilog10() as usize + 1;
    let gutter = excerpts.iter().map(digits).max().unwrap_or(1);
    let mut lines = vec![];
    for (index, excerpt) in excerpts.iter().enumerate() {
        // The position is written here, since the renderer would count columns in the cut line.
        lines.push(format!("{:gutter$}{} {}", "", if index == 0 { "-->" } else { ":::" }, excerpt.position));
        let padding = gutter - digits(excerpt);
        lines.extend(excerpt.render().lines().map(|line| format!("{:padding$}{}", "", line.trim_end())));
    }
    (lines, gutter)
}
