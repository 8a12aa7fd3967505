//! Digests a program's output, in bounded memory, for comparison with the baseline's.

use std::io::{self, BufRead, BufReader, Read};

use regex_lite::Regex;
use sha2::{Digest, Sha256};

use crate::text::shortened;

/// A longer line is judged by its start.
const LINE_START: u64 = 1 << 16;
const HEAD_BYTES: usize = 1 << 20;

#[derive(Clone, Debug, Default)]
pub struct Output {
    pub hash: String,
    /// The first of the lines that count, kept to say where two outputs part.
    pub head: Vec<u8>,
}

impl Output {
    pub fn read(stream: impl Read, ignore: &[Regex]) -> io::Result<Output> {
        let mut stream = BufReader::new(stream);
        let mut hash = Sha256::new();
        let mut head = Vec::new();
        let mut piece = Vec::new();
        let mut starts_line = true;
        let mut is_ignored = false;
        while stream.by_ref().take(LINE_START).read_until(b'\n', &mut piece)? > 0 {
            if starts_line && !ignore.is_empty() {
                let line = String::from_utf8_lossy(piece.strip_suffix(b"\n").unwrap_or(&piece));
                is_ignored = ignore.iter().any(|pattern| pattern.is_match(&line));
            }
            if !is_ignored {
                hash.update(&piece);
                head.extend(piece.iter().take(HEAD_BYTES - head.len()));
            }
            starts_line = piece.ends_with(b"\n");
            piece.clear();
        }
        Ok(Output { hash: format!("{:x}", hash.finalize())[..32].to_owned(), head })
    }

    /// `baseline` is the head of the baseline's output, if that is at hand.
    pub fn describe_difference(&self, baseline: Option<&[u8]>) -> String {
        let Some(baseline) = baseline.filter(|&baseline| baseline != self.head) else {
            return "its output differs from the baseline's".to_owned();
        };
        let same = self.head.iter().zip(baseline).take_while(|(a, b)| a == b).count();
        let start = baseline[..same].iter().rposition(|&byte| byte == b'\n').map_or(0, |newline| newline + 1);
        let quote = |text: &[u8]| match text[start..].split(|&byte| byte == b'\n').next() {
            Some(line) if start < text.len() => {
                format!("`{}`", shortened(&String::from_utf8_lossy(line), 60))
            }
            _ => "nothing more".to_owned(),
        };
        format!("it printed {} where the baseline printed {}", quote(&self.head), quote(baseline))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Output {
        Output::read(text.as_bytes(), &[Regex::new("^time").unwrap()]).unwrap()
    }

    #[test]
    fn only_ignored_lines_may_differ() {
        assert_eq!(read("a\ntime 1\nb\n").hash, read("a\ntime 2\nb\ntime 3").hash);
        assert_ne!(read("a\nb\n").hash, read("a\nb").hash);
        let padding = " ".repeat(LINE_START as usize);
        assert_eq!(read(&format!("time{padding}1\n")).hash, read("").hash);
        assert_ne!(read(&format!("{padding}time 1\n")).hash, read(&format!("{padding}time 2\n")).hash);
    }

    #[test]
    fn a_difference_quotes_both_lines() {
        let difference = |text| read(text).describe_difference(Some(b"a\n12\n"));
        assert_eq!(difference("a\n13\n"), "it printed `13` where the baseline printed `12`");
        assert_eq!(difference("a\n"), "it printed nothing more where the baseline printed `12`");
    }
}
