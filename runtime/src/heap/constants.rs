//! The strings and singletons that a program's code names. Each is made once, and never moves or dies.

use super::large::Immortals;
use super::string::immortal_string;
use crate::value::{Text, offset, word};
use crate::{Tag, Value};
use kafkavm_bytecode::{Constant, Kind, Program};
use rustc_hash::FxHashMap;

/// A value that no collection moves or frees, so that code can hold its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Immortal {
    tag: Tag,
    payload: u64,
}

impl Immortal {
    pub fn null() -> Immortal {
        Immortal::of(Value::null())
    }

    pub fn one_byte_string(byte: u8) -> Immortal {
        Immortal::of(Text::of_byte(byte).value())
    }

    pub fn kind_name(kind: Kind) -> Immortal {
        Immortal::of(Text::of_kind(kind).value())
    }

    fn of(value: Value) -> Immortal {
        Immortal { tag: value.tag(), payload: value.payload() }
    }

    #[inline]
    pub fn value(self) -> Value {
        // SAFETY: these are the words of a value that is still there.
        unsafe { Value::new(self.tag, self.payload) }
    }
}

#[derive(Default)]
pub struct Constants {
    strings: FxHashMap<Box<[u8]>, Immortal>,
    singletons: FxHashMap<Tag, Immortal>,
    immortals: Immortals,
}

impl Constants {
    pub fn get(&mut self, constant: &Constant, program: &Program) -> Immortal {
        Immortal::of(match *constant {
            Constant::Int(int) => Value::int(int),
            Constant::Float(float) => Value::float(float),
            Constant::Bool(bool) => Value::bool(bool),
            Constant::Unit => Value::UNIT,
            Constant::Char(byte) => Value::char(byte),
            Constant::Null => Value::null(),
            Constant::String(ref bytes) => return self.string(bytes),
            Constant::Singleton(class) => {
                assert!(program.classes[class].fields.is_empty(), "a singleton has no fields");
                let tag = Tag::of_class(class);
                return *self.singletons.entry(tag).or_insert_with(|| {
                    let payload = self.immortals.allocate(offset::FIELDS as usize);
                    // SAFETY: an object with no fields is its header.
                    unsafe { word(payload, 0).write(tag.0) };
                    Immortal { tag, payload }
                });
            }
        })
    }

    pub fn string(&mut self, bytes: &[u8]) -> Immortal {
        self.strings.get(bytes).copied().unwrap_or_else(|| {
            let string = Immortal::of(immortal_string(&mut self.immortals, bytes).value());
            *self.strings.entry(bytes.into()).or_insert(string)
        })
    }
}
