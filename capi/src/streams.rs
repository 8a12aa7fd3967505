//! All that a program can reach outside its VM: output, input, arguments and imports.

use crate::errors::{Status, c_string};
use crate::host::{Host, with_vm};
use crate::pointers::{Data, Items, Text, required};
use kafkavm_vm::{Error, FileImporter, Importer};
use std::ffi::c_char;
use std::io::{self, Read, Write};

type WriteFn = unsafe extern "C" fn(Data, *const u8, usize) -> bool;
type ReadFn = unsafe extern "C" fn(Data, *mut u8, usize) -> isize;
type ImportFn = unsafe extern "C" fn(Data, *const c_char, *const c_char, *mut Import);

struct Callback<F>(F, Data);

impl Write for Callback<WriteFn> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // SAFETY: the host gave this function for this data.
        let written = unsafe { self.0(self.1, bytes.as_ptr(), bytes.len()) };
        if written { Ok(bytes.len()) } else { Err(io::Error::other("the host refused it")) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for Callback<ReadFn> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // SAFETY: the host gave this function for this data.
        let count = unsafe { self.0(self.1, buffer.as_mut_ptr(), buffer.len()) };
        let count = usize::try_from(count).ok().filter(|&count| count <= buffer.len());
        count.ok_or_else(|| io::Error::other("the host could not supply it"))
    }
}

/// C's `kafkavm_import`: the answer so far.
pub struct Import(Result<(String, Vec<u8>), String>);

impl Importer for Callback<ImportFn> {
    fn import(&mut self, from: &str, path: &str) -> Result<(String, Vec<u8>), String> {
        // The host would see only the start of it, and might vouch for another file than was meant.
        if path.contains('\0') {
            return Err("a path cannot hold a zero byte".to_owned());
        }
        let mut import = Import(Err("the host has no such file".to_owned()));
        // SAFETY: the host gave this function for this data.
        unsafe { self.0(self.1, c_string(from).as_ptr(), c_string(path).as_ptr(), &raw mut import) };
        import.0
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_set_output(vm: Option<&Host>, write: Option<WriteFn>, data: Data) -> Status {
    with_vm(vm, |vm| required(write, "write").map(|write| vm.set_output(Callback(write, data))))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_set_error_output(
    vm: Option<&Host>,
    write: Option<WriteFn>,
    data: Data,
) -> Status {
    with_vm(vm, |vm| required(write, "write").map(|write| vm.set_error_output(Callback(write, data))))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_set_input(vm: Option<&Host>, read: Option<ReadFn>, data: Data) -> Status {
    with_vm(vm, |vm| required(read, "read").map(|read| vm.set_input(Callback(read, data))))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_set_arguments(
    vm: Option<&Host>,
    arguments: Items<Text>,
    count: usize,
) -> Status {
    with_vm(vm, |vm| {
        // SAFETY: that is their count.
        let arguments = unsafe { arguments.get(count, "arguments") }?;
        let copies = arguments.iter().map(|argument| argument.bytes("arguments[i]").map(Vec::from));
        vm.set_arguments(copies.collect::<Result<_, _>>()?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_set_importer(
    vm: Option<&Host>,
    find: Option<ImportFn>,
    data: Data,
) -> Status {
    with_vm(vm, |vm| required(find, "find").map(|find| vm.set_importer(Callback(find, data))))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_allow_file_imports(vm: Option<&Host>) -> Status {
    with_vm(vm, |vm| {
        vm.set_importer(FileImporter);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_import_supply(
    request: Option<&mut Import>,
    name: Text,
    bytes: Items<u8>,
    length: usize,
) -> Status {
    answer(request, || {
        // SAFETY: that is their count.
        Ok(Ok((name.get("name")?.to_owned(), unsafe { bytes.get(length, "bytes") }?.to_vec())))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_import_refuse(request: Option<&mut Import>, reason: Text) -> Status {
    answer(request, || Ok(Err(String::from_utf8_lossy(reason.bytes("reason")?).into_owned())))
}

/// A faulty answer refuses the import, and becomes the reason.
fn answer(
    request: Option<&mut Import>,
    answer: impl FnOnce() -> Result<Result<(String, Vec<u8>), String>, Error>,
) -> Status {
    let Some(request) = request else { return Status::USAGE };
    let answer = answer();
    let status = if answer.is_ok() { Status::OK } else { Status::USAGE };
    request.0 =
        answer.unwrap_or_else(|error| Err(format!("the host's answer is faulty: {}", error.message())));
    status
}
