//! A second file, kept in the comments of the first, so that a program stays one text to print and to shrink.

use kafkavm_lang::Importer;

pub const PATH: &str = "parts.kf";
const MARGIN: &str = "//| ";

pub fn embedded(text: &str) -> String {
    text.lines().map(|line| format!("{MARGIN}{line}\n")).collect()
}

/// Gives a program the file that it holds, and no other.
pub struct EmbeddedModule(String);

impl EmbeddedModule {
    pub fn of(program: &[u8]) -> Self {
        let program = String::from_utf8_lossy(program);
        Self(
            program.split_inclusive('\n').filter_map(|line| line.trim_start().strip_prefix(MARGIN)).collect(),
        )
    }
}

impl Importer for EmbeddedModule {
    fn import(&mut self, _: &str, path: &str) -> Result<(String, Vec<u8>), String> {
        if path == PATH { Ok((PATH.into(), self.0.clone().into())) } else { Err("no such file".into()) }
    }
}
