//! Sends each expression's value to its destination, through blocks, branches, loops and waiting casts.

use super::emitter::{Diverged, Emitter, Flow, Target};
use super::operands::is_constant;
use crate::core::{Expression, Kind, VariableId};
use kafkavm_bytecode::{
    self as bytecode, Arguments, CastKind, Constant, Instruction, LabelId, Pc, Primitive, Register, Span,
    TypeId,
};

/// A waiting cast is copied into each branch under it, so the total can be quadratic in the size of the source.
const MOST_COPIED_CASTS: usize = 4_000_000;

#[derive(Clone, Copy)]
pub(super) enum Destination {
    Nowhere,
    /// Only the last instruction on each path writes it, so the expression may also read it.
    Register(Register),
    /// Through the waiting casts from this one on, and out of the function.
    Return {
        first_waiting: usize,
    },
}

#[derive(Clone, Copy)]
pub(super) struct WaitingCast {
    kind: CastKind,
    pub source: TypeId,
    target: TypeId,
    label: Option<LabelId>,
    span: Span,
}

#[derive(Clone, Copy)]
pub(super) struct OpenLoop {
    start: Pc,
    /// Where `continue` goes, if not to the start.
    step: Option<Target>,
    exit: Target,
}

impl<'c> Emitter<'_, 'c> {
    pub fn compile(&mut self, expression: &'c Expression, destination: Destination) -> Flow {
        self.scoped(|this| this.compile_held(expression, destination))?;
        if expression.ty == TypeId::NEVER {
            // The front end proved more than this generator follows.
            let message = self.scoped(|this| {
                this.constant(
                    Constant::String(b"unreachable".as_slice().into()),
                    TypeId::STRING,
                    expression.span,
                )
            });
            return self.leave(Instruction::Fail { message }, expression.span);
        }
        Ok(())
    }

    fn compile_held(&mut self, expression: &'c Expression, destination: Destination) -> Flow {
        let span = expression.span;
        match (&expression.kind, destination) {
            (_, Destination::Register(to)) if self.needs_own_type(expression, destination) => {
                let from = self.operand(expression)?;
                self.copy(to, from, span);
                return Ok(());
            }
            (_, Destination::Return { first_waiting }) if self.needs_own_type(expression, destination) => {
                let from = self.operand(expression)?;
                return self.return_through(from, first_waiting, span);
            }
            (Kind::Try { body, caught, handler }, _) => {
                return self.attempt(body, *caught, handler, destination);
            }
            (Kind::Block(statements, result), _) => {
                self.statements(statements)?;
                return self.compile(result, destination);
            }
            (Kind::If { condition, then, otherwise }, _) => {
                return self.choice(condition, then, otherwise, destination);
            }
            (Kind::Let(variable, value), _) => self.declare(*variable, value)?,
            (Kind::While { condition, body }, _) => self.while_loop(condition, body, span)?,
            (Kind::For { variable, low, high, body }, _) => {
                self.for_loop(*variable, low, high, body, span)?
            }
            (Kind::Return(value), _) => {
                return self.compile(value, Destination::Return { first_waiting: self.waiting.len() });
            }
            (Kind::Break, _) => return self.jump(self.innermost_loop().exit, span),
            (Kind::Continue, _) => {
                return match self.innermost_loop() {
                    OpenLoop { step: Some(step), .. } => self.jump(step, span),
                    OpenLoop { start, .. } => self.leave(Instruction::Jump { target: start }, span),
                };
            }
            (Kind::Fail(message), _) => {
                let message = self.operand(message)?;
                return self.leave(Instruction::Fail { message }, span);
            }
            (Kind::Cast { value, .. }, _) if is_idle_cast(expression) => {
                return self.compile(value, destination);
            }
            (&Kind::Cast { kind, ref value, source, label }, Destination::Return { .. })
                if may_end_in_call(value) =>
            {
                self.waiting.push(WaitingCast { kind, source, target: expression.ty, label, span });
                let flow = self.compile(value, destination);
                self.waiting.pop();
                return flow;
            }
            (_, Destination::Nowhere) if has_no_effect(expression) => return Ok(()),
            (Kind::Cast { value, label: None, .. }, Destination::Nowhere) => {
                return self.compile(value, destination);
            }
            (_, Destination::Nowhere) => return self.operation(expression, None, false).map(drop),
            (_, Destination::Register(to)) => {
                let from = self.operation(expression, Some(to), false)?;
                self.copy(to, from, span);
                return Ok(());
            }
            (_, Destination::Return { first_waiting }) => {
                let result = self.operation(expression, None, self.makes_tail_calls)?;
                return self.return_through(result, first_waiting, span);
            }
        }
        self.yield_unit(destination, span)
    }

    /// The variables that these declare stay held.
    pub fn statements(&mut self, statements: &'c [Expression]) -> Flow {
        statements.iter().try_for_each(|statement| match &statement.kind {
            Kind::Let(variable, value) => self.declare(*variable, value),
            _ => self.compile(statement, Destination::Nowhere),
        })
    }

    fn yield_unit(&mut self, destination: Destination, span: Span) -> Flow {
        match destination {
            Destination::Nowhere => {}
            Destination::Register(to) => self.emit(Instruction::Constant { to, value: Constant::Unit }, span),
            Destination::Return { first_waiting } => {
                let unit = self.constant(Constant::Unit, TypeId::UNIT, span);
                return self.return_through(unit, first_waiting, span);
            }
        }
        Ok(())
    }

    pub fn return_through(&mut self, mut from: Register, first_waiting: usize, span: Span) -> Flow {
        self.generator.copied_casts += self.waiting.len() - first_waiting;
        let copied = self.generator.copied_casts;
        self.check_limit(copied, MOST_COPIED_CASTS, "casts waiting for the results of branches", span);
        if copied > MOST_COPIED_CASTS {
            return Err(Diverged);
        }
        for index in (first_waiting..self.waiting.len()).rev() {
            let WaitingCast { kind, source, target, label, span } = self.waiting[index];
            let to = self.scoped(|this| this.allocate(target));
            self.emit(Instruction::Cast { to, from, kind, source, target, label }, span);
            from = to;
        }
        self.leave(Instruction::Return { from }, span)
    }

    fn choice(
        &mut self,
        condition: &'c Expression,
        then: &'c Expression,
        otherwise: &'c Expression,
        destination: Destination,
    ) -> Flow {
        let one_armed = matches!(destination, Destination::Nowhere) && has_no_effect(otherwise);
        if one_armed && let Some(target) = self.forward_jump(then) {
            return self.branch(condition, true, target);
        }
        let second = self.target();
        let end = self.target();
        let mut flow = self.branch(condition, false, second).and_then(|()| self.compile(then, destination));
        if one_armed {
            return self.join(flow, second);
        }
        if self.is_jumped_to(second) {
            flow = flow.and_then(|()| self.jump(end, then.span));
            flow = self.join(flow, second).and_then(|()| self.compile(otherwise, destination));
        }
        self.join(flow, end)
    }

    /// Where `expression` goes, if it is nothing but a jump ahead.
    fn forward_jump(&self, expression: &Expression) -> Option<Target> {
        match &expression.kind {
            Kind::Break => Some(self.innermost_loop().exit),
            Kind::Continue => self.innermost_loop().step,
            Kind::Block(statements, result) => self.forward_jump(statements.first().unwrap_or(result)),
            _ => None,
        }
    }

    fn innermost_loop(&self) -> OpenLoop {
        *self.loops.last().expect("`break` and `continue` are in a loop")
    }

    fn while_loop(&mut self, condition: &'c Expression, body: &'c Expression, span: Span) -> Flow {
        self.repeat(None, span, |this, open| {
            this.branch(condition, false, open.exit)?;
            this.loop_body(open, body)
        })
    }

    fn for_loop(
        &mut self,
        variable: VariableId,
        low: &'c Expression,
        high: &'c Expression,
        body: &'c Expression,
        span: Span,
    ) -> Flow {
        let counter = self.allocate(TypeId::INT);
        self.compile(low, Destination::Register(counter))?;
        // A constant bound is loaded next to the comparison, where the interpreter fuses the two.
        let bound = if is_constant(high) { None } else { Some(self.snapshot(high)?) };
        let step = self.target();
        self.repeat(Some(step), span, |this, open| {
            this.scoped(|this| {
                let bound = bound.map_or_else(|| this.operand(high), Ok)?;
                let to = this.allocate(TypeId::BOOL);
                let operands = Arguments::from_slice(&[counter, bound]);
                this.emit(Instruction::Primitive { to, primitive: Primitive::Less, operands }, span);
                this.jump_if(to, false, open.exit, span);
                Ok(())
            })?;
            let flow = this.scoped(|this| {
                this.bind_counter(variable, counter, span);
                this.loop_body(open, body)
            });
            this.join(flow, step)?;
            let operands =
                Arguments::from_slice(&[counter, this.constant(Constant::Int(1), TypeId::INT, span)]);
            this.emit(Instruction::Primitive { to: counter, primitive: Primitive::Add, operands }, span);
            Ok(())
        })
    }

    fn bind_counter(&mut self, variable: VariableId, counter: Register, span: Span) {
        let mut to = counter;
        if self.generator.core.variables[variable].ty == TypeId::ANY {
            to = self.allocate(TypeId::ANY);
            let kind = CastKind::Structural;
            let source = TypeId::INT;
            let target = TypeId::ANY;
            self.emit(Instruction::Cast { to, from: counter, kind, source, target, label: None }, span);
        } else if self.generator.captures.is_assigned(variable) {
            to = self.allocate(TypeId::INT);
            self.copy(to, counter, span);
        }
        self.bind(variable, to, span);
    }

    /// Generates a loop of which `turn` is one turn.
    fn repeat(
        &mut self,
        step: Option<Target>,
        span: Span,
        turn: impl FnOnce(&mut Self, OpenLoop) -> Flow,
    ) -> Flow {
        self.loop_depth += 1;
        self.check_limit(self.loop_depth, bytecode::limits::LOOP_DEPTH, "loops inside one another", span);
        let open = OpenLoop { start: self.next_pc(), step, exit: self.target() };
        self.emit(Instruction::Loop { end: open.start }, span);
        let flow = turn(self, open).and_then(|()| self.leave(Instruction::Jump { target: open.start }, span));
        self.point_here(open.start);
        self.loop_depth -= 1;
        self.join(flow, open.exit)
    }

    fn loop_body(&mut self, open: OpenLoop, body: &'c Expression) -> Flow {
        self.loops.push(open);
        let flow = self.compile(body, Destination::Nowhere);
        self.loops.pop();
        flow
    }
}

