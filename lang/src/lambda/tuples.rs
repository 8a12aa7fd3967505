//! Tuples, and projection from a `Dyn`, whose length is not known until it runs.

use super::build::At;
use super::checker::Checker;
use super::reader::{Datum, Form};
use super::{Checked, ill_typed, syntax};
use crate::core::{Expression, Kind};
use crate::limits;
use kafkavm_bytecode::{Constant, Primitive, Type, TypeId};

use std::collections::BTreeSet;

pub struct Projections {
    /// The length of every `tuple` form in the program. No value has another.
    lengths: BTreeSet<usize>,
}

impl Projections {
    pub fn new(program: &[Datum]) -> Projections {
        let mut lengths = BTreeSet::new();
        let mut lists = vec![program];
        while let Some(list) = lists.pop() {
            if list.first().is_some_and(|head| head.is("tuple")) {
                lengths.insert(limits::PARAMETERS.min(list.len() - 1));
            }
            lists.extend(list.iter().filter_map(Datum::list));
        }
        Projections { lengths }
    }
}

impl<'s> Checker<'s> {
    pub fn tuple(&mut self, parts: &[Datum<'s>], at: At) -> Checked<Expression> {
        limits::check(parts.len(), limits::PARAMETERS, "parts in a tuple", at.0)?;
        let parts = parts.iter().map(|part| self.expression(part)).collect::<Checked<Vec<_>>>()?;
        let ty = self.program.types.intern(Type::Tuple(parts.iter().map(|part| part.ty).collect()));
        Ok(at.make(ty, Kind::Sequence(parts)))
    }

    pub fn project(&mut self, tuple: &Datum<'s>, position: &Datum, at: At) -> Checked<Expression> {
        let Form::Literal(Constant::Int(index @ 0..)) = position.form else {
            return Err(syntax("the index of `tuple-proj` must be a literal, from 0", position.span));
        };
        let tuple = self.expression(tuple)?;
        let index = usize::try_from(index).unwrap_or(usize::MAX);
        match &self.program.types[tuple.ty] {
            Type::Tuple(parts) if index < parts.len() => {
                Ok(at.make(parts[index], Kind::Part { tuple: tuple.into(), index: index as u32 }))
            }
            Type::Tuple(_) => {
                Err(ill_typed(format!("{} has no part {index}", self.show(tuple.ty)), position.span))
            }
            Type::Any => {
                limits::check(
                    index.saturating_add(1),
                    limits::PARAMETERS,
                    "parts in a tuple",
                    position.span,
                )?;
                self.project_dynamic(tuple, index, at)
            }
            _ => Err(self.misshapen("a tuple", &tuple)),
        }
    }

    fn project_dynamic(&mut self, tuple: Expression, index: usize, at: At) -> Checked<Expression> {
        let mut lengths = self.projections.lengths.range(index + 1..).copied();
        let shortest = lengths.next().unwrap_or(index + 1);
        if lengths.next().is_none() {
            return Ok(self.part_of_untyped(tuple, shortest, index));
        }
        // The cast here takes the shortest tuples, and blames this place for whatever does not fit.
        let here = At(tuple.span);
        let variable = self.local("tuple", TypeId::ANY, at.0)?;
        let is_longer = [part_count(self.read(variable, at)), at.int(shortest as i64)];
        let is_longer = at.primitive(TypeId::BOOL, Primitive::Greater, is_longer);
        let longer = Kind::Part { tuple: self.read(variable, at).into(), index: index as u32 };
        let otherwise = self.part_of_untyped(self.read(variable, here), shortest, index);
        Ok(at.block(
            vec![at.bind(variable, tuple)],
            at.choose(is_longer, at.make(TypeId::ANY, longer), otherwise),
        ))
    }

    fn part_of_untyped(&mut self, value: Expression, length: usize, index: usize) -> Expression {
        let span = value.span;
        let untyped = self.program.types.intern(Type::Tuple(vec![TypeId::ANY; length].into()));
        let tuple = self.cast(value, untyped, span, None).into();
        At(span).make(TypeId::ANY, Kind::Part { tuple, index: index as u32 })
    }
}

fn part_count(value: Expression) -> Expression {
    At(value.span).primitive(TypeId::INT, Primitive::PartCount, [value])
}
