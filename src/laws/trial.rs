//! Runs one program under a semantics and under optional, and says which laws that breaks.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use kafkavm_lang::{Granularity, NoImports};
use kafkavm_vm::{Code, Error, Format, Options, Semantics, Vm};

use super::Law;
use crate::output::cell;

/// What messages call the program.
pub const NAME: &str = "program.kf";
const FUEL: u64 = 100_000;
const HEAP_BYTES: usize = 64 << 20;
const STACK_BYTES: usize = 8 << 20;
const OUTPUT_BYTES: usize = 1 << 20;

/// How a program that was accepted went.
pub struct Run {
    printed: Vec<u8>,
    pub failure: Option<Error>,
}

pub enum Trial {
    /// The checker refuses the program, or a run meets a limit.
    Discarded,
    /// Only the semantics stands in the way of loading it.
    Untranslated(Error),
    Ran {
        run: Run,
        reference: Run,
        needs_no_cast: bool,
    },
}

fn is_limit(error: &Error) -> bool {
    // `io` is the limit on output.
    matches!(error.code(), Code::Fuel | Code::Heap | Code::Stack | Code::Limit | Code::Io)
}

/// The error is for a program that does not load.
pub fn run(program: &str, mut options: Options) -> Result<Run, Error> {
    options.fuel.get_or_insert(FUEL);
    options.max_heap = options.max_heap.min(HEAP_BYTES);
    options.max_stack = options.max_stack.min(STACK_BYTES);
    let mut vm = Vm::new(options)?;
    let capture = Capture::default();
    vm.set_output(capture.clone());
    vm.load(Format::Source, NAME, program.as_bytes())?;
    let failure = vm.run().err();
    let printed = std::mem::take(&mut *capture.0.lock().unwrap_or_else(PoisonError::into_inner));
    Ok(Run { printed, failure })
}

impl Trial {
    /// The program must have all its annotations written out.
    pub fn of(program: &str, options: &Options, erased: bool) -> Trial {
        let mut options = options.clone();
        options.settings.erase = if erased { vec!["all".to_owned()] } else { Vec::new() };
        let mut lenient = options.clone();
        lenient.settings.choose_semantics(Semantics::Optional.name());
        lenient.settings.blame_history = false;
        let reference = match run(program, lenient) {
            Ok(reference) if !reference.failure.as_ref().is_some_and(is_limit) => reference,
            _ => return Trial::Discarded,
        };
        match run(program, options) {
            Err(error) | Ok(Run { failure: Some(error), .. }) if is_limit(&error) => Trial::Discarded,
            Err(error) => Trial::Untranslated(error),
            Ok(run) => Trial::Ran { run, reference, needs_no_cast: erased || !has_any(program) },
        }
    }

    pub fn bears_on(&self, law: Law) -> bool {
        match self {
            Trial::Discarded => false,
            Trial::Untranslated(_) => law == Law::WellTyped,
            Trial::Ran { needs_no_cast, .. } => *needs_no_cast || law != Law::NoCastWithoutAny,
        }
    }

    /// What went against the law, if anything did.
    pub fn breach(&self, law: Law) -> Option<String> {
        match (self, law) {
            (Trial::Untranslated(error), Law::WellTyped) => Some(error.to_string()),
            (Trial::Ran { run, reference, .. }, Law::OnlyStops) => run.departure_from(reference),
            (Trial::Ran { run, needs_no_cast: true, .. }, Law::NoCastWithoutAny) => {
                run.failure.as_ref().filter(|error| error.code() == Code::Cast).map(Error::to_string)
            }
            _ => None,
        }
    }
}

fn has_any(program: &str) -> bool {
    let infers_any = || {
        kafkavm_lang::units(NAME, program.as_bytes(), Granularity::File, &mut NoImports)
            .is_ok_and(|units| !units.inferred_any.is_empty())
    };
    // A like type is `any` when it runs.
    program.contains("any") || program.contains('?') || infers_any()
}

impl Run {
    pub fn code(&self) -> Option<Code> {
        self.failure.as_ref().map(Error::code)
    }

    fn departure_from(&self, reference: &Run) -> Option<String> {
        let is_lawful = match self.code() {
            Some(Code::Cast) => reference.printed.starts_with(&self.printed),
            code => code == reference.code() && self.printed == reference.printed,
        };
        if is_lawful {
            return None;
        }
        let [own, other] = [self, reference].map(|run| String::from_utf8_lossy(&run.printed));
        let alike = own.lines().zip(other.lines()).take_while(|(own, other)| own == other).count();
        let next = |run: &Run, printed: &str| match (printed.lines().nth(alike), &run.failure) {
            (Some(line), _) => format!("prints `{}`", cell(line)),
            (None, Some(error)) => {
                format!("fails with `{}` ({})", error.code().name(), cell(error.message()))
            }
            (None, None) => "ends".to_owned(),
        };
        let when = match alike {
            0 => "At the start".to_owned(),
            1 => "After 1 line of output".to_owned(),
            _ => format!("After {alike} lines of output"),
        };
        Some(format!("{when}, it {}, where optional {}.", next(self, &own), next(reference, &other)))
    }
}

#[derive(Clone, Default)]
struct Capture(Arc<Mutex<Vec<u8>>>);

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut printed = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if printed.len() + bytes.len() > OUTPUT_BYTES {
            return Err(io::ErrorKind::StorageFull.into());
        }
        printed.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
