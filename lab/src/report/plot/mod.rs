//! The plots, as SVG that stands alone. Each function gives nothing if there is nothing to plot.

mod axis;
mod canvas;
mod charts;
mod lattice;
mod look;

pub use charts::{head_to_head, ranges, shares, typed_units};
pub use lattice::lattice;
pub use look::Look;
