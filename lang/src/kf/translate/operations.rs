//! What a semantics can do with the builder: ask about types, and add casts to a value.
//!
//! No operation fails at once. The builder keeps the first fault, and the program is refused when the walk is over.

use super::builder::{Builder, to_any};
use super::interface::{Conversion, Shape, Type, Value};
use crate::core::{Expression, Kind};
use crate::kf::types::{Ty, Type as SourceType};
use crate::limits;
use kafkavm_bytecode::{CastKind, TypeId};

/// Later passes recurse over what a hook makes.
const MOST_STEPS: usize = 32;

impl Builder<'_> {
    pub fn shape(&self, Type(ty): Type) -> Shape {
        self.stop_endless_recursion();
        let types = |all: &[Ty]| all.iter().copied().map(Type).collect();
        match (ty, self.program.types.get(ty)) {
            (Ty::INT, _) => Shape::Int,
            (Ty::FLOAT, _) => Shape::Float,
            (Ty::BOOL, _) => Shape::Bool,
            (Ty::STRING, _) => Shape::String,
            (Ty::UNIT, _) => Shape::Unit,
            (Ty::NULL, _) => Shape::Null,
            (Ty::NEVER, _) => Shape::Never,
            (_, SourceType::BuiltIn | SourceType::Parameter(..)) => Shape::Any,
            (_, SourceType::Like(_)) => Shape::Like,
            (_, SourceType::Array(element)) => Shape::Array(Type(element)),
            (_, SourceType::Tuple(parts)) => Shape::Tuple(types(parts)),
            (_, SourceType::Function(parameters, result)) => {
                Shape::Function { parameters: types(parameters), result: Type(result) }
            }
            (_, SourceType::Class(_)) => {
                let methods = &self.program.classes[self.program.class_of[&ty]].signatures;
                let methods = methods.iter().map(|&(name, ty)| (name.to_owned(), Type(ty))).collect();
                Shape::Object { methods, nominal: self.program.types.is_nominal(ty) }
            }
        }
    }

    /// Types may be cyclic, and a semantics that forgets so would overflow the stack, which nothing can catch.
    fn stop_endless_recursion(&self) {
        let used = self.stack_at_start.abs_diff(stack_position());
        assert!(
            used < limits::STACK_BYTES / 2,
            "it recurses without end, perhaps on a type that mentions itself"
        );
    }

    /// A type as messages spell it.
    pub fn show(&self, ty: Type) -> String {
        self.program.types.show(ty.0)
    }

    /// A structural cast, `<T>`: the value's own type must be below the target's core type. That is a shallow check,
    /// unless the semantics trusts everything. It is left out where the core's types show that it passes.
    pub fn structural_cast(&mut self, value: Value, conversion: Conversion) -> Value {
        self.step(value, |builder, value| {
            builder.has_bare_references |=
                conversion.0.source != Ty::NULL && !conversion.0.source.is_primitive();
            builder.structural(value, conversion.0)
        })
    }

    /// A behavioral cast, `<|T|>`: a shallow check, and a wrapper that enforces the rest of both core types.
    /// It is left out where one is below the other.
    pub fn behavioral_cast(&mut self, value: Value, Conversion(conversion): Conversion) -> Value {
        self.step(value, |builder, value| {
            builder.has_wrappers = true;
            let mut source = builder.made(conversion.source);
            if !builder.is_built_in && !builder.is_subtype(value.ty, source) {
                source = value.ty;
            }
            let target = builder.made(conversion.target);
            let has_no_behavior = conversion.source.is_primitive() || conversion.source == Ty::NULL;
            if target == TypeId::ANY && has_no_behavior {
                to_any(value)
            } else if builder.is_subtype(source, target) {
                value
            } else {
                builder.cast(CastKind::Behavioral, value, source, conversion)
            }
        })
    }

    /// The same value, as an `any`. Nothing is checked or wrapped.
    pub fn as_any(&mut self, value: Value) -> Value {
        self.step(value, Builder::tag)
    }

    pub(super) fn tag(&mut self, value: Expression) -> Expression {
        self.has_bare_references |= value.ty != TypeId::ANY && value.ty.admits_wrappers();
        to_any(value)
    }

    /// Builds on a value's expression.
    pub(super) fn step(
        &mut self,
        value: Value,
        add: impl FnOnce(&mut Self, Expression) -> Expression,
    ) -> Value {
        let steps = value.steps + 1;
        let mut expression = self.claim(value);
        if steps > MOST_STEPS {
            let fault = limits::exceeded(MOST_STEPS, "steps that a semantics adds to one value", self.place);
            self.fault.get_or_insert(fault);
        } else {
            expression = add(self, expression);
        }
        Value { expression, turn: self.turn, steps }
    }

    /// The expression of a value that belongs to the hook which is running.
    pub(super) fn claim(&mut self, value: Value) -> Expression {
        if value.turn == self.turn {
            return value.expression;
        }
        self.refuse("it kept a value from another place, and used it here")
    }

    /// Records a fault at the place in hand, and gives an expression that fits anywhere.
    pub(super) fn refuse(&mut self, fault: &str) -> Expression {
        let name = self.settings.chosen_semantics();
        self.fault.get_or_insert_with(|| crate::semantics::ill_typed(name, fault).at(self.place));
        Expression { kind: Kind::Break, ty: TypeId::NEVER, span: self.place }
    }
}

pub(super) fn stack_position() -> usize {
    let local = 0u8;
    std::ptr::from_ref(std::hint::black_box(&local)).addr()
}
