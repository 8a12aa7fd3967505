//! A `.kf` program that its host goes on adding to.
//!
//! Each load compiles all that has been loaded again, so every rule of the language holds as for one program. The VM
//! then [links](kafkavm_bytecode::link) the result to what is running. From the second compilation on, code is made
//! *open*: it does not rely on knowing every class, since a closure may outlive the source that it came from.

use crate::kf::{self, Addition, Ledger};
use crate::source::note_zero_bytes;
use crate::{Importer, NoImports, Rejection, Settings, codegen, decode, semantics};
use kafkavm_bytecode::link::Keys;
use kafkavm_bytecode::{Code, Diagnostic, FunctionId, Program, Source};
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone)]
pub struct Session {
    first: Source,
    files: Files,
    ledger: Ledger,
    /// The loads that were the first to make some class, and so must go on making it.
    kept: Vec<u32>,
}

pub struct Compiled {
    pub program: Program,
    pub keys: Keys,
    /// It sets the globals that the latest load added, and runs that one's statements if it is a snippet.
    pub entry: Option<FunctionId>,
    pub session: Session,
}

/// What the importer has answered. A file is read once, however often it is compiled.
#[derive(Clone, Default)]
struct Files {
    names: FxHashMap<(String, String), String>,
    contents: FxHashMap<String, Arc<[u8]>>,
    identities: FxHashMap<String, String>,
}

struct Remembering<'r>(&'r mut Files, &'r mut dyn Importer);

impl Importer for Remembering<'_> {
    fn import(&mut self, from: &str, path: &str) -> Result<(String, Vec<u8>), String> {
        let Remembering(files, importer) = self;
        let request = (from.to_owned(), path.to_owned());
        if !files.names.contains_key(&request) {
            let (name, contents) = importer.import(from, path)?;
            files.contents.entry(name.clone()).or_insert_with(|| contents.into());
            files.names.insert(request.clone(), name);
        }
        let name = &files.names[&request];
        Ok((name.clone(), files.contents[name].to_vec()))
    }

    fn identity(&mut self, name: &str) -> String {
        self.0.identities.entry(name.to_owned()).or_insert_with(|| self.1.identity(name)).clone()
    }
}

/// Call each of these on a stack with [`crate::limits::STACK_BYTES`] to spare.
impl Session {
    /// Why nothing can be added to a program under these settings, if that is so.
    pub fn obstacle(settings: &Settings) -> Option<&'static str> {
        if settings.blame_history {
            Some("`blame-history` needs the whole program at once")
        } else {
            (!semantics::is_built_in(settings.chosen_semantics()))
                .then_some("its semantics is not a built-in one")
        }
    }

    pub fn start(
        name: &str,
        bytes: &[u8],
        settings: &Settings,
        importer: &mut dyn Importer,
    ) -> Result<Compiled, Rejection> {
        let session = Session {
            first: decode(name, bytes)?,
            files: Files::default(),
            ledger: Ledger::default(),
            kept: Vec::new(),
        };
        session.compile(false, settings, importer)
    }

    /// Whether the running code is open.
    pub fn is_open(&self) -> bool {
        self.ledger.load > 0
    }

    /// The same program, with an entry that does nothing.
    pub fn again(&self, settings: &Settings, importer: &mut dyn Importer) -> Result<Compiled, Rejection> {
        self.next().compile(true, settings, importer)
    }

    /// The same, once the load that made `failed` of this has been withdrawn. No later load gets that one's number.
    pub fn in_place_of(mut self, failed: &Session, settings: &Settings) -> Result<Compiled, Rejection> {
        self.ledger.load = failed.ledger.load;
        self.again(settings, &mut NoImports)
    }

    pub fn with(
        &self,
        (name, bytes): (&str, &[u8]),
        is_snippet: bool,
        settings: &Settings,
        importer: &mut dyn Importer,
    ) -> Result<Compiled, Rejection> {
        let mut next = self.next();
        next.ledger.additions.push(Addition {
            source: decode(name, bytes)?,
            is_snippet,
            load: next.ledger.load,
        });
        next.compile(true, settings, importer)
    }

    /// Has later loads go on compiling the latest.
    pub fn keep_latest(&mut self) {
        self.kept.push(self.ledger.load);
    }

    fn next(&self) -> Session {
        let mut next = self.clone();
        let is_kept = |it: &Addition| it.is_snippet && self.kept.binary_search(&it.load).is_ok();
        next.ledger.additions.retain(|it| !self.ledger.spent.contains(&it.load) || is_kept(it));
        next.ledger.load += 1;
        next
    }

    fn compile(
        mut self,
        is_open: bool,
        settings: &Settings,
        importer: &mut dyn Importer,
    ) -> Result<Compiled, Rejection> {
        let refuse = |diagnostic| Rejection { diagnostic, sources: Vec::new() };
        if let Some(obstacle) = Session::obstacle(settings) {
            return Err(refuse(Diagnostic::new(Code::Usage, obstacle)));
        }
        let semantics = semantics::chosen(settings).map_err(refuse)?;
        let importer = &mut Remembering(&mut self.files, importer);
        let ledger = is_open.then_some(&mut self.ledger);
        let (core, sources) = kf::to_core(self.first.clone(), ledger, settings, &semantics, importer)
            .map_err(note_zero_bytes)?;
        let entry = core.for_host.entry.map(|entry| FunctionId(entry.0));
        let (program, keys) = codegen::generate_with_keys(core, sources)?;
        Ok(Compiled { program, keys, entry, session: self })
    }
}
