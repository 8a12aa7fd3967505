//! The VM as a host sees it: load a program, run it, and add to it.

use crate::embed::{Offer, Offers};
use crate::front_end::{Addition, on_loading_stack};
use crate::machine::Machine;
use crate::{Error, Guest, Interrupter, Options, Value, entries, front_end};
use kafkavm_bytecode::{Code, Program};
use kafkavm_common::{HostFunction, Importer, Language, NoImports, limits};
use kafkavm_runtime::Streams;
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
    pub(crate) offers: Offers,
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
            offers: Offers::default(),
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
        self.offers.add(Offer::new(name, ty, function)?)?;
        self.options.settings.hosts.push(HostFunction { name: name.to_owned(), ty: ty.to_owned() });
        Ok(())
    }

    /// Declares a function, a class, an enum, a global, or a type such as `List<int>`, as one that the host will name.
    ///
    /// Once any is declared, naming another is a `usage` error, and so is adding to the program. In return the casts
    /// are left out that are proved unable to fail, whatever the host does with these and with all that they give it.
    pub fn declare_entry(&mut self, name: &str) -> Result<(), Error> {
        self.check_unloaded("entries are declared before the program is loaded")?;
        self.options.entries.get_or_insert_default().push(name.to_owned());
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

    pub(crate) fn check_unloaded(&self, rule: &str) -> Result<(), Error> {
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
    /// A VM loads one program, to which [`Vm::load_more`] adds. After a failure it has none, and may try another.
    pub fn load(&mut self, format: Format, name: &str, bytes: &[u8]) -> Result<(), Error> {
        self.check_unloaded("a VM loads one program, and this one has done so")?;
        on_loading_stack(|| {
            let Some(language) = format.language() else {
                return self
                    .load_program(kafkavm_bytecode::decode(bytes).map_err(|fault| Error::new(fault, &[]))?)
                    .map(drop);
            };
            let (program, loader) =
                front_end::compile(language, name, bytes, &self.options, &mut *self.importer)?;
            self.load_program(program)?.host.loader = loader.map(Box::new);
            Ok(())
        })
    }

    /// Adds a `.kf` module to the program, and sets the globals that are new. Its statements do not run.
    ///
    /// It sees all that is loaded, and what is loaded later sees it. A declaration with the name of an earlier one
    /// takes its place, and must have its type: a function, or a class's methods, then have the new code wherever they
    /// are called from, and a global keeps its value. A module with the name of a loaded file is a new version of that.
    ///
    /// After a failure the program has the declarations that it had. With no program, it starts an empty one.
    pub fn load_more(&mut self, name: &str, source: &[u8]) -> Result<(), Error> {
        self.add(Addition { name, bytes: source, is_snippet: false }).map(drop)
    }

    /// As [`Vm::load_more`], and then runs the snippet's statements and gives their value. Each `let` among those
    /// makes a global, which later snippets see.
    pub fn eval(&mut self, name: &str, source: &[u8]) -> Result<Value, Error> {
        self.add(Addition { name, bytes: source, is_snippet: true })
    }

    fn add(&mut self, addition: Addition) -> Result<Value, Error> {
        if self.machine.is_none() {
            self.load(Format::Source, "<empty>", b"")?;
        }
        let machine = self.machine.as_mut().expect("a program is loaded");
        machine.with_loader(|loader, machine| loader.add(machine, addition, &mut *self.importer))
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

    fn load_program(&mut self, mut program: Program) -> Result<&mut Machine, Error> {
        self.streams.folders = self.options.folders()?;
        if let Some(entries) = &self.options.entries {
            entries::keep_only(&mut program, entries)?;
        }
        let program = kafkavm_bytecode::verify(program).map_err(|fault| Error::new(fault, &[]))?;
        self.offers.check(program.hosts.items())?;
        let hint = crate::hint::of(&program);
        let machine = Machine::new(program, self.options.clone(), self.interrupted.clone());
        let machine = self.machine.insert(machine.map_err(|fault| Error::new(fault, &[]))?);
        machine.context.runtime.streams = std::mem::take(&mut self.streams);
        machine.host.offers = std::mem::take(&mut self.offers);
        machine.callbacks = machine.host.offers.link(machine.context.runtime.planner.program.hosts.items());
        self.hint = hint;
        Ok(machine)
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

#[cold]
fn standalone() -> Error {
    Error::plain(Code::Usage, "the option `standalone` is set, so the program can only be run")
}

#[cold]
fn no_program() -> Error {
    Error::plain(Code::Usage, "no program is loaded")
}
