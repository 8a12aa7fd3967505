//! Parses patterns, and the arms of a `match`.

use super::{LEVELS, Parser, fresh};
use crate::kf::Result;
use crate::kf::syntax::*;
use crate::limits;
use kafkavm_bytecode::{Code, Diagnostic};
use kafkavm_common::lexer::Token;
use rustc_hash::FxHashMap;

impl<'a> Parser<'a, '_> {
    pub(super) fn arms(&mut self) -> Result<&'a [(Pattern<'a>, Expression<'a>)]> {
        let open = self.expect(Token::OpenBrace)?;
        let mut arms = Vec::new();
        while !self.take(Token::CloseBrace) {
            let pattern = self.whole_pattern()?;
            self.expect(Token::FatArrow)?;
            let braced = self.peek() == Token::OpenBrace;
            arms.push((pattern, if braced { self.nested(Self::primary)? } else { self.expression()? }));
            let ends_in_block = self.previous().0 == Token::CloseBrace;
            if !self.take(Token::Comma) && !ends_in_block && self.peek() != Token::CloseBrace {
                return Err(self.unclosed("`,` or `}`", open).help("commas separate the arms of a `match`"));
            }
        }
        Ok(self.arena.alloc_slice_copy(&arms))
    }

    /// The pattern of a `let` or a `for`.
    pub(super) fn irrefutable_pattern(&mut self) -> Result<Pattern<'a>> {
        let pattern = self.whole_pattern()?;
        visit(&pattern, &mut |part| match part.kind {
            PatternKind::Literal(_) | PatternKind::Case(..) => {
                let error = Diagnostic::new(Code::Syntax, "only names and tuples can stand here");
                Err(error.mark(part.span, "not every value fits this").help("use a `match`"))
            }
            PatternKind::Wildcard | PatternKind::Bind(_) | PatternKind::Tuple(_) => Ok(()),
        })?;
        Ok(pattern)
    }

    fn whole_pattern(&mut self) -> Result<Pattern<'a>> {
        let pattern = self.pattern()?;
        let mut bound = FxHashMap::default();
        visit(&pattern, &mut |part| match part.kind {
            PatternKind::Bind(Binding { name, .. }) => fresh(name, bound.insert(name.text, name.span)),
            _ => Ok(()),
        })?;
        Ok(pattern)
    }

    fn pattern(&mut self) -> Result<Pattern<'a>> {
        let start = self.span();
        let kind = self.nested(Self::pattern_kind)?;
        let size = 1 + parts(&kind).iter().map(|part| part.size).sum::<u32>();
        limits::check(size as usize, limits::NESTING, LEVELS, start)?;
        Ok(Pattern { kind, span: self.since(start), size })
    }

    fn pattern_kind(&mut self) -> Result<PatternKind<'a>> {
        let start = self.span();
        if let Some(literal) = self.literal()? {
            return Ok(PatternKind::Literal(literal));
        }
        Ok(match (self.peek(), self.ahead(1).0) {
            (Token::Minus, Token::Int | Token::Float) => {
                self.advance();
                PatternKind::Literal(self.number(Some(start))?)
            }
            (Token::OpenParen, Token::CloseParen) => {
                self.next += 2;
                PatternKind::Literal(Literal::Unit)
            }
            (Token::OpenParen, _) => {
                self.advance();
                let first = self.pattern()?;
                if !self.take(Token::Comma) {
                    self.close(Token::CloseParen, start)?;
                    return Ok(first.kind);
                }
                PatternKind::Tuple(self.rest_of_tuple(first, start, Self::pattern)?)
            }
            (Token::Name, Token::Dot) => self.case_pattern()?,
            (Token::Name, Token::OpenParen) => {
                let name = self.text(start);
                let error = Diagnostic::new(Code::Syntax, "a case is named with its enum").at(start);
                let example = if name == "Some" { "Option" } else { "Enum" };
                return Err(error.help(format!("write `{example}.{name}(..)`")));
            }
            (Token::Name, _) if self.take_word("_") => PatternKind::Wildcard,
            (Token::Name, _) => {
                let name = self.identifier()?;
                PatternKind::Bind(Binding { name, annotation: self.inferred("let", name.text) })
            }
            _ => {
                return Err(self
                    .unexpected("a pattern")
                    .help("a pattern is a case, a tuple, a literal, a name or `_`"));
            }
        })
    }

    fn case_pattern(&mut self) -> Result<PatternKind<'a>> {
        let first = self.identifier()?;
        self.advance();
        let mut case = self.identifier()?;
        let mut path = Path { module: None, name: first.text, arguments: &[] };
        let mut span = first.span;
        if self.take(Token::Dot) {
            path = Path { module: Some(first.text), name: case.text, ..path };
            span = span.to(case.span);
            case = self.identifier()?;
        }
        let parts =
            if self.take(Token::OpenParen) { self.list(Token::CloseParen, Self::pattern)? } else { &[] };
        let ty = Type { kind: TypeKind::Named(self.arena.alloc(path)), span };
        Ok(PatternKind::Case(self.arena.alloc(ty), case, parts))
    }
}

fn parts<'a>(kind: &PatternKind<'a>) -> &'a [Pattern<'a>] {
    match *kind {
        PatternKind::Tuple(parts) | PatternKind::Case(_, _, parts) => parts,
        PatternKind::Wildcard | PatternKind::Bind(_) | PatternKind::Literal(_) => &[],
    }
}

fn visit<'a>(pattern: &Pattern<'a>, each: &mut dyn FnMut(&Pattern<'a>) -> Result<()>) -> Result<()> {
    each(pattern)?;
    parts(&pattern.kind).iter().try_for_each(|part| visit(part, each))
}
