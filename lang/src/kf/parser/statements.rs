//! Parses files, blocks and statements.

use super::Parser;
use crate::kf::Result;
use crate::kf::recovery::Recovery;
use crate::kf::syntax::*;
use kafkavm_bytecode::{Code, Diagnostic, Span};
use kafkavm_common::lexer::Token;

/// The statements of a block so far.
#[derive(Default)]
struct Statements<'a> {
    done: Vec<Expression<'a>>,
    /// The last one, if no `;` has dropped its value.
    last: Option<Expression<'a>>,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn file(&mut self, start: Span, recovery: &mut Recovery) -> Result<Expression<'a>> {
        let mut statements = Statements::default();
        let main = self.unit;
        while self.peek() != Token::End {
            let first = self.next;
            let parsed = match self.declaration_word() {
                Some(word) => self.declaration(word),
                None => self.add_statement(&mut statements, None),
            };
            if let Err(error) = parsed {
                recovery.keep(error)?;
                self.skip_item(first);
                self.unit = main;
                self.method = "";
                self.has_super = false;
            }
        }
        self.finish(statements, start)
    }

    /// After an error in what started at `first`, goes to a later line that surely starts something else.
    fn skip_item(&mut self, first: usize) {
        let failed = self.next.max(first + 1);
        let mut open = 0i64;
        self.next = first;
        while self.peek() != Token::End {
            let starts_line = self.text[..self.span().start as usize].ends_with('\n');
            let has_ended = open == 0 && matches!(self.previous().0, Token::Semicolon | Token::CloseBrace);
            let goes_on = matches!(self.peek(), Token::Else | Token::CloseBrace | Token::OpenBrace)
                || self.at_word("catch");
            if self.next >= failed
                && starts_line
                && !goes_on
                && (has_ended || self.declaration_word().is_some())
            {
                return;
            }
            open += i64::from(self.peek() == Token::OpenBrace) - i64::from(self.peek() == Token::CloseBrace);
            self.next += 1;
        }
    }

    pub(super) fn block(&mut self) -> Result<Child<'a>> {
        let open = self.expect(Token::OpenBrace)?;
        let mut statements = Statements::default();
        while !self.take(Token::CloseBrace) {
            if self.peek() == Token::End {
                return Err(self.unclosed("`}`", open));
            }
            self.check_brace(open)?;
            self.add_statement(&mut statements, Some(open))?;
        }
        Ok(self.arena.alloc(self.finish(statements, open)?))
    }

    fn finish(&self, Statements { done, last }: Statements<'a>, start: Span) -> Result<Expression<'a>> {
        let last = last.map(|last| &*self.arena.alloc(last));
        self.node(Kind::Block(self.arena.alloc_slice_copy(&done), last), start)
    }

    /// Whether what starts here ends at its closing brace, where it is a statement.
    pub(super) fn at_braced(&self) -> bool {
        matches!(self.peek(), Token::If | Token::While | Token::For | Token::OpenBrace)
            || self.keywords.contains(&self.next)
    }

    /// `open` is the brace of the block, unless the statement is the file's.
    fn add_statement(&mut self, statements: &mut Statements<'a>, open: Option<Span>) -> Result<()> {
        statements.done.extend(statements.last.take());
        let braced = self.at_braced();
        let start = self.span();
        let statement = if braced { self.nested(Self::primary)? } else { self.statement()? };
        let has_value = matches!(statement.kind, Kind::If(_, _, Some(_)) | Kind::Match(..) | Kind::Try(..));
        if braced && has_value && self.peek() == Token::Minus {
            let word = self.text(start);
            return Err(Diagnostic::new(
                Code::Syntax,
                format!("this `-` would not subtract from the `{word}` before it"),
            )
            .mark(self.span(), "a new statement starts here")
            .help(format!("put the `{word}` in parentheses, or end it with `;`")));
        }
        let ended = self.take(Token::Semicolon);
        if !ended && !braced && self.peek() != open.map_or(Token::End, |_| Token::CloseBrace) {
            open.map_or(Ok(()), |open| self.check_brace(open))?;
            return Err(self.unended(&statement));
        }
        if ended || matches!(statement.kind, Kind::Let(..) | Kind::Unpack(..)) {
            statements.done.push(statement);
        } else {
            statements.last = Some(statement);
        }
        Ok(())
    }

    fn statement(&mut self) -> Result<Expression<'a>> {
        let start = self.span();
        if !self.take(Token::Let) {
            return self.expression();
        }
        if self.peek() == Token::OpenParen {
            let pattern = self.arena.alloc(self.irrefutable_pattern()?);
            let annotation = self.annotation("let", "")?;
            self.expect(Token::Assign)?;
            let value = self.child()?;
            return self.node(Kind::Unpack(pattern, annotation, value), start);
        }
        let name = self.identifier()?;
        let binding =
            self.arena.alloc(Binding { name, annotation: self.variable_annotation("let", name.text)? });
        self.expect(Token::Assign)?;
        let value = self.child()?;
        self.node(Kind::Let(binding, value), start)
    }
}
