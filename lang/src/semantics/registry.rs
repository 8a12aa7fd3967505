//! The semantics that this process knows, by name. One that is registered stays so.

use crate::Settings;
use crate::kf::translate::{Behavioral, Concrete, Optional, Transient, Translation};
use kafkavm_bytecode::{Code, Diagnostic, Discipline};
use std::fmt;
use std::sync::{PoisonError, RwLock};

const LONGEST_NAME: usize = 40;
/// They stand for lists of names on the command line.
const RESERVED: [&str; 2] = ["all", "every"];

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub name: &'static str,
    pub make: &'static (dyn Fn() -> Box<dyn Translation> + Send + Sync),
}

const BUILT_IN: [Entry; 6] = [
    Entry { name: "optional", make: &|| Box::new(Optional) },
    Entry { name: "transient", make: &|| Box::new(Transient::default()) },
    Entry { name: "concrete", make: &|| Box::new(Concrete) },
    Entry { name: "behavioral", make: &|| Box::new(Behavioral(Discipline::Wrapping)) },
    Entry { name: "monotonic", make: &|| Box::new(Behavioral(Discipline::Monotonic)) },
    Entry { name: "forgetful", make: &|| Box::new(Behavioral(Discipline::Forgetful)) },
];

static REGISTERED: RwLock<Vec<Entry>> = RwLock::new(Vec::new());

/// Why a semantics cannot have a name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NameError(String);

impl fmt::Display for NameError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for NameError {}

/// Adds a semantics for the whole process. `make` gives a fresh translation for each program.
///
/// It fails if the name is taken, or if [`check_name`] refuses it.
pub fn register<T: Translation + 'static>(
    name: &str,
    make: impl Fn() -> T + Send + Sync + 'static,
) -> Result<(), NameError> {
    check_name(name)?;
    let mut registered = REGISTERED.write().unwrap_or_else(PoisonError::into_inner);
    if is_built_in(name) || registered.iter().any(|entry| entry.name == name) {
        return Err(NameError(format!("there is a semantics named `{name}` already")));
    }
    let make = Box::leak(Box::new(move || Box::new(make()) as Box<dyn Translation>));
    registered.push(Entry { name: name.to_owned().leak(), make });
    Ok(())
}

/// A name goes into command lines, tables and the names of files. So it is a small ASCII letter, and then up to 39
/// such letters, digits, `-` and `_`. It is not `all` or `every`.
pub fn check_name(name: &str) -> Result<(), NameError> {
    let is_allowed = |letter: char| matches!(letter, 'a'..='z' | '0'..='9' | '-' | '_');
    let fault =
        if !name.starts_with(|first: char| first.is_ascii_lowercase()) || !name.chars().all(is_allowed) {
            "write a small ASCII letter, and then such letters, digits, `-` and `_`".to_owned()
        } else if name.len() > LONGEST_NAME {
            format!("it is longer than {LONGEST_NAME} letters")
        } else if RESERVED.contains(&name) {
            "it stands for a list of them".to_owned()
        } else {
            return Ok(());
        };
    Err(NameError(format!("`{}` cannot name a semantics: {fault}", name.escape_debug())))
}

fn entries() -> Vec<Entry> {
    [&BUILT_IN[..], &REGISTERED.read().unwrap_or_else(PoisonError::into_inner)].concat()
}

/// The built-in semantics, and then the others in the order in which they were registered.
pub fn names() -> Vec<&'static str> {
    entries().iter().map(|entry| entry.name).collect()
}

pub fn is_built_in(name: &str) -> bool {
    BUILT_IN.iter().any(|entry| entry.name == name)
}

/// The lambda calculus puts its casts where behavioral does, so it has only the semantics that do the same.
pub fn fits_lambda_calculus(name: &str) -> bool {
    ["behavioral", "monotonic", "forgetful"].contains(&name)
}

pub(crate) fn chosen(settings: &Settings) -> Result<Entry, Box<Diagnostic>> {
    settings.validate()?;
    let name = settings.chosen_semantics();
    entries().into_iter().find(|entry| entry.name == name).ok_or_else(|| {
        Diagnostic::new(Code::Usage, format!("there is no semantics named `{name}`"))
            .help(format!("the known ones are {}", names().join(", ")))
    })
}
