//! The VM as a host sees it: load one program, and run it.

use crate::embed::Offer;
use crate::machine::Machine;
use crate::{Error, Guest, Interrupter, Options, Value, front_end};
use kafkavm_bytecode::{Code, Program};
use kafkavm_common::{HostFunction, Importer, Language, NoImports, limits};
use kafkavm_runtime::heap::out_of_memory;
use kafkavm_runtime::{Region, Streams};
use std::io::{Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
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
    offers: Vec<Offer>,
    importer: Box<dyn Importer + Send>,
    interrupted: Arc<AtomicBool>,
    hint: Option<String>,
}

impl Vm {
    /// Fails with `usage` if the options contradict each other.
    pub fn new(options: Options) -> Result<Vm, Error> {
        options.validate()?;
        Ok(Vm {
            options,
            machine: None,
            run_time: Duration::ZERO,
            streams: Streams::default(),
            offers: Vec::new(),
            importer: Box::new(NoImports),
            interrupted: Arc::default(),
            hint: None,
        })
    }

    /// Changes an option, as [`Options::set`] does. Once a program is loaded, that is a `usage` error.
    pub fn set_option(&mut self, flag: &str, value: &str) -> Result<(), Error> {
        self.check_unloaded("options are set before the program is loaded")?;
        let mut options = self.options.clone();
        options.set(flag, value)?;
        options.validate_running()?;
        self.options = options;
        Ok(())
    }

    /// Offers the program a function, which it calls by `name` unless it defines that name itself.
    ///
    /// `ty` is a function type as source writes it, such as `(int, [string])->Shape`. The result is
    /// enforced against it under the program's semantics. The number of arguments, and the kind of each
    /// that is not declared `any` or a class, are right under every semantics.
    ///
    /// The function runs in a [scope](Guest::scope), on the VM's stack, and may call back into the program.
    /// If it fails, so does the run or call that reached it, with the same error. A panic is a `host` error.
    pub fn register(
        &mut self,
        name: &str,
        ty: &str,
        function: impl Fn(&mut Guest, &[Value]) -> Result<Value, Error> + Send + 'static,
    ) -> Result<(), Error> {
        self.check_unloaded("functions are registered before the program is loaded")?;
        if self.offers.iter().any(|offer| offer.name == name) {
            return Err(Error::plain(Code::Usage, format!("`{name}` is registered already")));
        }
        self.offers.push(Offer::new(name, ty, function)?);
        self.options.settings.hosts.push(HostFunction { name: name.to_owned(), ty: ty.to_owned() });
        Ok(())
    }

    /// What another thread needs to stop the program.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.interrupted.clone())
    }

    /// The loaded program's functions and values. Its statements need not have run.
    #[inline]
    pub fn guest(&mut self) -> Result<Guest<'_>, Error> {
        if self.options.standalone {
            return Err(standalone());
        }
        self.machine.as_deref_mut().map(Guest::new).ok_or_else(no_program)
    }

    fn check_unloaded(&self, rule: &str) -> Result<(), Error> {
        if self.machine.is_some() { Err(Error::plain(Code::Usage, rule)) } else { Ok(()) }
    }

    fn streams(&mut self) -> &mut Streams {
        self.machine.as_mut().map_or(&mut self.streams, |machine| &mut machine.context.runtime.streams)
    }

    /// The VM does not buffer: each `print` is one write. It flushes when a run or a call ends, or input is read.
    pub fn set_output(&mut self, output: impl Write + Send + 'static) {
        self.streams().output = Box::new(output);
    }

    /// Receives the lambda calculus's timer reports, and what the compiler is asked to print.
    pub fn set_error_output(&mut self, output: impl Write + Send + 'static) {
        self.streams().error_output = Box::new(output);
    }

    /// What `input()` reads.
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
    ///
    /// Without the feature `lang`, any format but bytecode is a `usage` error.
    ///
    /// A VM loads one program. After a failure it has none, and may try another.
    pub fn load(&mut self, format: Format, name: &str, bytes: &[u8]) -> Result<(), Error> {
        self.check_unloaded("a VM loads one program, and this one has done so")?;
        on_loading_stack(|| {
            let program = match format.language() {
                Some(language) => {
                    front_end::compile(language, name, bytes, &self.options.settings, &mut *self.importer)?
                }
                None => kafkavm_bytecode::decode(bytes).map_err(|fault| Error::new(fault, &[]))?,
            };
            self.load_program(program)
        })
    }

    /// Loads a file, in the format that its extension names. Its imports come from the importer.
    pub fn load_file(&mut self, path: &Path) -> Result<(), Error> {
        let name = path.display().to_string();
        let unknown = || format!("`{name}` does not end in .kf, .kfc, .kbc, .grift or .gtlc");
        let format = Format::of_path(path).ok_or_else(|| Error::plain(Code::Usage, unknown()))?;
        let unreadable = |error| Error::plain(Code::Usage, format!("cannot read `{name}`: {error}"));
        // One byte past the limit is enough to refuse a source.
        let most = format.language().map_or(u64::MAX, |_| limits::SOURCE_BYTES as u64 + 1);
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(most).read_to_end(&mut bytes))
            .map_err(unreadable)?;
        self.load(format, &name, &bytes)
    }

    fn load_program(&mut self, program: Program) -> Result<(), Error> {
        self.streams.folders = self.options.folders()?;
        let program = kafkavm_bytecode::verify(program).map_err(|fault| Error::new(fault, &[]))?;
        Offer::check(&self.offers, program.hosts.items())?;
        let hint = crate::hint::of(&program);
        let machine = Machine::new(program, self.options.clone(), self.interrupted.clone());
        let machine = self.machine.insert(machine.map_err(|fault| Error::new(fault, &[]))?);
        machine.context.runtime.streams = std::mem::take(&mut self.streams);
        let offers = std::mem::take(&mut self.offers);
        machine.callbacks = Offer::link(offers, machine.context.runtime.planner.program.hosts.items());
        self.hint = hint;
        Ok(())
    }

    /// Advice for one who means to [run](Vm::run) the loaded program, such as that nothing calls its `fn main`.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }

    /// Runs the program's statements, and prints their value unless it is `()`. It may be run again.
    pub fn run(&mut self) -> Result<(), Error> {
        let machine = self.machine.as_mut().ok_or_else(no_program)?;
        let started = Instant::now();
        let outcome = machine.run_main();
        self.run_time += started.elapsed();
        outcome.map_err(|fault| machine.report(fault))
    }
}

/// Loading recurses deeper than the host's thread may allow.
fn on_loading_stack(load: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
    let stack = Region::stack(limits::STACK_BYTES);
    let stack = stack.map_err(|error| Error::new(out_of_memory(error), &[]))?;
    let caught = || catch_unwind(AssertUnwindSafe(load));
    // SAFETY: the region is page-aligned, nothing else runs on it, and `caught` does not unwind.
    let outcome = unsafe { psm::on_stack(stack.start() as *mut u8, stack.size(), caught) };
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

#[cold]
fn standalone() -> Error {
    Error::plain(Code::Usage, "the option `standalone` is set, so the program can only be run")
}

#[cold]
fn no_program() -> Error {
    Error::plain(Code::Usage, "no program is loaded")
}
