//! Calls from the host into the program, and objects that the host constructs.

use super::{Guest, Inner, Value, misuse};
use crate::Error;
use crate::interpreter::Flow;
use crate::machine::{Machine, Scratch};
use kafkavm_bytecode::{ClassId, Code, Constant, Diagnostic, FunctionId, Name, TypeId, names};
use kafkavm_jit::Places;
use kafkavm_runtime::{Cast, ClassTable, Fault, Invocation, Plan, Raw, Slot, Tag};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

const ROUTES: usize = 32;

/// What earlier calls have shown. A dynamic call depends only on its tags, so the next call with the
/// same tags needs no lookup and no cast.
#[derive(Default)]
pub(super) struct Routes([Option<Route>; ROUTES]);

struct Route {
    name: Name,
    /// The receiver's, and then each argument's.
    steps: Box<[Step]>,
    function: FunctionId,
    results: SmallVec<[Cast; 2]>,
}

/// A value's tag before and after the casts, and how the callee holds it.
struct Step {
    before: Tag,
    after: Tag,
    slot: Slot,
}

impl Step {
    #[inline(always)]
    fn take(&self, value: Inner) -> Option<Inner> {
        // SAFETY: the casts gave this tag to a value with the same tag, and kept its payload.
        (value.tag() == self.before).then(|| unsafe { Inner::new(self.after, value.payload()) })
    }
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
    fn find(&self, name: Name, receiver: Tag, count: usize) -> Option<&Route> {
        let route = self.0[Routes::place(name, receiver)].as_ref();
        route.filter(|route| route.name == name && route.steps.len() == count)
    }

    #[inline(always)]
    fn follow(&self, name: Name, arguments: &mut [Inner]) -> Option<&Route> {
        let route = self.find(name, arguments[0].tag(), arguments.len())?;
        route.steps.iter().zip(&*arguments).all(|(step, it)| step.before == it.tag()).then(|| {
            for (step, argument) in route.steps.iter().zip(arguments) {
                *argument = step.take(*argument).unwrap_or(*argument);
            }
            route
        })
    }
}

fn exported(exports: &FxHashMap<String, ClassId>, what: &str, name: &str) -> Result<ClassId, Fault> {
    exports.get(name).copied().ok_or_else(|| {
        misuse(format!("the program has no {what} `{name}`"))
            .maybe_help(names::hint(name, exports.keys().map(String::as_str)))
    })
}

impl Guest<'_> {
    /// A handle to a top-level function. If there is none of that name, it is a `usage` error.
    pub fn function(&mut self, name: &str) -> Result<Value, Error> {
        self.make(|machine| {
            let class = exported(&machine.directory().functions, "function", name)?;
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
            let id = exported(&machine.directory().classes, "class", class)?;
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
            let runtime = &self.machine.context.runtime;
            let offered =
                runtime.classes[object.bare().tag()].methods.iter().map(|it| &runtime.types[it.name]);
            Diagnostic::new(
                Code::Method,
                format!("{} has no method `{name}`", runtime.classes.describe(object)),
            )
            .maybe_help(names::hint(name, offered))
        });
        self.machine.report(fault)
    }

    #[inline(always)]
    fn send(&mut self, receiver: Value, name: Name, arguments: &[Value]) -> Result<Value, Error> {
        let mut result = Raw::default();
        match self.machine.send(receiver, name, arguments, &mut result) {
            // SAFETY: it is a function's result, and nothing has collected since.
            Ok(()) => Ok(self.machine.hand_out(unsafe { result.result() })),
            Err(fault) => Err(self.machine.report(fault)),
        }
    }
}

impl Machine {
    /// The result is written in place for the reason that [`Scratch`] gives.
    fn send(
        &mut self,
        receiver: Value,
        name: Name,
        arguments: &[Value],
        result: &mut Raw,
    ) -> Result<(), Fault> {
        let receiver = self.take_in(receiver)?;
        let Some(code) = self.pass_directly(receiver, name, arguments) else {
            return self.send_in_full(receiver, name, arguments, result);
        };
        self.run_for_host(|machine| {
            machine.within_entry(None, |machine| {
                // SAFETY: the code was compiled for this context, which starts the machine and has its arguments.
                let outcome = unsafe { kafkavm_jit::enter((&raw mut *machine).cast(), code) };
                *result =
                    outcome.ok_or_else(|| machine.failure.take().expect("code only unwinds with one"))?;
                Ok(())
            })
        })
    }

    /// If a route leads to compiled code and no cast waits, passes the arguments and gives that code.
    #[inline(always)]
    fn pass_directly(&mut self, receiver: Inner, name: Name, arguments: &[Value]) -> Option<usize> {
        let route = self.embedding.routes.find(name, receiver.tag(), arguments.len() + 1)?;
        // SAFETY: no reference to the code is in use.
        let code = unsafe { (*self.code_of(route.function)).heat.compiled }?;
        if !route.results.is_empty() || self.context.runtime.heap.collection_is_due() {
            return None;
        }
        let (mut places, mut value, mut rest) = (Places::default(), receiver, arguments.iter());
        for step in &route.steps {
            let raw = self.context.runtime.heap.hold(step.take(value)?, step.slot);
            self.context.put_argument(&mut places, step.slot, raw);
            let Some(&next) = rest.next() else { break };
            value = self.take_in(next).ok()?;
        }
        Some(code)
    }

    #[inline(never)]
    fn send_in_full(
        &mut self,
        receiver: Inner,
        name: Name,
        arguments: &[Value],
        result: &mut Raw,
    ) -> Result<(), Fault> {
        let mut scratch = Scratch::new(Inner::UNIT);
        let all = scratch.take(arguments.len() + 1);
        all[0] = receiver;
        for (inner, &argument) in all[1..].iter_mut().zip(arguments) {
            *inner = self.take_in(argument)?;
        }
        self.run_for_host(|machine| machine.dispatch(name, all).map(|raw| *result = raw))
    }

    #[inline(always)]
    fn dispatch(&mut self, name: Name, arguments: &mut [Inner]) -> Result<Raw, Fault> {
        let flow = self.interpret(None, |machine| {
            let invocation = match machine.embedding.routes.follow(name, arguments) {
                Some(&Route { function, ref results, .. }) if results.is_empty() => {
                    return machine.invoke(function, arguments);
                }
                Some(route) => Invocation::of(route.function, route.results.clone()),
                None => machine.find_route(name, arguments)?,
            };
            machine.call(invocation, arguments, None, Slot::Any)
        })?;
        let Flow::Finished(result) = flow else { unreachable!("only a stub's entry ends in a jump") };
        Ok(result)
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
            let types = runtime.program.functions[invocation.function].registers.items();
            let step = |((before, after), &ty): ((&Inner, &Inner), _)| Step {
                before: before.tag(),
                after: after.tag(),
                slot: runtime.slot(ty),
            };
            let steps = pairs().zip(types).map(step).collect();
            let route =
                Route { name, steps, function: invocation.function, results: invocation.results.clone() };
            self.embedding.routes.0[Routes::place(name, before[0].tag())] = Some(route);
        }
        Ok(invocation)
    }
}
