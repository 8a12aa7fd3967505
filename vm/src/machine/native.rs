//! What the VM does for compiled code: interpret, deoptimize, make generic calls, and collect.

use super::step::Values;
use super::{Flow, Machine, Scratch};
use crate::compiler::Jit;
use crate::interpreter::Marker;
use kafkavm_bytecode::{FunctionId, HostId, Instruction};
use kafkavm_runtime::heap::Effort;
use kafkavm_runtime::native::{
    ArgumentCursor, Context, Deoptimization, ExitId, ExitReason, GenericCallee, Reply, Request,
    RestoredState, SiteId, StubFrame,
};
use kafkavm_runtime::{Fault, Invocation, Raw, Slot, Tag, Value};

/// # Safety
/// Only the stubs call this, with the context of a running machine and their own frame pointer.
pub(super) unsafe extern "C" fn serve(context: *mut Context, request: u32, stub: StubFrame) -> Reply {
    // SAFETY: the context starts its machine, which `enter` lent to compiled code. That code has just made the request.
    unsafe {
        let machine = &mut *context.cast::<Machine>();
        if let Request::Call(site) = machine.context.request(request)
            && let site = machine.jit().generic_site(site)
            && let GenericCallee::Host(host) = site.callee
        {
            return machine.serve_host(host, site.slots.len(), stub);
        }
        let start = |machine: &mut Machine| match machine.context.request(request) {
            Request::Interpret(function) => machine.serve_function(function),
            Request::Deoptimize(exit) => machine.deoptimize(exit),
            Request::Call(site) => machine.serve_call(site),
            Request::Finish { result, cast, slot } => {
                machine.finish(result, cast, slot)?;
                machine.collect_if_due().map(|()| Flow::Continue)
            }
        };
        match machine.guarded(|machine| machine.interpret(Some(stub), start)) {
            Ok(Flow::Finished(result)) if machine.context.runtime.planner.returns_wide() => {
                Reply::result(result.result().raw())
            }
            Ok(Flow::Finished(result)) => Reply::result(result),
            Ok(Flow::Jump(code)) => Reply::jump(code),
            Ok(Flow::Continue) => unreachable!("the interpreter runs until it has an outcome"),
            Err(fault) => machine.unwind_below(stub, fault),
        }
    }
}

/// # Safety
/// As for [`serve`].
pub(super) unsafe extern "C" fn collect(context: *mut Context, _: u64, stub: StubFrame) -> bool {
    // SAFETY: as in `serve`.
    unsafe {
        let machine = &mut *context.cast::<Machine>();
        let collect = |machine: &mut Machine| machine.collect(Effort::AsNeeded, Some(&mut []));
        machine.failure = machine.guarded(|machine| machine.within_entry(Some(stub), collect)).err();
        machine.failure.is_some()
    }
}

/// # Safety
/// Compiled code must just have passed arguments in these slots.
#[inline]
unsafe fn take_arguments(
    context: &Context,
    cursor: &mut ArgumentCursor,
    slots: &[Slot],
    values: &mut Values,
) {
    // SAFETY: the caller's contract.
    values.extend(slots.iter().map(|&slot| unsafe { context.take_argument(cursor, slot).value(slot) }));
}

/// Each unsafe method here serves one request, which compiled code must just have made.
impl Machine {
    #[inline]
    fn jit(&self) -> &Jit {
        self.tiering.jit().expect("compiled code is running")
    }

    /// Leaves for the handler, if one of the compiled frames below the stub has it, and else drops them all.
    #[cold]
    unsafe fn unwind_below(&mut self, stub: StubFrame, fault: Fault) -> Reply {
        self.failure = Some(fault);
        let jit = self.tiering.jit().filter(|_| self.raising.is_caught());
        // SAFETY: that stub made the request.
        jit.and_then(|jit| unsafe { jit.landing_below(stub, &mut self.context) })
            .map_or(Reply::FAILED, Reply::jump)
    }

    unsafe fn serve_function(&mut self, function: FunctionId) -> Result<Flow, Fault> {
        let mut arguments = Values::new();
        self.note_crossing(function);
        let code = &self.codes[function];
        // SAFETY: the caller passed this function's parameters.
        unsafe {
            take_arguments(&self.context, &mut ArgumentCursor::default(), &code.passed, &mut arguments);
            self.invoke(function, &mut arguments)
        }
    }

    #[inline(always)]
    unsafe fn serve_host(&mut self, host: HostId, arity: usize, stub: StubFrame) -> Reply {
        let mut scratch = Scratch::new(Value::UNIT);
        let mut cursor = ArgumentCursor::default();
        let arguments = scratch.take(arity);
        for argument in &mut *arguments {
            // SAFETY: a host's function is passed each argument as an `any`.
            *argument = unsafe { self.context.take_argument(&mut cursor, Slot::Any).value(Slot::Any) };
        }
        let mut result = Raw::default();
        let call = |machine: &mut Machine| machine.call_host(host, arguments).map(|raw| result = raw);
        // SAFETY: that stub made the request.
        match self.guarded(|machine| unsafe { machine.within_entry(Some(stub), call) }) {
            Ok(()) => Reply::result(result),
            // SAFETY: as above.
            Err(fault) => unsafe { self.unwind_below(stub, fault) },
        }
    }

