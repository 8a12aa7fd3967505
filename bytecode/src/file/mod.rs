//! The `.kbc` file format.
//!
//! | bytes | |
//! |---|---|
//! | 8 | [`MAGIC`] |
//! | 4 | the format version |
//! | 8 | the length of the body |
//! | 4 | the body's CRC-32 |
//! | the rest | the body, which the version's module describes |
//!
//! Numbers in the header are little-endian. Only the first two fields are the same in every version.

mod errors;
mod version_1;
mod version_2;

use crate::{Diagnostic, Program};
use errors::{Decoded, damaged, error, too_new, truncated};

/// As in PNG, the odd bytes show when a file was transferred as text.
pub const MAGIC: [u8; 8] = *b"\x89KBC\r\n\x1a\n";

/// The version that [`encode`] writes. [`decode`] reads this and every earlier one.
pub const FORMAT_VERSION: u32 = 2;

/// The same program always gives the same bytes.
pub fn encode(program: &Program) -> Vec<u8> {
    let body = &version_2::encode(program);
    let length = body.len() as u64;
    let checksum = crc32fast::hash(body);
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
    let decode_body = match u32::from_le_bytes(take(&mut rest)?) {
        0 => return Err(damaged("there is no format version 0")),
        1 => version_1::decode,
        2 => version_2::decode,
        version => {
            return Err(too_new(&format!(
                "its format version is {version}, and this kafkavm reads up to {FORMAT_VERSION}"
            )));
        }
    };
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
    decode_body(rest)
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Decoded<[u8; N]> {
    let (first, rest) = bytes.split_first_chunk().ok_or_else(|| truncated("it ends inside its header"))?;
    *bytes = rest;
    Ok(*first)
}
