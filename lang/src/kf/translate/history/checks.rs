//! Writes out the checks that wait on no call, and the reads that they follow.
//!
//! Each first tests its value with `is`, and tells the history if it is about to fail. So the VM knows that any other
//! failure is that of a check on a call's result.

use super::Mark;
use super::graph::NOTHING;
use super::nodes::{built_in, change, unless};
use super::rewrite::{Rewriter, after, take_apart};
use crate::core::{Expression, FunctionId, Kind, VariableId};
use crate::kf::checked::Step;
use crate::kf::translate::builder::unit;
use kafkavm_bytecode::{CastKind, Constant, Kind as ValueKind, LabelId, Primitive, Span, TypeId};

/// An expression that can be evaluated any number of times.
#[derive(Clone, Copy)]
pub enum Holder {
    This(TypeId),
    Variable(VariableId),
    Function(FunctionId, TypeId),
}

/// Where a value was read from, and by which step. There is none if that step cannot lead to a suspect.
pub type Origin = Option<(Holder, i64)>;

/// A cast that can fail, without its operand.
#[derive(Clone, Copy)]
pub struct Check {
    kind: CastKind,
    source: TypeId,
    pub target: TypeId,
    label: Option<LabelId>,
    span: Span,
}

impl Check {
    pub fn of(cast: Expression) -> (Check, Expression) {
        let Kind::Cast { kind, value, source, label } = cast.kind else { unreachable!("it is a cast") };
        (Check { kind, source, target: cast.ty, label, span: cast.span }, *value)
    }

    pub fn apply(check: Option<Check>, value: Expression) -> Expression {
        let Some(Check { kind, source, target, label, span }) = check else { return value };
        Expression { kind: Kind::Cast { kind, value: Box::new(value), source, label }, ty: target, span }
    }
}

impl Rewriter<'_, '_> {
    pub fn check(&mut self, check: Check, value: Expression) -> Expression {
        if let Some(Mark::Read { checked, case }) = self.mark(&value) {
            return self.read(take_apart(value).1, *checked, case.as_ref(), Some(check));
        }
        let origin = if let Kind::Variable(variable) = value.kind { self.argument(variable) } else { None };
        let value = self.expression(value);
        self.checked(Vec::new(), value, origin, Some(check))
    }

    /// The walk makes a new variable for each argument that is checked on entry.
    fn argument(&mut self, variable: VariableId) -> Origin {
        let is_new = usize::from(variable) >= self.builder.program.variables.len();
        let index = self.frame.parameters.iter().position(|&parameter| is_new && parameter == variable)?;
        let step =
            self.graph.step(&Step::Argument(self.declared_name(&self.frame.method).into(), index as u32))?;
        if self.frame.is_closure && self.frame.callee.is_none() {
            self.frame.callee = Some(Holder::Variable(self.variable("itself", TypeId::ANY)));
        }
        Some((self.frame.callee?, step))
    }

    /// A hidden method has the steps of the method that it is a copy of.
    pub fn declared_name<'n>(&'n self, method: &'n str) -> &'n str {
        self.builder.program.hidden_methods.get(method).copied().unwrap_or(method)
    }

    /// One that is only ever called has no conversions.
    pub fn function_as_holder(&self, function: FunctionId) -> Option<Holder> {
        self.survey.values.get(&function).map(|&ty| Holder::Function(function, ty))
    }

    /// There is no `check` where it cannot fail.
    pub fn read(
        &mut self,
        mut value: Expression,
        checked: TypeId,
        case: Option<&(VariableId, Step)>,
        check: Option<Check>,
    ) -> Expression {
        if case.is_none() && matches!(value.kind, Kind::Call(..) | Kind::Send { .. }) {
            return self.call(value, Some(checked), check);
        }
        value = self.expression(value);
        let mut statements = Vec::new();
        let mut from = |this: &mut Self, holder: &mut Expression, step| {
            let step = this.graph.step(&step).filter(|_| holder.ty != TypeId::NEVER)?;
            let mut held = None;
            change(holder, |holder| {
                let span = holder.span;
                let holder = *held.insert(this.hold(holder, &mut statements));
                this.use_of(holder, span)
            });
            Some((held?, step))
        };
        let origin = match (case, &mut value.kind) {
            (Some((variable, step)), _) => {
                self.graph.step(step).map(|step| (Holder::Variable(*variable), step))
            }
            (_, Kind::Load { array, .. }) => from(self, array, Step::Item),
            (_, Kind::Part { tuple, index }) => from(self, tuple, Step::Part(*index)),
            (_, Kind::Field(field)) => self.field(*field),
            _ => None,
        };
        self.checked(statements, value, origin, check)
    }

    fn field(&mut self, field: u32) -> Origin {
        let class = &self.builder.program.classes[self.class?];
        let step = self.graph.step(&Step::Field(class.fields[field as usize].0.into()))?;
        Some((Holder::This(self.builder.made(class.ty)), step))
    }

    /// `value` has been rewritten.
    pub fn checked(
        &mut self,
        mut statements: Vec<Expression>,
        value: Expression,
        origin: Origin,
        check: Option<Check>,
    ) -> Expression {
        let span = value.span;
        if value.ty == TypeId::NEVER || origin.is_none() && check.is_none() {
            return after(statements, Check::apply(check, value));
        }
        let held = self.hold_briefly(value, &mut statements);
        let value = || self.use_of(held, span);
        if let Some((holder, step)) =
            origin.filter(|_| check.is_none_or(|it| !it.target.is_primitive_or_any()))
        {
            statements.push(built_in(
                Primitive::HistoryRead,
                [value(), self.use_of(holder, span)],
                &[step],
                span,
            ));
        }
        if let Some(Check { target, .. }) = check {
            let (holder, step) = self.operands_for(origin, span);
            let mut misfit = built_in(Primitive::HistoryMisfit, [holder], &[step], span);
            if self.builder.types.kind(target) == Some(ValueKind::Object) {
                let null = Expression { kind: Kind::Constant(Constant::Null), ty: TypeId::NULL, span };
                misfit = unless(Kind::Primitive(Primitive::Equal, vec![value(), null]), misfit);
            }
            statements.push(unless(Kind::Is(Box::new(value()), target), misfit));
        }
        after(statements, Check::apply(check, value()))
    }

    pub fn operands_for(&self, origin: Origin, span: Span) -> (Expression, i64) {
        origin.map_or((unit(span), NOTHING), |(holder, step)| (self.use_of(holder, span), step))
    }
}
