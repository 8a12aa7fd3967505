//! Parses assignments and operators, from the loosest to the tightest.

use super::Parser;
use crate::kf::Result;
use crate::kf::syntax::*;
use kafkavm_bytecode::{Code, Diagnostic, Primitive};
use kafkavm_common::lexer::Token;

#[derive(Clone, Copy)]
pub enum Infix {
    Logic(Logic),
    Primitive(Primitive),
    /// `=`, perhaps combined with an operator.
    Assign(Option<Primitive>),
}

#[derive(Clone, Copy)]
pub struct Operator {
    pub infix: Infix,
    /// A higher level binds more tightly.
    pub level: u8,
    tokens: usize,
}

const ASSIGNMENT: u8 = 0;
pub const COMPARISON: u8 = 3;
const SHIFT: u8 = 7;

impl<'a> Parser<'a, '_> {
    /// The operator that comes next, if any.
    pub(super) fn operator(&self) -> Option<Operator> {
        let plain = |primitive, level| (Infix::Primitive(primitive), level);
        let combined = |primitive| (Infix::Assign(Some(primitive)), ASSIGNMENT);
        let joins = |distance: usize, token| {
            self.ahead(distance).0 == token && self.ahead(distance).1.start == self.ahead(distance - 1).1.end
        };
        let mut tokens = 1;
        let (infix, level) = match self.peek() {
            Token::Greater if joins(1, Token::Greater) && joins(2, Token::Assign) => {
                tokens = 3;
                combined(Primitive::ShiftRight)
            }
            Token::Greater if joins(1, Token::Greater) => {
                tokens = 2;
                plain(Primitive::ShiftRight, SHIFT)
            }
            Token::Greater if joins(1, Token::Assign) => {
                tokens = 2;
                plain(Primitive::GreaterOrEqual, COMPARISON)
            }
            Token::Assign => (Infix::Assign(None), ASSIGNMENT),
            Token::PlusAssign => combined(Primitive::Add),
            Token::MinusAssign => combined(Primitive::Subtract),
            Token::StarAssign => combined(Primitive::Multiply),
            Token::SlashAssign => combined(Primitive::Divide),
            Token::PercentAssign => combined(Primitive::Remainder),
            Token::AmpersandAssign => combined(Primitive::And),
            Token::BarAssign => combined(Primitive::Or),
            Token::CaretAssign => combined(Primitive::Xor),
            Token::ShiftLeftAssign => combined(Primitive::ShiftLeft),
            Token::OrOr => (Infix::Logic(Logic::Or), 1),
            Token::AndAnd => (Infix::Logic(Logic::And), 2),
            Token::Equal => plain(Primitive::Equal, COMPARISON),
            Token::NotEqual => plain(Primitive::NotEqual, COMPARISON),
            Token::Less => plain(Primitive::Less, COMPARISON),
            Token::LessOrEqual => plain(Primitive::LessOrEqual, COMPARISON),
            Token::Greater => plain(Primitive::Greater, COMPARISON),
            Token::Bar => plain(Primitive::Or, 4),
            Token::Caret => plain(Primitive::Xor, 5),
            Token::Ampersand => plain(Primitive::And, 6),
            Token::ShiftLeft => plain(Primitive::ShiftLeft, SHIFT),
            Token::Plus => plain(Primitive::Add, 8),
            Token::Minus => plain(Primitive::Subtract, 8),
            Token::Star => plain(Primitive::Multiply, 9),
            Token::Slash => plain(Primitive::Divide, 9),
            Token::Percent => plain(Primitive::Remainder, 9),
            _ => return None,
        };
        Some(Operator { infix, level, tokens })
    }

    pub(super) fn assignment(&mut self) -> Result<Expression<'a>> {
        let place = self.binary(ASSIGNMENT + 1)?;
        let Some(Operator { infix: Infix::Assign(operator), tokens, .. }) = self.operator() else {
            return Ok(place);
        };
        match place.kind {
            Kind::Variable(_) | Kind::Field(_) | Kind::Member(..) | Kind::Index(..) => {}
            Kind::Part(..) | Kind::Tuple(_) => {
                let error = Diagnostic::new(Code::Syntax, "a tuple cannot be assigned to").at(place.span);
                return Err(error.help("make a new tuple, or take one apart with `let (a, b) = t;`"));
            }
            _ => {
                return Err(Diagnostic::new(Code::Syntax, "this cannot be assigned to")
                    .mark(place.span, "not a variable, a field or an element")
                    .help("to compare two values, write `==`"));
            }
        }
        self.next += tokens;
        let value = self.child()?;
        match operator {
            None => self.node(Kind::Assign(self.arena.alloc(place), value), place.span),
            Some(operator) => self.update(place, operator, value),
        }
    }

    /// Spells out `place += value`, evaluating the parts of the place once.
    fn update(&self, place: Expression<'a>, operator: Primitive, value: Child<'a>) -> Result<Expression<'a>> {
        let arena = self.arena;
        let span = place.span;
        let mut once = Vec::new();
        let mut hold = |text, value| {
            let binding =
                arena.alloc(Binding { name: Identifier { text, span }, annotation: Annotation::default() });
            once.push(Expression::new(Kind::Let(binding, value), span));
            &*arena.alloc(Expression::new(Kind::Variable(text), span))
        };
        let kind = match place.kind {
            Kind::Index(array, index) => Kind::Index(hold("%array", array), hold("%index", index)),
            // A name may be a module's, and is read both times before the value is evaluated.
            Kind::Member(object, name) if !matches!(object.kind, Kind::Variable(_)) => {
                Kind::Member(hold("%object", object), name)
            }
            other => other,
        };
        let place = Expression::new(kind, span);
        let updated = self.node(Kind::Operator(operator, arena.alloc([place, *value])), span)?;
        let assignment = self.node(Kind::Assign(arena.alloc(place), arena.alloc(updated)), span)?;
        self.node(Kind::Block(arena.alloc_slice_copy(&once), Some(arena.alloc(assignment))), span)
    }

    /// Operators of level `lowest` and above.
    fn binary(&mut self, lowest: u8) -> Result<Expression<'a>> {
        let mut left = self.ascription()?;
        let mut highest = u8::MAX;
        while let Some(Operator { infix, level, tokens }) = self.operator()
            && (lowest..=highest).contains(&level)
        {
            self.next += tokens;
            let right = self.binary(level + 1)?;
            let kind = match infix {
                Infix::Logic(logic) => Kind::Logic(logic, self.arena.alloc(left), self.arena.alloc(right)),
                Infix::Primitive(primitive) => Kind::Operator(primitive, self.arena.alloc([left, right])),
                Infix::Assign(_) => unreachable!("it is below every level that is asked for"),
            };
            left = self.node(kind, left.span)?;
            highest = if level == COMPARISON { level - 1 } else { level };
        }
        Ok(left)
    }

    fn ascription(&mut self) -> Result<Expression<'a>> {
        let mut value = self.unary()?;
        // After a field's first value, `is:` starts another field.
        while self.peek() == Token::As || self.at_word("is") && self.ahead(1).0 != Token::Colon {
            let is_cast = self.peek() == Token::As;
            let keyword = self.advance();
            let written = self.type_in_expression()?;
            let kind = match is_cast {
                true => {
                    Kind::As(self.arena.alloc(value), self.erasable(written, "as", ""), self.since(keyword))
                }
                false => Kind::Is(self.arena.alloc(value), self.arena.alloc(written)),
            };
            value = self.node(kind, value.span)?;
        }
        Ok(value)
    }

    fn unary(&mut self) -> Result<Expression<'a>> {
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
}
