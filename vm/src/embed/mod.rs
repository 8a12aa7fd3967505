//! What a host can do with a loaded program: call it, be called by it, and hold its values.
//!
//! Invariant: whatever the host has is an `any`. It enters typed code only through a dynamic operation
//! or a cast, so nothing that the host passes can break a type. The proofs rely on `proof/host.rs` having a rule
//! for each way in or out that is here.

mod arrays;
mod budgets;
mod callbacks;
mod calls;
mod classes;
mod compounds;
mod guest;
mod inspection;
mod interrupt;
mod loans;
mod objects;

pub use arrays::Item;
pub(crate) use callbacks::{Offer, Offers};
pub use guest::Guest;
pub use inspection::Declaration;
pub use interrupt::Interrupter;
pub use loans::{Buffer, Loan};

use crate::host::{Inner, Kind, Value, misuse};
use kafkavm_bytecode::{Code, Diagnostic};
use kafkavm_runtime::{Fault, Runtime};

#[cold]
fn not_a(wanted: &str, value: Inner, runtime: &Runtime) -> Fault {
    let found = runtime.planner.classes.describe(value);
    Diagnostic::new(Code::Cast, format!("the host needs {wanted}, but has {found}"))
}
