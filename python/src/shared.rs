//! A VM as its Python objects share it, and the checks that stand in for Rust's borrowing.

use crate::control_c;
use crate::errors::{Failure, Outcome, usage};
use kafkavm_vm::{Error, Guest, Interrupter, Value, Vm};
use pyo3::prelude::*;
use pyo3::types::PyType;
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};
use std::thread::{self, ThreadId};

pub struct Shared {
    /// Absent once it is closed.
    vm: Mutex<Option<Vm>>,
    /// The guest of the host function that is running, unless that is within a call on this VM.
    lent: Mutex<Option<(ThreadId, OnThisThread<*mut Guest<'static>>)>>,
    /// Python may drop a handle on any thread, so it waits here until the VM is next used.
    pub dropped: Mutex<Vec<Value>>,
    /// The latest error to have crossed between the two sides, in both its forms.
    pub crossing: Mutex<Option<(Error, PyErr)>>,
    pub classes: Mutex<Vec<(Py<PyType>, String)>>,
    pub interrupter: Interrupter,
}

struct OnThisThread<T>(T);

// SAFETY: each is used only by the thread that made it.
unsafe impl<T> Send for OnThisThread<T> {}

impl<T> OnThisThread<T> {
    fn take(self) -> T {
        self.0
    }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shared {
    pub fn new(vm: Vm) -> Shared {
        Shared {
            interrupter: vm.interrupter(),
            vm: Mutex::new(Some(vm)),
            lent: Mutex::default(),
            dropped: Mutex::default(),
            crossing: Mutex::default(),
            classes: Mutex::default(),
        }
    }

    fn place(&self) -> Outcome<MutexGuard<'_, Option<Vm>>> {
        self.vm.try_lock().or_else(|error| match error {
            TryLockError::Poisoned(place) => Ok(place.into_inner()),
            TryLockError::WouldBlock => {
                Err(usage("the VM is in use, by another thread or by the call that this is within"))
            }
        })
    }

    pub fn close(&self, py: Python) -> PyResult<()> {
        let vm = self.place().map_err(|failure| self.raise(py, failure))?.take();
        drop((vm, lock(&self.crossing).take()));
        Ok(())
    }

    /// For what no host function may do.
    pub fn with_vm<T>(&self, py: Python, work: impl FnOnce(&mut Vm) -> Outcome<T>) -> PyResult<T> {
        let outcome =
            self.place().and_then(|mut vm| work(vm.as_mut().ok_or_else(|| usage("the VM is closed"))?));
        outcome.map_err(|failure| self.raise(py, failure))
    }

    /// The handles that `work` makes end with it.
    pub fn with_guest<T>(&self, py: Python, work: impl FnOnce(&mut Guest) -> Outcome<T>) -> PyResult<T> {
        let scoped = |guest: &mut Guest| {
            let dropped = std::mem::take(&mut *lock(&self.dropped));
            dropped.into_iter().try_for_each(|handle| guest.release(handle))?;
            guest.scope(work)
        };
        let me = thread::current().id();
        let Some(lent) = lock(&self.lent).take_if(|(thread, _)| *thread == me) else {
            return self.with_vm(py, |vm| scoped(&mut vm.guest()?));
        };
        // SAFETY: the host function that lent it has not returned, and does not use it meanwhile.
        let outcome = scoped(unsafe { &mut *lent.1.0 });
        *lock(&self.lent) = Some(lent);
        outcome.map_err(|failure: Failure| self.raise(py, failure))
    }

    pub fn is_in_host_function(&self) -> bool {
        lock(&self.lent).as_ref().is_some_and(|(thread, _)| *thread == thread::current().id())
    }

    /// Lets the Python code that `callback` runs use `guest`.
    pub fn lend<T>(&self, guest: &mut Guest, callback: impl FnOnce() -> T) -> T {
        struct Return<'s>(&'s Shared);
        impl Drop for Return<'_> {
            fn drop(&mut self) {
                *lock(&self.0.lent) = None;
            }
        }
        *lock(&self.lent) = Some((thread::current().id(), OnThisThread(std::ptr::from_mut(guest).cast())));
        let _return = Return(self);
        callback()
    }

    /// Does what may run the program. Other threads go on meanwhile, and Ctrl-C stops it.
    pub fn detached<S, T: Send>(
        &self,
        py: Python,
        subject: &mut S,
        work: impl FnOnce(&mut S) -> T + Send,
    ) -> T {
        let subject = OnThisThread(subject);
        py.detach(move || control_c::during(&self.interrupter, || work(subject.take())))
    }
}
