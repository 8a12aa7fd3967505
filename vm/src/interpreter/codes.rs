//! The [`Code`] of every function.

use super::code::Code;
use kafkavm_bytecode::FunctionId;
use kafkavm_runtime::heap::Tracer;
use kafkavm_runtime::native::Feedback;
use kafkavm_runtime::{Planner, Runtime};

/// Ops and frames point to these, so they are owned through a raw pointer. A reference to one must end
/// before the stack is used again.
pub struct Codes(*mut [Code]);

impl Codes {
    pub fn new(planner: &Planner) -> Codes {
        Codes(Box::into_raw(planner.program.functions.ids().map(|id| Code::new(planner, id)).collect()))
    }

    #[inline]
    pub fn address(&self, function: FunctionId) -> *mut Code {
        assert!(usize::from(function) < self.0.len());
        self.0.cast::<Code>().wrapping_add(function.into())
    }

    /// A function's code, with its ops made.
    #[inline]
    pub fn prepared(&mut self, function: FunctionId, runtime: &mut Runtime) -> &mut Code {
        let all = self.0.cast();
        let code = &mut self[function];
        if code.entry.is_null() {
            code.prepare(runtime, all);
        }
        code
    }

    pub fn feedback(&self, function: FunctionId) -> Feedback<'_> {
        let code = &self[function];
        let calls = code.heat.total + u64::from(code.heat.slice - code.countdown);
        Feedback { calls, calls_counted_in_loops: code.calls_counted_in_loops, sites: &code.sites }
    }

    /// Reports the casts and wrapper classes that ops and feedback mention.
    pub fn trace_constants(&self, tracer: &mut Tracer) {
        for code in (0..self.0.len()).map(|index| &self[index.into()]) {
            code.casts.values().flatten().for_each(|&cast| tracer.cast(cast));
            let sites =
                code.sites.iter().flat_map(|site| site.second.as_deref().into_iter().chain([&site.tags]));
            sites.flat_map(|tags| &tags.seen).for_each(|seen| tracer.tag(seen.tag));
        }
    }
}

impl std::ops::Index<FunctionId> for Codes {
    type Output = Code;

    #[inline]
    fn index(&self, function: FunctionId) -> &Code {
        // SAFETY: it is one of the codes, which only the fast paths and `&mut self` change.
        unsafe { &*self.address(function) }
    }
}

impl std::ops::IndexMut<FunctionId> for Codes {
    #[inline]
    fn index_mut(&mut self, function: FunctionId) -> &mut Code {
        // SAFETY: it is one of the codes, and the stack keeps no references to them.
        unsafe { &mut *self.address(function) }
    }
}

impl Drop for Codes {
    fn drop(&mut self) {
        // SAFETY: it came from `Box::into_raw`, and nothing runs any more.
        drop(unsafe { Box::from_raw(self.0) });
    }
}
