//! The interpreter's opcodes.
//!
//! A plain opcode is one fast path of `fast.rs`. A fused one runs several ops in a row without
//! dispatching between them. The ops that it covers stay as they are, so jumps may still reach them.

/// Hands the table of opcodes to a macro.
macro_rules! for_each_opcode {
    ($reader:ident) => {
        $reader! {
            plain {
                Slow => |_| false,
                Constant => constant,
                ConstantScalar => constant_scalar,
                ConstantReference => constant_reference,
                Move => move_word,
                MoveAny => move_any,
                Add => |at| ints(at, IntOperation::Add),
                Subtract => |at| ints(at, IntOperation::Subtract),
                Multiply => |at| ints(at, IntOperation::Multiply),
                Divide => |at| ints(at, IntOperation::Divide),
                Remainder => |at| ints(at, IntOperation::Remainder),
                And => |at| ints(at, IntOperation::And),
                Or => |at| ints(at, IntOperation::Or),
                Xor => |at| ints(at, IntOperation::Xor),
                ShiftLeft => |at| ints(at, IntOperation::ShiftLeft),
                ShiftRight => |at| ints(at, IntOperation::ShiftRight),
                Min => |at| ints(at, IntOperation::Min),
                Max => |at| ints(at, IntOperation::Max),
                Negate => |at| unary(at, UnaryOperation::NegateInt),
                Abs => |at| unary(at, UnaryOperation::AbsInt),
                Not => |at| unary(at, UnaryOperation::Not),
                ToFloat => |at| unary(at, UnaryOperation::IntToFloat),
                ToInt => |at| unary(at, UnaryOperation::FloatToInt),
                Less => |at| compare_ints(at, Relation::Less),
                Equal => |at| compare_ints(at, Relation::Equal),
                FloatAdd => |at| floats(at, FloatOperation::Add),
                FloatSubtract => |at| floats(at, FloatOperation::Subtract),
                FloatMultiply => |at| floats(at, FloatOperation::Multiply),
                FloatDivide => |at| floats(at, FloatOperation::Divide),
                FloatNegate => |at| unary(at, UnaryOperation::NegateFloat),
                Sqrt => |at| unary(at, UnaryOperation::Sqrt),
                FloatLess => |at| compare_floats(at, Relation::Less),
                FloatLessOrEqual => |at| compare_floats(at, Relation::LessOrEqual),
                FloatEqual => |at| compare_floats(at, Relation::Equal),
                Same => same,
                Length => length,
                Byte => byte,
                Cast => cast,
                Is => is,
                Loop => turn,
                Jump => jump,
                Branch => branch,
                Call => call::<false>,
                TailCall => call::<true>,
                Send => send::<false>,
                TailSend => send::<true>,
                Return => return_word,
                ReturnAny => return_any,
                ReturnTagged => return_tagged,
                New => new::<false>,
                NewWide => new::<true>,
                GetGlobal => get_global,
                GetField => get_field,
                GetFieldAny => get_field_any,
                GetFieldTagged => get_field_tagged,
                GetFieldAsPointer => get_field_as_pointer,
                SetField => set_field,
                SetFieldPointer => set_field_pointer,
                SetFieldFromPointer => set_field_from_pointer,
                SetFieldAny => set_field_any,
                Load => load,
                LoadBool => load_bool,
                LoadAny => load_any,
                LoadAsPointer => load_as_pointer,
                LoadTagged => load_tagged,
                Store => store,
                StoreBool => store_bool,
                StorePointer => store_pointer,
                StoreAny => store_any,
                StoreTagged => store_tagged,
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
                BranchOnIs = Is Branch;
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
    };
}
pub(super) use for_each_opcode;

macro_rules! define_opcodes {
    (plain { $($plain:ident => $path:expr,)* } fused { $($fused:ident = $($part:ident)+;)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Opcode { $($plain,)* $($fused,)* }

        /// Longer sequences first.
        pub const FUSED: &[(Opcode, &[Opcode])] = &[$((Opcode::$fused, &[$(Opcode::$part),+])),*];
    };
}

for_each_opcode!(define_opcodes);

impl Opcode {
    /// The opcode that does only the first op of this one's.
    pub fn unfused(self) -> Opcode {
        FUSED.iter().find(|&&(fused, _)| fused == self).map_or(self, |(_, parts)| parts[0])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
