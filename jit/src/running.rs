//! What the VM asks of the compiler while compiled code runs or is suspended.

use crate::code::frames_below;
use crate::{Jit, stubs};
use kafkavm_bytecode::{FunctionId, Pc};
use kafkavm_runtime::heap::Tracer;
use kafkavm_runtime::native::context::waiting_word;
use kafkavm_runtime::native::{
    CodeAddress, Context, Deoptimization, ExitId, GenericSite, RestoredState, SiteId, StubFrame,
};
use kafkavm_runtime::{Cast, Raw, Runtime, Slot};
use std::rc::Rc;

impl Jit {
    /// Whether this platform has a JIT. Without one, every tier is the interpreter.
    pub const SUPPORTED: bool = stubs::SUPPORTED;

    /// Runs compiled code on [`Context::arguments`]. Gives nothing if it was unwound by a failure.
    ///
    /// # Safety
    /// `code` must be compiled for this context and not discarded, and the arguments be the ones it takes.
    #[inline]
    pub unsafe fn enter(context: *mut Context, code: CodeAddress) -> Option<Raw> {
        // SAFETY: the caller's contract.
        Some(unsafe { stubs::enter(context, code.get()) }).filter(|result| result.tag != 0)
    }

    /// The code that calls `code` with `cast` waiting for its result. It must be the next to run.
    pub fn with_waiting(context: &mut Context, code: CodeAddress, cast: Cast, slot: Slot) -> CodeAddress {
        context.next_code = code.get();
        context.next_cast = waiting_word(cast, context.runtime.planner.returned(slot));
        // SAFETY: the stub follows the convention.
        unsafe { CodeAddress::new(stubs::addresses().waiting) }
    }

    /// The cast that waits directly below a stub, if its caller is a waiting frame.
    ///
    /// # Safety
    /// The stub must be on the stack for as long as the reference is used.
    pub unsafe fn waiting_below<'a>(stub: StubFrame) -> Option<&'a mut Cast> {
        // SAFETY: the caller's contract.
        unsafe { frames_below(stub).next()?.waiting_cast()?.as_mut() }
    }

    #[inline]
    pub fn generic_site(&self, site: SiteId) -> &Rc<GenericSite> {
        &self.store.unit(site.unit).data.generic_sites[site.index as usize]
    }

    /// # Safety
    /// That exit must just have been taken.
    pub unsafe fn restore(&self, exit: ExitId, runtime: &mut Runtime) -> RestoredState {
        let owner = self.store.unit(exit.unit);
        let exit = &owner.data.exits[exit.index as usize];
        let deoptimization = Deoptimization { unit: owner.unit, code: owner.guessed_by, reason: exit.reason };
        let saved = self.exit_buffer.start() as *const u64;
        // SAFETY: the caller's contract.
        unsafe { exit.restore(deoptimization, saved, runtime) }
    }

    /// Reports the roots of the compiled frames below a stub.
    ///
    /// # Safety
    /// The stub must be on the stack.
    pub unsafe fn trace_below(&self, stub: StubFrame, tracer: &mut Tracer) {
        // SAFETY: the caller's contract.
        unsafe { self.store.trace_below(stub, tracer) }
    }

    /// Reports the wrapper classes and casts that compiled code mentions.
    pub fn trace_constants(&self, tracer: &mut Tracer) {
        self.store.trace_constants(tracer);
    }

    /// The calls in progress in the compiled frames below a stub, innermost first.
    ///
    /// # Safety
    /// The stub must be on the stack.
    pub unsafe fn calls_below(&self, stub: StubFrame) -> impl Iterator<Item = (FunctionId, Pc)> {
        // SAFETY: the caller's contract.
        unsafe { self.store.calls_below(stub) }
    }

    /// The code that unwinds to the nearest handler below a stub, if there is one. The stub must jump to it next.
    ///
    /// # Safety
    /// The stub must be on the stack.
    pub unsafe fn landing_below(&self, stub: StubFrame, context: &mut Context) -> Option<CodeAddress> {
        // SAFETY: the caller's contract.
        let landing = unsafe { self.store.landing_below(stub) }?;
        context.arguments[..3].copy_from_slice(&landing.map(|word| word as u64));
        // SAFETY: the stub follows the convention.
        Some(unsafe { CodeAddress::new(stubs::addresses().land) })
    }

    pub fn code_bytes(&self) -> usize {
        self.store.bytes()
    }

    /// The code that is discarded and not yet freed.
    pub fn discarded_bytes(&self) -> usize {
        self.store.retired_bytes()
    }

    /// Frees the discarded units that no frame is in.
    ///
    /// # Safety
    /// `stubs` must be all that are on the stack, and no compiled code be running above them.
    pub unsafe fn free_discarded(&mut self, stubs: impl Iterator<Item = StubFrame>) {
        // SAFETY: the caller's contract.
        unsafe { self.store.free_retired(stubs) }
    }
}
