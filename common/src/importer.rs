//! Finds the files that a program imports.

use crate::limits;
use std::io::{self, Read};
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

/// Reads imports from the file system, relative to the importing file. If that is a symbolic link,
/// what is not beside the link is looked for beside its target.
#[derive(Clone, Copy, Debug, Default)]
pub struct FileImporter;

/// Refuses every import.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoImports;

impl Importer for FileImporter {
    fn import(&mut self, from: &str, path: &str) -> Result<(String, Vec<u8>), String> {
        let from = Path::new(from);
        let beside = |file: &Path| file.parent().unwrap_or(Path::new("")).join(path);
        let explain = |path: &Path, error: io::Error| format!("{}: {error}", path.display());
        let beside_link = beside(from);
        match read_import(&beside_link) {
            Err(error) if from.is_symlink() && !beside_link.exists() => {
                let beside_target = beside(&from.canonicalize().map_err(|error| explain(from, error))?);
                read_import(&beside_target).map_err(|second| {
                    format!("{}; and {}", explain(&beside_link, error), explain(&beside_target, second))
                })
            }
            outcome => outcome.map_err(|error| explain(&beside_link, error)),
        }
    }

    fn identity(&mut self, name: &str) -> String {
        Path::new(name).canonicalize().map_or_else(|_| name.to_owned(), display_name)
    }
}

fn read_import(path: &Path) -> io::Result<(String, Vec<u8>)> {
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not an ordinary file"));
    }
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(limits::SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok((display_name(path.canonicalize()?), bytes))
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
