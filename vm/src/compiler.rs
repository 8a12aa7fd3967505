//! The compiler, or in a build without one a stand-in that is never made.

#[cfg(feature = "jit")]
pub(crate) use kafkavm_jit::Jit;

#[cfg(not(feature = "jit"))]
pub(crate) use absent::Jit;

#[cfg(not(feature = "jit"))]
mod absent {
    use kafkavm_bytecode::{FunctionId, Pc};
    use kafkavm_runtime::heap::Tracer;
    use kafkavm_runtime::native::{
        CodeAddress, Context, ExitId, ExitReason, Feedback, GenericSite, JitOptions, Progress, RestoredState,
        SiteId, Speculation, StubFrame, Unit,
    };
    use kafkavm_runtime::{Cast, Planner, Raw, Runtime, Slot};
    use std::rc::Rc;
    use std::time::Duration;

    pub enum Jit {}

    /// Each of these takes something that only a compiler can make.
    macro_rules! never_called {
        ($($($qualifier:ident)+ $(<$lifetime:lifetime>)? ($($parameter:tt)*) $(-> $result:ty)?;)*) => {$(
            pub $($qualifier)+ $(<$lifetime>)? ($($parameter)*) $(-> $result)? {
                unreachable!("this build has no compiler")
            }
        )*};
    }

    impl Jit {
        pub const SUPPORTED: bool = false;

        pub fn new(_: &Planner, _: JitOptions) -> Option<Jit> {
            None
        }

        never_called! {
            fn compile<'a>(&mut self, _: &mut Runtime, _: Unit, _: Speculation, _: bool, _: &dyn Fn(FunctionId) -> Feedback<'a>) -> Progress;
            fn jobs(&self) -> usize;
            fn has_ended_job(&self, _: bool) -> bool;
            fn end_job<'a>(&mut self, _: &mut Runtime, _: &dyn Fn(FunctionId) -> Feedback<'a>) -> Option<(Unit, Progress, Duration)>;
            unsafe fn discard(&mut self, _: Unit, _: CodeAddress, _: ExitReason);
            unsafe fn free_discarded(&mut self, _: impl Iterator<Item = StubFrame>);
            fn renew(&mut self, _: &Planner, _: FunctionId);
            fn discarded_bytes(&self) -> usize;
            fn code_bytes(&self) -> usize;
            unsafe fn enter(_: *mut Context, _: CodeAddress) -> Option<Raw>;
            fn with_waiting(_: &mut Context, _: CodeAddress, _: Cast, _: Slot) -> CodeAddress;
            unsafe fn waiting_below<'a>(_: StubFrame) -> Option<&'a mut Cast>;
            fn generic_site(&self, _: SiteId) -> &Rc<GenericSite>;
            unsafe fn restore(&self, _: ExitId, _: &mut Runtime) -> RestoredState;
            unsafe fn trace_below(&self, _: StubFrame, _: &mut Tracer);
            fn trace_constants(&self, _: &mut Tracer);
            unsafe fn landing_below(&self, _: StubFrame, _: &mut Context) -> Option<CodeAddress>;
            unsafe fn calls_below(&self, _: StubFrame) -> std::iter::Empty<(FunctionId, Pc)>;
        }
    }
}
