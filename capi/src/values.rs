//! Calls, handles, strings and arrays.

use crate::errors::Status;
use crate::host::{Host, with_guest};
use crate::pointers::{Items, Out, Text};
use kafkavm_vm::{Code, Error, Guest, Value};

/// A call's result may be unwanted.
#[inline(always)]
pub fn deliver(guest: &mut Guest, value: Value, result: Out<Value>) -> Result<(), Error> {
    if result.is_null() { guest.release(value) } else { result.fill("result", || Ok(value)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_function(vm: Option<&Host>, name: Text, result: Out<Value>) -> Status {
    with_guest(vm, |guest| result.fill("result", || guest.function(name.get("name")?)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_call(
    vm: Option<&Host>,
    function: Value,
    arguments: Items<Value>,
    count: usize,
    result: Out<Value>,
) -> Status {
    let Some(host) = vm else { return Status::USAGE };
    with_guest(vm, |guest| {
        // SAFETY: that is their count.
        let value = host
            .loans
            .during(guest, |guest| guest.call(function, unsafe { arguments.get(count, "arguments") }?))?;
        deliver(guest, value, result)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_call_method(
    vm: Option<&Host>,
    object: Value,
    name: Text,
    arguments: Items<Value>,
    count: usize,
    result: Out<Value>,
) -> Status {
    let Some(host) = vm else { return Status::USAGE };
    with_guest(vm, |guest| {
        let value = host.loans.during(guest, |guest| {
            // SAFETY: that is their count.
            guest.call_method(object, name.get("name")?, unsafe { arguments.get(count, "arguments") }?)
        })?;
        deliver(guest, value, result)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_construct(
    vm: Option<&Host>,
    name: Text,
    fields: Items<Value>,
    count: usize,
    result: Out<Value>,
) -> Status {
    with_guest(vm, |guest| {
        // SAFETY: that is their count.
        result.fill("result", || guest.construct(name.get("name")?, unsafe { fields.get(count, "fields") }?))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_release(vm: Option<&Host>, value: Value) -> Status {
    with_guest(vm, |guest| guest.release(value))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_keep(vm: Option<&Host>, value: Value, result: Out<Value>) -> Status {
    with_guest(vm, |guest| result.fill("result", || guest.keep(value)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_same(
    vm: Option<&Host>,
    left: Value,
    right: Value,
    result: Out<bool>,
) -> Status {
    with_guest(vm, |guest| result.fill("result", || guest.same(left, right)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_length(vm: Option<&Host>, value: Value, result: Out<usize>) -> Status {
    with_guest(vm, |guest| result.fill("result", || guest.length(value)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_show(vm: Option<&Host>, value: Value, result: Out<Value>) -> Status {
    with_guest(vm, |guest| result.fill("result", || guest.show(value)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_new_string(
    vm: Option<&Host>,
    bytes: Items<u8>,
    length: usize,
    result: Out<Value>,
) -> Status {
    // SAFETY: that is their count.
    with_guest(vm, |guest| result.fill("result", || guest.new_string(unsafe { bytes.get(length, "bytes") }?)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_string_bytes(
    vm: Option<&Host>,
    string: Value,
    bytes: Out<*const u8>,
    length: Out<usize>,
) -> Status {
    with_guest(vm, |guest| {
        bytes.fill("bytes", || {
            let pinned = guest.pinned_bytes(string)?;
            length.offer(pinned.len() - 1);
            Ok(pinned.as_ptr())
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_read_string(
    vm: Option<&Host>,
    string: Value,
    start: usize,
    mut bytes: Items<u8>,
    count: usize,
) -> Status {
    with_guest(vm, |guest| {
        let all = guest.bytes(string)?;
        let part = all.get(start..).and_then(|rest| rest.get(..count)).ok_or_else(|| {
            let index = start.max(all.len());
            let length = all.len();
            Error::plain(Code::Bounds, format!("index {index} is outside a string of length {length}"))
        })?;
        // SAFETY: that is their count.
        unsafe { bytes.get_mut(count, "bytes") }?.copy_from_slice(part);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_new_array(
    vm: Option<&Host>,
    element: Text,
    items: Items<Value>,
    count: usize,
    result: Out<Value>,
) -> Status {
    with_guest(vm, |guest| {
        let element = element.get("element")?;
        // SAFETY: that is their count.
        let items = unsafe { items.get(count, "items") }?;
        result.fill("result", || guest.new_array(element, items))
    })
}

macro_rules! new_numbers {
    ($name:ident, $item:ty, $element:literal) => {
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(
            vm: Option<&Host>,
            items: Items<$item>,
            count: usize,
            result: Out<Value>,
        ) -> Status {
            with_guest(vm, |guest| {
                // SAFETY: that is their count.
                result.fill("result", || guest.new_array($element, unsafe { items.get(count, "items") }?))
            })
        }
    };
}

new_numbers!(kafkavm_new_ints, i64, "int");
new_numbers!(kafkavm_new_floats, f64, "float");

macro_rules! copy_items {
    ($read:ident, $write:ident, $item:ty) => {
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $read(
            vm: Option<&Host>,
            array: Value,
            start: usize,
            mut items: Items<$item>,
            count: usize,
        ) -> Status {
            // SAFETY: that is their count.
            with_guest(vm, |guest| guest.read(array, start, unsafe { items.get_mut(count, "items") }?))
        }

        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $write(
            vm: Option<&Host>,
            array: Value,
            start: usize,
            items: Items<$item>,
            count: usize,
        ) -> Status {
            // SAFETY: that is their count.
            with_guest(vm, |guest| guest.write(array, start, unsafe { items.get(count, "items") }?))
        }
    };
}

copy_items!(kafkavm_read_array, kafkavm_write_array, Value);
copy_items!(kafkavm_read_ints, kafkavm_write_ints, i64);
copy_items!(kafkavm_read_floats, kafkavm_write_floats, f64);
