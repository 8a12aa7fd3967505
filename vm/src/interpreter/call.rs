//! Calls in full: through wrappers, with waiting casts, and into compiled code.
//!
//! Invariant: the casts that wait on a chain of tail calls are in one frame, directly below the callee
//! and of the callee's tier, so that the next tail call finds them however often the tiers alternate.

use super::Flow;
use super::frame::{Frame, Marker};
use crate::machine::{Machine, stack_pointer};
use kafkavm_bytecode::{Callee, Code, Diagnostic, FunctionId};
use kafkavm_jit::Places;
use kafkavm_runtime::{Cast, Fault, Invocation, Raw, Slot, Value};

impl Machine {
    /// Finds the function, and takes the arguments through the receiver's wrappers.
    #[inline]
    pub(crate) fn resolve(&mut self, callee: Callee, arguments: &mut [Value]) -> Result<Invocation, Fault> {
        match callee {
            Callee::Direct(function) => Ok(Invocation::of(function, Default::default())),
            Callee::Method { name, signature, access } => {
                self.context.runtime.invocation(arguments, name, signature, access)
            }
        }
    }

    /// Makes a call whose result goes to the top frame, held in `slot`. A tail call has given up its
    /// own frame, and passes the casts that waited there.
    #[inline]
    pub(crate) fn call(
        &mut self,
        invocation: Invocation,
        arguments: &mut [Value],
        tail: Option<&[Cast]>,
        slot: Slot,
    ) -> Result<Flow, Fault> {
        for &cast in tail.unwrap_or_default().iter().rev() {
            self.wait(cast, slot, true)?;
        }
        let open = tail.is_some() && self.context.runtime.options.merge_tail_casts;
        for &cast in invocation.results.iter().rev() {
            self.wait(cast, slot, open)?;
        }
        self.invoke(invocation.function, arguments)
    }

    /// Has `cast` wait for the next callee's result. An `open` one merges with an open one below it.
    pub(crate) fn wait(&mut self, mut cast: Cast, mut slot: Slot, open: bool) -> Result<(), Fault> {
        let runtime = &mut self.context.runtime;
        match self.frame.marker() {
            Some(Marker::Waiting { cast: outer, slot: held, open: true }) if open => {
                if let Some(merged) = runtime.merge(cast, outer) {
                    (cast, slot, self.frame) = (merged, held, self.frame.caller());
                }
            }
            Some(Marker::Entry { native: Some(stub) }) if open => {
                // SAFETY: that stub is still on the native stack, and so is its caller.
                if let Some(outer) = unsafe { kafkavm_jit::waiting_below(stub) }
                    && let Some(merged) = runtime.merge(cast, *outer)
                {
                    *outer = merged;
                    return Ok(());
                }
            }
            _ => {}
        }
        let base = self.room_for(Frame::MARKER_SIZE)?;
        // SAFETY: there is room.
        self.frame = unsafe { self.frame.push_marker(base, Marker::Waiting { cast, slot, open }) };
        Ok(())
    }

    /// Applies a cast that waited, and gives the outcome to the top frame.
    pub(crate) fn finish(&mut self, result: Raw, cast: Cast, slot: Slot) -> Result<Flow, Fault> {
        // SAFETY: it is a function's result, and a root if anything has collected since.
        let value = self.context.runtime.cast(unsafe { result.result() }, cast)?;
        self.give(value, slot);
        Ok(Flow::Continue)
    }

    /// Gives a result to the top frame. One that another cast waits for may still be of any type.
    pub(crate) fn give(&mut self, value: Value, slot: Slot) {
        let last = !matches!(self.frame.marker(), Some(Marker::Waiting { .. }));
        let slot = if last && value.tag().has_pointer() { slot } else { Slot::Any };
        self.frame = self.frame.receive(self.context.runtime.heap.hold(value, slot));
    }

    /// Starts a function, in whichever tier it is in, with the top frame as its caller.
    #[inline]
    pub(crate) fn invoke(&mut self, function: FunctionId, arguments: &mut [Value]) -> Result<Flow, Fault> {
        if self.context.runtime.heap.collection_is_due() {
            self.collect(false, Some(arguments))?;
        }
        if let Some(compiled) = self.count_call(function)? {
            let (code, mut places) = (self.code_of(function), Places::default());
            // SAFETY: nothing changes a function's slots.
            for (&argument, &slot) in arguments.iter().zip(unsafe { &(*code).slots }) {
                let raw = self.context.runtime.heap.hold(argument, slot);
                self.context.put_argument(&mut places, slot, raw);
            }
            return self.transfer(compiled);
        }
        self.push_frame(function, 0)?;
        for (index, &argument) in arguments.iter().enumerate() {
            self.set_register(index.into(), argument);
        }
        Ok(Flow::Continue)
    }

    /// Pushes a frame at `pc`, whose live registers the caller must then set.
    pub(crate) fn push_frame(&mut self, function: FunctionId, pc: u32) -> Result<(), Fault> {
        let code = self.prepared(function);
        // SAFETY: the code has its ops, which include `pc`, and there is room.
        unsafe {
            let base = self.room_for((*code).frame_size)?;
            self.frame = self.frame.push(base, code, (*code).entry.add(pc as usize));
        }
        Ok(())
    }

    /// Runs compiled code, whose arguments are in the context, with the top frame as its caller.
    #[inline]
    pub(crate) fn transfer(&mut self, mut code: usize) -> Result<Flow, Fault> {
        if let Some(Marker::Waiting { cast, slot, open: true }) = self.frame.marker() {
            self.frame = self.frame.caller();
            let last = !matches!(self.frame.marker(), Some(Marker::Waiting { .. }));
            code = self.context.with_waiting(code, cast, if last { slot } else { Slot::Any });
        }
        if let Some(Marker::Entry { native: Some(_) }) = self.frame.marker() {
            return Ok(Flow::Jump(code));
        }
        // SAFETY: the code was compiled for this context, which starts the machine.
        let result = unsafe { kafkavm_jit::enter((&raw mut *self).cast(), code) };
        let result = result.ok_or_else(|| self.failure.take().expect("code only unwinds with a failure"))?;
        if let Some(Marker::Entry { .. }) = self.frame.marker() {
            return Ok(Flow::Finished(result));
        }
        self.frame = self.frame.receive(result);
        Ok(Flow::Continue)
    }

    /// The base for a new frame of this size.
    #[inline]
    fn room_for(&self, size: usize) -> Result<*mut Raw, Fault> {
        let base = self.frame.above();
        if base as usize + size > self.stack_end { Err(self.stack_overflow()) } else { Ok(base) }
    }

    #[inline]
    pub(super) fn check_stacks(&self) -> Result<(), Fault> {
        let native_is_full = stack_pointer() < self.context.stack_limit;
        if native_is_full || self.frame.base as usize > self.stack_end {
            Err(self.stack_overflow())
        } else {
            Ok(())
        }
    }

    #[cold]
    pub(crate) fn stack_overflow(&self) -> Fault {
        Diagnostic::new(
            Code::Stack,
            format!("the stack is full: calls need more than {} bytes", self.options.max_stack),
        )
        .help("look for a recursion with no end, or raise the limit with --max-stack")
    }
}
