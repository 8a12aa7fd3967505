//! Values as `print` and `str` write them.

use super::operands::Services;
use crate::contents::{Compound, Entries};
use crate::heap::Items;
use crate::value::{LONG_STRING, Text};
use crate::{ClassTable, Fault, Value};
use kafkavm_bytecode::Role;
use rustc_hash::FxHashMap;

/// The bytes that are written between two looks at the interrupt flag.
const BYTES_PER_POLL: usize = 64 << 10;
/// To pass over this many removed entries uses a unit of fuel, since they add no text.
const REMOVED_PER_FUEL: usize = 1 << 10;

/// What stands between a pair of brackets.
#[derive(Clone, Copy)]
enum Contents<'a> {
    Items(Items),
    Parts(Compound<'a>),
    Entries(Entries),
}

impl<'a> Contents<'a> {
    fn of(classes: &'a ClassTable, bare: Value) -> Option<Contents<'a>> {
        match classes.role(bare.tag()) {
            Role::Plain => classes
                .array_items(bare)
                .map(Contents::Items)
                .or_else(|| classes.compound(bare).map(Contents::Parts)),
            Role::Case(_) => classes.compound(bare).filter(|case| case.count() > 0).map(Contents::Parts),
            Role::List => classes.list_items(bare).map(Contents::Items),
            Role::Set | Role::Map => classes.entries(bare).map(Contents::Entries),
            Role::Error | Role::Host | Role::Ints | Role::Floats | Role::Bytes => None,
        }
    }

    fn count(self) -> usize {
        match self {
            Contents::Items(items) => items.length(),
            Contents::Parts(compound) => compound.count(),
            Contents::Entries(entries) => entries.used(),
        }
    }

    fn brackets(self) -> &'static [u8; 2] {
        match self {
            Contents::Items(_) => b"[]",
            Contents::Parts(_) => b"()",
            Contents::Entries(_) => b"{}",
        }
    }
}

/// A value whose closing bracket is still to come.
struct Open<'a> {
    address: u64,
    contents: Contents<'a>,
    /// The index of the next item, part or entry.
    next: usize,
    /// What goes before the next thing that is written.
    separator: Separator,
}

#[derive(Clone, Copy, PartialEq)]
enum Separator {
    Nothing,
    Comma,
    /// A key has been written, and its value is next.
    Colon,
}

impl Services<'_> {
    /// Values that share their contents can have a text of any size. So whatever is met again uses fuel, and
    /// a text that would not fit in the heap is an error.
    pub fn show(&mut self, value: Value) -> Result<Vec<u8>, Fault> {
        let mut text = Vec::new();
        // Values nest deeper than any stack, so the open ones are kept here.
        let mut open: Vec<Open> = Vec::new();
        // What has been met of containers and long strings, and whether each is a collection that is still open.
        let mut met = FxHashMap::default();
        let mut next_poll = BYTES_PER_POLL;
        let mut next = Some(value);
        loop {
            if let Some(value) = next.take().map(Value::bare) {
                let address = value.payload();
                if let Some(contents) = Contents::of(self.classes, value) {
                    // Nothing may show which copy of a case or a tuple this is. Each cycle has a collection too.
                    let is_collection = !matches!(contents, Contents::Parts(_));
                    match met.insert(address, is_collection) {
                        Some(true) => text.extend(b"[...]"),
                        earlier => {
                            if earlier.is_some() {
                                self.budget.spend(contents.count())?;
                            }
                            text.extend(self.classes.case_name(value.tag()).unwrap_or_default().bytes());
                            text.push(contents.brackets()[0]);
                            open.push(Open { address, contents, next: 0, separator: Separator::Nothing });
                        }
                    }
                } else {
                    let length = value.as_text().map_or(0, Text::length);
                    let may_repeat = length >= LONG_STRING && !open.is_empty();
                    if may_repeat && met.insert(address, false).is_some() {
                        self.budget.spend(length / LONG_STRING)?;
                    }
                    self.classes.write_flat(value, &mut text);
                }
            }
            if text.len() > self.heap.options().max_bytes {
                return Err(self.heap.exhausted());
            }
            let Some(innermost) = open.last_mut() else { return Ok(text) };
            if text.len() > next_poll {
                self.budget.check_interrupt()?;
                next_poll = text.len() + BYTES_PER_POLL;
            }
            let separator = innermost.separator;
            next = self.advance(innermost)?;
            if next.is_some() {
                text.extend(match separator {
                    Separator::Nothing => &b""[..],
                    Separator::Comma => b", ",
                    Separator::Colon => b": ",
                });
            } else {
                text.push(innermost.contents.brackets()[1]);
                met.insert(innermost.address, false);
                open.pop();
            }
        }
    }

    /// Takes the next thing to write from an open value.
    fn advance(&mut self, open: &mut Open) -> Result<Option<Value>, Fault> {
        let taken = match open.contents {
            Contents::Items(items) => items.get(open.next),
            Contents::Parts(compound) => compound.part(open.next),
            Contents::Entries(entries) if open.separator == Separator::Colon => entries.value(open.next),
            Contents::Entries(entries) => {
                let removed = (open.next..).take_while(|&index| entries.is_removed(index)).count();
                if removed >= REMOVED_PER_FUEL {
                    self.budget.spend(removed / REMOVED_PER_FUEL)?;
                }
                open.next += removed;
                if entries.value(open.next).is_some() {
                    open.separator = Separator::Colon;
                    return Ok(entries.key(open.next));
                }
                entries.key(open.next)
            }
        };
        open.next += 1;
        open.separator = Separator::Comma;
        Ok(taken)
    }
}
