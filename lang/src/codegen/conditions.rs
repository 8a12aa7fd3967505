//! Compiles conditions to branches, so that `&&`, `||` and `!` make no values.

use super::emitter::{Emitter, Flow, Target};
use super::operands::bare;
use crate::core::{Expression, Kind};
use kafkavm_bytecode::{Constant, Primitive, TypeId};

impl<'c> Emitter<'_, 'c> {
    /// Jumps to `target` if `condition`, which is known to be a bool, equals `when`. Else falls through.
    pub fn branch(&mut self, condition: &'c Expression, when: bool, target: Target) -> Flow {
        let condition = bare(condition);
        self.scoped(|this| match &condition.kind {
            Kind::Constant(Constant::Bool(value)) if *value == when => this.jump(target, condition.span),
            Kind::Constant(_) => Ok(()),
            Kind::Primitive(check @ (Primitive::Not | Primitive::Condition), operands)
                if this.is_bool(&operands[0]) =>
            {
                this.branch(&operands[0], when != (*check == Primitive::Not), target)
            }
            Kind::Block(statements, result) => {
                this.statements(statements)?;
                this.branch(result, when, target)
            }
            Kind::If { condition, then, otherwise } => {
                this.branch_on_choice(condition, [then, otherwise], when, target)
            }
            _ => {
                let register = this.bare_operand(condition)?;
                this.jump_if(register, when, target, condition.span);
                Ok(())
            }
        })
    }

    fn branch_on_choice(
        &mut self,
        condition: &'c Expression,
        arms: [&'c Expression; 2],
        when: bool,
        target: Target,
    ) -> Flow {
        let end = self.target();
        // A constant arm needs no code: the first test goes straight to where that arm would.
        let shortcut = |arm| match bare(arm).kind {
            Kind::Constant(Constant::Bool(value)) => Some(if value == when { target } else { end }),
            _ => None,
        };
        let [then, otherwise] = arms;
        let flow = match arms.map(shortcut) {
            [_, Some(place)] => {
                self.branch(condition, false, place).and_then(|()| self.branch(then, when, target))
            }
            [Some(place), _] => {
                self.branch(condition, true, place).and_then(|()| self.branch(otherwise, when, target))
            }
            [None, None] => {
                let second = self.target();
                let first = self
                    .branch(condition, false, second)
                    .and_then(|()| self.branch(then, when, target))
                    .and_then(|()| self.jump(end, then.span));
                self.join(first, second).and_then(|()| self.branch(otherwise, when, target))
            }
        };
        self.join(flow, end)
    }

    /// Whether the value is always a bool, even if its type is `any`.
    fn is_bool(&mut self, expression: &'c Expression) -> bool {
        let expression = bare(expression);
        match &expression.kind {
            _ if self.bare_type(expression) == TypeId::BOOL => true,
            Kind::If { then, otherwise, .. } => self.is_bool(then) && self.is_bool(otherwise),
            _ => false,
        }
    }
}
