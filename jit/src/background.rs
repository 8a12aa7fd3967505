//! Runs Cranelift on threads of its own, one for each unit, so that an idle VM has none.
//!
//! A thread owns all that it reads, and the program's thread only ever looks at its handle. So nothing is
//! locked when the process forks, and the child can simply forget the threads that it does not have.

use crate::backend::Backend;
use crate::code::Assembly;
use std::mem::MaybeUninit;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Only touched pages take memory.
const STACK_SIZE: usize = 16 << 20;

pub struct Generated {
    pub backend: Backend,
    pub assembly: Option<Assembly>,
    pub time: Duration,
}

pub struct Job {
    /// Until it is joined.
    thread: Option<JoinHandle<Generated>>,
    process: u32,
}

impl Job {
    /// Gives nothing if the system has no thread to spare.
    pub fn start(mut backend: Backend) -> Option<Job> {
        let generate = move || {
            let started = Instant::now();
            let assembly = backend.generate();
            Generated { backend, assembly, time: started.elapsed() }
        };
        let builder = thread::Builder::new().name("kafkavm-compile".into()).stack_size(STACK_SIZE);
        let thread = with_signals_blocked(|| builder.spawn(generate)).ok()?;
        // If the new thread was put on this core, it would wait out a time slice of the interpreter.
        thread::yield_now();
        Some(Job { thread: Some(thread), process: std::process::id() })
    }

    pub fn is_finished(&self) -> bool {
        self.thread.as_ref().is_some_and(JoinHandle::is_finished)
    }

    /// Whether this is the child of a `fork`, where the job will never finish.
    pub fn is_lost(&self) -> bool {
        self.process != std::process::id()
    }

    /// Waits for it, and passes on its panic. Gives nothing if it is lost.
    pub fn join(mut self) -> Option<Generated> {
        Some(self.wait()?.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    fn wait(&mut self) -> Option<thread::Result<Generated>> {
        let thread = self.thread.take()?;
        if self.is_lost() {
            std::mem::forget(thread);
            return None;
        }
        Some(thread.join())
    }
}

/// A host may unload the library as soon as it has freed its VMs.
impl Drop for Job {
    fn drop(&mut self) {
        self.wait();
    }
}

/// A new thread inherits the mask, so the host's handlers never run on it.
fn with_signals_blocked<T>(spawn: impl FnOnce() -> T) -> T {
    let [mut all, mut former] = [MaybeUninit::uninit(); 2];
    // SAFETY: each set is written before it is read.
    unsafe {
        libc::sigfillset(all.as_mut_ptr());
        libc::pthread_sigmask(libc::SIG_SETMASK, all.as_ptr(), former.as_mut_ptr());
        let spawned = spawn();
        libc::pthread_sigmask(libc::SIG_SETMASK, former.as_ptr(), std::ptr::null_mut());
        spawned
    }
}
