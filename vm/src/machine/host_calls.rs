//! The runs and calls that the host starts.

use super::{Flow, Machine, Scratch};
use crate::host::{Route, Step, Value};
use kafkavm_bytecode::{Code, FunctionId, Name, Primitive, Side, TypeId};
use kafkavm_runtime::native::{ArgumentCursor, CodeAddress};
use kafkavm_runtime::{Cast, Fault, Invocation, Plan, Raw, Slot, Value as Inner, interruption};
use smallvec::SmallVec;
use std::sync::atomic::Ordering;

impl Machine {
    /// Runs the program's code. The outermost run uses up an interrupt that it met, and flushes the output.
    #[inline(always)]
    fn run_for_host<T>(&mut self, work: impl FnOnce(&mut Machine) -> Result<T, Fault>) -> Result<T, Fault> {
        let outermost = !self.is_running();
        self.on_own_stack(|machine| {
            if outermost {
                machine.context.runtime.budget.start_call();
            }
            let outcome = machine.context.runtime.budget.check_interrupt().and_then(|()| work(machine));
            if outcome.as_ref().is_err_and(|fault| fault.code == Code::Interrupt) {
                machine.host.interrupt_delivered = true;
            }
            if outermost {
                let flushed = machine.context.runtime.streams.flush();
                if machine.host.interrupt_delivered {
                    return Err(machine.end_with_interrupt(outcome.err()));
                } else if outcome.is_ok() {
                    flushed?;
                }
            }
            outcome
        })
    }

    /// A host function may have swallowed the interrupt, or put another error in its place.
    #[cold]
    fn end_with_interrupt(&mut self, fault: Option<Fault>) -> Fault {
        self.host.interrupt_delivered = false;
        self.context.runtime.budget.interrupt_flag().store(false, Ordering::Relaxed);
        fault.filter(|fault| fault.code == Code::Interrupt).unwrap_or_else(|| {
            self.host.passing = None;
            interruption()
        })
    }

    /// Runs `main`, and prints its value unless that is `()`.
    pub fn run_main(&mut self) -> Result<(), Fault> {
        self.run_for_host(|machine| {
            let main = machine.context.runtime.planner.program.main;
            machine.initialize()?;
            // SAFETY: `main` has no parameters, and nothing collects after it.
            let value = unsafe { machine.result_of_function(main)?.result() };
            if value.same(Inner::UNIT) {
                return Ok(());
            }
            machine.context.runtime.services(TypeId::UNIT).primitive(Primitive::Print, &[value]).map(drop)
        })
    }

    /// Runs the entry of what has just been linked.
    #[cfg_attr(not(feature = "lang"), expect(dead_code, reason = "only source is added to a program"))]
    pub fn run_entry(&mut self, entry: FunctionId) -> Result<Value, Fault> {
        // SAFETY: an entry has no parameters, and nothing collects after it.
        let value = unsafe { self.run_for_host(|machine| machine.result_of_function(entry))?.result() };
        Ok(self.host.handles.hand_out(value, &self.context.runtime.planner.classes))
    }

    /// # Safety
    /// The function must have no parameters.
    unsafe fn result_of_function(&mut self, function: FunctionId) -> Result<Raw, Fault> {
        // SAFETY: the caller's contract, and an entry takes any result.
        unsafe { self.interpret(None, |machine| machine.invoke(function, &mut [])).map(result_of) }
    }

    /// Unsets the globals, unless some may be the variables of snippets, and runs the initializer if there is one.
    #[cold]
    fn initialize(&mut self) -> Result<(), Fault> {
        if !self.is_extended {
            self.context.runtime.globals.unset_all();
        }
        let Some(initializer) = self.context.runtime.planner.program.initializer else { return Ok(()) };
        self.needs_initializing = true;
        // SAFETY: it has no parameters.
        unsafe { self.result_of_function(initializer)? };
        self.needs_initializing = false;
        Ok(())
    }

    /// That takes fuel of its own.
    #[inline(always)]
    pub fn initialize_if_needed(&mut self) -> Result<(), Fault> {
        if !self.needs_initializing || self.is_running() {
            return Ok(());
        }
        self.with_fuel_aside(|machine| machine.run_for_host(Machine::initialize))
    }

    /// Outside a call, `work` gets the usual fuel, and leaves that of the last call and of the next as they are.
    #[inline(never)]
    pub fn with_fuel_aside<T>(&mut self, work: impl FnOnce(&mut Machine) -> T) -> T {
        let aside = (!self.is_running()).then(|| self.context.runtime.budget.set_aside());
        let outcome = work(self);
        aside.into_iter().for_each(|aside| self.context.runtime.budget.resume(aside));
        outcome
    }

    /// The result is written in place for the reason that [`Scratch`] gives.
    #[inline(always)]
    pub fn send(
        &mut self,
        receiver: Value,
        name: Name,
        arguments: &[Value],
        result: &mut Raw,
    ) -> Result<(), Fault> {
        self.initialize_if_needed()?;
        let receiver = self.host.handles.take_in(receiver)?;
        if self.context.runtime.heap.keeps_history() {
            return self.send_with_history(receiver, name, arguments, result);
        }
        let Some(code) = self.pass_directly(receiver, name, arguments) else {
            return self.send_in_full(receiver, name, arguments, result);
        };
        // SAFETY: that is the function's current code, and the context has its arguments.
        self.run_for_host(|machine| unsafe {
            machine.within_entry(None, |machine| machine.enter(code).map(|raw| *result = raw))
        })
    }

