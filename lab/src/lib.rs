//! Lattices, statistics and plots.
