//! Converts between Python's values and the VM's.

use crate::errors::{Outcome, usage};
use crate::handle::Handle;
use crate::shared::{Shared, lock};
use kafkavm_vm::{Buffer, Guest, Kind, Loan, Value};
use pyo3::IntoPyObjectExt;
use pyo3::buffer::{Element, PyBuffer};
use pyo3::exceptions::{PyRecursionError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyMemoryView, PyString, PyTuple};
use std::any::Any;
use std::borrow::Cow;
use std::sync::Arc;

/// Lists can hold themselves, and a program can nest tuples as deeply as it likes.
const DEEPEST: usize = 100;

/// A string of the VM holds any bytes. Those that are not UTF-8 survive the round trip.
const STRAY_BYTES: &str = "surrogateescape";

pub fn bytes_of<'a>(text: &'a Bound<PyAny>) -> PyResult<Cow<'a, [u8]>> {
    if let Ok(bytes) = text.cast::<PyBytes>() {
        return Ok(bytes.as_bytes().into());
    }
    let encoded = text.cast::<PyString>()?.call_method1("encode", ("utf-8", STRAY_BYTES))?;
    Ok(encoded.cast::<PyBytes>()?.as_bytes().to_vec().into())
}

pub fn text_of<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyAny>> {
    PyBytes::new(py, bytes).call_method1("decode", ("utf-8", STRAY_BYTES))
}

fn deeper(depth: usize) -> PyResult<usize> {
    let refusal =
        || PyRecursionError::new_err(format!("tuples and lists can be nested at most {DEEPEST} deep"));
    (depth < DEEPEST).then_some(depth + 1).ok_or_else(refusal)
}

/// Use it within a scope, which releases the handles that it makes.
pub struct Converter<'a, 'g> {
    pub shared: &'a Arc<Shared>,
    pub guest: &'a mut Guest<'g>,
    /// Each lasts as long as this does, with what keeps its memory in place.
    loans: Vec<(Loan, Box<dyn Any>)>,
}

impl Drop for Converter<'_, '_> {
    fn drop(&mut self) {
        self.loans.drain(..).for_each(|(loan, _memory)| self.guest.end_loan(loan));
    }
}

impl<'a, 'g> Converter<'a, 'g> {
    pub fn new(shared: &'a Arc<Shared>, guest: &'a mut Guest<'g>) -> Self {
        Converter { shared, guest, loans: Vec::new() }
    }

    pub fn inward(&mut self, object: &Bound<PyAny>) -> Outcome<Value> {
        self.inward_at(object, 0)
    }

    pub fn all_inward(&mut self, objects: &Bound<PyAny>) -> Outcome<Vec<Value>> {
        self.all_inward_at(objects, 0)
    }

    fn all_inward_at(&mut self, objects: &Bound<PyAny>, depth: usize) -> Outcome<Vec<Value>> {
        objects.try_iter()?.map(|object| self.inward_at(&object?, depth)).collect()
    }

    fn inward_at(&mut self, object: &Bound<PyAny>, depth: usize) -> Outcome<Value> {
        Ok(if object.is_none() {
            Value::NULL
        } else if let Ok(truth) = object.cast::<PyBool>() {
            truth.is_true().into()
        } else if object.is_instance_of::<PyInt>() {
            object.extract::<i64>()?.into()
        } else if let Ok(float) = object.cast::<PyFloat>() {
            float.value().into()
        } else if object.is_instance_of::<PyString>() || object.is_instance_of::<PyBytes>() {
            self.guest.new_string(bytes_of(object)?)?
        } else if let Ok(handle) = object.cast::<Handle>() {
            handle.get().value
        } else if let Some(class) = self.class_of(object) {
            self.guest.new_host_object_of(&class, object.clone().unbind())?
        } else if object.is_instance_of::<PyTuple>() {
            let parts = self.all_inward_at(object, deeper(depth)?)?;
            if parts.is_empty() { Value::UNIT } else { self.guest.new_tuple(&parts)? }
        } else if object.is_instance_of::<PyList>() {
            let items = self.all_inward_at(object, deeper(depth)?)?;
            self.guest.new_array(element_type(&items), &items)?
        } else if object.is_instance_of::<PyDict>() {
            return Err(PyTypeError::new_err(
                "a dict needs its type: use `vm.collection(\"Map<K, V>\", items)`",
            )
            .into());
        } else if let Ok(view) = PyMemoryView::from(object) {
            self.lend(&view)?
        } else {
            self.guest.new_host_object(object.clone().unbind())?
        })
    }

