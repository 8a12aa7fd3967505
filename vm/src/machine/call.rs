//! Calls in full: through wrappers, with waiting casts, and into compiled code.
//!
//! Invariant: the casts that wait on a chain of tail calls are in one frame, directly below the callee
//! and of the callee's tier, so that the next tail call finds them however often the tiers alternate.

use super::{Flow, Machine, stack_pointer};
use crate::compiler::Jit;
use crate::interpreter::Marker;
use kafkavm_bytecode::{Callee, FunctionId, Pc};
use kafkavm_runtime::heap::Effort;
use kafkavm_runtime::native::{ArgumentCursor, CodeAddress, StubFrame, Unit, Waiting};
use kafkavm_runtime::{Cast, Fault, Invocation, Raw, Slot, Value};

impl Machine {
    /// Marks an entry while `work` runs.
    ///
    /// # Safety
    /// A `native` stub must be the one that has called the VM.
    #[inline(always)]
    pub(super) unsafe fn within_entry<T>(
        &mut self,
        native: Option<StubFrame>,
        work: impl FnOnce(&mut Machine) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let below = self.stack.mark();
        // SAFETY: the caller's contract, and a full stack is an error before anything more is pushed.
        unsafe { self.stack.push_entry(native) };
        let is_full = stack_pointer() < self.context.stack_limit || self.stack.is_overfull();
        let outcome = if is_full { Err(self.stack.overflow()) } else { work(self) };
        let outcome = outcome.map_err(|fault| self.notice(fault));
        // SAFETY: nothing pops an entry's marker.
        unsafe { self.stack.cut_back(below) };
        outcome
    }

    /// Finds the function, and takes the arguments through the receiver's wrappers.
    #[inline]
    pub(super) fn resolve(&mut self, callee: Callee, arguments: &mut [Value]) -> Result<Invocation, Fault> {
        match callee {
            Callee::Direct(function) => Ok(Invocation::of(function, Default::default())),
            Callee::Method { name, signature, access } => {
                self.context.runtime.mutator().invocation(arguments, name, signature, access)
            }
        }
    }

    /// Makes a call whose result goes to the top frame, held in `slot`. A tail call has given up its
    /// own frame, and passes the casts that waited there.
    ///
    /// # Safety
    /// As for [`Machine::invoke`], where it is the outcome of the casts that must fit the top frame.
    #[inline]
    pub(super) unsafe fn call(
        &mut self,
        invocation: Invocation,
        arguments: &mut [Value],
        tail: Option<&[Cast]>,
        slot: Slot,
    ) -> Result<Flow, Fault> {
        let open = tail.is_some() && self.context.runtime.planner.policy.merges_tail_casts();
        // SAFETY: the caller's contract.
        unsafe {
            for &cast in tail.unwrap_or_default().iter().rev() {
                self.wait(Waiting { cast, slot, open: true })?;
            }
            for &cast in invocation.results.iter().rev() {
                self.wait(Waiting { cast, slot, open })?;
            }
            self.invoke(invocation.function, arguments)
        }
    }

    /// Has a cast wait for the next callee's result. An open one merges with an open one below it.
    ///
    /// # Safety
    /// The top frame must be suspended in a call, whose register the cast's outcome fits.
    pub(super) unsafe fn wait(&mut self, mut waiting: Waiting) -> Result<(), Fault> {
        let mut mutator = self.context.runtime.mutator();
        match self.stack.marker() {
            Some(Marker::Waiting { cast: outer, slot, open: true }) if waiting.open => {
                if let Some(cast) = mutator.merge(waiting.cast, outer) {
                    waiting = Waiting { cast, slot, open: true };
                    self.stack.pop();
                }
            }
            Some(Marker::Entry { native: Some(stub) }) if waiting.open => {
                // SAFETY: that stub is still on the native stack, and so is its caller.
                if let Some(outer) = unsafe { Jit::waiting_below(stub) }
                    && let Some(merged) = mutator.merge(waiting.cast, *outer)
                {
                    *outer = merged;
                    return Ok(());
                }
            }
            _ => {}
        }
        // SAFETY: the caller's contract.
        unsafe { self.stack.push_waiting(waiting) }
    }

    /// Applies a cast that waited, and gives the outcome to the top frame.
    ///
    /// # Safety
    /// As for [`Machine::wait`]. `result` must be a function's, and a root if anything has collected since.
    pub(super) unsafe fn finish(&mut self, result: Raw, cast: Cast, slot: Slot) -> Result<Flow, Fault> {
        // SAFETY: the caller's contract.
        unsafe {
            let value = self.context.runtime.mutator().cast(result.result(), cast)?;
            self.give(value, slot);
        }
        Ok(Flow::Continue)
    }

    /// Gives a result to the top frame. One that another cast waits for may still be of any type.
    ///
    /// # Safety
    /// The top frame must be suspended in a call, whose register the value fits.
    pub(super) unsafe fn give(&mut self, value: Value, slot: Slot) {
        let slot = if self.is_waiting() || !value.tag().has_pointer() { Slot::Any } else { slot };
        // SAFETY: the caller's contract.
        unsafe { self.stack.receive(self.context.runtime.heap.hold(value, slot)) };
    }

