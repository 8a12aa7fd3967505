//! A recursive-descent parser for core programs. This file has the cursor, the declarations and the directives.

mod classes;
mod expressions;
mod types;

use super::Outcome;
use super::lexer::{Category, Token};
use super::spelling::{self, BLAME_MODES, DISCIPLINES, MODES, SWITCH, TUPLES};
use super::syntax::{Binder, Form, Function, Program, Word};
use crate::{braces, limits};
use kafkavm_bytecode::{Code, Diagnostic, Span};

pub(super) fn parse<'s>(tokens: &[Token<'s>]) -> Outcome<Program<'s>> {
    let lacks_a_brace = braces::left_open(tokens.iter().map(|token| token.text));
    let mut parser = Parser {
        tokens,
        at: 0,
        depth: 0,
        type_depth: 0,
        lacks_a_brace,
        in_method: false,
        program: Program::default(),
    };
    let main = parser.statements(tokens[0].span, true)?;
    Ok(Program { main: Some(main), ..parser.program })
}

struct Parser<'t, 's> {
    tokens: &'t [Token<'s>],
    at: usize,
    /// How many expressions are open.
    depth: usize,
    type_depth: usize,
    /// Whether the file opens more braces than it closes.
    lacks_a_brace: bool,
    in_method: bool,
    program: Program<'s>,
}

fn syntax_error(message: impl Into<String>, span: Span) -> Box<Diagnostic> {
    Diagnostic::new(Code::Syntax, message).at(span)
}

