//! Makes and visits the core's expressions, for the rewriting.

use crate::core::{Expression, Kind};
use crate::kf::translate::builder::unit;
use kafkavm_bytecode::{Constant, Primitive, Span, TypeId};

pub fn int(number: i64, span: Span) -> Expression {
    Expression { kind: Kind::Constant(Constant::Int(number)), ty: TypeId::INT, span }
}

/// A built-in of the history, of these values and then these numbers.
pub fn built_in<const N: usize>(
    primitive: Primitive,
    values: [Expression; N],
    numbers: &[i64],
    span: Span,
) -> Expression {
    let operands = values.into_iter().chain(numbers.iter().map(|&number| int(number, span))).collect();
    let gives_a_mark = matches!(primitive, Primitive::HistoryCall | Primitive::HistoryMark);
    Expression {
        kind: Kind::Primitive(primitive, operands),
        ty: if gives_a_mark { TypeId::INT } else { TypeId::UNIT },
        span,
    }
}

/// `if condition {} else { otherwise }`
pub fn unless(condition: Kind, otherwise: Expression) -> Expression {
    let span = otherwise.span;
    let condition = Box::new(Expression { kind: condition, ty: TypeId::BOOL, span });
    let kind = Kind::If { condition, then: Box::new(unit(span)), otherwise: Box::new(otherwise) };
    Expression { kind, ty: TypeId::UNIT, span }
}

pub fn change(expression: &mut Expression, with: impl FnOnce(Expression) -> Expression) {
    *expression = with(std::mem::replace(expression, unit(Span::default())));
}

/// As [`Expression::operands`].
pub fn operands_mut(expression: &mut Expression) -> Vec<&mut Expression> {
    use Kind::*;
    match &mut expression.kind {
        Constant(_) | Variable(_) | This | Function(_) | Lambda(_) | Field(_) | Global(_) | Break
        | Continue => Vec::new(),
        Let(_, one)
        | SetVariable(_, one)
        | SetField(_, one)
        | SetGlobal(_, one)
        | Fail(one)
        | Return(one)
        | Is(one, _)
        | Cast { value: one, .. }
        | Part { tuple: one, .. } => vec![one],
        Filled { length: a, item: b }
        | Load { array: a, index: b, .. }
        | Try { body: a, handler: b, .. }
        | While { condition: a, body: b } => vec![a, b],
        Store { array: a, index: b, item: c, .. }
        | If { condition: a, then: b, otherwise: c }
        | For { low: a, high: b, body: c, .. } => vec![a, b, c],
        Primitive(_, all) | Call(_, all) | CallHost(_, all) | New(_, all) | Sequence(all) => {
            all.iter_mut().collect()
        }
        Send { receiver, arguments, .. } => [&mut **receiver].into_iter().chain(arguments).collect(),
        Block(statements, result) => statements.iter_mut().chain([&mut **result]).collect(),
    }
}
