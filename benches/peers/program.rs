//! Finds the suite's programs, and reads their sizes from their opening comments.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;

pub const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/programs");

pub struct Program {
    pub name: String,
    pub size: u32,
    /// A smaller size, for the interpreters.
    pub size_without_jit: u32,
}

impl Program {
    fn read(name: &str) -> Result<Self> {
        let source = fs::read_to_string(file(name, "kf"))?;
        let size = |label: &str| {
            let line = source.lines().find(|line| line.starts_with(label));
            line.and_then(|line| line.rsplit(' ').next()?.parse().ok())
                .ok_or_else(|| format!("{name}.kf has no line that starts with `{label}` and ends in a size"))
        };
        Ok(Self {
            name: name.to_owned(),
            size: size("// sizes:")?,
            size_without_jit: size("// size without a JIT:")?,
        })
    }

    /// The program itself, or a twin, by its extension.
    pub fn file(&self, extension: &str) -> PathBuf {
        file(&self.name, extension)
    }
}

fn file(name: &str, extension: &str) -> PathBuf {
    Path::new(FOLDER).join(format!("{name}.{extension}"))
}

/// The programs with these names, or all of them when there are none, in alphabetical order.
pub fn load(wanted: &[String]) -> Result<Vec<Program>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(FOLDER)? {
        names.extend(entry?.file_name().to_string_lossy().strip_suffix(".kf").map(str::to_owned));
    }
    names.sort();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(name)) {
        return Err(format!("there is no program named {unknown}; there are {}", names.join(", ")).into());
    }
    names.retain(|name| wanted.is_empty() || wanted.contains(name));
    names.iter().map(|name| Program::read(name)).collect()
}
