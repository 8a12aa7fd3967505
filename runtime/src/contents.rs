//! Reads what cases, value tuples and the library's collections hold, without calling any code.
//!
//! A role says nothing about the types of a class's fields, so all that is read from them is checked.

use crate::heap::{Field, Items};
use crate::{ClassTable, Tag, Value};
use kafkavm_bytecode::{Kind, Role};

/// A case or a value tuple. Like a [`Value`], it is good until the next collection.
///
/// Its parts are never assigned, so it is among them only by way of something that is no compound.
#[derive(Clone, Copy)]
pub(crate) struct Compound<'a> {
    object: u64,
    fields: &'a [Field],
}

impl Compound<'_> {
    #[inline]
    pub fn count(self) -> usize {
        self.fields.len()
    }

    #[inline]
    pub fn part(self, index: usize) -> Option<Value> {
        self.fields.get(index).map(|field| self.read(field))
    }

    #[inline]
    pub fn parts(self) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator {
        self.fields.iter().map(move |field| self.read(field))
    }

    /// Parts are given without their wrappers.
    #[inline]
    fn read(self, field: &Field) -> Value {
        // SAFETY: the fields are those of the object's class.
        unsafe { field.read(self.object) }.bare()
    }
}

/// The entries that a set or a map has used, with those that were removed since.
#[derive(Clone, Copy)]
pub(crate) struct Entries {
    keys: Items,
    /// Negative for a removed entry.
    marks: Items,
    /// A set has none.
    values: Items,
}

impl Entries {
    pub fn used(self) -> usize {
        self.keys.length()
    }

    pub fn is_removed(self, index: usize) -> bool {
        self.marks.get(index).and_then(Value::as_int).is_some_and(i64::is_negative)
    }

    pub fn key(self, index: usize) -> Option<Value> {
        self.keys.get(index)
    }

    pub fn value(self, index: usize) -> Option<Value> {
        self.values.get(index)
    }
}

impl ClassTable {
    #[inline]
    pub(crate) fn compound(&self, bare: Value) -> Option<Compound<'_>> {
        let compound = || Compound { object: bare.payload(), fields: self.layout(bare.tag()).fields() };
        self.compares_by_parts(bare.tag()).then(compound)
    }

    /// The name of a case without that of its enum.
    pub(crate) fn case_name(&self, base: Tag) -> Option<&str> {
        if let Role::Case(name) = self.role(base) { name.rsplit('.').next() } else { None }
    }

    /// Unlike [`ClassTable::items`], it gives nothing for a box.
    pub(crate) fn array_items(&self, value: Value) -> Option<Items> {
        self.items(value).filter(|_| self[value.tag()].kind == Kind::Array)
    }

    /// What an instance of a class with [`Role::List`] holds, unless its fields make no sense.
    pub(crate) fn list_items(&self, list: Value) -> Option<Items> {
        self.used_items(list, 0)
    }

    /// Likewise for [`Role::Set`] and [`Role::Map`].
    pub(crate) fn entries(&self, table: Value) -> Option<Entries> {
        let values =
            if *self.role(table.tag()) == Role::Map { self.used_items(table, 3)? } else { Items::NONE };
        Some(Entries { keys: self.used_items(table, 0)?, marks: self.used_items(table, 2)?, values })
    }

    /// As many items of the array in one field as field 1 says. An empty collection need have no array yet.
    fn used_items(&self, collection: Value, field: usize) -> Option<Items> {
        let fields = self.layout(collection.tag()).fields();
        // SAFETY: the fields are those of the object's class.
        let read = |index: usize| fields.get(index).map(|field| unsafe { field.read(collection.payload()) });
        match usize::try_from(read(1)?.as_int()?).ok()? {
            0 => Some(Items::NONE),
            count => self.array_items(read(field)?)?.first(count),
        }
    }
}
