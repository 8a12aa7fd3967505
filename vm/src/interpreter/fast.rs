//! The interpreter's fast paths. Each does its op and moves on, or does nothing and returns false.
//!
//! They check no types: the verifier has shown that each register holds what its op expects.

use super::code::{Code, Operands};
use super::frame::{Frame, HEADER_SIZE};
use super::op::Op;
use super::opcode::{Opcode, for_each_opcode};
use kafkavm_bytecode::{FloatOperation, GlobalId, IntOperation, Relation, UnaryOperation};
use kafkavm_runtime::value::{Text, offset, word};
use kafkavm_runtime::{Cast, CastCache, Raw, Runtime, Slot, Tag, Value};

macro_rules! define_dispatch {
    (plain { $($plain:ident => $path:expr,)* } fused { $($fused:ident = $($part:ident)+;)* }) => {
        #[expect(non_snake_case, reason = "each is named for its opcode")]
        mod path {
            use super::*;
            $(
                #[inline(always)]
                pub(super) fn $plain(cursor: &mut Cursor) -> bool {
                    let path: fn(&mut Cursor) -> bool = $path;
                    path(cursor)
                }
            )*
        }

        #[inline(always)]
        fn dispatch(cursor: &mut Cursor) {
            while match cursor.op().opcode {
                $(Opcode::$plain => path::$plain(cursor),)*
                $(Opcode::$fused => $(path::$part(cursor))&&+,)*
            } {}
        }

        /// Does one op, whatever it is fused with.
        fn dispatch_one(cursor: &mut Cursor) -> bool {
            let path: fn(&mut Cursor) -> bool = match cursor.op().opcode {
                $(Opcode::$plain => path::$plain,)*
                $(Opcode::$fused => [$(path::$part as fn(&mut Cursor) -> bool),+][0],)*
            };
            path(cursor)
        }
    };
}

for_each_opcode!(define_dispatch);

/// Runs until an op needs the slow path, and leaves `frame` at that op.
///
/// # Safety
/// `frame` must be the top of a stack that goes on until `stack_end`, and about to run its op.
#[inline(never)]
pub(super) unsafe fn run(frame: &mut Frame, runtime: &mut Runtime, stack_end: usize) {
    let mut cursor = Cursor { frame: *frame, runtime, stack_end };
    dispatch(&mut cursor);
    *frame = cursor.frame;
}

/// As [`run`], and gives the number of ops that it did. A cast that does nothing, as a proved one, is left out.
///
/// # Safety
/// As for [`run`].
#[inline(never)]
pub(super) unsafe fn run_counting(frame: &mut Frame, runtime: &mut Runtime, stack_end: usize) -> u64 {
    let mut cursor = Cursor { frame: *frame, runtime, stack_end };
    let mut steps = 0;
    loop {
        let is_idle = cursor.op().is_idle_cast();
        if !dispatch_one(&mut cursor) {
            *frame = cursor.frame;
            return steps;
        }
        steps += u64::from(!is_idle);
    }
}

/// Invariant: `frame` belongs to the code that `frame.ip` is in, and has every register that is live there.
struct Cursor<'a> {
    frame: Frame,
    runtime: &'a mut Runtime,
    stack_end: usize,
}

