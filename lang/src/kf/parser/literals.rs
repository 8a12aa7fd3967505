//! Reads the values of numbers, characters and strings.

use super::Parser;
use crate::kf::Result;
use crate::kf::syntax::{Expression, Kind, Literal};
use crate::numbers;
use kafkavm_bytecode::{Code, Diagnostic, Primitive, Span};
use kafkavm_common::lexer::Token;

impl<'a> Parser<'a, '_> {
    /// Takes a literal, if one starts here.
    pub(super) fn literal(&mut self) -> Result<Option<Literal<'a>>> {
        let (token, span) = self.ahead(0);
        let literal = match token {
            Token::Int | Token::Float => return self.number(None).map(Some),
            Token::String => Literal::String(self.arena.alloc_slice_copy(&string(self.text, span)?)),
            Token::Character => Literal::Int(string(self.text, span)?[0].into()),
            Token::True | Token::False => Literal::Bool(token == Token::True),
            Token::Null => Literal::Null,
            _ => return Ok(None),
        };
        self.advance();
        Ok(Some(literal))
    }

    /// Takes a number. A `minus` is part of it, so that the least int can be written.
    pub(super) fn number(&mut self, minus: Option<Span>) -> Result<Literal<'a>> {
        let token = self.peek();
        let span = self.advance();
        let text = self.text(span);
        let value = match token {
            Token::Float => numbers::float(text, minus.is_some()).map(Literal::Float),
            _ => numbers::int(text, minus.is_some()).map(Literal::Int),
        };
        value.ok_or_else(|| {
            Diagnostic::new(Code::Syntax, "this integer needs more than 64 bits")
                .at(minus.unwrap_or(span).to(span))
                .note(format!("an int runs from {} to {}", i64::MIN, i64::MAX))
        })
    }

    /// Spells out the rest of `f"a{b}"` as `"a" + str(b)`.
    pub(super) fn interpolation(&mut self, start: Span) -> Result<Kind<'a>> {
        let mut whole: Option<Expression> = None;
        while !self.take(Token::CloseFormat) {
            let token = self.peek();
            let span = self.advance();
            let kind = if token == Token::Text {
                let bytes = unescape(self.text, span, Braces::Doubled)?;
                Kind::Literal(Literal::String(self.arena.alloc_slice_copy(&bytes)))
            } else {
                let value = self.expression()?;
                if self.peek() == Token::Colon {
                    let help = "there are no formats: write `{fixed(x, 2)}` or `{pad_left(str(x), 8)}`";
                    return Err(self.unclosed("`}`", span).help(help));
                }
                self.close(Token::CloseBrace, span)?;
                Kind::Operator(Primitive::Str, self.arena.alloc([value]))
            };
            let piece = self.node(kind, span)?;
            whole = Some(match whole {
                Some(before) => {
                    self.node(Kind::Operator(Primitive::Add, self.arena.alloc([before, piece])), start)?
                }
                None => piece,
            });
        }
        Ok(whole.map_or(Kind::Literal(Literal::String(b"")), |whole| whole.kind))
    }
}

/// The bytes of the string or the character at `span`.
pub fn string(text: &str, span: Span) -> Result<Vec<u8>> {
    unescape(text, Span { start: span.start + 1, end: span.end - 1, ..span }, Braces::Plain)
}

#[derive(Clone, Copy, PartialEq)]
enum Braces {
    Plain,
    Doubled,
}

fn unescape(text: &str, span: Span, braces: Braces) -> Result<Vec<u8>> {
    let mut rest = &text[span.start as usize..span.end as usize];
    let mut value = Vec::with_capacity(rest.len());
    while let Some(at) = rest.find(|c| c == '\\' || braces == Braces::Doubled && (c == '{' || c == '}')) {
        value.extend_from_slice(&rest.as_bytes()[..at]);
        rest = &rest[at..];
        let Some(length) = escape(rest, &mut value) else {
            return Err(bad_escape(rest, Span { start: span.end - rest.len() as u32, ..span }));
        };
        rest = &rest[length..];
    }
    value.extend_from_slice(rest.as_bytes());
    Ok(value)
}

/// Adds the bytes of the escape that `text` starts with, and gives its length.
fn escape(text: &str, value: &mut Vec<u8>) -> Option<usize> {
    let number = |digits: &str| u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'));
    let (bytes, length): (&[u8], _) = match text.as_bytes() {
        [b'{', b'{', ..] | [b'}', b'}', ..] | [b'\\', b'"' | b'\'' | b'\\', ..] => {
            (&text.as_bytes()[1..2], 2)
        }
        [b'\\', b'n', ..] => (b"\n", 2),
        [b'\\', b't', ..] => (b"\t", 2),
        [b'\\', b'r', ..] => (b"\r", 2),
        [b'\\', b'0', ..] => (b"\0", 2),
        [b'\\', b'\n', ..] => (b"\\\n", 2),
        [b'\\', b'x', ..] => (&[number(text.get(2..4)?)? as u8], 4),
        [b'\\', b'u', b'{', ..] => {
            let (digits, _) = text[3..].split_once('}')?;
            (&char::from_u32(number(digits)?)?.to_string().into_bytes(), digits.len() + 4)
        }
        _ => return None,
    };
    value.extend_from_slice(bytes);
    Some(length)
}

fn bad_escape(text: &str, span: Span) -> Box<Diagnostic> {
    let start: String = text.chars().take(if text.starts_with('\\') { 2 } else { 1 }).collect();
    let error = |message: String| {
        Diagnostic::new(Code::Syntax, message).at(Span { end: span.start + start.len() as u32, ..span })
    };
    match start.as_str() {
        "}" => {
            error("this `}` closes nothing".into()).help("in an interpolated string, a brace is written `}}`")
        }
        r"\x" => error(r"`\x` takes two hexadecimal digits".into()).help(r"write it as in `\xFF`"),
        r"\u" => {
            error(r"`\u` takes the number of a Unicode character".into()).help(r"write it as in `\u{e9}`")
        }
        _ => error(format!("unknown escape `{start}`"))
            .help(r#"the escapes are \n \t \r \0 \" \' \\ \xFF and \u{e9}"#),
    }
}
