//! The languages that programs are written in.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// The source language, `.kf`.
    Kf,
    /// The core, `.kfc`.
    Core,
    /// The gradually typed lambda calculus, `.grift`.
    Lambda,
}

impl Language {
    /// The language that a file's extension stands for.
    pub fn of_path(path: &Path) -> Option<Language> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "kf" => Some(Language::Kf),
            "kfc" => Some(Language::Core),
            "grift" | "gtlc" => Some(Language::Lambda),
            _ => None,
        }
    }
}