impl Cursor<'_> {
    #[inline(always)]
    fn op<'op>(&self) -> &'op Op {
        // SAFETY: the invariant. Ops live as long as the machine.
        unsafe { &*self.frame.ip }
    }

    #[inline(always)]
    fn get(&self, register: u32) -> u64 {
        // SAFETY: an op names registers of its own frame.
        unsafe { (*self.frame.register(register)).payload }
    }

    /// Word by word, since a wide load stalls after the narrow stores that typed ops make.
    #[inline(always)]
    fn get_any(&self, register: u32) -> Raw {
        // SAFETY: as for `get`.
        let tag = unsafe { (&raw const (*self.frame.register(register)).tag).read_volatile() };
        Raw { tag, payload: self.get(register) }
    }

    /// The floats in registers `b` and `c`.
    #[inline(always)]
    fn floats(&self) -> (f64, f64) {
        (f64::from_bits(self.get(self.op().b)), f64::from_bits(self.get(self.op().c)))
    }

    #[inline(always)]
    fn advance(&mut self, distance: u32) -> bool {
        self.frame.ip = self.frame.ip.wrapping_offset(distance as i32 as isize);
        true
    }

    /// Gives a function's result to its caller.
    #[inline(always)]
    fn return_with(&mut self, result: Raw) -> bool {
        // SAFETY: a function's frame has a caller, which is suspended in its call.
        self.frame = unsafe { self.frame.caller() };
        self.give_any(result)
    }

    /// Writes register `a` and moves on.
    #[inline(always)]
    fn give(&mut self, payload: u64) -> bool {
        // SAFETY: as for `get`.
        unsafe { (*self.frame.register(self.op().a)).payload = payload };
        self.advance(1)
    }

    #[inline(always)]
    fn give_any(&mut self, raw: Raw) -> bool {
        // SAFETY: as for `get`.
        unsafe { (*self.frame.register(self.op().a)).tag = raw.tag };
        self.give(raw.payload)
    }

    #[inline(always)]
    fn operands<'op>(&self) -> &'op Operands {
        // SAFETY: the ops that use this hold the address of operands that live as long as they do.
        unsafe { &*(self.op().word() as *const Operands) }
    }

    /// The field at offset `c` of the object in register `b`.
    #[inline(always)]
    fn field(&self) -> *mut u64 {
        word(self.get(self.op().b), self.op().c)
    }

    /// Item `c` of the array in `b`, if that is bare and long enough.
    #[inline(always)]
    fn item<T>(&self) -> Option<*mut T> {
        let array = self.get(self.op().b);
        let index = self.get(self.op().c);
        // SAFETY: arrays have a length, and wrappers have zero in its place.
        let length = unsafe { *word(array, offset::LENGTH) };
        (index < length).then(|| word(array, offset::ITEMS).cast::<T>().wrapping_add(index as usize))
    }
}

#[inline(always)]
fn constant(at: &mut Cursor) -> bool {
    at.give(at.op().word())
}

#[inline(always)]
fn constant_scalar(at: &mut Cursor) -> bool {
    at.give_any(Raw { tag: at.op().x.into(), payload: at.op().word() })
}

#[inline(always)]
fn constant_reference(at: &mut Cursor) -> bool {
    // SAFETY: a constant never moves or dies.
    at.give_any(unsafe { Value::from_pointer(at.op().word()) }.raw())
}

#[inline(always)]
fn move_word(at: &mut Cursor) -> bool {
    at.give(at.get(at.op().b))
}

#[inline(always)]
fn move_any(at: &mut Cursor) -> bool {
    at.give_any(at.get_any(at.op().b))
}

#[inline(always)]
fn unary(at: &mut Cursor, operation: UnaryOperation) -> bool {
    at.give(operation.apply(at.get(at.op().b)))
}

#[inline(always)]
fn ints(at: &mut Cursor, operation: IntOperation) -> bool {
    let result = operation.apply(at.get(at.op().b) as i64, at.get(at.op().c) as i64);
    result.is_some_and(|result| at.give(result as u64))
}

#[inline(always)]
fn floats(at: &mut Cursor, operation: FloatOperation) -> bool {
    let (left, right) = at.floats();
    at.give(operation.apply(left, right).to_bits())
}

/// Gives a comparison's outcome, negated if `x` says so.
#[inline(always)]
fn decide(at: &mut Cursor, outcome: bool) -> bool {
    at.give(u64::from(u8::from(outcome) ^ at.op().x))
}

#[inline(always)]
fn compare_ints(at: &mut Cursor, relation: Relation) -> bool {
    decide(at, relation.holds(at.get(at.op().b) as i64, at.get(at.op().c) as i64))
}

#[inline(always)]
fn compare_floats(at: &mut Cursor, relation: Relation) -> bool {
    let (left, right) = at.floats();
    decide(at, relation.holds(left, right))
}

#[inline(always)]
fn same(at: &mut Cursor) -> bool {
    // SAFETY: both registers hold pointers.
    let (left, right) =
        unsafe { (Value::from_pointer(at.get(at.op().b)), Value::from_pointer(at.get(at.op().c))) };
    // The slow path notes wrappers for the compiler.
    !left.tag().is_wrapper() && !right.tag().is_wrapper() && decide(at, left.same(right))
}

#[inline(always)]
fn length(at: &mut Cursor) -> bool {
    let object = at.get(at.op().b);
    // SAFETY: it is an array, a string or a wrapper, each with a header and a second word.
    unsafe { !Tag(*word(object, 0)).is_wrapper() && at.give(*word(object, offset::LENGTH)) }
}

