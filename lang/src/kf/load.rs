//! Gathers a program: its first file and any additions, each file that they import, once, the host's declarations, and what it
//! names of the library. All are split into tokens before any is parsed, since parsing must know what is generic.

use super::parser::{self, Input};
use super::recovery::Recovery;
use super::survey::{Survey, Tokens};
use super::syntax::{File, Identifier, Program};
use super::{Addition, Result, modules};
use crate::{HostClass, HostFunction, HostProperty, Importer, Settings, decode, limits};
use bumpalo::Bump;
use kafkavm_bytecode::{Code, Diagnostic, LIBRARY_PREFIX, Source, Span};
use kafkavm_common::lexer::{Token, tokenize};
use rustc_hash::FxHashMap;

/// Parses `sources[0]`, and adds to `sources` every other text that spans may point into.
pub fn load<'a>(
    arena: &'a Bump,
    sources: &mut Vec<Source>,
    additions: &[Addition],
    settings: &Settings,
    importer: &mut dyn Importer,
    recovery: &mut Recovery,
) -> Result<Program<'a>> {
    let first = &sources[0].name;
    let path = first.rsplit(std::path::is_separator).next().unwrap_or(first).to_owned();
    let mut loader = Loader {
        arena,
        bytes: sources[0].text.len(),
        sources,
        importer,
        program: Program { files: vec![File { path, ..File::default() }], ..Program::default() },
        survey: Survey::default(),
        numbers: FxHashMap::default(),
        texts: Vec::new(),
    };
    loader.scan_files()?;
    for addition in additions {
        loader.start_load(addition)?;
        loader.scan_files()?;
    }
    for HostFunction { name, ty } in &settings.hosts {
        loader.add(format!("<host function {name}>"), format!("{name}: {ty}"));
    }
    for class in &settings.host_classes {
        loader.add(format!("<host class {}>", class.name), declaration_of(class));
    }
    let library = loader.texts.len();
    while let Some(file) = loader.survey.library.get(loader.texts.len() - library) {
        loader.add(format!("{LIBRARY_PREFIX}{}", file.name), file.text.to_owned());
    }

    let Loader { mut program, survey, texts, .. } = loader;
    program.first_library_source = library as u32;
    program.homes = modules::homes(&program, sources);
    let files = program.files.len();
    for (source, (text, tokens)) in texts.into_iter().enumerate() {
        let input = tokens.map(|tokens| Input {
            arena,
            text,
            tokens,
            survey: &survey,
            in_library: source >= library,
        });
        let parsed = if (files..library).contains(&source) {
            let parsed = input.and_then(|input| parser::parse_host(input, &mut program));
            parsed.map_err(|error| Box::new(Diagnostic { code: Code::Usage, ..*error }))
        } else {
            input.and_then(|input| parser::parse_file(input, &mut program, recovery))
        };
        recovery.attempt(parsed)?;
    }
    recovery.checkpoint()?;
    Ok(program)
}

fn declaration_of(class: &HostClass) -> String {
    let property = |it: &HostProperty| {
        format!("    {}let {}: {}\n", if it.is_writable { "pub " } else { "" }, it.name, it.ty)
    };
    let methods = class.methods.iter().map(|method| format!("    {}: {}\n", method.name, method.ty));
    format!(
        "class {} {{\n{}}}",
        class.name,
        class.properties.iter().map(property).chain(methods).collect::<String>()
    )
}

type Scanned<'a> = (&'a str, Result<Vec<(Token, Span)>>);

struct Loader<'a, 'l> {
    arena: &'a Bump,
    sources: &'l mut Vec<Source>,
    importer: &'l mut dyn Importer,
    program: Program<'a>,
    survey: Survey<'a>,
    /// Each file's place among the sources, by its name.
    numbers: FxHashMap<String, u32>,
    /// The size of those files.
    bytes: usize,
    /// The sources that are scanned so far.
    texts: Vec<Scanned<'a>>,
}

