//! Standard output and error. Output is buffered, and what was printed is delivered however the process ends.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;
use std::{process, thread};

use comfy_table::{Table, presets};
use kafkavm_vm::{Code, Error, Interrupter, Vm};

use crate::errors;

const BUFFER_BYTES: usize = 64 << 10;
/// How long a process that is ending waits for a reader that has stopped reading.
const PATIENCE: Duration = Duration::from_secs(2);

static BUFFER: LazyLock<Mutex<BufWriter<Stdout>>> = LazyLock::new(|| {
    // With no buffer in front of it, `Stdout` passes on each line as it is finished.
    let capacity = if io::stdout().is_terminal() { 0 } else { BUFFER_BYTES };
    Mutex::new(BufWriter::with_capacity(capacity, io::stdout()))
});
static READER_LEFT: AtomicBool = AtomicBool::new(false);

/// A handle to the process's one buffered standard output.
pub struct Output;

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        buffer().write_all(bytes).inspect_err(notice_closed_pipe)
    }

    fn flush(&mut self) -> io::Result<()> {
        buffer().flush().inspect_err(notice_closed_pipe)
    }
}

fn buffer() -> MutexGuard<'static, BufWriter<Stdout>> {
    BUFFER.lock().unwrap_or_else(PoisonError::into_inner)
}

fn notice_closed_pipe(error: &io::Error) {
    READER_LEFT.fetch_or(error.kind() == io::ErrorKind::BrokenPipe, Ordering::Relaxed);
}

/// Whether standard output is a pipe that its reader has closed.
pub fn reader_left() -> bool {
    READER_LEFT.load(Ordering::Relaxed)
}

pub fn failure(error: io::Error) -> Error {
    Error::plain(Code::Io, format!("cannot write to standard output: {error}"))
}

/// Writes to standard output, adding no newline. Unlike `print!`, it does not panic.
pub fn print(text: impl Display) -> Result<(), Error> {
    write!(Output, "{text}").map_err(failure)
}

/// A table in the style that all commands share, which is also Markdown.
pub fn table(header: impl IntoIterator<Item = impl Display>) -> Table {
    let mut table = Table::new();
    table.load_style(presets::ASCII_MARKDOWN).set_header(header.into_iter().map(|title| title.to_string()));
    table
}

/// A program's text, made fit for one line of a table.
pub fn cell(text: impl Display) -> String {
    const LONGEST: usize = 72;
    let mut text = text.to_string();
    if let Some((end, _)) = text.char_indices().nth(LONGEST) {
        text.replace_range(end.., "…");
    }
    kafkavm_vm::printable(&text).replace('\t', " ")
}

/// Writes a line to standard error. If that fails there is nobody left to tell.
pub fn complain(text: impl Display) {
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

/// Passes on the VM's advice about the program that it has loaded.
pub fn hint(vm: &Vm) {
    if let Some(hint) = vm.hint() {
        errors::remark("hint", hint);
    }
}

/// Ends the process from any thread, in any state.
pub fn abandon(error: &Error) -> ! {
    flush_for_good();
    errors::report(error);
    process::exit(error.code().exit_status().into())
}

/// Another thread flushes, since the buffer's lock may be held by this one, or by one stuck on a full pipe.
fn flush_for_good() {
    let (done, flushed) = mpsc::channel();
    let _ = thread::Builder::new().spawn(move || {
        let mut buffer = buffer();
        let _ = buffer.flush();
        // The lock stays held, so that the program prints nothing after its last words.
        std::mem::forget(buffer);
        let _ = done.send(());
    });
    let _ = flushed.recv_timeout(PATIENCE);
}

/// From now on, Ctrl-C, `kill` and a hang-up deliver the buffered output before they end the process.
/// A signal that the parent ignores stays ignored.
#[cfg(unix)]
pub fn flush_on_signals() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let mut heeded = vec![SIGHUP, SIGINT, SIGTERM];
    heeded.retain(|&signal| !kafkavm_runtime::signals::is_ignored(signal));
    let Ok(mut signals) = signal_hook::iterator::Signals::new(&heeded) else { return };
    let watcher = thread::Builder::new().spawn(move || match signals.forever().next() {
        Some(SIGINT) => abandon(&Error::plain(Code::Interrupt, "the program was interrupted")),
        Some(signal) => {
            flush_for_good();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
        None => {}
    });
    if watcher.is_err() {
        // With no thread to hear them, the signals must still end the process.
        for signal in heeded {
            let _ = signal_hook::flag::register_conditional_default(signal, AtomicBool::new(true).into());
        }
    }
}

#[cfg(not(unix))]
pub fn flush_on_signals() {}

/// From now on, Ctrl-C stops what the VM is running, and not the process.
#[cfg(unix)]
pub fn interrupt_on_control_c(interrupter: Interrupter) {
    if let Ok(mut signals) = signal_hook::iterator::Signals::new([signal_hook::consts::SIGINT]) {
        let _ = thread::Builder::new().spawn(move || signals.forever().for_each(|_| interrupter.interrupt()));
    }
}

#[cfg(not(unix))]
pub fn interrupt_on_control_c(_: Interrupter) {}
