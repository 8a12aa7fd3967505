//! The built-in functions that read and write whole files.

use super::operands::{Operand, Services};
use crate::Fault;
use crate::folders::Access;
use crate::heap::out_of_memory;
use crate::value::Text;
use std::ffi::OsStr;
use std::io::{self, BufWriter, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

/// The bytes that are read or written between two looks at the interrupt flag.
const PIECE: usize = 1 << 20;
/// No system takes a longer path.
const LONGEST_PATH: usize = 4096;

pub(super) fn read(services: &mut Services, path: Text) -> Result<Text, Fault> {
    let path = path_of(path, Access::Read)?;
    let failed = |error| Access::Read.failure(&path, error);
    let place = services.streams.folders.locate(&path, Access::Read)?;
    let (file, size) = place.open().map_err(failed)?;
    services.heap.check_room(size)?;
    // The size is only a guess: a file may grow, and the system's own files have none.
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(size).map_err(|error| out_of_memory(error.into()))?;
    while (&file).take(PIECE as u64).read_to_end(&mut bytes).map_err(failed)? == PIECE {
        services.budget.check_interrupt()?;
        services.heap.check_room(bytes.len())?;
    }
    services.heap.new_string(&[&bytes]).map(Text::of)
}

pub(super) fn write(services: &mut Services, path: Text, text: Text) -> Result<(), Fault> {
    let path = path_of(path, Access::Write)?;
    let place = services.streams.folders.locate(&path, Access::Write)?;
    let written = place.replace(|file, may_stop| {
        let mut file = BufWriter::new(file);
        for piece in text.runs(0..text.length()).flat_map(|run| run.chunks(PIECE)) {
            if may_stop && services.budget.check_interrupt().is_err() {
                return Err(io::ErrorKind::Interrupted.into());
            }
            file.write_all(piece)?;
        }
        file.flush()
    });
    written.or_else(|error| services.budget.check_interrupt().and(Err(Access::Write.failure(&path, error))))
}

fn path_of(text: Text, access: Access) -> Result<PathBuf, Fault> {
    let mut bytes = Vec::new();
    text.append_to(&mut bytes, LONGEST_PATH);
    let path = Path::new(OsStr::from_bytes(&bytes));
    let reason = match bytes.len() {
        0 => "the path is empty",
        LONGEST_PATH => "the path is too long",
        _ if bytes.contains(&0) => "a path cannot hold a zero byte",
        _ => return Ok(path.into()),
    };
    Err(access.failure(path, reason))
}
