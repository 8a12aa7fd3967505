//! A recursive-descent parser. This file has its state, and what every part of the grammar shares.

mod declarations;
mod expressions;
mod hosts;
mod keywords;
mod literals;
mod operators;
mod patterns;
mod slips;
mod statements;

pub use hosts::parse_host;
pub use literals::string;

use super::Result;
use super::recovery::Recovery;
use super::survey::{Survey, Tokens};
use super::syntax::*;
use crate::{braces, limits};
use bumpalo::Bump;
use kafkavm_bytecode::{Code, Diagnostic, Span};
use kafkavm_common::lexer::Token;
use kafkavm_common::type_syntax::{self, Slip};
use rustc_hash::FxHashSet;

/// One source, ready to be parsed.
pub struct Input<'a, 'p> {
    pub arena: &'a Bump,
    pub text: &'a str,
    pub tokens: Vec<(Token, Span)>,
    pub survey: &'p Survey<'a>,
    pub in_library: bool,
}

/// Adds a file's declarations to `program`, and its statements too if it is the first or a snippet.
pub fn parse_file<'a>(
    input: Input<'a, '_>,
    program: &mut Program<'a>,
    recovery: &mut Recovery,
) -> Result<()> {
    let mut parser = Parser::new(input, program);
    let start = parser.span();
    let is_snippet = parser.program.files.get(start.source as usize).is_some_and(|file| file.is_snippet);
    if start.source == 0 || is_snippet {
        parser.unit = Some(parser.program.units.push(Identifier { text: "main", span: start }));
    }
    let statements = parser.file(start, recovery)?;
    match parser.unit {
        Some(unit) if is_snippet => {
            parser.program.snippets.push(Snippet { unit, statements: parser.arena.alloc(statements) })
        }
        Some(unit) => parser.program.main = Some((unit, parser.arena.alloc(statements))),
        None => {}
    }
    Ok(())
}

struct Parser<'a, 'p> {
    arena: &'a Bump,
    text: &'a str,
    tokens: Vec<(Token, Span)>,
    next: usize,
    /// The places of each `match` and `try` that is a keyword.
    keywords: FxHashSet<usize>,
    survey: &'p Survey<'a>,
    in_library: bool,
    /// How many expressions and patterns are being parsed, one inside another.
    depth: usize,
    program: &'p mut Program<'a>,
    /// The unit being parsed. An imported file's statements are in none.
    unit: Option<UnitId>,
    /// The method being parsed, if any.
    method: &'a str,
    /// Whether the class being parsed extends another, which makes `super` a keyword.
    has_super: bool,
    /// Whether the file opens more braces than it closes.
    lacks_a_brace: bool,
}

const LEVELS: &str = "levels of nesting";

impl<'a, 'p> Parser<'a, 'p> {
    fn new(
        Input { arena, text, tokens, survey, in_library }: Input<'a, 'p>,
        program: &'p mut Program<'a>,
    ) -> Self {
        let all = Tokens { text, all: &tokens };
        Parser {
            lacks_a_brace: braces::left_open(tokens.iter().filter_map(|(token, _)| match token {
                Token::OpenBrace => Some("{"),
                Token::CloseBrace => Some("}"),
                _ => None,
            })),
            keywords: keywords::find(all),
            arena,
            text,
            tokens,
            next: 0,
            survey,
            in_library,
            depth: 0,
            program,
            unit: None,
            method: "",
            has_super: false,
        }
    }

    fn ahead(&self, distance: usize) -> (Token, Span) {
        self.tokens[(self.next + distance).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Token {
        self.ahead(0).0
    }

    fn span(&self) -> Span {
        self.ahead(0).1
    }

    fn previous(&self) -> (Token, Span) {
        self.tokens[self.next.saturating_sub(1).min(self.tokens.len() - 1)]
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.previous().1)
    }

    fn text(&self, span: Span) -> &'a str {
        &self.text[span.start as usize..span.end as usize]
    }

    fn advance(&mut self) -> Span {
        let span = self.span();
        self.next += 1;
        span
    }

    fn take(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        // This must be a branch. Optimized builds of Rust 1.95 lose a comparison that is both added and tested.
        if found {
            self.next += 1;
        }
        found
    }

    /// Whether the next token is this name, which may be a keyword here.
    fn at_word(&self, word: &str) -> bool {
        self.peek() == Token::Name && self.text(self.span()) == word
    }

    fn take_word(&mut self, word: &str) -> bool {
        self.at_word(word) && self.take(Token::Name)
    }

    fn expect(&mut self, token: Token) -> Result<Span> {
        if self.peek() == token { Ok(self.advance()) } else { Err(self.missing(token)) }
    }

    fn close(&mut self, close: Token, open: Span) -> Result<()> {
        if self.take(close) { Ok(()) } else { Err(self.unclosed(close.describe(), open)) }
    }

