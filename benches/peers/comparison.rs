//! The comparisons that can be asked for, and the targets that they are held to.

use clap::ValueEnum;

use crate::contender::Contender;
use crate::program::{Group, Program};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Comparison {
    /// Fully typed, over the faster of node and bun
    Typed,
    /// With `--erase all`, over the same
    Erased,
    /// Fully typed, over gcc -O2, for the programs that have a C twin
    C,
    /// The array kernels, over gcc -O3 -march=native
    Kernels,
    /// A generated program of 20,000 lines, over node
    Large,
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

/// One way to run kafkavm against the fastest of some peers.
#[derive(Clone, Copy)]
pub struct Contest {
    pub title: &'static str,
    pub ours: Contender,
    pub peers: &'static [Contender],
    pub group: Group,
    pub warm_target: Option<Target>,
    /// For a process that runs the program once.
    pub process_target: Option<Target>,
}

impl Contest {
    pub fn covers(&self, program: &Program) -> bool {
        program.group() == self.group && self.peers.iter().all(|peer| peer.can_run(program))
    }
}

impl Comparison {
    /// Start-up has none, since it runs no program of the suite.
    pub fn contests(self) -> Vec<Contest> {
        use Contender::*;
        let target = |mean, worst| Some(Target { mean, worst });
        let warm = |title, ours, peers, warm_target| Contest {
            title,
            ours,
            peers,
            group: Group::Suite,
            warm_target,
            process_target: None,
        };
        // These allow for noise.
        let earlier = |title, ours, peers| warm(title, ours, peers, target(1.03, 1.2));
        match self {
            Self::Typed => vec![Contest {
                process_target: target(0.7, 1.1),
                ..warm("Typed, over the faster engine", Typed, &[Node, Bun], target(0.5, 0.9))
            }],
            Self::Erased => {
                vec![warm("All erased, over the faster engine", Erased, &[Node, Bun], target(0.7, 1.3))]
            }
            Self::C => vec![warm("Typed numeric programs, over gcc -O2", Typed, &[Gcc], target(1.3, 2.0))],
            Self::Kernels => vec![Contest {
                group: Group::Kernels,
                ..warm("Array kernels, over gcc -O3 -march=native", Typed, &[GccNative], target(2.2, 3.2))
            }],
            Self::Large => vec![Contest {
                group: Group::Large,
                process_target: target(0.8, 0.8),
                ..warm("A large program, over node", Typed, &[Node], None)
            }],
            Self::Interp => {
                vec![warm("Interpreter, over node --jitless", Interpreter, &[NodeJitless], target(0.6, 1.2))]
            }
            Self::Startup => Vec::new(),
            Self::Earlier => vec![
                earlier("Typed, over the earlier build", Typed, &[EarlierTyped]),
                earlier("All erased, over the earlier build", Erased, &[EarlierErased]),
                earlier("Interpreter, over the earlier build", Interpreter, &[EarlierInterpreter]),
            ],
        }
    }
}
