//! The `.kbc` file format.
//!
//! | bytes | |
//! |---|---|
//! | 8 | [`MAGIC`] |
//! | 4 | the format version |
//! | 8 | the length of the body |
//! | 4 | the body's CRC-32 |
//! | the rest | the body: a [`Program`], in postcard's encoding |
//!
//! Numbers in the header are little-endian. Only the first two fields are the same in every version.

use crate::{Code, Diagnostic, Program};

/// As in PNG, the odd bytes show when a file was transferred as text.
pub const MAGIC: [u8; 8] = *b"\x89KBC\r\n\x1a\n";

/// Any change to a serialized type, or to what an instruction means, needs a new version.
pub const FORMAT_VERSION: u32 = 1;

/// The same program always gives the same bytes.
pub fn encode(program: &Program) -> Vec<u8> {
    frame(&postcard::to_stdvec(program).expect("every part of a program can be encoded"))
}

fn frame(body: &[u8]) -> Vec<u8> {
    let (length, checksum) = (body.len() as u64, crc32fast::hash(body));
    [&MAGIC[..], &FORMAT_VERSION.to_le_bytes(), &length.to_le_bytes(), &checksum.to_le_bytes(), body].concat()
}

/// Reads a file. The program is not yet verified: the checksum catches accidents, and no more.
pub fn decode(bytes: &[u8]) -> Result<Program, Box<Diagnostic>> {
    let mut rest = bytes;
    if bytes.is_empty() {
        return Err(error("the bytecode file is empty"));
    }
    if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
        return Err(error("this is not a bytecode file: it does not start with the magic number")
            .help("`kafkavm compile FILE -o FILE.kbc` makes one"));
    }
    take::<{ MAGIC.len() }>(&mut rest)?;
    match u32::from_le_bytes(take(&mut rest)?) {
        FORMAT_VERSION => {}
        0 => return Err(damaged("there is no format version 0")),
        version => {
            let message = format!(
                "the bytecode file is too new: its format version is {version}, and this kafkavm reads up to {FORMAT_VERSION}"
            );
            return Err(error(message).help("use a newer kafkavm, or compile the source again with this one"));
        }
    }
    let length = u64::from_le_bytes(take(&mut rest)?);
    let checksum = u32::from_le_bytes(take(&mut rest)?);
    if (rest.len() as u64) < length {
        return Err(truncated(&format!("it has {} of its body's {length} bytes", rest.len())));
    }
    if rest.len() as u64 > length {
        return Err(damaged("it goes on past its stated length"));
    }
    if crc32fast::hash(rest) != checksum {
        return Err(damaged("its checksum does not match"));
    }
    // postcard reserves no room for a list that claims more items than there are bytes left.
    match postcard::take_from_bytes(rest) {
        Ok((program, [])) => Ok(program),
        _ => Err(damaged("its body is not a program")),
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], Box<Diagnostic>> {
    let (first, rest) = bytes.split_first_chunk().ok_or_else(|| truncated("it ends inside its header"))?;
    *bytes = rest;
    Ok(*first)
}

fn error(message: impl Into<String>) -> Box<Diagnostic> {
    Diagnostic::new(Code::Bytecode, message)
}

fn truncated(how: &str) -> Box<Diagnostic> {
    error(format!("the bytecode file is truncated: {how}")).help("compile the source again")
}

fn damaged(how: &str) -> Box<Diagnostic> {
    error(format!("the bytecode file is damaged: {how}")).help("compile the source again")
}
