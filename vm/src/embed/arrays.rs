//! Arrays as the host makes, reads and writes them, an element at a time or in bulk.

use super::{Guest, Inner, Value, not_a};
use crate::Error;
use crate::machine::Machine;
use kafkavm_bytecode::{Code, Diagnostic, Kind, Mode, TypeId};
use kafkavm_runtime::heap::Effort;
use kafkavm_runtime::heap::Items;
use kafkavm_runtime::{Fault, Raw, Slot};

/// What arrays are copied to and from: [`Value`], or plain `i64` or `f64`.
pub trait Item: sealed::Item {}

impl Item for Value {}
impl Item for i64 {}
impl Item for f64 {}

mod sealed {
    use super::{Slot, Value};

    pub trait Item: Copy + Into<Value> {
        /// The slot that holds such an item as its plain bits.
        const SLOT: Option<Slot>;
        const PHRASE: &str;

        fn of(value: Value) -> Self;
    }

    impl Item for Value {
        const SLOT: Option<Slot> = None;
        const PHRASE: &str = "a value";

        fn of(value: Value) -> Value {
            value
        }
    }

    impl Item for i64 {
        const SLOT: Option<Slot> = Some(Slot::Int);
        const PHRASE: &str = "an int";

        fn of(value: Value) -> i64 {
            value.bits as i64
        }
    }

    impl Item for f64 {
        const SLOT: Option<Slot> = Some(Slot::Float);
        const PHRASE: &str = "a float";

        fn of(value: Value) -> f64 {
            f64::from_bits(value.bits)
        }
    }
}

impl Guest<'_> {
    /// A new array, whose elements have the type that is written `element`: `any`, `int`, `Circle`, `[float]`.
    ///
    /// If the program as it was compiled has no such arrays, the result is an `[any]`. That is always
    /// so under the optional and transient semantics, whose arrays have no type of their own.
    pub fn new_array<T: Item>(&mut self, element: &str, items: &[T]) -> Result<Value, Error> {
        self.make(|machine| {
            let ty = machine.array_type(element);
            let runtime = &mut machine.context.runtime;
            let label = runtime.planner.program.host_label;
            let element = runtime.planner.types.element(ty).unwrap_or(TypeId::ANY);
            let tag = runtime.planner.classes.of_sequence(ty);
            let slot = runtime.planner.classes.item_slot(tag).expect("it is an array");
            let array = if T::SLOT == Some(slot) {
                let item = |index: usize| Raw { tag: slot.tag().0, payload: items[index].into().bits };
                // SAFETY: the items are numbers of the element type.
                unsafe { runtime.heap.new_array(tag, slot, items.len(), item)? }
            } else {
                let cast = runtime.planner.projection(element, label);
                let mut values = Vec::with_capacity(items.len());
                for &item in items {
                    let value = machine.host.handles.take_in(item.into())?;
                    values.push(machine.context.runtime.mutator().cast(value, cast)?);
                }
                // SAFETY: each value was just cast to the element type.
                unsafe {
                    let runtime = &mut machine.context.runtime;
                    runtime.heap.new_sequence(tag, runtime.planner.classes.layout(tag), &values)?
                }
            };
            machine.host.inject(array, &mut machine.context.runtime)
        })
    }

    /// `array[index]`.
    pub fn get(&mut self, array: Value, index: usize) -> Result<Value, Error> {
        let mut item = [Value::UNIT];
        self.read(array, index, &mut item).map(|()| item[0])
    }

    /// `array[index] = item`.
    pub fn set(&mut self, array: Value, index: usize, item: Value) -> Result<(), Error> {
        self.write(array, index, &[item])
    }

    /// Fills `items` with the elements from `start` on. If it fails, it has made no handles.
    pub fn read<T: Item>(&mut self, array: Value, start: usize, items: &mut [T]) -> Result<(), Error> {
        let mut done = 0;
        let outcome = self.operate(|machine| {
            let (array, bare) = machine.open_range(array, start, items.len())?;
            let access = machine.host.access_to(array, &machine.context.runtime.planner);
            for (index, item) in (start..).zip(&mut *items) {
                // A cast depends only on the tag, so if one plain number passes, the others do.
                let value = match bare.get(index).filter(|_| done > 0 && T::SLOT == Some(bare.slot())) {
                    Some(number) => number,
                    None => machine.context.runtime.mutator().load(array, index as i64, access)?,
                };
                if T::SLOT.is_some_and(|wanted| wanted.tag() != value.tag()) {
                    return Err(not_a(
                        &format!("{} at index {index}", T::PHRASE),
                        value,
                        &machine.context.runtime,
                    ));
                }
                *item = T::of(machine.host.handles.hand_out(value, &machine.context.runtime.planner.classes));
                done += 1;
            }
            machine.collect_for_host()
        });
        if outcome.is_err() {
            items[..done].iter().try_for_each(|&item| self.release(item.into()))?;
        }
        outcome
    }

    /// Stores `items` from `start` on. If they would not all fit, it stores none. If one is refused,
    /// those before it have been stored.
    pub fn write<T: Item>(&mut self, array: Value, start: usize, items: &[T]) -> Result<(), Error> {
        self.operate(|machine| {
            let (array, bare) = machine.open_range(array, start, items.len())?;
            let access = machine.host.access_to(array, &machine.context.runtime.planner);
            for (index, &item) in (start..).zip(items) {
                let value = machine.host.handles.take_in(item.into())?;
                let runtime = &mut machine.context.runtime;
                if index > start && T::SLOT == Some(bare.slot()) {
                    // SAFETY: `open_range` checked the kind and the bounds, and the number fits the slot.
                    unsafe { runtime.heap.set_item(bare, index, value) };
                } else {
                    // SAFETY: the access is dynamic.
                    unsafe { runtime.mutator().store(array, index as i64, value, access)? };
                }
            }
            machine.collect_for_host()
        })
    }
}

impl Machine {
    pub(super) fn array_length(&self, value: Inner) -> Option<usize> {
        let runtime = &self.context.runtime;
        runtime
            .planner
            .classes
            .items(value)
            .map(Items::length)
            .filter(|_| runtime.planner.classes[value.tag()].kind == Kind::Array)
    }

    fn array_type(&mut self, element: &str) -> TypeId {
        let typed = self.context.runtime.planner.program.host_mode != Mode::Plain;
        let known = self.host.directory(&self.context.runtime.planner).array_of(element);
        known.filter(|_| typed).unwrap_or(self.context.runtime.planner.classes.untyped_array)
    }

    /// Checks that an array has `count` elements from `start` on. Gives it, the bare array, and its slot.
    fn open_range(&self, array: Value, start: usize, count: usize) -> Result<(Inner, Items), Fault> {
        let array = self.host.handles.take_in(array)?;
        let (length, bare) =
            (self.array_length(array).zip(self.context.runtime.planner.classes.items(array)))
                .ok_or_else(|| not_a("an array", array, &self.context.runtime))?;
        if start > length || count > length - start {
            let message = format!("index {} is outside an array of length {length}", start.max(length));
            return Err(Diagnostic::new(Code::Bounds, message));
        }
        Ok((array, bare))
    }

    fn collect_for_host(&mut self) -> Result<(), Fault> {
        if self.context.runtime.heap.collection_is_due() {
            self.collect(Effort::AsNeeded, Some(&mut []))
        } else {
            Ok(())
        }
    }
}
