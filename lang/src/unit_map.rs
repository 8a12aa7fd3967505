//! Tells which unit each place in a program lies in.

use crate::large_stack::on_large_stack;
use crate::{Importer, Language, decode, kf, lambda};
use kafkavm_bytecode::Span;

const MAIN: &str = "main";

/// A program's units by declaration and by file, under the names that [`crate::Settings::erase`] accepts.
/// Its spans are those of the compiled program.
#[derive(Clone, Debug)]
pub struct UnitMap {
    /// Each declaration, with the name of its unit.
    pub(crate) extents: Vec<(Span, String)>,
    /// The unit of each of the program's own sources, which come first.
    pub(crate) files: Vec<String>,
}

impl UnitMap {
    /// Gives nothing for a core program, which has no units, or for one that does not parse.
    pub fn of(language: Language, name: &str, bytes: &[u8], importer: &mut dyn Importer) -> Option<UnitMap> {
        let map = on_large_stack(|| {
            let source = decode(name, bytes)?;
            Ok(match language {
                Language::Kf => kf::unit_map(source, importer),
                Language::Lambda => lambda::unit_map(&source),
                Language::Core => None,
            })
        });
        map.ok()?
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
