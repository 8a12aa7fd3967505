//! A generated program as text with marks around its parts, so that the shrinker can cut it along its syntax.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// A declaration, a member or a statement.
    Item,
    /// An expression that never needs parentheses.
    Tight,
    /// One that gets them where it is an operand.
    Loose,
    Type,
    /// Text that goes only with all the rest of its group, as a parameter does with its arguments.
    Tied,
}

/// No generated program has these characters of its own.
const MARKS: [(Kind, char, char); 5] = [
    (Kind::Item, '⟦', '⟧'),
    (Kind::Tight, '«', '»'),
    (Kind::Loose, '‹', '›'),
    (Kind::Type, '⟨', '⟩'),
    (Kind::Tied, '⌊', '⌋'),
];
/// It ends the name of a group, which starts a tied part.
const END_OF_GROUP: char = '¦';
const LONGEST_INLINE_BLOCK: usize = 60;

fn marked(kind: Kind, text: &str) -> String {
    let (_, open, close) = MARKS[kind as usize];
    format!("{open}{text}{close}")
}

pub fn item(text: impl AsRef<str>) -> String {
    marked(Kind::Item, text.as_ref())
}

pub fn tight(text: impl AsRef<str>) -> String {
    marked(Kind::Tight, text.as_ref())
}

pub fn loose(text: impl AsRef<str>) -> String {
    marked(Kind::Loose, text.as_ref())
}

pub fn written_type(text: impl AsRef<str>) -> String {
    marked(Kind::Type, text.as_ref())
}

pub fn tied(group: &str, text: impl AsRef<str>) -> String {
    marked(Kind::Tied, &format!("{group}{END_OF_GROUP}{}", text.as_ref()))
}

#[derive(Clone)]
pub struct Part {
    pub kind: Kind,
    /// With its marks.
    pub range: Range<usize>,
}

impl Part {
    pub fn is_expression(&self) -> bool {
        matches!(self.kind, Kind::Tight | Kind::Loose)
    }

    /// What stands between its marks.
    pub fn inside<'d>(&self, draft: &'d str) -> &'d str {
        let (_, open, close) = MARKS[self.kind as usize];
        &draft[self.range.start + open.len_utf8()..self.range.end - close.len_utf8()]
    }

    pub fn group<'d>(&self, draft: &'d str) -> Option<&'d str> {
        let (group, _) = self.inside(draft).split_once(END_OF_GROUP).filter(|_| self.kind == Kind::Tied)?;
        Some(group)
    }
}

/// In the order of their starts, so that each is followed by those inside it.
pub fn parts(draft: &str) -> Vec<Part> {
    let mut parts = Vec::new();
    let mut open = Vec::new();
    for (at, character) in draft.char_indices().filter(|(_, character)| !character.is_ascii()) {
        if let Some(&(kind, ..)) = MARKS.iter().find(|&&(_, opener, _)| opener == character) {
            open.push(parts.len());
            parts.push(Part { kind, range: at..at });
        } else if character != END_OF_GROUP {
            parts[open.pop().expect("marks come in pairs")].range.end = at + character.len_utf8();
        }
    }
    parts
}

/// The program itself, laid out in lines.
pub fn render(draft: &str) -> String {
    let mut text = String::new();
    // Where each block, loose expression and tied part that is still open starts in `text`.
    let mut starts = Vec::new();
    for (at, character) in draft.char_indices() {
        let mut start = || starts.pop().expect("braces and marks come in pairs");
        match character {
            '⟦' | '⟧' => text.push('\n'),
            '{' | '‹' | '⌊' => starts.push(text.len()),
            END_OF_GROUP => text.truncate(start()),
            '}' => {
                let inside = text.split_off(start());
                text += &block(&inside);
            }
            '›' => {
                let start = start();
                let next = draft[at..].chars().find(|next| next.is_ascii_graphic());
                if is_operand(text[..start].trim_end(), next) {
                    text.insert(start, '(');
                    text.push(')');
                }
            }
            ')' if text.ends_with(", ") => text.replace_range(text.len() - 2.., ")"),
            _ if character.is_ascii() => text.push(character),
            _ => {}
        }
    }
    lines(&text).flat_map(|line| [line, "\n"]).collect()
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim_end).filter(|line| !line.is_empty())
}

fn block(inside: &str) -> String {
    match lines(inside).collect::<Vec<_>>()[..] {
        [] => "{}".to_owned(),
        [line] if line.len() <= LONGEST_INLINE_BLOCK => format!("{{ {line} }}"),
        ref all => format!("{{\n    {}\n}}", all.join("\n    ")),
    }
}

fn is_operand(before: &str, next: Option<char>) -> bool {
    let starts_freely =
        before.ends_with(['(', '[', ',', ';']) || before.ends_with(" =") || before.ends_with("=>");
    let is_result = next == Some('}') && !before.ends_with(['+', '-', '*', '/', '<', '=', '&', '|']);
    !(is_result || starts_freely && matches!(next, Some(')' | ']' | ',' | ';')))
}
