//! The C ABI: a thin layer over the safe API of `kafkavm_vm`.
//!
//! `include/kafkavm.h` documents each function, and is its safety contract. Pointer parameters are
//! wrapper types from `pointers`, which turn null into an error, so most functions need no `unsafe`.

mod budgets;
mod callbacks;
mod errors;
mod host;
mod inspection;
mod lifecycle;
mod loans;
mod objects;
mod pointers;
mod streams;
mod turns;
mod values;