    unsafe fn serve_call(&mut self, site: SiteId) -> Result<Flow, Fault> {
        // After a tail call no frame keeps the site's unit from being freed.
        let site = self.jit().generic_site(site).clone();

        let mut arguments = Values::new();
        let mut cursor = ArgumentCursor::default();
        // SAFETY: the site describes a verified call, and what it passes. A receiver in `any` is a pointer-sized payload.
        unsafe {
            if site.receiver_is_any {
                let payload = self.context.take_argument(&mut cursor, Slot::Int).payload;
                arguments.push(Value::new(Tag(self.context.receiver_tag), payload));
            }
            take_arguments(&self.context, &mut cursor, &site.slots, &mut arguments);
            let invocation = match site.callee {
                GenericCallee::Program(callee) => self.resolve(callee, &mut arguments),
                GenericCallee::Unwrapped(method) => {
                    let method = self.context.runtime.planner.method(arguments[0].tag(), method);
                    Ok(Invocation::of(
                        method.expect("its wrapper has the method").function,
                        Default::default(),
                    ))
                }
                GenericCallee::Host(_) => unreachable!("`serve_host` makes those calls"),
            };
            match invocation {
                Ok(invocation) => {
                    self.note_crossing(invocation.function);
                    self.call(invocation, &mut arguments, site.tail.as_deref(), site.result)
                }
                // A tail call's frame is gone, but until the callee starts, a failure is still that call's.
                // The frame that is pushed for it is only read by the trace.
                Err(fault) if site.tail.is_some() => self.push_frame(site.function, site.pc).and(Err(fault)),
                Err(fault) => Err(fault),
            }
        }
    }

    /// Rebuilds the interpreter's frames from those that compiled code had inlined.
    unsafe fn deoptimize(&mut self, exit: ExitId) -> Result<Flow, Fault> {
        let jit = self.tiering.jit().expect("compiled code is running");
        // SAFETY: that exit has just saved the live registers of each frame.
        unsafe {
            let RestoredState { deoptimization, frames, returning } =
                jit.restore(exit, &mut self.context.runtime);
            if deoptimization.reason == ExitReason::Guess
                && let Some(((value, _), frame)) = returning.zip(frames.last())
            {
                let casts = frame.waiting.iter().take_while(|it| it.open).map(|it| it.cast);
                self.context.runtime.planner.note_surprise(value.tag(), casts);
            }
            for frame in frames {
                frame.waiting.into_iter().rev().try_for_each(|waiting| self.wait(waiting))?;
                if let Some((function, pc)) = frame.place {
                    self.push_frame(function, pc)?;
                    for (register, value) in frame.registers {
                        self.stack.set(register, value, &mut self.context.runtime.heap);
                    }
                }
            }
            if let Some((value, slot)) = returning {
                self.give(value, slot);
            }
            if deoptimization.reason == ExitReason::MayFail {
                self.try_again(returning.is_some())?;
            }
            self.learn_from(deoptimization)?;
            // Entering a loop's code again at once might only fail in the same way.
            if returning.is_none() && deoptimization.reason != ExitReason::LoopEnded && self.is_at_loop() {
                self.stack.advance();
            }
        }
        self.collect_if_due().map(|()| Flow::Continue)
    }

    /// Does what compiled code has just given up on. If that raises an error, no guess was wrong.
    unsafe fn try_again(&mut self, is_returning: bool) -> Result<(), Fault> {
        let program = self.context.runtime.planner.program.clone();
        // SAFETY: the top frame is about to run its op, and is again after each step that is no call.
        unsafe {
            if is_returning {
                while let Some(Marker::Waiting { .. }) = self.stack.marker() {
                    self.step(&program)?;
                }
                return Ok(());
            }
            let (function, pc) = self.stack.place();
            match program.functions[function].code[pc as usize] {
                Instruction::Call { callee, ref arguments, .. } => {
                    self.resolve(callee, &mut self.values(arguments)).map(drop)
                }
                _ => self.step(&program).map(drop),
            }
        }
    }

    fn learn_from(&mut self, deoptimization: Deoptimization) -> Result<(), Fault> {
        let was_forced = self.context.guards_left <= 0;
        if was_forced {
            self.context.guards_left = self.guards_between_failures;
        }
        self.context.runtime.budget.spend(0)?;
        match deoptimization.reason {
            ExitReason::StackFull => return Err(self.stack.overflow()),
            ExitReason::LoopEnded => {
                let program = &self.context.runtime.planner.program;
                self.tiering.warm_surroundings(deoptimization.unit, &mut self.codes, program);
            }
            ExitReason::Caught => {}
            ExitReason::Guess | ExitReason::MayFail | ExitReason::Hoisted { .. } => {
                self.tiering.deoptimizations += 1;
                if !was_forced {
                    let program = &self.context.runtime.planner.program;
                    self.tiering.discard(deoptimization, &mut self.codes, &self.stack, program);
                }
            }
        }
        Ok(())
    }

    fn is_at_loop(&self) -> bool {
        let (function, pc) = self.stack.place();
        matches!(
            self.context.runtime.planner.program.functions[function].code[pc as usize],
            Instruction::Loop { .. }
        )
    }
}
