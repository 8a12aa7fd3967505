//! Turns the VM's errors into exceptions, and back.

use crate::shared::{Shared, lock};
use kafkavm_vm::{Code, Error, Position};
use pyo3::prelude::*;

pub enum Failure {
    Vm(Error),
    Python(PyErr),
}

pub type Outcome<T> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Vm(error)
    }
}

impl From<PyErr> for Failure {
    fn from(exception: PyErr) -> Failure {
        Failure::Python(exception)
    }
}

pub fn usage(message: impl Into<String>) -> Failure {
    Failure::Vm(Error::plain(Code::Usage, message))
}

/// The classes that are written in Python.
pub fn reports(py: Python) -> PyResult<Bound<PyModule>> {
    py.import("kafkavm._reports")
}

pub fn position<'py>(py: Python<'py>, position: &Position) -> PyResult<Bound<'py, PyAny>> {
    reports(py)?.call_method1("Position", (&position.file, position.line, position.column))
}

fn exception(py: Python, error: &Error) -> PyResult<PyErr> {
    let reports = reports(py)?;
    let class =
        reports.getattr("BY_CODE")?.call_method1("get", (error.code().name(), reports.getattr("Error")?))?;
    let exception = class.call1((error.to_string(),))?;
    let blame = error
        .blame()
        .map(|blame| reports.call_method1("Blame", (position(py, &blame.position)?, blame.side.name())));
    let trace = error
        .trace()
        .iter()
        .map(|call| reports.call_method1("Call", (&call.function, position(py, &call.position)?)));
    exception.setattr("code", error.code().name())?;
    exception.setattr("message", error.message())?;
    exception.setattr("position", error.position().map(|place| position(py, place)).transpose()?)?;
    exception.setattr("blame", blame.transpose()?)?;
    exception.setattr("trace", trace.collect::<PyResult<Vec<_>>>()?)?;
    Ok(PyErr::from_value(exception))
}

impl Shared {
    /// An exception that a host function raised comes out as itself.
    pub fn raise(&self, py: Python, failure: Failure) -> PyErr {
        let error = match failure {
            Failure::Python(exception) => return exception,
            Failure::Vm(error) => error,
        };
        if let Err(control_c) = py.check_signals() {
            return control_c;
        }
        let earlier = lock(&self.crossing).take();
        let is_same = |(crossed, _): &(Error, PyErr)| {
            error.code() == Code::Host && crossed.message() == error.message()
        };
        let raised = match earlier.filter(is_same) {
            Some((_, raised)) => raised,
            None => exception(py, &error).unwrap_or_else(|failed| failed),
        };
        // Only a host function can hand it back. Elsewhere its traceback would keep the caller's frames alive.
        if self.is_in_host_function() {
            *lock(&self.crossing) = Some((error, raised.clone_ref(py)));
        }
        raised
    }

    /// An error that a host function lets through goes on as itself.
    pub fn pass_in(&self, py: Python, failure: Failure) -> Error {
        let raised = match failure {
            Failure::Vm(error) => return error,
            Failure::Python(raised) => raised,
        };
        let earlier =
            lock(&self.crossing).take().filter(|(_, crossed)| crossed.value(py).is(raised.value(py)));
        let error = earlier.map_or_else(|| Error::host(&raised), |(error, _)| error);
        if error.code() == Code::Host {
            *lock(&self.crossing) = Some((error.clone(), raised));
        }
        error
    }
}