    #[inline]
    fn is_waiting(&self) -> bool {
        matches!(self.stack.marker(), Some(Marker::Waiting { .. }))
    }

    /// Starts a function, in whichever tier it is in.
    ///
    /// # Safety
    /// The arguments must have its parameters' types, and the top frame be suspended in a call that its result fits.
    #[inline]
    pub(super) unsafe fn invoke(
        &mut self,
        function: FunctionId,
        arguments: &mut [Value],
    ) -> Result<Flow, Fault> {
        if self.context.runtime.heap.collection_is_due() {
            self.collect(Effort::AsNeeded, Some(arguments))?;
        }
        if let Some(compiled) = self.count_call(function)? {
            let mut cursor = ArgumentCursor::default();
            for (&argument, &slot) in arguments.iter().zip(&self.codes[function].passed) {
                let raw = self.context.runtime.heap.hold(argument, slot);
                self.context.put_argument(&mut cursor, slot, raw);
            }
            // SAFETY: that is the function's current code, and the rest is the caller's contract.
            return unsafe { self.transfer(compiled) };
        }
        // SAFETY: only the parameters are live at a function's start.
        unsafe {
            self.push_frame(function, 0)?;
            for (index, &argument) in arguments.iter().enumerate() {
                self.stack.set(index.into(), argument, &mut self.context.runtime.heap);
            }
        }
        Ok(Flow::Continue)
    }

    /// For a call from compiled code or from the host, which costs more than one within the interpreter.
    #[inline]
    pub(super) fn note_crossing(&mut self, callee: FunctionId) {
        self.codes[callee].heat.credit += self.tiering.worth_of_crossing;
    }

    /// Counts a call, and gives the function's machine code if it has any by now and may use it.
    #[inline]
    fn count_call(&mut self, function: FunctionId) -> Result<Option<CodeAddress>, Fault> {
        let may_go_native = self.may_go_native();
        let code = self.codes.prepared(function, &mut self.context.runtime);
        if code.heat.compiled.is_some() && may_go_native {
            return Ok(code.heat.compiled);
        }
        if code.countdown > 0 {
            code.countdown -= 1;
            return Ok(None);
        }
        let unit = Unit { function, loop_start: None };
        let compiled = self.tiering.start_slice(unit, &mut self.codes, &mut self.context.runtime)?;
        Ok(compiled.filter(|_| may_go_native))
    }

    /// Each trip from the interpreter to compiled code takes far more stack than an interpreted call. So
    /// a recursion that makes such trips goes on in the interpreter once half of the native stack is used.
    #[inline]
    pub(super) fn may_go_native(&self) -> bool {
        stack_pointer() > self.half_way
    }

    /// # Safety
    /// The function must have an instruction at `pc`. Before anything runs or collects, the caller must set
    /// the registers that are live there.
    pub(super) unsafe fn push_frame(&mut self, function: FunctionId, pc: Pc) -> Result<(), Fault> {
        self.codes.prepared(function, &mut self.context.runtime);
        // SAFETY: the caller's contract, and the codes live as long as the stack.
        unsafe { self.stack.push(self.codes.address(function), pc) }
    }

    /// Runs compiled code, with the top frame as its caller.
    ///
    /// # Safety
    /// The code must not be discarded, the context have its arguments, and the top frame be suspended in a
    /// call that its result fits.
    #[inline]
    pub(super) unsafe fn transfer(&mut self, mut code: CodeAddress) -> Result<Flow, Fault> {
        if let Some(Marker::Waiting { cast, slot, open: true }) = self.stack.marker() {
            self.stack.pop();
            let slot = if self.is_waiting() { Slot::Any } else { slot };
            code = Jit::with_waiting(&mut self.context, code, cast, slot);
        }
        if let Some(Marker::Entry { native: Some(_) }) = self.stack.marker() {
            return Ok(Flow::Jump(code));
        }
        // SAFETY: the caller's contract.
        let result = unsafe { self.enter(code)? };
        if let Some(Marker::Entry { .. }) = self.stack.marker() {
            return Ok(Flow::Finished(result));
        }
        // SAFETY: the caller's contract.
        unsafe { self.stack.receive_from_code(result, &mut self.context.runtime.heap) };
        Ok(Flow::Continue)
    }

    /// # Safety
    /// The code must be this machine's and not discarded, and the context have its arguments.
    #[inline(always)]
    pub(super) unsafe fn enter(&mut self, code: CodeAddress) -> Result<Raw, Fault> {
        // SAFETY: the caller's contract, and the context starts the machine.
        let result = unsafe { Jit::enter((&raw mut *self).cast(), code) };
        result.ok_or_else(|| self.failure.take().expect("code only unwinds with a failure"))
    }
}
