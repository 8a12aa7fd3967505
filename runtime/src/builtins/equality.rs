//! The meaning of `==`.
//!
//! Cases and value tuples are compared by their parts, which may be nested and shared without bound. So the
//! comparison keeps its own list of work, and takes time near linear in the objects, not in the paths to them.

use super::operands::Services;
use crate::value::Text;
use crate::{Fault, Value};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

/// One pair in this many is remembered. Each such pair joins two groups, so there are fewer than objects.
const PAIRS_PER_MEMORY: usize = 32;
/// Strings among the parts use a unit of fuel for this many bytes.
const BYTES_PER_FUEL: usize = 4 << 10;

#[inline]
pub(super) fn equal(services: &mut Services, left: Value, right: Value) -> Result<bool, Fault> {
    services.equal(left, right)
}

#[inline]
pub(super) fn not_equal(services: &mut Services, left: Value, right: Value) -> Result<bool, Fault> {
    services.equal(left, right).map(|equal| !equal)
}

impl Services<'_> {
    /// It fails only for want of fuel, or by an interrupt.
    #[inline]
    pub fn equal(&mut self, left: Value, right: Value) -> Result<bool, Fault> {
        let (left, right) = (left.bare(), right.bare());
        if self.classes.compares_by_parts(left.tag()) {
            self.equal_by_parts(left, right)
        } else {
            Ok(left.same(right))
        }
    }

    /// An object is not taken to equal itself, since it may hold a NaN.
    #[inline(never)]
    fn equal_by_parts(&mut self, left: Value, right: Value) -> Result<bool, Fault> {
        let classes = self.classes;
        let mut pending: SmallVec<[_; 8]> = smallvec![(left, right)];
        let mut groups = Groups::default();
        let mut compared = 0;
        while let Some((left, right)) = pending.pop() {
            let (Some(lefts), Some(rights)) = (classes.compound(left), classes.compound(right)) else {
                return Ok(false);
            };
            if classes.case(left.tag()) != classes.case(right.tag()) || lefts.count() != rights.count() {
                return Ok(false);
            }
            if groups.are_joined(left.payload(), right.payload()) {
                continue;
            }
            compared += 1;
            if compared % PAIRS_PER_MEMORY == 0 {
                self.budget.check_interrupt()?;
                groups.join(left.payload(), right.payload());
            }
            // The first parts come off the list first, so a list that differs at its head is not walked.
            for (left, right) in lefts.parts().zip(rights.parts()).rev() {
                if classes.compares_by_parts(left.tag()) {
                    pending.push((left, right));
                } else if left.same(right) {
                    self.pay_for_part(left)?;
                } else {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Many parts may be one long string, so the heap's size does not bound the time that reading them takes.
    #[inline]
    pub(super) fn pay_for_part(&mut self, part: Value) -> Result<(), Fault> {
        match part.as_text().map_or(0, Text::length) / BYTES_PER_FUEL {
            0 => Ok(()),
            fuel => self.budget.spend(fuel),
        }
    }
}

/// A union-find of addresses. Those in one group are equal, unless the comparison is going to fail anyway.
#[derive(Default)]
struct Groups {
    parents: FxHashMap<u64, u64>,
}

impl Groups {
    /// An object that was never joined has no group.
    fn root(&mut self, mut object: u64) -> Option<u64> {
        loop {
            let parent = *self.parents.get(&object)?;
            let grandparent = self.parents[&parent];
            if parent == grandparent {
                return Some(parent);
            }
            self.parents.insert(object, grandparent);
            object = grandparent;
        }
    }

    #[inline]
    fn are_joined(&mut self, left: u64, right: u64) -> bool {
        !self.parents.is_empty() && self.root(left).is_some_and(|root| self.root(right) == Some(root))
    }

    fn join(&mut self, left: u64, right: u64) {
        let [left, right] = [left, right].map(|object| self.root(object).unwrap_or(object));
        self.parents.extend([(left, left), (right, left)]);
    }
}
