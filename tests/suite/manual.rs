//! Runs the examples in the README and in `docs/`. The words after a block's opening fence say how:
//!
//! - `kf`, `kfc` or `grift`: a program. Its `run:` comments, if any, are checked as in `cases.rs`.
//! - `kf NAME.kf`: the same, and the page's later blocks find it under that name.
//! - `console`: each line that starts with `$ ` runs in a shell, and the lines under it are its standard
//!   output and error. In those, `...` matches any text, and on a line of its own any lines.
//! - Anything else (`sh`, `text`, `console untested`) does not run. That is for slow commands and timings.
//!
//! Each page has a scratch folder, which also shows `benches/`, `examples/` and `tests/`.
//! `KAFKAVM_PAGES=TEXT` picks the pages whose path holds TEXT.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use crate::cases::{EXTENSIONS, Run};
use crate::support;

/// A fenced block: the words after its opening fence, and its lines.
fn blocks(page: &str) -> Vec<(Vec<&str>, String)> {
    let mut lines = page.lines();
    let mut found = vec![];
    while let Some((indent, words)) =
        lines.find_map(|line| line.split_once("```").filter(|(indent, _)| indent.trim().is_empty()))
    {
        let body = lines.by_ref().take_while(|line| line.trim() != "```");
        let body = body.map(|line| format!("{}\n", line.strip_prefix(indent).unwrap_or(line)));
        found.push((words.split_whitespace().collect(), body.collect()));
    }
    found
}

fn line_matches(pattern: &str, line: &str) -> bool {
    let Some((start, rest)) = pattern.split_once("...") else { return pattern == line };
    line.strip_prefix(start).is_some_and(|line| {
        (0..=line.len()).any(|skipped| line.get(skipped..).is_some_and(|line| line_matches(rest, line)))
    })
}

fn lines_match(patterns: &[&str], lines: &[&str]) -> bool {
    match (patterns, lines) {
        ([], _) => lines.is_empty(),
        (["...", rest @ ..], _) => (0..=lines.len()).any(|skipped| lines_match(rest, &lines[skipped..])),
        ([pattern, rest @ ..], [line, more @ ..]) => line_matches(pattern, line) && lines_match(rest, more),
        (_, []) => false,
    }
}

fn trimmed_lines(text: &str) -> Vec<&str> {
    text.trim_end().lines().map(str::trim_end).collect()
}

fn check_console(block: &str, folder: &Path) -> Vec<String> {
    let binaries = Path::new(support::BINARY).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap_or_default());
    let check = |exchange: &str| {
        let (command, wanted) = exchange.split_once('\n').unwrap_or((exchange, ""));
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1; {command}")]).env("PATH", &path).current_dir(folder);
        let got = support::finish(&mut shell, b"").stdout;
        let right = lines_match(&trimmed_lines(wanted), &trimmed_lines(&got));
        (!right).then(|| format!("$ {command}\n--- wanted\n{wanted}\n--- got\n{got}"))
    };
    format!("\n{block}").split("\n$ ").skip(1).filter_map(check).collect()
}

fn check_page(page: &Path) -> Result<(), String> {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    for shown in ["benches", "examples", "tests"] {
        std::os::unix::fs::symlink(support::root().join(shown), folder.join(shown)).unwrap();
    }
    let mut failures = vec![];
    for (words, body) in blocks(&fs::read_to_string(support::root().join(page)).unwrap()) {
        match words[..] {
            ["console"] => failures.extend(check_console(&body, folder)),
            [language, ..] if EXTENSIONS.contains(&language) => {
                let name = words.get(1).map_or(format!("example.{language}"), |name| name.to_string());
                assert!(!name.contains('/'), "{name} could be written into the project");
                fs::write(folder.join(&name), &body).unwrap();
                let runs = Run::all_in(&body);
                failures.extend(runs.iter().filter_map(|run| run.check(folder, name.as_ref(), "").err()));
            }
            _ => {}
        }
    }
    if failures.is_empty() { Ok(()) } else { Err(format!("in {}:\n{}", page.display(), failures.join("\n"))) }
}

#[test]
fn examples_do_what_the_pages_say() {
    let filter = env::var("KAFKAVM_PAGES").unwrap_or_default();
    let mut pages = support::files("docs", &["md"]);
    pages.push("README.md".into());
    pages.retain(|page| page.to_string_lossy().contains(&filter));
    support::check_all(&pages, |page| check_page(page));
}

#[test]
fn dots_match_any_text_and_nothing_else_does() {
    assert!(lines_match(&["a ... c", "...", "z"], &["a b b c", "x", "y", "z"]));
    assert!(!lines_match(&["a ... c"], &["a b d"]));
    assert!(!lines_match(&["a"], &["a", "b"]));
    assert!(!lines_match(&["...", "b"], &["b", "a"]));
}
