//! Splits `.kf` text into tokens: a whole file for the front end, or the type of a host function for the VM.

use kafkavm_bytecode::{Code, Diagnostic, Span};
use logos::{FilterResult, Lexer, Logos};
use std::ops::Range;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Fault {
    #[default]
    Character,
    OpenString,
    OpenComment,
    NoByte,
}

/// Lists each token that has one spelling once, for the lexer and for messages.
macro_rules! tokens {
    (marks { $($mark:ident $sign:literal)* } keywords { $($keyword:ident $word:literal)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Logos)]
        #[logos(error = Fault)]
        #[logos(skip r"[ \t-\r\x1c-\x1f]+")]
        pub enum Token {
            #[regex(r"0x[0-9a-fA-F][0-9a-fA-F_]*|[0-9][0-9_]*")]
            Int,
            #[regex(r"[0-9][0-9_]*(\.[0-9][0-9_]*([eE][-+]?[0-9]+)?|[eE][-+]?[0-9]+)")]
            Float,
            #[token("\"", string)]
            String,
            #[token("'", character)]
            Character,
            /// `f"`. Then come [`Token::Text`] and expressions in braces, up to [`Token::CloseFormat`].
            #[token("f\"")]
            OpenFormat,
            Text,
            CloseFormat,
            #[regex(r"[A-Za-z_]|[^\x00-\x7f]", word)]
            #[token("//", line_comment)]
            #[token("/*", block_comment)]
            Name,
            /// `⋆` or `★`, which only spell `any`.
            WideStar,
            End,
            $(#[token($sign)] $mark,)*
            $($keyword,)*
        }

        impl Token {
            fn keyword(word: &str) -> Option<Token> {
                match word {
                    $($word => Some(Token::$keyword),)*
                    _ => None,
                }
            }

            pub fn is_keyword(self) -> bool {
                matches!(self, $(Token::$keyword)|*)
            }

            /// As in "expected a name".
            pub fn describe(self) -> &'static str {
                match self {
                    Token::Int | Token::Float => "a number",
                    Token::String | Token::OpenFormat | Token::Text => "a string",
                    Token::CloseFormat => "the end of the string",
                    Token::Character => "a character",
                    Token::Name => "a name",
                    Token::WideStar => "`⋆`",
                    Token::End => "the end of the file",
                    $(Token::$mark => concat!("`", $sign, "`"),)*
                    $(Token::$keyword => concat!("`", $word, "`"),)*
                }
            }
        }
    };
}

tokens! {
    marks {
        OpenParen "(" CloseParen ")" OpenBrace "{" CloseBrace "}" OpenBracket "[" CloseBracket "]"
        Dot "." DotDot ".." Comma "," Semicolon ";" Colon ":" Question "?" Arrow "->"
        FatArrow "=>"
        Plus "+" Minus "-" Star "*" Slash "/" Percent "%" Bang "!"
        Ampersand "&" Bar "|" Caret "^" ShiftLeft "<<"  AndAnd "&&" OrOr "||"
        Equal "==" NotEqual "!=" Less "<" LessOrEqual "<=" Greater ">"
        Assign "=" PlusAssign "+=" MinusAssign "-=" StarAssign "*=" SlashAssign "/=" PercentAssign "%="
        AmpersandAssign "&="
        BarAssign "|="
        CaretAssign "^="
        ShiftLeftAssign "<<="
    }
    keywords {
        As "as" Break "break" Class "class" Const "const" Continue "continue" Else "else" False "false"
        Fn "fn" For "for" If "if" Import "import" In "in" Interface "interface" Let "let" New "new"
        Null "null" Return "return" This "this" True "true" While "while"
    }
}

/// The tokens of a source, the last of which is [`Token::End`].
///
/// Each `>` is a token of its own, since it may close type arguments. The parser of expressions joins `>>` and `>=`.
pub fn tokenize(text: &str, source: u32) -> Result<Vec<(Token, Span)>, Box<Diagnostic>> {
    let mut tokens: Vec<(Token, Span)> = Vec::with_capacity(text.len() / 4);
    let span = |range: Range<usize>| Span { source, start: range.start as u32, end: range.end as u32 };
    let mut lexer = Token::lexer(text);
    if text.starts_with("#!") {
        line_comment(&mut lexer);
    }
    // The interpolated strings that are open, each with its start and the braces that are open in it.
    let mut formats: Vec<(Span, usize)> = Vec::new();
    loop {
        let from = lexer.span().end;
        let token = match formats.last() {
            Some((_, 0)) => format_piece(&mut lexer).map(|token| (Ok(token), from..lexer.span().end)),
            _ => lexer.next().map(|token| (token, lexer.span())),
        };
        if let Some(&(start, _)) = formats.last()
            && token.as_ref().is_none_or(|(token, range)| {
                *token == Err(Fault::OpenString) || text[from..range.start].contains('\n')
            })
        {
            let error = explain(Fault::OpenString, "", start);
            return Err(error.note("in an interpolated string, `{` starts an expression and `{{` is a brace"));
        }
        let Some((token, range)) = token else { break };
        let token = token.map_err(|fault| explain(fault, &text[range.start..], span(range.clone())))?;
        match (token, formats.last_mut()) {
            (Token::OpenFormat, _) => formats.push((span(range.clone()), 0)),
            (Token::CloseFormat, _) => _ = formats.pop(),
            (Token::OpenBrace, Some((_, braces))) => *braces += 1,
            (Token::CloseBrace, Some((_, braces))) => *braces -= 1,
            _ => {}
        }
        tokens.push((token, span(range)));
    }
    let end = tokens.last().map_or(0, |(_, span)| span.end);
    tokens.push((Token::End, Span { source, start: end, end }));
    Ok(tokens)
}

