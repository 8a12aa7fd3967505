//! Has Ctrl-C stop the program that the main thread is running. Python alone would wait for it to end.

use kafkavm_vm::Interrupter;
use pyo3::prelude::*;
use std::sync::{Mutex, OnceLock};
use std::thread::{self, ThreadId};

static MAIN_THREAD: OnceLock<ThreadId> = OnceLock::new();
static RUNNING: Mutex<Option<Running>> = Mutex::new(None);

struct Running {
    interrupter: Interrupter,
    is_pressed: bool,
}

/// A host that handles the signal in its own way keeps it to itself.
pub fn listen(py: Python) -> PyResult<()> {
    let (signal, threading) = (py.import("signal")?, py.import("threading")?);
    let handler = signal.call_method1("getsignal", (signal_hook::consts::SIGINT,))?;
    let is_main = threading.call_method0("current_thread")?.is(threading.call_method0("main_thread")?);
    if is_main
        && handler.is(signal.getattr("default_int_handler")?)
        && MAIN_THREAD.set(thread::current().id()).is_ok()
    {
        // SAFETY: the action neither blocks nor allocates. Python's own handler is called too.
        unsafe { signal_hook::low_level::register(signal_hook::consts::SIGINT, press) }?;
    }
    Ok(())
}

fn press() {
    if let Ok(Some(running)) = RUNNING.try_lock().as_deref_mut() {
        running.is_pressed = true;
        running.interrupter.interrupt();
    }
}

pub fn during<T>(interrupter: &Interrupter, work: impl FnOnce() -> T) -> T {
    if MAIN_THREAD.get() != Some(&thread::current().id()) {
        return work();
    }
    let replace = |running| std::mem::replace(&mut *crate::shared::lock(&RUNNING), running);
    let outer = replace(Some(Running { interrupter: interrupter.clone(), is_pressed: false }));
    let is_outermost = outer.is_none();
    let outcome = work();
    // Python raises KeyboardInterrupt itself, so a press that came too late must not stop the next call as well.
    if replace(outer).is_some_and(|running| running.is_pressed && is_outermost) {
        interrupter.cancel();
    }
    outcome
}
