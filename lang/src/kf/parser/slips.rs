//! Syntax errors, with hints for the habits that other languages leave.

use super::Parser;
use super::operators::COMPARISON;
use crate::braces;
use crate::kf::Result;
use crate::kf::syntax::{Expression, Kind};
use kafkavm_bytecode::{Code, Diagnostic, Span};
use kafkavm_common::lexer::Token;

impl Parser<'_, '_> {
    pub(super) fn unexpected(&self, wanted: &str) -> Box<Diagnostic> {
        const LONGEST: usize = 40;
        let (token, span) = self.ahead(0);
        let found = match token {
            Token::Name | Token::Int | Token::Float if self.text(span).len() <= LONGEST => {
                format!("`{}`", self.text(span))
            }
            _ => token.describe().to_owned(),
        };
        let mut error = Diagnostic::new(Code::Syntax, format!("expected {wanted}, found {found}"))
            .mark(span, format!("expected {wanted}"));
        error.help = self.after_expression().map(str::to_owned);
        error
    }

    /// A hint for a token that could not continue an expression.
    fn after_expression(&self) -> Option<&'static str> {
        let (previous, (token, span)) = (self.previous(), self.ahead(0));
        Some(match (previous.0, token, self.text(span)) {
            (Token::Equal | Token::NotEqual, Token::Assign, _) => "values are compared with `==` and `!=`",
            (Token::Plus, Token::Plus, _) => "there is no `++`: write `+= 1`",
            (Token::Star, Token::Star, _) => "a power is written `pow(x, y)`",
            (_, Token::FatArrow, _) => "a closure is written `fn(x) { x }`",
            (_, Token::Ampersand, _) | (Token::Name, Token::Name, _) if self.near_a_reference() => {
                "there are no references: leave out `&` and `mut`, since objects and arrays are shared and mutable"
            }
            (_, Token::Colon, _) if self.near_a_path() => {
                "a point joins names, as in `Shape.Circle`, and an object is made with `new List<int>()`"
            }
            (Token::Name, Token::Bang, _) if self.ahead(1).0 != Token::Name => {
                "there are no macros: write `print(f\"{x}\")` or `list([1, 2])`"
            }
            (Token::Fn, Token::Less, _) => "only a named function or a method can be generic",
            (Token::String, Token::Colon, _) => {
                "a map is made with `new Map<string, int>()`, and filled as `map[key] = value`"
            }
            (_, Token::In, _) => "write `items.contains(x)` for a list, and `has(x)` for a map or a set",
            (Token::Name, Token::Null, _) if self.text(previous.1) == "is" => "write `x == null`",
            (Token::Name, Token::Bar, _) => "there are no unions: declare an `enum`, or use `any` and `is`",
            (Token::Name, Token::Name, "of") => "write `for item in items { .. }`",
            (_, Token::Name, "instanceof") => "a value's type is tested with `is`",
            (Token::Name, Token::OpenBracket, _) if self.text(previous.1).starts_with(char::is_uppercase) => {
                "type arguments go in angle brackets: `List<int>`"
            }
            (_, Token::Dot, _) if self.ahead(1).0 == Token::Int => {
                "a float needs a digit before its point: `0.5`"
            }
            (Token::Dot, ..) if self.next >= 2 && self.tokens[self.next - 2].0 == Token::Int => {
                "a float needs a digit after its point: `1.0`"
            }
            (_, Token::Question, _) => "to choose a value, write `if c { a } else { b }`",
            (_, Token::Name, "and" | "or") => "the logical operators are `&&`, `||` and `!`",
            (Token::Name | Token::CloseBracket, Token::Greater, _) if self.ahead(1).0 == Token::OpenParen => {
                "a function's type arguments are inferred, and an object is made with `new List<int>()`"
            }
            (Token::Name | Token::Int | Token::Float | Token::CloseParen | Token::CloseBracket, ..)
                if self.operator().is_some_and(|operator| operator.level == COMPARISON) =>
            {
                "comparisons do not chain: write `a < b && b < c`"
            }
            _ => return None,
        })
    }

    /// Whether `&` comes next, or `mut` came last.
    fn near_a_reference(&self) -> bool {
        self.peek() == Token::Ampersand || self.text(self.previous().1) == "mut"
    }

    /// Whether the next token is one half of `::`.
    fn near_a_path(&self) -> bool {
        self.previous().0 == Token::Colon || self.ahead(1).0 == Token::Colon
    }

    pub(super) fn missing(&self, wanted: Token) -> Box<Diagnostic> {
        let error = self.unexpected(wanted.describe());
        let (previous, (token, span)) = (self.previous(), self.ahead(0));
        match (wanted, token) {
            (Token::Name, _) if token.is_keyword() => {
                error.help(format!("{} is a keyword, so it cannot be a name", token.describe()))
            }
            (Token::OpenBrace, Token::Arrow) => error.help("a result's type follows a colon: `fn f(): int`"),
            (Token::OpenBrace, Token::Name) if matches!(self.text(span), "extends" | "implements") => {
                error.help("write `class B extends A implements I`, or `interface J extends I`")
            }
            (Token::OpenBrace, Token::Colon) if error.help.is_none() => {
                error.help("a block goes between `{` and `}`")
            }
            (Token::FatArrow, Token::If) => error.help("an arm has no guard: put the `if` after the `=>`"),
            (Token::FatArrow, Token::Bar | Token::Comma) => {
                error.help("an arm has one pattern: write an arm for each")
            }
            (Token::OpenParen, Token::Name) if previous.0 == Token::Fn => error
                .help("a named function is declared at the top level; here, write `let f = fn(..) { .. };`"),
            (Token::Assign, Token::Name) if self.text(previous.1) == "mut" => {
                error.help("every variable can be assigned, so there is no `mut`")
            }
            (Token::Assign, Token::Comma) => error.help("a tuple is taken apart as `let (a, b) = t;`"),
            (Token::Assign, Token::Semicolon) => error.help("a variable needs its first value"),
            (Token::Assign, Token::Colon) => error.help("a constant takes its value's type"),
            (Token::String, _) => error.help("an import is written `import \"file.kf\";`"),
            _ => error,
        }
    }

    pub(super) fn unclosed(&self, wanted: &str, open: Span) -> Box<Diagnostic> {
        self.unexpected(wanted).mark(open, "opened here")
    }

    /// Fails if what comes next shows that the brace at `open`, or one within it, was never closed.
    pub(super) fn check_brace(&self, open: Span) -> Result<()> {
        if !self.lacks_a_brace {
            return Ok(());
        }
        let ahead = self.tokens.iter().skip(self.next).map(|&(_, span)| self.text(span));
        let at_member = !self.method.is_empty()
            && self.peek() == Token::Name
            && braces::continues_member(ahead.clone().skip(1));
        if at_member || braces::starts_declaration(ahead) {
            return Err(self.unclosed("`}`", open).help(braces::MISSING_HINT));
        }
        Ok(())
    }

    /// The error for a statement that neither ends nor goes on.
    pub(super) fn unended(&self, statement: &Expression) -> Box<Diagnostic> {
        let error = self.unexpected("`;`");
        let word = match statement.kind {
            Kind::Call(&Expression { kind: Kind::Variable(word), .. }, _)
                if self.peek() == Token::OpenBrace =>
            {
                word
            }
            Kind::Variable(word) => word,
            _ => "",
        };
        let help = match word {
            "var" | "val" | "auto" | "int" | "float" | "bool" | "string" => {
                "a variable is declared with `let`: `let x = 1;` or `let x: int = 1;`"
            }
            "def" | "func" | "fun" | "function" => "a function is declared with `fn`",
            "elif" | "elsif" | "elseif" => "write `else if`",
            "loop" => "an endless loop is `while true { .. }`",
            "struct" => "a type with fields is a `class`",
            "pub" | "export" | "public" => {
                "every declaration is visible to the files that import it: leave this word out"
            }
            "from" | "use" | "require" => "an import is written `import \"file.kf\";`",
            "trait" => "a type with methods is an `interface`",
            "print" => "a call needs parentheses: `print(x)`",
            "throw" | "raise" => "an error is raised with `fail(value)`",
            "try" | "catch" | "except" | "finally" => "errors are caught as `try { .. } catch e { .. }`",
            "match" | "switch" => "choose with `match value { 1 => a, _ => b }`",
            "global" => {
                "a global is declared at the top level, as `global count = 0;`, and is then visible everywhere"
            }
            "enum" | "type" | "nominal" => {
                "a declaration belongs at the top level, as in `enum Light { On, Off }`"
            }
            _ if error.help.is_some() => return error,
            _ => {
                let last = self.previous().1;
                let between = self.text(Span { start: last.end, end: self.span().start, ..last });
                return if between.contains('\n') { error.mark(last, "add `;` after this") } else { error };
            }
        };
        error.help(help)
    }

    pub(super) fn not_an_expression(&self) -> Box<Diagnostic> {
        let error = self.unexpected("an expression");
        match (self.previous().0, self.peek()) {
            (_, Token::Class | Token::Interface | Token::Const | Token::Import) => {
                error.help("a declaration belongs at the top level; is a `}` missing above?")
            }
            (Token::Minus, Token::Semicolon) => error.help("there is no `--`: write `-= 1`"),
            (Token::CloseBrace | Token::Semicolon, Token::Semicolon) => error.help("remove this `;`"),
            (Token::Semicolon, Token::Else) => error.help("remove the `;` before `else`"),
            (_, Token::Bar | Token::OrOr) => error.help("a closure is written `fn(x) { x }`"),
            (Token::OpenBrace, Token::CloseBrace) => {
                error.help("in an interpolated string, braces are written `{{}}`")
            }
            (Token::DotDot, Token::Assign) => {
                error.help("a range excludes its upper bound: write `low..high + 1`")
            }
            (Token::CloseBrace, token)
                if self.operator().is_some() || matches!(token, Token::Dot | Token::As) =>
            {
                error.help("a statement ends at its closing brace: put it in parentheses to use its value")
            }
            _ => error,
        }
    }

    pub(super) fn not_a_member(&self, open: Span) -> Box<Diagnostic> {
        let wanted = "a member's name";
        match self.peek() {
            Token::Fn => {
                self.unexpected(wanted).help("a method is written without `fn`: `area(): float { .. }`")
            }
            Token::Let => self
                .unexpected(wanted)
                .help("a field is written `radius: float`, or `pub let radius: float` to make it public"),
            Token::Assign => self.unexpected(wanted).help("only the fields of a class have first values"),
            Token::Arrow => self.unexpected(wanted).help("a result's type follows a colon: `area(): float`"),
            Token::OpenBrace => self.unexpected(wanted).help("only a class's methods have bodies"),
            Token::End | Token::Class | Token::Interface => self.unclosed("`}`", open),
            _ => self.missing(Token::Name),
        }
    }
}
