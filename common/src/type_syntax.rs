//! The one parser of types as `.kf` writes them: in a program, in a host's declaration, or in `kafkavm coerce`.
//!
//! It does not recurse, since a host may call it on a small stack.

use crate::lexer::{Token, tokenize};
use crate::limits;
use bumpalo::Bump;
use kafkavm_bytecode::{Code, Diagnostic, Span};

#[derive(Clone, Copy)]
pub struct Type<'a> {
    pub kind: TypeKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum TypeKind<'a> {
    Any,
    /// A primitive type or a class.
    Named(&'a str),
    Like(&'a str),
    Array(&'a Type<'a>),
    Function(&'a [Type<'a>], &'a Type<'a>),
}

/// Why tokens are not a type. The caller words it, since it knows what surrounds them.
pub enum Slip {
    NoType,
    Missing(Token),
    /// A parameter is followed by neither `,` nor `)`. The list was opened at this span.
    Unclosed(Span),
    PastLimit(Box<Diagnostic>),
}

/// Parses the type that starts at `tokens[*next]`. Leaves `next` after it, or at the token that does not fit.
///
/// `tokens` are those of `text`, and end with [`Token::End`].
pub fn parse<'a>(
    arena: &'a Bump,
    text: &'a str,
    tokens: &[(Token, Span)],
    next: &mut usize,
) -> Result<Type<'a>, Slip> {
    let mut parser = Parser { arena, text, tokens, next, enclosing: Vec::new() };
    let mut finished = None;
    loop {
        finished = match finished {
            None => parser.start()?,
            Some(part) => match parser.enclosing.pop() {
                Some((start, whole)) => parser.go_on(start, whole, part)?,
                None => return Ok(part),
            },
        };
    }
}

/// Parses a text that is one type and nothing else. The spans are in source 0.
pub fn parse_alone<'a>(arena: &'a Bump, text: &'a str) -> Result<Type<'a>, Box<Diagnostic>> {
    let tokens = tokenize(text, 0)?;
    let mut next = 0;
    let wanted = match parse(arena, text, &tokens, &mut next) {
        Ok(ty) if tokens[next].0 == Token::End => return Ok(ty),
        Ok(_) => "the end of the type",
        Err(Slip::NoType) => "a type, such as `int`, `[any]` or `(int)->bool`",
        Err(Slip::Missing(token)) => token.describe(),
        Err(Slip::Unclosed(_)) => "`,` or `)`",
        Err(Slip::PastLimit(diagnostic)) => return Err(diagnostic),
    };
    Err(Diagnostic::new(Code::Syntax, format!("expected {wanted}")).at(tokens[next].1))
}

/// A type that is waiting for its next part.
enum Unfinished<'a> {
    Element,
    Parameter { earlier: Vec<Type<'a>> },
    Result { parameters: &'a [Type<'a>] },
}

