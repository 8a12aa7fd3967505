//! Python's `VM`.

use crate::callbacks::{Stream, host_function};
use crate::errors::{Outcome, position, reports, usage};
use crate::shared::{Shared, lock};
use crate::values::{Converter, bytes_of, calling};
use kafkavm_vm::{FileImporter, Format, Guest, Options, Value, Vm};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList, PyMapping, PyTuple, PyType};
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

#[pyclass(frozen, mapping, name = "VM", module = "kafkavm")]
pub struct PyVm(Arc<Shared>);

fn named_types(types: Option<&Bound<PyMapping>>) -> PyResult<Vec<(String, String)>> {
    types.map_or(Ok(Vec::new()), |types| types.items()?.extract())
}

#[pymethods]
impl PyVm {
    #[new]
    #[pyo3(signature = (**options))]
    fn new(py: Python, options: Option<&Bound<PyDict>>) -> PyResult<PyVm> {
        let shared = Shared::new(Vm::new(Options::default()).expect("the defaults agree"));
        shared.with_vm(py, |vm| {
            vm.set_output(Stream("stdout"));
            vm.set_error_output(Stream("stderr"));
            for (name, value) in options.into_iter().flatten() {
                let text = value.str()?.to_string();
                let text = if value.is_instance_of::<PyBool>() { text.to_lowercase() } else { text };
                vm.set_option(&name.to_string().replace('_', "-"), &text)?;
            }
            Ok(())
        })?;
        Ok(PyVm(Arc::new(shared)))
    }

