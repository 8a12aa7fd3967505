//! Globals, fields, types, declarations, tuples and collections.

use crate::errors::{Position, Status, Texts};
use crate::host::{Host, with_guest};
use crate::pointers::{Items, Out, Text};
use kafkavm_vm::Value;
use std::ffi::c_char;

/// C's `kafkavm_declaration`.
#[repr(C)]
pub struct Declaration {
    kind: *const c_char,
    name: *const c_char,
    ty: *const c_char,
    position: Position,
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_declarations(
    vm: Option<&Host>,
    items: Out<*const Declaration>,
    count: Out<usize>,
) -> Status {
    let Some(host) = vm else { return Status::USAGE };
    with_guest(vm, |guest| {
        items.fill("items", || {
            let declarations = guest.declarations();
            count.fill("count", || Ok(declarations.len()))?;
            let mut texts = Texts::default();
            let lay_out = |declaration: &kafkavm_vm::Declaration| Declaration {
                kind: texts.add(declaration.kind.name()),
                name: texts.add(&declaration.name),
                ty: texts.add(&declaration.ty),
                position: texts.position(Some(&declaration.position)),
            };
            let laid_out: Vec<_> = declarations.iter().map(lay_out).collect();
            let first = laid_out.as_ptr();
            host.declarations.replace((laid_out, texts));
            Ok(first)
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_global(vm: Option<&Host>, name: Text, result: Out<Value>) -> Status {
    with_guest(vm, |guest| result.fill("result", || guest.global(name.get("name")?)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_set_global(vm: Option<&Host>, name: Text, value: Value) -> Status {
    with_guest(vm, |guest| guest.set_global(name.get("name")?, value))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_field(
    vm: Option<&Host>,
    object: Value,
    name: Text,
    result: Out<Value>,
) -> Status {
    with_guest(vm, |guest| result.fill("result", || guest.field(object, name.get("name")?)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_set_field(
    vm: Option<&Host>,
    object: Value,
    name: Text,
    value: Value,
) -> Status {
    with_guest(vm, |guest| guest.set_field(object, name.get("name")?, value))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_class_name(vm: Option<&Host>, object: Value, result: Out<Value>) -> Status {
    with_guest(vm, |guest| {
        result.fill("result", || {
            let name = guest.class_name(object)?.to_owned();
            guest.new_string(name)
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_function_type(
    vm: Option<&Host>,
    function: Value,
    result: Out<Value>,
) -> Status {
    with_guest(vm, |guest| {
        result.fill("result", || {
            let ty = guest.function_type(function)?;
            guest.new_string(ty)
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_new_tuple(
    vm: Option<&Host>,
    parts: Items<Value>,
    count: usize,
    result: Out<Value>,
) -> Status {
    // SAFETY: that is their count.
    with_guest(vm, |guest| result.fill("result", || guest.new_tuple(unsafe { parts.get(count, "parts") }?)))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_new_collection(
    vm: Option<&Host>,
    ty: Text,
    items: Items<Value>,
    count: usize,
    result: Out<Value>,
) -> Status {
    with_guest(vm, |guest| {
        // SAFETY: that is their count.
        result.fill("result", || guest.new_collection(ty.get("type")?, unsafe { items.get(count, "items") }?))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_contents(vm: Option<&Host>, value: Value, result: Out<Value>) -> Status {
    with_guest(vm, |guest| result.fill("result", || guest.contents(value)))
}
