//! The meaning of the operations on ints, floats and bools. The interpreter and the compiler's constant
//! folding both use it.

use kafkavm_bytecode::Primitive;

/// `None` for a division by zero, or a primitive that is no such operation.
#[inline(always)]
pub fn on_ints(primitive: Primitive, left: i64, right: i64) -> Option<i64> {
    Some(match primitive {
        Primitive::Add => left.wrapping_add(right),
        Primitive::Subtract => left.wrapping_sub(right),
        Primitive::Multiply => left.wrapping_mul(right),
        Primitive::Divide if right != 0 => left.wrapping_div(right),
        Primitive::Remainder if right != 0 => left.wrapping_rem(right),
        Primitive::And => left & right,
        Primitive::Or => left | right,
        Primitive::Xor => left ^ right,
        Primitive::ShiftLeft => left.wrapping_shl(right as u32),
        Primitive::ShiftRight => left.wrapping_shr(right as u32),
        Primitive::Min => left.min(right),
        Primitive::Max => left.max(right),
        _ => return None,
    })
}

#[inline(always)]
pub fn on_floats(primitive: Primitive, left: f64, right: f64) -> Option<f64> {
    Some(match primitive {
        Primitive::Add => left + right,
        Primitive::Subtract => left - right,
        Primitive::Multiply => left * right,
        Primitive::Divide => left / right,
        Primitive::Pow => left.powf(right),
        Primitive::Min if right < left => right,
        Primitive::Max if right > left => right,
        Primitive::Min | Primitive::Max => left,
        _ => return None,
    })
}

#[inline(always)]
pub fn on_float(primitive: Primitive, operand: f64) -> Option<f64> {
    Some(match primitive {
        Primitive::Negate => -operand,
        Primitive::Abs => operand.abs(),
        Primitive::Sqrt => operand.sqrt(),
        Primitive::Sin => operand.sin(),
        Primitive::Cos => operand.cos(),
        Primitive::Exp => operand.exp(),
        Primitive::Log => operand.ln(),
        Primitive::Floor => operand.floor(),
        Primitive::ToFloat => operand,
        _ => return None,
    })
}

#[inline(always)]
pub fn compare<T: PartialOrd>(primitive: Primitive, left: T, right: T) -> Option<bool> {
    Some(match primitive {
        Primitive::Less => left < right,
        Primitive::LessOrEqual => left <= right,
        Primitive::Greater => left > right,
        Primitive::GreaterOrEqual => left >= right,
        Primitive::Equal => left == right,
        Primitive::NotEqual => left != right,
        _ => return None,
    })
}
