//! Loads and stores, static and dynamic, through any wrappers.

use super::Mutator;
use crate::heap::{Items, Layout};
use crate::{Cast, Fault, Indexing, Tag, Value};
use kafkavm_bytecode::{Access, Code, Diagnostic, Kind};

impl Mutator<'_> {
    /// Checks the kind and the bounds, and opens the array. Gives it, and the check for a stored item.
    fn place(&mut self, array: Value, index: i64, access: Access) -> Result<(Value, Items, Cast), Fault> {
        let array = if access == Access::Static { array } else { self.current(array) };
        let (Some(Indexing { opening, check }), Some(items)) =
            (self.planner.indexing(array.tag(), access), self.planner.classes.items(array))
        else {
            return Err(Diagnostic::new(
                Code::Operand,
                format!("{} cannot be indexed", self.planner.classes.describe(array)),
            ));
        };
        let length = items.length();
        if index as u64 >= length as u64 {
            let an_array = self.planner.types.notation().a_kind(Kind::Array);
            return Err(Diagnostic::new(
                Code::Bounds,
                format!("index {index} is outside {an_array} of length {length}"),
            ));
        }
        Ok((if opening == Cast::IDENTITY { array } else { self.cast(array, opening)? }, items, check))
    }

    pub fn load(&mut self, array: Value, index: i64, access: Access) -> Result<Value, Fault> {
        let (array, items, _) = self.place(array, index, access)?;
        let item = items.get(index as usize).expect("`place` checked the bounds");
        self.outward_casts(array, 0).into_iter().try_fold(item, |item, cast| self.cast(item, cast))
    }

    /// # Safety
    /// For a static access, `item` must have the element type that `array` is seen at.
    pub unsafe fn store(
        &mut self,
        array: Value,
        index: i64,
        mut item: Value,
        access: Access,
    ) -> Result<(), Fault> {
        let bare = array.bare();
        let state = self.current(bare).tag();
        let (array, items, check) = self.place(array, index, access)?;
        if check != Cast::IDENTITY {
            item = self.cast(item, check)?;
        }
        if self.planner.profile.is_some() {
            self.outward_casts(array, 0);
        }
        item = self.cast_inward(array, 0, 0, item)?;
        if self.planner.refines() {
            item = self.catch_up(bare, state, item)?;
        }
        // SAFETY: `place` checked the kind and the bounds, and the casts led to the bare element type.
        unsafe { self.heap.set_item(items, index as usize, item) };
        Ok(())
    }

    /// `new [T](length, item)`.
    ///
    /// # Safety
    /// `tag` must be an array class, and `item` have its element type.
    pub unsafe fn new_filled(&mut self, tag: Tag, length: i64, item: Value) -> Result<Value, Fault> {
        let &Layout::Items(slot) = self.planner.classes.layout(tag) else {
            unreachable!("an array class has items")
        };
        let Ok(length) = usize::try_from(length) else {
            let an_array = self.planner.types.notation().a_kind(Kind::Array);
            return Err(Diagnostic::new(Code::Bounds, format!("{an_array} cannot have length {length}")));
        };
        let item = self.heap.hold(item, slot);
        // SAFETY: the caller's contract.
        unsafe { self.heap.new_array(tag, slot, length, |_| item) }
    }
}