    fn identifier(&mut self) -> Result<Identifier<'a>> {
        let span = self.expect(Token::Name)?;
        Ok(Identifier { text: self.text(span), span })
    }

    /// Items with commas between them, and perhaps after them. The opening bracket was just taken.
    fn list<T: Copy>(&mut self, close: Token, item: impl FnMut(&mut Self) -> Result<T>) -> Result<&'a [T]> {
        self.rest_of_list(Vec::new(), self.previous().1, close, item)
    }

    fn rest_of_list<T: Copy>(
        &mut self,
        mut items: Vec<T>,
        open: Span,
        close: Token,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<&'a [T]> {
        while !self.take(close) {
            items.push(item(self)?);
            if self.peek() != close && !self.take(Token::Comma) {
                return Err(self.unclosed(&format!("`,` or {}", close.describe()), open));
            }
        }
        Ok(self.arena.alloc_slice_copy(&items))
    }

    /// Goes on after the first part of a tuple and its comma.
    fn rest_of_tuple<T: Copy>(
        &mut self,
        first: T,
        open: Span,
        part: fn(&mut Self) -> Result<T>,
    ) -> Result<&'a [T]> {
        let parts = self.rest_of_list(vec![first], open, Token::CloseParen, part)?;
        limits::check(parts.len(), limits::PARAMETERS, "parts of a tuple", open)?;
        if parts.len() < 2 {
            let error = Diagnostic::new(Code::Syntax, "a tuple has two parts or more").at(self.since(open));
            return Err(error.help("remove the comma"));
        }
        Ok(parts)
    }

    /// Every cycle of the grammar passes through here, which bounds the parser's own recursion.
    fn nested<T>(&mut self, parse: fn(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        limits::check(self.depth, limits::NESTING, LEVELS, self.span())?;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// An expression that runs from `start` to the last token taken.
    fn node(&self, kind: Kind<'a>, start: Span) -> Result<Expression<'a>> {
        let node = Expression::new(kind, self.since(start));
        limits::check(node.height as usize, limits::NESTING, LEVELS, self.previous().1)?;
        Ok(node)
    }

    /// The library's private fields are hidden even from the classes that extend its own.
    fn private_field(&self, name: Identifier<'a>) -> Identifier<'a> {
        if self.in_library {
            Identifier { text: self.arena.alloc_str(&format!("{HIDDEN}{}", name.text)), ..name }
        } else {
            name
        }
    }

    /// An optional `: type`.
    fn annotation(&mut self, owner: &'a str, name: &'a str) -> Result<Annotation<'a>> {
        if !self.take(Token::Colon) {
            return Ok(Annotation::default());
        }
        let written = self.ty()?;
        Ok(self.erasable(written, owner, name))
    }

    /// As [`Parser::annotation`], for a variable that takes its value's type if it has none. That can be erased too.
    fn variable_annotation(&mut self, owner: &'a str, name: &'a str) -> Result<Annotation<'a>> {
        let annotation = self.annotation(owner, name)?;
        Ok(if annotation.written.is_some() { annotation } else { self.inferred(owner, name) })
    }

    fn inferred(&mut self, owner: &'a str, name: &'a str) -> Annotation<'a> {
        Annotation { written: None, site: self.site(owner, name, None) }
    }

    fn erasable(&mut self, written: Type<'a>, owner: &'a str, name: &'a str) -> Annotation<'a> {
        let site =
            if matches!(written.kind, TypeKind::Any) { None } else { self.site(owner, name, Some(written)) };
        Annotation { written: Some(self.arena.alloc(written)), site }
    }

    /// A class after `new`, `extends` or `implements`. Only its type arguments can be erased.
    fn class_use(&mut self, written: Type<'a>, keyword: &'a str) -> Annotation<'a> {
        let is_generic = matches!(written.kind, TypeKind::Named(path) if self.is_generic(path));
        let site = if is_generic { self.site(keyword, "", Some(written)) } else { None };
        Annotation { written: Some(self.arena.alloc(written)), site }
    }

    fn site(&mut self, owner: &'a str, name: &'a str, written: Option<Type<'a>>) -> Option<SiteId> {
        if self.in_library {
            return Some(SiteId::LIBRARY);
        }
        Some(self.program.sites.push(Site { unit: self.unit?, path: [self.method, owner, name], written }))
    }

    fn is_generic(&self, path: &Path) -> bool {
        let source = if path.module.is_some() { u32::MAX } else { self.span().source };
        !path.arguments.is_empty() || self.survey.is_generic(source, path.name)
    }

    fn ty(&mut self) -> Result<Type<'a>> {
        self.type_where(|_, _| true)
    }

    /// The type after `as` or `is`, which a comparison may follow.
    fn type_in_expression(&mut self) -> Result<Type<'a>> {
        self.type_where(Self::is_generic)
    }

    fn type_where(&mut self, takes_arguments: fn(&Self, &Path) -> bool) -> Result<Type<'a>> {
        let mut next = self.next;
        let parsed = type_syntax::parse(self.arena, self.text, &self.tokens, &mut next, &|path| {
            takes_arguments(self, path)
        });
        self.next = next;
        parsed.map_err(|slip| match slip {
            Slip::NoType => self.unexpected("a type"),
            Slip::Missing(Token::Arrow) => self
                .missing(Token::Arrow)
                .help("a function's type is written `(int)->int`, and the type of `()` is `unit`"),
            Slip::Missing(token) => self.missing(token),
            Slip::Unclosed(close, open) => self.unclosed(&format!("`,` or {}", close.describe()), open),
            Slip::PastLimit(diagnostic) => diagnostic,
        })
    }
}

/// Fails if `name` has an `earlier` definition.
pub fn fresh(name: Identifier, earlier: Option<Span>) -> Result<()> {
    let Some(earlier) = earlier else { return Ok(()) };
    Err(Diagnostic::new(Code::Type, format!("`{}` is defined twice", name.text))
        .mark(name.span, "defined again here")
        .mark(earlier, "first defined here"))
}

/// Adds a name to a short list, unless it is there already.
fn add_fresh<'a>(names: &mut Vec<Identifier<'a>>, name: Identifier<'a>, what: &str) -> Result<()> {
    fresh(name, names.iter().find(|other| other.text == name.text).map(|other| other.span))?;
    names.push(name);
    limits::check(names.len(), limits::PARAMETERS, what, name.span)
}
