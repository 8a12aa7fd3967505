//! Values, the collector, the class table, the coercion composer and built-ins.
