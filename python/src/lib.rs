//! The Python package's native module: a layer over the safe API of `kafkavm_vm`. `kafkavm/_native.pyi` documents it.

mod callbacks;
mod control_c;
mod errors;
mod handle;
mod shared;
mod values;
mod vm;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<vm::PyVm>()?;
    module.add_class::<handle::Handle>()?;
    module.add("__version__", kafkavm_vm::VERSION)?;
    control_c::listen(module.py())
}
