//! Reads what the command line names: programs, their arguments and their standard input.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use clap::Args;
use kafkavm_lang::{FileImporter, Language, limits};
use kafkavm_vm::{Code, Error, Format, Options, Vm};

use crate::output::Output;

/// What messages call a program that came from standard input. It names no folder, so imports start from the
/// working directory.
const STANDARD_INPUT: &str = "<stdin>";

/// Whether the path stands for a `.kf` program on standard input.
pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call the program at this path.
pub fn name_of(path: &Path) -> &Path {
    if is_standard_input(path) { Path::new(STANDARD_INPUT) } else { path }
}

/// Loads the program that the command line names.
pub fn load(vm: &mut Vm, path: &Path) -> Result<(), Error> {
    if !is_standard_input(path) {
        return vm.load_file(path);
    }
    vm.load(Format::Source, STANDARD_INPUT, piped_source()?)
}

/// It is read once, however often it is loaded.
fn piped_source() -> Result<&'static [u8], Error> {
    static SOURCE: OnceLock<io::Result<Vec<u8>>> = OnceLock::new();
    let source = SOURCE.get_or_init(|| read_source(io::stdin()));
    source.as_deref().map_err(|error| usage(format!("cannot read standard input: {error}")))
}

/// One byte past the limit is enough for the front end to refuse it.
fn read_source(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = vec![];
    source.take(limits::SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A program as text, for the commands that work on it without a VM.
pub struct SourceFile {
    pub language: Language,
    pub name: String,
    pub bytes: Vec<u8>,
}

impl SourceFile {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let name = name_of(path).display().to_string();
        if is_standard_input(path) {
            return Ok(Self { language: Language::Kf, name, bytes: piped_source()?.to_vec() });
        }
        let language = Language::of_path(path)
            .ok_or_else(|| usage(format!("`{name}` is not a .kf, .kfc, .grift or .gtlc file")))?;
        let bytes = File::open(path)
            .and_then(read_source)
            .map_err(|error| usage(format!("cannot read `{name}`: {error}")))?;
        Ok(Self { language, name, bytes })
    }
}

pub fn usage(message: impl Into<String>) -> Error {
    Error::plain(Code::Usage, message)
}

// What follows `--`. A doc comment here would replace the summary of each command that has this.
#[derive(Args, Default)]
pub struct Arguments {
    /// What the program gets from `args()`
    #[arg(last = true)]
    arguments: Vec<OsString>,
}

impl Arguments {
    /// A VM that has these arguments, this process's streams, and the file system to import from.
    pub fn vm(&self, options: Options) -> Result<Vm, Error> {
        let mut vm = Vm::new(options)?;
        vm.set_arguments(
            self.arguments.iter().map(|argument| argument.as_encoded_bytes().to_vec()).collect(),
        );
        vm.set_input(io::stdin());
        vm.set_output(Output);
        vm.set_error_output(io::stderr());
        vm.set_importer(FileImporter);
        Ok(vm)
    }
}

/// Standard input, for several runs. Each clone reads it from the start, and none reads before it must.
#[derive(Clone, Default)]
pub struct ReplayedInput {
    recorded: Arc<Mutex<Recording>>,
    position: usize,
}

#[derive(Default)]
struct Recording {
    bytes: Vec<u8>,
    /// A terminal would go on after its end, and give later runs something else.
    ended: bool,
}

impl Read for ReplayedInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut recorded = self.recorded.lock().unwrap_or_else(PoisonError::into_inner);
        if self.position == recorded.bytes.len() && !recorded.ended && !buffer.is_empty() {
            let count = io::stdin().read(buffer)?;
            recorded.bytes.extend(&buffer[..count]);
            recorded.ended = count == 0;
        }
        let count = (&recorded.bytes[self.position..]).read(buffer)?;
        self.position += count;
        Ok(count)
    }
}
