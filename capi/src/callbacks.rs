//! The functions that a C host gives to a program.

use crate::errors::Status;
use crate::host::{Host, with_vm};
use crate::pointers::{Data, Text, required};
use kafkavm_vm::{Error, Guest, Value};

type FunctionFn = unsafe extern "C" fn(*const Host, Data, *const Value, usize, *mut Value) -> Status;

/// The way out to one of the host's functions, methods or accessors.
pub struct Exit {
    host: *const Host,
    name: String,
}

// SAFETY: the host owns the VM that owns this, so they move together.
unsafe impl Send for Exit {}

impl Exit {
    pub fn new(host: &Host, name: String) -> Exit {
        Exit { host, name }
    }

    /// `callback` gets the VM and the place for the result.
    #[inline(always)]
    pub fn call(
        &self,
        guest: &mut Guest,
        callback: impl FnOnce(*const Host, *mut Value) -> Status,
    ) -> Result<Value, Error> {
        // SAFETY: the host outlives its VM, which only runs during the calling thread's turn.
        let host = unsafe { &*self.host };
        let failures = host.failures.get();
        let mut result = Value::UNIT;
        let status = host.lend(guest, || callback(host, &raw mut result));
        host.loans.end(guest);
        if status == Status::OK { Ok(result) } else { Err(self.error(host, status, failures)) }
    }

    /// The last error, if it arose within this call and is the one that `status` stands for.
    #[cold]
    fn error(&self, host: &Host, status: Status, earlier_failures: u64) -> Error {
        let is_new = host.failures.get() != earlier_failures;
        let meant = host.failure.borrow_mut().take_if(|it| is_new && Status::of(it.error.code()) == status);
        meant.map(|failure| failure.error).unwrap_or_else(|| {
            Error::host(format!("the host's `{}` failed with the status {:?}", self.name, status.name()))
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_register(
    vm: Option<&Host>,
    name: Text,
    ty: Text,
    function: Option<FunctionFn>,
    data: Data,
) -> Status {
    let Some(host) = vm else { return Status::USAGE };
    with_vm(vm, |vm| {
        let name = name.get("name")?;
        let ty = ty.get("type")?;
        let function = required(function, "function")?;
        let exit = Exit::new(host, name.to_owned());
        vm.register(name, ty, move |guest, arguments| {
            // SAFETY: the host gave this function for this data.
            exit.call(guest, |vm, result| unsafe {
                function(vm, data, arguments.as_ptr(), arguments.len(), result)
            })
        })
    })
}
