//! Spends a unit's allowance for inlining on the calls that gain most from it.
//!
//! The builder meets calls in the order of the code, and cannot know what is still to come. So it notes each that
//! it would like to inline. If a better one came too late, the unit is built again without the poorer ones.

use crate::ir::Op;

/// The sum of sizes past which only tiny functions are inlined.
pub(super) const BUDGET: usize = 700;

/// A callee's own calls are only seen once it is inlined, so the best few may go this far beyond it.
pub(super) const OVERDRAFT: usize = 200;
const OUTSTANDING_CALLS: usize = 3;

/// What a look-up counts for, with the cases that come with it: one of labels, and one in the cast cache.
const RELABELLING: usize = 16;
const PROBE: usize = 40;

#[derive(Default)]
pub struct Budget {
    /// The sum of the sizes of all that is inlined.
    pub spent: usize,
    /// What the look-ups of casts so far count for. Sizes leave casts out, but these take long to compile.
    pub surcharge: usize,
    wishes: Vec<Wish>,
    least_benefit: f32,
}

struct Wish {
    /// For each instruction of the callee.
    benefit: f32,
    size: usize,
    is_granted: bool,
}

impl Budget {
    pub fn note(&mut self, op: Op) {
        self.surcharge += match op {
            Op::Relabel(_) => RELABELLING,
            Op::Recast { .. } | Op::Passage(_) | Op::ResultCast(_) => PROBE,
            _ => 0,
        };
    }

    pub fn grants(&mut self, benefit: f32, size: usize) -> bool {
        let is_outstanding =
            self.wishes.iter().filter(|wish| wish.benefit >= benefit).nth(OUTSTANDING_CALLS - 1).is_none();
        let limit = if is_outstanding { BUDGET + OVERDRAFT } else { BUDGET };
        let is_granted = benefit >= self.least_benefit && self.spent + self.surcharge + size <= limit;
        self.wishes.push(Wish { benefit, size, is_granted });
        is_granted
    }

    /// One to build the unit with again, if that would inline a call that is much better than some that were.
    pub fn better(mut self) -> Option<Budget> {
        self.wishes.sort_by(|left, right| right.benefit.total_cmp(&left.benefit));
        let best_refused = self.wishes.iter().position(|wish| !wish.is_granted)?;
        let least_benefit = self.wishes[best_refused].benefit / 2.0;
        let granted = || self.wishes.iter().filter(|wish| wish.is_granted);
        granted().find(|wish| wish.benefit < least_benefit)?;
        // Tiny callees take their share without asking.
        let mut total = (self.spent + self.surcharge).saturating_sub(granted().map(|wish| wish.size).sum());
        let fitting = self.wishes.iter().take_while(|wish| {
            total += wish.size;
            total <= BUDGET
        });
        Some(Budget { least_benefit: fitting.last()?.benefit, ..Budget::default() })
    }
}
