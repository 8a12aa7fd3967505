//! Division by a constant, as a multiplication (Granlund and Montgomery's method).

use super::Lowering;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

/// For a divisor above 2 that is no power of two: a multiplier `m` and a shift `s`, such that the
/// quotient is `x * m >> 64 + s`, plus one if `x` is negative.
fn reciprocal(divisor: u64) -> (u64, u32) {
    let candidate = |shift: u32| (1u128 << (64 + shift)) / u128::from(divisor) + 1;
    let is_exact = |&shift: &u32| candidate(shift) * u128::from(divisor) - (1 << (64 + shift)) <= 2 << shift;
    let shift = (0..divisor.ilog2()).find(is_exact).unwrap_or(divisor.ilog2());
    (candidate(shift) as u64, shift)
}

impl Lowering<'_, '_> {
    /// The divisor is not zero.
    pub(super) fn quotient(&mut self, dividend: Value, divisor: Value, constant: Option<u64>) -> Value {
        let Some(constant) = constant.filter(|&constant| constant as i64 > 1) else {
            // The machine traps where the least int is divided by -1, and the language wraps.
            let negated = self.out.ins().ineg(dividend);
            let ordinary = self.out.ins().icmp_imm_s(IntCC::NotEqual, divisor, -1);
            return self.select_by_branch(ordinary, &[negated], false, |it| {
                [it.out.ins().sdiv(dividend, divisor)][..].into()
            })[0];
        };
        let sign = self.out.ins().sshr_imm_u(dividend, 63);
        if constant.is_power_of_two() {
            let rounding = self.out.ins().ushr_imm_u(sign, i64::from(64 - constant.ilog2()));
            let rounded = self.out.ins().iadd(dividend, rounding);
            return self.out.ins().sshr_imm_u(rounded, i64::from(constant.ilog2()));
        }
        let (multiplier, shift) = reciprocal(constant);
        let factor = self.constant(multiplier);
        let mut high = self.out.ins().smulhi(dividend, factor);
        if (multiplier as i64) < 0 {
            high = self.out.ins().iadd(high, dividend);
        }
        let floor = self.out.ins().sshr_imm_u(high, i64::from(shift));
        self.out.ins().isub(floor, sign)
    }

    pub(super) fn remainder(&mut self, dividend: Value, divisor: Value, constant: Option<u64>) -> Value {
        if constant.is_none_or(|constant| constant as i64 <= 1) {
            return self.out.ins().srem(dividend, divisor);
        }
        let quotient = self.quotient(dividend, divisor, constant);
        let whole = self.product(quotient, divisor, constant);
        self.out.ins().isub(dividend, whole)
    }

    pub(super) fn product(&mut self, left: Value, right: Value, constant: Option<u64>) -> Value {
        match constant.filter(|constant| constant.is_power_of_two()) {
            Some(power) => self.out.ins().ishl_imm_u(left, i64::from(power.ilog2())),
            None => self.out.ins().imul(left, right),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_reciprocal_gives_the_quotient_at_every_edge() {
        let large = [1_000_000_007, 2_147_483_647, (1 << 62) - 1, (1 << 62) + 1, i64::MAX - 1, i64::MAX];
        for divisor in (3..2_000).chain(large).filter(|divisor: &i64| divisor.count_ones() > 1) {
            let (multiplier, shift) = super::reciprocal(divisor as u64);
            let edges = [
                0,
                divisor,
                -divisor,
                i64::MAX,
                i64::MIN,
                i64::MAX / divisor * divisor,
                i64::MIN / divisor * divisor,
            ];
            for dividend in edges.into_iter().flat_map(|edge| [-1, 0, 1].map(|step| edge.wrapping_add(step)))
            {
                let floor = (i128::from(dividend) * i128::from(multiplier)) >> (64 + shift);
                assert_eq!(
                    floor as i64 + i64::from(dividend < 0),
                    dividend / divisor,
                    "{dividend} / {divisor}"
                );
            }
        }
    }
}