impl<'s> Parser<'_, 's> {
    fn ahead(&self, distance: usize) -> Token<'s> {
        self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Token<'s> {
        self.ahead(0)
    }

    fn advance(&mut self) -> Token<'s> {
        let token = self.peek();
        self.at += usize::from(token.category != Category::End);
        token
    }

    /// No name, number or string has the text of a sign or a keyword.
    fn sees(&self, fixed: &str) -> bool {
        self.peek().text == fixed
    }

    fn take(&mut self, fixed: &str) -> bool {
        self.sees(fixed) && self.advance().text == fixed
    }

    fn need(&mut self, fixed: &str) -> Outcome<Span> {
        if self.sees(fixed) { Ok(self.advance().span) } else { Err(self.expected(&format!("`{fixed}`"))) }
    }

    fn expected(&self, what: &str) -> Box<Diagnostic> {
        let token = self.peek();
        let found = match token.category {
            Category::End => "the end of the file".into(),
            Category::String => "a string".into(),
            _ => format!("`{}`", token.text),
        };
        syntax_error(format!("expected {what}, found {found}"), token.span)
    }

    /// Fails if what comes next shows that the brace at `open`, or one within it, was never closed.
    fn check_brace(&self, open: Span) -> Outcome<()> {
        if !self.lacks_a_brace {
            return Ok(());
        }
        let ahead = self.tokens[self.at..].iter().map(|token| token.text);
        let at_member = self.in_method
            && self.peek().category == Category::Name
            && braces::continues_member(ahead.clone().skip(1));
        if at_member || braces::starts_declaration(ahead) {
            return Err(self.expected("`}`").mark(open, "opened here").help(braces::MISSING_HINT));
        }
        Ok(())
    }

    /// From `start` to the end of the last token taken.
    fn since(&self, start: Span) -> Span {
        Span { end: self.tokens[self.at.saturating_sub(1)].span.end.max(start.end), ..start }
    }

    fn name(&mut self) -> Outcome<Word<'s>> {
        if self.peek().category != Category::Name {
            return Err(self.expected("a name"));
        }
        let token = self.advance();
        Ok(Word { text: token.name(), span: token.span })
    }

    /// Reads items up to and including `close`.
    fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        let mut items = Vec::new();
        while !self.take(close) {
            items.push(item(self)?);
            if !self.sees(close) && !self.take(",") {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
    }

    /// Reads a declaration, if one is next.
    fn declaration(&mut self) -> Outcome<bool> {
        let is_modifier = |parser: &mut Self, word, before: &[&str]| {
            before.contains(&parser.ahead(1).text) && parser.take(word)
        };
        let is_function = self.ahead(2).category == Category::Name;
        let exported = !is_modifier(
            self,
            "private",
            if is_function { &["nominal", "class", "fn"] } else { &["nominal", "class"] },
        );
        let nominal = is_modifier(self, "nominal", &["class", "interface"]);
        match self.peek().text {
            "#" => self.directive()?,
            "class" | "interface" => {
                let class = self.class(exported, nominal)?;
                limits::check(self.program.classes.len() + 1, limits::CLASSES, "classes", class.name.span)?;
                self.program.classes.push(class);
            }
            "fn" if self.ahead(1).category == Category::Name => {
                self.advance();
                let name = self.name()?;
                let shown = self.text()?;
                let function = Function { shown, exported, ..self.function(name, true)? };
                self.program.functions.push(function);
            }
            "const" => {
                self.advance();
                let name = self.name()?;
                self.need("=")?;
                let value = self.expression()?;
                let Form::Literal(constant) = value.form else {
                    return Err(syntax_error("a constant is a literal", value.span));
                };
                self.need(";")?;
                self.program.constants.push((name, constant));
            }
            "import" => {
                return Err(syntax_error("a core program cannot import", self.peek().span)
                    .help("`kafkavm translate` writes a program and all that it imports as one file"));
            }
            _ if !exported => return Err(self.expected("`class`")),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn directive(&mut self) -> Outcome<()> {
        self.advance();
        let directive = self.name()?;
        match directive.text {
            "blame" => self.program.header.blame = self.choice(&BLAME_MODES)?,
            "casts" => self.program.header.discipline = self.choice(&DISCIPLINES)?,
            "mixed" => self.program.header.mixed = self.choice(&SWITCH)?,
            "twins" => self.program.header.twins = self.choice(&SWITCH)?,
            "host_mode" => self.program.header.host_mode = self.choice(&MODES)?,
            "tuples" => self.program.header.value_tuples = self.choice(&TUPLES)?,
            "initializer" => self.program.initializer = Some(self.name()?),
            "global" => {
                let global = self.binder()?;
                self.program.globals.push(global);
            }
            "host" => {
                let name = self.name()?;
                let arity = self.parameters(|parser| parser.name())?.len();
                self.program.hosts.push((name, arity as u32));
            }
            "type" => {
                let name = self.name()?;
                self.need("=")?;
                let ty = self.ty()?;
                self.program.aliases.push((name, ty));
            }
            unknown => {
                return Err(syntax_error(format!("unknown directive `#{unknown}`"), directive.span).help(
                    "the directives are #blame, #casts, #mixed, #twins, #host_mode, #tuples, #host, #global, #initializer and #type",
                ));
            }
        }
        Ok(())
    }

    fn choice<T: Copy>(&mut self, choices: &[(&str, T)]) -> Outcome<T> {
        let chosen = spelling::meaning(choices, self.peek().text).ok_or_else(|| {
            self.expected(
                &choices.iter().map(|choice| format!("`{}`", choice.0)).collect::<Vec<_>>().join(" or "),
            )
        })?;
        self.advance();
        Ok(chosen)
    }

    fn function(&mut self, name: Word<'s>, has_body: bool) -> Outcome<Function<'s>> {
        let parameters = self.parameters(Self::binder)?;
        let result = self.annotation()?;
        let body = has_body.then(|| self.block()).transpose()?;
        Ok(Function { name, shown: None, exported: false, parameters, result, body })
    }

    /// Reads a list in parentheses that is no longer than a function's parameters may be.
    fn parameters<T>(&mut self, item: impl FnMut(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        let open = self.need("(")?;
        let items = self.list(")", item)?;
        limits::check(items.len(), limits::PARAMETERS, "parameters or arguments", open)?;
        Ok(items)
    }

    fn binder(&mut self) -> Outcome<Binder<'s>> {
        Ok(Binder { name: self.name()?, ty: self.annotation()? })
    }
}
