//! Turns a source file's bytes into text.

use crate::{Rejection, limits};
use kafkavm_bytecode::{Code, Diagnostic, Source, Span};

/// Reads UTF-8, or UTF-16 after a byte-order mark, and ends every line with a line feed alone.
pub fn decode(name: &str, bytes: &[u8]) -> Result<Source, Rejection> {
    if bytes.len() > limits::SOURCE_BYTES {
        let message = format!("{name} is too large: the limit is {} MB", limits::SOURCE_BYTES >> 20);
        return Err(Rejection { diagnostic: Diagnostic::new(Code::Limit, message), sources: Vec::new() });
    }
    let (text, _, malformed) = encoding_rs::UTF_8.decode(bytes);
    let source = Source { name: name.to_owned(), text: with_line_feeds(&text) };
    if !malformed {
        return Ok(source);
    }
    let start = source.text.find(char::REPLACEMENT_CHARACTER).unwrap_or_default() as u32;
    let span = Span { source: 0, start, end: start + char::REPLACEMENT_CHARACTER.len_utf8() as u32 };
    let diagnostic = Diagnostic::new(Code::Syntax, format!("{name} is not UTF-8"))
        .mark(span, "bytes that cannot be decoded are shown like this")
        .help("save it as UTF-8, or convert it: from Latin-1, with `iconv -f LATIN1 -t UTF-8`");
    Err(Rejection { diagnostic, sources: vec![source] })
}

/// UTF-16 with no mark decodes as UTF-8, with a zero byte beside each ASCII character, and is then refused as a program.
pub(crate) fn note_zero_bytes(mut rejection: Rejection) -> Rejection {
    let marked =
        rejection.diagnostic.marks.first().and_then(|(span, _)| rejection.sources.get(span.source as usize));
    if marked.is_some_and(|source| source.text.contains('\0')) {
        rejection
            .diagnostic
            .notes
            .push("the file has zero bytes, which may mean that it is not UTF-8".to_owned());
    }
    rejection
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
    fn utf_16_is_read_after_its_mark() {
        assert_eq!(decode("a", b"\xff\xfe1\0\r\0\n\0\xe9\0").unwrap().text, "1\né");
        assert_eq!(decode("a", b"\xfe\xff\xd8\x3d\xde\x00").unwrap().text, "😀");
    }

    #[test]
    fn what_cannot_be_decoded_is_marked() {
        for (bytes, start) in [(&b"1\r\n// caf\xe9\n"[..], 8), (b"\xff\xfe1\0\0\xd8", 1), (b"\xff\xfe1", 0)] {
            let diagnostic = decode("a", bytes).unwrap_err().diagnostic;
            assert_eq!(diagnostic.message, "a is not UTF-8");
            assert_eq!(diagnostic.marks[0].0.start, start);
        }
    }
}