#[inline(always)]
fn byte(at: &mut Cursor) -> bool {
    // SAFETY: the register holds a string.
    let string = unsafe { Text::at(at.get(at.op().b)) };
    let byte = string.flat().and_then(|bytes| bytes.get(at.get(at.op().c) as usize));
    byte.is_some_and(|&byte| at.give(byte.into()))
}

/// A cast whose outcome is cached, and which needs no wrapper object.
#[inline(always)]
fn cast(at: &mut Cursor) -> bool {
    let op = at.op();
    let mut raw = at.get_any(at.op().b);
    if op.y == Slot::Pointer as u8 {
        // SAFETY: the register holds a pointer.
        raw = unsafe { Value::from_pointer(raw.payload) }.raw();
    } else if op.y != Slot::Any as u8 {
        raw.tag = op.y.into();
    }
    let tag = match Cast(op.c) {
        Cast::IDENTITY => Some(Tag(raw.tag)),
        cast => at.runtime.planner.cache.get(CastCache::key(cast, Tag(raw.tag))),
    };
    tag.filter(|tag| !(tag.is_wrapper() && op.x == Slot::Pointer as u8))
        .is_some_and(|tag| at.give_any(Raw { tag: tag.0, payload: raw.payload }))
}

/// An `Is` through the site's inline cache, whose targets are one more than the outcomes.
#[inline(always)]
fn is(at: &mut Cursor) -> bool {
    let operands = at.operands();
    // SAFETY: an `Is` has an operand and a site, and `x` is that operand's slot.
    let seen = unsafe {
        let operand = at.get_any(*operands.registers.get_unchecked(0));
        let tag = Tag(if at.op().x == Slot::Any as u8 { operand.tag } else { *word(operand.payload, 0) });
        (*operands.site).tags.seen.iter_mut().find(|seen| seen.tag == tag && seen.target != 0)
    };
    seen.is_some_and(|seen| at.give(seen.target as u64 - 1))
}

/// Counts a turn of a loop. `a` is what is left of the slice.
#[inline(always)]
fn turn(at: &mut Cursor) -> bool {
    // SAFETY: nothing else refers to the op just now.
    let left = unsafe { &mut (*at.frame.ip).a };
    left.checked_sub(1).map(|fewer| *left = fewer).is_some() && at.advance(1)
}

#[inline(always)]
fn jump(at: &mut Cursor) -> bool {
    at.advance(at.op().c)
}

#[inline(always)]
fn branch(at: &mut Cursor) -> bool {
    if at.get(at.op().a) as u8 == at.op().x {
        // Keeps this a branch: a conditional move would make the next dispatch wait for the condition.
        std::hint::cold_path();
        return at.advance(at.op().c);
    }
    at.advance(1)
}

#[inline(always)]
fn call<const TAIL: bool>(at: &mut Cursor) -> bool {
    let operands = at.operands();
    // SAFETY: a direct call's operands point to its callee and its site.
    unsafe {
        let entered = enter::<TAIL>(at, operands, operands.callee);
        (*operands.site).count = (*operands.site).count.saturating_add(entered.into());
        entered
    }
}

/// A method call through the site's inline cache, which holds only bare classes.
#[inline(always)]
fn send<const TAIL: bool>(at: &mut Cursor) -> bool {
    let operands = at.operands();
    // SAFETY: a method call has a receiver and a site, whose targets are addresses of `Code`.
    unsafe {
        let receiver = at.get_any(*operands.registers.get_unchecked(0));
        let tag = Tag(if at.op().x == Slot::Any as u8 { receiver.tag } else { *word(receiver.payload, 0) });
        let Some(seen) = (*operands.site).tags.seen.iter_mut().find(|seen| seen.tag == tag) else {
            return false;
        };
        if seen.bridged {
            tag_arguments(at, operands);
        }
        let entered = seen.target != 0 && enter::<TAIL>(at, operands, seen.target as *mut Code);
        seen.count = seen.count.saturating_add(entered.into());
        entered
    }
}

/// Puts its tag beside each typed argument, so that the callee can take it as an `any` if it is bare.
#[inline(always)]
fn tag_arguments(at: &mut Cursor, operands: &Operands) {
    for &register in &operands.registers {
        // SAFETY: a call's registers are in its frame and assigned, and every object has a header.
        unsafe {
            let raw = &mut *at.frame.register(register);
            match (&(*at.frame.code()).slots)[register as usize / size_of::<Raw>()] {
                Slot::Any => {}
                Slot::Pointer => raw.tag = *word(raw.payload, 0),
                slot => raw.tag = slot.tag().0,
            }
        }
    }
}

