//! The table behind handles, and the way between the host's values and the run time's.
//!
//! Each handle has a 64-bit stamp that its table never uses again. A table starts counting at a random
//! number, which tells VMs apart without any state that they share.

use super::value::{Kind, Value};
use kafkavm_bytecode::{Code, Diagnostic, Kind as InnerKind};
use kafkavm_runtime::heap::{Scans, Tracer};
use kafkavm_runtime::{ClassTable, Fault, Raw, Tag};
use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

/// A value as the run time has it, which is good only until the next collection.
pub type Inner = kafkavm_runtime::Value;

/// No place: in an entry that is in no scope, and in a scope for a handle that is gone.
const NOWHERE: u32 = u32::MAX;

pub(crate) struct Handles {
    /// The collector's roots: an `any` for each entry, with tag zero in a free one.
    held: Vec<Raw>,
    entries: Vec<Entry>,
    free: Vec<u32>,
    /// The slots that a minor collection may not skip, each once.
    recent: Vec<u32>,
    /// The stamps used so far.
    stamps: Range<u64>,
    /// The slots of all open scopes, the innermost last.
    scoped: Vec<u32>,
    scope: Scope,
}

/// Where in `scoped` the innermost scope starts, if any is open.
#[derive(Clone, Copy)]
pub struct Scope(u32);

#[derive(Default)]
struct Entry {
    stamp: u64,
    place_in_scope: u32,
    /// Absent unless the slot is in `recent`.
    scans: Option<Scans>,
    /// A string's bytes and a zero, at an address that no collection changes.
    pinned: Option<Box<[u8]>>,
}

impl Handles {
    pub fn new() -> Handles {
        let first = RandomState::new().hash_one(std::time::Instant::now()) >> 1;
        Handles {
            held: Vec::new(),
            entries: Vec::new(),
            free: Vec::new(),
            recent: Vec::new(),
            stamps: first..first,
            scoped: Vec::new(),
            scope: Scope(NOWHERE),
        }
    }

    fn add(&mut self, value: Inner, kind: Kind, lasting: bool) -> Value {
        let slot = self.free.pop().unwrap_or_else(|| {
            assert!(self.held.len() < NOWHERE as usize, "too many handles");
            self.held.push(Raw::default());
            self.entries.push(Entry::default());
            self.held.len() as u32 - 1
        });
        let entry = &mut self.entries[slot as usize];
        (entry.stamp, entry.place_in_scope) = (self.stamps.end, NOWHERE);
        self.stamps.end += 1;
        if entry.scans.replace(Scans::NONE).is_none() {
            self.recent.push(slot);
        }
        if !lasting && self.scope.0 != NOWHERE {
            entry.place_in_scope = self.scoped.len() as u32;
            self.scoped.push(slot);
        }
        self.held[slot as usize] = value.raw();
        Value::new(kind, slot, entry.stamp)
    }

    #[inline(always)]
    fn get(&self, handle: Value) -> Option<Inner> {
        let entry = self.entries.get(handle.slot() as usize)?;
        let raw = self.held.get(handle.slot() as usize)?;
        // SAFETY: it was stored as an `any`, and is a root.
        (entry.stamp == handle.bits && raw.tag != 0).then(|| unsafe { Inner::new(Tag(raw.tag), raw.payload) })
    }

    #[cold]
    fn refusal(&self, handle: Value) -> Fault {
        misuse(if self.stamps.contains(&handle.bits) {
            "the handle has been released"
        } else {
            "the value is not a handle of this VM"
        })
    }

    pub fn release(&mut self, value: Value) -> Result<(), Fault> {
        if !value.is_handle() {
            return Ok(());
        }
        self.get(value).ok_or_else(|| self.refusal(value))?;
        match self.entries[value.slot() as usize].place_in_scope {
            NOWHERE => {}
            place if place < self.scope.0 => self.scoped[place as usize] = NOWHERE,
            // The gap is closed, so that a scope which makes and releases handles for ever stays small.
            place => {
                self.scoped.swap_remove(place as usize);
                if let Some(&moved) = self.scoped.get(place as usize).filter(|&&moved| moved != NOWHERE) {
                    self.entries[moved as usize].place_in_scope = place;
                }
            }
        }
        self.vacate(value.slot());
        Ok(())
    }

    fn vacate(&mut self, slot: u32) {
        self.held[slot as usize] = Raw::default();
        self.entries[slot as usize].pinned = None;
        self.free.push(slot);
    }

    /// Gives the scope that was open, for [`Handles::close_scope`].
    #[inline]
    pub fn open_scope(&mut self) -> Scope {
        std::mem::replace(&mut self.scope, Scope(self.scoped.len() as u32))
    }

    #[inline]
    pub fn close_scope(&mut self, outer: Scope) {
        if self.scoped.len() > self.scope.0 as usize {
            self.release_scope();
        }
        self.scope = outer;
    }

