//! Takes a part of a tuple in `any`, and makes the new tuple that a cast calls for.

use super::Mutator;
use crate::class::Mismatch;
use crate::planner::Outcome;
use crate::{Fault, Rebuild, Value};
use kafkavm_bytecode::{Code, Diagnostic};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use std::rc::Rc;

/// A cast that rebuilds no more inner tuples than this cannot run long.
const FEW_TUPLES: usize = 64;

/// A tuple whose parts are being cast.
struct Open {
    tuple: Value,
    rebuild: Rc<Rebuild>,
    /// Where its parts start, among those that are done.
    first: usize,
}

impl Mutator<'_> {
    pub fn part(&self, tuple: Value, index: u32) -> Result<Value, Fault> {
        let classes = &self.planner.classes;
        let fault =
            || Diagnostic::new(Code::Operand, format!("{} has no part {index}", classes.describe(tuple)));
        classes.part(tuple, index as usize).ok_or_else(fault)
    }

    /// Tuples nest deeper than any stack, so this does not recurse.
    pub(super) fn rebuild(&mut self, tuple: Value, rebuild: Rc<Rebuild>) -> Result<Value, Fault> {
        let mut open = Open { tuple, rebuild, first: 0 };
        let mut around = SmallVec::<[Open; 2]>::new();
        let mut done = SmallVec::<[Value; 8]>::new();
        let mut inner_tuples = 0;
        let mut met = FxHashSet::default();
        loop {
            let index = done.len() - open.first;
            let Some(&cast) = open.rebuild.parts.get(index) else {
                let whole = self.assemble(&open, &done[open.first..])?;
                done.truncate(open.first);
                let Some(outer) = around.pop() else { return Ok(whole) };
                done.push(whole);
                open = outer;
                continue;
            };
            let part =
                self.planner.classes.part(open.tuple, index).expect("a rebuild has a cast for each part");
            if let Some(part) = self.cached(part, cast) {
                done.push(part);
                continue;
            }
            match self.outcome(part, cast)? {
                Outcome::Rebuild(rebuild) => {
                    inner_tuples += 1;
                    // Tuples that share their parts can unfold to any size, and nothing collects meanwhile.
                    if inner_tuples > FEW_TUPLES {
                        self.heap.check_budget()?;
                        self.budget.spend(usize::from(!met.insert(part.payload())))?;
                    }
                    around
                        .push(std::mem::replace(&mut open, Open { tuple: part, rebuild, first: done.len() }));
                }
                outcome => done.push(self.carry_out(part, outcome)?),
            }
        }
    }

    fn assemble(&mut self, Open { tuple, rebuild, .. }: &Open, parts: &[Value]) -> Result<Value, Fault> {
        if let Some(label) = rebuild.failure {
            return Err(self.planner.blame(Mismatch::kind(label), *tuple, self.heap));
        }
        // SAFETY: each part was just cast to the type that this class has for it.
        Ok(unsafe { self.heap.new_object(rebuild.class, self.planner.classes.layout(rebuild.class), parts) })
    }
}
