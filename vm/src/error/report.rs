//! Lays out an error's report. No text from a program can start a line of it, or steer a terminal.

use kafkavm_bytecode::Diagnostic;

use super::{Call, Places, Sources, excerpt};

/// In characters. A message may quote a value, or a type, of any size.
const LONGEST_TEXT: usize = 4000;
/// The longest cycle of calls that a trace folds.
const LONGEST_CYCLE: usize = 8;
/// The name of the entry that stands for the calls left out of a long trace.
const GAP: &str = "…";

pub(super) fn render(
    diagnostic: &Diagnostic,
    sources: Sources,
    Places { blame, suspects, trace, .. }: &Places,
) -> String {
    let mut marks: Vec<_> =
        diagnostic.marks.iter().map(|(span, caption)| (*span, caption.as_str())).collect();
    if let Some(blame) = &diagnostic.blame
        && !marks.iter().any(|(span, _)| *span == blame.span)
    {
        marks.push((blame.span, "this conversion is blamed"));
    }
    let (quoted, gutter) = excerpt::quote(&marks, sources);

    let mut lines = vec![paragraph(&format!("error[{}]: ", diagnostic.code.name()), &diagnostic.message)];
    lines.extend(quoted);
    let remark = |kind: &str, text: &str| paragraph(&format!("{:gutter$} = {kind}: ", ""), text);
    lines.extend(diagnostic.notes.iter().map(|note| remark("note", note)));
    lines.extend(diagnostic.help.iter().map(|help| remark("help", help)));
    lines.extend(blame.iter().map(|blame| format!("blame: {blame}")));
    lines.extend(suspects.iter().map(|suspect| format!("suspect: {suspect}")));
    if !trace.is_empty() {
        lines.push("trace, innermost call first:".into());
        fold(trace, &mut lines);
    }
    lines.join("\n")
}

/// Text after a heading, with its later lines indented to match.
fn paragraph(heading: &str, text: &str) -> String {
    let end = text.char_indices().nth(LONGEST_TEXT).map_or(text.len(), |(at, _)| at);
    let lines: Vec<_> = text[..end].lines().map(printable).collect();
    let indent = format!("\n{:1$}", "", heading.len());
    format!("{heading}{}{}", lines.join(&indent), if end < text.len() { "…" } else { "" })
}

/// The text, with a visible stand-in for each character that could break a line or steer a terminal.
pub fn printable(text: &str) -> String {
    const CONTROL_PICTURES: u32 = 0x2400;
    let stand_in = |c: char| match c {
        '\t' => c,
        '\0'..='\x1f' => char::from_u32(CONTROL_PICTURES + c as u32).unwrap_or(char::REPLACEMENT_CHARACTER),
        // The other controls, the line separators, and the overrides of writing direction.
        '\x7f'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.chars().map(stand_in).collect()
}

/// Writes a run of repeated calls, or of repeated cycles of calls, once.
fn fold(mut trace: &[Call], lines: &mut Vec<String>) {
    while !trace.is_empty() {
        let repeats =
            |length: usize| trace.chunks(length).take_while(|cycle| *cycle == &trace[..length]).count();
        let cycles = (1..=LONGEST_CYCLE.min(trace.len())).map(|length| (length, repeats(length)));
        let (length, count) = cycles.into_iter().find(|&(_, count)| count > 2).unwrap_or((1, 1));
        lines.extend(trace[..length].iter().map(|call| match call.function.as_str() {
            GAP => "  … more calls".into(),
            function => format!("  {} at {}", printable(function), call.position),
        }));
        match (length, count - 1) {
            (_, 0) => {}
            (1, more) => lines.push(format!("  … the same call {more} more times")),
            (_, more) => lines.push(format!("  … the same {length} calls {more} more times")),
        }
        trace = &trace[length * count..];
    }
}
