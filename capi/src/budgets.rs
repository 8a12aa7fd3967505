//! Fuel, the size of the heap, and collections that the host asks for.

use crate::errors::Status;
use crate::host::{Host, with_guest};
use crate::pointers::Out;
use std::time::Duration;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_set_fuel(vm: Option<&Host>, fuel: u64) -> Status {
    with_guest(vm, |guest| guest.set_fuel(fuel))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_fuel_left(vm: Option<&Host>, result: Out<u64>) -> Status {
    with_guest(vm, |guest| result.fill("result", || Ok(guest.fuel_left().unwrap_or(u64::MAX))))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_heap_bytes(vm: Option<&Host>, result: Out<usize>) -> Status {
    with_guest(vm, |guest| result.fill("result", || Ok(guest.heap_bytes())))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_collect(vm: Option<&Host>) -> Status {
    with_guest(vm, |guest| guest.collect())
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn kafkavm_collect_step(
    vm: Option<&Host>,
    microseconds: u32,
    has_more: Out<bool>,
) -> Status {
    with_guest(vm, |guest| {
        has_more.offer(guest.collect_step(Duration::from_micros(microseconds.into()))?);
        Ok(())
    })
}
