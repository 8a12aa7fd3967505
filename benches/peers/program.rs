//! Finds the suite's programs, and reads their sizes from their opening comments.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;

pub const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/programs");
const KERNELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/kernels");

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Group {
    Suite,
    Kernels,
    Large,
}

pub struct Program {
    pub name: String,
    pub folder: PathBuf,
    pub size: u32,
    /// A smaller size, for the interpreters.
    pub size_without_jit: u32,
}

impl Program {
    fn read(folder: &Path, name: &str) -> Result<Self> {
        let source = fs::read_to_string(folder.join(format!("{name}.kf")))?;
        let size = |label: &str| {
            let line = source.lines().find(|line| line.starts_with(label));
            line.and_then(|line| line.rsplit(' ').next()?.parse().ok())
                .ok_or_else(|| format!("{name}.kf has no line that starts with `{label}` and ends in a size"))
        };
        Ok(Self {
            name: name.to_owned(),
            folder: folder.to_owned(),
            size: size("// sizes:")?,
            size_without_jit: size("// size without a JIT:")?,
        })
    }

    pub fn group(&self) -> Group {
        match self.folder.to_str() {
            Some(FOLDER) => Group::Suite,
            Some(KERNELS) => Group::Kernels,
            _ => Group::Large,
        }
    }

    /// The program itself, or a twin, by its extension.
    pub fn file(&self, extension: &str) -> PathBuf {
        self.folder.join(format!("{}.{extension}", self.name))
    }
}

/// The programs with these names, or all of them when there are none, in alphabetical order.
pub fn load(wanted: &[String], scratch: &Path) -> Result<Vec<Program>> {
    let mut programs = vec![crate::large::generate(scratch)?];
    for folder in [FOLDER, KERNELS].map(Path::new) {
        for entry in fs::read_dir(folder)? {
            if let Some(name) = entry?.file_name().to_string_lossy().strip_suffix(".kf") {
                programs.push(Program::read(folder, name)?);
            }
        }
    }
    programs.sort_by(|left, right| left.name.cmp(&right.name));
    let names: Vec<_> = programs.iter().map(|program| program.name.clone()).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(name)) {
        return Err(format!("there is no program named {unknown}; there are {}", names.join(", ")).into());
    }
    programs.retain(|program| wanted.is_empty() || wanted.contains(&program.name));
    Ok(programs)
}
