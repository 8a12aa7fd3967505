//! Seeded property tests of the two calculi. `KAFKAVM_SEEDS=N` tries N programs of each kind.

mod lambda;
mod objects;
mod step;

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use kafkavm_vm::{Code, Format, Options, Side, Vm};

fn seeds(usual: u64) -> Vec<u64> {
    (0..std::env::var("KAFKAVM_SEEDS").map_or(usual, |count| count.parse().unwrap())).collect()
}

/// What a program printed, and how it failed.
#[derive(Debug, Default, PartialEq)]
struct Outcome {
    output: String,
    code: Option<Code>,
    blame: Option<(String, Side)>,
}

impl Outcome {
    fn new(output: String, error: Option<kafkavm_vm::Error>) -> Outcome {
        let blame = error.as_ref().and_then(|error| error.blame());
        let blame = blame.map(|blame| (blame.position.to_string(), blame.side));
        Outcome { output, code: error.map(|error| error.code()), blame }
    }
}

#[derive(Clone, Default)]
struct Captured(Arc<Mutex<Vec<u8>>>);

impl Write for Captured {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Options from text like `tier=jit blame=d`.
fn options(flags: &str) -> Options {
    let mut options = Options::default();
    for (flag, value) in flags.split_whitespace().filter_map(|flag| flag.split_once('=')) {
        options.set(flag, value).unwrap();
    }
    options
}

/// The outcome with every check, which proofs must not change.
fn run(format: Format, text: &str, flags: &str) -> Outcome {
    let outcome = run_once(format, text, flags);
    assert_eq!(
        run_once(format, text, &format!("{flags} standalone=true")),
        outcome,
        "with proofs, {flags}:\n{text}"
    );
    outcome
}

fn run_once(format: Format, text: &str, flags: &str) -> Outcome {
    let (output, error) = execute(format, text, flags, "");
    Outcome::new(output, error)
}

fn execute(
    format: Format,
    text: &str,
    flags: &str,
    input: &'static str,
) -> (String, Option<kafkavm_vm::Error>) {
    let mut vm = Vm::new(options(flags)).unwrap();
    let captured = Captured::default();
    vm.set_output(captured.clone());
    vm.set_error_output(io::sink());
    vm.set_input(input.as_bytes());
    let error = vm.load(format, "program", text.as_bytes()).and_then(|()| vm.run()).err();
    let output = String::from_utf8(captured.0.lock().unwrap().clone()).unwrap();
    (output, error)
}
