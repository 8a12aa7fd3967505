//! A folder of results: one writer at a time appends to it, and anyone may read it meanwhile.

pub mod manifest;
pub mod rows;
mod sheet;

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::error::{At, Error, Result, read_named, refuse};
use manifest::Manifest;
use rows::Row;
use sheet::Sheet;

pub const MANIFEST: &str = "lattice.json";
pub const ROWS: &str = "runs.csv";
/// A copy of the programs' standard input.
pub const INPUT: &str = "standard-input";

pub struct Folder {
    pub path: PathBuf,
    pub manifest: Manifest,
    pub rows: Vec<Row>,
    /// Says which line was left out, if the last was cut short.
    pub torn: Option<String>,
}

impl Folder {
    pub fn read(path: &Path) -> Result<Folder> {
        let manifest = Manifest::read(&path.join(MANIFEST))?;
        let Sheet { rows, torn, .. } =
            Sheet::parse(&path.join(ROWS), &read_named(&path.join(ROWS))?, &manifest)?;
        Ok(Folder { path: path.to_owned(), manifest, rows, torn })
    }
}

/// Holds the folder's lock, which the system lets go of however the process ends.
pub struct Writer {
    file: File,
    /// A file that `file` has replaced stays locked, since another writer may have opened it already.
    _replaced: Option<File>,
    path: PathBuf,
    sheet: Sheet,
    pub warnings: Vec<String>,
}

impl Writer {
    /// Also gives the rows that are there already. A refusal leaves them as they were.
    pub fn open(folder: &Path, manifest: &Manifest, overwrite: bool) -> Result<(Writer, Vec<Row>)> {
        let path = folder.join(ROWS);
        let manifest_path = folder.join(MANIFEST);
        let name = folder.display();
        let mut file = fs::create_dir_all(folder)
            .and_then(|()| open_to_append(&path))
            .map_err(|cause| Error::Usage(format!("cannot write to the folder {name}: {cause}")))?;
        let mut warnings = Vec::new();
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                refuse!("another `kafkavm lattice` is writing to {name}; give each its own `--out`")
            }
            // Some clusters' file systems have no locks, and shards must still run there.
            Err(TryLockError::Error(cause)) => warnings.push(format!(
                "cannot lock {}: {cause}; see to it that no other `kafkavm lattice` writes to {name}",
                path.display()
            )),
        }

        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).at(&path)?;
        let mut sheet = Sheet::default();
        if !overwrite && !Sheet::is_blank(&bytes) {
            if !manifest_path.exists() {
                refuse!("{name} has a {ROWS} but no {MANIFEST}; choose another `--out`");
            }
            if let Some(obstacle) = manifest.obstacle_to_resuming(&Manifest::read(&manifest_path)?) {
                refuse!(
                    "cannot add to the results in {name}: {obstacle}; choose another `--out`, \
                     or discard them with `--overwrite`"
                );
            }
            sheet = Sheet::parse(&path, &bytes, manifest)?;
            if let Some(column) = sheet.missing_column() {
                refuse!("cannot add to {}: it has no column `{column}`", path.display());
            }
        }
        warnings.extend(sheet.torn.take());

        // In this order, a kill at any point loses no row, and leaves none under the wrong manifest.
        let kept = sheet.to_bytes().at(&path)?;
        let mut replaced = None;
        if bytes.starts_with(&kept) {
            file.set_len(kept.len() as u64).at(&path)?;
        } else if let Some(rest) = kept.strip_prefix(&bytes[..]) {
            file.write_all(rest).at(&path)?;
        } else {
            replace(&path, &kept)?;
            replaced = Some(std::mem::replace(&mut file, open_to_append(&path).at(&path)?));
            if let Err(TryLockError::WouldBlock) = file.try_lock() {
                refuse!("another `kafkavm lattice` is writing to {name}; give each its own `--out`");
            }
        }
        let json = serde_json::to_string_pretty(manifest).map_err(io::Error::from).at(&manifest_path)?;
        replace(&manifest_path, (json + "\n").as_bytes())?;
        let rows = sheet.take_rows();
        Ok((Writer { file, _replaced: replaced, path, sheet, warnings }, rows))
    }

    pub fn append(&mut self, row: &Row) -> Result<()> {
        self.sheet.line_for(row).and_then(|line| self.file.write_all(&line)).at(&self.path)
    }
}

fn open_to_append(path: &Path) -> io::Result<File> {
    File::options().read(true).append(true).create(true).open(path)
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
