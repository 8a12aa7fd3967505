//! Writes out calls. What is to be recorded of a result is announced before the call, so a tail call stays one, and
//! no receiver has to outlive its call.

use super::Mark;
use super::checks::{Check, Origin};
use super::graph::NOTHING;
use super::nodes::{built_in, change, operands_mut};
use super::rewrite::{Rewriter, after, take_apart};
use super::survey::ends_in_call;
use crate::core::{Expression, Kind};
use crate::kf::checked::Step;
use crate::kf::translate::builder::{held_as, unit};
use kafkavm_bytecode::{Name, Primitive, Span, TypeId};

/// What waits is announced in each branch under it, since a `return` may yet leave it out. Past this many, they are
/// announced at once instead, which keeps the code's size linear.
const MOST_WAITING: usize = 16;

/// What will be done to the function's result.
#[derive(Clone, Copy)]
pub enum Waiting {
    Check(TypeId, Origin),
    Conversion(i64),
}

impl Rewriter<'_, '_> {
    /// One that is no tail call. Its result is `checked` for a type if it is a checked read.
    pub fn call(
        &mut self,
        mut call: Expression,
        checked: Option<TypeId>,
        check: Option<Check>,
    ) -> Expression {
        self.operands(&mut call);
        let span = call.span;
        let step = checked.and_then(|_| self.step_to_result(&call));
        if step.is_none() && !self.may_make_tail_calls(&call) || never_happens(&call) {
            return self.checked(Vec::new(), call, None, check);
        }
        let mut statements = Vec::new();
        let origin = self.evaluate_operands(&mut call, step, &mut statements);
        let (holder, step) = self.operands_for(origin, span);
        let checked = checked.map_or(NOTHING, |ty| self.graph.checked(ty));
        let mark =
            self.hold(built_in(Primitive::HistoryCall, [holder], &[step, checked], span), &mut statements);
        let result = self.hold(Check::apply(check, call), &mut statements);
        statements.push(built_in(
            Primitive::HistoryReturn,
            [result, mark].map(|it| self.use_of(it, span)),
            &[],
            span,
        ));
        after(statements, self.use_of(result, span))
    }

    fn step_to_result(&self, call: &Expression) -> Option<i64> {
        let method = match call.kind {
            Kind::Call(function, _) => self.function_as_holder(function).map(|_| "")?,
            Kind::Send { name, .. } if name != Name::CALL => self.declared_name(&self.builder.types[name]),
            _ => "",
        };
        self.graph.step(&Step::result(method))
    }

    fn may_make_tail_calls(&self, call: &Expression) -> bool {
        match call.kind {
            Kind::Call(function, _) => self.survey.functions.contains(&function),
            Kind::Send { name, .. } if name != Name::CALL => {
                self.survey.methods.contains(&self.builder.types[name])
            }
            _ => self.survey.some_closure,
        }
    }

    /// Moves the operands to `statements`, so that nothing can come between the announcement and the call.
    fn evaluate_operands(
        &mut self,
        call: &mut Expression,
        step: Option<i64>,
        statements: &mut Vec<Expression>,
    ) -> Origin {
        let mut callee =
            if let Kind::Call(function, _) = call.kind { self.function_as_holder(function) } else { None };
        let has_receiver = matches!(call.kind, Kind::Send { .. });
        for (index, operand) in operands_mut(call).into_iter().enumerate() {
            if !matches!(operand.kind, Kind::Constant(_)) {
                change(operand, |operand| {
                    let span = operand.span;
                    let held = self.hold(operand, statements);
                    callee = if has_receiver && index == 0 { Some(held) } else { callee };
                    self.use_of(held, span)
                });
            }
        }
        callee.zip(step)
    }

    /// An expression whose value the function returns, after all that is `waiting`, of which the innermost is last.
    pub fn tail(&mut self, mut expression: Expression, waiting: &mut Vec<Waiting>) -> Expression {
        let Expression { ty, span, .. } = expression;
        if waiting.len() >= MOST_WAITING {
            return after(self.announce(waiting, span), self.tail(expression, &mut Vec::new()));
        }
        let is_control = matches!(expression.kind, Kind::Block(..) | Kind::If { .. } | Kind::Try { .. });
        if !is_control && !ends_in_call(&expression, self.marks) {
            let value = self.expression(expression);
            return self.returned(value, waiting);
        }
        if let Some(mark) = self.mark(&expression) {
            return held_as(self.marked_tail(mark, expression, waiting), ty);
        }
        match &mut expression.kind {
            Kind::Block(statements, result) => {
                statements.iter_mut().for_each(|statement| change(statement, |it| self.expression(it)));
                change(result, |result| self.tail(result, waiting));
            }
            Kind::If { condition, then, otherwise } => {
                change(condition, |condition| self.expression(condition));
                [then, otherwise].into_iter().for_each(|arm| change(arm, |arm| self.tail(arm, waiting)));
            }
            Kind::Try { .. } => return self.attempt(expression, Some(waiting)),
            Kind::Cast { value, label, .. } => {
                // A read announces its own check.
                let is_announced = label.is_none() || matches!(self.mark(value), Some(Mark::Read { .. }));
                let check = (!is_announced).then_some(Waiting::Check(ty, None));
                change(value, |value| self.tail_under(check, value, waiting));
            }
            _ => return self.tail_call(expression, None, waiting),
        }
        expression
    }

