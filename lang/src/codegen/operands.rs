//! Gets values into registers, left to right, and copies a variable only if it might change too early.

use super::control::{Destination, is_control};
use super::emitter::{Diverged, Emitter, Flow};
use crate::core::{Expression, Kind, VariableId};
use kafkavm_bytecode::{Arguments, CastKind, Constant, Instruction, Primitive, Register, Span, TypeId};
use smallvec::SmallVec;

/// How many expressions are searched for an assignment before a variable is copied to be safe.
const LOOK_AHEAD: usize = 64;

type Expressions<'c> = SmallVec<[&'c Expression; 4]>;

impl<'c> Emitter<'_, 'c> {
    /// Gives a register with the value, perhaps of a subtype. It may be a variable's own.
    pub fn operand(&mut self, expression: &'c Expression) -> Flow<Register> {
        if expression.ty == TypeId::NEVER {
            self.compile(expression, Destination::Nowhere)?;
            return Err(Diverged);
        }
        if !is_control(expression) {
            return self.operation(expression, None, false);
        }
        let to = self.allocate(expression.ty);
        self.compile(expression, Destination::Register(to))?;
        Ok(to)
    }

    /// As [`Emitter::operand`], in a register that no assignment changes.
    pub fn snapshot(&mut self, expression: &'c Expression) -> Flow<Register> {
        let register = self.operand(expression)?;
        Ok(if self.assignable.contains_key(&register) {
            self.duplicate(register, expression.span)
        } else {
            register
        })
    }

    fn duplicate(&mut self, from: Register, span: Span) -> Register {
        let to = self.allocate(self.type_of(from));
        self.copy(to, from, span);
        to
    }

    pub fn constant(&mut self, value: Constant, ty: TypeId, span: Span) -> Register {
        let to = self.allocate(ty);
        self.emit(Instruction::Constant { to, value }, span);
        to
    }

    /// Evaluates the operands of `expression`.
    pub fn operands(&mut self, expression: &'c Expression) -> Flow<Arguments> {
        self.evaluate(&expression.operands().collect::<Expressions>(), Self::operand)
    }

    /// Evaluates a primitive's operands, at their own types where those are known.
    pub fn primitive_operands(
        &mut self,
        primitive: Primitive,
        operands: &'c [Expression],
    ) -> Flow<Arguments> {
        let bare: Expressions = operands.iter().map(bare).collect();
        let types: SmallVec<[TypeId; 4]> = bare.iter().map(|operand| self.bare_type(operand)).collect();
        // `"a" - x` must fail when it runs, and would not verify with a typed string.
        if primitive.result_kinds(self.types(), &types).next().is_none() {
            return self.evaluate(&operands.iter().collect::<Expressions>(), Self::operand);
        }
        self.evaluate(&bare, Self::bare_operand)
    }

    /// Constants are loaded last, next to their use, where the interpreter fuses the two.
    fn evaluate(
        &mut self,
        operands: &[&'c Expression],
        one: fn(&mut Self, &'c Expression) -> Flow<Register>,
    ) -> Flow<Arguments> {
        let mut registers: SmallVec<[Option<Register>; 4]> = SmallVec::new();
        for (index, operand) in operands.iter().enumerate() {
            if is_constant(operand) {
                registers.push(None);
                continue;
            }
            let register = one(self, operand)?;
            let changes = self.assignable.get(&register).is_some_and(|&variable| {
                let mut budget = LOOK_AHEAD;
                operands[index + 1..].iter().any(|later| may_assign(later, variable, &mut budget))
            });
            registers.push(Some(if changes { self.duplicate(register, operand.span) } else { register }));
        }
        registers
            .iter()
            .zip(operands)
            .map(|(register, operand)| register.map_or_else(|| one(self, operand), Ok))
            .collect()
    }

    /// The type that a constant or a primitive's result has, where the core gives it `any`.
    pub fn bare_type(&mut self, expression: &Expression) -> TypeId {
        let own = match &expression.kind {
            _ if expression.ty != TypeId::ANY => None,
            Kind::Constant(value) => value.ty(),
            Kind::Primitive(primitive, operands) if *primitive != Primitive::Args => {
                let types: SmallVec<[TypeId; 4]> = operands.iter().map(|operand| operand.ty).collect();
                primitive.result(self.types(), &types)
            }
            _ => None,
        };
        own.unwrap_or(expression.ty)
    }

    /// As [`Emitter::operand`], at the expression's [`Emitter::bare_type`].
    pub fn bare_operand(&mut self, expression: &'c Expression) -> Flow<Register> {
        let ty = self.bare_type(expression);
        if ty == expression.ty {
            self.operand(expression)
        } else {
            self.operation_at(ty, expression, None, false)
        }
    }
}

/// Whether one `Constant` instruction makes the value.
pub(super) fn is_constant(expression: &Expression) -> bool {
    match &expression.kind {
        Kind::Constant(_) => true,
        Kind::Cast { value, .. } => expression.ty == TypeId::ANY && matches!(value.kind, Kind::Constant(_)),
        Kind::Primitive(Primitive::Count, operands) => {
            matches!(bare(&operands[0]).kind, Kind::Constant(Constant::Int(_)))
        }
        _ => false,
    }
}

/// An expression without the casts to `any` around it that do nothing but tag its value.
pub(super) fn bare(mut expression: &Expression) -> &Expression {
    while let Kind::Cast { kind, value, .. } = &expression.kind
        && expression.ty == TypeId::ANY
        && (*kind == CastKind::Structural || matches!(value.kind, Kind::Constant(_)))
    {
        expression = value;
    }
    expression
}

/// Closures need no search: a variable that one assigns lives in a cell, and each read of that is a copy.
fn may_assign(expression: &Expression, variable: VariableId, budget: &mut usize) -> bool {
    if *budget == 0 || matches!(expression.kind, Kind::SetVariable(assigned, _) if assigned == variable) {
        return true;
    }
    *budget -= 1;
    expression.operands().any(|operand| may_assign(operand, variable, budget))
}