/// Whether [`Emitter::compile`] generates this itself, with no single instruction for its value.
pub(super) fn is_control(expression: &Expression) -> bool {
    use Kind::*;
    let kind = &expression.kind;
    matches!(
        kind,
        Block(..)
            | If { .. }
            | Let(..)
            | While { .. }
            | For { .. }
            | Return(_)
            | Break
            | Continue
            | Fail(_)
            | Try { .. }
    )
}

/// Whether this is `<any>` of an `any`.
pub(super) fn is_idle_cast(expression: &Expression) -> bool {
    matches!(expression.kind, Kind::Cast { kind: CastKind::Structural, source: TypeId::ANY, .. })
        && expression.ty == TypeId::ANY
}

fn may_end_in_call(expression: &Expression) -> bool {
    use Kind::*;
    matches!(expression.kind, Block(..) | If { .. } | Cast { .. } | Try { .. } | Call(..) | Send { .. })
}

fn has_no_effect(expression: &Expression) -> bool {
    match &expression.kind {
        Kind::Constant(_)
        | Kind::Variable(_)
        | Kind::This
        | Kind::Function(_)
        | Kind::Lambda(_)
        | Kind::Field(_) => true,
        Kind::Block(statements, result) => statements.is_empty() && has_no_effect(result),
        Kind::Cast { value, label: None, .. } => has_no_effect(value),
        _ => false,
    }
}
