//! The VM's only use of the front ends, which the feature `lang` links in.

cfg_select! {
    feature = "lang" => {
        mod linked;
        pub(crate) use linked::{Loader, compile, semantics};
    }
    _ => {
        mod absent;
        pub(crate) use absent::{Loader, compile, semantics};
    }
}

use crate::Error;
use kafkavm_common::limits;
use kafkavm_runtime::heap::out_of_memory;
use kafkavm_runtime::{Purpose, Recycled};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// What a host adds to a program.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "lang"), expect(dead_code, reason = "only source is added to a program"))]
pub(crate) struct Addition<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
    pub is_snippet: bool,
}

/// Loading recurses deeper than the host's thread may allow.
pub(crate) fn on_loading_stack<T>(load: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let stack = Recycled::new(Purpose::LoadingStack, limits::STACK_BYTES);
    let stack = stack.map_err(|error| Error::new(out_of_memory(error), &[]))?;
    let caught = || catch_unwind(AssertUnwindSafe(load));
    // SAFETY: the region is page-aligned, nothing else runs on it, and `caught` does not unwind.
    let outcome = unsafe { psm::on_stack(stack.start() as *mut u8, stack.size(), caught) };
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}
