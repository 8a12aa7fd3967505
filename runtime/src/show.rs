//! Values as `print` and `str` write them.

use crate::heap::Heap;
use crate::{ClassTable, Fault, Runtime, Tag, Value};
use kafkavm_bytecode::Kind;
use rustc_hash::FxHashSet;
use std::io::Write;

impl Runtime {
    pub fn class_name(&self, base: Tag) -> &str {
        self.program.classes.get(ClassTable::class_id(base)).map_or("host", |class| &class.name)
    }

    /// Fails if the text would not fit in the heap, as that of arrays that share much may not.
    pub fn show(&self, value: Value) -> Result<Vec<u8>, Fault> {
        let mut text = Vec::new();
        // Arrays nest deeper than any stack, so the open ones are kept here, with the next index of each.
        let (mut open, mut inside) = (Vec::new(), FxHashSet::default());
        let mut next = Some(value);
        loop {
            if let Some(value) = next.take().map(Value::bare) {
                match self.items(value).filter(|_| self.classes[value.tag()].kind == Kind::Array) {
                    Some((array, ..)) if !inside.insert(array) => text.extend(b"[...]"),
                    Some(items) => {
                        text.push(b'[');
                        open.push((items, 0));
                    }
                    None => self.show_flat(value, &mut text),
                }
            }
            if text.len() > self.heap.options().max_bytes {
                return Err(self.heap.exhausted());
            }
            let Some(&mut ((array, slot, length), ref mut index)) = open.last_mut() else { return Ok(text) };
            if *index == length {
                text.push(b']');
                inside.remove(&array);
                open.pop();
            } else {
                text.extend(if *index == 0 { &b""[..] } else { b", " });
                // SAFETY: `items` described this array, and the index is below its length.
                next = Some(unsafe { Heap::item(array, slot, *index) });
                *index += 1;
            }
        }
    }

    fn show_flat(&self, value: Value, text: &mut Vec<u8>) {
        let payload = value.payload();
        let written = match self.classes[value.tag()].kind {
            Kind::Int => write!(text, "{}", payload as i64),
            // The shortest form that reads back, with an exponent below 1e-4 and from 1e16.
            Kind::Float => write!(text, "{:?}", f64::from_bits(payload)),
            Kind::Bool => write!(text, "{}", payload != 0),
            Kind::Char => text.write_all(&[payload as u8]),
            Kind::String => text.write_all(value.as_bytes().unwrap_or_default()),
            Kind::Unit => text.write_all(b"()"),
            Kind::Null => text.write_all(b"null"),
            Kind::Object => write!(text, "<{}>", self.class_name(value.tag())),
            Kind::Function => text.write_all(b"<fn>"),
            kind => write!(text, "<{}>", kind.name()),
        };
        written.expect("a vector takes any bytes");
    }
}
