//! A recursive-descent parser. This file has the declarations.

mod expressions;
mod literals;
mod slips;

use super::Result;
use super::syntax::*;
use super::types::Ty;
use crate::{braces, limits};
use bumpalo::Bump;
use kafkavm_bytecode::{Code, Diagnostic, Span};
use kafkavm_common::lexer::{Token, tokenize};
use kafkavm_common::type_syntax::{self, Slip};

/// The path that an `import` names.
pub struct Import {
    pub path: String,
    pub span: Span,
}

/// Adds a file's declarations to `program`, and its statements too if it is the first.
pub fn parse_file<'a>(
    arena: &'a Bump,
    text: &str,
    source: u32,
    program: &mut Program<'a>,
) -> Result<Vec<Import>> {
    let mut parser = Parser::new(arena, text, source, program)?;
    let start = parser.span();
    if source == 0 {
        parser.unit = Some(parser.program.units.push(Identifier { text: "main", span: start }));
    }
    let statements = parser.statements(start, Token::End)?;
    if let Some(unit) = parser.unit {
        parser.program.main = Some((unit, arena.alloc(statements)));
    }
    Ok(parser.imports)
}

/// Adds a host function, which is declared as `name: type`.
pub fn parse_host<'a>(arena: &'a Bump, text: &str, source: u32, program: &mut Program<'a>) -> Result<()> {
    let mut parser = Parser::new(arena, text, source, program)?;
    let name = parser.identifier()?;
    parser.expect(Token::Colon)?;
    let ty = parser.ty()?;
    parser.expect(Token::End)?;
    if !matches!(ty.kind, TypeKind::Function(..)) {
        let message = "a host function needs a function type, such as `(int)->int`";
        return Err(Diagnostic::new(Code::Usage, message).at(ty.span));
    }
    program.hosts.add(name, arena.alloc(ty));
    Ok(())
}

struct Parser<'a, 'p> {
    arena: &'a Bump,
    text: &'a str,
    tokens: Vec<(Token, Span)>,
    next: usize,
    /// How many expressions are being parsed, one inside another.
    depth: usize,
    program: &'p mut Program<'a>,
    imports: Vec<Import>,
    /// The unit being parsed. An imported file's statements are in none.
    unit: Option<UnitId>,
    /// The method being parsed, if any.
    method: &'a str,
    /// Whether the file opens more braces than it closes.
    lacks_a_brace: bool,
}

impl<'a, 'p> Parser<'a, 'p> {
    fn new(arena: &'a Bump, text: &str, source: u32, program: &'p mut Program<'a>) -> Result<Self> {
        let tokens = tokenize(text, source)?;
        let text = &*arena.alloc_str(text);
        let lacks_a_brace =
            braces::left_open(tokens.iter().map(|(_, span)| &text[span.start as usize..span.end as usize]));
        Ok(Parser {
            arena,
            text,
            tokens,
            next: 0,
            depth: 0,
            program,
            imports: vec![],
            unit: None,
            method: "",
            lacks_a_brace,
        })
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

    fn expect(&mut self, token: Token) -> Result<Span> {
        if self.peek() == token { Ok(self.advance()) } else { Err(self.missing(token)) }
    }

    fn identifier(&mut self) -> Result<Identifier<'a>> {
        let span = self.expect(Token::Name)?;
        Ok(Identifier { text: self.text(span), span })
    }

    /// Items with commas between them, and perhaps after them. The opening bracket was just taken.
    fn list<T: Copy>(
        &mut self,
        close: Token,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<&'a [T]> {
        let open = self.previous().1;
        let mut items = Vec::new();
        while !self.take(close) {
            items.push(item(self)?);
            if self.peek() != close && !self.take(Token::Comma) {
                return Err(self.unclosed(&format!("`,` or {}", close.describe()), open));
            }
        }
        Ok(self.arena.alloc_slice_copy(&items))
    }

    /// Parses a declaration, if one starts here.
    fn declaration(&mut self) -> Result<bool> {
        let main = self.unit;
        match (self.peek(), self.ahead(1).0) {
            (Token::Class | Token::Interface, _) => self.class()?,
            (Token::Fn, Token::Name) => {
                let name = self.global_name()?;
                self.unit = Some(self.program.units.push(name));
                let function = self.function("", true)?;
                self.program.functions.add(name, function);
            }
            (Token::Const, _) => self.constant()?,
            (Token::Import, _) => {
                self.advance();
                let span = self.expect(Token::String)?;
                let path = String::from_utf8_lossy(self.string(span)?).into_owned();
                self.expect(Token::Semicolon)?;
                self.imports.push(Import { path, span });
            }
            _ => return Ok(false),
        }
        self.unit = main;
        Ok(true)
    }

