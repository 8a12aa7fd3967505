//! Calls from the host into the program, and objects that the host constructs.

use super::{Guest, Inner, Value, misuse};
use crate::Error;
use crate::interpreter::Flow;
use crate::machine::Machine;
use kafkavm_bytecode::{Code, Constant, Diagnostic, FunctionId, Name, TypeId};
use kafkavm_runtime::{Cast, ClassTable, Fault, Invocation, Plan, Slot, Tag};
use smallvec::SmallVec;

const ROUTES: usize = 32;

/// What earlier calls have shown. A dynamic call depends only on its tags, so the next call with the
/// same tags needs no lookup and no cast.
#[derive(Default)]
pub(super) struct Routes([Option<Box<Route>>; ROUTES]);

struct Route {
    name: Name,
    /// The tags of the receiver and of each argument, before and after the casts.
    tags: Box<[(Tag, Tag)]>,
    function: FunctionId,
    results: SmallVec<[Cast; 2]>,
}

impl Routes {
    /// A collection may free the tags and casts that a route names.
    pub fn forget(&mut self) {
        self.0.fill_with(|| None);
    }

    #[inline]
    fn place(name: Name, receiver: Tag) -> usize {
        (receiver.index() as usize + 7 * name.0 as usize) % ROUTES
    }

    #[inline(always)]
    fn follow(&self, name: Name, arguments: &mut [Inner]) -> Option<&Route> {
        let route = self.0[Routes::place(name, arguments[0].tag())].as_deref()?;
        let fits = route.name == name
            && route.tags.len() == arguments.len()
            && route.tags.iter().zip(&*arguments).all(|(&(before, _), it)| before == it.tag());
        fits.then(|| {
            for (&(_, after), argument) in route.tags.iter().zip(arguments) {
                // SAFETY: the casts gave this tag to a value with the same tag, and kept its payload.
                *argument = unsafe { Inner::new(after, argument.payload()) };
            }
            route
        })
    }
}

