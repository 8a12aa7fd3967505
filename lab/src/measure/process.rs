//! Runs one child process to its end, its timeout or an interrupt. No child outlives the measurement.

use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::process::{CommandExt, parent_id};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use kafkavm_lang::lambda::TIMER_REPORT;
use regex_lite::Regex;
use wait_timeout::ChildExt;

use super::output::Output;

/// Tells a child which process is measuring it.
const PARENT_VARIABLE: &str = "KAFKAVM_LATTICE_PARENT";
const POLL: Duration = Duration::from_millis(50);

pub enum Ending {
    Exited { status: ExitStatus, output: Output, errors: String },
    TimedOut,
    Interrupted,
}

/// Makes a process that a measurement started end when that does, even by `kill -9`, which leaves the
/// parent no chance to act. In any other process it does nothing.
pub fn exit_with_parent() {
    if let Some(parent) = std::env::var(PARENT_VARIABLE).ok().and_then(|id| id.parse::<u32>().ok()) {
        // Without the thread the run is still right, and only loses this safeguard.
        let _ = thread::Builder::new().spawn(move || {
            while parent_id() == parent {
                thread::sleep(Duration::from_millis(250));
            }
            std::process::exit(1);
        });
    }
}

pub fn run(
    mut command: Command,
    timeout: Duration,
    ignore: &[Regex],
    stop: &AtomicBool,
) -> io::Result<Ending> {
    // In a group of its own the child misses the terminal's Ctrl-C, which is thus never taken for its outcome.
    command.process_group(0).env(PARENT_VARIABLE, std::process::id().to_string()).env("NO_COLOR", "1");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let stdout = child.stdout.take().expect("it is piped");
    let stderr = child.stderr.take().expect("it is piped");
    thread::scope(|scope| {
        let output = scope.spawn(|| Output::read(stdout, ignore));
        let errors = scope.spawn(|| read_start(stderr));
        let status = wait(&mut child, timeout, stop);
        if !matches!(status, Ok(Some(_))) {
            child.kill()?;
            child.wait()?;
        }
        let status = status?;
        if status.is_some_and(|status| status.code().is_none_or(|code| code > 128)) {
            // A batch system signals every process of a job, and this one's turn may be about to come.
            thread::sleep(4 * POLL);
        }
        Ok(match status {
            _ if stop.load(Ordering::Relaxed) => Ending::Interrupted,
            None => Ending::TimedOut,
            Some(status) => Ending::Exited {
                status,
                output: output.join().expect("reading does not panic")?,
                errors: errors.join().expect("reading does not panic")?,
            },
        })
    })
}

fn wait(child: &mut Child, timeout: Duration, stop: &AtomicBool) -> io::Result<Option<ExitStatus>> {
    let start = Instant::now();
    while !stop.load(Ordering::Relaxed) && start.elapsed() < timeout {
        if let Some(status) = child.wait_timeout(POLL.min(timeout.saturating_sub(start.elapsed())))? {
            return Ok(Some(status));
        }
    }
    child.try_wait()
}

/// Drains the stream, so that the child never blocks on it. The timer's reports are left out, since
/// enough of them would hide the error that follows.
fn read_start(stream: impl Read) -> io::Result<String> {
    const KEPT: usize = 1 << 16;
    let mut stream = BufReader::new(stream);
    let mut start = Vec::new();
    let mut line = Vec::new();
    while start.len() < KEPT && stream.by_ref().take(KEPT as u64).read_until(b'\n', &mut line)? > 0 {
        if !line.starts_with(TIMER_REPORT.as_bytes()) {
            start.extend(&line);
        }
        line.clear();
    }
    io::copy(&mut stream, &mut io::sink())?;
    Ok(String::from_utf8_lossy(&start).into_owned())
}
