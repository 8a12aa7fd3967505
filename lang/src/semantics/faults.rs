//! Turns what goes wrong in a user's semantics into errors that name it.

use kafkavm_bytecode::{Code, Diagnostic};
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, PanicHookInfo, catch_unwind};

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
    static PLACE_OF_PANIC: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// For a panic hook: whether this panic will become an error, so that the hook should do nothing about it.
/// That error then says where the panic was.
pub fn claim_panic(panic: &PanicHookInfo) -> bool {
    if IS_CATCHING.get() {
        PLACE_OF_PANIC.set(panic.location().map(ToString::to_string));
    }
    IS_CATCHING.get()
}

/// The error is the panic's message. What `work` has changed must not be used after one.
pub(crate) fn catching_panics<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    let outer = IS_CATCHING.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(outer);
    let place = PLACE_OF_PANIC.take().map_or(String::new(), |place| format!(", at {place}"));
    outcome.map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied());
        format!("{}{place}", text.unwrap_or("no message"))
    })
}

pub(crate) fn ill_typed(semantics: &str, fault: &str) -> Box<Diagnostic> {
    Diagnostic::new(Code::Type, format!("the semantics `{semantics}` made an ill-typed translation: {fault}"))
}

/// It has the code of a panic in a host's function.
pub(crate) fn panicked(semantics: &str, message: &str) -> Box<Diagnostic> {
    Diagnostic::new(Code::Host, format!("the semantics `{semantics}` panicked: {message}"))
}
