//! Tells which unit each place in a program lies in.

use crate::large_stack::on_large_stack;
use crate::{Importer, Language, decode, kf, lambda};
use kafkavm_bytecode::{Source, Span};
use kafkavm_common::lexer::{Token, tokenize};

const MAIN: &str = "main";

/// What a front end knows about a program's top level.
pub(crate) struct Declarations {
    /// Where each declaration is named, with the name of its unit.
    pub names: Vec<(Span, String)>,
    /// The unit of each of the program's own sources, which come first.
    pub files: Vec<String>,
    pub sources: Vec<Source>,
}

/// A program's units by declaration and by file, under the names that [`crate::Settings::erase`] accepts.
/// Its spans are those of the compiled program.
#[derive(Clone, Debug)]
pub struct UnitMap {
    /// From each declaration's name to its end.
    extents: Vec<(Span, String)>,
    files: Vec<String>,
}

impl UnitMap {
    /// Gives nothing for a core program, which has no units, or for one that does not parse.
    pub fn of(language: Language, name: &str, bytes: &[u8], importer: &mut dyn Importer) -> Option<UnitMap> {
        let declarations = on_large_stack(|| {
            let source = decode(name, bytes)?;
            Ok(match language {
                Language::Kf => kf::declarations(source, importer).map(extend_to_ends),
                Language::Lambda => lambda::declarations(source),
                Language::Core => None,
            })
        });
        let Declarations { names, files, .. } = declarations.ok()??;
        Some(UnitMap { extents: names, files })
    }

    /// The library is in no unit.
    pub fn declaration_at(&self, place: Span) -> Option<&str> {
        let holds = |extent: &Span| {
            extent.source == place.source && (extent.start..extent.end).contains(&place.start)
        };
        let found = self.extents.iter().find(|(extent, _)| holds(extent));
        found.map(|(_, name)| name.as_str()).or((place.source == 0).then_some(MAIN))
    }

    pub fn file_at(&self, place: Span) -> Option<&str> {
        self.files.get(place.source as usize).map(String::as_str)
    }

    /// A place in the declaration of this name, unless several modules have one.
    pub fn place_of(&self, name: &str) -> Option<Span> {
        let named = |exact: bool| {
            let mut all = self.extents.iter().filter(move |(_, unit)| {
                if exact { unit == name } else { unit.rsplit("::").next() == Some(name) }
            });
            let (place, first) = all.next()?;
            all.all(|(_, other)| other == first).then_some(*place)
        };
        named(true).or_else(|| named(false))
    }
}

/// A global or an alias ends at its semicolon, and any other declaration at its closing brace.
fn extend_to_ends(mut declarations: Declarations) -> Declarations {
    let sources = declarations.sources.iter().take(declarations.files.len()).zip(0..);
    let tokens: Vec<_> =
        sources.map(|(source, index)| tokenize(&source.text, index).unwrap_or_default()).collect();
    for (extent, _) in &mut declarations.names {
        let Some(tokens) = tokens.get(extent.source as usize) else { continue };
        let name = tokens.partition_point(|(_, span)| span.start < extent.start);
        let Some((_, keyword)) = tokens[..name].last() else { continue };
        let text = &declarations.sources[extent.source as usize].text;
        let last = match &text[keyword.start as usize..keyword.end as usize] {
            "global" | "type" => Token::Semicolon,
            _ => Token::CloseBrace,
        };
        let mut depth = 0;
        let end = tokens[name..].iter().find(|&&(token, _)| {
            depth += i32::from(token == Token::OpenBrace) - i32::from(token == Token::CloseBrace);
            depth == 0 && token == last
        });
        extent.end = end.map_or(extent.end, |(_, span)| span.end);
    }
    declarations
}
