//! Calls from the host into the program, and objects that the host constructs.

use super::{Guest, Inner, Value, misuse};
use crate::Error;
use kafkavm_bytecode::{ClassId, Constant, Name, names};
use kafkavm_runtime::{Fault, Raw, Tag};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

fn exported(exports: &FxHashMap<String, ClassId>, what: &str, name: &str) -> Result<ClassId, Fault> {
    exports.get(name).copied().ok_or_else(|| {
        misuse(format!("the program offers no {what} `{name}`"))
            .maybe_help(names::hint(name, exports.keys().map(String::as_str)))
    })
}

fn wrong_count(class: &str, wanted: usize, given: usize) -> Fault {
    misuse(format!("`{class}` takes a value for each field: {wanted}, not {given}"))
}

impl Guest<'_> {
    /// A handle to a top-level function. If there is none of that name, it is a `usage` error.
    pub fn function(&mut self, name: &str) -> Result<Value, Error> {
        let functions = &self.machine.host.directory(&self.machine.context.runtime.planner).functions;
        let class = exported(functions, "function", name).map_err(|fault| self.machine.report(fault))?;
        self.function_of_class(class)
    }

    fn function_of_class(&mut self, class: ClassId) -> Result<Value, Error> {
        self.make(|machine| {
            let runtime = &mut machine.context.runtime;
            let function =
                runtime.constants.get(&Constant::Singleton(class), &runtime.planner.program).value();
            machine.host.inject(function, &mut machine.context.runtime)
        })
    }

    /// Calls a function or a closure. Outside a host function, each call starts with full fuel.
    #[inline]
    pub fn call(&mut self, function: Value, arguments: &[Value]) -> Result<Value, Error> {
        self.send(function, Name::CALL, arguments)
    }

    /// Calls a method of an object.
    #[inline]
    pub fn call_method(&mut self, object: Value, name: &str, arguments: &[Value]) -> Result<Value, Error> {
        match self.machine.context.runtime.planner.types.find_name(name).filter(|&name| name != Name::CALL) {
            Some(name) => self.send(object, name, arguments),
            None => Err(self.unknown_method(object, name)),
        }
    }

    /// `new CLASS(fields)`, where the class may have type arguments, as `List<int>` has. A case of an enum, such as
    /// `Shape.Circle` or `Option<int>.Some`, takes its parts. A wrong class or number of fields is a `usage` error.
    pub fn construct(&mut self, class: &str, fields: &[Value]) -> Result<Value, Error> {
        if let Some(maker) = self.maker(class)? {
            let planner = &self.machine.context.runtime.planner;
            let wanted = planner.parameter_slots(planner.program.classes[maker].ty).count();
            if wanted != fields.len() {
                return Err(self.machine.report(wrong_count(class, wanted, fields.len())));
            }
            let maker = self.function_of_class(maker)?;
            let made = self.call(maker, fields);
            self.release(maker)?;
            return made;
        }
        self.make(|machine| {
            let id =
                exported(&machine.host.directory(&machine.context.runtime.planner).classes, "class", class)?;
            let tag = Tag::of_class(id);
            let program = machine.context.runtime.planner.program.clone();
            let declared = &program.classes[id].fields;
            let label = machine.host.directory(&machine.context.runtime.planner).declarations[&tag];
            if declared.len() != fields.len() {
                return Err(wrong_count(class, declared.len(), fields.len()));
            }
            let mut values = SmallVec::<[Inner; 8]>::new();
            for (field, &value) in declared.iter().zip(fields) {
                let value = machine.host.handles.take_in(value)?;
                let note =
                    |fault: Fault| fault.note(format!("the host gave it to the field `{}`", field.name));
                let cast = machine.context.runtime.planner.projection(field.ty, label);
                values.push(machine.context.runtime.mutator().cast(value, cast).map_err(note)?);
            }
            let runtime = &mut machine.context.runtime;
            // SAFETY: each value was just cast to its field's type.
            let object =
                unsafe { runtime.heap.new_object(tag, runtime.planner.classes.layout(tag), &values) };
            machine.host.inject(object, &mut machine.context.runtime)
        })
    }

    /// The function that takes a class's place, if one does.
    fn maker(&mut self, class: &str) -> Result<Option<ClassId>, Error> {
        let directory = self.machine.host.directory(&self.machine.context.runtime.planner);
        let Some(end) = class.rfind('>').filter(|_| !directory.classes.contains_key(class)) else {
            return Ok(directory.maker(class).filter(|_| !directory.classes.contains_key(class)));
        };
        let find = |guest: &mut Guest| {
            guest.machine.host.directory(&guest.machine.context.runtime.planner).maker(class)
        };
        self.find_or_add_type(&class[..=end], find).map(Some)
    }

    #[cold]
    fn unknown_method(&mut self, object: Value, name: &str) -> Error {
        let fault = self.machine.host.handles.take_in(object).map_or_else(std::convert::identity, |object| {
            self.machine.context.runtime.planner.no_member(object, name)
        });
        self.machine.report(fault)
    }

    #[inline(always)]
    fn send(&mut self, receiver: Value, name: Name, arguments: &[Value]) -> Result<Value, Error> {
        let mut result = Raw::default();
        match self.machine.send(receiver, name, arguments, &mut result) {
            // SAFETY: it is a function's result, and nothing has collected since.
            Ok(()) => Ok(self
                .machine
                .host
                .handles
                .hand_out(unsafe { result.result() }, &self.machine.context.runtime.planner.classes)),
            Err(fault) => Err(self.machine.report(fault)),
        }
    }
}