/// Takes what comes next in an interpolated string, outside its expressions, unless the line ends first.
fn format_piece(lexer: &mut Lexer<Token>) -> Option<Token> {
    let rest = lexer.remainder();
    let mut length = 0;
    let stop = loop {
        length += match rest.as_bytes()[length..] {
            [] | [b'\n', ..] => return None,
            [b'\\', b'u', b'{', ..] => 3,
            [b'\\', b'\\' | b'"', ..] | [b'{', b'{', ..] => 2,
            [b'{', ..] => break Token::OpenBrace,
            [b'"', ..] => break Token::CloseFormat,
            _ => 1,
        };
    };
    lexer.bump(length.max(1));
    Some(if length == 0 { stop } else { Token::Text })
}

type Outcome = FilterResult<Token, Fault>;

/// Starts at a letter or at any character outside ASCII. Unicode's classes are tested here, since they
/// would make the generated automaton very large.
fn word(lexer: &mut Lexer<Token>) -> Outcome {
    match lexer.slice().chars().next() {
        Some('⋆' | '★') => Outcome::Emit(Token::WideStar),
        Some(first) if first.is_whitespace() => Outcome::Skip,
        Some(first) if starts_name(first) => {
            let rest = lexer.remainder();
            lexer.bump(rest.find(|c| !continues_name(c)).unwrap_or(rest.len()));
            Outcome::Emit(Token::keyword(lexer.slice()).unwrap_or(Token::Name))
        }
        _ => Outcome::Error(Fault::Character),
    }
}

fn starts_name(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_start(c) || c.is_alphabetic()
}

/// Some letters and digits, such as `²`, are not XID characters. Names may hold them too.
pub fn continues_name(c: char) -> bool {
    unicode_ident::is_xid_continue(c) || c.is_alphanumeric()
}

fn line_comment(lexer: &mut Lexer<Token>) -> Outcome {
    let rest = lexer.remainder();
    lexer.bump(rest.find('\n').unwrap_or(rest.len()));
    Outcome::Skip
}

fn block_comment(lexer: &mut Lexer<Token>) -> Outcome {
    let Some(length) = lexer.remainder().find("*/") else { return Outcome::Error(Fault::OpenComment) };
    lexer.bump(length + "*/".len());
    Outcome::Skip
}

fn string(lexer: &mut Lexer<Token>) -> Result<(), Fault> {
    let mut bytes = lexer.remainder().bytes().enumerate();
    loop {
        match bytes.next() {
            Some((at, b'"')) => {
                lexer.bump(at + 1);
                return Ok(());
            }
            Some((_, b'\\')) => _ = bytes.next(),
            Some((_, b'\n')) | None => return Err(Fault::OpenString),
            Some(_) => {}
        }
    }
}

/// Takes one byte or one escape, and the closing mark.
fn character(lexer: &mut Lexer<Token>) -> Result<(), Fault> {
    let length = match lexer.remainder().as_bytes() {
        [b'\\', b'x', _, _, b'\'', ..] => 5,
        [b'\\', escaped, b'\'', ..] if *escaped != b'\n' => 3,
        [byte, b'\'', ..] if !b"\n\\'".contains(byte) => 2,
        _ => return Err(Fault::NoByte),
    };
    lexer.bump(length);
    Ok(())
}

fn explain(fault: Fault, rest: &str, span: Span) -> Box<Diagnostic> {
    let error = |message: &str| Diagnostic::new(Code::Syntax, message);
    match fault {
        Fault::OpenString => error("this string is not closed on its line")
            .mark(span, "it starts here")
            .help("end it with `\"`, and write a line break as `\\n`"),
        Fault::OpenComment => error("this comment is never closed").mark(span, "no `*/` follows"),
        Fault::NoByte => error("a character literal holds one byte, such as 'a' or '\\n'")
            .at(span)
            .help("a string goes between plain `\"` marks"),
        Fault::Character => {
            let found = rest.chars().next().unwrap_or_default();
            let span = Span { end: span.start + found.len_utf8() as u32, ..span };
            let error = error(&format!("unexpected character {found:?}")).at(span);
            match found {
                '`' => error
                    .help("a string goes between plain `\"` marks, and one with values in it is `f\"{x}\"`"),
                '“' | '”' | '‘' | '’' => error.help("a string goes between plain `\"` marks"),
                '#' => error.help("a comment starts with `//`"),
                '@' => error.help("`@` belongs to core programs, whose files end in `.kfc`"),
                _ => error,
            }
        }
    }
}
