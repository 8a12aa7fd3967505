//! Splits the text of a core program into tokens.

use super::Outcome;
use super::spelling::{KEYWORDS, is_name_part};
use kafkavm_bytecode::{Code, Diagnostic, Span};

/// Longer signs come before their prefixes.
const SIGNS: [&str; 46] = [
    "<|", "|>", "@|", "@!", "->", "..", "<<", ">>", "&&", "||", "==", "!=", "<=", ">=", "+=", "-=", "*=",
    "/=", "%=", "+", "-", "*", "/", "%", "&", "|", "^", "!", "<", ">", "=", "(", ")", "{", "}", "[", "]",
    ".", ",", ";", ":", "?", "@", "#", "⋆", "★",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Category {
    /// A sign or a keyword.
    Fixed,
    Name,
    /// A name that starts with `$`, which a program cannot declare.
    Reserved,
    Int,
    Float,
    String,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'s> {
    pub category: Category,
    pub text: &'s str,
    pub span: Span,
}

/// The last token is the end of the file.
pub(super) fn tokenize(text: &str) -> Outcome<Vec<Token<'_>>> {
    let mut tokens = Vec::new();
    let mut rest = text;
    loop {
        rest = rest.trim_start();
        let start = text.len() - rest.len();
        let span = |length: usize| Span { source: 0, start: start as u32, end: (start + length) as u32 };
        let fault = |length: usize, message: &str| Diagnostic::new(Code::Syntax, message).at(span(length));
        if rest.starts_with("//") {
            rest = rest.trim_start_matches(|letter| letter != '\n');
            continue;
        }
        if let Some(comment) = rest.strip_prefix("/*") {
            rest = comment.split_once("*/").ok_or_else(|| fault(2, "this comment is never closed"))?.1;
            continue;
        }
        let Some(first) = rest.chars().next() else {
            let end = tokens.last().map_or(0, |last: &Token| last.span.end);
            tokens.push(Token {
                category: Category::End,
                text: "",
                span: Span { source: 0, start: end, end },
            });
            return Ok(tokens);
        };
        let (category, length) = match first {
            '0'..='9' => number(rest),
            '"' => (Category::String, string(rest).ok_or_else(|| fault(1, "this string is never closed"))?),
            '`' => (Category::Name, quoted_name(rest).ok_or_else(|| fault(1, "this name is never closed"))?),
            '$' => (Category::Reserved, run(rest, 1, is_name_part)),
            _ if is_name_part(first) => {
                let length = run(rest, 0, is_name_part);
                (if KEYWORDS.contains(&&rest[..length]) { Category::Fixed } else { Category::Name }, length)
            }
            _ => {
                let sign = SIGNS.iter().find(|sign| rest.starts_with(**sign));
                let sign =
                    sign.ok_or_else(|| fault(first.len_utf8(), &format!("unexpected character {first:?}")))?;
                (Category::Fixed, sign.len())
            }
        };
        tokens.push(Token { category, text: &rest[..length], span: span(length) });
        rest = &rest[length..];
    }
}

/// Where the run of characters that starts at `from` ends.
fn run(text: &str, from: usize, belongs: impl Fn(char) -> bool) -> usize {
    text.len() - text[from..].trim_start_matches(belongs).len()
}

fn number(text: &str) -> (Category, usize) {
    if text.starts_with("0x") {
        return (Category::Int, run(text, 2, |letter| letter.is_ascii_hexdigit() || letter == '_'));
    }
    let digits = |from| run(text, from, |letter| letter.is_ascii_digit() || letter == '_');
    // Goes past one of `marks` and its digits, if they are there.
    let extend = |end: usize, marks: &[&str]| {
        let leads_digit = |mark: &&&str| {
            text[end..]
                .strip_prefix(**mark)
                .is_some_and(|rest| rest.starts_with(|letter: char| letter.is_ascii_digit()))
        };
        marks.iter().find(leads_digit).map_or(end, |mark| digits(end + mark.len()))
    };
    let whole = digits(0);
    let end = extend(extend(whole, &["."]), &["e", "E", "e-", "E-", "e+", "E+"]);
    (if end == whole { Category::Int } else { Category::Float }, end)
}

/// The length of the string literal that starts `text`, unless its line ends first.
fn string(text: &str) -> Option<usize> {
    let mut escaped = false;
    for (index, letter) in text.char_indices().skip(1) {
        match letter {
            '\n' => break,
            '"' if !escaped => return Some(index + 1),
            _ => escaped = letter == '\\' && !escaped,
        }
    }
    None
}

/// The length of the name in backquotes that starts `text`. Backquotes within it come in pairs.
fn quoted_name(text: &str) -> Option<usize> {
    let mut end = 0;
    while text[end..].starts_with('`') {
        end += 2 + text[end + 1..].find('`')?;
    }
    Some(end)
}

impl<'s> Token<'s> {
    /// A name without its backquotes.
    pub fn name(&self) -> &'s str {
        self.text.strip_prefix('`').and_then(|rest| rest.strip_suffix('`')).unwrap_or(self.text)
    }
    /// The bytes of a string, unless it has an unknown escape.
    pub fn bytes(&self) -> Option<Vec<u8>> {
        let mut written = self.text[1..self.text.len() - 1].bytes();
        let mut bytes = Vec::new();
        while let Some(byte) = written.next() {
            if byte != b'\\' {
                bytes.push(byte);
                continue;
            }
            bytes.push(match written.next()? {
                b'n' => b'\n',
                b't' => b'\t',
                b'r' => b'\r',
                b'0' => 0,
                b'x' => {
                    let mut digit = || char::from(written.next()?).to_digit(16);
                    (digit()? * 16 + digit()?) as u8
                }
                itself @ (b'"' | b'\\') => itself,
                _ => return None,
            });
        }
        Some(bytes)
    }
}
