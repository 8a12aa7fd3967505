//! Finds source files, and turns their bytes into text.

use crate::{Rejection, limits};
use kafkavm_bytecode::{Code, Diagnostic, Source, Span};
use std::io::Read;
use std::path::{Path, PathBuf};

/// Supplies the files that `import` names.
pub trait Importer {
    /// The name and the bytes of `path`, as written in the file named `from`; or why there are none.
    /// One file must always get one name.
    fn import(&mut self, from: &str, path: &str) -> Result<(String, Vec<u8>), String>;

    /// The name that [`Importer::import`] would give the program's first file, which was loaded as `name`.
    fn identity(&mut self, name: &str) -> String {
        name.to_owned()
    }
}

/// Reads imports from the file system, relative to the importing file.
#[derive(Clone, Copy, Debug, Default)]
pub struct FileImporter;

/// Refuses every import.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoImports;

impl Importer for FileImporter {
    fn import(&mut self, from: &str, path: &str) -> Result<(String, Vec<u8>), String> {
        let path = Path::new(from).parent().unwrap_or(Path::new("")).join(path);
        let read = || {
            if !path.metadata()?.is_file() {
                return Err(std::io::Error::other("it is not an ordinary file"));
            }
            let mut bytes = Vec::new();
            std::fs::File::open(&path)?.take(limits::SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
            Ok((display_name(path.canonicalize()?), bytes))
        };
        read().map_err(|error| format!("{}: {error}", path.display()))
    }

    fn identity(&mut self, name: &str) -> String {
        Path::new(name).canonicalize().map_or_else(|_| name.to_owned(), display_name)
    }
}

/// A canonical path, relative to the working directory if it lies below that.
fn display_name(path: PathBuf) -> String {
    let here = std::env::current_dir().and_then(|here| here.canonicalize()).unwrap_or_default();
    path.strip_prefix(here).unwrap_or(&path).to_string_lossy().into_owned()
}

impl Importer for NoImports {
    fn import(&mut self, _: &str, _: &str) -> Result<(String, Vec<u8>), String> {
        Err("this program may not import files".to_owned())
    }
}

/// Reads UTF-8, drops any byte-order mark, and ends every line with a line feed alone.
pub fn decode(name: &str, bytes: &[u8]) -> Result<Source, Rejection> {
    let plain = |diagnostic| Rejection { diagnostic, sources: Vec::new() };
    if bytes.len() > limits::SOURCE_BYTES {
        let message = format!("{name} is too large: the limit is {} MB", limits::SOURCE_BYTES >> 20);
        return Err(plain(Diagnostic::new(Code::Limit, message)));
    }
    if let Some(encoding) = wide_encoding(bytes) {
        let message = format!("{name} is in {encoding}, and source files must be UTF-8");
        let help = format!("save it as UTF-8, or convert it with `iconv -f {encoding} -t UTF-8`");
        return Err(plain(Diagnostic::new(Code::Syntax, message).help(help)));
    }
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let source = Source { name: name.to_owned(), text: with_line_feeds(&String::from_utf8_lossy(bytes)) };
    let Some(chunk) = bytes.utf8_chunks().next().filter(|chunk| !chunk.invalid().is_empty()) else {
        return Ok(source);
    };
    let start = with_line_feeds(chunk.valid()).len() as u32;
    let span = Span { source: 0, start, end: start + char::REPLACEMENT_CHARACTER.len_utf8() as u32 };
    let byte = chunk.invalid()[0];
    let diagnostic = Diagnostic::new(Code::Syntax, format!("{name} is not UTF-8: it may be in Latin-1"))
        .mark(span, format!("the byte {byte:#04x} is not UTF-8 here"))
        .help("save it as UTF-8, or convert it with `iconv -f LATIN1 -t UTF-8`");
    Err(Rejection { diagnostic, sources: vec![source] })
}

/// Tells by the byte-order mark, or by the zero bytes that ASCII has in such encodings.
fn wide_encoding(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some("UTF-32"),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Some("UTF-16"),
        [1..=0xff, 0, 1..=0xff, 0, ..] => Some("UTF-16LE"),
        [0, 1..=0xff, 0, 1..=0xff, ..] => Some("UTF-16BE"),
        _ => None,
    }
}

fn with_line_feeds(text: &str) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_and_line_ends_are_normalized() {
        assert_eq!(decode("a", b"\xef\xbb\xbf1\r\n2\r3\n").unwrap().text, "1\n2\n3\n");
    }

    #[test]
    fn other_encodings_are_named() {
        let message = |bytes| decode("a", bytes).unwrap_err().diagnostic.message;
        assert!(message(b"\xff\xfe1\0").contains("UTF-16"));
        assert!(message(b"1\0+\x002\0").contains("UTF-16"));
        assert!(message(b"// caf\xe9\n").contains("Latin-1"));
    }
}
