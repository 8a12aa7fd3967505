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
    /// Typed, erased and interpreted, over the same under the binary that `--against` names
    Earlier,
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
    pub const ALL: [Self; 6] =
        [Self::Typed, Self::Erased, Self::C, Self::Interp, Self::Startup, Self::Earlier];

    /// Start-up has none, since it runs no program of the suite.
    pub fn contests(self) -> Vec<Contest> {
        use Contender::*;
        let contest =
            |title, ours, peer, mean, worst| Contest { title, ours, peer, target: Target { mean, worst } };
        match self {
            Self::Typed => vec![contest("Typed, over node", Typed, Node, 0.75, 1.25)],
            Self::Erased => vec![contest("All erased, over node", Erased, Node, 1.1, 2.0)],
            Self::C => vec![contest("Typed numeric programs, over gcc -O2", Typed, Gcc, 1.3, 2.0)],
            Self::Interp => {
                vec![contest("Interpreter, over node --jitless", Interpreter, NodeJitless, 0.6, 1.2)]
            }
            Self::Startup => Vec::new(),
            // These allow for noise.
            Self::Earlier => vec![
                contest("Typed, over the earlier build", Typed, EarlierTyped, 1.03, 1.2),
                contest("All erased, over the earlier build", Erased, EarlierErased, 1.03, 1.2),
                contest("Interpreter, over the earlier build", Interpreter, EarlierInterpreter, 1.03, 1.2),
            ],
        }
    }
}