    fn tail_under(
        &mut self,
        more: Option<Waiting>,
        value: Expression,
        waiting: &mut Vec<Waiting>,
    ) -> Expression {
        let outer = waiting.len();
        waiting.extend(more);
        let value = self.tail(value, waiting);
        waiting.truncate(outer);
        value
    }

    fn marked_tail(&mut self, mark: &Mark, expression: Expression, waiting: &mut Vec<Waiting>) -> Expression {
        let (before, value) = take_apart(expression);
        match *mark {
            Mark::Read { checked, .. } => self.tail_call(value, Some(checked), waiting),
            Mark::Conversion(conversion) => {
                self.tail_under(self.graph.conversion(conversion).map(Waiting::Conversion), value, waiting)
            }
            Mark::Callee => {
                let before = Vec::from_iter(before.map(|before| self.expression(before)));
                after(before, self.tail(value, waiting))
            }
        }
    }

    fn tail_call(
        &mut self,
        mut call: Expression,
        checked: Option<TypeId>,
        waiting: &[Waiting],
    ) -> Expression {
        self.operands(&mut call);
        if checked.is_none() && waiting.is_empty() || never_happens(&call) {
            return call;
        }
        let mut statements = Vec::new();
        let step = self.step_to_result(&call);
        let origin = self.evaluate_operands(&mut call, step, &mut statements);
        let own = checked.map(|ty| Waiting::Check(ty, origin));
        statements.extend(self.announce(&[waiting, own.as_slice()].concat(), call.span));
        after(statements, call)
    }

    /// A value that has been rewritten, in a branch beside one that ends in a call.
    fn returned(&mut self, value: Expression, waiting: &[Waiting]) -> Expression {
        if waiting.is_empty() || value.ty == TypeId::NEVER {
            return value;
        }
        let span = value.span;
        let mut statements = Vec::new();
        let held = self.hold_briefly(value, &mut statements);
        statements.extend(self.announce(waiting, span));
        after(statements, self.use_of(held, span))
    }

    fn announce(&mut self, waiting: &[Waiting], span: Span) -> Vec<Expression> {
        let announce = |&waiting| match waiting {
            Waiting::Check(ty, origin) => {
                let (holder, step) = self.operands_for(origin, span);
                built_in(Primitive::HistoryTailCall, [holder], &[step, self.graph.checked(ty)], span)
            }
            Waiting::Conversion(step) => built_in(Primitive::HistoryConvertResult, [], &[step], span),
        };
        waiting.iter().map(announce).collect()
    }

    /// The handler of a `try` ends the calls that the error has left. In tail position something may be `waiting`.
    pub fn attempt(&mut self, mut attempt: Expression, waiting: Option<&mut Vec<Waiting>>) -> Expression {
        let span = attempt.span;
        let Kind::Try { body, handler, .. } = &mut attempt.kind else { unreachable!("it is a `try`") };
        let mut statements = Vec::new();
        let mark = self.hold(built_in(Primitive::HistoryMark, [], &[], span), &mut statements);
        let outer = std::mem::replace(&mut self.frame.is_in_try, true);
        change(body, |body| self.expression(body));
        self.frame.is_in_try = outer;
        if let Some(waiting) = waiting {
            change(body, |body| self.returned(body, waiting));
            change(handler, |handler| self.tail(handler, waiting));
        } else {
            change(handler, |handler| self.expression(handler));
        }
        let end_calls = built_in(Primitive::HistoryReturn, [unit(span), self.use_of(mark, span)], &[], span);
        change(handler, |handler| after(vec![end_calls], handler));
        after(statements, attempt)
    }
}

fn never_happens(call: &Expression) -> bool {
    call.operands().any(|operand| operand.ty == TypeId::NEVER)
}
