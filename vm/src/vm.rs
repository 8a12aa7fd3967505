//! The VM as a host sees it: load one program, and run it.

use crate::machine::Machine;
use crate::{Error, Options};
use kafkavm_bytecode::{Code, Program};
use kafkavm_lang::{Importer, Language, NoImports};
use kafkavm_runtime::{Fault, Streams};
use std::io::{Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

/// The kinds of input that a VM loads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `.kf`
    Source,
    /// `.kfc`
    Core,
    /// `.grift` or `.gtlc`
    Lambda,
    /// `.kbc`
    Bytecode,
}

impl Format {
    /// By the extension, in any letter case.
    pub fn of_path(path: &Path) -> Option<Format> {
        Some(match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "kf" => Format::Source,
            "kfc" => Format::Core,
            "grift" | "gtlc" => Format::Lambda,
            "kbc" => Format::Bytecode,
            _ => return None,
        })
    }

    /// Bytecode is in no language.
    pub fn language(self) -> Option<Language> {
        match self {
            Format::Source => Some(Language::Kf),
            Format::Core => Some(Language::Core),
            Format::Lambda => Some(Language::Lambda),
            Format::Bytecode => None,
        }
    }
}

/// A virtual machine for one program. It shares nothing with other VMs, and can move between threads.
///
/// Until the host says otherwise, the program has no input, no imports and no arguments, and its output
/// is dropped.
pub struct Vm {
    pub(crate) options: Options,
    pub(crate) machine: Option<Box<Machine>>,
    pub(crate) run_time: Duration,
    /// The machine takes these over when the program is loaded.
    streams: Streams,
    importer: Box<dyn Importer + Send>,
    interrupted: Arc<AtomicBool>,
}

impl Vm {
    pub fn new(options: Options) -> Result<Vm, Error> {
        options.validate()?;
        Ok(Vm {
            options,
            machine: None,
            run_time: Duration::ZERO,
            streams: Streams::default(),
            importer: Box::new(NoImports),
            interrupted: Arc::default(),
        })
    }

    fn streams(&mut self) -> &mut Streams {
        self.machine.as_mut().map_or(&mut self.streams, |machine| &mut machine.context.runtime.streams)
    }

    /// The VM does not buffer: each `print` is one write. It flushes when a run ends or input is read.
    pub fn set_output(&mut self, output: impl Write + Send + 'static) {
        self.streams().output = Box::new(output);
    }

    /// Receives the lambda calculus's timer reports, and what the compiler is asked to print.
    pub fn set_error_output(&mut self, output: impl Write + Send + 'static) {
        self.streams().error_output = Box::new(output);
    }

    pub fn set_input(&mut self, input: impl Read + Send + 'static) {
        self.streams().set_input(Box::new(input));
    }

    /// What `args()` gives.
    pub fn set_arguments(&mut self, arguments: Vec<Vec<u8>>) {
        self.streams().arguments = arguments;
    }

    /// Supplies the files that the program imports.
    pub fn set_importer(&mut self, importer: impl Importer + Send + 'static) {
        self.importer = Box::new(importer);
    }

    /// Compiles and verifies the program. `name` is what messages call it, and what imports start from.
    pub fn load(&mut self, format: Format, name: &str, bytes: &[u8]) -> Result<(), Error> {
        let program = match format.language() {
            Some(language) => {
                kafkavm_lang::compile(language, name, bytes, &self.options.settings, &mut *self.importer)?
            }
            None => kafkavm_bytecode::decode(bytes).map_err(|fault| Error::new(fault, &[]))?,
        };
        self.load_program(program)
    }

    /// Loads a file, in the format that its extension names. Its imports come from the importer.
    pub fn load_file(&mut self, path: &Path) -> Result<(), Error> {
        let name = path.display().to_string();
        let unknown = || format!("`{name}` does not end in .kf, .kfc, .kbc, .grift or .gtlc");
        let format = Format::of_path(path).ok_or_else(|| Error::plain(Code::Usage, unknown()))?;
        let unreadable = |error| Error::plain(Code::Usage, format!("cannot read `{name}`: {error}"));
        self.load(format, &name, &std::fs::read(path).map_err(unreadable)?)
    }

    fn load_program(&mut self, program: Program) -> Result<(), Error> {
        if self.machine.is_some() {
            return Err(Error::plain(Code::Usage, "a VM loads one program, and this one has done so"));
        }
        let program = kafkavm_bytecode::verify(program).map_err(|fault| Error::new(fault, &[]))?;
        if let Some(host) = program.hosts.items().first() {
            let message =
                format!("the program needs the host's function `{}`, which is not registered", host.name);
            return Err(Error::plain(Code::Usage, message));
        }
        let machine = Machine::new(program, self.options.clone(), self.interrupted.clone());
        let machine = self.machine.insert(machine.map_err(|fault| Error::new(fault, &[]))?);
        machine.context.runtime.streams = std::mem::take(&mut self.streams);
        Ok(())
    }

    /// Runs the program's statements, and prints their value unless it is `()`. It may be run again.
    pub fn run(&mut self) -> Result<(), Error> {
        let machine =
            self.machine.as_mut().ok_or_else(|| Error::plain(Code::Usage, "no program is loaded"))?;
        let started = Instant::now();
        let outcome = machine.run_main();
        self.run_time += started.elapsed();
        outcome.map_err(|fault| machine.report(fault))
    }
}

impl Machine {
    pub(crate) fn report(&self, fault: Fault) -> Error {
        Error::new(fault, &self.context.runtime.program.sources)
    }
}
