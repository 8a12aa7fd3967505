//! Reads a chain of casts, `T => T => ..`, with types in this calculus's syntax or in that of `.kf`.

use super::reader::{self, Datum, Form};
use super::types::{BASE_TYPES, Relations};
use super::{Checked, syntax};
use crate::large_stack;
use bumpalo::Bump;
use kafkavm_bytecode::{Notation, Span, TypeId, Types};
use kafkavm_common::type_syntax::{self, Type, TypeKind};
use std::ops::Range;

const KF_BASE_TYPES: &[(&str, TypeId)] = &[
    ("any", TypeId::ANY),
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
        let mut types = Types::default();
        let mut relations = Relations::default();
        let stops = large_stack::try_on_large_stack(|| {
            let read = if in_kf_syntax { kf_type } else { lambda_type };
            let data = pieces(text).map(|piece| read(text, piece)).collect::<Checked<Vec<_>>>()?;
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

/// The stretches of the text between its `=>`s.
fn pieces(text: &str) -> impl Iterator<Item = Range<usize>> {
    text.split("=>").scan(0, |start, piece| {
        let range = *start..*start + piece.len();
        *start = range.end + "=>".len();
        Some(range)
    })
}

fn lambda_type(text: &str, piece: Range<usize>) -> Checked<Datum<'_>> {
    let read = reader::read_from(&text[..piece.end], piece.start)?;
    let [datum] =
        read.try_into().map_err(|_| syntax("expected one type here", span(piece.start, piece.end)))?;
    Ok(datum)
}

fn kf_type(text: &str, piece: Range<usize>) -> Checked<Datum<'_>> {
    let offset = piece.start;
    let arena = Bump::new();
    let ty = type_syntax::parse_alone(&arena, &text[piece]).map_err(|mut error| {
        error.marks.iter_mut().for_each(|(marked, _)| *marked = shifted(*marked, offset));
        error
    })?;
    s_expression(&ty, offset)
}

fn shifted(within_piece: Span, offset: usize) -> Span {
    span(offset + within_piece.start as usize, offset + within_piece.end as usize)
}

/// The s-expression that means the same as a `.kf` type, which must need no declarations.
fn s_expression(ty: &Type, offset: usize) -> Checked<Datum<'static>> {
    let span = shifted(ty.span, offset);
    let symbol = |name| Datum { form: Form::Symbol(name), span };
    let undeclared = || syntax("expected a type, such as `int`, `[any]` or `(int)->bool`", span);
    let items = match ty.kind {
        TypeKind::Any => return Ok(symbol("any")),
        TypeKind::Named(_) => {
            let base = KF_BASE_TYPES.iter().find(|&&(base, _)| Some(base) == ty.plain_name());
            return base.map(|&(base, _)| symbol(base)).ok_or_else(undeclared);
        }
        TypeKind::Like(_) => return Err(undeclared()),
        TypeKind::Array(element) => vec![symbol("Vect"), s_expression(element, offset)?],
        TypeKind::Tuple(parts) => {
            let parts = parts.iter().map(|part| s_expression(part, offset));
            [Ok(symbol("Tuple"))].into_iter().chain(parts).collect::<Checked<_>>()?
        }
        TypeKind::Function(parameters, result) => {
            let parameters = parameters.iter().map(|parameter| s_expression(parameter, offset));
            parameters.chain([Ok(symbol("->")), s_expression(result, offset)]).collect::<Checked<_>>()?
        }
    };
    Ok(Datum { form: Form::List(items), span })
}
