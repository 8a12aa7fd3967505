//! The functions and objects that a C host gives to a program.

use crate::errors::Status;
use crate::host::{Host, with_guest, with_vm};
use crate::pointers::{Data, Out, Text, required};
use kafkavm_vm::{Code, Error, Kind, Value};

type FunctionFn = unsafe extern "C" fn(*const Host, Data, *const Value, usize, *mut Value) -> Status;
type FinalizeFn = unsafe extern "C" fn(Data);

struct Function {
    host: *const Host,
    name: String,
    function: FunctionFn,
    data: Data,
}

// SAFETY: the host owns the VM that owns this, so they move together.
unsafe impl Send for Function {}

impl Function {
    #[inline]
    fn call(&self, guest: &mut kafkavm_vm::Guest, arguments: &[Value]) -> Result<Value, Error> {
        // SAFETY: the host outlives its VM, which only runs during the calling thread's turn.
        let host = unsafe { &*self.host };
        let failures = host.failures.get();
        let mut result = Value::UNIT;
        // SAFETY: the host gave this function for this data.
        let status = host.lend(guest, || unsafe {
            (self.function)(host, self.data, arguments.as_ptr(), arguments.len(), &raw mut result)
        });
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
        let function = Function { host, name: name.to_owned(), function, data };
        vm.register(name, ty, move |guest, arguments| function.call(guest, arguments))
    })
}

struct HostObject {
    ty: Box<str>,
    data: Data,
    finalize: Option<FinalizeFn>,
}

impl Drop for HostObject {
    fn drop(&mut self) {
        if let Some(finalize) = self.finalize {
            // SAFETY: the host gave this function for this data.
            unsafe { finalize(self.data) };
        }
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_new_host_object(
    vm: Option<&Host>,
    ty: Text,
    data: Data,
    finalize: Option<FinalizeFn>,
    result: Out<Value>,
) -> Status {
    // Made first, so that the data is finalized however the call fails.
    let mut object = HostObject { ty: Box::default(), data, finalize };
    with_guest(vm, move |guest| {
        object.ty = ty.get("type")?.into();
        result.fill("result", || guest.new_host_object(object))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_host_object_data(
    vm: Option<&Host>,
    object: Value,
    ty: Text,
    data: Out<Data>,
) -> Status {
    with_guest(vm, |guest| {
        let ty = ty.get("type")?;
        data.fill("data", || {
            let found = match guest.host_object::<HostObject>(object) {
                Ok(object) if *object.ty == *ty => return Ok(object.data),
                Ok(object) => format!("one of type `{}`", object.ty),
                Err(error) if error.code() != Code::Cast => return Err(error),
                Err(_) if object.kind() == Kind::Null => "null".to_owned(),
                Err(_) => "another kind of value".to_owned(),
            };
            Err(Error::plain(
                Code::Cast,
                format!("the host needs a host object of type `{ty}`, but has {found}"),
            ))
        })
    })
}
