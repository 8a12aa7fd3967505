//! Carries out monotonic casts, and undoes one that fails.
//!
//! Arrays wait in a queue, so a cycle never meets one whose items are half converted, and nothing recurses on depth.

use super::Mutator;
use crate::class::Mismatch;
use crate::coercion::Layer;
use crate::planner::Refinement;
use crate::{Cast, Fault, Tag, Value};
use std::collections::VecDeque;

/// Converting an item may allocate, and nothing collects meanwhile.
const ITEMS_BETWEEN_HEAP_CHECKS: usize = 64;

/// The cast in progress. Between casts it is empty, so its values need not be roots.
#[derive(Default)]
pub(crate) struct Transaction {
    is_open: bool,
    changes: Vec<Change>,
    is_draining: bool,
    waiting: VecDeque<(Value, Layer)>,
}

/// What something was before the cast.
enum Change {
    State { object: Value, state: Tag },
    Item { array: Value, index: usize, item: Value },
}

impl Mutator<'_> {
    /// A monotonic value under the tag of its state, if a cast has given it one.
    #[inline]
    pub fn current(&self, value: Value) -> Value {
        if self.planner.refines() { value.under_state() } else { value }
    }

    /// Does `work`, and restores every effective type and item if it fails. Within another, it is part of that one.
    pub(super) fn atomically<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        if std::mem::replace(&mut self.transaction.is_open, true) {
            return work(self);
        }
        let outcome = work(self);
        if outcome.is_err() {
            self.undo();
        }
        self.transaction.changes.clear();
        self.transaction.is_open = false;
        outcome
    }

    #[cold]
    fn undo(&mut self) {
        for change in std::mem::take(self.transaction).changes.into_iter().rev() {
            // SAFETY: nothing has collected since, and the arrays get back the items that go with their states.
            unsafe {
                match change {
                    Change::State { object, state } => object.set_state(state),
                    Change::Item { array, index, item } => {
                        self.heap.set_item(
                            self.planner.classes.items(array).expect("it has items"),
                            index,
                            item,
                        );
                    }
                }
            }
        }
    }

    /// Carries out a [`crate::Plan::Refine`]. Each of the casts that were composed into it stands or falls alone.
    pub(super) fn refine(&mut self, value: Value, cast: Cast) -> Result<(), Fault> {
        let steps = self.planner.steps_for(cast, value.under_state().tag());
        for &layer in &steps.layers {
            self.atomically(|mutator| mutator.refine_or_queue(value, layer))?;
        }
        steps.failure.map_or(Ok(()), |label| Err(self.planner.blame(Mismatch::kind(label), value, self.heap)))
    }

    /// Converting an item for an array in this state may have refined that very array. The item must then follow.
    pub(super) fn catch_up(&mut self, array: Value, mut state: Tag, mut item: Value) -> Result<Value, Fault> {
        loop {
            let now = array.under_state().tag();
            if now == state {
                return Ok(item);
            }
            let cast = self.planner.between_states(state, now);
            (item, state) = (self.cast(item, cast)?, now);
        }
    }

    fn refine_or_queue(&mut self, value: Value, layer: Layer) -> Result<(), Fault> {
        if self.planner.classes.items(value).is_none() {
            return self.refine_now(value, layer);
        }
        self.transaction.waiting.push_back((value, layer));
        if !std::mem::replace(&mut self.transaction.is_draining, true) {
            while let Some((array, layer)) = self.transaction.waiting.pop_front() {
                self.refine_now(array, layer)?;
            }
            self.transaction.is_draining = false;
        }
        Ok(())
    }

    fn refine_now(&mut self, object: Value, layer: Layer) -> Result<(), Fault> {
        let before = object.under_state().tag();
        let refinement = self.planner.refinement(before, layer);
        let Refinement { state, items } =
            refinement.map_err(|mismatch| self.planner.blame(mismatch, object, self.heap))?;
        if state == before {
            return Ok(());
        }
        self.heap.set_table_bytes(self.planner.bytes());
        if items != Cast::IDENTITY {
            self.convert_items(object, items)?;
        }
        self.transaction.changes.push(Change::State { object, state: before });
        // SAFETY: the state is one of the object's class, and any items now have its type.
        unsafe { object.set_state(state) };
        Ok(())
    }

    fn convert_items(&mut self, array: Value, cast: Cast) -> Result<(), Fault> {
        let items = self.planner.classes.items(array).expect("it has items");
        for index in 0..items.length() {
            let item = items.get(index).expect("the index is within it");
            let converted = self.cast(item, cast)?;
            if converted.raw() != item.raw() {
                self.transaction.changes.push(Change::Item { array, index, item });
                // SAFETY: a more precise type is held in the same slot, or else that slot is `any`.
                unsafe { self.heap.set_item(items, index, converted) };
                if self.transaction.changes.len().is_multiple_of(ITEMS_BETWEEN_HEAP_CHECKS) {
                    self.heap.check_budget()?;
                }
            }
        }
        Ok(())
    }
}
