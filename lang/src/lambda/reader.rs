//! Reads text as s-expressions.

use super::{Checked, syntax};
use crate::limits;
use kafkavm_bytecode::notation::CHARACTER_NAMES;
use kafkavm_bytecode::{Constant, Span};

#[derive(Debug)]
pub struct Datum<'s> {
    pub form: Form<'s>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Form<'s> {
    Symbol(&'s str),
    Literal(Constant),
    String(String),
    List(Vec<Datum<'s>>),
}

impl<'s> Datum<'s> {
    pub fn symbol(&self) -> Option<&'s str> {
        if let Form::Symbol(name) = self.form { Some(name) } else { None }
    }

    pub fn list(&self) -> Option<&[Datum<'s>]> {
        if let Form::List(items) = &self.form { Some(items) } else { None }
    }

    pub fn is(&self, symbol: &str) -> bool {
        self.symbol() == Some(symbol)
    }
}

pub fn read(text: &str) -> Checked<Vec<Datum<'_>>> {
    // A first line that starts with `#!` is for the system, which runs the file as a script.
    let start = if text.starts_with("#!") { text.find('\n').unwrap_or(text.len()) } else { 0 };
    read_from(text, start)
}

pub fn read_from(text: &str, start: usize) -> Checked<Vec<Datum<'_>>> {
    let mut reader = Reader { text, at: start, depth: 0 };
    let items = reader.items()?;
    match reader.rest().chars().next() {
        None => Ok(items),
        Some(bracket) => Err(syntax(format!("this `{bracket}` closes nothing"), reader.next_byte())),
    }
}

struct Reader<'s> {
    text: &'s str,
    at: usize,
    depth: usize,
}

impl<'s> Reader<'s> {
    fn rest(&self) -> &'s str {
        &self.text[self.at..]
    }

    fn since(&self, start: usize) -> Span {
        Span { source: 0, start: start as u32, end: self.at as u32 }
    }

    fn next_byte(&self) -> Span {
        Span { source: 0, start: self.at as u32, end: self.at as u32 + 1 }
    }

    /// Reads up to a closing bracket or the end.
    fn items(&mut self) -> Checked<Vec<Datum<'s>>> {
        let mut items = Vec::new();
        let mut comments = Vec::new();
        loop {
            self.skip_blanks()?;
            if self.rest().starts_with("#;") {
                self.at += 2;
                comments.push(self.since(self.at - 2));
            } else if self.rest().is_empty() || self.rest().starts_with([')', ']', '}']) {
                return match comments.pop() {
                    Some(span) => Err(syntax("`#;` needs a form to comment out", span)),
                    None => Ok(items),
                };
            } else {
                let datum = self.datum()?;
                if comments.pop().is_none() {
                    items.push(datum);
                }
            }
        }
    }

    fn skip_blanks(&mut self) -> Checked<()> {
        loop {
            self.at = self.text.len() - self.rest().trim_start().len();
            if self.rest().starts_with(';') {
                self.at += self.rest().find('\n').unwrap_or(self.rest().len());
            } else if self.rest().starts_with("#|") {
                self.skip_block_comment()?;
            } else {
                return Ok(());
            }
        }
    }

    fn skip_block_comment(&mut self) -> Checked<()> {
        self.at += 2;
        let opening = self.since(self.at - 2);
        let mut open = 1;
        while open > 0 {
            match self.text.as_bytes()[self.at..] {
                [] => return Err(syntax("this comment has no `|#`", opening)),
                [b'#', b'|', ..] => (self.at, open) = (self.at + 2, open + 1),
                [b'|', b'#', ..] => (self.at, open) = (self.at + 2, open - 1),
                _ => self.at += 1,
            }
        }
        Ok(())
    }

    fn datum(&mut self) -> Checked<Datum<'s>> {
        let start = self.at;
        let unsupported = |form| Err(syntax(format!("`{form}` is not supported"), self.next_byte()));
        let form = match self.rest().as_bytes() {
            [b'(', ..] => self.list(')')?,
            [b'[', ..] => self.list(']')?,
            [b'{', ..] => self.list('}')?,
            [b'"', ..] => self.string()?,
            [b'\'', ..] => return unsupported("quote"),
            [b'`', ..] => return unsupported("quasiquote"),
            [b',', ..] => return unsupported("unquote"),
            _ => self.atom()?,
        };
        Ok(Datum { form, span: self.since(start) })
    }

    fn list(&mut self, close: char) -> Checked<Form<'s>> {
        let opening = self.next_byte();
        self.at += 1;
        self.depth += 1;
        limits::check(self.depth, limits::NESTING, "levels of nesting", opening)?;
        let items = self.items()?;
        self.depth -= 1;
        match self.rest().chars().next() {
            None => return Err(syntax(format!("this form has no closing `{close}`"), opening)),
            Some(found) if found != close => {
                let error = syntax(format!("expected `{close}`, found `{found}`"), self.next_byte());
                return Err(error.mark(opening, "the form starts here"));
            }
            Some(_) => self.at += 1,
        }
        Ok(Form::List(items))
    }

    fn string(&mut self) -> Checked<Form<'s>> {
        let opening = self.next_byte();
        let mut value = String::new();
        let mut characters = self.rest().char_indices().skip(1);
        while let Some((offset, character)) = characters.next() {
            value.push(match character {
                '"' => {
                    self.at += offset + 1;
                    return Ok(Form::String(value));
                }
                '\\' => match characters.next() {
                    Some((_, 'n')) => '\n',
                    Some((_, 't')) => '\t',
                    Some((_, escaped @ ('"' | '\\'))) => escaped,
                    Some((_, other)) => {
                        self.at += offset;
                        return Err(syntax(
                            format!("the escape `\\{other}` is not supported"),
                            self.next_byte(),
                        ));
                    }
                    None => break,
                },
                _ => character,
            });
        }
        Err(syntax("this string has no closing quote", opening))
    }

    fn atom(&mut self) -> Checked<Form<'s>> {
        let start = self.at;
        // The character after `#\` stands for itself, even if it is a delimiter.
        if let Some(first) = self.rest().strip_prefix("#\\").and_then(|rest| rest.chars().next()) {
            self.at += 2 + first.len_utf8();
        }
        let is_delimiter = |next: char| next.is_whitespace() || "()[]{}\";'`,".contains(next);
        self.at += self.rest().find(is_delimiter).unwrap_or(self.rest().len());
        let word = &self.text[start..self.at];
        if let Some((at, control)) = word.char_indices().find(|(_, next)| next.is_control())
            && !word.starts_with("#\\")
        {
            self.at = start + at + control.len_utf8();
            return Err(syntax(format!("unexpected character {control:?}"), self.since(start + at)));
        }
        match literal(word) {
            Ok(Some(constant)) => Ok(Form::Literal(constant)),
            Ok(None) => Ok(Form::Symbol(word)),
            Err(problem) => Err(syntax(format!("`{word}` {problem}"), self.since(start))),
        }
    }
}

