//! The integration tests, as modules of one binary because linking is slow.

mod cases;
mod manual;
mod support;
