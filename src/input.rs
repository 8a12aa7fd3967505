//! Reads the files that the command line names.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use kafkavm_lang::{Language, limits};
use kafkavm_vm::{Code, Error};

/// A program as text, for the commands that work on it without a VM.
pub struct SourceFile {
    pub language: Language,
    pub name: String,
    pub bytes: Vec<u8>,
}

impl SourceFile {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        let language = match extension.to_str() {
            Some("kf") => Language::Kf,
            Some("kfc") => Language::Core,
            Some("grift" | "gtlc") => Language::Lambda,
            _ => return Err(usage(format!("`{name}` is not a .kf, .kfc, .grift or .gtlc file"))),
        };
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
