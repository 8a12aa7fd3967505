//! Names compiled code for `perf`, in the one file that all the VMs of a process share.

use std::fs::{self, File};
use std::io::Write;
use std::sync::{Mutex, PoisonError};

/// The open map, with the process that it belongs to. A forked child starts its own.
static MAP: Mutex<Option<(u32, File)>> = Mutex::new(None);

/// The map is only for reading, so a failure to write it is no reason to stop.
pub(crate) fn add(address: usize, size: usize, name: &str) {
    let process = std::process::id();
    let mut map = MAP.lock().unwrap_or_else(PoisonError::into_inner);
    if map.as_ref().is_none_or(|&(owner, _)| owner != process) {
        // An earlier process may have had this id. Its file is replaced, and a link in its place is not followed.
        let path = format!("/tmp/perf-{process}.map");
        let _ = fs::remove_file(&path);
        *map = File::options().append(true).create_new(true).open(path).ok().map(|file| (process, file));
    }
    if let Some((_, file)) = &mut *map {
        let _ = file.write_all(format!("{address:x} {size:x} {}\n", name.escape_debug()).as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_first_entry_of_a_process_replaces_the_file() {
        let path = format!("/tmp/perf-{}.map", std::process::id());
        fs::write(&path, "stale\n").unwrap();
        add(0x10, 1, "one");
        std::thread::spawn(|| add(0x20, 2, "two\n")).join().unwrap();
        let map = fs::read_to_string(&path).unwrap();
        fs::remove_file(path).unwrap();
        assert_eq!(map, "10 1 one\n20 2 two\\n\n");
    }
}
