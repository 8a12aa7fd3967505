//! Runs a program, and takes apart the IR that it printed.

use std::fmt;

use kafkavm_vm::{Boundary, Compiling, Format, Statistics, Vm};

use crate::fuzzing::{self, Capture};

pub struct Run {
    ir: String,
    pub statistics: Statistics,
    /// Empty without `--profile`.
    pub profile: Vec<Boundary>,
}

/// Runs a program that must succeed. Its arguments follow ` -- `.
pub fn run(program: &str, flags: &str) -> Run {
    run_as(Format::Source, "test.kf", program, flags)
}

/// The same, for the lambda calculus.
pub fn run_lambda(program: &str, flags: &str) -> Run {
    run_as(Format::Lambda, "test.grift", program, flags)
}

pub fn run_core(program: &str, flags: &str) -> Run {
    run_as(Format::Core, "test.kfc", program, flags)
}

fn run_as(format: Format, name: &str, program: &str, flags: &str) -> Run {
    let (flags, arguments) = flags.split_once(" -- ").unwrap_or((flags, ""));
    let mut options = fuzzing::options(flags);
    (options.print_ir, options.interruptible, options.compiling) = (true, false, Compiling::Exact);
    let mut vm = Vm::new(options).unwrap();
    let capture = Capture::default();
    vm.set_error_output(capture.clone());
    vm.set_arguments(arguments.split_whitespace().map(Vec::from).collect());
    let ended = vm.load(format, name, program.as_bytes()).and_then(|()| vm.run());
    ended.unwrap_or_else(|error| panic!("{error}"));
    let ir = String::from_utf8(capture.0.lock().unwrap().clone()).unwrap();
    Run { ir, statistics: vm.statistics(), profile: vm.profile() }
}

impl Run {
    /// The last code that was compiled for `FUNCTION`, or for `FUNCTION, loop`.
    pub fn code_of(&self, unit: &str) -> Listing {
        let mut units = self.ir.rsplit("compiled ").filter_map(|text| text.split_once('\n'));
        let found = units.find(|(name, _)| name.split(" at ").next() == Some(unit));
        let (_, code) = found.unwrap_or_else(|| panic!("`{unit}` was not compiled:\n{}", self.ir));
        Listing(code.trim_end().to_owned())
    }
}

/// Lines of IR.
pub struct Listing(String);

impl Listing {
    /// The first outermost loop, from its header to the last jump back there.
    pub fn loops(&self) -> Listing {
        let lines: Vec<_> = self.0.lines().collect();
        let header = lines.iter().enumerate().find_map(|(at, line)| Some((at, line.strip_suffix(": loop")?)));
        let (first, name) = header.unwrap_or_else(|| panic!("there is no loop in:\n{self}"));
        let last = lines.iter().rposition(|line| line.trim() == format!("jump {name}")).unwrap();
        Listing(lines[first..=last].join("\n"))
    }

    /// The lines that hold the text. Checkpoints cost nothing until they are left by, and do not count.
    pub fn count(&self, text: &str) -> usize {
        self.0.lines().filter(|line| line.contains(text) && !line.contains("Checkpoint")).count()
    }

    #[track_caller]
    pub fn has(&self, count: usize, text: &str) {
        assert_eq!(self.count(text), count, "lines with `{text}` in:\n{self}");
    }

    #[track_caller]
    pub fn lacks(&self, texts: &[&str]) {
        for text in texts {
            self.has(0, text);
        }
    }

    /// Numbers the nodes as they appear, so that those which the passes dropped leave no trace.
    pub fn renumbered(&self) -> String {
        let mut nodes = vec![];
        let mut rename = |piece: &str| {
            let word = piece.trim_end_matches(|letter: char| !letter.is_alphanumeric());
            let Some(node) = word.strip_prefix('v').and_then(|digits| digits.parse::<u32>().ok()) else {
                return piece.to_owned();
            };
            if !nodes.contains(&node) {
                nodes.push(node);
            }
            format!("v{}{}", nodes.iter().position(|&seen| seen == node).unwrap(), &piece[word.len()..])
        };
        self.0.split_inclusive(|letter: char| !letter.is_alphanumeric()).map(&mut rename).collect()
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0)
    }
}
