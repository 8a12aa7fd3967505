//! Values as `print` and `str` write them.

use super::operands::Services;
use crate::value::{LONG_STRING, Text};
use crate::{Fault, Value};
use kafkavm_bytecode::Kind;
use rustc_hash::FxHashMap;

/// The bytes that are written between two looks at the interrupt flag.
const BYTES_PER_POLL: usize = 64 << 10;

impl Services<'_> {
    /// Arrays that share their items can have a text of any size. So whatever is met again uses fuel, and
    /// a text that would not fit in the heap is an error.
    pub fn show(&mut self, value: Value) -> Result<Vec<u8>, Fault> {
        let mut text = Vec::new();
        // Arrays nest deeper than any stack, so the open ones are kept here, with the next index of each.
        let mut open = Vec::new();
        // The arrays and long strings that have been met, and whether each is still open.
        let mut met = FxHashMap::default();
        let mut next_poll = BYTES_PER_POLL;
        let mut next = Some(value);
        loop {
            if let Some(value) = next.take().map(Value::bare) {
                match self.classes.items(value).filter(|_| self.classes[value.tag()].kind == Kind::Array) {
                    Some(items) => match met.insert(value.payload(), true) {
                        Some(true) => text.extend(b"[...]"),
                        earlier => {
                            if earlier.is_some() {
                                self.budget.spend(items.length())?;
                            }
                            text.push(b'[');
                            open.push((value, items, 0));
                        }
                    },
                    None => {
                        let length = value.as_text().map_or(0, Text::length);
                        let may_repeat = length >= LONG_STRING && !open.is_empty();
                        if may_repeat && met.insert(value.payload(), false).is_some() {
                            self.budget.spend(length / LONG_STRING)?;
                        }
                        self.classes.write_flat(value, &mut text);
                    }
                }
            }
            if text.len() > self.heap.options().max_bytes {
                return Err(self.heap.exhausted());
            }
            let Some(&mut (array, items, ref mut index)) = open.last_mut() else { return Ok(text) };
            if text.len() > next_poll {
                self.budget.check_interrupt()?;
                next_poll = text.len() + BYTES_PER_POLL;
            }
            next = items.get(*index);
            if next.is_some() {
                text.extend(if *index == 0 { &b""[..] } else { b", " });
                *index += 1;
            } else {
                text.push(b']');
                met.insert(array.payload(), false);
                open.pop();
            }
        }
    }
}
