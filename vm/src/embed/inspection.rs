//! Looks inside a program: at its declarations, its globals, and the fields and classes of its values.

use super::{Guest, Inner, Kind, Value, misuse, not_a};
use crate::machine::Machine;
use crate::{Error, Position};
use kafkavm_bytecode::{self as bytecode, DeclarationKind, GlobalId, LabelId, Role, TypeId, names};
use kafkavm_runtime::Fault;

/// A top-level declaration that the host can name, or a variable of a snippet.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Declaration {
    pub kind: DeclarationKind,
    pub name: String,
    /// Such as `(int, Shape)->bool`. A class, an interface or an enum has its members here, in braces.
    pub ty: String,
    pub position: Position,
}

impl Guest<'_> {
    /// In the order of the sources. Only a `.kf` program has any, as source or as bytecode.
    pub fn declarations(&mut self) -> Vec<Declaration> {
        let sources = self.machine.sources();
        let declared = |bytecode::Declaration { kind, name, ty, span, .. }| Declaration {
            kind,
            name,
            ty,
            position: Position::within(span, sources.get()),
        };
        self.machine.context.runtime.planner.program.declarations.iter().cloned().map(declared).collect()
    }

    /// The value of a global. Like a first call, this sets the globals if nothing has yet.
    pub fn global(&mut self, name: &str) -> Result<Value, Error> {
        let (global, ty, label) = self.find_global(name)?;
        self.make(|machine| {
            let runtime = &mut machine.context.runtime;
            let value = runtime.globals.get(global, &runtime.planner.program)?;
            runtime.mutator().inject_from(value, ty, label)
        })
    }

    /// `NAME = value`. A wrong value is a `cast` error.
    pub fn set_global(&mut self, name: &str, value: Value) -> Result<(), Error> {
        let (global, ty, label) = self.find_global(name)?;
        self.make(|machine| {
            let value = machine.host.handles.take_in(value)?;
            let runtime = &mut machine.context.runtime;
            let cast = runtime.planner.projection(ty, label);
            let note = |fault: Fault| fault.note(format!("the host gave it to the global `{name}`"));
            let value = runtime.mutator().cast(value, cast).map_err(note)?;
            // SAFETY: it was just cast to the global's type.
            unsafe { runtime.globals.set(global, value) };
            Ok(Inner::UNIT)
        })
        .map(drop)
    }

    fn find_global(&mut self, name: &str) -> Result<(GlobalId, TypeId, LabelId), Error> {
        let find = |machine: &mut Machine| {
            let planner = &machine.context.runtime.planner;
            let globals = &machine.host.directory(planner).globals;
            let hint = || names::hint(name, globals.keys().map(String::as_str));
            let missing = || misuse(format!("the program offers no global `{name}`")).maybe_help(hint());
            let global = *globals.get(name).ok_or_else(missing)?;
            let found = (global, planner.program.globals[global].ty, planner.program.host_label);
            machine.initialize_if_needed().map(|()| found)
        };
        find(self.machine).map_err(|fault| self.machine.report(fault))
    }

    /// `object.NAME`, for a public field or a property.
    pub fn field(&mut self, object: Value, name: &str) -> Result<Value, Error> {
        self.call_method(object, &format!(".{name}"), &[])
    }

    /// `object.NAME = value`.
    pub fn set_field(&mut self, object: Value, name: &str, value: Value) -> Result<(), Error> {
        let assigned = self.call_method(object, &format!(".{name}="), &[value])?;
        self.release(assigned)
    }

    /// The name of an object's class: `Circle`, `List`, or for a case `Shape.Circle`. Any other value, and a host
    /// object of no class, is a `cast` error.
    pub fn class_name(&mut self, object: Value) -> Result<&str, Error> {
        let inner = self.inner(object)?;
        let id = inner.bare().tag().class_id();
        let is_object = matches!(object.kind(), Kind::Object | Kind::HostObject);
        if !is_object || self.machine.context.runtime.planner.program.classes.get(id).is_none() {
            return Err(self.machine.report(not_a(
                "an object of some class",
                inner,
                &self.machine.context.runtime,
            )));
        }
        let class = &self.machine.context.runtime.planner.program.classes[id];
        Ok(if let Role::Case(name) = &class.role {
            name.rsplit(':').next().unwrap_or(name)
        } else {
            &class.name
        })
    }

    /// A function's type, such as `(int)->bool`. That of a closure is as the semantics keeps it, which under
    /// optional and transient is with `any` for each part. Any other value is a `cast` error.
    pub fn function_type(&mut self, function: Value) -> Result<String, Error> {
        let inner = self.inner(function)?;
        if function.kind() != Kind::Function {
            return Err(self.machine.report(not_a("a function", inner, &self.machine.context.runtime)));
        }
        let planner = &self.machine.context.runtime.planner;
        let class = inner.bare().tag();
        let declared = self.machine.host.directory(planner).function_types.get(&class);
        Ok(declared.cloned().unwrap_or_else(|| planner.types.show(planner.classes[class].ty)))
    }
}
