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

    /// Whether a type's declaration starts here. Its name is the next token.
    fn declares_type(&self, at: usize) -> bool {
        let keyword = matches!(self.text(at), "class" | "interface" | "enum" | "type");
        keyword && self.kind(at + 1) == Token::Name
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
        for (at, &(token, span)) in tokens.all.iter().enumerate() {
            if tokens.declares_type(at) {
                let is_generic = tokens.kind(at + 2) == Token::Less;
                self.in_file.insert((span.source, tokens.text(at + 1)), is_generic);
                *self.anywhere.entry(tokens.text(at + 1)).or_default() |= is_generic;
            }
            let before = at.wrapping_sub(1);
            if token == Token::Name
                && let Some((file, is_type)) = library::provider(tokens.text(at))
            {
                if if is_type { tokens.declares_type(before) } else { tokens.kind(before) == Token::Fn } {
                    declared.insert(tokens.text(at));
                } else if tokens.kind(before) != Token::Dot {
                    named.push((tokens.text(at), file));
                }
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
