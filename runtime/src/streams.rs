//! A program's input, output, arguments and files. By default they reach nothing outside the VM.

use crate::{Budget, Fault, Folders};
use kafkavm_bytecode::{Code, Diagnostic};
use std::io::{self, Read, Write};
use std::time::Instant;

pub struct Streams {
    pub output: Box<dyn Write + Send>,
    pub error_output: Box<dyn Write + Send>,
    input: Box<dyn Read + Send>,
    pub arguments: Vec<Vec<u8>>,
    pub folders: Folders,
    /// What the program's clock counts from.
    pub(crate) started: Instant,
    /// Input that was read ahead, of which the program has had the first `consumed` bytes.
    buffer: Vec<u8>,
    consumed: usize,
    unflushed: bool,
    /// Compiled code leaves a failed operation for the interpreter to redo, which must fail likewise.
    failure: Option<Fault>,
}

impl Default for Streams {
    fn default() -> Streams {
        Streams {
            output: Box::new(io::sink()),
            error_output: Box::new(io::sink()),
            input: Box::new(io::empty()),
            arguments: Vec::new(),
            folders: Folders::default(),
            started: Instant::now(),
            buffer: Vec::new(),
            consumed: 0,
            unflushed: false,
            failure: None,
        }
    }
}

impl Streams {
    pub fn set_input(&mut self, input: Box<dyn Read + Send>) {
        (self.input, self.consumed) = (input, 0);
        self.buffer.clear();
    }

    /// Lets the next run try again after a failure.
    #[inline]
    pub fn forget_failure(&mut self) {
        self.failure.take();
    }

    fn attempt<T>(
        &mut self,
        what: &str,
        action: impl FnOnce(&mut Streams) -> io::Result<T>,
    ) -> Result<T, Fault> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let fault = |error| Diagnostic::new(Code::Io, format!("cannot {what}: {error}"));
        action(self).map_err(|error| self.failure.insert(fault(error)).clone())
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        self.unflushed = true;
        self.attempt("write the output", |streams| streams.output.write_all(bytes))
    }

    pub fn write_error(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        self.attempt("write to the error stream", |streams| streams.error_output.write_all(bytes))
    }

    /// It costs nothing if nothing was written, as after most of a host's calls.
    #[inline]
    pub fn flush(&mut self) -> Result<(), Fault> {
        if self.unflushed { self.flush_output() } else { Ok(()) }
    }

    fn flush_output(&mut self) -> Result<(), Fault> {
        self.unflushed = false;
        self.attempt("write the output", |streams| streams.output.flush())
    }

    /// The input that is left, once `enough` holds of it or there is no more.
    pub(crate) fn peek(&mut self, budget: &Budget, enough: impl Fn(&[u8]) -> bool) -> Result<&[u8], Fault> {
        while !enough(&self.buffer[self.consumed..]) {
            budget.check_interrupt()?;
            // A prompt should be seen before the program waits.
            self.flush()?;
            self.buffer.drain(..std::mem::take(&mut self.consumed));
            let known = self.buffer.len();
            self.buffer.resize(known + (8 << 10), 0);
            let read = self.attempt("read the input", |streams| {
                loop {
                    match streams.input.read(&mut streams.buffer[known..]) {
                        Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                        outcome => return outcome,
                    }
                }
            });
            self.buffer.truncate(known + *read.as_ref().unwrap_or(&0));
            if read? == 0 {
                break;
            }
        }
        Ok(&self.buffer[self.consumed..])
    }

    pub(crate) fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}
