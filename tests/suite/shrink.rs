//! Makes a generated program smaller, for as long as it goes on showing a fault.

use std::ops::Range;
use std::time::{Duration, Instant};

use crate::generator::braces_opened;

const PATIENCE: Duration = Duration::from_secs(40);
const LITERALS: [&str; 4] = ["1", "1.5", "true", "\"s\""];

/// Some text to put in the place of a range.
type Edit = (Range<usize>, String);

/// Most edits make the program ill-typed, which `shows_fault` must not take for the fault.
pub fn shrink(program: &str, shows_fault: impl Fn(&str) -> bool) -> String {
    let mut program = program.to_owned();
    let start = Instant::now();
    loop {
        let length = program.len();
        for edits_of in [line_edits, expression_edits] {
            // Going backward drops each use before its definition, and keeps earlier ranges valid.
            let mut changed_from = usize::MAX;
            for (range, replacement) in edits_of(&program) {
                if range.end <= changed_from && replacement.len() < range.len() && start.elapsed() < PATIENCE
                {
                    let mut smaller = program.clone();
                    smaller.replace_range(range.clone(), &replacement);
                    if shows_fault(&smaller) {
                        (program, changed_from) = (smaller, range.start);
                    }
                }
            }
        }
        if program.len() == length {
            return program;
        }
    }
}

/// Drops a line with the block that it opens, or only the lines around the block. The last and outermost first.
fn line_edits(program: &str) -> Vec<Edit> {
    let mut edits = vec![];
    let mut open: Vec<(Range<usize>, isize)> = vec![];
    let mut end = 0;
    let mut depth = 0;
    for text in program.split_inclusive('\n') {
        let line = end..end + text.len();
        end = line.end;
        match braces_opened(text) {
            0 => edits.push((line.clone(), String::new())),
            1.. => open.push((line.clone(), depth)),
            _ => {}
        }
        depth += braces_opened(text);
        while let Some((first, _)) = open.pop_if(|(_, outer)| *outer >= depth) {
            edits.push((first.start..end, program[first.end..line.start].to_owned()));
            edits.push((first.start..end, String::new()));
        }
    }
    edits.reverse();
    edits
}

/// Replaces a call, or what is in parentheses, by a literal or by something in parentheses within it.
fn expression_edits(program: &str) -> Vec<Edit> {
    let mut edits = vec![];
    let mut open: Vec<(usize, Vec<String>)> = vec![];
    for (at, character) in program.char_indices() {
        if character == '(' {
            let start = program[..at].trim_end_matches(|c: char| c.is_ascii_alphanumeric()).len();
            open.push((start, vec![]));
        } else if character == ')'
            && let Some((start, parts)) = open.pop()
        {
            let replacements = parts.into_iter().chain(LITERALS.map(String::from));
            edits.extend(replacements.map(|replacement| (start..at + 1, replacement)));
            if let Some((_, siblings)) = open.last_mut() {
                siblings.push(program[start..=at].to_owned());
            }
        }
    }
    edits.reverse();
    edits
}

#[test]
fn only_what_shows_the_fault_is_left() {
    let program = "a();\nfor i in 0..2 {\nb();\nif c {\nuse((x + fault(y)) * z);\n}\n}\nd();\n";
    assert_eq!(shrink(program, |text| text.contains("fault(")), "fault(y);\n");
}
