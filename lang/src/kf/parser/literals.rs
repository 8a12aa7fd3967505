//! Reads the values of numbers and strings.

use super::Parser;
use crate::kf::Result;
use crate::kf::syntax::Literal;
use crate::numbers;
use kafkavm_bytecode::{Code, Diagnostic, Span};
use kafkavm_common::lexer::Token;

impl<'a> Parser<'a, '_> {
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

    /// The bytes of the string token at `span`.
    pub(super) fn string(&self, span: Span) -> Result<&'a [u8]> {
        let quoted = self.text(span);
        let text = &quoted[1..quoted.len() - 1];
        let mut value = String::with_capacity(text.len());
        let mut characters = text.char_indices();
        while let Some((at, character)) = characters.next() {
            let escaped =
                if character == '\\' { characters.next().map(|(_, escaped)| escaped) } else { None };
            match escaped {
                None => value.push(character),
                Some('n') => value.push('\n'),
                Some('t') => value.push('\t'),
                Some('r') => value.push('\r'),
                Some('0') => value.push('\0'),
                Some(itself @ ('"' | '\\')) => value.push(itself),
                Some('\n') => value.push_str("\\\n"),
                Some(unknown) => {
                    let start = span.start + 1 + at as u32;
                    return Err(Diagnostic::new(Code::Syntax, format!("unknown escape `\\{unknown}`"))
                        .at(Span { start, end: start + 1 + unknown.len_utf8() as u32, ..span })
                        .help(r#"the escapes are \n \t \r \0 \" and \\, and `char(n)` makes any byte"#));
                }
            }
        }
        Ok(self.arena.alloc_slice_copy(value.as_bytes()))
    }
}
