//! The implementations that are measured, and the command that runs a program on each.
//!
//! Every such command runs the program several times in one process, prints the first run's output, and
//! writes each run's time to a JSON file.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::program::{FOLDER, Program};
use crate::{Result, process};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Contender {
    Node,
    Bun,
    Typed,
    EarlierTyped,
    Erased,
    EarlierErased,
    Gcc,
    GccNative,
    NodeJitless,
    Interpreter,
    EarlierInterpreter,
}

impl Contender {
    pub fn name(self) -> &'static str {
        match self {
            Self::Node => "node",
            Self::Bun => "bun",
            Self::GccNative => "gcc -O3 -march=native",
            Self::Typed => "kafkavm",
            Self::Erased => "kafkavm --erase all",
            Self::Gcc => "gcc -O2",
            Self::NodeJitless => "node --jitless",
            Self::Interpreter => "kafkavm --tier interp",
            Self::EarlierTyped => "the earlier kafkavm",
            Self::EarlierErased => "the earlier kafkavm --erase all",
            Self::EarlierInterpreter => "the earlier kafkavm --tier interp",
        }
    }

    pub fn can_run(self, program: &Program) -> bool {
        self != Self::Gcc || program.file("c").exists()
    }

    pub fn size(self, program: &Program) -> u32 {
        match self {
            Self::NodeJitless | Self::Interpreter | Self::EarlierInterpreter => program.size_without_jit,
            _ => program.size,
        }
    }
}

/// The binary under test, and a folder for what the measurements make.
pub struct Toolchain {
    kafkavm: PathBuf,
    earlier: Option<PathBuf>,
    scratch: TempDir,
}

impl Toolchain {
    pub fn new(kafkavm: PathBuf, earlier: Option<PathBuf>) -> Result<Self> {
        Ok(Self { kafkavm, earlier, scratch: TempDir::new()? })
    }

    pub fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    pub fn stats_file(&self) -> PathBuf {
        self.scratch.path().join("stats.json")
    }

    pub fn command(&self, contender: Contender, program: &Program, runs: u16) -> Result<Command> {
        let size = contender.size(program).to_string();
        let runs = runs.to_string();
        let earlier = || self.earlier.as_deref().ok_or("`--against` must name a binary");
        let ours = |binary: &Path, flags: &[&str]| {
            let mut command = Command::new(binary);
            command.arg("run").arg(program.file("kf")).args(flags);
            command.args(["--repeat", &runs, "--stats"]).arg(self.stats_file()).args(["--", &size]);
            command
        };
        let harness = |mut command: Command| {
            command.args([&size, &runs]).arg(self.stats_file());
            command
        };
        let engine = |name: &str, flags: &[&str]| {
            let mut command = Command::new(name);
            command.args(flags).arg(support("harness.js")).arg(program.file("js"));
            harness(command)
        };
        Ok(match contender {
            Contender::Typed => ours(&self.kafkavm, &[]),
            Contender::Erased => ours(&self.kafkavm, &["--erase", "all"]),
            Contender::Interpreter => ours(&self.kafkavm, &["--tier", "interp"]),
            Contender::EarlierTyped => ours(earlier()?, &[]),
            Contender::EarlierErased => ours(earlier()?, &["--erase", "all"]),
            Contender::EarlierInterpreter => ours(earlier()?, &["--tier", "interp"]),
            Contender::Node => engine("node", &[]),
            Contender::Bun => engine("bun", &[]),
            Contender::NodeJitless => engine("node", &["--jitless"]),
            Contender::Gcc => harness(Command::new(self.compiled_twin(program, &["-O2"])?)),
            Contender::GccNative => {
                harness(Command::new(self.compiled_twin(program, &["-O3", "-march=native"])?))
            }
        })
    }

    fn compiled_twin(&self, program: &Program, flags: &[&str]) -> Result<PathBuf> {
        let binary = self.scratch.path().join(&program.name);
        if !binary.exists() {
            let mut gcc = Command::new("gcc");
            // Neither kafkavm nor JavaScript may fuse a multiplication with an addition.
            gcc.args(["-std=c11", "-ffp-contract=off", "-Wall", "-Wextra", "-Werror"]).args(flags);
            gcc.arg(program.file("c")).arg(support("harness.c")).args(["-lm", "-o"]).arg(&binary);
            process::run(&mut gcc)?;
        }
        Ok(binary)
    }

    /// Commands that run a one-line program: kafkavm's, and node's.
    pub fn one_liners(&self) -> Result<[Command; 2]> {
        let program = self.scratch.path().join("hello.kf");
        let twin = self.scratch.path().join("hello.js");
        fs::write(&program, "print(\"hello\");\n")?;
        fs::write(&twin, "console.log(\"hello\");\n")?;
        let mut kafkavm = Command::new(&self.kafkavm);
        let mut node = Command::new("node");
        kafkavm.arg("run").arg(program);
        node.arg(twin);
        Ok([kafkavm, node])
    }

    /// How each tool that is installed names itself.
    pub fn versions(&self) -> Vec<String> {
        let version =
            |tool: &Path, flag| process::run(Command::new(tool).arg(flag)).ok().map(|done| done.output);
        let kafkavm = version(&self.kafkavm, "--version");
        let node = version(Path::new("node"), "--version").map(|number| format!("node {number}"));
        let bun = version(Path::new("bun"), "--version").map(|number| format!("bun {number}"));
        let gcc = version(Path::new("gcc"), "-dumpfullversion").map(|number| format!("gcc {number}"));
        [kafkavm, node, bun, gcc].into_iter().flatten().map(|text| text.trim().to_owned()).collect()
    }
}

fn support(file: &str) -> PathBuf {
    Path::new(FOLDER).join("support").join(file)
}
