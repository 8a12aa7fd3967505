//! Lends the program numbers that lie in the host's memory, as the library's `Floats`, `Ints` and `Bytes`.

use super::{Guest, Value};
use crate::Error;
use kafkavm_bytecode::Role;
use kafkavm_runtime::heap;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// A slice of `f64`, `i64` or `u8`. The program may write to it if it came from a mutable one.
pub struct Buffer<'a> {
    role: Role,
    class: &'static str,
    items: *mut u8,
    count: usize,
    is_writable: bool,
    borrowed: PhantomData<&'a mut [u8]>,
}

macro_rules! buffers {
    ($($item:ty: $class:ident),*) => {$(
        impl<'a> From<&'a mut [$item]> for Buffer<'a> {
            fn from(items: &'a mut [$item]) -> Buffer<'a> {
                let count = items.len();
                Buffer { items: items.as_mut_ptr().cast(), count, is_writable: true, ..Buffer::from(&[] as &[$item]) }
            }
        }

        impl<'a> From<&'a [$item]> for Buffer<'a> {
            fn from(items: &'a [$item]) -> Buffer<'a> {
                Buffer {
                    role: Role::$class,
                    class: stringify!($class),
                    items: items.as_ptr().cast_mut().cast(),
                    count: items.len(),
                    is_writable: false,
                    borrowed: PhantomData,
                }
            }
        }
    )*};
}

buffers!(f64: Floats, i64: Ints, u8: Bytes);

/// A loan that has not ended.
#[must_use = "the program can use the buffer until the loan is ended"]
pub struct Loan {
    /// The host may release the handle that it was given, so this is another.
    own: Value,
}

impl Guest<'_> {
    /// Gives `work` a `Floats`, an `Ints` or a `Bytes` that stands for the buffer, with no copy. Once that returns,
    /// the handle is released, and any use that the program makes of the buffer fails with `operand`.
    pub fn lend<'a, T>(
        &mut self,
        buffer: impl Into<Buffer<'a>>,
        work: impl FnOnce(&mut Guest, Value) -> Result<T, Error>,
    ) -> Result<T, Error> {
        // SAFETY: the loan ends within the borrow, however `work` ends.
        let (value, loan) = unsafe { self.start_loan(buffer.into())? };
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&mut Guest::new(self.machine), value)));
        self.end_loan(loan);
        // `work` may have released it.
        let _ = self.machine.host.handles.release(value);
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// The first half of [`Guest::lend`], for a loan that no closure can span.
    ///
    /// # Safety
    /// The buffer must stay valid for as long as the program can run and [`Guest::end_loan`] has not been called.
    /// While the program runs, nothing else may use it.
    pub unsafe fn start_loan(&mut self, buffer: Buffer) -> Result<(Value, Loan), Error> {
        let find = |guest: &mut Guest| {
            guest
                .machine
                .host
                .directory(&guest.machine.context.runtime.planner)
                .hosts_class(&buffer.role, None)
        };
        let class = self.find_or_add_type(buffer.class, find)?;
        let Buffer { items, count, is_writable, .. } = buffer;
        let value = self.make(|machine| {
            // SAFETY: it is the class for such items, and the rest is the caller's contract.

            Ok(unsafe { machine.context.runtime.heap.new_loan(class, items, count, is_writable) })
        })?;
        Ok((value, Loan { own: self.keep(value)? }))
    }

    /// # Panics
    /// If the loan is another VM's.
    pub fn end_loan(&mut self, Loan { own }: Loan) {
        let inner = self.machine.host.handles.take_in(own).expect("the loan is this VM's");
        heap::Loan::of(inner, &self.machine.context.runtime.planner.classes)
            .expect("it was made as one")
            .end();
        self.machine.host.handles.release(own).expect("it was just used");
    }
}
