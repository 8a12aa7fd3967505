//! What the VM does for compiled code: interpret, deoptimize, make generic calls, and collect.

use crate::interpreter::Flow;
use crate::machine::{Machine, Scratch};
use kafkavm_bytecode::{FunctionId, HostId};
use kafkavm_jit::{Context, GenericCallee, Places, Reply, Request, Resumption};
use kafkavm_runtime::{Fault, Raw, Slot, Tag, Value};
use smallvec::SmallVec;

type Values = SmallVec<[Value; 6]>;

/// # Safety
/// Only the stubs call this, with the context of a running machine and their own frame pointer.
pub unsafe extern "C" fn serve(context: *mut Context, request: u32, stub: usize) -> Reply {
    // SAFETY: the context starts its machine, which `transfer` lent to compiled code.
    let machine = unsafe { &mut *context.cast::<Machine>() };
    if let Request::Call(site) = machine.context.request(request)
        && let Some((host, arity)) = machine.tiering.jit().and_then(|jit| jit.host_at(site))
    {
        return machine.serve_host(host, arity, stub);
    }
    let start = |machine: &mut Machine| match machine.context.request(request) {
        Request::Interpret(function) => machine.serve_function(function),
        Request::Deoptimize(exit) => machine.deoptimize(exit),
        Request::Call(site) => machine.serve_call(site),
        Request::Finish { result, cast, slot } => {
            machine.finish(result, cast, slot)?;
            machine.collect_if_due()
        }
    };
    match machine.guarded(|machine| machine.interpret(Some(stub), start)) {
        Ok(Flow::Finished(result)) => Reply::result(result),
        Ok(Flow::Jump(code)) => Reply::jump(code),
        outcome => {
            machine.failure = outcome.err();
            Reply::FAILED
        }
    }
}

/// # Safety
/// As for [`serve`].
pub unsafe extern "C" fn collect(context: *mut Context, _: u64, stub: usize) -> bool {
    // SAFETY: as in `serve`.
    let machine = unsafe { &mut *context.cast::<Machine>() };
    let collect = |machine: &mut Machine| {
        machine.collect(false, Some(&mut [])).map(|()| Flow::Finished(Value::UNIT.raw()))
    };
    machine.failure = machine.guarded(|machine| machine.interpret(Some(stub), collect)).err();
    machine.failure.is_some()
}

impl Machine {
    /// For a top frame that is about to run its op.
    fn collect_if_due(&mut self) -> Result<Flow, Fault> {
        if self.context.runtime.heap.collection_is_due() {
            self.collect(false, None)?;
        }
        Ok(Flow::Continue)
    }

    /// # Safety
    /// Compiled code must just have passed arguments in these slots.
    #[inline]
    unsafe fn take_arguments(&self, places: &mut Places, slots: &[Slot], values: &mut Values) {
        // SAFETY: the caller's contract.
        values.extend(
            slots.iter().map(|&slot| unsafe { self.context.take_argument(places, slot).value(slot) }),
        );
    }

    fn serve_function(&mut self, function: FunctionId) -> Result<Flow, Fault> {
        let mut arguments = Values::new();
        // SAFETY: the caller passed this function's parameters, and nothing changes its slots.
        unsafe {
            let code = &*self.code_of(function);
            self.take_arguments(&mut Places::default(), &code.slots[..code.parameters], &mut arguments);
        }
        self.invoke(function, &mut arguments)
    }

    #[inline(always)]
    fn serve_host(&mut self, host: HostId, arity: usize, stub: usize) -> Reply {
        let (mut scratch, mut places) = (Scratch::new(Value::UNIT), Places::default());
        let arguments = scratch.take(arity);
        for argument in &mut *arguments {
            // SAFETY: a host's function is passed each argument as an `any`.
            *argument = unsafe { self.context.take_argument(&mut places, Slot::Any).value(Slot::Any) };
        }
        let mut result = Raw::default();
        let call = |machine: &mut Machine| machine.call_host(host, arguments).map(|raw| result = raw);
        match self.guarded(|machine| machine.within_entry(Some(stub), call)) {
            Ok(()) => Reply::result(result),
            Err(fault) => {
                self.failure = Some(fault);
                Reply::FAILED
            }
        }
    }

    fn serve_call(&mut self, site: u32) -> Result<Flow, Fault> {
        let site = self.tiering.jit().expect("compiled code is running").generic_site(site);
        let (mut arguments, mut places) = (Values::new(), Places::default());
        // SAFETY: the site describes what it passes. A receiver in `any` is a pointer-sized payload.
        unsafe {
            if site.receiver_is_any {
                let payload = self.context.take_argument(&mut places, Slot::Int).payload;
                arguments.push(Value::new(Tag(self.context.receiver_tag), payload));
            }
            self.take_arguments(&mut places, &site.slots, &mut arguments);
        }
        match site.callee {
            GenericCallee::Host(_) => unreachable!("`serve_host` makes those calls"),
            GenericCallee::Program(callee) => {
                // A tail call's frame is gone, but until the callee starts, a failure is still that call's.
                let invocation = self.resolve(callee, &mut arguments).map_err(|fault| match site.tail {
                    Some(_) => self.locate_at(site.function, site.pc, fault),
                    None => fault,
                })?;
                self.call(invocation, &mut arguments, site.tail.as_deref(), site.result)
            }
        }
    }

    fn locate_at(&mut self, function: FunctionId, pc: u32, fault: Fault) -> Fault {
        self.push_frame(function, pc).err().unwrap_or(fault)
    }

    /// Rebuilds the interpreter's frames from those that compiled code had inlined.
    fn deoptimize(&mut self, exit: u32) -> Result<Flow, Fault> {
        let jit = self.tiering.jit().expect("compiled code is running");
        // SAFETY: that exit has just saved its values.
        let Resumption { departure, frames, returning } =
            unsafe { jit.resume(exit, &mut self.context.runtime) };
        for frame in frames {
            for waiting in frame.waiting.iter().rev() {
                self.wait(waiting.cast, waiting.slot, waiting.open)?;
            }
            if let Some((function, pc)) = frame.place {
                self.push_frame(function, pc)?;
                frame.registers.into_iter().for_each(|(register, value)| self.set_register(register, value));
            }
        }
        if let Some((value, slot)) = returning {
            self.give(value, slot);
        }
        self.note_departure(departure, returning.is_none())?;
        self.collect_if_due()
    }
}
