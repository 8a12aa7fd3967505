//! Parses what stands at the top level of a file, other than statements.

use super::{Parser, add_fresh, fresh};
use crate::kf::Result;
use crate::kf::syntax::*;
use crate::kf::types::Ty;
use crate::limits;
use kafkavm_bytecode::{Code, Diagnostic};
use kafkavm_common::lexer::Token;

impl<'a> Parser<'a, '_> {
    /// The word that starts a declaration here. Some are keywords only where they could not be names.
    pub(super) fn declaration_word(&self) -> Option<&'a str> {
        use Token::*;
        let word = self.text(self.span());
        let starts = match (self.peek(), self.ahead(1).0, self.ahead(2).0) {
            (Class | Interface | Const | Import, ..) | (Fn, Name, _) => true,
            (Name, Class | Interface, _) => word == "nominal",
            (Name, Name, Assign) => matches!(word, "global" | "type"),
            (Name, Name, Less) => matches!(word, "type" | "enum"),
            (Name, Name, Colon) => word == "global",
            (Name, Name, OpenBrace) => word == "enum",
            _ => false,
        };
        starts.then_some(word)
    }

    pub(super) fn declaration(&mut self, mut word: &'a str) -> Result<()> {
        let start = self.advance();
        if word == "import" {
            return self.import();
        }
        let nominal = word == "nominal";
        if nominal {
            word = self.text(self.span());
            self.advance();
        }
        let is_type = !matches!(word, "fn" | "global" | "const");
        let name = if is_type { self.type_name()? } else { self.identifier()? };
        let unit = (word != "const" && !self.in_library).then(|| self.program.units.push(name));
        let main = std::mem::replace(&mut self.unit, unit);
        let type_parameters = if is_type || word == "fn" { self.type_parameters()? } else { &[] };
        let kind = match word {
            "class" | "interface" => Declared::Class(self.class(word == "interface", nominal)?),
            "enum" => Declared::Enum(self.cases()?),
            "fn" => Declared::Function(self.function("", true)?),
            "type" => {
                self.expect(Token::Assign)?;
                let written = self.ty()?;
                self.expect(Token::Semicolon)?;
                Declared::Alias(self.erasable(written, "type", ""))
            }
            "global" => Declared::Global(self.variable_annotation("global", "")?, self.first_value()?),
            _ => Declared::Constant(constant(self.first_value()?)?),
        };
        let span = self.since(start);
        self.program.declarations.push(Declaration { name, span, unit, type_parameters, kind });
        self.unit = main;
        Ok(())
    }

    /// The loader has followed it already.
    fn import(&mut self) -> Result<()> {
        super::string(self.text, self.expect(Token::String)?)?;
        if self.take(Token::As) {
            self.identifier()?;
        }
        self.expect(Token::Semicolon).map(drop)
    }

    fn first_value(&mut self) -> Result<Child<'a>> {
        self.expect(Token::Assign)?;
        let value = self.child()?;
        self.expect(Token::Semicolon)?;
        Ok(value)
    }

    pub(super) fn type_name(&mut self) -> Result<Identifier<'a>> {
        let name = self.identifier()?;
        if Ty::built_in(name.text).is_some() {
            let message = format!("`{}` is a built-in type", name.text);
            return Err(Diagnostic::new(Code::Type, message).mark(name.span, "choose another name"));
        }
        Ok(name)
    }

    fn type_parameters(&mut self) -> Result<&'a [Identifier<'a>]> {
        if !self.take(Token::Less) {
            return Ok(&[]);
        }
        if self.peek() == Token::Greater {
            return Err(self.unexpected("a type parameter").help("remove the `<>`"));
        }
        let mut names = Vec::new();
        self.list(Token::Greater, |parser| {
            let name = parser.type_name()?;
            add_fresh(&mut names, name, "type parameters")?;
            if parser.peek() == Token::Colon || parser.at_word("extends") {
                let help =
                    "a type parameter has no bound: take an interface, or a function that does the work";
                return Err(parser.unexpected("`,` or `>`").help(help));
            }
            Ok(name)
        })
    }

    fn class(&mut self, interface: bool, nominal: bool) -> Result<Box<Class<'a>>> {
        let mut class =
            Box::new(Class { interface, nominal, extends: self.parents("extends")?, ..Class::default() });
        if let Some(second) = class.extends.get(1).and_then(|parent| parent.written).filter(|_| !interface) {
            let error = Diagnostic::new(Code::Syntax, "a class extends one class").at(second.span);
            return Err(error.help("name interfaces after `implements`"));
        }
        if !interface {
            class.implements = self.parents("implements")?;
        }
        self.has_super = !class.extends.is_empty();
        if matches!(self.peek(), Token::OpenParen | Token::Colon) {
            return Err(self.unexpected("`{`").help("a parent is named as in `class B extends A { .. }`"));
        }
        let open = self.expect(Token::OpenBrace)?;
        while !self.take(Token::CloseBrace) {
            if self.peek() != Token::Name {
                self.check_brace(open)?;
                return Err(self.not_a_member(open));
            }
            self.member(&mut class)?;
            let _ = self.take(Token::Semicolon) || self.take(Token::Comma);
        }
        self.has_super = false;
        Ok(class)
    }

    fn parents(&mut self, keyword: &'static str) -> Result<Vec<Annotation<'a>>> {
        let mut parents = Vec::new();
        while if parents.is_empty() { self.take_word(keyword) } else { self.take(Token::Comma) } {
            let written = self.ty()?;
            parents.push(self.class_use(written, keyword));
        }
        Ok(parents)
    }

    fn member(&mut self, class: &mut Class<'a>) -> Result<()> {
        let public = self.ahead(1).0 == Token::Let && self.take_word("pub") && self.take(Token::Let);
        let name = self.identifier()?;
        if !public && (class.interface || matches!(self.peek(), Token::OpenParen | Token::Less)) {
            fresh(name, class.methods.span(name.text))?;
            limits::check(class.methods.items.len() + 1, limits::MEMBERS, "methods", name.span)?;
            let type_parameters = self.type_parameters()?;
            if self.peek() != Token::OpenParen && class.interface {
                let help = "an interface has methods, and public fields such as `pub let x: int`";
                return Err(self.missing(Token::OpenParen).help(help));
            }
            self.method = name.text;
            let function = self.function("", !class.interface)?;
            class.methods.add(name, Method { type_parameters, function });
            self.method = "";
        } else {
            fresh(name, class.fields.span(name.text))?;
            limits::check(class.fields.items.len() + 1, limits::MEMBERS, "fields", name.span)?;
            let annotation = self.annotation("", name.text)?;
            let default =
                if !class.interface && self.take(Token::Assign) { Some(self.child()?) } else { None };
            class.fields.add(
                if public { name } else { self.private_field(name) },
                Field { annotation, public, default },
            );
        }
        Ok(())
    }

    fn cases(&mut self) -> Result<Named<'a, Parameters<'a>>> {
        let mut cases = Named::default();
        self.expect(Token::OpenBrace)?;
        self.list(Token::CloseBrace, |parser| {
            let name = parser.identifier()?;
            fresh(name, cases.span(name.text))?;
            limits::check(cases.items.len() + 1, limits::MEMBERS, "cases", name.span)?;
            let has_parts = parser.take(Token::OpenParen);
            let first = parser.text(parser.span());
            if has_parts && Ty::built_in(first).is_some() && parser.ahead(1).0 != Token::Colon {
                let error = Diagnostic::new(Code::Syntax, "a part of a case has a name").at(parser.span());
                return Err(error.help(format!("write `value: {first}`")));
            }
            let parts = if has_parts { parser.parameters(name.text)? } else { &[] };
            cases.add(name, parts);
            Ok(())
        })?;
        Ok(cases)
    }

    /// A signature and a body. `owner` goes into the names of the signature's annotations.
    pub(super) fn function(&mut self, owner: &'static str, has_body: bool) -> Result<Function<'a>> {
        let start = self.expect(Token::OpenParen)?;
        let parameters = self.parameters(owner)?;
        let result = self.annotation(owner, "return")?;
        let body = if has_body { Some(self.block()?) } else { None };
        Ok(Function { span: self.since(start), parameters, result, body })
    }

    fn parameters(&mut self, owner: &'a str) -> Result<Parameters<'a>> {
        let mut names = Vec::new();
        self.list(Token::CloseParen, |parser| {
            let name = parser.identifier()?;
            add_fresh(&mut names, name, "parameters")?;
            Ok((name, parser.annotation(owner, name.text)?))
        })
    }
}

/// Gives `value` back if it has the form of a constant.
fn constant<'a>(value: Child<'a>) -> Result<Child<'a>> {
    match value.kind {
        Kind::Literal(_)
        | Kind::Variable(_)
        | Kind::Member(Expression { kind: Kind::Variable(_), .. }, _) => {}
        Kind::Operator(primitive, operands) if primitive != kafkavm_bytecode::Primitive::Str => {
            operands.iter().try_for_each(|operand| constant(operand).map(drop))?;
        }
        Kind::Logic(_, left, right) => _ = [constant(left)?, constant(right)?],
        _ => {
            let message = "a constant is made of literals, operators and other constants";
            return Err(Diagnostic::new(Code::Syntax, message)
                .at(value.span)
                .help("to compute a value, use `global`"));
        }
    }
    Ok(value)
}
