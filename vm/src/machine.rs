//! A loaded program with its stacks: what the interpreter, compiled code and the host share.

use crate::Options;
use crate::embed::Embedding;
use crate::interpreter::Flow;
use crate::interpreter::code::Code;
use crate::interpreter::frame::{Frame, HEADER_SIZE};
use crate::options::{Checking, Wrappers};
use crate::tiering::Tiering;
use kafkavm_bytecode::{Callee, Code as ErrorCode, Diagnostic, FunctionId, HostId, Verified};
use kafkavm_jit::Context;
use kafkavm_runtime::heap::{HeapOptions, out_of_memory};
use kafkavm_runtime::{Budget, Fault, Raw, Region, Runtime, RuntimeOptions, Slot, Value};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// What is left of the native stack once the program has had its share: for the compiler, for the
/// composer on deep types, and for the host's callbacks.
const NATIVE_MARGIN: usize = 64 << 20;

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

/// It must not move once it has run, since compiled code knows its address.
#[repr(C)]
pub(crate) struct Machine {
    /// First, so that a pointer to it is a pointer to the machine.
    pub context: Context,
    /// The top of the interpreter's stack.
    pub frame: Frame,
    pub stack_end: usize,
    pub options: Options,
    pub tiering: Tiering,
    /// The failure that compiled frames are being unwound for.
    pub failure: Option<Fault>,
    /// Before `hosts`, since the host's objects may need what its functions own.
    pub embedding: Embedding,
    /// One for each of the program's imports.
    pub hosts: Vec<HostCallback>,
    /// Ops point to these, so they are only reached through raw pointers.
    pub codes: *mut [Code],
    _register_stack: Region,
    native_stack: Region,
    running: bool,
}

// SAFETY: every `Rc` and raw pointer within a machine points into that machine, so they all move together.
// What the host supplies is `Send`.
unsafe impl Send for Machine {}

impl Machine {
    pub fn new(
        program: Verified,
        options: Options,
        interrupted: Arc<AtomicBool>,
    ) -> Result<Box<Machine>, Fault> {
        let heap = HeapOptions {
            max_bytes: options.max_heap,
            stress: options.gc_stress,
            fail_at: options.fail_allocation,
        };
        let mut runtime = Runtime::new(
            program,
            RuntimeOptions {
                heap,
                chain: options.wrappers == Wrappers::Chain,
                eager: options.checking == Checking::Eager,
                merge_tail_casts: options.merges_tail_casts(),
                profile: options.profile,
                prove: options.proves() && !options.profile,
            },
            Budget::new(options.fuel, interrupted),
        )?;
        let embedding = Embedding::new(&mut runtime);
        let spare = 4 * (HEADER_SIZE + Frame::MARKER_SIZE);
        let register_stack =
            Region::reserve(options.max_stack.saturating_add(spare)).map_err(out_of_memory)?;
        let native_stack =
            Region::stack(options.max_stack.saturating_add(NATIVE_MARGIN)).map_err(out_of_memory)?;
        let codes: Box<[Code]> = runtime.program.functions.ids().map(|id| Code::new(&runtime, id)).collect();
        let mut context = Context::new(runtime, crate::native::serve, crate::native::collect);
        context.stack_limit = native_stack.end() - options.max_stack;
        context.guards_left = options.deopt_stress.map_or(i64::MAX, i64::from);
        Ok(Box::new(Machine {
            context,
            // SAFETY: the region has room to spare.
            frame: unsafe { Frame::bottom(register_stack.start()) },
            stack_end: register_stack.start() + options.max_stack,
            tiering: Tiering::new(&options),
            options,
            failure: None,
            embedding,
            hosts: Vec::new(),
            codes: Box::into_raw(codes),
            _register_stack: register_stack,
            native_stack,
            running: false,
        }))
    }

    #[inline]
    pub fn code_of(&self, function: FunctionId) -> *mut Code {
        assert!(usize::from(function) < self.codes.len());
        self.codes.cast::<Code>().wrapping_add(function.into())
    }

