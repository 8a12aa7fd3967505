//! The interpreter's opcodes and its dispatch loop.
//!
//! A plain opcode is one fast path of `fast.rs`. A fused one runs several ops in a row without
//! dispatching between them. The ops that it covers stay as they are, so jumps may still reach them.

use super::fast::{self, Cursor};
use super::op::Op;
use kafkavm_bytecode::{FloatOperation, IntOperation, Relation, UnaryOperation};

macro_rules! opcodes {
    (plain { $($plain:ident => $path:expr,)* } fused { $($fused:ident = $($part:ident)+;)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Opcode {
            $($plain,)*
            $($fused,)*
        }

        /// Longer sequences first.
        const FUSED: &[(Opcode, &[Opcode])] = &[$((Opcode::$fused, &[$(Opcode::$part),+])),*];

        #[expect(non_snake_case, reason = "each is named for its opcode")]
        mod path {
            use super::*;
            $(
                #[inline(always)]
                pub fn $plain(cursor: &mut Cursor) -> bool {
                    let path: fn(&mut Cursor) -> bool = $path;
                    path(cursor)
                }
            )*
        }

        /// Runs until an op needs the slow path, and stops at it.
        #[inline(always)]
        pub fn dispatch(cursor: &mut Cursor) {
            while match cursor.op().opcode {
                $(Opcode::$plain => path::$plain(cursor),)*
                $(Opcode::$fused => $(path::$part(cursor))&&+,)*
            } {}
        }
    };
}

opcodes! {
    plain {
        Slow => |_| false,
        Constant => fast::constant,
        ConstantScalar => fast::constant_scalar,
        ConstantReference => fast::constant_reference,
        Move => fast::move_word,
        MoveAny => fast::move_any,
        Add => |at| fast::ints(at, IntOperation::Add),
        Subtract => |at| fast::ints(at, IntOperation::Subtract),
        Multiply => |at| fast::ints(at, IntOperation::Multiply),
        Divide => |at| fast::ints(at, IntOperation::Divide),
        Remainder => |at| fast::ints(at, IntOperation::Remainder),
        And => |at| fast::ints(at, IntOperation::And),
        Or => |at| fast::ints(at, IntOperation::Or),
        Xor => |at| fast::ints(at, IntOperation::Xor),
        ShiftLeft => |at| fast::ints(at, IntOperation::ShiftLeft),
        ShiftRight => |at| fast::ints(at, IntOperation::ShiftRight),
        Min => |at| fast::ints(at, IntOperation::Min),
        Max => |at| fast::ints(at, IntOperation::Max),
        Negate => |at| fast::unary(at, UnaryOperation::NegateInt),
        Abs => |at| fast::unary(at, UnaryOperation::AbsInt),
        Not => |at| fast::unary(at, UnaryOperation::Not),
        ToFloat => |at| fast::unary(at, UnaryOperation::IntToFloat),
        ToInt => |at| fast::unary(at, UnaryOperation::FloatToInt),
        Less => |at| fast::compare_ints(at, Relation::Less),
        Equal => |at| fast::compare_ints(at, Relation::Equal),
        FloatAdd => |at| fast::floats(at, FloatOperation::Add),
        FloatSubtract => |at| fast::floats(at, FloatOperation::Subtract),
        FloatMultiply => |at| fast::floats(at, FloatOperation::Multiply),
        FloatDivide => |at| fast::floats(at, FloatOperation::Divide),
        FloatNegate => |at| fast::unary(at, UnaryOperation::NegateFloat),
        Sqrt => |at| fast::unary(at, UnaryOperation::Sqrt),
        FloatLess => |at| fast::compare_floats(at, Relation::Less),
        FloatLessOrEqual => |at| fast::compare_floats(at, Relation::LessOrEqual),
        FloatEqual => |at| fast::compare_floats(at, Relation::Equal),
        Same => fast::same,
        Length => fast::length,
        Byte => fast::byte,
        Cast => fast::cast,
        Loop => fast::turn,
        Jump => fast::jump,
        Branch => fast::branch,
        Call => fast::call::<false>,
        TailCall => fast::call::<true>,
        Send => fast::send::<false>,
        TailSend => fast::send::<true>,
        Return => fast::return_word,
        ReturnAny => fast::return_any,
        ReturnTagged => fast::return_tagged,
        New => fast::new,
        GetField => fast::get_field,
        GetFieldAny => fast::get_field_any,
        SetField => fast::set_field,
        SetFieldPointer => fast::set_field_pointer,
        SetFieldAny => fast::set_field_any,
        Load => fast::load,
        LoadBool => fast::load_bool,
        LoadAny => fast::load_any,
        Store => fast::store,
        StoreBool => fast::store_bool,
        StorePointer => fast::store_pointer,
        StoreAny => fast::store_any,
    }
    fused {
        NextTurn = Constant Add Jump Loop Less Branch;
        RepeatWhileLess = Jump Loop Less Branch;
        BranchOnLessConstant = Constant Less Branch;
        BranchOnEqualConstant = Constant Equal Branch;
        BranchOnFloatLessConstant = Constant FloatLess Branch;
        BranchOnLess = Less Branch;
        BranchOnEqual = Equal Branch;
        BranchOnFloatLess = FloatLess Branch;
        BranchOnFloatLessOrEqual = FloatLessOrEqual Branch;
        BranchOnSame = Same Branch;
        Repeat = Jump Loop;
        AddConstant = Constant Add;
        SubtractConstant = Constant Subtract;
        MultiplyConstant = Constant Multiply;
        DivideConstant = Constant Divide;
        RemainderConstant = Constant Remainder;
        AndConstant = Constant And;
        ShiftLeftConstant = Constant ShiftLeft;
        ShiftRightConstant = Constant ShiftRight;
        FloatMultiplyConstant = Constant FloatMultiply;
        ReturnConstant = Constant Return;
        ReturnField = GetField Return;
        TwoFields = GetField GetField;
        LoadFromField = GetField Load;
        SendToField = GetField Send;
        TwoLoads = Load Load;
        FloatMultiplyAdd = FloatMultiply FloatAdd;
        FloatMultiplySubtract = FloatMultiply FloatSubtract;
        TwoFloatMultiplies = FloatMultiply FloatMultiply;
    }
}

impl Opcode {
    /// The opcode that does only the first op of this one's.
    pub fn unfused(self) -> Opcode {
        FUSED.iter().find(|&&(fused, _)| fused == self).map_or(self, |(_, parts)| parts[0])
    }

    /// The opcode that does the most from `pc` on, among ops that are all plain.
    pub fn fused(ops: &[Op], pc: usize) -> Opcode {
        let follows = |parts: &[Opcode]| {
            parts.iter().try_fold(pc, |pc, &part| {
                let op = ops.get(pc).filter(|op| op.opcode == part)?;
                Some(if part == Opcode::Jump { pc.wrapping_add_signed(op.c as i32 as isize) } else { pc + 1 })
            })
        };
        FUSED.iter().find(|(_, parts)| follows(parts).is_some()).map_or(ops[pc].opcode, |&(fused, _)| fused)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_op_is_two_words() {
        assert_eq!(size_of::<Op>(), 16);
    }

    #[test]
    fn only_the_last_part_of_a_fused_opcode_may_go_where_fusing_did_not_look() {
        use Opcode::*;
        for (_, parts) in FUSED {
            let leaves = |part: &Opcode| {
                matches!(part, Branch | Call | TailCall | Send | TailSend | Return | ReturnAny | ReturnTagged)
            };
            assert!(!parts[..parts.len() - 1].iter().any(leaves), "{parts:?}");
        }
    }
}
