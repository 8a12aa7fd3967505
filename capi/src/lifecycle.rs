//! Making, loading, running, watching and freeing a VM.

use crate::errors::{Status, c_string};
use crate::host::{Host, with_place, with_vm};
use crate::pointers::{Items, Out, Text, misuse};
use crate::values::deliver;
use kafkavm_vm::{Error, Format, Options, Value, Vm};
use std::ffi::{OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::panic::catch_unwind;
use std::path::Path;

#[unsafe(no_mangle)]
pub extern "C" fn kafkavm_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[unsafe(no_mangle)]
pub extern "C" fn kafkavm_has_jit() -> bool {
    kafkavm_vm::HAS_JIT
}

#[unsafe(no_mangle)]
pub extern "C" fn kafkavm_new() -> *mut Host {
    let new = || Some(Box::into_raw(Box::new(Host::new(Vm::new(Options::default()).ok()?))));
    catch_unwind(new).ok().flatten().unwrap_or(std::ptr::null_mut())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_free(vm: *mut Host) -> Status {
    let mut emptied = false;
    // The VM goes first, so that a finalizer which calls the library still finds its host.
    // SAFETY: it is null, or came from `kafkavm_new`.
    let status = with_place(unsafe { vm.as_ref() }, |place| {
        emptied = true;
        drop(place.take());
        Ok(())
    });
    if emptied {
        // SAFETY: it came from `kafkavm_new`, and no call on it is in progress.
        drop(unsafe { Box::from_raw(vm) });
    }
    status
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_set_option(vm: Option<&Host>, name: Text, value: Text) -> Status {
    with_vm(vm, |vm| vm.set_option(name.get("name")?, value.get("value")?))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_load(
    vm: Option<&Host>,
    format: c_int,
    name: Text,
    bytes: Items<u8>,
    length: usize,
) -> Status {
    with_vm(vm, |vm| {
        let formats = [Format::Source, Format::Core, Format::Lambda, Format::Bytecode];
        let known = formats.get(format as usize).ok_or_else(|| misuse(format!("{format} is no format")))?;
        // SAFETY: that is their count.
        vm.load(*known, name.get("name")?, unsafe { bytes.get(length, "bytes") }?)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_load_file(vm: Option<&Host>, path: Text) -> Status {
    with_vm(vm, |vm| vm.load_file(Path::new(OsStr::from_bytes(path.bytes("path")?))))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_run(vm: Option<&Host>) -> Status {
    let Some(host) = vm else { return Status::USAGE };
    with_vm(vm, |vm| host.loans.during_outer(vm, Vm::run))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_load_more(
    vm: Option<&Host>,
    name: Text,
    source: Items<u8>,
    length: usize,
) -> Status {
    // SAFETY: that is their count.
    with_vm(vm, |vm| vm.load_more(name.get("name")?, unsafe { source.get(length, "source") }?))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_eval(
    vm: Option<&Host>,
    name: Text,
    source: Items<u8>,
    length: usize,
    result: Out<Value>,
) -> Status {
    let Some(host) = vm else { return Status::USAGE };
    with_vm(vm, |vm| {
        // SAFETY: that is their count.
        let value = host
            .loans
            .during_outer(vm, |vm| vm.eval(name.get("name")?, unsafe { source.get(length, "source") }?))?;
        deliver(&mut vm.guest()?, value, result)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_declare_entry(vm: Option<&Host>, name: Text) -> Status {
    with_vm(vm, |vm| vm.declare_entry(name.get("name")?))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_interrupt(vm: Option<&Host>) -> Status {
    vm.map(|host| host.interrupter.interrupt()).map_or(Status::USAGE, |()| Status::OK)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_cancel_interrupt(vm: Option<&Host>) -> Status {
    vm.map(|host| host.interrupter.cancel()).map_or(Status::USAGE, |()| Status::OK)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_statistic(vm: Option<&Host>, name: Text, result: Out<f64>) -> Status {
    with_vm(vm, |vm| {
        let name = name.get("name")?;
        let all = serde_json::to_value(vm.statistics()).map_err(unwritable)?;
        result
            .fill("result", || all[name].as_f64().ok_or_else(|| misuse(format!("`{name}` is no statistic"))))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_profile(vm: Option<&Host>, json: Out<*const c_char>) -> Status {
    let Some(host) = vm else { return Status::USAGE };
    with_vm(vm, |vm| {
        json.fill("json", || {
            host.profile.replace(c_string(&serde_json::to_string(&vm.profile()).map_err(unwritable)?));
            Ok(host.profile.borrow().as_ptr())
        })
    })
}

fn unwritable(error: serde_json::Error) -> Error {
    Error::plain(kafkavm_vm::Code::Internal, error.to_string())
}
