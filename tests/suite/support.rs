//! Runs the `kafkavm` command, and gathers the failures of many checks.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::Mutex;
use std::time::Duration;
use std::{fmt, thread};

use wait_timeout::ChildExt;

pub const BINARY: &str = env!("CARGO_BIN_EXE_kafkavm");
/// Only a hang takes this long.
const DEADLINE: Duration = Duration::from_secs(180);

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// How a process ended.
#[derive(PartialEq)]
pub struct Finished {
    /// Absent if a signal or the deadline ended it.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    /// The `CODE` of the line that starts with `error[CODE]`.
    pub fn code(&self) -> Option<&str> {
        self.stderr.lines().find_map(|line| Some(line.strip_prefix("error[")?.split_once(']')?.0))
    }

    /// What follows `blame: `.
    pub fn blame(&self) -> Option<&str> {
        self.stderr.lines().find_map(|line| line.strip_prefix("blame: "))
    }
}

impl fmt::Debug for Finished {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Finished { status, stdout, stderr } = self;
        write!(out, "status {status:?}\n--- stdout\n{stdout:.3000}--- stderr\n{stderr:.3000}")
    }
}

/// The command, to be run in the project's root.
pub fn command(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
    let mut command = Command::new(BINARY);
    command.args(arguments).current_dir(root());
    command
}

/// Runs the command in the project's root, with nothing on standard input.
pub fn kafkavm(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Finished {
    finish(&mut command(arguments), b"")
}

/// Runs any process to its end. Its streams are files, so that none can fill up.
pub fn finish(command: &mut Command, input: &[u8]) -> Finished {
    let [mut stdin, stdout, stderr] = [(); 3].map(|()| tempfile::tempfile().unwrap());
    stdin.write_all(input).unwrap();
    stdin.rewind().unwrap();
    command.stdin(stdin).stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());
    let status = wait(&mut command.spawn().unwrap());
    Finished { status, stdout: contents(stdout), stderr: contents(stderr) }
}

/// The exit status, unless a signal or the deadline ends the process.
pub fn wait(child: &mut Child) -> Option<i32> {
    if child.wait_timeout(DEADLINE).unwrap().is_none() {
        child.kill().unwrap();
    }
    child.wait().unwrap().code()
}

fn contents(mut file: File) -> String {
    let mut bytes = vec![];
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The files below a folder of the project that have one of the extensions, sorted, relative to its root.
pub fn files(folder: impl AsRef<Path>, extensions: &[&str]) -> Vec<PathBuf> {
    let mut found = vec![];
    for entry in fs::read_dir(root().join(&folder)).unwrap().map(Result::unwrap) {
        let path = folder.as_ref().join(entry.file_name());
        let extension = path.extension().unwrap_or_default();
        if entry.file_type().unwrap().is_dir() {
            found.extend(files(&path, extensions));
        } else if extensions.iter().any(|wanted| extension.eq_ignore_ascii_case(wanted)) {
            found.push(path);
        }
    }
    found.sort();
    found
}

/// Checks every item, on all cores, and then fails with all that went wrong.
pub fn check_all<T: Sync>(items: &[T], check: impl Fn(&T) -> Result<(), String> + Sync) {
    assert!(!items.is_empty(), "there is nothing to check");
    let queue = Mutex::new(items.iter());
    let next = || queue.lock().unwrap().next();
    let work = || std::iter::from_fn(next).filter_map(|item| check(item).err()).collect::<Vec<_>>();
    let mut failures: Vec<_> = thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    failures.sort();
    assert!(failures.is_empty(), "{}\n\n{} of {} failed", failures.join("\n\n"), failures.len(), items.len());
}
