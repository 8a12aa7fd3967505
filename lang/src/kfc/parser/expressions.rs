//! Parses statements and expressions.

use super::{Parser, syntax_error};
use crate::kfc::Outcome;
use crate::kfc::lexer::{Category, Token};
use crate::kfc::spelling::{self, Level, MODE_SIGNS};
use crate::kfc::syntax::{Form, Node, Word};
use crate::{limits, numbers};
use kafkavm_bytecode::{CastKind, Code, Constant, Diagnostic, Mode, Primitive, Side, Span};

const NESTING: &str = "levels of nesting";

impl<'s> Parser<'_, 's> {
    /// A node that runs from `start` to the last token taken.
    fn node(&self, form: Form<'s>, children: Vec<Node<'s>>, start: Span) -> Outcome<Node<'s>> {
        let body = if let Form::Lambda(function) = &form { function.body.as_ref() } else { None };
        let height = 1 + children.iter().chain(body).map(|child| child.height).max().unwrap_or(0);
        limits::check(height, limits::NESTING, NESTING, self.peek().span)?;
        Ok(Node { form, children, span: self.since(start), height })
    }

    /// Every cycle of the grammar goes through this.
    fn nested(&mut self, read: impl FnOnce(&mut Self) -> Outcome<Node<'s>>) -> Outcome<Node<'s>> {
        self.depth += 1;
        limits::check(self.depth, limits::NESTING, NESTING, self.peek().span)?;
        let node = read(self)?;
        self.depth -= 1;
        Ok(node)
    }

    pub(super) fn block(&mut self) -> Outcome<Node<'s>> {
        let start = self.need("{")?;
        self.statements(start, false)
    }

    /// Reads a block after its `{`, or the whole file.
    pub(super) fn statements(&mut self, start: Span, top_level: bool) -> Outcome<Node<'s>> {
        let mut children = Vec::new();
        let mut has_result = false;
        let ends =
            |parser: &Self| parser.peek().category == Category::End || (!top_level && parser.sees("}"));
        while !ends(self) {
            if top_level && self.declaration()? {
                continue;
            }
            if !top_level {
                self.check_brace(start)?;
            }
            let braced = matches!(self.peek().text, "if" | "while" | "for" | "$try" | "{");
            let statement = if braced { self.nested(Self::primary)? } else { self.statement()? };
            if braced && matches!(statement.form, Form::If) && statement.children.len() == 3 && self.sees("-")
            {
                return Err(syntax_error(
                    "this `-` would not subtract from the `if` before it",
                    self.peek().span,
                )
                .help("put the `if` in parentheses, or end it with `;`"));
            }
            let terminated = self.take(";");
            if !terminated && !braced && !ends(self) {
                if !top_level {
                    self.check_brace(start)?;
                }
                return Err(self.expected("`;`"));
            }
            has_result = !terminated && !matches!(statement.form, Form::Let(_));
            children.push(statement);
        }
        let span = if top_level { self.peek().span } else { self.need("}")? };
        if !has_result {
            children.push(Node {
                form: Form::Literal(Constant::Unit),
                children: Vec::new(),
                span,
                height: 1,
            });
        }
        self.node(Form::Block, children, start)
    }

    fn statement(&mut self) -> Outcome<Node<'s>> {
        let start = self.peek().span;
        if !self.take("let") {
            return self.expression();
        }
        let binder = Box::new(self.binder()?);
        self.need("=")?;
        let value = self.expression()?;
        self.node(Form::Let(binder), vec![value], start)
    }

    pub(super) fn expression(&mut self) -> Outcome<Node<'s>> {
        self.nested(|parser| {
            let left = parser.binary(Level::Assignment)?;
            let operator = match parser.peek().text {
                "=" => None,
                sign @ ("+=" | "-=" | "*=" | "/=" | "%=") => spelling::operator(&sign[..1], 2),
                _ => return Ok(left),
            };
            parser.advance();
            let value = parser.expression()?;
            parser.assignment(left, operator, value)
        })
    }

    /// As in KafKa, `<T> this.f = e` casts the assignment.
    fn assignment(
        &self,
        mut place: Node<'s>,
        operator: Option<Primitive>,
        value: Node<'s>,
    ) -> Outcome<Node<'s>> {
        let start = place.span;
        match place.form {
            Form::Name(_) | Form::Field(_) | Form::Index(_) => {
                self.node(Form::Assign(operator), vec![place, value], start)
            }
            Form::Cast(..) => {
                let assignment = self.assignment(place.children.remove(0), operator, value)?;
                self.node(place.form, vec![assignment], start)
            }
            _ => Err(syntax_error("this cannot be assigned to", start)),
        }
    }

    /// Reads operands joined by operators that bind more tightly than `above`.
    fn binary(&mut self, above: Level) -> Outcome<Node<'s>> {
        let start = self.peek().span;
        let mut left = self.prefixed()?;
        while self.sees("as") || self.sees("is") {
            let form = if self.advance().text == "as" { Form::Ascription } else { Form::Is };
            let ty = Box::new(self.ty()?);
            left = self.node(form(ty), vec![left], start)?;
        }
        while let Some(level) = spelling::level(self.peek().text).filter(|&level| level > above) {
            let form = match spelling::operator(self.advance().text, 2) {
                Some(primitive) => Form::Operator(primitive),
                None if level == Level::And => Form::And,
                None => Form::Or,
            };
            let right = self.binary(level)?;
            if level == Level::Comparison && spelling::level(self.peek().text) == Some(level) {
                return Err(
                    syntax_error("comparisons do not chain", self.peek().span).help("join them with `&&`")
                );
            }
            left = self.node(form, vec![left, right], start)?;
        }
        Ok(left)
    }

    fn prefixed(&mut self) -> Outcome<Node<'s>> {
        let Token { text: sign, span: start, .. } = self.peek();
        if !matches!(sign, "-" | "!" | "<" | "<|") {
            return self.postfixed();
        }
        self.advance();
        let form = match sign {
            "-" if matches!(self.peek().category, Category::Int | Category::Float) => {
                let number = number(self.advance(), true)?;
                return self.node(Form::Literal(number), Vec::new(), start);
            }
            "-" => Form::Operator(Primitive::Negate),
            "!" => Form::Operator(Primitive::Not),
            "<" => self.cast(CastKind::Structural, ">")?,
            _ => self.cast(CastKind::Behavioral, "|>")?,
        };
        let operand = self.nested(Self::prefixed)?;
        self.node(form, vec![operand], start)
    }

    fn cast(&mut self, kind: CastKind, close: &str) -> Outcome<Form<'s>> {
        let target = Box::new(self.ty()?);
        let side = if self.take("context") { Side::Context } else { Side::Value };
        let label = self.text()?;
        self.need(close)?;
        Ok(Form::Cast(kind, target, side, label))
    }

    fn postfixed(&mut self) -> Outcome<Node<'s>> {
        let start = self.peek().span;
        let mut value = self.primary()?;
        loop {
            let mode = spelling::meaning(&MODE_SIGNS, self.peek().text);
            if mode.is_some() {
                self.advance();
            }
            let form = match (self.peek().text, mode) {
                ("(", _) => Form::Call(mode),
                ("[", _) => Form::Index(mode),
                (_, Some(mode)) => self.dynamic_send(mode)?,
                (".", None) => self.member(&value)?,
                _ => return Ok(value),
            };
            let mut children = vec![value];
            match form {
                Form::Field(_) => children.clear(),
                Form::Index(_) => {
                    self.advance();
                    children.push(self.expression()?);
                    self.need("]")?;
                }
                _ => children.extend(self.parameters(Self::expression)?),
            }
            value = self.node(form, children, start)?;
        }
    }

    fn dynamic_send(&mut self, mode: Mode) -> Outcome<Form<'s>> {
        let name = self.name()?;
        Ok(Form::DynamicSend(name, self.take(":").then(|| self.signature()).transpose()?, mode))
    }

    fn member(&mut self, receiver: &Node<'s>) -> Outcome<Form<'s>> {
        self.advance();
        let name = self.name()?;
        let Word { text, span } = name;
        match receiver.form {
            _ if self.take(":") => Ok(Form::StaticSend(name, self.signature()?)),
            _ if self.sees("(") => Err(syntax_error("a static call must give the method's signature", span)
                .help(format!(
                    "write `e.{text} : T -> U (argument)`, or `e@{text}(argument)` for a dynamic call"
                ))),
            Form::This => Ok(Form::Field(name)),
            _ => Err(Diagnostic::new(Code::Type, "a field is private to `this`").at(span)),
        }
    }

    fn primary(&mut self) -> Outcome<Node<'s>> {
        let token @ Token { text, span: start, .. } = self.peek();
        if text == "{" {
            return self.block();
        }
        if let Some(form) = leaf(token)? {
            self.advance();
            return self.node(form, Vec::new(), start);
        }
        let read = match text {
            "(" if self.ahead(1).text != ")" => {
                self.advance();
                let inner = self.expression()?;
                self.need(")")?;
                return Ok(Node { span: self.since(start), ..inner });
            }
            "(" => Self::unit,
            "[" => Self::array,
            "fn" => Self::lambda,
            "new" => Self::construction,
            "if" => Self::conditional,
            "$try" => Self::attempt,
            "while" => Self::while_loop,
            "for" => Self::for_loop,
            "return" => Self::return_value,
            _ => return Err(self.expected("an expression")),
        };
        self.advance();
        let (form, children) = read(self, token)?;
        self.node(form, children, start)
    }

    fn unit(&mut self, _: Token<'s>) -> Parts<'s> {
        self.advance();
        Ok((Form::Literal(Constant::Unit), Vec::new()))
    }

    fn array(&mut self, _: Token<'s>) -> Parts<'s> {
        Ok((Form::Array, self.list("]", Self::expression)?))
    }

    fn lambda(&mut self, Token { text, span, .. }: Token<'s>) -> Parts<'s> {
        Ok((Form::Lambda(Box::new(self.function(Word { text, span }, true)?)), Vec::new()))
    }

    fn construction(&mut self, _: Token<'s>) -> Parts<'s> {
        let made = Box::new(self.ty()?);
        self.need("(")?;
        Ok((Form::New(made), self.list(")", Self::expression)?))
    }

    fn conditional(&mut self, _: Token<'s>) -> Parts<'s> {
        let mut children = vec![self.expression()?, self.block()?];
        if self.take("else") {
            children.push(if self.sees("if") { self.nested(Self::primary)? } else { self.block()? });
        }
        Ok((Form::If, children))
    }

    fn attempt(&mut self, _: Token<'s>) -> Parts<'s> {
        let body = self.block()?;
        self.need("catch")?;
        Ok((Form::Try(self.name()?), vec![body, self.block()?]))
    }

    fn while_loop(&mut self, _: Token<'s>) -> Parts<'s> {
        Ok((Form::While, vec![self.expression()?, self.block()?]))
    }

    fn for_loop(&mut self, _: Token<'s>) -> Parts<'s> {
        let binder = Box::new(self.binder()?);
        self.need("in")?;
        let low = self.expression()?;
        self.need("..")?;
        Ok((Form::For(binder), vec![low, self.expression()?, self.block()?]))
    }

    fn return_value(&mut self, keyword: Token<'s>) -> Parts<'s> {
        let value = match self.peek().text {
            ";" | "}" | "" => self.node(Form::Literal(Constant::Unit), Vec::new(), keyword.span)?,
            _ => self.expression()?,
        };
        Ok((Form::Return, vec![value]))
    }
}

/// The form and the children of a node, read after its first token.
type Parts<'s> = Outcome<(Form<'s>, Vec<Node<'s>>)>;

/// The expression that `token` is by itself.
fn leaf(token: Token<'_>) -> Outcome<Option<Form<'_>>> {
    Ok(Some(match (token.category, token.text) {
        (Category::Int | Category::Float, _) => Form::Literal(number(token, false)?),
        (Category::String, _) => Form::Literal(Constant::String(string(token)?.into())),
        (_, "$try") => return Ok(None),
        (Category::Name | Category::Reserved, _) => Form::Name(token.name()),
        (_, "true" | "false") => Form::Literal(Constant::Bool(token.text == "true")),
        (_, "null") => Form::Literal(Constant::Null),
        (_, "this") => Form::This,
        (_, "break") => Form::Break,
        (_, "continue") => Form::Continue,
        _ => return Ok(None),
    }))
}

fn number(token: Token, negative: bool) -> Outcome<Constant> {
    let value = match token.category {
        Category::Int => numbers::int(token.text, negative).map(Constant::Int),
        _ => numbers::float(token.text, negative).map(Constant::Float),
    };
    value.ok_or_else(|| syntax_error("this is not a number that fits in 64 bits", token.span))
}

pub(super) fn string(token: Token) -> Outcome<Vec<u8>> {
    token.bytes().ok_or_else(|| {
        syntax_error("this string has an unknown escape", token.span)
            .help(r#"the escapes are \n \t \r \0 \" \\ and \xFF"#)
    })
}
