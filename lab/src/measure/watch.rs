//! Notices a source file or the executable changing during a measurement.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::error::{At, Result};

pub struct Watched {
    pub path: PathBuf,
    stamp: (u64, SystemTime),
    checksum: u32,
}

impl Watched {
    pub fn new(path: &Path) -> Result<Watched> {
        Ok(Watched {
            path: path.to_owned(),
            stamp: stamp(path).at(path)?,
            checksum: checksum(path).at(path)?,
        })
    }

    pub fn checksum(&self) -> u32 {
        self.checksum
    }

    /// Saving the same bytes again is no change.
    pub fn has_changed(&self) -> bool {
        stamp(&self.path).ok() != Some(self.stamp) && checksum(&self.path).ok() != Some(self.checksum)
    }
}

fn stamp(path: &Path) -> io::Result<(u64, SystemTime)> {
    let metadata = fs::metadata(path)?;
    Ok((metadata.len(), metadata.modified()?))
}

fn checksum(path: &Path) -> io::Result<u32> {
    let mut file = File::open(path)?;
    let mut buffer = vec![0; 1 << 16];
    let mut hasher = crc32fast::Hasher::new();
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hasher.finalize()),
            length => hasher.update(&buffer[..length]),
        }
    }
}
