//! The integration tests, as modules of one binary because linking is slow.

mod benchmarks;
mod calculi;
mod cases;
mod collector;
mod command;
mod compare;
mod differential;
mod error_format;
mod folders;
mod formats;
mod fuzzing;
mod generator;
mod identities;
mod lattice;
mod limits;
mod manual;
mod messages;
mod mutations;
mod optimizer;
mod piped;
mod profile;
mod research;
mod shrink;
mod support;
mod tiering;