    fn register(&self, py: Python, name: &str, r#type: &str, function: Py<PyAny>) -> PyResult<()> {
        self.0.with_vm(py, |vm| {
            if !function.bind(py).is_callable() {
                return Err(usage(format!("what is registered as `{name}` cannot be called")));
            }
            let function = host_function(&self.0, r#type, move |arguments| {
                function.bind(arguments.py()).call1(arguments)
            });
            Ok(vm.register(name, r#type, function)?)
        })
    }

    #[pyo3(signature = (python_class, *, name = None, methods = None, properties = None, writable = None))]
    fn register_class(
        &self,
        python_class: &Bound<PyType>,
        name: Option<String>,
        methods: Option<&Bound<PyMapping>>,
        properties: Option<&Bound<PyMapping>>,
        writable: Option<&Bound<PyAny>>,
    ) -> PyResult<()> {
        let class = name.map_or_else(|| python_class.name()?.extract(), Ok)?;
        self.0.with_vm(python_class.py(), |vm| {
            vm.register_class(&class)?;
            lock(&self.0.classes).push((python_class.clone().unbind(), class.clone()));
            for (name, ty) in named_types(methods)? {
                let own = name.clone();
                let method = host_function(&self.0, &ty, move |all| {
                    all.get_item(0)?.call_method1(&own, all.get_slice(1, all.len()))
                });
                vm.register_method(&class, &name, &ty, method)?;
            }
            for (name, ty) in named_types(properties)? {
                let own = name.clone();
                let get = host_function(&self.0, &ty, move |all| all.get_item(0)?.getattr(&own));
                vm.register_property(&class, &name, &ty, move |guest, object| get(guest, &[object]))?;
            }
            for name in writable.map(|names| names.try_iter()).transpose()?.into_iter().flatten() {
                let name: String = name?.extract()?;
                let own = name.clone();
                let set = host_function(&self.0, "unit", move |all| {
                    all.get_item(0)?
                        .setattr(&own, all.get_item(1)?)
                        .map(|()| all.py().None().into_bound(all.py()))
                });
                vm.register_setter(&class, &name, move |guest, object, value| {
                    set(guest, &[object, value]).map(drop)
                })?;
            }
            Ok(())
        })
    }

    fn declare_entry(&self, py: Python, name: &str) -> PyResult<()> {
        self.0.with_vm(py, |vm| Ok(vm.declare_entry(name)?))
    }

    fn allow_file_imports(&self, py: Python) -> PyResult<()> {
        self.configure(py, |vm| vm.set_importer(FileImporter))
    }

    fn set_arguments(&self, arguments: &Bound<PyAny>) -> PyResult<()> {
        let texts =
            arguments.try_iter()?.map(|text| Ok(bytes_of(&text?)?.into_owned())).collect::<PyResult<_>>()?;
        self.configure(arguments.py(), |vm| vm.set_arguments(texts))
    }

    fn set_input(&self, text: &Bound<PyAny>) -> PyResult<()> {
        let input = Cursor::new(bytes_of(text)?.into_owned());
        self.configure(text.py(), |vm| vm.set_input(input))
    }

    #[pyo3(signature = (source, name = "<string>", format = "kf"))]
    fn load(&self, source: &Bound<PyAny>, name: &str, format: &str) -> PyResult<()> {
        let (py, source) = (source.py(), bytes_of(source)?);
        self.0.with_vm(py, |vm| {
            let unknown = || usage(format!("`{format}` is not kf, kfc, grift or kbc"));
            let format = Format::of_path(&Path::new("program").with_extension(format)).ok_or_else(unknown)?;
            Ok(self.0.detached(py, vm, |vm| vm.load(format, name, &source))?)
        })
    }

    fn load_file(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.0.with_vm(py, |vm| Ok(self.0.detached(py, vm, |vm| vm.load_file(&path))?))
    }

    fn load_more(&self, source: &Bound<PyAny>, name: &str) -> PyResult<()> {
        let (py, source) = (source.py(), bytes_of(source)?);
        self.0.with_vm(py, |vm| Ok(self.0.detached(py, vm, |vm| vm.load_more(name, &source))?))
    }

    #[pyo3(signature = (source, name = "<snippet>"))]
    fn eval(&self, source: &Bound<PyAny>, name: &str) -> PyResult<Py<PyAny>> {
        let (py, source) = (source.py(), bytes_of(source)?);
        self.0.with_vm(py, |vm| {
            let value = self.0.detached(py, vm, |vm| vm.eval(name, &source))?;
            let mut guest = vm.guest()?;
            let converted = guest.scope(|guest| Converter::new(&self.0, guest).outward(py, value));
            guest.release(value)?;
            converted
        })
    }

    fn run(&self, py: Python) -> PyResult<()> {
        self.0.with_vm(py, |vm| Ok(self.0.detached(py, vm, Vm::run)?))
    }

    #[pyo3(signature = (name, /, *arguments))]
    fn call(&self, name: &str, arguments: &Bound<PyTuple>) -> PyResult<Py<PyAny>> {
        calling(&self.0, arguments, |guest, arguments| {
            guest.function(name).and_then(|it| guest.call(it, arguments))
        })
    }

    fn function(&self, py: Python, name: &str) -> PyResult<Py<PyAny>> {
        calling(&self.0, &PyTuple::empty(py), |guest, _| guest.function(name))
    }

    #[pyo3(signature = (name, /, *fields))]
    fn construct(&self, name: &str, fields: &Bound<PyTuple>) -> PyResult<Py<PyAny>> {
        calling(&self.0, fields, |guest, fields| guest.construct(name, fields))
    }

    fn array(&self, element: &str, items: &Bound<PyAny>) -> PyResult<Py<PyAny>> {
        calling(&self.0, items, |guest, items| guest.new_array(element, items))
    }

    fn collection(&self, r#type: &str, items: &Bound<PyAny>) -> PyResult<Py<PyAny>> {
        let make = |guest: &mut Guest, items: &[Value]| guest.new_collection(r#type, items);
        let Ok(pairs) = items.cast::<PyDict>() else { return calling(&self.0, items, make) };
        let by_turns: Vec<_> = pairs.iter().flat_map(|(key, value)| [key, value]).collect();
        calling(&self.0, PyList::new(items.py(), by_turns)?.as_any(), make)
    }

    fn __getitem__(&self, py: Python, name: &str) -> PyResult<Py<PyAny>> {
        calling(&self.0, &PyTuple::empty(py), |guest, _| guest.global(name))
    }

    fn __setitem__(&self, name: &str, value: Bound<PyAny>) -> PyResult<()> {
        let set = |guest: &mut Guest, value: &[Value]| guest.set_global(name, value[0]).map(Value::from);
        calling(&self.0, PyTuple::new(value.py(), [&value])?.as_any(), set).map(drop)
    }

    fn declarations<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let declarations = self.0.with_guest(py, |guest| Ok(guest.declarations()))?;
        let convert = |it: kafkavm_vm::Declaration| {
            reports(py)?
                .call_method1("Declaration", (it.kind.name(), it.name, it.ty, position(py, &it.position)?))
        };
        declarations.into_iter().map(convert).collect()
    }

    fn set_fuel(&self, py: Python, fuel: u64) -> PyResult<()> {
        self.0.with_guest(py, |guest| Ok(guest.set_fuel(fuel)?))
    }

    #[getter]
    fn fuel_left(&self, py: Python) -> PyResult<Option<u64>> {
        self.0.with_guest(py, |guest| Ok(guest.fuel_left()))
    }

    #[getter]
    fn heap_bytes(&self, py: Python) -> PyResult<usize> {
        self.0.with_guest(py, |guest| Ok(guest.heap_bytes()))
    }

    fn collect(&self, py: Python) -> PyResult<()> {
        self.0.with_guest(py, |guest| Ok(self.0.detached(py, guest, Guest::collect)?))
    }

    fn collect_step(&self, py: Python, seconds: f64) -> PyResult<bool> {
        let time =
            Duration::try_from_secs_f64(seconds).map_err(|error| PyValueError::new_err(error.to_string()))?;
        self.0.with_guest(py, |guest| Ok(self.0.detached(py, guest, |guest| guest.collect_step(time))?))
    }

    fn interrupt(&self) {
        self.0.interrupter.interrupt();
    }

    fn close(&self, py: Python) -> PyResult<()> {
        self.0.close(py)
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python, _exception: &Bound<PyTuple>) -> PyResult<()> {
        self.close(py)
    }
}

impl PyVm {
    fn configure(&self, py: Python, change: impl FnOnce(&mut Vm)) -> PyResult<()> {
        self.0.with_vm(py, |vm| -> Outcome<()> {
            change(vm);
            Ok(())
        })
    }
}
