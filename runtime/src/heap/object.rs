//! Makes, reads and writes heap objects.

use super::Heap;
use crate::value::{offset, word};
use crate::{Fault, Raw, Slot, Tag, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub offset: u32,
    pub slot: Slot,
}

/// How the instances of a class that is no wrapper lie in memory.
#[derive(Clone, Debug)]
pub enum Layout {
    /// `traced` are the fields that may hold pointers.
    Fields {
        size: u32,
        fields: Box<[Field]>,
        traced: Box<[Field]>,
    },
    /// A length and that many items. A bool takes a byte.
    Items(Slot),
    String,
}

impl Layout {
    pub fn with_fields(slots: impl IntoIterator<Item = Slot>) -> Layout {
        let mut size = offset::FIELDS;
        let place = |slot: Slot| {
            size += slot.field_size();
            Field { offset: size - slot.field_size(), slot }
        };
        let fields: Box<[Field]> = slots.into_iter().map(place).collect();
        let traced =
            fields.iter().copied().filter(|field| matches!(field.slot, Slot::Any | Slot::Pointer)).collect();
        Layout::Fields { size, fields, traced }
    }

    pub fn fields(&self) -> &[Field] {
        if let Layout::Fields { fields, .. } = self { fields } else { &[] }
    }

    /// The size of an instance, given its length if it has one.
    #[inline]
    pub fn size(&self, length: usize) -> usize {
        match *self {
            Layout::Fields { size, .. } => size as usize,
            Layout::Items(slot) => items_size(slot, length),
            Layout::String => super::string::string_size(length),
        }
    }
}

/// Saturates, at a size that no heap has.
#[inline]
pub(super) fn items_size(slot: Slot, length: usize) -> usize {
    length.saturating_mul(slot.item_size()).saturating_add(offset::ITEMS as usize + 7) & !7
}

impl Field {
    /// # Safety
    /// `object` must be a live, bare object that has this field.
    #[inline]
    pub unsafe fn read(self, object: u64) -> Value {
        // SAFETY: the caller's contract.
        unsafe { read(word(object, self.offset), self.slot) }
    }

    /// Writes a field of an object that was allocated since the last collection.
    ///
    /// # Safety
    /// As for [`Field::read`], and `raw` must fit the field.
    #[inline]
    pub unsafe fn initialize(self, object: u64, raw: Raw) {
        let place = word(object, self.offset);
        // SAFETY: the caller's contract.
        unsafe {
            if self.slot == Slot::Any { place.cast::<Raw>().write(raw) } else { place.write(raw.payload) }
        }
    }
}

/// # Safety
/// `place` must hold a live value in this kind of slot, of one or two whole words.
#[inline]
unsafe fn read(place: *mut u64, slot: Slot) -> Value {
    // SAFETY: the caller's contract.
    unsafe {
        if slot == Slot::Any { *place.cast::<Raw>() } else { Raw { tag: 0, payload: *place } }.value(slot)
    }
}

/// The items of a bare array or box. Like a [`Value`], it is good until the next collection.
#[derive(Clone, Copy)]
pub struct Items {
    array: u64,
    slot: Slot,
    length: usize,
}

impl Items {
    pub(crate) const NONE: Items = Items { array: 0, slot: Slot::Any, length: 0 };

    /// # Safety
    /// `layout` must be that of the bare value's class.
    #[inline]
    pub(crate) unsafe fn of(bare: Value, layout: &Layout) -> Option<Items> {
        let &Layout::Items(slot) = layout else { return None };
        // SAFETY: an object with items has a length.
        let length = unsafe { *word(bare.payload(), offset::LENGTH) } as usize;
        Some(Items { array: bare.payload(), slot, length })
    }

    #[inline]
    pub fn length(self) -> usize {
        self.length
    }

    /// The first `count` of them, if there are that many.
    pub(crate) fn first(self, count: usize) -> Option<Items> {
        (count <= self.length).then_some(Items { length: count, ..self })
    }

    #[inline]
    pub fn slot(self) -> Slot {
        self.slot
    }

    #[inline]
    pub fn get(self, index: usize) -> Option<Value> {
        // SAFETY: the index is within the array, whose items are held in this slot.
        (index < self.length).then(|| unsafe {
            let place = self.place(index);
            if self.slot == Slot::Bool {
                Value::bool(*place.cast::<u8>() != 0)
            } else {
                read(place, self.slot)
            }
        })
    }

