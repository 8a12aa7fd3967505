//! A loaded program with its stacks. The machine holds the parts together, and does what needs them all:
//! calls, the interpreter's slow path, serving compiled code, and collections.

mod call;
mod errors;
mod extension;
mod host_calls;
mod native;
mod step;

use crate::compiler::Jit;
use crate::host::Host;
use crate::interpreter::{Codes, Stack};
use crate::options::{Checking, Options, Tier, Wrappers};
use crate::tiering::Tiering;
use kafkavm_bytecode::{Code as ErrorCode, Diagnostic, HostId, Verified};
use kafkavm_runtime::heap::{Effort, HeapOptions, Tracer, out_of_memory};
use kafkavm_runtime::native::{CodeAddress, Context};
use kafkavm_runtime::{
    Budget, Enforcement, Fault, Proving, Purpose, Raw, Recycled, Region, Runtime, RuntimeOptions, Value,
};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// What is left of the native stack once the program has had its share: for the compiler, for the
/// composer on deep types, and for the host's callbacks.
const NATIVE_MARGIN: usize = 64 << 20;
/// How much of each stack keeps its memory when the rest is given back.
const KEPT_STACK: usize = 2 * Region::GRAIN;

/// A function of the host's. Its arguments are no roots: it must save them before anything collects.
/// It gives an `any`, or [`Machine::hold_failure`]: two words come back in registers, and a `Result` does not.
pub(crate) type HostCallback = Rc<dyn Fn(&mut Machine, &[Value]) -> Raw>;

/// Room for the arguments of a call to or from the host. They are written in place, since the wide copies
/// that moving a small vector takes stall the processor for longer than the rest of such a call.
pub(crate) struct Scratch<T>([T; 4], Vec<T>);

impl<T: Copy> Scratch<T> {
    #[inline(always)]
    pub fn new(filler: T) -> Scratch<T> {
        Scratch([filler; 4], Vec::new())
    }

    #[inline(always)]
    pub fn take(&mut self, count: usize) -> &mut [T] {
        if count <= self.0.len() {
            return &mut self.0[..count];
        }
        self.1 = vec![self.0[0]; count];
        &mut self.1
    }
}

/// How the interpreter goes on after a step.
enum Flow {
    Continue,
    /// The frame above the latest entry marker has returned this.
    Finished(Raw),
    /// That frame has made a tail call of this compiled code, which the stub below should jump to.
    Jump(CodeAddress),
}

/// It must not move once it has run, since compiled code knows its address.
#[repr(C)]
pub(crate) struct Machine {
    /// First, so that a pointer to it is a pointer to the machine.
    pub context: Context,
    stack: Stack,
    codes: Codes,
    pub tiering: Tiering,
    /// The failure that frames are being unwound for.
    failure: Option<Fault>,
    raising: errors::Raising,
    /// Before `callbacks`, since the host's objects may need what its functions own.
    pub host: Host,
    /// One for each of the program's imports.
    pub callbacks: Vec<HostCallback>,
    native_stack: Recycled,
    /// The middle of the program's share of the native stack.
    half_way: usize,
    /// What the count of guards starts from, under `--deopt-stress`.
    guards_between_failures: i64,
    running: bool,
    /// Whether the globals still wait for the program's initializer.
    needs_initializing: bool,
    /// Whether the host has added to the program.
    is_extended: bool,
    /// The instructions that have run, if they are counted.
    pub steps: Option<u64>,
}

// SAFETY: every `Rc` and raw pointer within a machine points into that machine, so they all move together.
// What the host supplies is `Send`.
unsafe impl Send for Machine {}

impl Machine {
    pub fn new(
        program: Verified,
        mut options: Options,
        interrupted: Arc<AtomicBool>,
    ) -> Result<Box<Machine>, Fault> {
        if options.count {
            options.tier = Tier::Interp;
        }
        let runtime_options = RuntimeOptions {
            heap: HeapOptions {
                max_bytes: options.max_heap,
                short_pauses: options.has_short_pauses(),
                stress: options.gc_stress,
                fail_at: options.fail_allocation,
            },
            enforcement: match (options.wrappers, options.checking) {
                (Wrappers::Chain, _) => Enforcement::Chains,
                (Wrappers::Compose, Checking::Lazy) => Enforcement::LazyCoercions,
                (Wrappers::Compose, Checking::Eager) => Enforcement::EagerCoercions,
            },
            merge_tail_casts: options.merges_tail_casts(),
            profile: options.profile || options.count,
            proving: if options.profile { Proving::Off } else { options.proving() },
        };
        let mut runtime = Runtime::new(program, runtime_options, Budget::new(options.fuel, interrupted))?;
        if Jit::SUPPORTED && options.tier != Tier::Interp && !options.profile {
            // SAFETY: nothing has run.
            unsafe { runtime.planner.choose_wide_types() };
        }
        let stack = Stack::new(options.max_stack)?;
        let native_stack =
            Recycled::new(Purpose::NativeStack, options.max_stack.saturating_add(NATIVE_MARGIN))
                .map_err(out_of_memory)?;
        let guards_between_failures = options.deopt_stress.map_or(i64::MAX, i64::from);
        let mut context = Context::new(runtime, native::serve, native::collect);
        context.stack_limit = native_stack.end() - options.max_stack;
        context.guards_left = guards_between_failures;
        Ok(Box::new(Machine {
            stack,
            codes: Codes::new(&context.runtime.planner),
            tiering: Tiering::new(&options, &context.runtime.budget),
            failure: None,
            raising: errors::Raising::new(),
            host: Host::new(),
            callbacks: Vec::new(),
            native_stack,
            half_way: context.stack_limit + options.max_stack / 2,
            guards_between_failures,
            running: false,
            is_extended: false,
            steps: options.count.then_some(0),
            needs_initializing: context.runtime.planner.program.initializer.is_some(),
            context,
        }))
    }