/// A word's value, or nothing if it is a symbol.
fn literal(word: &str) -> Result<Option<Constant>, &'static str> {
    const TOO_LARGE: &str = "does not fit in a 64-bit Int";
    let integer = |digits: &str, radix| match i64::from_str_radix(digits, radix) {
        Ok(value) => Ok(Constant::Int(value)),
        Err(_) if is_integer(digits, radix) => Err(TOO_LARGE),
        Err(_) => Err("is not a number"),
    };
    Ok(Some(match word.split_at_checked(2).unwrap_or((word, "")) {
        ("#t" | "#T", "") | ("#t", "rue") => Constant::Bool(true),
        ("#f" | "#F", "") | ("#f", "alse") => Constant::Bool(false),
        ("#\\", name) => Constant::Char(character(name).ok_or("is not an ASCII character")?),
        ("#i" | "#I", digits) => Constant::Float(float(digits).ok_or("is not a number")?),
        ("#x" | "#X", digits) => bit_pattern(digits).map_or_else(|| integer(digits, 16), Ok)?,
        ("#d" | "#D", digits) => integer(digits, 10)?,
        ("#o" | "#O", digits) => integer(digits, 8)?,
        ("#b" | "#B", digits) => integer(digits, 2)?,
        _ if word.starts_with('#') => return Err("is not supported"),
        _ if is_integer(word, 10) => integer(word, 10)?,
        _ if word.split_once('/').is_some_and(|(a, b)| is_integer(a, 10) && is_integer(b, 10)) => {
            return Err("is a fraction, which is not supported");
        }
        _ => return Ok(float(word).map(Constant::Float)),
    }))
}

/// Hex digits give all 64 bits, the sign's too. A minus before them negates, and wraps.
fn bit_pattern(word: &str) -> Option<Constant> {
    let digits = word.strip_prefix(['+', '-']).unwrap_or(word);
    let bits = u64::from_str_radix(digits, 16).ok().filter(|_| is_integer(word, 16))?.cast_signed();
    Some(Constant::Int(if word.starts_with('-') { bits.wrapping_neg() } else { bits }))
}

fn is_integer(word: &str, radix: u32) -> bool {
    let digits = word.strip_prefix(['+', '-']).unwrap_or(word);
    !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix))
}

fn float(word: &str) -> Option<f64> {
    match word {
        "+inf.0" => Some(f64::INFINITY),
        "-inf.0" => Some(f64::NEG_INFINITY),
        "+nan.0" | "-nan.0" => Some(f64::NAN),
        // Rust would also read the symbols `inf` and `nan`.
        _ => word.parse().ok().filter(|_| word.contains(|digit: char| digit.is_ascii_digit())),
    }
}

fn character(name: &str) -> Option<u8> {
    match name {
        "null" => Some(0),
        "linefeed" => Some(b'\n'),
        "delete" => Some(127),
        _ if name.len() == 1 => name.bytes().next(),
        _ if name.starts_with(['u', 'U']) && name[1..].bytes().all(|digit| digit.is_ascii_hexdigit()) => {
            u8::from_str_radix(&name[1..], 16).ok().filter(u8::is_ascii)
        }
        _ => CHARACTER_NAMES.iter().find(|(known, _)| *known == name).map(|&(_, code)| code),
    }
}
