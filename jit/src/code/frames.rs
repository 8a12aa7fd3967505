//! Walks compiled frames by their frame pointers.

use crate::stubs;
use kafkavm_runtime::Cast;
use kafkavm_runtime::native::StubFrame;

/// A suspended frame, of compiled code or of the waiting stub.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct NativeFrame {
    pub pointer: usize,
    /// Where it goes on.
    pub return_address: usize,
}

impl NativeFrame {
    /// Where it keeps its cast, if it is the waiting stub's.
    pub fn waiting_cast(self) -> Option<*mut Cast> {
        (self.return_address == stubs::addresses().in_waiting).then_some((self.pointer - 8) as *mut Cast)
    }
}

/// Each frame below a stub's, down to that of `enter`.
///
/// # Safety
/// The stub must be on the stack for as long as this is used.
pub unsafe fn frames_below(stub: StubFrame) -> impl Iterator<Item = NativeFrame> {
    let in_enter = stubs::addresses().in_enter;
    let caller = move |pointer: usize| {
        // SAFETY: stubs and compiled frames all start with their caller's frame pointer and return address.
        Some(unsafe { *(pointer as *const NativeFrame) }).filter(|frame| frame.return_address != in_enter)
    };
    std::iter::successors(caller(stub.address()), move |frame| caller(frame.pointer))
}
