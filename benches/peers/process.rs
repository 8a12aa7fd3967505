//! Runs one process to its end, and finds what it cost.

use std::fs::File;
use std::io::{self, Seek};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Instant;

use crate::Result;

const BYTES_PER_RSS_UNIT: f64 = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };

pub struct Finished {
    pub output: String,
    pub seconds: f64,
    /// The largest resident set. Linux counts this runner's own few megabytes as the least it can be.
    pub peak_bytes: f64,
}

/// A process that does not exit with status 0 is an error, which quotes its standard error.
pub fn run(command: &mut Command) -> Result<Finished> {
    // Files, unlike pipes, never fill up and stall the child while nobody reads them.
    let stdout = tempfile::tempfile()?;
    let stderr = tempfile::tempfile()?;
    command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    let name = command.get_program().display().to_string();
    let start = Instant::now();
    let child = command.spawn().map_err(|error| format!("cannot start {name}: {error}"))?;
    let (status, usage) = wait(child)?;
    let seconds = start.elapsed().as_secs_f64();
    if !status.success() {
        return Err(format!("{status}\n{}", contents(stderr)?.trim_end()).into());
    }
    Ok(Finished {
        output: contents(stdout)?,
        seconds,
        peak_bytes: usage.ru_maxrss as f64 * BYTES_PER_RSS_UNIT,
    })
}

fn contents(mut file: File) -> io::Result<String> {
    file.rewind()?;
    io::read_to_string(file)
}

/// `Child::wait` discards the resources that the child used, which `wait4` reports.
fn wait(child: Child) -> io::Result<(ExitStatus, libc::rusage)> {
    let mut status = 0;
    // SAFETY: `rusage` is made of integers, for which zero is a value.
    let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers are to locals that outlive the call.
    while unsafe { libc::wait4(child.id().cast_signed(), &mut status, 0, &mut usage) } < 0 {
        let error = io::Error::last_os_error();
        if error.kind() != io::ErrorKind::Interrupted {
            return Err(error);
        }
    }
    Ok((ExitStatus::from_raw(status), usage))
}
