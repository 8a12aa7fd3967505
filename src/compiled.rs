//! Gets a program's verified bytecode, for the commands that do not run it.

use std::fs;
use std::path::Path;

use kafkavm_bytecode::{Verified, decode, verify};
use kafkavm_lang::{FileImporter, Settings};
use kafkavm_vm::Error;

use crate::input::{SourceFile, usage};

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    extensions.iter().any(|wanted| path.extension().is_some_and(|found| found.eq_ignore_ascii_case(wanted)))
}

pub fn from_source(path: &Path, settings: &Settings) -> Result<Verified, Error> {
    let SourceFile { language, name, bytes } = SourceFile::read(path)?;
    let program = kafkavm_lang::compile(language, &name, &bytes, settings, &mut FileImporter)?;
    verify(program).map_err(|diagnostic| Error::new(diagnostic, &[]))
}

pub fn from_bytecode(path: &Path) -> Result<Verified, Error> {
    let bytes =
        fs::read(path).map_err(|error| usage(format!("cannot read `{}`: {error}", path.display())))?;
    decode(&bytes).and_then(verify).map_err(|diagnostic| Error::new(diagnostic, &[]))
}