/// # Safety
/// `callee` must take the arguments that `operands` lists.
#[inline(always)]
unsafe fn enter<const TAIL: bool>(at: &mut Cursor, operands: &Operands, callee: *mut Code) -> bool {
    let base = at.frame.base.wrapping_byte_add(operands.frame_size + HEADER_SIZE);
    // SAFETY: the new frame fits on the stack. A countdown above zero means that the callee has its ops.
    unsafe {
        if (*callee).countdown == 0 || base as usize + (*callee).frame_size > at.stack_end {
            return false;
        }
        (*callee).countdown -= 1;
        for (index, &register) in operands.registers.iter().enumerate() {
            base.add(index).write(at.get_any(register));
        }
        if TAIL {
            for index in 0..operands.registers.len() {
                at.frame.base.add(index).write(base.add(index).read_volatile());
            }
            at.frame = at.frame.replace(callee);
        } else {
            at.frame = at.frame.push(base, callee, (*callee).entry);
        }
    }
    true
}

#[inline(always)]
fn return_word(at: &mut Cursor) -> bool {
    let result = Raw { tag: at.op().x.into(), payload: at.get(at.op().a) };
    at.return_with(result)
}

#[inline(always)]
fn return_any(at: &mut Cursor) -> bool {
    let result = at.get_any(at.op().a);
    at.return_with(result)
}

/// Returns a pointer, in a form that the caller can also take as an `any` if it is bare.
#[inline(always)]
fn return_tagged(at: &mut Cursor) -> bool {
    let payload = at.get(at.op().a);
    // SAFETY: the register holds a pointer, and every object has a header.
    let tag = Tag(unsafe { *word(payload, 0) });
    at.return_with(Raw { tag: if tag.is_wrapper() { Tag::POINTER } else { tag }.0, payload })
}

/// If `WIDE`, a field may need the tag of a pointer.
#[inline(always)]
fn new<const WIDE: bool>(at: &mut Cursor) -> bool {
    let operands = at.operands();
    let Some(object) = at.runtime.heap.allocate_unless_due(operands.size) else { return false };
    // SAFETY: the object has room for its header and fields, and each register holds what its field does.
    unsafe {
        word(object, 0).write(operands.header);
        for (field, &register) in operands.fields.iter().zip(&operands.registers) {
            let mut raw = at.get_any(register);
            if WIDE && field.slot == Slot::Any {
                raw = raw.value((&(*at.frame.code()).slots)[register as usize / size_of::<Raw>()]).raw();
            }
            field.initialize(object, raw);
        }
    }
    at.give(object)
}

/// Declines if the global has no value yet, or needs a wrapper object.
#[inline(always)]
fn get_global(at: &mut Cursor) -> bool {
    // SAFETY: the address was just taken.
    let raw = unsafe { *at.runtime.globals.address(GlobalId(at.op().b)) };
    let needs_object = Tag(raw.tag).is_wrapper() && at.op().x == Slot::Pointer as u8;
    raw.tag != Tag::UNSET.0 && !needs_object && at.give_any(raw)
}

#[inline(always)]
fn get_field(at: &mut Cursor) -> bool {
    // SAFETY: the object is a bare instance of a class with this field, of the slot that the opcode is for.
    at.give(unsafe { *at.field() })
}

#[inline(always)]
fn get_field_any(at: &mut Cursor) -> bool {
    // SAFETY: as in `get_field`.
    at.give_any(unsafe { *at.field().cast() })
}

#[inline(always)]
fn get_field_as_pointer(at: &mut Cursor) -> bool {
    // SAFETY: as in `get_field`.
    give_as_pointer(at, unsafe { (*at.field().cast::<Raw>()).value(Slot::Any) })
}

/// That may take a wrapper object, so it declines if a collection is due.
#[inline(always)]
fn give_as_pointer(at: &mut Cursor, value: Value) -> bool {
    !at.runtime.heap.collection_is_due() && {
        let held = at.runtime.heap.hold(value, Slot::Pointer);
        at.give(held.payload)
    }
}

/// Gives a field whose slot is `x` as an `any`.
#[inline(always)]
fn get_field_tagged(at: &mut Cursor) -> bool {
    // SAFETY: as in `get_field`.
    give_tagged(at, unsafe { *at.field() })
}

