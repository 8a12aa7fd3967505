//! The folders in which a program may read and write files.
//!
//! Invariant: a file is only ever opened through an allowed folder's own handle, which no link or `..` can
//! leave. So it does no harm if the file system changes after a path has been resolved.

use crate::Fault;
use cap_std::fs::{Dir, File, Metadata, MetadataExt, OpenOptions, OpenOptionsExt, PermissionsExt};
use kafkavm_bytecode::{Code, Diagnostic};
use std::fmt::Display;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

/// As many links as Linux follows in one path.
const MOST_LINKS: usize = 40;
/// How many characters of a path a message shows.
const LONGEST_SHOWN: usize = 300;

/// By default there are none.
#[derive(Default)]
pub struct Folders {
    readable: Vec<Folder>,
    writable: Vec<Folder>,
}

struct Folder {
    /// Absolute, and with no links.
    path: PathBuf,
    handle: Dir,
}

#[derive(Clone, Copy)]
pub(crate) enum Access {
    Read,
    Write,
}

impl Access {
    fn verb(self) -> &'static str {
        match self {
            Access::Read => "read",
            Access::Write => "write",
        }
    }

    pub fn failure(self, path: &Path, reason: impl Display) -> Fault {
        let path = path.to_string_lossy();
        let start: String = path.chars().take(LONGEST_SHOWN).collect();
        let more = if start.len() < path.len() { "…" } else { "" };
        Diagnostic::new(Code::Io, format!("cannot {} `{start}{more}`: {reason}", self.verb()))
    }
}

impl Folders {
    /// Fails with `usage` if one is no folder.
    pub fn open(readable: &[PathBuf], writable: &[PathBuf]) -> Result<Folders, Fault> {
        let open_all = |paths: &[PathBuf], access: Access| {
            let open = |path: &PathBuf| {
                Folder::open(path).map_err(|error| {
                    let message = format!(
                        "`--allow-{}` cannot open the folder `{}`: {error}",
                        access.verb(),
                        path.display()
                    );
                    Diagnostic::new(Code::Usage, message)
                })
            };
            paths.iter().map(open).collect::<Result<_, _>>()
        };
        Ok(Folders {
            readable: open_all(readable, Access::Read)?,
            writable: open_all(writable, Access::Write)?,
        })
    }

    /// Where a path leads, if that is allowed. A refusal is the same whether or not the file exists.
    pub(crate) fn locate(&self, path: &Path, access: Access) -> Result<Place<'_>, Fault> {
        let folders = match access {
            Access::Read => &self.readable,
            Access::Write => &self.writable,
        };
        let refusal = |reason| {
            let help = format!("allow its folder with `--allow-{} DIR`", access.verb());
            access.failure(path, reason).help(help)
        };
        if folders.is_empty() {
            return Err(refusal("no folder is allowed"));
        }
        let (target, obstacle) = resolve(path).map_err(|error| access.failure(path, error))?;
        let place = folders.iter().find_map(|folder| {
            Some(Place {
                folder: &folder.handle,
                path: Path::new(".").join(target.strip_prefix(&folder.path).ok()?),
            })
        });
        let place = place.ok_or_else(|| refusal("it is outside the allowed folders"))?;
        obstacle.map_or(Ok(place), |error| Err(access.failure(path, error)))
    }
}

impl Folder {
    fn open(path: &Path) -> io::Result<Folder> {
        let path = path.canonicalize()?;
        Ok(Folder { handle: Dir::open_ambient_dir(&path, cap_std::ambient_authority())?, path })
    }
}

/// The absolute path with no links that a path leads to, and the first thing in the way of getting there.
///
/// Unlike [`Path::canonicalize`], it goes on past what is missing, and the last name need not exist.
fn resolve(path: &Path) -> io::Result<(PathBuf, Option<io::Error>)> {
    let mut reached = if path.is_absolute() { PathBuf::new() } else { std::env::current_dir()? };
    let mut obstacle = None;
    let mut links = 0;
    // The steps that are left, with the next one last.
    let mut steps: Vec<PathBuf> = steps_of(path).collect();
    while let Some(step) = steps.pop() {
        match step.components().next() {
            Some(Component::ParentDir) => drop(reached.pop()),
            Some(Component::CurDir) | None => {}
            Some(_) => reached.push(&step),
        }
        if obstacle.is_some() {
            continue;
        }
        match reached.symlink_metadata() {
            Ok(found) if found.is_symlink() && links == MOST_LINKS => {
                obstacle = Some(io::Error::from_raw_os_error(libc::ELOOP));
            }
            Ok(found) if found.is_symlink() => {
                steps.extend(steps_of(&reached.read_link()?));
                reached.pop();
                links += 1;
            }
            _ if steps.is_empty() => {}
            Ok(found) if found.is_dir() => {}
            Ok(_) => obstacle = Some(io::Error::from_raw_os_error(libc::ENOTDIR)),
            Err(error) => obstacle = Some(error),
        }
    }
    Ok((reached, obstacle))
}