impl Guest<'_> {
    /// A handle to a top-level function. If there is none of that name, it is a `usage` error.
    pub fn function(&mut self, name: &str) -> Result<Value, Error> {
        self.make(|machine| {
            let class = machine.directory().functions.get(name).copied();
            let class = class.ok_or_else(|| misuse(format!("the program has no function `{name}`")))?;
            let function = machine.context.runtime.constant(&Constant::Singleton(class));
            machine.inject(function)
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
        match self.machine.context.runtime.types.find_name(name).filter(|&name| name != Name::CALL) {
            Some(name) => self.send(object, name, arguments),
            None => Err(self.unknown_method(object, name)),
        }
    }

    /// `new CLASS(fields)`. A wrong class or number of fields is a `usage` error.
    pub fn construct(&mut self, class: &str, fields: &[Value]) -> Result<Value, Error> {
        self.make(|machine| {
            let id = machine.directory().classes.get(class).copied();
            let id = id.ok_or_else(|| misuse(format!("the program has no class `{class}`")))?;
            let (tag, program) = (ClassTable::of_class(id), machine.context.runtime.program.clone());
            let (declared, label) = (&program.classes[id].fields, machine.directory().declarations[&tag]);
            if declared.len() != fields.len() {
                let (wanted, given) = (declared.len(), fields.len());
                return Err(misuse(format!("`{class}` takes a value for each field: {wanted}, not {given}")));
            }
            let mut values = SmallVec::<[Inner; 8]>::new();
            for (field, &value) in declared.iter().zip(fields) {
                let value = machine.take_in(value)?;
                let note =
                    |fault: Fault| fault.note(format!("the host gave it to the field `{}`", field.name));
                let cast = machine.context.runtime.projection(field.ty, label);
                values.push(machine.context.runtime.cast(value, cast).map_err(note)?);
            }
            let runtime = &mut machine.context.runtime;
            // SAFETY: each value was just cast to its field's type.
            let object = unsafe { runtime.heap.new_object(tag, runtime.classes.layout(tag), &values) };
            machine.inject(object)
        })
    }

    #[cold]
    fn unknown_method(&mut self, object: Value, name: &str) -> Error {
        let fault = self.machine.take_in(object).map_or_else(std::convert::identity, |object| {
            if object.tag() == Tag::NULL {
                return Diagnostic::new(Code::Null, format!("the method `{name}` was called on null"));
            }
            let found = self.machine.context.runtime.describe(object);
            Diagnostic::new(Code::Method, format!("{found} has no method `{name}`"))
        });
        self.machine.report(fault)
    }

    #[inline]
    fn send(&mut self, receiver: Value, name: Name, arguments: &[Value]) -> Result<Value, Error> {
        let machine = &mut *self.machine;
        let (mut few, mut many) = ([Inner::UNIT; 6], Vec::new());
        let all = few.get_mut(..=arguments.len()).unwrap_or_else(|| {
            many.resize(arguments.len() + 1, Inner::UNIT);
            &mut many
        });
        let send = || {
            all[0] = machine.take_in(receiver)?;
            for (inner, &argument) in all[1..].iter_mut().zip(arguments) {
                *inner = machine.take_in(argument)?;
            }
            machine.run_for_host(|machine| machine.send(name, all))
        };
        match { send }() {
            Ok(result) => Ok(machine.hand_out(result)),
            Err(fault) => Err(machine.report(fault)),
        }
    }
}

impl Machine {
    #[inline]
    fn send(&mut self, name: Name, arguments: &mut [Inner]) -> Result<Inner, Fault> {
        let flow = self.interpret(None, |machine| {
            let invocation = match machine.embedding.routes.follow(name, arguments) {
                Some(&Route { function, ref results, .. }) if results.is_empty() => {
                    return machine.invoke(function, arguments);
                }
                Some(route) => {
                    Invocation { function: route.function, results: route.results.clone(), opened: false }
                }
                None => machine.find_route(name, arguments)?,
            };
            machine.call(invocation, arguments, None, Slot::Any)
        })?;
        let Flow::Finished(result) = flow else { unreachable!("only a stub's entry ends in a jump") };
        // SAFETY: it is a function's result, and nothing has collected since.
        Ok(unsafe { result.result() })
    }

    /// Prepares a dynamic call, and remembers how it went if the tags alone decided that.
    #[inline(never)]
    fn find_route(&mut self, name: Name, arguments: &mut [Inner]) -> Result<Invocation, Fault> {
        let (before, access) = (SmallVec::<[Inner; 6]>::from(&*arguments), self.access_to(arguments[0]));
        let runtime = &mut self.context.runtime;
        let class = &runtime.classes[before[0].tag()];
        let takes_them = |&ty: &TypeId| {
            runtime.types.signature(ty).is_some_and(|it| it.parameters.len() == arguments.len() - 1)
        };
        // No method has the signature `any`, so with that the run time explains what is wrong.
        let signature = (class.methods[class.named(name)].iter().map(|method| method.signature))
            .find(takes_them)
            .map_or(TypeId::ANY, |signature| runtime.composer.ground(signature));
        let mut invocation = runtime.invocation(arguments, name, signature, access)?;
        let pairs = || before.iter().zip(&*arguments);
        let only_tags_changed = pairs().all(|(before, after)| before.payload() == after.payload());
        if only_tags_changed && !runtime.options.chain && !runtime.options.profile {
            let result = runtime.slot(runtime.program.functions[invocation.function].result);
            let idle = |&cast: &Cast| runtime.plan(result.tag(), cast) == Some(Plan::Retag(result.tag()));
            if !matches!(result, Slot::Any | Slot::Pointer) && invocation.results.iter().all(idle) {
                invocation.results.clear();
            }
            let tags = pairs().map(|(before, after)| (before.tag(), after.tag())).collect();
            let route =
                Route { name, tags, function: invocation.function, results: invocation.results.clone() };
            self.embedding.routes.0[Routes::place(name, before[0].tag())] = Some(Box::new(route));
        }
        Ok(invocation)
    }
}
