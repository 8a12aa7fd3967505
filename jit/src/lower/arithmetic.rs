//! Operations on scalars, as Cranelift instructions.

use super::Lowering;
use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, InstructionData, Opcode, Value};
use kafkavm_bytecode::{FloatOperation, IntOperation, Relation, UnaryOperation};

impl Lowering<'_, '_> {
    /// `constant` is the right operand, if that is known.
    pub(super) fn on_ints(
        &mut self,
        operation: IntOperation,
        left: Value,
        right: Value,
        constant: Option<u64>,
    ) -> Value {
        let out = self.out.ins();
        match operation {
            IntOperation::Add => out.iadd(left, right),
            IntOperation::Subtract => out.isub(left, right),
            IntOperation::And => out.band(left, right),
            IntOperation::Or => out.bor(left, right),
            IntOperation::Xor => out.bxor(left, right),
            IntOperation::ShiftLeft => out.ishl(left, right),
            IntOperation::ShiftRight => out.sshr(left, right),
            IntOperation::Min => out.smin(left, right),
            IntOperation::Max => out.smax(left, right),
            IntOperation::Multiply => self.product(left, right, constant),
            IntOperation::Divide => self.quotient(left, right, constant),
            IntOperation::Remainder => self.remainder(left, right, constant),
        }
    }

    pub(super) fn on_floats(&mut self, operation: FloatOperation, left: Value, right: Value) -> Value {
        match operation {
            FloatOperation::Add => self.out.ins().fadd(left, right),
            FloatOperation::Subtract => self.out.ins().fsub(left, right),
            FloatOperation::Multiply => self.out.ins().fmul(left, right),
            FloatOperation::Divide => self.out.ins().fdiv(left, right),
            FloatOperation::Min => self.right_if_less([right, left], left, right),
            FloatOperation::Max => self.right_if_less([left, right], left, right),
            FloatOperation::MinNumber => self.ignoring_nan(FloatOperation::Min, left, right),
            FloatOperation::MaxNumber => self.ignoring_nan(FloatOperation::Max, left, right),
        }
    }

    fn right_if_less(&mut self, [low, high]: [Value; 2], left: Value, right: Value) -> Value {
        let takes_right = self.out.ins().fcmp(FloatCC::LessThan, low, high);
        self.out.ins().select(takes_right, right, left)
    }

    /// `Min` and `Max` already ignore a NaN on the right.
    fn ignoring_nan(&mut self, operation: FloatOperation, left: Value, right: Value) -> Value {
        let chosen = self.on_floats(operation, left, right);
        let is_nan = self.out.ins().fcmp(FloatCC::Unordered, left, left);
        self.select_by_branch(is_nan, &[chosen], true, |_| [right][..].into())[0]
    }

    pub(super) fn unary(&mut self, operation: UnaryOperation, operand: Value) -> Value {
        let out = self.out.ins();
        match operation {
            UnaryOperation::Same => operand,
            UnaryOperation::Not => out.bxor_imm_u(operand, 1),
            UnaryOperation::NegateInt => out.ineg(operand),
            UnaryOperation::AbsInt => out.iabs(operand),
            UnaryOperation::IntToFloat => out.fcvt_from_sint(F64, operand),
            UnaryOperation::FloatToInt => out.fcvt_to_sint_sat(I64, operand),
            UnaryOperation::NegateFloat => out.fneg(operand),
            UnaryOperation::AbsFloat => out.fabs(operand),
            UnaryOperation::Sqrt => out.sqrt(operand),
            UnaryOperation::Floor => out.floor(operand),
            UnaryOperation::Ceiling => out.ceil(operand),
            UnaryOperation::Truncate => out.trunc(operand),
        }
    }

    pub(super) fn compare(&mut self, relation: Relation, left: Value, right: Value) -> Value {
        let (on_ints, on_floats) = match relation {
            Relation::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
            Relation::LessOrEqual => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Relation::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
            Relation::GreaterOrEqual => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
            Relation::Equal => (IntCC::Equal, FloatCC::Equal),
        };
        if self.out.func.dfg.value_type(left).lane_type() == F64 {
            self.out.ins().fcmp(on_floats, left, right)
        } else {
            self.out.ins().icmp(on_ints, left, right)
        }
    }

    /// A value that is not zero where `condition` is false. Cranelift folds it into the branch that tests it.
    pub(super) fn negation(&mut self, condition: Value) -> Value {
        let graph = &self.out.func.dfg;
        let definition = |value| graph.value_def(value).inst().map(|inst| graph.insts[inst]);
        let test = match definition(condition) {
            Some(InstructionData::Unary { opcode: Opcode::Uextend, arg }) => definition(arg),
            test => test,
        };
        match test {
            Some(InstructionData::IntCompare { args: [left, right], cond, .. }) => {
                self.out.ins().icmp(cond.complement(), left, right)
            }
            Some(InstructionData::FloatCompare { args: [left, right], cond, .. }) => {
                self.out.ins().fcmp(cond.complement(), left, right)
            }
            _ => self.out.ins().icmp_imm_u(IntCC::Equal, condition, 0),
        }
    }
}