    /// The new name after `fn` or `const`.
    fn global_name(&mut self) -> Result<Identifier<'a>> {
        self.advance();
        let name = self.identifier()?;
        fresh(name, self.program.functions.span(name.text).or(self.program.constants.span(name.text)))?;
        Ok(name)
    }

    fn constant(&mut self) -> Result<()> {
        let name = self.global_name()?;
        self.expect(Token::Assign)?;
        let value = self.unary()?;
        let not_literal = |span| {
            Diagnostic::new(Code::Syntax, "a constant must be a literal")
                .at(span)
                .help("to compute a value, use `let` or a function")
        };
        let Kind::Literal(literal) = value.kind else { return Err(not_literal(value.span)) };
        if expressions::infix(self.peek()).is_some() {
            return Err(not_literal(self.span()));
        }
        self.expect(Token::Semicolon)?;
        self.program.constants.add(name, literal);
        Ok(())
    }

    fn class(&mut self) -> Result<()> {
        let interface = self.peek() == Token::Interface;
        self.advance();
        let name = self.identifier()?;
        fresh(name, self.program.classes.span(name.text))?;
        if Ty::built_in(name.text).is_some() {
            let message = format!("`{}` is a built-in type", name.text);
            return Err(Diagnostic::new(Code::Type, message).mark(name.span, "choose another name"));
        }
        limits::check(self.program.classes.items.len() + 1, limits::CLASSES, "classes", name.span)?;
        self.unit = Some(self.program.units.push(name));
        let mut class =
            Class { unit: self.unit, interface, fields: Named::default(), methods: Named::default() };
        let open = self.expect(Token::OpenBrace)?;
        while !self.take(Token::CloseBrace) {
            if self.peek() != Token::Name {
                self.check_brace(open)?;
                return Err(self.not_a_member(open));
            }
            self.member(&mut class)?;
            let _ = self.take(Token::Semicolon) || self.take(Token::Comma);
        }
        self.program.classes.add(name, class);
        Ok(())
    }

    fn member(&mut self, class: &mut Class<'a>) -> Result<()> {
        let name = self.identifier()?;
        if class.interface || self.peek() == Token::OpenParen {
            fresh(name, class.methods.span(name.text))?;
            limits::check(class.methods.items.len() + 1, limits::MEMBERS, "methods", name.span)?;
            if self.peek() != Token::OpenParen {
                return Err(self.missing(Token::OpenParen).help("an interface has methods, and no fields"));
            }
            self.method = name.text;
            class.methods.add(name, self.function("", !class.interface)?);
            self.method = "";
        } else {
            fresh(name, class.fields.span(name.text))?;
            limits::check(class.fields.items.len() + 1, limits::MEMBERS, "fields", name.span)?;
            class.fields.add(name, self.annotation("", name.text)?);
        }
        Ok(())
    }

    /// A signature and a body. `owner` goes into the names of the signature's annotations.
    fn function(&mut self, owner: &'static str, has_body: bool) -> Result<Function<'a>> {
        let start = self.expect(Token::OpenParen)?;
        let mut names: Vec<Identifier> = Vec::new();
        let parameters = self.list(Token::CloseParen, |parser| {
            let name = parser.identifier()?;
            fresh(name, names.iter().find(|other| other.text == name.text).map(|other| other.span))?;
            names.push(name);
            limits::check(names.len(), limits::PARAMETERS, "parameters", name.span)?;
            Ok((name, parser.annotation(owner, name.text)?))
        })?;
        let result = self.annotation(owner, "return")?;
        let body = if has_body { Some(self.block()?) } else { None };
        Ok(Function { unit: self.unit, span: self.since(start), parameters, result, body })
    }

    /// An optional `: type`.
    fn annotation(&mut self, owner: &'a str, name: &'a str) -> Result<Annotation<'a>> {
        if !self.take(Token::Colon) {
            return Ok(Annotation::default());
        }
        let written = self.ty()?;
        Ok(self.erasable(written, owner, name))
    }

    fn erasable(&mut self, written: Type<'a>, owner: &'a str, name: &'a str) -> Annotation<'a> {
        let site =
            if matches!(written.kind, TypeKind::Any) { None } else { self.site(owner, name, Some(written)) };
        Annotation { written: Some(self.arena.alloc(written)), site }
    }

    fn site(&mut self, owner: &'a str, name: &'a str, written: Option<Type<'a>>) -> Option<SiteId> {
        Some(self.program.sites.push(Site { unit: self.unit?, path: [self.method, owner, name], written }))
    }

    fn ty(&mut self) -> Result<Type<'a>> {
        type_syntax::parse(self.arena, self.text, &self.tokens, &mut self.next).map_err(|slip| match slip {
            Slip::NoType => self.unexpected("a type"),
            Slip::Missing(Token::Arrow) => self
                .missing(Token::Arrow)
                .help("a function's type is written `(int)->int`, and the type of `()` is `unit`"),
            Slip::Missing(token) => self.missing(token),
            Slip::Unclosed(open) => self.unclosed("`,` or `)`", open),
            Slip::PastLimit(diagnostic) => diagnostic,
        })
    }
}

/// Fails if `name` has an `earlier` definition.
fn fresh(name: Identifier, earlier: Option<Span>) -> Result<()> {
    let Some(earlier) = earlier else { return Ok(()) };
    Err(Diagnostic::new(Code::Type, format!("`{}` is defined twice", name.text))
        .mark(name.span, "defined again here")
        .mark(earlier, "first defined here"))
}
