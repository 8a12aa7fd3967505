//! The values of a program's constants. They are made once, and never move or die.

use crate::heap::Heap;
use crate::{ClassTable, Value};
use kafkavm_bytecode::{ClassId, Constant};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Constants {
    strings: FxHashMap<Box<[u8]>, Value>,
    singletons: FxHashMap<ClassId, Value>,
}

impl Constants {
    pub fn value(&mut self, constant: &Constant, heap: &mut Heap, classes: &ClassTable) -> Value {
        match *constant {
            Constant::Int(int) => Value::int(int),
            Constant::Float(float) => Value::float(float),
            Constant::Bool(bool) => Value::bool(bool),
            Constant::Unit => Value::UNIT,
            Constant::Char(byte) => Value::char(byte),
            Constant::Null => Value::null(),
            Constant::String(ref bytes) => self.string(bytes, heap),
            Constant::Singleton(class) => *self.singletons.entry(class).or_insert_with(|| {
                let tag = ClassTable::of_class(class);
                assert!(classes.layout(tag).fields().is_empty(), "a singleton has no fields");
                // SAFETY: just checked.
                unsafe { heap.constant_object(tag) }
            }),
        }
    }

    pub fn string(&mut self, bytes: &[u8], heap: &mut Heap) -> Value {
        let known = self.strings.get(bytes).copied();
        known.unwrap_or_else(|| *self.strings.entry(bytes.into()).or_insert(heap.constant_string(bytes)))
    }
}
