//! The operations that processors have instructions for, and what each means. The interpreter and the
//! compiler's constant folding both use these meanings.

use std::hash::{Hash, Hasher};

/// On two ints. It wraps, and shift counts are taken modulo 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntOperation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Min,
    Max,
}

impl IntOperation {
    /// `None` for a division by zero.
    #[inline(always)]
    pub fn apply(self, left: i64, right: i64) -> Option<i64> {
        Some(match self {
            Self::Add => left.wrapping_add(right),
            Self::Subtract => left.wrapping_sub(right),
            Self::Multiply => left.wrapping_mul(right),
            Self::Divide | Self::Remainder if right == 0 => return None,
            Self::Divide => left.wrapping_div(right),
            Self::Remainder => left.wrapping_rem(right),
            Self::And => left & right,
            Self::Or => left | right,
            Self::Xor => left ^ right,
            Self::ShiftLeft => left.wrapping_shl(right as u32),
            Self::ShiftRight => left.wrapping_shr(right as u32),
            Self::Min => left.min(right),
            Self::Max => left.max(right),
        })
    }

    /// Whether it fails where its right operand is zero.
    pub fn divides(self) -> bool {
        self.apply(0, 0).is_none()
    }
}

/// On two floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOperation {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The left operand, unless the right is less.
    Min,
    Max,
    /// As `Min`, but a NaN is ignored, as in C's `fmin`.
    MinNumber,
    MaxNumber,
}

impl FloatOperation {
    #[inline(always)]
    pub fn apply(self, left: f64, right: f64) -> f64 {
        let right_if = |condition| if condition { right } else { left };
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Min => right_if(right < left),
            Self::Max => right_if(right > left),
            Self::MinNumber => right_if(right < left || left.is_nan()),
            Self::MaxNumber => right_if(right > left || left.is_nan()),
        }
    }
}

/// On one scalar. None can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOperation {
    /// The operand's own bits, once its kind has been checked.
    Same,
    Not,
    NegateInt,
    AbsInt,
    IntToFloat,
    /// It truncates and saturates, and gives 0 for NaN.
    FloatToInt,
    NegateFloat,
    AbsFloat,
    Sqrt,
    Floor,
    Ceiling,
    Truncate,
}

impl UnaryOperation {
    /// The operand and the result are payloads.
    #[inline(always)]
    pub fn apply(self, bits: u64) -> u64 {
        let float = f64::from_bits(bits);
        match self {
            Self::Same => bits,
            Self::Not => bits ^ 1,
            Self::NegateInt => bits.wrapping_neg(),
            Self::AbsInt => (bits as i64).unsigned_abs(),
            Self::IntToFloat => (bits as i64 as f64).to_bits(),
            Self::FloatToInt => float as i64 as u64,
            Self::NegateFloat => (-float).to_bits(),
            Self::AbsFloat => float.abs().to_bits(),
            Self::Sqrt => float.sqrt().to_bits(),
            Self::Floor => float.floor().to_bits(),
            Self::Ceiling => float.ceil().to_bits(),
            Self::Truncate => float.trunc().to_bits(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
}

impl Relation {
    #[inline(always)]
    pub fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Self::Less => left < right,
            Self::LessOrEqual => left <= right,
            Self::Greater => left > right,
            Self::GreaterOrEqual => left >= right,
            Self::Equal => left == right,
        }
    }
}

/// A function of one or two floats that depends on nothing else. One of a single float ignores the second.
#[derive(Clone, Copy, Debug)]
pub struct MathFunction {
    /// That of its primitive, which identifies it.
    pub name: &'static str,
    pub function: extern "C" fn(f64, f64) -> f64,
}

impl PartialEq for MathFunction {
    fn eq(&self, other: &MathFunction) -> bool {
        self.name == other.name
    }
}

impl Eq for MathFunction {}

impl Hash for MathFunction {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}
