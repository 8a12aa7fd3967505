//! Finds the `Catch` that receives the errors of each instruction.

use crate::{Instruction, Pc};

/// The handlers of one function, whose ranges nest.
#[derive(Debug, Default)]
pub struct Handlers(Box<[Option<Pc>]>);

impl Handlers {
    /// It takes no memory for code that has none.
    pub fn of(code: &[Instruction]) -> Handlers {
        let Some(last) = code.iter().rposition(|it| matches!(it, Instruction::Catch { .. })) else {
            return Handlers::default();
        };
        let mut innermost = vec![None; last + 1];
        let mut open: Vec<std::ops::Range<Pc>> = Vec::new();
        for pc in (0..=last as Pc).rev() {
            while open.pop_if(|range| range.start > pc).is_some() {}
            innermost[pc as usize] = open.last().map(|range| range.end);
            if let Instruction::Catch { start, .. } = code[pc as usize] {
                open.push(start..pc);
            }
        }
        Handlers(innermost.into())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The innermost `Catch` that covers the instruction at `pc`.
    #[inline]
    pub fn at(&self, pc: Pc) -> Option<Pc> {
        self.0.get(pc as usize).copied().flatten()
    }
}
