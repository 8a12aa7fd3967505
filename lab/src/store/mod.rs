//! A folder of results: one writer at a time appends to it, and anyone may read it meanwhile.

pub mod manifest;
pub mod rows;

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::error::{At, Error, Result, read_named, refuse};
use manifest::Manifest;
use rows::Row;

pub const MANIFEST: &str = "lattice.json";
pub const ROWS: &str = "runs.csv";
/// A copy of the programs' standard input.
pub const INPUT: &str = "standard-input";

pub struct Folder {
    pub path: PathBuf,
    pub manifest: Manifest,
    pub rows: Vec<Row>,
}

impl Folder {
    pub fn read(path: &Path) -> Result<Folder> {
        let manifest = Manifest::read(&path.join(MANIFEST))?;
        let rows = rows::parse(&path.join(ROWS), &read_named(&path.join(ROWS))?, &manifest)?;
        Ok(Folder { path: path.to_owned(), manifest, rows })
    }
}

/// Holds the folder's lock, which the system lets go of however the process ends.
pub struct Writer {
    file: File,
    path: PathBuf,
}

impl Writer {
    /// Also gives the rows that are there already. A refusal leaves them as they were.
    pub fn open(folder: &Path, manifest: &Manifest, overwrite: bool) -> Result<(Writer, Vec<Row>)> {
        let path = folder.join(ROWS);
        let manifest_path = folder.join(MANIFEST);
        let name = folder.display();
        let mut file = fs::create_dir_all(folder)
            .and_then(|()| File::options().read(true).append(true).create(true).open(&path))
            .map_err(|cause| Error::Usage(format!("cannot write to the folder {name}: {cause}")))?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => {
                refuse!("another `kafkavm lattice` is writing to {name}; give each its own `--out`")
            }
            // Some clusters' file systems have no locks, and shards must still run there.
            Err(TryLockError::Error(cause)) if cause.kind() != io::ErrorKind::Unsupported => {
                return Err(cause).at(&path);
            }
            _ => {}
        }

        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).at(&path)?;
        let mut kept: &[u8] = &[];
        if !overwrite && !rows::HEADER.as_bytes().starts_with(&bytes) {
            if !manifest_path.exists() {
                refuse!("{name} has a {ROWS} but no {MANIFEST}; choose another `--out`");
            }
            if let Some(obstacle) = manifest.obstacle_to_resuming(&Manifest::read(&manifest_path)?) {
                refuse!(
                    "cannot add to the results in {name}: {obstacle}; choose another `--out`, \
                     or discard them with `--overwrite`"
                );
            }
            if !bytes.starts_with(rows::HEADER.as_bytes()) {
                refuse!("cannot add to {}: it has other columns than this kafkavm writes", path.display());
            }
            kept = rows::whole_lines(&bytes);
        }
        let rows = rows::parse(&path, kept, manifest)?;

        // In this order, a kill at any point leaves no rows under the wrong manifest.
        file.set_len(kept.len() as u64).at(&path)?;
        let json = serde_json::to_string_pretty(manifest).map_err(io::Error::from).at(&manifest_path)?;
        replace(&manifest_path, (json + "\n").as_bytes())?;
        if kept.is_empty() {
            file.write_all(rows::HEADER.as_bytes()).at(&path)?;
        }
        Ok((Writer { file, path }, rows))
    }

    pub fn append(&mut self, row: &Row) -> Result<()> {
        row.to_line().and_then(|line| self.file.write_all(&line)).at(&self.path)
    }
}

/// Writes a file so that a reader, or a kill, finds the old one or the new one whole.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let draft = path.with_added_extension(format!("{}.tmp", std::process::id()));
    let result = fs::write(&draft, bytes).and_then(|()| fs::rename(&draft, path));
    if result.is_err() {
        let _ = fs::remove_file(&draft);
    }
    result.at(path)
}