impl<'a> Loader<'a, '_> {
    fn add(&mut self, name: String, text: String) {
        self.sources.push(Source { name, text });
        self.scan();
    }

    fn scan_files(&mut self) -> Result<()> {
        while self.texts.len() < self.sources.len() {
            self.scan();
            self.follow_imports(self.texts.len() - 1)?;
        }
        Ok(())
    }

    fn start_load(&mut self, &Addition { ref source, is_snippet, load }: &Addition) -> Result<()> {
        let number = self.sources.len() as u32;
        self.sources.push(source.clone());
        self.admit(source.text.len(), Span { source: number, ..Span::default() })?;
        let mut earlier = None;
        if !is_snippet {
            self.number_first_file();
            earlier = Some(*self.numbers.entry(self.importer.identity(&source.name)).or_insert(number));
        }
        let earlier = earlier.filter(|&earlier| earlier != number);
        let path = earlier.map_or(&source.name, |earlier| &self.program.files[earlier as usize].path).clone();
        self.program.files.push(File { path, imports: Vec::new(), load, is_snippet, earlier });
        Ok(())
    }

    /// Counts one more file.
    fn admit(&mut self, bytes: usize, span: Span) -> Result<()> {
        self.bytes += bytes;
        limits::check(self.bytes, limits::SOURCE_BYTES, "bytes of source", span)?;
        limits::check(self.program.files.len() + 1, limits::FILES, "files", span)
    }

    fn number_first_file(&mut self) {
        if self.numbers.is_empty() {
            self.numbers.insert(self.importer.identity(&self.sources[0].name), 0);
        }
    }

    /// Splits the next source into tokens.
    fn scan(&mut self) {
        let source = self.texts.len();
        let text = &*self.arena.alloc_str(&self.sources[source].text);
        let tokens = tokenize(text, source as u32);
        if let Ok(all) = &tokens {
            self.survey.add(Tokens { text, all });
        }
        self.texts.push((text, tokens));
    }

    fn follow_imports(&mut self, file: usize) -> Result<()> {
        let (text, Ok(all)) = &self.texts[file] else { return Ok(()) };
        let tokens = Tokens { text, all };
        let starts = (0..all.len())
            .filter(|&at| tokens.kind(at) == Token::Import && tokens.kind(at + 1) == Token::String);
        let import = |at: usize| {
            let is_named = tokens.kind(at + 2) == Token::As && tokens.kind(at + 3) == Token::Name;
            let name = is_named.then(|| Identifier { text: tokens.text(at + 3), span: all[at + 3].1 });
            Some((parser::string(text, all[at + 1].1).ok()?, all[at + 1].1, name))
        };
        // The parser reports an import that is malformed.
        for (path, span, name) in starts.filter_map(import).collect::<Vec<_>>() {
            let imported = self.import(file, &String::from_utf8_lossy(&path), span)?;
            self.program.files[file].imports.push((imported, name));
        }
        Ok(())
    }

    fn import(&mut self, from: usize, path: &str, span: Span) -> Result<u32> {
        self.number_first_file();
        let (name, contents) = (self.importer.import(&self.sources[from].name, path)).map_err(|reason| {
            Diagnostic::new(Code::Usage, format!("cannot import {path:?}: {reason}")).at(span)
        })?;
        if let Some(&known) = self.numbers.get(&name) {
            return Ok(known);
        }
        let number = self.sources.len() as u32;
        self.admit(contents.len(), span)?;
        let path = relative_path(&self.program.files[from].path, path);
        match decode(&name, &contents) {
            Ok(source) => self.sources.push(source),
            Err(mut rejection) => {
                rejection.diagnostic.marks.iter_mut().for_each(|(marked, _)| marked.source += number);
                self.sources.extend(rejection.sources);
                return Err(rejection.diagnostic.mark(span, "imported here"));
            }
        }
        self.program.files.push(File { path, load: self.program.files[from].load, ..File::default() });
        self.numbers.insert(name, number);
        Ok(number)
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
