//! The results in other tools' formats.

pub mod gtp;
pub mod latex;

use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Export {
    /// The summary, as a table.
    Latex,
    /// Each whole lattice, as gtp-plot reads it.
    Gtp,
}

impl FromStr for Export {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "latex" => Ok(Export::Latex),
            "gtp" => Ok(Export::Gtp),
            _ => Err("write latex or gtp".to_owned()),
        }
    }
}
