//! The values of number literals, which `.kf` and `.kfc` write alike.

/// Fails if the number needs more than 64 bits. Hexadecimal digits give the bits themselves, so the top one is the sign.
pub fn int(literal: &str, negated: bool) -> Option<i64> {
    let digits = literal.replace('_', "");
    let sign = if negated { -1 } else { 1 };
    match digits.strip_prefix("0x") {
        Some(hexadecimal) => {
            Some(u64::from_str_radix(hexadecimal, 16).ok()?.cast_signed().wrapping_mul(sign))
        }
        None => (digits.parse::<i128>().ok()? * i128::from(sign)).try_into().ok(),
    }
}

pub fn float(literal: &str, negated: bool) -> Option<f64> {
    let magnitude: f64 = literal.replace('_', "").parse().ok()?;
    Some(if negated { -magnitude } else { magnitude })
}
