//! Adds to a transient program the built-ins that keep its history, for `--blame-history`.
//!
//! The walk *marks* each conversion and each checked read. Once it is over, the conversions show which steps can lead
//! to a suspect, and the marks are written out as built-ins, or dropped.
//!
//! Invariant: the program makes the same casts in the same order as without the flag, and the same tail calls.

mod calls;
mod checks;
mod graph;
mod nodes;
mod rewrite;
mod survey;

use super::Builder;
use crate::core::{self, Expression, Kind, VariableId};
use crate::kf::checked::{self, Conversion, Node, Step};
use crate::kf::types::Ty;
use graph::Graph;
use kafkavm_bytecode::{Constant, Primitive, TypeId};
use rewrite::{Frame, Rewriter};
use survey::Survey;

/// A mark is written as this primitive, which has no operands otherwise. Its first is its number, and its last the
/// expression that it stands for.
const MARK: Primitive = Primitive::HistoryMark;

pub(super) enum Mark {
    /// Of a value that has passed the conversion's check, if it has one.
    Conversion(Conversion),
    /// Of a value that is about to be checked. The expression shows its holder, unless it is the part of a case.
    Read { checked: TypeId, case: Option<(VariableId, Step)> },
    /// Of a direct call, and before that the converted function, which is evaluated only for its record.
    Callee,
}

impl Builder<'_> {
    fn mark(&mut self, mark: Mark, before: Option<Expression>, value: Expression) -> Expression {
        let Expression { ty, span, .. } = value;
        let number = nodes::int(self.marks.len() as i64, span);
        self.marks.push(mark);
        Expression {
            kind: Kind::Primitive(MARK, [number].into_iter().chain(before).chain([value]).collect()),
            ty,
            span,
        }
    }

    pub(super) fn mark_conversion(&mut self, converted: Expression, conversion: Conversion) -> Expression {
        let Conversion { source, target, .. } = conversion;
        let has_no_record = |ty: Ty| ty.is_primitive() || ty == Ty::NULL || ty == Ty::NEVER;
        if !self.settings.blame_history || source == target || has_no_record(source) || has_no_record(target)
        {
            return converted;
        }
        self.mark(Mark::Conversion(conversion), None, converted)
    }

    /// `read` is what `value` was translated from.
    pub(super) fn mark_read(&mut self, value: Expression, ty: Ty, read: &Node) -> Expression {
        if !self.settings.blame_history || self.made(ty) == TypeId::ANY || value.ty == TypeId::NEVER {
            return value;
        }
        let mark = Mark::Read { checked: self.made(ty), case: self.case_part(read) };
        self.mark(mark, None, value)
    }

    /// The getters of cases and the methods of like types leave the check of their results to a conversion.
    pub(super) fn mark_converted_read(&mut self, value: Expression, target: Ty, read: &Node) -> Expression {
        let is_read = self.settings.blame_history
            && match read.kind {
                checked::Kind::Call { receiver, signature: None, .. } => {
                    self.program.types.shape(receiver.ty).is_some()
                }
                _ => self.case_part(read).is_some(),
            };
        if is_read { self.mark_read(value, target, read) } else { value }
    }

    pub(super) fn mark_callee(&mut self, callee: Option<Expression>, call: Expression) -> Expression {
        match callee.filter(|_| self.settings.blame_history) {
            Some(callee) if !matches!(callee.kind, Kind::Function(_)) => {
                self.mark(Mark::Callee, Some(callee), call)
            }
            _ => call,
        }
    }

    /// The variable that holds a case, and the step to its part, if `read` calls the getter of that part.
    fn case_part(&self, read: &Node) -> Option<(VariableId, Step)> {
        use checked::Kind::{Exact, Narrow, Variable};
        let Exact { receiver, method, .. } = read.kind else { return None };
        let Narrow(&Node { kind: Variable(variable), .. }) = receiver.kind else { return None };
        let index = method.strip_prefix('%')?.trim_start_matches("any ").parse().ok()?;
        let case = self.program.classes[self.program.class_of[&receiver.ty]].name.text;
        Some((variable, Step::CasePart(case.into(), index)))
    }
}

/// The number of a mark, and what it stands for.
pub(super) fn marked(expression: &Expression) -> Option<(usize, &Expression)> {
    match &expression.kind {
        Kind::Primitive(MARK, operands) => match &operands[..] {
            [Expression { kind: Kind::Constant(Constant::Int(number)), .. }, .., value] => {
                Some((*number as usize, value))
            }
            _ => None,
        },
        _ => None,
    }
}

/// What an expression is, under any marks.
pub(super) fn unmarked(mut expression: &Expression) -> &Expression {
    while let Some((_, value)) = marked(expression) {
        expression = value;
    }
    expression
}

/// Drops the cast that an expression is under any marks, whose operand is an `any`.
pub(super) fn without_cast(mut expression: Expression) -> Expression {
    match expression.kind {
        Kind::Cast { value, .. } => *value,
        Kind::Primitive(MARK, ref mut operands) => {
            let value = operands.pop().map(without_cast);
            operands.extend(value);
            Expression { ty: TypeId::ANY, ..expression }
        }
        _ => unreachable!("it is a cast"),
    }
}

/// Gives the program's initializer, which may be new.
pub(super) fn write_out(
    builder: &mut Builder,
    classes: &mut [core::Class],
    functions: &mut Vec<core::Function>,
    main: &mut Expression,
) -> Option<core::FunctionId> {
    let marks = std::mem::take(&mut builder.marks);
    let graph = Graph::of(builder.program, &marks);
    let survey = Survey::of(classes, functions, main, &marks);
    let mut rewriter =
        Rewriter { builder, graph, survey, marks: &marks, class: None, frame: Frame::default() };
    rewriter.program(classes, functions, main);
    let Rewriter { graph, .. } = rewriter;
    graph.declare(builder, functions)
}
