//! C's `kafkavm`: a VM, and the checks that stand in for Rust's borrowing.
//!
//! Invariant: only the thread whose turn it is touches the cells. Its outermost call borrows `vm`. A call
//! within that one can use nothing but `lent`, which it takes away while it does.

use crate::errors::{Failure, Status, Texts, View};
use crate::inspection::Declaration;
use crate::loans::Loans;
use crate::pointers::{Text, misuse};
use crate::turns::Turns;
use kafkavm_vm::{Code, Error, Guest, Interrupter, Vm};
use std::cell::{Cell, RefCell, UnsafeCell};
use std::collections::BTreeSet;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{NonNull, null};

pub struct Host {
    turns: Turns,
    pub interrupter: Interrupter,
    /// Gone only while it is being freed.
    vm: UnsafeCell<Option<Vm>>,
    /// The guest of the host function that is running, unless that is within a call on this VM.
    lent: Cell<Option<NonNull<Guest<'static>>>>,
    pub failure: RefCell<Option<Failure>>,
    pub failures: Cell<u64>,
    /// What `kafkavm_profile` last gave.
    pub profile: RefCell<CString>,
    /// What `kafkavm_declarations` last gave.
    pub declarations: RefCell<(Vec<Declaration>, Texts)>,
    /// The names of the registered classes.
    pub classes: RefCell<BTreeSet<Box<str>>>,
    pub loans: Loans,
}

impl Host {
    pub fn new(vm: Vm) -> Host {
        Host {
            turns: Turns::default(),
            interrupter: vm.interrupter(),
            vm: UnsafeCell::new(Some(vm)),
            lent: Cell::new(None),
            failure: RefCell::new(None),
            failures: Cell::new(0),
            profile: RefCell::default(),
            declarations: RefCell::default(),
            classes: RefCell::default(),
            loans: Loans::default(),
        }
    }

    /// Lets the calls that `callback` makes on this VM use `guest`.
    #[inline]
    pub fn lend<T>(&self, guest: &mut Guest, callback: impl FnOnce() -> T) -> T {
        self.lent.set(Some(NonNull::from(guest).cast()));
        let outcome = callback();
        self.lent.set(None);
        outcome
    }

    #[cold]
    fn record(&self, error: Error) -> Status {
        let status = Status::of(error.code());
        self.failure.replace(Some(Failure::new(error)));
        self.failures.set(self.failures.get() + 1);
        status
    }
}

/// The frame of every function that can fail: it takes the turn, stops a panic, and records the error.
/// `work` is told whether its call is the outermost.
#[inline(always)]
fn attempt(host: Option<&Host>, work: impl FnOnce(&Host, bool) -> Result<(), Error>) -> Status {
    let Some(host) = host else { return Status::USAGE };
    let Some(turn) = host.turns.take() else { return Status::BUSY };
    match catch_unwind(AssertUnwindSafe(|| work(host, turn.is_outermost()))) {
        Ok(Ok(())) => Status::OK,
        Ok(Err(error)) => host.record(error),
        Err(_) => host.record(Error::plain(Code::Internal, "kafkavm has a fault: a panic")),
    }
}

/// For what no callback may do. `work` may take the VM away, to free it.
pub fn with_place(host: Option<&Host>, work: impl FnOnce(&mut Option<Vm>) -> Result<(), Error>) -> Status {
    attempt(host, |host, outermost| match outermost {
        // SAFETY: the invariant.
        true => work(unsafe { &mut *host.vm.get() }),
        false => Err(misuse("this cannot be done from within one of the VM's own callbacks")),
    })
}

/// For what no callback may do.
pub fn with_vm(host: Option<&Host>, work: impl FnOnce(&mut Vm) -> Result<(), Error>) -> Status {
    with_place(host, |place| work(place.as_mut().ok_or_else(unavailable)?))
}

/// For what needs a program, and may be done by a host function.
#[inline(always)]
pub fn with_guest(host: Option<&Host>, work: impl FnOnce(&mut Guest) -> Result<(), Error>) -> Status {
    attempt(host, |host, outermost| {
        let mut own = None;
        let lent = host.lent.take();
        let guest = match lent {
            // SAFETY: the invariant. The host function that lent it has not returned.
            Some(mut lent) => unsafe { lent.as_mut() },
            None if outermost => {
                // SAFETY: the invariant.
                let vm = unsafe { &mut *host.vm.get() };
                own.insert(vm.as_mut().ok_or_else(unavailable)?.guest()?)
            }
            None => return Err(unavailable()),
        };
        let outcome = work(guest);
        host.lent.set(lent);
        outcome
    })
}

#[cold]
fn unavailable() -> Error {
    misuse("a finalizer, a stream or an importer cannot use its VM")
}

fn of_last_failure<T>(vm: Option<&Host>, part: impl FnOnce(&mut Failure) -> *const T) -> *const T {
    let Some((host, _turn)) = vm.and_then(|host| Some((host, host.turns.take()?))) else { return null() };
    catch_unwind(AssertUnwindSafe(|| host.failure.borrow_mut().as_mut().map_or(null(), part)))
        .unwrap_or(null())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_last_error(vm: Option<&Host>) -> *const View {
    of_last_failure(vm, |failure| failure.view())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_last_message(vm: Option<&Host>) -> *const c_char {
    of_last_failure(vm, Failure::message)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_fail(vm: Option<&Host>, message: Text) -> Status {
    attempt(vm, |_, _| Err(Error::host(String::from_utf8_lossy(message.bytes("message")?))))
}
