//! Makes a generated program smaller, for as long as it goes on breaking a law.

use std::collections::HashSet;

use super::draft::{self, Kind, Part, item, tight, written_type};

/// How many programs are tried. It is a count, and no time, so that a seed always gives the same result.
const PATIENCE: usize = 6000;
const LITERALS: [&str; 4] = ["1", "\"s\"", "1.5", "true"];

/// Most edits make the program ill typed, which `is_failing` must not take for a failure.
pub fn shrink(mut draft: String, is_failing: impl Fn(&str) -> bool) -> String {
    let mut program = draft::render(&draft);
    let mut tried = HashSet::new();
    loop {
        let before = size(&program);
        for edits in [removals, replacements] {
            // Going backward drops each use before its definition.
            let mut parts = draft::parts(&draft);
            let mut pending = outermost_first(&parts);
            let mut done = 0;
            while let Some(&index) = pending.get(done).filter(|_| tried.len() < PATIENCE) {
                let mut candidates =
                    edits(&draft, &parts, index).into_iter().map(|it| (draft::render(&it), it));
                let smaller = candidates.find(|(text, _)| {
                    size(text) < size(&program) && tried.insert(text.clone()) && is_failing(text)
                });
                match smaller {
                    Some(smaller) => {
                        (program, draft) = smaller;
                        parts = draft::parts(&draft);
                        pending = outermost_first(&parts);
                    }
                    None => done += 1,
                }
            }
        }
        if size(&program) == before {
            return Some(renumbered(&program)).filter(|tidy| is_failing(tidy)).unwrap_or(program);
        }
    }
}

/// With its variables numbered from 1.
fn renumbered(program: &str) -> String {
    let mut seen = Vec::new();
    let mut text = String::new();
    for piece in program.split_inclusive(|c: char| !c.is_ascii_alphanumeric()) {
        let (word, end) = piece.split_at(piece.len() - 1);
        if !is_variable(word) {
            text += piece;
            continue;
        }
        let place = seen.iter().position(|&known| known == word).unwrap_or_else(|| {
            seen.push(word);
            seen.len() - 1
        });
        text += &format!("v{}{end}", place + 1);
    }
    text
}

fn size(program: &str) -> usize {
    program.bytes().filter(u8::is_ascii_graphic).count()
}

/// The last part first, and each before those inside it.
fn outermost_first(parts: &[Part]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..parts.len()).collect();
    order.sort_by_key(|&index| std::cmp::Reverse(parts[index].range.end));
    order
}

fn inside(parts: &[Part], index: usize) -> impl Iterator<Item = &Part> {
    parts[index + 1..].iter().take_while(move |part| part.range.end < parts[index].range.end)
}

/// Those that lie in no other of them.
fn outermost<'p>(parts: impl Iterator<Item = &'p Part>) -> Vec<&'p Part> {
    let mut end = 0;
    parts
        .filter(|part| part.range.start >= end && std::mem::replace(&mut end, part.range.end) < end)
        .collect()
}

fn replaced(draft: &str, part: &Part, text: &str) -> String {
    [&draft[..part.range.start], text, &draft[part.range.end..]].concat()
}

fn removals(draft: &str, parts: &[Part], index: usize) -> Vec<String> {
    let part = &parts[index];
    match part.kind {
        Kind::Item => vec![replaced(draft, part, "")],
        Kind::Tied => {
            let group = outermost(parts.iter().filter(|other| other.group(draft) == part.group(draft)));
            vec![group.iter().rev().fold(draft.to_owned(), |draft, member| replaced(&draft, member, ""))]
        }
        _ => Vec::new(),
    }
}

fn replacements(draft: &str, parts: &[Part], index: usize) -> Vec<String> {
    let part = &parts[index];
    let text = |part: &Part| draft[part.range.clone()].to_owned();
    let printing = |part: &Part| item(format!("print({});", text(part)));
    let expressions = || inside(parts, index).filter(|inner| inner.is_expression());
    let mut wholes = Vec::new();
    let mut substitutes: Vec<String> = Vec::new();
    match part.kind {
        Kind::Item => {
            wholes.push(text(part));
            wholes.extend(inlined(draft, part, &outermost(expressions())));
            let items = outermost(inside(parts, index).filter(|inner| inner.kind == Kind::Item));
            substitutes.extend((!items.is_empty()).then(|| items.into_iter().map(text).collect()));
            substitutes.extend(expressions().map(printing));
        }
        Kind::Tight | Kind::Loose => {
            wholes.push(printing(part));
            substitutes.extend(LITERALS.map(tight));
            substitutes.extend(expressions().map(text));
            // A variable that is in scope here may have the value that is made here.
            let variables =
                parts.iter().filter(|other| other.is_expression() && is_variable(other.inside(draft)));
            substitutes.extend(variables.map(text).filter(|_| expressions().next().is_some()));
        }
        Kind::Type => {
            substitutes.extend(["int", "any"].map(written_type));
            substitutes.extend(inside(parts, index).map(text));
        }
        Kind::Tied => {}
    }
    substitutes.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    substitutes.dedup();
    wholes.into_iter().chain(substitutes.iter().map(|substitute| replaced(draft, part, substitute))).collect()
}

fn is_variable(text: &str) -> bool {
    text.strip_prefix('v').is_some_and(|number| number.parse::<usize>().is_ok())
}

/// Without a `let`, and with its value for each use of its variable.
fn inlined(draft: &str, statement: &Part, operands: &[&Part]) -> Option<String> {
    let name =
        statement.inside(draft).strip_prefix("let ")?.split(|c: char| !c.is_ascii_alphanumeric()).next()?;
    Some(replaced(draft, statement, "").replace(&tight(name), &draft[operands.last()?.range.clone()]))
}
