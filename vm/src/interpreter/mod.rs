//! The interpreter. It runs fast paths until one declines, then the instruction's full meaning, and so on.
//!
//! Calls between interpreted functions do not recurse on the native stack.

mod call;
pub mod code;
mod fast;
pub mod frame;
pub mod op;
mod opcode;
mod primitives;
mod slow;

use crate::machine::Machine;
use fast::Cursor;
use frame::Marker;
use kafkavm_runtime::{Fault, Raw};

/// How the interpreter goes on after a step.
pub enum Flow {
    Continue,
    /// The frame above the latest entry marker has returned this.
    Finished(Raw),
    /// That frame has made a tail call of this compiled code, which the stub below should jump to.
    Jump(usize),
}

impl Machine {
    /// Marks an entry, lets `start` push what is to run, and runs that. The outcome is not `Continue`.
    #[inline]
    pub(crate) fn interpret(
        &mut self,
        native: Option<usize>,
        start: impl FnOnce(&mut Machine) -> Result<Flow, Fault>,
    ) -> Result<Flow, Fault> {
        self.within_entry(native, |machine| match start(machine)? {
            Flow::Continue => machine.run_frames(),
            flow => Ok(flow),
        })
    }

    /// Marks an entry while `work` runs.
    #[inline(always)]
    pub(crate) fn within_entry<T>(
        &mut self,
        native: Option<usize>,
        work: impl FnOnce(&mut Machine) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let below = self.frame;
        // This marker always fits, so that a trace can cross it when the stack is full.
        // SAFETY: the stack goes on for some markers past `stack_end`, and nothing nests after a failure.
        self.frame = unsafe { below.push_marker(below.above(), Marker::Entry { native }) };
        let outcome = self.check_stacks().and_then(|()| work(self));
        let outcome = outcome.map_err(|fault| self.locate(fault));
        self.frame = below;
        outcome
    }

    fn run_frames(&mut self) -> Result<Flow, Fault> {
        let program = self.context.runtime.program.clone();
        loop {
            self.run_fast_paths();
            match self.step(&program)? {
                Flow::Continue if self.context.runtime.heap.collection_is_due() => {
                    self.collect(false, None)?
                }
                Flow::Continue => {}
                flow => return Ok(flow),
            }
        }
    }

    #[inline(never)]
    fn run_fast_paths(&mut self) {
        // SAFETY: the top frame is about to run its op, and the stack goes on until `stack_end`.
        let mut cursor = unsafe { Cursor::new(self.frame, &mut self.context.runtime, self.stack_end) };
        opcode::dispatch(&mut cursor);
        self.frame = cursor.frame;
    }
}