    /// A function's code, with its ops made.
    #[inline]
    pub fn prepared(&mut self, function: FunctionId) -> *mut Code {
        let code = self.code_of(function);
        // SAFETY: code without ops has no frames, so nothing else refers to it.
        unsafe {
            if (*code).entry.is_null() {
                (*code).prepare(&mut self.context.runtime, self.codes.cast());
            }
        }
        code
    }

    #[inline]
    pub fn is_running(&self) -> bool {
        self.running
    }

    /// Runs `work` on the machine's own stack, so that depth does not depend on the host's thread.
    /// The outermost run starts with full fuel.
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
        self.context.runtime.budget.refill();
        self.context.runtime.streams.forget_failure();
        let (start, size) = (self.native_stack.start() as *mut u8, self.native_stack.size());
        // Only a pointer crosses to the other stack, for the reason that `Scratch` gives.
        let mut task = (&mut *self, Some(work));
        let task = &mut task;
        let run = move || task.0.guarded(|machine| task.1.take().expect("it runs once")(machine));
        // SAFETY: the region is page-aligned, nothing else runs on it, and `guarded` does not unwind.
        let outcome = unsafe { psm::on_stack(start, size, run) };
        self.running = false;
        outcome
    }

    /// Turns a panic, which would be a fault of the VM's own, into an error.
    #[inline(always)]
    pub fn guarded<T>(&mut self, work: impl FnOnce(&mut Machine) -> Result<T, Fault>) -> Result<T, Fault> {
        let frame = self.frame;
        catch_unwind(AssertUnwindSafe(|| work(self))).unwrap_or_else(|panic| {
            self.frame = frame;
            let text =
                panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(Diagnostic::new(
                ErrorCode::Internal,
                format!("kafkavm has a fault: {}", text.unwrap_or("a panic")),
            ))
        })
    }

    /// Makes a call for the host, on the machine's own stack, and runs it to its end.
    ///
    /// # Safety
    /// The arguments must have the types that the callee takes. For a dynamic call, all values do.
    #[inline]
    pub unsafe fn run_call(&mut self, callee: Callee, arguments: &mut [Value]) -> Result<Value, Fault> {
        let flow = self.interpret(None, |machine| {
            let invocation = machine.resolve(callee, arguments)?;
            machine.call(invocation, arguments, None, Slot::Any)
        })?;
        let Flow::Finished(result) = flow else { unreachable!("only a stub's entry ends in a jump") };
        // SAFETY: it is a function's result, and nothing has collected since.
        Ok(unsafe { result.result() })
    }

    /// Runs `main`, and prints its value unless that is `()`.
    pub fn run_main(&mut self) -> Result<(), Fault> {
        self.run_for_host(|machine| {
            let main = Callee::Direct(machine.context.runtime.program.main);
            machine.context.runtime.globals.fill(Raw::default());
            // SAFETY: `main` has no parameters.
            let value = unsafe { machine.run_call(main, &mut [])? };
            if value.same(Value::UNIT) {
                return Ok(());
            }
            let print = kafkavm_bytecode::Primitive::Print;
            machine
                .context
                .runtime
                .services(kafkavm_bytecode::TypeId::UNIT)
                .primitive(print, &[value])
                .map(drop)
        })
    }

    /// The top frame must be suspended in this call.
    #[inline(always)]
    pub fn call_host(&mut self, host: HostId, arguments: &[Value]) -> Result<Raw, Fault> {
        let callback = Rc::as_ptr(&self.hosts[usize::from(host)]);
        // SAFETY: the callbacks stay as they are from loading until the machine is dropped.
        let result = unsafe { (*callback)(self, arguments) };
        if result.tag != 0 { Ok(result) } else { Err(self.failure.take().expect("it was just held")) }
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
pub(crate) fn stack_pointer() -> usize {
    let local = std::mem::MaybeUninit::<u8>::uninit();
    local.as_ptr() as usize
}

#[cold]
fn foreign_stack() -> Fault {
    let message = "a host function can call its VM back only from the stack that it was called on";
    Diagnostic::new(ErrorCode::Usage, message).note("a coroutine, or another VM's host function, has another")
}

impl Drop for Machine {
    fn drop(&mut self) {
        // SAFETY: it came from `Box::into_raw`, and nothing runs any more.
        drop(unsafe { Box::from_raw(self.codes) });
    }
}
