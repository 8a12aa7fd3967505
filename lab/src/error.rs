//! Why a measurement or a report could not go on. A configuration that fails is a result, not an error.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use kafkavm_lang::Rejection;

#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The request is wrong, or does not fit the folder that it names.
    Usage(String),
    /// The fully typed program does not compile.
    Rejected(Rejection),
    Io {
        path: PathBuf,
        cause: io::Error,
    },
    /// Every finished run is on disk, and the same request resumes.
    Interrupted {
        done: usize,
        total: usize,
    },
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Usage(message) => f.write_str(message),
            Error::Rejected(rejection) => f.write_str(&rejection.diagnostic.message),
            Error::Io { path, cause } => write!(f, "{}: {cause}", path.display()),
            Error::Interrupted { done, total } => {
                write!(f, "stopped after {done} of {total} runs; the same command resumes")
            }
        }
    }
}

impl std::error::Error for Error {}

/// Returns early with `Error::Usage`.
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::error::Error::Usage(format!($($message)*))) };
}
pub(crate) use refuse;

/// Names the file in an I/O error.
pub(crate) trait At<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Io { path: path.to_owned(), cause })
    }
}

/// Reads a file that the user named, so that failing to is a usage error.
pub(crate) fn read_named(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|cause| Error::Usage(format!("cannot read {}: {cause}", path.display())))
}
