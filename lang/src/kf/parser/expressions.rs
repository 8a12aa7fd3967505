//! Parses statements and expressions.

use super::Parser;
use crate::kf::Result;
use crate::kf::syntax::*;
use crate::limits;
use kafkavm_bytecode::{Code, Diagnostic, Primitive, Span};
use kafkavm_common::lexer::Token;

#[derive(Clone, Copy)]
pub enum Infix {
    Logic(Logic),
    Primitive(Primitive),
}

pub const COMPARISON: u8 = 3;

/// An operator and its level. A higher level binds more tightly.
pub fn infix(token: Token) -> Option<(Infix, u8)> {
    let (primitive, level) = match token {
        Token::OrOr => return Some((Infix::Logic(Logic::Or), 1)),
        Token::AndAnd => return Some((Infix::Logic(Logic::And), 2)),
        Token::Equal => (Primitive::Equal, COMPARISON),
        Token::NotEqual => (Primitive::NotEqual, COMPARISON),
        Token::Less => (Primitive::Less, COMPARISON),
        Token::LessOrEqual => (Primitive::LessOrEqual, COMPARISON),
        Token::Greater => (Primitive::Greater, COMPARISON),
        Token::GreaterOrEqual => (Primitive::GreaterOrEqual, COMPARISON),
        Token::Bar => (Primitive::Or, 4),
        Token::Caret => (Primitive::Xor, 5),
        Token::Ampersand => (Primitive::And, 6),
        Token::ShiftLeft => (Primitive::ShiftLeft, 7),
        Token::ShiftRight => (Primitive::ShiftRight, 7),
        Token::Plus => (Primitive::Add, 8),
        Token::Minus => (Primitive::Subtract, 8),
        Token::Star => (Primitive::Multiply, 9),
        Token::Slash => (Primitive::Divide, 9),
        Token::Percent => (Primitive::Remainder, 9),
        _ => return None,
    };
    Some((Infix::Primitive(primitive), level))
}

fn compound_assignment(token: Token) -> Option<Primitive> {
    match token {
        Token::PlusAssign => Some(Primitive::Add),
        Token::MinusAssign => Some(Primitive::Subtract),
        Token::StarAssign => Some(Primitive::Multiply),
        Token::SlashAssign => Some(Primitive::Divide),
        Token::PercentAssign => Some(Primitive::Remainder),
        _ => None,
    }
}

const LEVELS: &str = "levels of nesting";