struct Parser<'a, 't> {
    arena: &'a Bump,
    text: &'a str,
    tokens: &'t [(Token, Span)],
    next: &'t mut usize,
    /// The unfinished types, outermost first, each with its first token.
    enclosing: Vec<(Span, Unfinished<'a>)>,
}

/// A finished type, or none if a part must be read first.
type Step<'a> = Result<Option<Type<'a>>, Slip>;

impl<'a> Parser<'a, '_> {
    fn start(&mut self) -> Step<'a> {
        let (token, start) = self.tokens[*self.next];
        limits::check(self.enclosing.len(), limits::TYPE_NESTING, "levels of nesting in a type", start)
            .map_err(Slip::PastLimit)?;
        *self.next += 1;
        match token {
            Token::Name if self.last_text() != "any" => self.finish(start, TypeKind::Named(self.last_text())),
            Token::Name | Token::Star | Token::WideStar => self.finish(start, TypeKind::Any),
            Token::Question => {
                self.expect(Token::Name)?;
                self.finish(start, TypeKind::Like(self.last_text()))
            }
            Token::OpenBracket => self.wait(start, Unfinished::Element),
            Token::OpenParen => self.parameters(start, Vec::new()),
            _ => {
                *self.next -= 1;
                Err(Slip::NoType)
            }
        }
    }

    fn go_on(&mut self, start: Span, whole: Unfinished<'a>, part: Type<'a>) -> Step<'a> {
        match whole {
            Unfinished::Element => {
                self.expect(Token::CloseBracket)?;
                self.finish(start, TypeKind::Array(self.arena.alloc(part)))
            }
            Unfinished::Parameter { mut earlier } => {
                if !self.take(Token::Comma) && self.tokens[*self.next].0 != Token::CloseParen {
                    return Err(Slip::Unclosed(start));
                }
                earlier.push(part);
                self.parameters(start, earlier)
            }
            Unfinished::Result { parameters } => {
                self.finish(start, TypeKind::Function(parameters, self.arena.alloc(part)))
            }
        }
    }

    /// Goes on where a parameter or the closing parenthesis may come.
    fn parameters(&mut self, start: Span, earlier: Vec<Type<'a>>) -> Step<'a> {
        if !self.take(Token::CloseParen) {
            return self.wait(start, Unfinished::Parameter { earlier });
        }
        limits::check(earlier.len(), limits::PARAMETERS, "parameters", start.to(self.last_span()))
            .map_err(Slip::PastLimit)?;
        self.expect(Token::Arrow)?;
        self.wait(start, Unfinished::Result { parameters: self.arena.alloc_slice_copy(&earlier) })
    }

    fn wait(&mut self, start: Span, whole: Unfinished<'a>) -> Step<'a> {
        self.enclosing.push((start, whole));
        Ok(None)
    }

    fn finish(&self, start: Span, kind: TypeKind<'a>) -> Step<'a> {
        Ok(Some(Type { kind, span: start.to(self.last_span()) }))
    }

    fn take(&mut self, token: Token) -> bool {
        let found = self.tokens[*self.next].0 == token;
        // This must be a branch. Optimized builds of Rust 1.95 lose a comparison that is both added and tested.
        if found {
            *self.next += 1;
        }
        found
    }

    fn expect(&mut self, token: Token) -> Result<(), Slip> {
        if self.take(token) { Ok(()) } else { Err(Slip::Missing(token)) }
    }

    fn last_span(&self) -> Span {
        self.tokens[*self.next - 1].1
    }

    fn last_text(&self) -> &'a str {
        let Span { start, end, .. } = self.last_span();
        &self.text[start as usize..end as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shape(ty: &Type) -> String {
        match ty.kind {
            TypeKind::Any => "any".into(),
            TypeKind::Named(name) => name.into(),
            TypeKind::Like(name) => format!("like({name})"),
            TypeKind::Array(element) => format!("array({})", shape(element)),
            TypeKind::Function(parameters, result) => {
                format!(
                    "fn({}; {})",
                    parameters.iter().map(shape).collect::<Vec<_>>().join(" "),
                    shape(result)
                )
            }
        }
    }

    fn read(text: &str) -> Result<String, (Code, u32)> {
        let arena = Bump::new();
        parse_alone(&arena, text).map(|ty| shape(&ty)).map_err(|error| (error.code, error.marks[0].0.start))
    }

    #[test]
    fn arrows_group_to_the_right() {
        let text = "( *, (संख्या,)->⋆, /* note */ [[?A]], ) -> ()->int";
        assert_eq!(read(text).unwrap(), "fn(any fn(संख्या; any) array(array(like(A))); fn(; int))");
    }

    #[test]
    fn the_token_that_does_not_fit_is_marked() {
        let wrong = [
            ("", 0),
            ("(,)->a", 1),
            ("(a b)->c", 3),
            ("(a)", 3),
            ("(a)->", 5),
            ("[a)", 2),
            ("?[", 1),
            ("a b", 2),
        ];
        for (text, at) in wrong {
            assert_eq!(read(text), Err((Code::Syntax, at)), "{text}");
        }
    }

    #[test]
    fn the_deepest_type_needs_little_stack() {
        let code = |depth: usize| {
            let text = format!("{}int{}", "[".repeat(depth), "]".repeat(depth));
            let parse = move || parse_alone(&Bump::new(), &text).err().map(|error| error.code);
            std::thread::Builder::new().stack_size(64 << 10).spawn(parse).unwrap().join().unwrap()
        };
        assert_eq!([code(limits::TYPE_NESTING), code(limits::TYPE_NESTING + 1)], [None, Some(Code::Limit)]);
    }
}
