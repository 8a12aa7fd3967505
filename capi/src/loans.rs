//! Buffers that a C host lends for its next call.

use crate::errors::Status;
use crate::host::{Host, with_guest};
use crate::pointers::{Items, Out};
use kafkavm_vm::{Buffer, Error, Guest, Loan, Value, Vm};
use std::cell::{Cell, RefCell};

/// The loans that no call has taken up yet.
#[derive(Default)]
pub struct Loans {
    waiting: RefCell<Vec<Loan>>,
    /// Whether there are any. Every call asks, in and out.
    any: Cell<bool>,
}

impl Loans {
    fn take(&self) -> Vec<Loan> {
        self.any.set(false);
        self.waiting.take()
    }

    #[inline(always)]
    pub fn end(&self, guest: &mut Guest) {
        if self.any.get() {
            end(self.take(), guest);
        }
    }

    /// Makes a call, with which the loans end. The calls that host functions make within it leave them alone.
    #[inline(always)]
    pub fn during<T>(&self, guest: &mut Guest, call: impl FnOnce(&mut Guest) -> T) -> T {
        let taken = self.any.get().then(|| self.take());
        let outcome = call(guest);
        if let Some(loans) = taken {
            end(loans, guest);
        }
        outcome
    }

    /// The same, for what needs the whole VM.
    pub fn during_outer<T>(
        &self,
        vm: &mut Vm,
        call: impl FnOnce(&mut Vm) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let loans = self.take();
        let outcome = call(vm);
        if !loans.is_empty() {
            end(loans, &mut vm.guest()?);
        }
        outcome
    }
}

#[cold]
fn end(loans: Vec<Loan>, guest: &mut Guest) {
    loans.into_iter().for_each(|loan| guest.end_loan(loan));
}

macro_rules! lend {
    ($name:ident, $item:ty) => {
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name(
            vm: Option<&Host>,
            mut items: Items<$item>,
            count: usize,
            is_writable: bool,
            result: Out<Value>,
        ) -> Status {
            let Some(host) = vm else { return Status::USAGE };
            with_guest(vm, |guest| {
                // SAFETY: that is their count, and the header has the host keep them until the loan ends.
                result.fill("result", || unsafe {
                    let buffer = match is_writable {
                        true => Buffer::from(items.get_mut(count, "items")?),
                        false => Buffer::from(items.get(count, "items")?),
                    };
                    let (value, loan) = guest.start_loan(buffer)?;
                    host.loans.waiting.borrow_mut().push(loan);
                    host.loans.any.set(true);
                    Ok(value)
                })
            })
        }
    };
}

lend!(kafkavm_lend_floats, f64);
lend!(kafkavm_lend_ints, i64);
lend!(kafkavm_lend_bytes, u8);

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_end_loans(vm: Option<&Host>) -> Status {
    let Some(host) = vm else { return Status::USAGE };
    with_guest(vm, |guest| {
        host.loans.end(guest);
        Ok(())
    })
}
