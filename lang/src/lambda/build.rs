//! Shorthands for core expressions.

use crate::core::{Expression, Kind, VariableId};
use kafkavm_bytecode::{Access, Constant, Primitive, Span, TypeId};

/// Builds expressions that all have one place in the source.
#[derive(Clone, Copy)]
pub struct At(pub Span);

impl At {
    pub fn make(self, ty: TypeId, kind: Kind) -> Expression {
        Expression { kind, ty, span: self.0 }
    }

    pub fn constant(self, value: Constant) -> Expression {
        let ty = match value {
            Constant::Int(_) => TypeId::INT,
            Constant::Float(_) => TypeId::FLOAT,
            Constant::Bool(_) => TypeId::BOOL,
            Constant::Char(_) => TypeId::CHAR,
            Constant::String(_) => TypeId::STRING,
            _ => TypeId::UNIT,
        };
        self.make(ty, Kind::Constant(value))
    }

    pub fn unit(self) -> Expression {
        self.constant(Constant::Unit)
    }

    pub fn int(self, value: i64) -> Expression {
        self.constant(Constant::Int(value))
    }

    pub fn bool(self, value: bool) -> Expression {
        self.constant(Constant::Bool(value))
    }

    pub fn text(self, text: &str) -> Expression {
        self.constant(Constant::String(text.as_bytes().into()))
    }

    pub fn primitive<const N: usize>(
        self,
        ty: TypeId,
        primitive: Primitive,
        operands: [Expression; N],
    ) -> Expression {
        self.make(ty, Kind::Primitive(primitive, operands.into()))
    }

    pub fn equal(self, left: Expression, right: Expression) -> Expression {
        self.primitive(TypeId::BOOL, Primitive::Equal, [left, right])
    }

    pub fn write(self, value: Expression) -> Expression {
        self.primitive(TypeId::UNIT, Primitive::Write, [value])
    }

    pub fn bind(self, variable: VariableId, value: Expression) -> Expression {
        self.make(TypeId::UNIT, Kind::Let(variable, value.into()))
    }

    pub fn block(self, statements: Vec<Expression>, result: Expression) -> Expression {
        if statements.is_empty() {
            result
        } else {
            self.make(result.ty, Kind::Block(statements, result.into()))
        }
    }

    /// Runs `effect`, and yields `()`.
    pub fn effect(self, effect: Expression) -> Expression {
        self.block(vec![effect], self.unit())
    }

    /// `otherwise` gives the type.
    pub fn choose(self, condition: Expression, then: Expression, otherwise: Expression) -> Expression {
        let ty = otherwise.ty;
        self.make(
            ty,
            Kind::If { condition: condition.into(), then: then.into(), otherwise: otherwise.into() },
        )
    }

    pub fn load(self, element: TypeId, array: Expression, index: Expression) -> Expression {
        self.make(element, Kind::Load { array: array.into(), index: index.into(), access: Access::Static })
    }

    pub fn store(self, array: Expression, index: Expression, item: Expression) -> Expression {
        let ty = item.ty;
        let access = Access::Static;
        self.effect(
            self.make(
                ty,
                Kind::Store { array: array.into(), index: index.into(), item: item.into(), access },
            ),
        )
    }
}
