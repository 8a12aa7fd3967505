//! `--semantics NAME,..`, for the commands that run several.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction};
use kafkavm_lang::{Language, Semantics, semantics};

/// Makes the flag of `run` take a list.
pub fn flag(flag: Arg) -> Arg {
    flag.action(ArgAction::Append)
        .value_delimiter(',')
        .value_name("NAME,..")
        .value_parser(PossibleValuesParser::new(semantics::names().into_iter().chain(["all", "every"])))
}

pub fn has_lambda_program(files: &[PathBuf]) -> bool {
    files.iter().any(|file| Language::of_path(file) == Some(Language::Lambda))
}

/// Each name once. `all` stands for the `four`, and `every` for those and then the rest, as far as the `files` have them.
pub fn expand(list: &str, four: [Semantics; 4], files: &[PathBuf]) -> Vec<&'static str> {
    let four = four.map(Semantics::name);
    let every: Vec<_> = four.into_iter().chain(semantics::names()).collect();
    let has_lambda = has_lambda_program(files);
    let mut names = Vec::new();
    for word in list.split(',') {
        for &name in &every {
            let is_meant = match word {
                "all" => four.contains(&name),
                "every" => !has_lambda || semantics::fits_lambda_calculus(name),
                _ => word == name,
            };
            if is_meant && !names.contains(&name) {
                names.push(name);
            }
        }
    }
    names
}