    #[inline(never)]
    fn release_scope(&mut self) {
        while self.scoped.len() > self.scope.0 as usize {
            if let Some(slot) = self.scoped.pop().filter(|&slot| slot != NOWHERE) {
                self.vacate(slot);
            }
        }
    }

    /// The copy of `bytes` that lives as long as `handle`, which must be good.
    pub fn pin(&mut self, handle: Value, bytes: &[u8]) -> &[u8] {
        self.entries[handle.slot() as usize].pinned.get_or_insert_with(|| [bytes, &[0]].concat().into())
    }

    pub fn trace(&mut self, tracer: &mut Tracer) {
        // SAFETY: each holds a value, or a tag that has no pointer.
        unsafe {
            if tracer.is_major() {
                self.held.iter_mut().for_each(|raw| tracer.any(raw));
            } else {
                self.recent.iter().for_each(|&slot| tracer.any(&raw mut self.held[slot as usize]));
            }
        }
        self.recent.retain(|&slot| {
            let scans = &mut self.entries[slot as usize].scans;
            *scans = scans.map(Scans::and_one_more).filter(|scans| !scans.have_left_nothing_young());
            scans.is_some()
        });
    }

    /// What the host means by `value`.
    #[inline(always)]
    pub fn take_in(&self, value: Value) -> Result<Inner, Fault> {
        const INT: u32 = Kind::Int as u32;
        const FLOAT: u32 = Kind::Float as u32;

        Ok(match value.number() {
            INT => Inner::int(value.bits as i64),
            FLOAT => Inner::float(f64::from_bits(value.bits)),
            _ if value.is_handle() => self.get(value).ok_or_else(|| self.refusal(value))?,
            _ => match value.kind() {
                Kind::Bool => Inner::bool(value.bits != 0),
                Kind::Char => Inner::char(value.bits as u8),
                Kind::Null => Inner::null(),
                _ => Inner::UNIT,
            },
        })
    }

    /// A value for the host, with a new handle in the current scope if it needs one.
    #[inline(always)]
    pub fn hand_out(&mut self, value: Inner, classes: &ClassTable) -> Value {
        match value.tag() {
            Tag::INT => Value::scalar(Kind::Int, value.payload()),
            Tag::FLOAT => Value::scalar(Kind::Float, value.payload()),
            Tag::UNIT => Value::UNIT,
            _ => self.hand_out_any(value, classes, false),
        }
    }

    /// A `lasting` handle is in no scope.
    pub fn hand_out_any(&mut self, value: Inner, classes: &ClassTable, lasting: bool) -> Value {
        let kind = match classes[value.tag()].kind {
            InnerKind::Unit => return Value::UNIT,
            InnerKind::Null => return Value::NULL,
            InnerKind::Bool => return Value::from(value.payload() != 0),
            InnerKind::Char => return Value::from_char(value.payload() as u8),
            InnerKind::Int => return Value::scalar(Kind::Int, value.payload()),
            InnerKind::Float => return Value::scalar(Kind::Float, value.payload()),
            InnerKind::String => Kind::String,
            InnerKind::Array => Kind::Array,
            InnerKind::Function => Kind::Function,
            InnerKind::Object if classes.is_host_object(value.bare().tag()) => Kind::HostObject,
            InnerKind::Object => Kind::Object,
            InnerKind::Tuple if classes.compares_by_parts(value.tag()) => Kind::Tuple,
            InnerKind::Ref | InnerKind::Tuple => Kind::Other,
        };
        self.add(value, kind, lasting)
    }
}

#[cold]
pub fn misuse(message: impl Into<String>) -> Fault {
    Diagnostic::new(Code::Usage, message)
}

#[cfg(test)]
mod tests {
    use super::*;
    use kafkavm_runtime::value::Text;

    #[test]
    fn a_scope_that_releases_what_it_makes_stays_small() {
        let mut handles = Handles::new();
        let outer = handles.open_scope();
        let mut last = handles.add(Text::of_byte(0).value(), Kind::String, false);
        for _ in 0..100 {
            let next = handles.add(Text::of_byte(1).value(), Kind::String, false);
            handles.release(std::mem::replace(&mut last, next)).unwrap();
        }
        assert_eq!((handles.scoped.len(), handles.held.len()), (1, 2));
        handles.close_scope(outer);
        assert!(handles.get(last).is_none() && handles.free.len() == 2);
    }

    #[test]
    fn a_slot_that_was_released_from_within_is_not_released_again_by_its_scope() {
        let mut handles = Handles::new();
        let outermost = handles.open_scope();
        let first = handles.add(Text::of_byte(0).value(), Kind::String, false);
        let outer = handles.open_scope();
        handles.release(first).unwrap();
        let lasting = handles.add(Text::of_byte(1).value(), Kind::String, true);
        handles.close_scope(outer);
        handles.close_scope(outermost);
        assert_eq!(lasting.slot(), first.slot());
        assert!(handles.get(lasting).is_some() && handles.get(first).is_none());
    }
}
