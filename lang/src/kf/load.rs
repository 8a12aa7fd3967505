//! Gathers a program: its first file, each file that it imports, once, and the host's declarations.

use super::Result;
use super::parser::{Import, parse_file, parse_host};
use super::syntax::Program;
use crate::{HostFunction, Importer, decode, limits};
use bumpalo::Bump;
use kafkavm_bytecode::{Code, Diagnostic, Source};
use rustc_hash::FxHashSet;

/// Parses `sources[0]`, and adds to `sources` every other text that spans may point into.
pub fn load<'a>(
    arena: &'a Bump,
    sources: &mut Vec<Source>,
    hosts: &[HostFunction],
    importer: &mut dyn Importer,
) -> Result<Program<'a>> {
    let mut program = Program::default();
    let first = &sources[0].name;
    program.files.push(first.rsplit(std::path::is_separator).next().unwrap_or(first).to_owned());
    let mut seen = FxHashSet::default();
    let mut bytes = sources[0].text.len();
    let mut next = 0;
    while next < sources.len() {
        for import in parse_file(arena, &sources[next].text, next as u32, &mut program)? {
            if seen.is_empty() {
                seen.insert(importer.identity(&sources[0].name));
            }
            let (name, contents) = importer.import(&sources[next].name, &import.path).map_err(|reason| {
                Diagnostic::new(Code::Usage, format!("cannot import {:?}: {reason}", import.path))
                    .at(import.span)
            })?;
            if seen.insert(name.clone()) {
                bytes += contents.len();
                limits::check(bytes, limits::SOURCE_BYTES, "bytes of source", import.span)?;
                limits::check(sources.len() + 1, limits::FILES, "files", import.span)?;
                add_source(sources, &name, &contents, &import)?;
                program.files.push(relative_path(&program.files[next], &import.path));
            }
        }
        next += 1;
    }
    for HostFunction { name, ty } in hosts {
        let text = format!("{name}: {ty}");
        let parsed = parse_host(arena, &text, sources.len() as u32, &mut program);
        sources.push(Source { name: format!("<host function {name}>"), text });
        parsed.map_err(|error| Box::new(Diagnostic { code: Code::Usage, ..*error }))?;
    }
    Ok(program)
}

fn add_source(sources: &mut Vec<Source>, name: &str, contents: &[u8], import: &Import) -> Result<()> {
    match decode(name, contents) {
        Ok(source) => {
            sources.push(source);
            Ok(())
        }
        Err(mut rejection) => {
            for (span, _) in &mut rejection.diagnostic.marks {
                span.source += sources.len() as u32;
            }
            sources.extend(rejection.sources);
            Err(rejection.diagnostic.mark(import.span, "imported here"))
        }
    }
}

/// Where `path` leads from the file `from`, by its text alone, so that it is the same from any folder.
fn relative_path(from: &str, path: &str) -> String {
    if path.starts_with('/') {
        return path.to_owned();
    }
    let mut parts: Vec<&str> = from.split('/').collect();
    parts.pop();
    for part in path.split('/') {
        match part {
            "" | "." => {}
            ".." if parts.last().is_some_and(|&last| last != "..") => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}