    /// If a route leads to compiled code and no cast waits, passes the arguments and gives that code.
    #[inline(always)]
    fn pass_directly(&mut self, receiver: Inner, name: Name, arguments: &[Value]) -> Option<CodeAddress> {
        let route = self.host.routes.find(name, receiver.tag(), arguments.len() + 1)?;
        let code = self.codes[route.function].heat.compiled?;
        if !route.is_direct || self.context.runtime.heap.collection_is_due() {
            return None;
        }
        let (first, rest) = route.steps.get(..=arguments.len())?.split_first()?;
        self.context.put_argument_at(first.places, first.take(receiver)?.raw());
        for (step, &argument) in rest.iter().zip(arguments) {
            let value = self.host.handles.take_in(argument).ok()?;
            self.context.put_argument_at(step.places, step.take(value)?.raw());
        }
        Some(code)
    }

    /// Records the result of a tail call, as a caller in the program would.
    #[inline(never)]
    fn send_with_history(
        &mut self,
        receiver: Inner,
        name: Name,
        arguments: &[Value],
        result: &mut Raw,
    ) -> Result<(), Fault> {
        let mark = self.context.runtime.heap.begin_host_call();
        let outcome = self.send_in_full(receiver, name, arguments, result);
        // SAFETY: the call has just written its result, and nothing has collected since.
        let value = outcome.is_ok().then(|| unsafe { result.result() });
        let runtime = &mut self.context.runtime;
        runtime.heap.end_host_call(mark, value, &runtime.planner.classes);
        outcome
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
            *inner = self.host.handles.take_in(argument)?;
        }
        self.run_for_host(|machine| machine.dispatch(name, all).map(|raw| *result = raw))
    }

    #[inline(always)]
    fn dispatch(&mut self, name: Name, arguments: &mut [Inner]) -> Result<Raw, Fault> {
        // SAFETY: a route or a dynamic call has converted the arguments, and an entry takes any result.
        let flow = unsafe {
            self.interpret(None, |machine| {
                let invocation = match machine.host.routes.follow(name, arguments) {
                    Some(&Route { function, ref results, .. }) if results.is_empty() => {
                        machine.note_crossing(function);
                        return machine.invoke(function, arguments);
                    }
                    Some(route) => Invocation::of(route.function, route.results.clone()),
                    None => machine.find_route(name, arguments)?,
                };
                machine.note_crossing(invocation.function);
                machine.call(invocation, arguments, None, Slot::Any)
            })
        };
        flow.map(result_of)
    }

    /// Prepares a dynamic call, and remembers how it went if the tags alone decided that.
    #[inline(never)]
    fn find_route(&mut self, name: Name, arguments: &mut [Inner]) -> Result<Invocation, Fault> {
        let before = SmallVec::<[Inner; 6]>::from(&*arguments);
        let access = self.host.access_to(arguments[0], &self.context.runtime.planner);
        let planner = &self.context.runtime.planner;
        let class = &planner.classes[before[0].tag()];
        let takes_them = |&ty: &TypeId| {
            planner.types.signature(ty).is_some_and(|it| it.parameters.len() == arguments.len() - 1)
        };
        // No method has the signature `any`, so with that the run time explains what is wrong.
        let signature = (class.methods[class.named(name)].iter().map(|method| method.signature))
            .find(takes_them)
            .map_or(TypeId::ANY, |signature| planner.composer.ground(signature));
        let invocation = self.context.runtime.mutator().invocation(arguments, name, signature, access);
        let is_argument = |fault: &Fault| {
            fault.code == Code::Cast && fault.blame.as_ref().is_none_or(|it| it.side == Side::Context)
        };
        let mut invocation = invocation
            .map_err(|fault| if is_argument(&fault) { fault.note("the host passed it") } else { fault })?;
        let planner = &mut self.context.runtime.planner;
        let pairs = || before.iter().zip(&*arguments);
        let only_tags_changed = pairs().all(|(before, after)| before.payload() == after.payload());
        // No tag shows a monotonic value's state.
        let has_state = before.iter().any(|value| planner.is_refinable(value.tag()));
        if only_tags_changed && !has_state && !planner.policy.nests_wrappers() && planner.profile.is_none() {
            let result = planner.slot(planner.program.functions[invocation.function].result);
            let idle = |&cast: &Cast| planner.plan(result.tag(), cast) == Some(Plan::Retag(result.tag()));
            if !matches!(result, Slot::Any | Slot::Pointer) && invocation.results.iter().all(idle) {
                invocation.results.clear();
            }
            let types = planner.program.functions[invocation.function].registers.items();
            let needs_wrapper = |(value, &ty): (&Inner, _)| {
                planner.wide_slot(ty) == Slot::Pointer && value.tag().is_wrapper()
            };
            let is_direct = invocation.results.is_empty() && !arguments.iter().zip(types).any(needs_wrapper);
            let mut cursor = ArgumentCursor::default();
            let step = |((before, after), &ty): ((&Inner, &Inner), _)| Step {
                before: before.tag(),
                after: after.tag(),
                places: cursor.places(planner.wide_slot(ty)),
            };
            let steps = pairs().zip(types).map(step).collect();
            let route = Route {
                name,
                steps,
                function: invocation.function,
                results: invocation.results.clone(),
                is_direct,
            };
            // SAFETY: what a dynamic call does depends only on its tags, and this one changed no payload.
            unsafe { self.host.routes.add(route) };
        }
        Ok(invocation)
    }
}

#[inline(always)]
fn result_of(flow: Flow) -> Raw {
    let Flow::Finished(result) = flow else { unreachable!("only a stub's entry ends in a jump") };
    result
}
