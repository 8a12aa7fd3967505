//! The integration tests, as modules of one binary because linking is slow.

mod benchmarks;
mod calculi;
mod cases;
mod collector;
mod command;
mod compare;
mod differential;
mod formats;
mod fuzzing;
mod generator;
mod lattice;
mod limits;
mod manual;
mod messages;
mod mutations;
mod optimizer;
mod profile;
mod shrink;
mod support;
mod tiering;
