//! Values, the collector, the class table, the coercion composer and built-ins.

pub mod coercion;
mod interner;
