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
    /// A primitive type, a declared one or a type parameter.
    Named(&'a Path<'a>),
    Like(&'a Path<'a>),
    Array(&'a Type<'a>),
    Tuple(&'a [Type<'a>]),
    Function(&'a [Type<'a>], &'a Type<'a>),
}

/// Such as `Circle`, `shapes.Circle` or `Map<string, int>`.
#[derive(Clone, Copy)]
pub struct Path<'a> {
    pub module: Option<&'a str>,
    pub name: &'a str,
    pub arguments: &'a [Type<'a>],
}

impl<'a> Type<'a> {
    /// The types directly inside this one, in reading order.
    pub fn parts(&self) -> impl DoubleEndedIterator<Item = &'a Type<'a>> + use<'a> {
        let (list, last): (&[Type], _) = match self.kind {
            TypeKind::Any => (&[], None),
            TypeKind::Named(path) | TypeKind::Like(path) => (path.arguments, None),
            TypeKind::Array(element) => (&[], Some(element)),
            TypeKind::Tuple(parts) => (parts, None),
            TypeKind::Function(parameters, result) => (parameters, Some(result)),
        };
        list.iter().chain(last)
    }

    /// The name that this is, if it has no module and no arguments.
    pub fn plain_name(&self) -> Option<&'a str> {
        match self.kind {
            TypeKind::Named(&Path { module: None, name, arguments: [] }) => Some(name),
            _ => None,
        }
    }
}

/// Why tokens are not a type. The caller words it, since it knows what surrounds them.
pub enum Slip {
    NoType,
    Missing(Token),
    /// An item is followed by neither `,` nor this token. The list was opened at this span.
    Unclosed(Token, Span),
    PastLimit(Box<Diagnostic>),
}

/// Parses the type that starts at `tokens[*next]`. Leaves `next` after it, or at the token that does not fit.
///
/// `tokens` are those of `text`, and end with [`Token::End`]. Where the type could end, `<` opens type arguments only
/// after a name that `takes_arguments`.
pub fn parse<'a>(
    arena: &'a Bump,
    text: &'a str,
    tokens: &[(Token, Span)],
    next: &mut usize,
    takes_arguments: &dyn Fn(&Path) -> bool,
) -> Result<Type<'a>, Slip> {
    let mut parser = Parser { arena, text, tokens, next, takes_arguments, enclosing: Vec::new() };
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
    let wanted = match parse(arena, text, &tokens, &mut next, &|_| true) {
        Ok(ty) if tokens[next].0 == Token::End => return Ok(ty),
        Ok(_) => "the end of the type",
        Err(Slip::NoType) => "a type, such as `int`, `[any]` or `(int)->bool`",
        Err(Slip::Missing(token)) => token.describe(),
        Err(Slip::Unclosed(close, _)) => &format!("`,` or {}", close.describe()),
        Err(Slip::PastLimit(diagnostic)) => return Err(diagnostic),
    };
    Err(Diagnostic::new(Code::Syntax, format!("expected {wanted}")).at(tokens[next].1))
}

/// A type that is waiting for its next part.
enum Unfinished<'a> {
    Element,
    Parameter { earlier: Vec<Type<'a>> },
    Result { parameters: &'a [Type<'a>] },
    Argument { path: Path<'a>, like: bool, earlier: Vec<Type<'a>> },
}

struct Parser<'a, 't> {
    arena: &'a Bump,
    text: &'a str,
    tokens: &'t [(Token, Span)],
    next: &'t mut usize,
    takes_arguments: &'t dyn Fn(&Path) -> bool,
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
            Token::Name if self.last_text() != "any" => self.path(start, false),
            Token::Name | Token::Star | Token::WideStar => self.finish(start, TypeKind::Any),
            Token::Question => {
                self.expect(Token::Name)?;
                self.path(start, true)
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
                self.separator(Token::CloseParen, start)?;
                earlier.push(part);
                self.parameters(start, earlier)
            }
            Unfinished::Argument { path, like, mut earlier } => {
                self.separator(Token::Greater, start)?;
                earlier.push(part);
                if !self.take(Token::Greater) {
                    return self.wait(start, Unfinished::Argument { path, like, earlier });
                }
                let arguments = self.list(start, &earlier, "type arguments")?;
                self.named(start, Path { arguments, ..path }, like)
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
        if earlier.len() >= 2 && self.tokens[*self.next].0 != Token::Arrow {
            return self.finish(start, TypeKind::Tuple(self.list(start, &earlier, "parts of a tuple")?));
        }
        let parameters = self.list(start, &earlier, "parameters")?;
        self.expect(Token::Arrow)?;
        self.wait(start, Unfinished::Result { parameters })
    }

    /// Goes on after the first name of a path.
    fn path(&mut self, start: Span, like: bool) -> Step<'a> {
        let mut path = Path { module: None, name: self.last_text(), arguments: &[] };
        if self.take(Token::Dot) {
            self.expect(Token::Name)?;
            path = Path { module: Some(path.name), name: self.last_text(), ..path };
        }
        let is_bracketed =
            self.enclosing.last().is_some_and(|(_, whole)| !matches!(whole, Unfinished::Result { .. }));
        if self.tokens[*self.next].0 == Token::Less && (is_bracketed || (self.takes_arguments)(&path)) {
            *self.next += 1;
            return self.wait(start, Unfinished::Argument { path, like, earlier: Vec::new() });
        }
        self.named(start, path, like)
    }

    fn named(&self, start: Span, path: Path<'a>, like: bool) -> Step<'a> {
        let path = self.arena.alloc(path);
        self.finish(start, if like { TypeKind::Like(path) } else { TypeKind::Named(path) })
    }

    fn separator(&mut self, close: Token, start: Span) -> Result<(), Slip> {
        let goes_on = self.take(Token::Comma) || self.tokens[*self.next].0 == close;
        if goes_on { Ok(()) } else { Err(Slip::Unclosed(close, start)) }
    }

    fn list(&self, start: Span, items: &[Type<'a>], what: &str) -> Result<&'a [Type<'a>], Slip> {
        limits::check(items.len(), limits::PARAMETERS, what, start.to(self.last_span()))
            .map_err(Slip::PastLimit)?;
        Ok(self.arena.alloc_slice_copy(items))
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
        let all = |types: &[Type]| types.iter().map(shape).collect::<Vec<_>>().join(" ");
        let path = |path: &Path| {
            let name = path.module.into_iter().chain([path.name]).collect::<Vec<_>>().join("::");
            if path.arguments.is_empty() { name } else { format!("{name}({})", all(path.arguments)) }
        };
        match ty.kind {
            TypeKind::Any => "any".into(),
            TypeKind::Named(named) => path(named),
            TypeKind::Like(named) => format!("like({})", path(named)),
            TypeKind::Array(element) => format!("array({})", shape(element)),
            TypeKind::Tuple(parts) => format!("tuple({})", all(parts)),
            TypeKind::Function(parameters, result) => format!("fn({}; {})", all(parameters), shape(result)),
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
    fn parentheses_make_a_tuple_unless_an_arrow_follows() {
        let text = "(a, m.B<(c, d), ?E<f>>)->(g, (h, i)->j,)";
        assert_eq!(read(text).unwrap(), "fn(a m::B(tuple(c d) like(E(f))); tuple(g fn(h i; j)))");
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
            ("A<>", 2),
            ("A<b c>", 4),
            ("a.", 2),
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
