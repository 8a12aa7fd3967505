//! Compiles C against the library that cargo has just built, and runs tools.

use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;
use wait_timeout::ChildExt;

pub const STRICT: [&str; 5] = ["-Wall", "-Wextra", "-Wshadow", "-Werror", "-pedantic-errors"];

pub fn here() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn scratch() -> &'static Path {
    Path::new(env!("CARGO_TARGET_TMPDIR"))
}

/// Cargo puts the libraries beside the tests.
pub fn libraries() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().to_owned()
}

/// The name of a compiler or one of the binutils. `.ci/arm64.sh` asks for those of another processor.
pub fn tool(name: &str) -> String {
    match (std::env::var("KAFKAVM_CROSS_PREFIX"), name) {
        (Ok(prefix), "cc") => prefix + "gcc",
        (Ok(prefix), "c++") => prefix + "g++",
        (prefix, _) => prefix.unwrap_or_default() + name,
    }
}

/// The words that go before a program which the tests have built, if that is for another processor.
pub fn emulator() -> String {
    std::env::var("KAFKAVM_EMULATOR").unwrap_or_default()
}

pub fn built(program: impl AsRef<Path>) -> Command {
    let emulator = emulator();
    let mut words = emulator.split_whitespace().map(Path::new).chain([program.as_ref()]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}

pub fn cc() -> Command {
    Command::new(std::env::var_os("CC").unwrap_or_else(|| tool("cc").into()))
}

pub fn compiler(sources: &[PathBuf], program: &Path) -> Command {
    let mut command = cc();
    command.args(["-std=c99", "-g", "-pthread"]).args(STRICT).arg("-I").arg(here().join("include"));
    command.args(sources).arg("-o").arg(program);
    // By its path, since cargo's library path may hold an older build.
    command.arg(libraries().join("libkafkavm.so"));
    command
}

/// Runs a command that must succeed, and gives its standard output.
#[track_caller]
pub fn finish(command: &mut Command) -> String {
    let streams = [(); 2].map(|()| tempfile::tempfile().unwrap());
    command
        .stdin(Stdio::null())
        .stdout(streams[0].try_clone().unwrap())
        .stderr(streams[1].try_clone().unwrap());
    let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let status = child.wait_timeout(Duration::from_secs(600)).unwrap();
    if status.is_none() {
        child.kill().unwrap();
    }
    child.wait().unwrap();
    let [output, errors] = streams.map(|mut file| {
        let mut bytes = Vec::new();
        file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
        String::from_utf8_lossy(&bytes).into_owned()
    });
    assert!(status.is_some_and(|status| status.success()), "{command:?}: {status:?}\n{output}{errors}");
    output
}

/// The words that `pkg-config` answers with, if it is there and knows the package.
pub fn pkg_config(arguments: &[&str]) -> Option<Vec<String>> {
    let output = Command::new("pkg-config").args(arguments).output().ok().filter(|it| it.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).split_whitespace().map(str::to_owned).collect())
}
