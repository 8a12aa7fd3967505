//! Reads a chain of casts, `T => T => ..`, with types in this calculus's syntax or in that of `.kf`.

use super::reader::{self, Datum, Form};
use super::types::{BASE_TYPES, Relations};
use super::{Checked, syntax};
use crate::{driver, limits};
use kafkavm_bytecode::{Notation, Span, TypeId, Types};

const KF_BASE_TYPES: &[(&str, TypeId)] = &[
    ("any", TypeId::ANY),
    ("*", TypeId::ANY),
    ("⋆", TypeId::ANY),
    ("★", TypeId::ANY),
    ("int", TypeId::INT),
    ("float", TypeId::FLOAT),
    ("bool", TypeId::BOOL),
    ("unit", TypeId::UNIT),
    ("string", TypeId::STRING),
];

/// The types that a value is cast through.
pub struct Chain {
    pub types: Types,
    /// Two or more.
    pub stops: Vec<TypeId>,
    in_kf_syntax: bool,
}

impl Chain {
    /// The syntax is the lambda calculus's if any name is capitalized.
    pub fn parse(text: &str) -> Checked<Chain> {
        let in_kf_syntax = !text.contains(|letter: char| letter.is_ascii_uppercase());
        let (mut types, mut relations) = (Types::default(), Relations::default());
        let stops = driver::try_on_large_stack(|| {
            let data = if in_kf_syntax { KfReader { text, at: 0 }.chain()? } else { lambda_chain(text)? };
            let bases = if in_kf_syntax { KF_BASE_TYPES } else { BASE_TYPES };
            data.iter().map(|datum| relations.read(&mut types, datum, bases)).collect::<Checked<Vec<_>>>()
        })??;
        if stops.len() < 2 {
            return Err(syntax("expected two or more types, with `=>` between them", span(0, text.len())));
        }
        Ok(Chain { types, stops, in_kf_syntax })
    }

    /// Shows a type in the syntax that the chain was written in.
    pub fn show(&self, types: &Types, ty: TypeId) -> String {
        if self.in_kf_syntax { Notation::Kafka } else { Notation::Lambda }.show(types, ty)
    }
}

fn span(start: usize, end: usize) -> Span {
    Span { source: 0, start: start as u32, end: end as u32 }
}

fn lambda_chain(text: &str) -> Checked<Vec<Datum<'_>>> {
    let (mut data, mut start) = (Vec::new(), 0);
    for piece in text.split("=>") {
        let end = start + piece.len();
        let mut read = reader::read_from(&text[..end], start)?;
        if read.len() != 1 {
            return Err(syntax("expected one type here", span(start, end)));
        }
        data.append(&mut read);
        start = end + "=>".len();
    }
    Ok(data)
}

/// Reads the types of `.kf` that need no declarations, as the s-expressions that mean the same.
struct KfReader<'s> {
    text: &'s str,
    at: usize,
}

impl KfReader<'_> {
    fn accept(&mut self, token: &str) -> bool {
        self.at = self.text.len() - self.text[self.at..].trim_start().len();
        let found = self.text[self.at..].starts_with(token);
        self.at += if found { token.len() } else { 0 };
        found
    }

    fn expect(&mut self, token: &str) -> Checked<()> {
        if self.accept(token) {
            Ok(())
        } else {
            Err(syntax(format!("expected `{token}`"), span(self.at, self.at)))
        }
    }

    fn chain(&mut self) -> Checked<Vec<Datum<'static>>> {
        let mut data = vec![self.ty(1)?];
        while !self.text[self.at..].trim().is_empty() {
            self.expect("=>")?;
            data.push(self.ty(1)?);
        }
        Ok(data)
    }

    fn ty(&mut self, depth: usize) -> Checked<Datum<'static>> {
        let start = self.at;
        limits::check(depth, limits::TYPE_NESTING, "levels of nesting in a type", span(start, start))?;
        let symbol = |name| Datum { form: Form::Symbol(name), span: span(start, start) };
        let mut items = Vec::new();
        if self.accept("[") {
            items.extend([symbol("Vect"), self.ty(depth + 1)?]);
            self.expect("]")?;
        } else if self.accept("(") {
            while !self.accept(")") {
                items.push(self.ty(depth + 1)?);
                if !self.accept(",") {
                    self.expect(")")?;
                    break;
                }
            }
            self.expect("->")?;
            items.extend([symbol("->"), self.ty(depth + 1)?]);
        } else {
            let &(name, _) = KF_BASE_TYPES.iter().find(|(name, _)| self.accept(name)).ok_or_else(|| {
                syntax("expected a type, such as `int`, `[any]` or `(int)->bool`", span(self.at, self.at))
            })?;
            return Ok(symbol(name));
        }
        Ok(Datum { form: Form::List(items), span: span(start, self.at) })
    }
}
