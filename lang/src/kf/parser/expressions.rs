//! Parses the operands of operators: calls, members, and the forms that start with a word or a bracket.

use super::Parser;
use crate::kf::Result;
use crate::kf::syntax::*;
use crate::limits;
use kafkavm_bytecode::{Code, Diagnostic, Span};
use kafkavm_common::lexer::Token;

impl<'a> Parser<'a, '_> {
    pub(super) fn expression(&mut self) -> Result<Expression<'a>> {
        self.nested(Self::assignment)
    }

    pub(super) fn child(&mut self) -> Result<Child<'a>> {
        Ok(self.arena.alloc(self.expression()?))
    }

    pub(super) fn postfix(&mut self) -> Result<Expression<'a>> {
        let mut value = self.primary()?;
        loop {
            let kind = if self.take(Token::OpenParen) {
                Kind::Call(self.arena.alloc(value), self.arguments()?)
            } else if self.peek() == Token::OpenBracket {
                let open = self.advance();
                let index = self.child()?;
                self.close(Token::CloseBracket, open)?;
                Kind::Index(self.arena.alloc(value), index)
            } else if !self.take(Token::Dot) {
                return Ok(value);
            } else if matches!(self.peek(), Token::Int | Token::Float) {
                value = self.parts(value)?;
                continue;
            } else {
                self.member_use(value)?
            };
            value = self.node(kind, value.span)?;
        }
    }

    /// The number after a point. In `t.0.1`, two of them have been read as a float.
    fn parts(&mut self, mut tuple: Expression<'a>) -> Result<Expression<'a>> {
        let span = self.advance();
        for digits in self.text(span).split('.') {
            let error = || Diagnostic::new(Code::Syntax, "this is not the number of a tuple's part").at(span);
            let index =
                digits.parse::<u8>().map_err(|_| error().help("parts are read as `t.0`, `t.1` and so on"))?;
            tuple = self.node(Kind::Part(self.arena.alloc(tuple), index.into()), tuple.span)?;
        }
        Ok(tuple)
    }

    fn member_use(&mut self, receiver: Expression<'a>) -> Result<Kind<'a>> {
        let name = self.identifier()?;
        Ok(if self.take(Token::OpenParen) {
            Kind::Send(self.arena.alloc(receiver), self.arena.alloc(name), self.arguments()?)
        } else if matches!(receiver.kind, Kind::This) {
            Kind::Field(self.private_field(name))
        } else {
            Kind::Member(self.arena.alloc(receiver), self.arena.alloc(name))
        })
    }

    fn arguments(&mut self) -> Result<Children<'a>> {
        let open = self.previous().1;
        let arguments = self.list(Token::CloseParen, Self::expression)?;
        limits::check(arguments.len(), limits::PARAMETERS, "arguments", open)?;
        Ok(arguments)
    }

    pub(super) fn primary(&mut self) -> Result<Expression<'a>> {
        let (token, start) = self.ahead(0);
        let kind = match token {
            Token::OpenBrace => return self.block().copied(),
            Token::OpenParen => return self.parenthesized(),
            _ if let Some(literal) = self.literal()? => Kind::Literal(literal),
            _ => {
                self.advance();
                self.after(token, start)?
            }
        };
        self.node(kind, start)
    }

    /// The rest of the expression that starts with `token`.
    fn after(&mut self, token: Token, start: Span) -> Result<Kind<'a>> {
        Ok(match token {
            Token::Name => match self.text(start) {
                "match" if self.keywords.contains(&(self.next - 1)) => {
                    Kind::Match(self.child()?, self.arms()?)
                }
                "try" if self.keywords.contains(&(self.next - 1)) => self.attempt()?,
                "super" if self.has_super => self.super_call()?,
                name => Kind::Variable(name),
            },
            Token::OpenFormat => self.interpolation(start)?,
            Token::This => Kind::This,
            Token::Break => Kind::Break,
            Token::Continue => Kind::Continue,
            Token::Return
                if matches!(
                    self.peek(),
                    Token::Semicolon | Token::Comma | Token::CloseBrace | Token::End
                ) =>
            {
                Kind::Return(self.arena.alloc(Expression::new(Kind::Literal(Literal::Unit), start)))
            }
            Token::Return => Kind::Return(self.child()?),
            Token::OpenBracket => Kind::Array(self.list(Token::CloseBracket, Self::expression)?),
            Token::Fn => Kind::Lambda(self.arena.alloc(self.function("fn", true)?)),
            Token::New => self.construction()?,
            Token::If => self.conditional()?,
            Token::While => Kind::While(self.child()?, self.block()?),
            Token::For => self.for_loop()?,
            _ => {
                self.next -= 1;
                return Err(self.not_an_expression());
            }
        })
    }

    fn parenthesized(&mut self) -> Result<Expression<'a>> {
        let open = self.advance();
        if self.take(Token::CloseParen) {
            return self.node(Kind::Literal(Literal::Unit), open);
        }
        let inner = self.expression()?;
        if self.take(Token::Comma) {
            let parts = self.rest_of_tuple(inner, open, Self::expression)?;
            return self.node(Kind::Tuple(parts), open);
        }
        self.close(Token::CloseParen, open)?;
        Ok(Expression { span: self.since(open), ..inner })
    }

    fn construction(&mut self) -> Result<Kind<'a>> {
        let made = self.ty()?;
        let annotation = match made.kind {
            TypeKind::Array(element) => Annotation {
                written: Some(self.arena.alloc(made)),
                site: self.erasable(*element, "new", "").site,
            },
            _ => self.class_use(made, "new"),
        };
        self.expect(Token::OpenParen)?;
        Ok(Kind::New(annotation, self.list(Token::CloseParen, Self::expression)?))
    }

    fn conditional(&mut self) -> Result<Kind<'a>> {
        let condition = self.child()?;
        let then = self.block()?;
        let otherwise = match self.take(Token::Else) {
            true if self.peek() == Token::If => Some(&*self.arena.alloc(self.nested(Self::primary)?)),
            true => Some(self.block()?),
            false => None,
        };
        Ok(Kind::If(condition, then, otherwise))
    }

    fn attempt(&mut self) -> Result<Kind<'a>> {
        self.program.catches = true;
        let body = self.block()?;
        self.advance();
        let name = self.identifier()?;
        let error = self.arena.alloc(Binding { name, annotation: self.inferred("let", name.text) });
        Ok(Kind::Try(body, error, self.block()?))
    }

    fn super_call(&mut self) -> Result<Kind<'a>> {
        let hint = |error: Box<Diagnostic>| {
            error
                .help("`super` calls a method, as in `super.speak()`; `new` takes the inherited fields first")
        };
        self.expect(Token::Dot).map_err(hint)?;
        let name = self.arena.alloc(self.identifier()?);
        self.expect(Token::OpenParen).map_err(hint)?;
        Ok(Kind::Super(name, self.arguments()?))
    }

    fn for_loop(&mut self) -> Result<Kind<'a>> {
        let hint = |error: Box<Diagnostic>| {
            error.help("a loop is `for i in 0..10 { .. }` or `for item in items { .. }`")
        };
        if self.peek() == Token::OpenParen {
            let pattern = self.irrefutable_pattern().map_err(hint)?;
            self.expect(Token::In).map_err(hint)?;
            return Ok(Kind::ForEach {
                pattern: self.arena.alloc(pattern),
                items: self.child()?,
                body: self.block()?,
            });
        }
        let name = self.identifier().map_err(hint)?;
        self.expect(Token::In).map_err(hint)?;
        let first = self.child()?;
        if self.take(Token::DotDot) {
            return Ok(Kind::For {
                variable: self.arena.alloc(name),
                low: first,
                high: self.child()?,
                body: self.block()?,
            });
        }
        let kind = PatternKind::Bind(Binding { name, annotation: self.inferred("let", name.text) });
        let pattern = self.arena.alloc(Pattern { kind, span: name.span, size: 1 });
        Ok(Kind::ForEach { pattern, items: first, body: self.block()? })
    }
}