/// Last first. An ending of `/` or `/.` is a step too, since what comes before it must be a folder.
fn steps_of(path: &Path) -> impl Iterator<Item = PathBuf> {
    let names_folder = [&b"/"[..], b"/."].iter().any(|ending| path.as_os_str().as_bytes().ends_with(ending));
    let ending = names_folder.then_some(Component::CurDir);
    ending.into_iter().chain(path.components().rev()).map(|step| step.as_os_str().into())
}

/// A path within an allowed folder.
pub(crate) struct Place<'a> {
    folder: &'a Dir,
    path: PathBuf,
}

impl Place<'_> {
    /// Opens the file for reading, and gives its size.
    pub fn open(&self) -> io::Result<(File, usize)> {
        let (file, found) = self.open_regular(OpenOptions::new().read(true))?;
        Ok((file, usize::try_from(found.len()).unwrap_or(usize::MAX)))
    }

    /// A pipe or a device could keep the VM waiting, and even to open one may have an effect.
    fn open_regular(&self, options: &mut OpenOptions) -> io::Result<(File, Metadata)> {
        let regular = |found: Metadata| {
            let reason = if found.is_dir() { "it is a folder" } else { "it is not a regular file" };
            if found.is_file() { Ok(found) } else { Err(io::Error::other(reason)) }
        };
        regular(self.folder.metadata(&self.path)?)?;
        let file =
            self.folder.open_with(&self.path, options.custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY))?;
        let found = regular(file.metadata()?)?;
        Ok((file, found))
    }

    /// Gives the file what `write` writes, and makes it if need be. If that fails, the file is as it was.
    ///
    /// Only a file that may be written but not replaced is written in place. `write` is told whether it may
    /// stop half way with nothing lost.
    pub fn replace(&self, write: impl Fn(&File, bool) -> io::Result<()>) -> io::Result<()> {
        let old = match self.open_regular(OpenOptions::new().write(true)) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            opened => Some(opened?),
        };
        let replaced =
            self.replace_by_draft(old.as_ref().map(|(_, found)| found), |draft| write(draft, true));
        match (replaced.as_ref().map_err(io::Error::kind), old) {
            (
                Err(ErrorKind::PermissionDenied | ErrorKind::ResourceBusy | ErrorKind::ReadOnlyFilesystem),
                Some((file, _)),
            ) => file.set_len(0).and_then(|()| write(&file, false)),
            _ => replaced,
        }
    }

    fn replace_by_draft(
        &self,
        old: Option<&Metadata>,
        write: impl Fn(&File) -> io::Result<()>,
    ) -> io::Result<()> {
        let name = self.path.with_file_name(format!(".kafkavm-{:016x}", RandomState::new().hash_one(())));
        // Nobody else may open the draft of a private file.
        let mode = if old.is_some() { 0o600 } else { 0o666 };
        let draft =
            self.folder.open_with(&name, OpenOptions::new().write(true).create_new(true).mode(mode))?;
        let take_after = |old: &Metadata| {
            let own = draft.metadata()?;
            if (own.uid(), own.gid()) != (old.uid(), old.gid()) {
                std::os::unix::fs::fchown(&draft, Some(old.uid()), Some(old.gid()))?;
            }
            let mut permissions = old.permissions();
            // As a write in place would, this drops the bits that set a user or a group.
            permissions.set_mode(old.mode() & 0o777);
            draft.set_permissions(permissions)
        };
        old.map_or(Ok(()), take_after)
            .and_then(|()| write(&draft))
            .and_then(|()| self.folder.rename(&name, self.folder, &self.path))
            .inspect_err(|_| drop(self.folder.remove_file(&name)))
    }
}
