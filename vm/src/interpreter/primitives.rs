//! Chooses a fast op for a primitive whose operands' types are known.

use super::op::{Op, offset};
use super::opcode::Opcode;
use kafkavm_bytecode::{
    ClassIntrinsic, FloatOperation, Function, IntOperation, Intrinsic, Kind, Lowering, Primitive, Register,
    Relation, TypeId, UnaryOperation,
};
use kafkavm_runtime::{Planner, Slot};

/// Gives nothing if the primitive takes the slow path.
pub fn choose_primitive(
    planner: &Planner,
    function: &Function,
    to: Register,
    primitive: Primitive,
    operands: &[Register],
) -> Option<Op> {
    let types = &*planner.types;
    let kinds = operands.iter().map(|&operand| types.kind(function.registers[operand]).map(Some));
    let kinds = kinds
        .collect::<Option<smallvec::SmallVec<[_; 3]>>>()
        .filter(|_| function.registers[to] != TypeId::ANY)?;
    let overload = primitive.overloads().iter().find(|overload| overload.admits(&kinds))?;
    let (&first, &last) = operands.first().zip(operands.last())?;
    let op = |opcode| Op::new(opcode, offset(to), offset(first), offset(last));
    let equality = || equality(planner, function.registers[first], function.registers[last]).map(op);
    match overload.lowering {
        Lowering::Int(operation) => Some(op(on_ints(operation))),
        Lowering::Float(operation) => on_floats(operation).map(op),
        Lowering::Unary(operation) => unary(operation).map(op),
        Lowering::Compare(relation) => comparison(relation, kinds[0]?, op),
        Lowering::Inline(Intrinsic::Byte) => Some(op(Opcode::Byte)),
        Lowering::ByClass(ClassIntrinsic::Length) => Some(op(Opcode::Length)),
        Lowering::ByClass(ClassIntrinsic::Equal) => equality(),
        Lowering::ByClass(ClassIntrinsic::NotEqual) => equality().map(negated),
        Lowering::Inline(
            Intrinsic::OneByteString | Intrinsic::Slice | Intrinsic::IntToChar | Intrinsic::TruncatedQuotient,
        )
        | Lowering::ByClass(ClassIntrinsic::KindName | ClassIntrinsic::Text | ClassIntrinsic::PartCount)
        | Lowering::Math(_)
        | Lowering::Call => None,
    }
}

fn negated(comparison: Op) -> Op {
    Op { x: 1, ..comparison }
}

fn swapped(comparison: Op) -> Op {
    Op { b: comparison.c, c: comparison.b, ..comparison }
}

fn equality(planner: &Planner, left: TypeId, right: TypeId) -> Option<Opcode> {
    match Some(planner.slot(left)).filter(|&slot| slot == planner.slot(right))? {
        Slot::Pointer if [left, right].iter().all(|&ty| planner.classes.may_compare_by_parts(ty)) => None,
        Slot::Int | Slot::Bool => Some(Opcode::Equal),
        Slot::Pointer if left == TypeId::NULL || right == TypeId::NULL => Some(Opcode::Equal),
        Slot::Pointer => Some(Opcode::Same),
        Slot::Float => Some(Opcode::FloatEqual),
        Slot::Any | Slot::Unit | Slot::Char => None,
    }
}

fn comparison(relation: Relation, kind: Kind, op: impl Fn(Opcode) -> Op) -> Option<Op> {
    let (on_ints, on_floats) = match relation {
        Relation::Less => (op(Opcode::Less), op(Opcode::FloatLess)),
        Relation::Greater => (swapped(op(Opcode::Less)), swapped(op(Opcode::FloatLess))),
        Relation::LessOrEqual => (negated(swapped(op(Opcode::Less))), op(Opcode::FloatLessOrEqual)),
        Relation::GreaterOrEqual => (negated(op(Opcode::Less)), swapped(op(Opcode::FloatLessOrEqual))),
        Relation::Equal => (op(Opcode::Equal), op(Opcode::FloatEqual)),
    };
    (kind == Kind::Int).then_some(on_ints).or((kind == Kind::Float).then_some(on_floats))
}

fn on_ints(operation: IntOperation) -> Opcode {
    match operation {
        IntOperation::Add => Opcode::Add,
        IntOperation::Subtract => Opcode::Subtract,
        IntOperation::Multiply => Opcode::Multiply,
        IntOperation::Divide => Opcode::Divide,
        IntOperation::Remainder => Opcode::Remainder,
        IntOperation::And => Opcode::And,
        IntOperation::Or => Opcode::Or,
        IntOperation::Xor => Opcode::Xor,
        IntOperation::ShiftLeft => Opcode::ShiftLeft,
        IntOperation::ShiftRight => Opcode::ShiftRight,
        IntOperation::Min => Opcode::Min,
        IntOperation::Max => Opcode::Max,
    }
}

fn on_floats(operation: FloatOperation) -> Option<Opcode> {
    match operation {
        FloatOperation::Add => Some(Opcode::FloatAdd),
        FloatOperation::Subtract => Some(Opcode::FloatSubtract),
        FloatOperation::Multiply => Some(Opcode::FloatMultiply),
        FloatOperation::Divide => Some(Opcode::FloatDivide),

        FloatOperation::Min | FloatOperation::Max | FloatOperation::MinNumber | FloatOperation::MaxNumber => {
            None
        }
    }
}

fn unary(operation: UnaryOperation) -> Option<Opcode> {
    match operation {
        UnaryOperation::Same => Some(Opcode::Move),
        UnaryOperation::Not => Some(Opcode::Not),
        UnaryOperation::NegateInt => Some(Opcode::Negate),
        UnaryOperation::AbsInt => Some(Opcode::Abs),
        UnaryOperation::IntToFloat => Some(Opcode::ToFloat),
        UnaryOperation::FloatToInt => Some(Opcode::ToInt),
        UnaryOperation::NegateFloat => Some(Opcode::FloatNegate),
        UnaryOperation::Sqrt => Some(Opcode::Sqrt),
        UnaryOperation::AbsFloat
        | UnaryOperation::Floor
        | UnaryOperation::Ceiling
        | UnaryOperation::Truncate => None,
    }
}
