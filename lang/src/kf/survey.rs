//! What is learnt from the tokens of every file before any is parsed.

use super::library;
use kafkavm_bytecode::Span;
use kafkavm_common::lexer::Token;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy)]
pub struct Tokens<'a, 't> {
    pub text: &'a str,
    pub all: &'t [(Token, Span)],
}

impl<'a> Tokens<'a, '_> {
    pub fn kind(&self, at: usize) -> Token {
        self.all.get(at).map_or(Token::End, |&(token, _)| token)
    }

    pub fn text(&self, at: usize) -> &'a str {
        self.all.get(at).map_or("", |(_, span)| &self.text[span.start as usize..span.end as usize])
    }

    /// Whether a name after this token is that of a new type.
    fn declares_type(&self, at: usize) -> bool {
        match self.kind(at) {
            Token::Name => matches!(self.text(at), "enum" | "type"),
            token => matches!(token, Token::Class | Token::Interface),
        }
    }
}

#[derive(Default)]
pub struct Survey<'a> {
    /// Whether each type that a file declares is generic.
    in_file: FxHashMap<(u32, &'a str), bool>,
    /// Whether any type of each name is.
    anywhere: FxHashMap<&'a str, bool>,
    /// The files of the library that may be needed. One that is not only costs the time to read it.
    pub library: Vec<&'static library::File>,
}

impl<'a> Survey<'a> {
    pub fn add(&mut self, tokens: Tokens<'a, '_>) {
        let mut declared = FxHashSet::default();
        let mut named = Vec::new();
        for (at, &(_, span)) in tokens.all.iter().enumerate().filter(|(_, (token, _))| *token == Token::Name)
        {
            let name = tokens.text(at);
            let before = at.wrapping_sub(1);
            let names_a_type = tokens.declares_type(before);
            if names_a_type {
                let is_generic = tokens.kind(at + 1) == Token::Less;
                self.in_file.insert((span.source, name), is_generic);
                *self.anywhere.entry(name).or_default() |= is_generic;
            }
            match (library::provider(name), tokens.kind(before)) {
                (None, _) | (_, Token::Dot) => {}
                (Some((_, true)), _) if names_a_type => _ = declared.insert(name),
                (Some((_, false)), Token::Fn) => _ = declared.insert(name),
                (Some((file, _)), _) => named.push((name, file)),
            }
        }
        for (name, file) in named {
            if !declared.contains(name) && !self.library.iter().any(|known| known.name == file.name) {
                self.library.push(file);
            }
        }
    }

    /// Whether `name` takes type arguments in a source. The nearest declaration decides.
    pub fn is_generic(&self, source: u32, name: &str) -> bool {
        let declared = self.in_file.get(&(source, name)).or(self.anywhere.get(name));
        declared.copied().unwrap_or_else(|| library::GENERIC.contains(&name))
    }
}