    /// The nearest of its classes that is registered.
    fn class_of(&self, object: &Bound<PyAny>) -> Option<String> {
        let ancestors = object.get_type().mro();
        let classes = lock(&self.shared.classes);
        ancestors
            .iter()
            .find_map(|ancestor| Some(classes.iter().find(|(class, _)| ancestor.is(class))?.1.clone()))
    }

    fn lend(&mut self, view: &Bound<PyMemoryView>) -> Outcome<Value> {
        let lent = (self.lend_as::<f64>(view))
            .or_else(|| self.lend_as::<i64>(view))
            .or_else(|| self.lend_as::<u8>(view));
        lent.unwrap_or_else(|| {
            Err(usage("a buffer must hold 64-bit floats, 64-bit ints or bytes, side by side"))
        })
    }

    fn lend_as<T: Element + 'static>(&mut self, view: &Bound<PyMemoryView>) -> Option<Outcome<Value>>
    where
        for<'b> Buffer<'b>: From<&'b [T]> + From<&'b mut [T]>,
    {
        let memory = PyBuffer::<T>::get(view).ok().filter(|memory| memory.is_c_contiguous())?;
        let start =
            if memory.item_count() == 0 { std::ptr::dangling_mut() } else { memory.buf_ptr().cast::<T>() };
        let items = std::ptr::slice_from_raw_parts_mut(start, memory.item_count());
        // SAFETY: Python keeps the items in place while `memory` lasts, which is longer than the loan.
        let started = unsafe {
            self.guest.start_loan(if memory.readonly() {
                Buffer::from(&*items)
            } else {
                Buffer::from(&mut *items)
            })
        };
        Some(started.map_err(Into::into).map(|(value, loan)| {
            self.loans.push((loan, Box::new(memory)));
            value
        }))
    }

    pub fn outward(&mut self, py: Python, value: Value) -> Outcome<Py<PyAny>> {
        self.outward_at(py, value, 0)
    }

    fn outward_at(&mut self, py: Python, value: Value, depth: usize) -> Outcome<Py<PyAny>> {
        Ok(match value.kind() {
            Kind::Unit | Kind::Null => py.None(),
            Kind::Bool => value.bool()?.into_py_any(py)?,
            Kind::Int => value.int()?.into_py_any(py)?,
            Kind::Float => value.float()?.into_py_any(py)?,
            Kind::Char => text_of(py, &[value.char()?])?.unbind(),
            Kind::String => text_of(py, self.guest.bytes(value)?)?.unbind(),
            Kind::Tuple => {
                let parts = self.guest.contents(value)?;
                PyTuple::new(py, self.items_outward(py, parts, deeper(depth)?)?)?.into_py_any(py)?
            }
            Kind::HostObject => self.guest.host_object::<Py<PyAny>>(value)?.clone_ref(py),
            _ => Handle { shared: self.shared.clone(), value: self.guest.keep(value)? }.into_py_any(py)?,
        })
    }

    pub fn items_outward(&mut self, py: Python, array: Value, depth: usize) -> Outcome<Vec<Py<PyAny>>> {
        let mut items = vec![Value::UNIT; self.guest.length(array)?];
        self.guest.read(array, 0, &mut items)?;
        items.into_iter().map(|item| self.outward_at(py, item, depth)).collect()
    }
}

fn element_type(items: &[Value]) -> &'static str {
    let names = [(Kind::Int, "int"), (Kind::Float, "float"), (Kind::Bool, "bool"), (Kind::String, "string")];
    let is_of_all = |kind| !items.is_empty() && items.iter().all(|item| item.kind() == kind);
    names.into_iter().find(|&(kind, _)| is_of_all(kind)).map_or("any", |(_, name)| name)
}

/// Runs `work` with the converted arguments, and converts its result.
pub fn calling(
    shared: &Arc<Shared>,
    arguments: &Bound<PyAny>,
    work: impl FnOnce(&mut Guest, &[Value]) -> Result<Value, kafkavm_vm::Error> + Send,
) -> PyResult<Py<PyAny>> {
    let py = arguments.py();
    shared.with_guest(py, |guest| {
        let mut converter = Converter::new(shared, guest);
        let arguments = converter.all_inward(arguments)?;
        let result = shared.detached(py, converter.guest, |guest| work(guest, &arguments))?;
        converter.outward(py, result)
    })
}
