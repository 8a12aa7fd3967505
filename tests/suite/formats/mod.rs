//! Core programs and bytecode files: a program means the same in each form, and no file can break the VM.

mod commands;
mod damaged_bytecode;
mod fixtures;
mod library_places;
mod mixed_casts;
mod round_trip;

use std::path::PathBuf;

use kafkavm_lang::{Language, Settings};
use kafkavm_vm::{Format, Options};

use crate::{cases, support};

/// A file under `tests/cases`.
struct Case {
    path: PathBuf,
    language: Language,
    bytes: Vec<u8>,
}

fn all_cases() -> Vec<Case> {
    let read = |path: PathBuf| {
        let path = support::root().join(path);
        let language = Format::of_path(&path).and_then(Format::language).unwrap();
        Case { bytes: std::fs::read(&path).unwrap(), path, language }
    };
    support::files("tests/cases", cases::EXTENSIONS).into_iter().map(read).collect()
}

/// The settings that flags such as `--semantics optional --blame d` give.
fn settings(flags: &str) -> Settings {
    let mut options = Options::default();
    for (flag, value) in flags.split("--").filter_map(|flag| flag.trim().split_once(' ')) {
        options.set(flag, value).unwrap();
    }
    options.settings
}
