//! The comparisons that can be asked for, and the targets that they are held to.

use clap::ValueEnum;

use crate::contender::Contender;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Comparison {
    /// Fully typed, over node
    Typed,
    /// With `--erase all`, over node
    Erased,
    /// Fully typed, over gcc -O2, for the programs that have a C twin
    C,
    /// With `--tier interp`, over `node --jitless`, at a smaller size
    Interp,
    /// A one-line program, over node
    Startup,
}

/// The largest acceptable ratios, over the whole suite.
#[derive(Clone, Copy)]
pub struct Target {
    pub mean: f64,
    pub worst: f64,
}

pub const MEMORY_TARGET: Target = Target { mean: 1.0, worst: 2.0 };
pub const STARTUP_TARGET: f64 = 0.15;

/// One way to run kafkavm against one peer, with the target for their warm times.
#[derive(Clone, Copy)]
pub struct Contest {
    pub title: &'static str,
    pub ours: Contender,
    pub peer: Contender,
    pub target: Target,
}

impl Comparison {
    pub const ALL: [Self; 5] = [Self::Typed, Self::Erased, Self::C, Self::Interp, Self::Startup];

    /// Start-up has none, since it runs no program of the suite.
    pub fn contest(self) -> Option<Contest> {
        use Contender::{Erased, Gcc, Interpreter, Node, NodeJitless, Typed};
        let (title, ours, peer, mean, worst) = match self {
            Self::Typed => ("Typed, over node", Typed, Node, 0.75, 1.25),
            Self::Erased => ("All erased, over node", Erased, Node, 1.1, 2.0),
            Self::C => ("Typed numeric programs, over gcc -O2", Typed, Gcc, 1.3, 2.0),
            Self::Interp => ("Interpreter, over node --jitless", Interpreter, NodeJitless, 0.6, 1.2),
            Self::Startup => return None,
        };
        Some(Contest { title, ours, peer, target: Target { mean, worst } })
    }
}