    #[inline]
    fn place(self, index: usize) -> *mut u64 {
        word(self.array + (index * self.slot.item_size()) as u64, offset::ITEMS)
    }
}

impl Heap {
    /// A value as `slot` holds it. A pointer to a wrapped value needs a wrapper object.
    #[inline]
    pub fn hold(&mut self, value: Value, slot: Slot) -> Raw {
        if slot != Slot::Pointer || !value.tag().is_wrapper() {
            return value.raw();
        }
        self.statistics.wrappers_made += 1;
        // SAFETY: that is the size of a wrapper's three words.
        let payload = unsafe {
            let wrapper = self.allocate(offset::WRAPPER_SIZE as usize);
            word(wrapper, 0).cast::<[u64; 3]>().write([value.tag().0, 0, value.payload()]);
            wrapper
        };
        Raw { tag: Tag::POINTER.0, payload }
    }

    /// # Safety
    /// `layout` must be that of `tag`, and there must be one value for each field, of its type.
    pub unsafe fn new_object(&mut self, tag: Tag, layout: &Layout, values: &[Value]) -> Value {
        // SAFETY: the object has room for its header and fields, and is whole before anything collects.
        unsafe {
            let object = self.allocate(layout.size(0));
            word(object, 0).write(tag.0);
            for (field, &value) in layout.fields().iter().zip(values) {
                field.initialize(object, self.hold(value, field.slot));
            }
            Value::new(tag, object)
        }
    }

    /// # Safety
    /// `tag` must be an array class with items in `slot`, and `item` must give values of its element type.
    #[inline]
    pub unsafe fn new_array(
        &mut self,
        tag: Tag,
        slot: Slot,
        length: usize,
        item: impl Fn(usize) -> Raw,
    ) -> Result<Value, Fault> {
        // SAFETY: the array has room for its header, its length and its items, and all are written.
        unsafe {
            let array = self.try_allocate(items_size(slot, length))?;
            let items = word(array, offset::ITEMS);
            word(array, 0).cast::<[u64; 2]>().write([tag.0, length as u64]);
            match slot {
                Slot::Any => (0..length).for_each(|at| items.cast::<Raw>().add(at).write(item(at))),
                Slot::Bool => {
                    (0..length).for_each(|at| items.cast::<u8>().add(at).write(item(at).payload as u8))
                }
                _ => (0..length).for_each(|at| items.add(at).write(item(at).payload)),
            }
            Ok(Value::new(tag, array))
        }
    }

    /// An object, an array, a box or a tuple of these fields or items.
    ///
    /// # Safety
    /// `layout` must be that of `tag`, and the values have the types that it holds, with one for each field.
    pub unsafe fn new_sequence(
        &mut self,
        tag: Tag,
        layout: &Layout,
        values: &[Value],
    ) -> Result<Value, Fault> {
        let &Layout::Items(slot) = layout else {
            // SAFETY: the caller's contract.
            return Ok(unsafe { self.new_object(tag, layout, values) });
        };
        let items: smallvec::SmallVec<[_; 8]> = values.iter().map(|&item| self.hold(item, slot)).collect();
        // SAFETY: the caller's contract.
        unsafe { self.new_array(tag, slot, items.len(), |index| items[index]) }
    }

    /// # Safety
    /// The array must be longer than `index`, and `value` have its element type.
    #[inline]
    pub unsafe fn set_item(&mut self, items: Items, index: usize, value: Value) {
        let slot = items.slot;
        let place = items.place(index);
        let raw = self.hold(value, slot);
        // SAFETY: the caller's contract.
        unsafe {
            match slot {
                Slot::Bool => place.cast::<u8>().write(raw.payload as u8),
                Slot::Any => self.write_any(place, raw),
                Slot::Pointer => self.write_pointer(place, raw.payload),
                _ => place.write(raw.payload),
            }
        }
    }

    /// # Safety
    /// `place` must be a pointer slot of a live object, whose type `pointer` has.
    #[inline]
    pub unsafe fn write_pointer(&mut self, place: *mut u64, pointer: u64) {
        // SAFETY: the caller's contract.
        unsafe {
            place.write(pointer);
            self.stored(place, pointer, false);
        }
    }

    /// # Safety
    /// `place` must be an `any` slot of a live object, and `raw` a live value.
    #[inline]
    pub unsafe fn write_any(&mut self, place: *mut u64, raw: Raw) {
        // SAFETY: the caller's contract.
        unsafe {
            place.cast::<Raw>().write(raw);
            self.stored(place.wrapping_add(1), raw.payload, true);
        }
    }
}
