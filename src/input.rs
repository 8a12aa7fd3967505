//! Reads what the command line names: programs, their arguments and their standard input.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use clap::Args;
use kafkavm_lang::{FileImporter, Language, limits};
use kafkavm_vm::{Code, Error, Options, Vm};

use crate::output::Output;

/// A program as text, for the commands that work on it without a VM.
pub struct SourceFile {
    pub language: Language,
    pub name: String,
    pub bytes: Vec<u8>,
}

impl SourceFile {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let language = Language::of_path(path)
            .ok_or_else(|| usage(format!("`{name}` is not a .kf, .kfc, .grift or .gtlc file")))?;
        // One byte past the limit is enough for the front end to refuse the file.
        let most = limits::SOURCE_BYTES as u64 + 1;
        let mut bytes = vec![];
        File::open(path)
            .and_then(|file| file.take(most).read_to_end(&mut bytes))
            .map_err(|error| usage(format!("cannot read `{name}`: {error}")))?;
        Ok(Self { language, name, bytes })
    }
}

pub fn usage(message: impl Into<String>) -> Error {
    Error::plain(Code::Usage, message)
}

/// What follows `--`.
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
