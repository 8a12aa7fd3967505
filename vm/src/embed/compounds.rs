//! Makes and reads tuples, the cases of enums, and the library's collections.
//!
//! A collection is filled and read through its own methods, so each item is enforced as the program's code would have it.

use super::{Guest, Inner, Kind, Value, misuse, not_a};
use crate::Error;
use kafkavm_bytecode::{Role, Type, TypeId, limits};

impl Guest<'_> {
    /// A tuple of two or more parts. A case of an enum is [constructed](Guest::construct), as `Shape.Circle`.
    pub fn new_tuple(&mut self, parts: &[Value]) -> Result<Value, Error> {
        if !(2..=limits::PARAMETERS).contains(&parts.len()) {
            let message =
                format!("a tuple has from 2 to {} parts, and not {}", limits::PARAMETERS, parts.len());
            return Err(self.machine.report(misuse(message)));
        }
        let shape = Type::Tuple(vec![TypeId::ANY; parts.len()].into());
        let spelled = format!("({})", vec!["any"; parts.len()].join(", "));
        let ty = self
            .find_or_add_type(&spelled, |guest| guest.machine.context.runtime.planner.types.find(&shape))?;
        self.make(|machine| {
            let parts = parts
                .iter()
                .map(|&part| machine.host.handles.take_in(part))
                .collect::<Result<Vec<Inner>, _>>()?;
            let runtime = &mut machine.context.runtime;
            let class = runtime.planner.classes.of_sequence(ty);
            // SAFETY: its parts are `any`s, or are held as the proofs found that the host's can be.
            let tuple =
                unsafe { runtime.heap.new_object(class, runtime.planner.classes.layout(class), &parts) };
            machine.host.inject(tuple, &mut machine.context.runtime)
        })
    }

    /// A `List<T>`, a `Set<T>` or a `Map<K, V>`, as `ty` writes it. A map's `items` are keys and values by turns.
    pub fn new_collection(&mut self, ty: &str, items: &[Value]) -> Result<Value, Error> {
        let (adder, arity) = match ty.split('<').next().map(str::trim) {
            Some("List") => ("push", 1),
            Some("Set") => ("add", 1),
            Some("Map") if items.len().is_multiple_of(2) => ("set", 2),
            Some("Map") => return Err(self.machine.report(misuse("a map takes a value for each key"))),
            _ => {
                return Err(self
                    .machine
                    .report(misuse(format!("`{ty}` is no List, Set or Map, such as `List<int>`"))));
            }
        };
        let collection = self.construct(ty, &[])?;
        let filled = self.scope(|guest| {
            items.chunks(arity).try_for_each(|item| guest.call_method(collection, adder, item).map(drop))
        });
        filled.map(|()| collection).or_else(|error| self.release(collection).and(Err(error)))
    }

    /// A new `[any]` with the parts of a tuple or a case, or the items of a list or a set. Those of a map are its
    /// keys and values by turns. Anything else is a `cast` error.
    pub fn contents(&mut self, value: Value) -> Result<Value, Error> {
        let array = self.scope(|guest| {
            let contents = guest.contents_in_scope(value)?;
            let array = guest.new_array("any", &contents)?;
            guest.keep(array)
        })?;
        let inner = self.inner(array)?;
        self.release(array)?;
        Ok(self.machine.host.handles.hand_out(inner, &self.machine.context.runtime.planner.classes))
    }

    fn contents_in_scope(&mut self, value: Value) -> Result<Vec<Value>, Error> {
        let inner = self.inner(value)?;
        let role = self.machine.context.runtime.planner.classes.role(inner.bare().tag()).clone();
        if !matches!(role, Role::List | Role::Set | Role::Map) {
            return self.parts(value);
        }
        let mut items = Vec::new();
        let iterator = self.call_method(value, "iter", &[])?;
        while self.call_method(iterator, "has_next", &[])?.bool()? {
            match self.call_method(iterator, "next", &[])? {
                entry if role == Role::Map && entry.kind() == Kind::Tuple => items.extend(self.parts(entry)?),
                item => items.push(item),
            }
        }
        Ok(items)
    }

    fn parts(&mut self, value: Value) -> Result<Vec<Value>, Error> {
        self.operate(|machine| {
            let inner = machine.host.handles.take_in(value)?;
            let runtime = &mut machine.context.runtime;
            let label = runtime.planner.program.host_label;
            let wanted = "a tuple, a case, a list, a set or a map";
            let parts =
                runtime.mutator().parts(inner, label)?.ok_or_else(|| not_a(wanted, inner, runtime))?;
            Ok(parts
                .into_iter()
                .map(|part| machine.host.handles.hand_out(part, &runtime.planner.classes))
                .collect())
        })
    }

    /// What `find` gives. If that is nothing, the program is made to name the type, where that can be done.
    pub(super) fn find_or_add_type<T>(
        &mut self,
        ty: &str,
        find: impl Fn(&mut Guest) -> Option<T>,
    ) -> Result<T, Error> {
        if let Some(found) = find(self) {
            return Ok(found);
        }
        let missing = || misuse(format!("the program does not name the type `{ty}`"));
        let added = match self.machine.is_running() {
            true => Err("a host function cannot add it: name it in that function's type, or in the program"
                .to_owned()),
            false => self
                .machine
                .with_loader(|loader, machine| loader.add_type(machine, ty))
                .map_err(|it| it.message().to_owned()),
        };
        let found = added.map_err(|why| missing().note(why)).and_then(|()| find(self).ok_or_else(missing));
        found.map_err(|fault| self.machine.report(fault))
    }
}
