//! The objects and classes that a C host gives to a program.

use crate::callbacks::Exit;
use crate::errors::Status;
use crate::host::{Host, with_guest, with_vm};
use crate::pointers::{Data, Out, Text, required};
use kafkavm_vm::{Code, Error, Guest, Kind, Value};

type FinalizeFn = unsafe extern "C" fn(Data);
type MethodFn = unsafe extern "C" fn(*const Host, Data, Data, *const Value, usize, *mut Value) -> Status;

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

#[inline]
fn data_of(guest: &mut Guest, object: Value, ty: &str) -> Result<Data, Error> {
    let found = match guest.host_object::<HostObject>(object) {
        Ok(object) if *object.ty == *ty => return Ok(object.data),
        Ok(object) => format!("one of type `{}`", object.ty),
        Err(error) if error.code() != Code::Cast => return Err(error),
        Err(_) if object.kind() == Kind::Null => "null".to_owned(),
        Err(_) => "another kind of value".to_owned(),
    };
    Err(Error::plain(Code::Cast, format!("the host needs a host object of type `{ty}`, but has {found}")))
}

/// A method, a getter or a setter, as a function that takes the object first.
fn member(
    host: &Host,
    class: &str,
    name: &str,
    method: MethodFn,
    data: Data,
) -> impl Fn(&mut Guest, &[Value]) -> Result<Value, Error> + Send + use<> {
    let exit = Exit::new(host, format!("{class}.{name}"));
    let class = class.to_owned();
    move |guest, arguments| {
        // Bytecode can pass any object, and the host must be able to trust the pointer.
        let own = data_of(guest, arguments[0], &class)?;
        // SAFETY: the host gave this function for this data and this class.
        exit.call(guest, |vm, result| unsafe {
            method(vm, data, own, arguments.as_ptr(), arguments.len(), result)
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_register_class(vm: Option<&Host>, name: Text) -> Status {
    let Some(host) = vm else { return Status::USAGE };
    with_vm(vm, |vm| {
        let name = name.get("name")?;
        vm.register_class(name)?;
        host.classes.borrow_mut().insert(name.into());
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_register_method(
    vm: Option<&Host>,
    class: Text,
    name: Text,
    ty: Text,
    method: Option<MethodFn>,
    data: Data,
) -> Status {
    let Some(host) = vm else { return Status::USAGE };
    with_vm(vm, |vm| {
        let (class, name, ty) = (class.get("class_name")?, name.get("name")?, ty.get("type")?);
        vm.register_method(class, name, ty, member(host, class, name, required(method, "method")?, data))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_register_property(
    vm: Option<&Host>,
    class: Text,
    name: Text,
    ty: Text,
    get: Option<MethodFn>,
    set: Option<MethodFn>,
    data: Data,
) -> Status {
    let Some(host) = vm else { return Status::USAGE };
    with_vm(vm, |vm| {
        let (class, name, ty) = (class.get("class_name")?, name.get("name")?, ty.get("type")?);
        let get = member(host, class, name, required(get, "get")?, data);
        vm.register_property(class, name, ty, move |guest, object| get(guest, &[object]))?;
        let Some(set) = set.map(|set| member(host, class, name, set, data)) else { return Ok(()) };
        vm.register_setter(class, name, move |guest, object, value| set(guest, &[object, value]).map(drop))
    })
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
        let ty = ty.get("type")?;
        object.ty = ty.into();
        let is_class = vm.is_some_and(|host| host.classes.borrow().contains(ty));
        result.fill("result", || {
            if is_class { guest.new_host_object_of(ty, object) } else { guest.new_host_object(object) }
        })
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
        data.fill("data", || data_of(guest, object, ty))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_set_outside_bytes(vm: Option<&Host>, object: Value, bytes: usize) -> Status {
    with_guest(vm, |guest| guest.set_outside_bytes(object, bytes))
}