#[inline(always)]
fn give_tagged(at: &mut Cursor, payload: u64) -> bool {
    if at.op().x == Slot::Pointer as u8 {
        // SAFETY: that slot holds a pointer.
        return at.give_any(unsafe { Value::from_pointer(payload) }.raw());
    }
    at.give_any(Raw { tag: at.op().x.into(), payload })
}

#[inline(always)]
fn set_field(at: &mut Cursor) -> bool {
    // SAFETY: as in `get_field`.
    unsafe { at.field().write(at.get(at.op().a)) };
    at.advance(1)
}

#[inline(always)]
fn set_field_pointer(at: &mut Cursor) -> bool {
    // SAFETY: as in `get_field`.
    unsafe { at.runtime.heap.write_pointer(at.field(), at.get(at.op().a)) };
    at.advance(1)
}

#[inline(always)]
fn set_field_from_pointer(at: &mut Cursor) -> bool {
    // SAFETY: as in `get_field`, and the register holds a pointer.
    unsafe { at.runtime.heap.write_any(at.field(), Value::from_pointer(at.get(at.op().a)).raw()) };
    at.advance(1)
}

#[inline(always)]
fn set_field_any(at: &mut Cursor) -> bool {
    // SAFETY: as in `get_field`.
    unsafe { at.runtime.heap.write_any(at.field(), at.get_any(at.op().a)) };
    at.advance(1)
}

#[inline(always)]
fn load(at: &mut Cursor) -> bool {
    // SAFETY: the item is within a bare array, whose items are of the slot that the opcode is for.
    at.item::<u64>().is_some_and(|item| at.give(unsafe { *item }))
}

#[inline(always)]
fn load_bool(at: &mut Cursor) -> bool {
    // SAFETY: as in `load`.
    at.item::<u8>().is_some_and(|item| at.give(unsafe { *item }.into()))
}

#[inline(always)]
fn load_any(at: &mut Cursor) -> bool {
    // SAFETY: as in `load`.
    at.item::<Raw>().is_some_and(|item| at.give_any(unsafe { *item }))
}

#[inline(always)]
fn load_as_pointer(at: &mut Cursor) -> bool {
    // SAFETY: as in `load`.
    at.item::<Raw>().is_some_and(|item| give_as_pointer(at, unsafe { (*item).value(Slot::Any) }))
}

/// Gives an item whose slot is `x` as an `any`.
#[inline(always)]
fn load_tagged(at: &mut Cursor) -> bool {
    // SAFETY: as in `load`.
    let payload = unsafe {
        if at.op().x == Slot::Bool as u8 {
            at.item::<u8>().map(|item| u64::from(*item))
        } else {
            at.item::<u64>().map(|item| *item)
        }
    };
    payload.is_some_and(|payload| give_tagged(at, payload))
}

#[inline(always)]
fn store(at: &mut Cursor) -> bool {
    // SAFETY: as in `load`.
    at.item::<u64>().map(|item| unsafe { item.write(at.get(at.op().a)) }).is_some() && at.advance(1)
}

#[inline(always)]
fn store_bool(at: &mut Cursor) -> bool {
    // SAFETY: as in `load`.
    at.item::<u8>().map(|item| unsafe { item.write(at.get(at.op().a) as u8) }).is_some() && at.advance(1)
}

#[inline(always)]
fn store_pointer(at: &mut Cursor) -> bool {
    // SAFETY: as in `load`.
    at.item().map(|item| unsafe { at.runtime.heap.write_pointer(item, at.get(at.op().a)) }).is_some()
        && at.advance(1)
}

#[inline(always)]
fn store_any(at: &mut Cursor) -> bool {
    let raw = at.get_any(at.op().a);
    // SAFETY: as in `load`.
    at.item::<Raw>().map(|item| unsafe { at.runtime.heap.write_any(item.cast(), raw) }).is_some()
        && at.advance(1)
}

/// Stores a register whose slot is `x` as an `any`.
#[inline(always)]
fn store_tagged(at: &mut Cursor) -> bool {
    let mut raw = Raw { tag: at.op().x.into(), payload: at.get(at.op().a) };
    if at.op().x == Slot::Pointer as u8 {
        // SAFETY: the register holds a pointer.
        raw = unsafe { Value::from_pointer(raw.payload) }.raw();
    }
    // SAFETY: as in `load`.
    at.item::<Raw>().map(|item| unsafe { at.runtime.heap.write_any(item.cast(), raw) }).is_some()
        && at.advance(1)
}
