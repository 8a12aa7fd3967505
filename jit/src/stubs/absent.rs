//! Stands in for the stubs on a platform that has none.

use super::Addresses;
use kafkavm_runtime::Raw;
use kafkavm_runtime::native::Context;

pub const SUPPORTED: bool = false;

pub fn addresses() -> Addresses {
    unreachable!("nothing is compiled on this platform")
}

pub unsafe fn enter(_: *mut Context, _: usize) -> Raw {
    unreachable!("nothing is compiled on this platform")
}
