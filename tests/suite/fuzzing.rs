//! What the seeded tests share: how long they go on, and running a program in this process.
//!
//! By default each tries a fixed range of seeds. `KAFKAVM_FUZZ_SECONDS=900` makes each go on for that long,
//! and `KAFKAVM_FUZZ_SEED=N` sets the first seed. The run in progress is kept under `target/tmp/fuzz/` as a
//! case, so that a crash leaves its input behind.

use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{env, fmt, fs, thread};

use kafkavm_vm::{Blamed, Code, Error, Format, Options, Statistics, Vm};

use crate::generator::EmbeddedModule;

fn variable(name: &str) -> Option<u64> {
    env::var(name).ok().map(|value| value.parse().unwrap_or_else(|_| panic!("{name} must be a whole number")))
}

/// At least `quick` seeds.
pub fn seeds(quick: usize) -> impl Iterator<Item = u64> {
    let end = Instant::now() + Duration::from_secs(variable("KAFKAVM_FUZZ_SECONDS").unwrap_or(0));
    let seeds = (variable("KAFKAVM_FUZZ_SEED").unwrap_or(0)..).enumerate();
    seeds.take_while(move |&(count, _)| count < quick || Instant::now() < end).map(|(_, seed)| seed)
}

pub struct Outcome {
    pub output: String,
    pub error: Option<Error>,
    /// Absent if the VM panicked.
    pub statistics: Option<Statistics>,
}

impl Outcome {
    pub fn code(&self) -> Option<Code> {
        self.error.as_ref().map(Error::code)
    }

    pub fn blame(&self) -> Option<&Blamed> {
        self.error.as_ref()?.blame()
    }

    /// The output, with each line cut short at any of the markers.
    pub fn output_without(&self, markers: &[&str]) -> String {
        let cut = |line: &str| markers.iter().filter_map(|marker| line.find(marker)).min();
        self.output
            .split('\n')
            .map(|line| &line[..cut(line).unwrap_or(line.len())])
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// Where a limit is met differs from one way of running to another.
    pub fn met_a_limit(&self) -> bool {
        matches!(self.code(), Some(Code::Fuel | Code::Heap | Code::Stack))
    }

    /// Whether the two printed the same until one of them met a limit.
    pub fn printed_alike_so_far(&self, other: &Outcome) -> bool {
        (self.met_a_limit() && other.output.starts_with(&self.output))
            || (other.met_a_limit() && self.output.starts_with(&other.output))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:.1000}", self.output)?;
        self.error.iter().try_for_each(|error| writeln!(out, "{error}"))
    }
}

#[derive(Clone, Default)]
pub struct Capture(pub Arc<Mutex<Vec<u8>>>);

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Reads flags as `kafkavm run` takes them.
pub fn options(flags: &str) -> Options {
    let mut options = Options::default();
    options.standalone = true;
    for flag in flags.split("--").map(str::trim).filter(|flag| !flag.is_empty()) {
        let (flag, value) = flag.split_once(' ').unwrap_or((flag, "true"));
        options.set(flag, value).unwrap();
    }
    options
}

/// Runs a program with flags as `kafkavm run` takes them. A panic becomes an `internal` error.
pub fn run(extension: &str, program: &[u8], flags: &str) -> Outcome {
    run_with(extension, program, flags, true, |vm, name| {
        vm.load(Format::of_path(name.as_ref()).unwrap(), name, program).and_then(|()| vm.run())
    })
}

/// The same, where `host` gets an empty VM and the program's name.
pub fn run_with(
    extension: &str,
    program: &[u8],
    flags: &str,
    standalone: bool,
    host: impl FnOnce(&mut Vm, &str) -> Result<(), Error>,
) -> Outcome {
    let name = format!("fuzz.{extension}");
    keep(extension, program, flags);
    let (flags, arguments) = flags.split_once(" -- ").unwrap_or((flags, ""));
    let mut options = options(flags);
    options.standalone = standalone;
    let capture = Capture::default();
    let ended = panic::catch_unwind(AssertUnwindSafe(|| {
        let mut vm = Vm::new(options).unwrap();
        vm.set_importer(EmbeddedModule::of(program));
        vm.set_output(capture.clone());
        vm.set_arguments(arguments.split_whitespace().map(Vec::from).collect());
        (host(&mut vm, &name).err(), Some(vm.statistics()))
    }));
    let (error, statistics) = ended.unwrap_or_else(|_| (Some(Error::plain(Code::Internal, "a panic")), None));
    // Escaping keeps bytes that are not UTF-8 apart.
    let output = capture.0.lock().unwrap().escape_ascii().to_string().replace("\\n", "\n");
    Outcome { output, error, statistics }
}

fn keep(extension: &str, program: &[u8], flags: &str) {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("fuzz");
    let test = thread::current().name().unwrap_or("test").replace("::", "-");
    let comment = format!("\n{} run: {flags}\n", if extension == "grift" { ";;" } else { "//" });
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join(format!("{test}.{extension}")), [program, comment.as_bytes()].concat()).unwrap();
}
