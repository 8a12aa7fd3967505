//! The objects through which a program reads and writes numbers that lie in its host's memory.
//!
//! Invariant: the host has promised that `readable` items from `base` on may be read, and `writable` ones written.

use super::{Heap, Layout};
use crate::value::{offset, word};
use crate::{ClassTable, Slot, Tag, Value};
use kafkavm_bytecode::Role;

/// The fields of such an object, in order. Only the run time and compiled code see them.
#[derive(Clone, Copy)]
pub enum LoanField {
    /// Where an array would be that had these items.
    Base,
    Readable,
    Writable,
    /// Negative once the loan has ended.
    Length,
}

/// A bare object of a class of loans. Like a [`Value`], it is good until the next collection.
#[derive(Clone, Copy)]
pub struct Loan {
    object: u64,
    pub slot: Slot,
}

impl Loan {
    /// How the loans of a class hold their items. Bytes lie as bools do.
    pub fn slot_of(role: &Role) -> Option<Slot> {
        match role {
            Role::Ints => Some(Slot::Int),
            Role::Floats => Some(Slot::Float),
            Role::Bytes => Some(Slot::Bool),
            _ => None,
        }
    }

    pub(crate) fn layout() -> Layout {
        Layout::with_fields([Slot::Int; 4])
    }

    #[inline]
    pub fn of(value: Value, classes: &ClassTable) -> Option<Loan> {
        let bare = value.bare();
        Some(Loan { object: bare.payload(), slot: Loan::slot_of(classes.role(bare.tag()))? })
    }

    fn fields(self) -> *mut [i64; 4] {
        word(self.object, offset::FIELDS).cast()
    }

    #[inline]
    pub(crate) fn get(self, field: LoanField) -> i64 {
        // SAFETY: it is a live object with that layout.
        unsafe { (*self.fields())[field as usize] }
    }

    /// Where an item lies, if its index is below the count in that field.
    #[inline]
    pub(crate) fn place(self, index: i64, count: LoanField) -> Option<*mut u8> {
        let distance = || offset::ITEMS as usize + index as usize * self.slot.item_size();
        (0..self.get(count))
            .contains(&index)
            .then(|| (self.get(LoanField::Base) as *mut u8).wrapping_add(distance()))
    }

    pub fn end(self) {
        // SAFETY: it is a live object with that layout.
        unsafe { *self.fields() = [0, 0, 0, -1] };
    }
}

impl Heap {
    /// # Safety
    /// `class` must be one of loans, and the invariant must hold of these items until [`Loan::end`].
    pub unsafe fn new_loan(&mut self, class: Tag, items: *mut u8, count: usize, is_writable: bool) -> Value {
        let base = items.wrapping_sub(offset::ITEMS as usize) as i64;
        let fields = [base, count as i64, if is_writable { count as i64 } else { 0 }, count as i64];
        // SAFETY: that is the class's layout.
        unsafe { self.new_object(class, &Loan::layout(), &fields.map(Value::int)) }
    }
}