    #[inline]
    pub fn is_running(&self) -> bool {
        self.running
    }

    /// Runs `work` on the machine's own stack, so that depth does not depend on the host's thread.
    #[inline(always)]
    pub fn on_own_stack<T>(
        &mut self,
        work: impl FnOnce(&mut Machine) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        if self.running {
            // On any other stack, the checks of depth would mean nothing.
            let at_home = self.native_stack.contains(stack_pointer());
            return if at_home { self.guarded(work) } else { Err(foreign_stack()) };
        }
        self.running = true;
        self.context.runtime.streams.forget_failure();
        let start = self.native_stack.start() as *mut u8;
        let size = self.native_stack.size();
        // Only a pointer crosses to the other stack, for the reason that `Scratch` gives.
        let mut task = (&mut *self, Some(work));
        let task = &mut task;
        let run = move || task.0.guarded(|machine| task.1.take().expect("it runs once")(machine));
        // SAFETY: the region is page-aligned, nothing else runs on it, and `guarded` does not unwind.
        let outcome = unsafe { psm::on_stack(start, size, run) };
        self.running = false;
        outcome
    }

    /// Gives the system back what a deep recursion has touched, unless the program is running.
    pub fn trim_stacks(&mut self) {
        if !self.running {
            self.stack.trim(KEPT_STACK);
            let native = &self.native_stack;
            // SAFETY: nothing runs on it.
            unsafe { native.discard(native.start()..native.end() - KEPT_STACK) };
        }
    }

    /// Turns a panic, which would be a fault of the VM's own, into an error.
    #[inline(always)]
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Machine) -> Result<T, Fault>) -> Result<T, Fault> {
        let mark = self.stack.mark();
        catch_unwind(AssertUnwindSafe(|| work(self))).unwrap_or_else(|panic| {
            // SAFETY: `work` only pushed frames above that one.
            unsafe { self.stack.cut_back(mark) };
            let text =
                panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(Diagnostic::new(
                ErrorCode::Internal,
                format!("kafkavm has a fault: {}", text.unwrap_or("a panic")),
            ))
        })
    }

    /// Collects. The top frame is either about to run its op, or suspended in a call with `arguments`.
    #[inline(never)]
    pub fn collect(&mut self, effort: Effort, arguments: Option<&mut [Value]>) -> Result<(), Fault> {
        let runtime = &mut self.context.runtime;
        let program = runtime.planner.program.clone();
        let mut is_major = false;
        let roots = |tracer: &mut Tracer| {
            let jit = self.tiering.jit();
            self.host.handles.trace(tracer);
            self.raising.trace(tracer);
            // SAFETY: the arguments are values, and having them says that the top frame is suspended.
            unsafe {
                self.stack.trace(arguments.is_some(), &program, jit, tracer);
                arguments.into_iter().flatten().for_each(|value| tracer.any((&raw mut *value).cast()));
            }
            is_major = tracer.is_major();
            if is_major {
                jit.inspect(|jit| jit.trace_constants(tracer));
                self.codes.trace_constants(tracer);
            }
        };
        // SAFETY: those are all the places that hold values, tags or casts.
        let outcome = unsafe { runtime.collect(effort, roots) };
        self.host.collected(&mut runtime.heap);
        if is_major {
            self.context.forget_merges();
            self.tiering.free_discarded(&self.stack);
        }
        outcome
    }

    /// The top frame must be suspended in this call.
    #[inline(always)]
    fn call_host(&mut self, host: HostId, arguments: &[Value]) -> Result<Raw, Fault> {
        let callback = Rc::as_ptr(&self.callbacks[usize::from(host)]);
        // SAFETY: the callbacks do not change while the program runs.
        let result = unsafe { (*callback)(self, arguments) };
        if result.tag != 0 { Ok(result) } else { Err(self.failed_in_host()) }
    }

    /// Keeps a fault, and gives the result with tag zero that stands for it.
    #[cold]
    pub fn hold_failure(&mut self, fault: Fault) -> Raw {
        self.failure = Some(fault);
        Raw::default()
    }
}

/// Near enough, and without the call that `psm::stack_pointer` costs.
#[inline(always)]
fn stack_pointer() -> usize {
    let local = std::mem::MaybeUninit::<u8>::uninit();
    local.as_ptr() as usize
}

#[cold]
fn foreign_stack() -> Fault {
    let message = "a host function can call its VM back only from the stack that it was called on";
    Diagnostic::new(ErrorCode::Usage, message).note("a coroutine, or another VM's host function, has another")
}
