//! Python's `Handle`: an array, a function or an object in a VM.

use crate::errors::Outcome;
use crate::shared::{Shared, lock};
use crate::values::{Converter, calling, text_of};
use kafkavm_vm::{Code, Guest, Kind, Value};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyAttributeError, PyIndexError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList, PyTuple};
use std::sync::Arc;

#[pyclass(frozen, module = "kafkavm")]
pub struct Handle {
    pub shared: Arc<Shared>,
    pub value: Value,
}

impl Drop for Handle {
    fn drop(&mut self) {
        lock(&self.shared.dropped).push(self.value);
    }
}

impl Handle {
    fn is_array(&self) -> bool {
        self.value.kind() == Kind::Array
    }

    fn send(&self, name: &str, arguments: &Bound<PyTuple>) -> PyResult<Py<PyAny>> {
        calling(&self.shared, arguments, |guest, arguments| guest.call_method(self.value, name, arguments))
    }

    /// As a list's index, which may count from the end.
    fn place(&self, index: &Bound<PyAny>) -> PyResult<usize> {
        let (length, index) = (self.__len__(index.py())?, index.extract::<isize>()?);
        let place =
            usize::try_from(index).ok().or(length.checked_add_signed(index)).filter(|&place| place < length);
        place.ok_or_else(|| {
            PyIndexError::new_err(format!("index {index} is outside an array of length {length}"))
        })
    }

    fn type_name(&self, guest: &mut Guest) -> Outcome<String> {
        Ok(match self.value.kind() {
            Kind::Array => "array".to_owned(),
            Kind::Function => guest.function_type(self.value)?,
            _ => guest.class_name(self.value)?.to_owned(),
        })
    }
}

#[pymethods]
impl Handle {
    #[pyo3(signature = (*arguments))]
    fn __call__(&self, arguments: &Bound<PyTuple>) -> PyResult<Py<PyAny>> {
        calling(&self.shared, arguments, |guest, arguments| guest.call(self.value, arguments))
    }

    /// What is no field is taken for a method, so a wrong name fails when it is called.
    fn __getattr__(this: &Bound<Self>, name: &str) -> PyResult<Py<PyAny>> {
        let (py, Handle { shared, value }) = (this.py(), this.get());
        if name.starts_with("__") {
            return Err(PyAttributeError::new_err(name.to_owned()));
        }
        shared.with_guest(py, |guest| match shared.detached(py, guest, |guest| guest.field(*value, name)) {
            Err(error) if error.code() == Code::Method => {
                Ok(Method { object: this.clone().unbind(), name: name.to_owned() }.into_py_any(py)?)
            }
            field => Converter::new(shared, guest).outward(py, field?),
        })
    }

    fn __setattr__(&self, name: &str, value: Bound<PyAny>) -> PyResult<()> {
        let set =
            |guest: &mut Guest, value: &[Value]| guest.set_field(self.value, name, value[0]).map(Value::from);
        calling(&self.shared, PyTuple::new(value.py(), [&value])?.as_any(), set).map(drop)
    }

    /// Python asks whatever it loops over, and takes only a `TypeError` for no.
    fn __len__(&self, py: Python) -> PyResult<usize> {
        self.shared.with_guest(py, |guest| {
            if self.is_array() {
                return Ok(guest.length(self.value)?);
            }
            match self.shared.detached(py, guest, |guest| guest.call_method(self.value, "len", &[])) {
                Err(error) if error.code() == Code::Method => {
                    Err(PyTypeError::new_err(error.message().to_owned()).into())
                }
                length => Ok(usize::try_from(length?.int()?).map_err(PyErr::from)?),
            }
        })
    }

    /// Python would otherwise ask every object for its length.
    fn __bool__(&self) -> bool {
        true
    }

    fn __getitem__(&self, index: Bound<PyAny>) -> PyResult<Py<PyAny>> {
        if !self.is_array() {
            return self.send("get", &PyTuple::new(index.py(), [&index])?);
        }
        let place = self.place(&index)?;
        calling(&self.shared, &PyTuple::empty(index.py()), |guest, _| guest.get(self.value, place))
    }

    fn __setitem__(&self, index: Bound<PyAny>, item: Bound<PyAny>) -> PyResult<()> {
        let arguments = PyTuple::new(index.py(), [&index, &item])?;
        if !self.is_array() {
            return self.send("set", &arguments).map(drop);
        }
        let place = self.place(&index)?;
        calling(&self.shared, &arguments, |guest, values| {
            guest.set(self.value, place, values[1]).map(Value::from)
        })
        .map(drop)
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        let items = self.shared.with_guest(py, |guest| {
            let array = if self.is_array() { self.value } else { guest.contents(self.value)? };
            let is_map = self.type_name(guest)? == "Map";
            let items = Converter::new(&self.shared, guest).items_outward(py, array, 0)?;
            let pair = |pair: &[Py<PyAny>]| PyTuple::new(py, pair)?.into_py_any(py);
            Ok(if is_map { items.chunks(2).map(pair).collect::<PyResult<_>>()? } else { items })
        })?;
        PyList::new(py, items)?.try_iter()
    }

    fn __eq__(&self, other: &Bound<Self>) -> PyResult<bool> {
        let Handle { shared, value } = other.get();
        let same = |guest: &mut Guest| Ok(guest.same(self.value, *value)?);
        Ok(Arc::ptr_eq(&self.shared, shared) && shared.with_guest(other.py(), same)?)
    }

    fn __repr__(&self, py: Python) -> PyResult<Py<PyAny>> {
        self.shared.with_guest(py, |guest| {
            let shown = guest.show(self.value)?;
            Ok(text_of(py, guest.bytes(shown)?)?.unbind())
        })
    }

    #[getter]
    fn __type_name__(&self, py: Python) -> PyResult<String> {
        self.shared.with_guest(py, |guest| self.type_name(guest))
    }
}

#[pyclass(frozen, module = "kafkavm")]
struct Method {
    object: Py<Handle>,
    name: String,
}

#[pymethods]
impl Method {
    #[pyo3(signature = (*arguments))]
    fn __call__(&self, arguments: &Bound<PyTuple>) -> PyResult<Py<PyAny>> {
        self.object.get().send(&self.name, arguments)
    }
}
