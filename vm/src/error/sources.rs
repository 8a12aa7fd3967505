//! Finds a span's line without reading all that comes before it.

use kafkavm_bytecode::Source;
use std::sync::{Arc, OnceLock};

/// A program's sources, for the errors that it raises to share.
pub(crate) struct SharedSources {
    all: Arc<Vec<Source>>,
    /// Where each one's line feeds are. Only a source that has had an error is read.
    line_feeds: Box<[OnceLock<Box<[u32]>>]>,
}

#[derive(Clone, Copy)]
pub(crate) struct Sources<'s> {
    pub all: &'s [Source],
    line_feeds: &'s [OnceLock<Box<[u32]>>],
}

impl SharedSources {
    pub fn new(all: Arc<Vec<Source>>) -> SharedSources {
        SharedSources { line_feeds: all.iter().map(|_| OnceLock::new()).collect(), all }
    }

    pub fn get(&self) -> Sources<'_> {
        Sources { all: &self.all, line_feeds: &self.line_feeds }
    }
}

impl<'s> Sources<'s> {
    /// For a few places, which are not worth a table.
    pub fn unindexed(all: &'s [Source]) -> Sources<'s> {
        Sources { all, line_feeds: &[] }
    }

    /// How many lines end before this offset.
    pub fn lines_before(self, source: usize, offset: usize) -> usize {
        let text = self.all[source].text.as_bytes();
        let Some(table) = self.line_feeds.get(source) else {
            return memchr::memchr_iter(b'\n', &text[..offset]).count();
        };
        let table = table.get_or_init(|| memchr::memchr_iter(b'\n', text).map(|at| at as u32).collect());
        table.partition_point(|&at| (at as usize) < offset)
    }
}
