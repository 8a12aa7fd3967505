//! The interpreter, tiering, limits and the safe Rust API.
