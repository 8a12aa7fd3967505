//! Python's functions and standard output, as a program reaches them.

use crate::errors::Outcome;
use crate::shared::Shared;
use crate::values::Converter;
use kafkavm_vm::{Error, Guest, Value};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use std::io::{self, Write};
use std::sync::Arc;

/// `None` stands for `null`, unless the function's type ends in `unit`.
pub fn host_function(
    shared: &Arc<Shared>,
    ty: &str,
    function: impl for<'py> Fn(Bound<'py, PyTuple>) -> PyResult<Bound<'py, PyAny>> + Send + 'static,
) -> impl Fn(&mut Guest, &[Value]) -> Result<Value, Error> + Send + 'static {
    let gives_unit = ty.rsplit("->").next().is_some_and(|result| result.trim() == "unit");
    let shared = Arc::downgrade(shared);
    move |guest, arguments| {
        let shared = shared.upgrade().expect("a VM that is running is in use");
        let mut call = |py: Python| -> Outcome<Value> {
            let mut converter = Converter::new(&shared, guest);
            let arguments = arguments.iter().map(|&argument| converter.outward(py, argument));
            let arguments = PyTuple::new(py, arguments.collect::<Outcome<Vec<_>>>()?)?;
            let result = shared.lend(converter.guest, || function(arguments))?;
            if gives_unit && result.is_none() { Ok(Value::UNIT) } else { converter.inward(&result) }
        };
        Python::attach(|py| call(py).map_err(|failure| shared.pass_in(py, failure)))
    }
}

/// One of the streams of `sys`, by name. It is looked up for each write, so that redirections hold.
pub struct Stream(pub &'static str);

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(bytes);
        Python::attach(|py| py.import("sys")?.getattr(self.0)?.call_method1("write", (text,)).map(drop))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