impl<'a> Parser<'a, '_> {
    /// An expression that runs from `start` to the last token taken.
    fn node(&self, kind: Kind<'a>, start: Span) -> Result<Expression<'a>> {
        let node = Expression::new(kind, self.since(start));
        limits::check(node.height as usize, limits::NESTING, LEVELS, self.previous().1)?;
        Ok(node)
    }

    /// Every cycle of the grammar passes through here, which bounds the parser's own recursion.
    fn nested(&mut self, parse: fn(&mut Self) -> Result<Expression<'a>>) -> Result<Expression<'a>> {
        self.depth += 1;
        limits::check(self.depth, limits::NESTING, LEVELS, self.span())?;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn child(&mut self) -> Result<Child<'a>> {
        Ok(self.arena.alloc(self.expression()?))
    }

    pub(super) fn block(&mut self) -> Result<Child<'a>> {
        let open = self.expect(Token::OpenBrace)?;
        Ok(self.arena.alloc(self.statements(open, Token::CloseBrace)?))
    }

    /// A block's contents, or with [`Token::End`] a file's.
    pub(super) fn statements(&mut self, start: Span, close: Token) -> Result<Expression<'a>> {
        let mut done = Vec::new();
        let mut last = None;
        while !self.take(close) {
            if close == Token::End && self.declaration()? {
                continue;
            }
            if self.peek() == Token::End {
                return Err(self.unclosed(close.describe(), start));
            }
            if close != Token::End {
                self.check_brace(start)?;
            }
            done.extend(last.take());
            let braced = matches!(self.peek(), Token::If | Token::While | Token::For | Token::OpenBrace);
            let statement = if braced { self.nested(Self::primary)? } else { self.statement()? };
            if braced && matches!(statement.kind, Kind::If(_, _, Some(_))) && self.peek() == Token::Minus {
                return Err(Diagnostic::new(
                    Code::Syntax,
                    "this `-` would not subtract from the `if` before it",
                )
                .mark(self.span(), "a new statement starts here")
                .help("put the `if` in parentheses, or end it with `;`"));
            }
            let ended = self.take(Token::Semicolon);
            if !ended && !braced && self.peek() != close {
                if close != Token::End {
                    self.check_brace(start)?;
                }
                return Err(self.unended(&statement));
            }
            if ended || matches!(statement.kind, Kind::Let(..)) {
                done.push(statement);
            } else {
                last = Some(statement);
            }
        }
        let last = last.map(|last| &*self.arena.alloc(last));
        self.node(Kind::Block(self.arena.alloc_slice_copy(&done), last), start)
    }

    fn statement(&mut self) -> Result<Expression<'a>> {
        let start = self.span();
        if !self.take(Token::Let) {
            return self.expression();
        }
        let name = self.identifier()?;
        let mut annotation = self.annotation("let", name.text)?;
        if annotation.written.is_none() {
            annotation.site = self.site("let", name.text, None);
        }
        self.expect(Token::Assign)?;
        let value = self.child()?;
        self.node(Kind::Let(self.arena.alloc(name), annotation, value), start)
    }

    fn expression(&mut self) -> Result<Expression<'a>> {
        self.nested(Self::assignment)
    }

    fn assignment(&mut self) -> Result<Expression<'a>> {
        let place = self.binary(0)?;
        let operator = compound_assignment(self.peek());
        if operator.is_none() && self.peek() != Token::Assign {
            return Ok(place);
        }
        if !matches!(place.kind, Kind::Variable(_) | Kind::Field(_) | Kind::Index(..)) {
            return Err(Diagnostic::new(Code::Syntax, "this cannot be assigned to")
                .mark(place.span, "not a variable, a field or an element")
                .help("to compare two values, write `==`"));
        }
        self.advance();
        let value = self.child()?;
        match operator {
            None => self.node(Kind::Assign(self.arena.alloc(place), value), place.span),
            Some(operator) => self.update(place, operator, value),
        }
    }

    /// Spells out `place += value`, evaluating an array and its index once.
    fn update(
        &self,
        mut place: Expression<'a>,
        operator: Primitive,
        value: Child<'a>,
    ) -> Result<Expression<'a>> {
        let arena = self.arena;
        let span = place.span;
        let mut once: Children = &[];
        if let Kind::Index(array, index) = place.kind {
            let bind = |text, value| {
                Expression::new(
                    Kind::Let(arena.alloc(Identifier { text, span }), Annotation::default(), value),
                    span,
                )
            };
            let [array_name, index_name] = HIDDEN_VARIABLES;
            once = arena.alloc([bind(array_name, array), bind(index_name, index)]);
            let variable = |name| &*arena.alloc(Expression::new(Kind::Variable(name), span));
            place = Expression::new(Kind::Index(variable(array_name), variable(index_name)), span);
        }
        let updated = self.node(Kind::Operator(operator, arena.alloc([place, *value])), span)?;
        let assignment = self.node(Kind::Assign(arena.alloc(place), arena.alloc(updated)), span)?;
        self.node(Kind::Block(once, Some(arena.alloc(assignment))), span)
    }

    /// Operators of level `lowest` and above.
    fn binary(&mut self, lowest: u8) -> Result<Expression<'a>> {
        let mut left = self.ascription()?;
        let mut highest = u8::MAX;
        while let Some((operator, level)) = infix(self.peek())
            && (lowest..=highest).contains(&level)
        {
            self.advance();
            let right = self.binary(level + 1)?;
            let kind = match operator {
                Infix::Logic(logic) => Kind::Logic(logic, self.arena.alloc(left), self.arena.alloc(right)),
                Infix::Primitive(primitive) => Kind::Operator(primitive, self.arena.alloc([left, right])),
            };
            left = self.node(kind, left.span)?;
            highest = if level == COMPARISON { level - 1 } else { level };
        }
        Ok(left)
    }

    fn ascription(&mut self) -> Result<Expression<'a>> {
        let mut value = self.unary()?;
        while self.peek() == Token::As {
            let keyword = self.advance();
            let written = self.ty()?;
            let annotation = self.erasable(written, "as", "");
            value =
                self.node(Kind::As(self.arena.alloc(value), annotation, self.since(keyword)), value.span)?;
        }
        Ok(value)
    }

    pub(super) fn unary(&mut self) -> Result<Expression<'a>> {
        let operator = match self.peek() {
            Token::Minus => Primitive::Negate,
            Token::Bang => Primitive::Not,
            _ => return self.postfix(),
        };
        let start = self.advance();
        let kind = if operator == Primitive::Negate && matches!(self.peek(), Token::Int | Token::Float) {
            Kind::Literal(self.number(Some(start))?)
        } else {
            Kind::Operator(operator, self.arena.alloc([self.nested(Self::unary)?]))
        };
        self.node(kind, start)
    }

    fn postfix(&mut self) -> Result<Expression<'a>> {
        let mut value = self.primary()?;
        loop {
            let kind = if self.take(Token::OpenParen) {
                Kind::Call(self.arena.alloc(value), self.arguments()?)
            } else if self.peek() == Token::OpenBracket {
                let open = self.advance();
                let index = self.child()?;
                self.close(Token::CloseBracket, open)?;
                Kind::Index(self.arena.alloc(value), index)
            } else if self.take(Token::Dot) {
                self.member_use(value)?
            } else {
                return Ok(value);
            };
            value = self.node(kind, value.span)?;
        }
    }

    fn member_use(&mut self, receiver: Expression<'a>) -> Result<Kind<'a>> {
        let name = self.identifier()?;
        if self.take(Token::OpenParen) {
            Ok(Kind::Send(self.arena.alloc(receiver), self.arena.alloc(name), self.arguments()?))
        } else if matches!(receiver.kind, Kind::This) {
            Ok(Kind::Field(name))
        } else {
            Err(super::slips::private_field(name))
        }
    }

    fn arguments(&mut self) -> Result<Children<'a>> {
        let open = self.previous().1;
        let arguments = self.list(Token::CloseParen, Self::expression)?;
        limits::check(arguments.len(), limits::PARAMETERS, "arguments", open)?;
        Ok(arguments)
    }

    fn close(&mut self, close: Token, open: Span) -> Result<()> {
        if self.take(close) { Ok(()) } else { Err(self.unclosed(close.describe(), open)) }
    }

    fn primary(&mut self) -> Result<Expression<'a>> {
        let (token, start) = self.ahead(0);
        let kind = match token {
            Token::OpenBrace => return self.block().copied(),
            Token::OpenParen => return self.parenthesized(),
            Token::Int | Token::Float => Kind::Literal(self.number(None)?),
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
            Token::String => Kind::Literal(Literal::String(self.string(start)?)),
            Token::True | Token::False => Kind::Literal(Literal::Bool(token == Token::True)),
            Token::Null => Kind::Literal(Literal::Null),
            Token::Name => Kind::Variable(self.text(start)),
            Token::This => Kind::This,
            Token::Break => Kind::Break,
            Token::Continue => Kind::Continue,
            Token::Return if matches!(self.peek(), Token::Semicolon | Token::CloseBrace | Token::End) => {
                Kind::Return(self.arena.alloc(Expression::new(Kind::Literal(Literal::Unit), start)))
            }
            Token::Return => Kind::Return(self.child()?),
            Token::OpenBracket => Kind::Array(self.list(Token::CloseBracket, Self::expression)?),
            Token::Fn => Kind::Lambda(self.arena.alloc(self.function("fn", true)?)),
            Token::New => self.construction()?,
            Token::If => self.conditional()?,
            Token::While => Kind::While(self.child()?, self.block()?),
            Token::For => self.counted_loop()?,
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
        self.close(Token::CloseParen, open)?;
        Ok(Expression { span: self.since(open), ..inner })
    }

    fn construction(&mut self) -> Result<Kind<'a>> {
        let made = self.ty()?;
        let site = match made.kind {
            TypeKind::Array(element) => self.erasable(*element, "new", "").site,
            _ => None,
        };
        self.expect(Token::OpenParen)?;
        let annotation = Annotation { written: Some(self.arena.alloc(made)), site };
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

    fn counted_loop(&mut self) -> Result<Kind<'a>> {
        let range =
            |error: Box<Diagnostic>| error.help("a `for` loop counts: `for i in 0..len(items) { .. }`");
        let variable = self.arena.alloc(self.identifier().map_err(range)?);
        self.expect(Token::In).map_err(range)?;
        let low = self.child()?;
        self.expect(Token::DotDot).map_err(range)?;
        Ok(Kind::For { variable, low, high: self.child()?, body: self.block()? })
    }
}
