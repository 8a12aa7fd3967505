//! Writes errors and remarks to standard error: for people, or as one JSON object a line.

use std::ffi::OsString;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use clap::{Args, ValueEnum};
use kafkavm_vm::{Blamed, Error, Position};
use serde::Serialize;

use crate::output::complain;

/// It holds for the whole process, since a signal or a panic may end that from any thread.
static AS_JSON: AtomicBool = AtomicBool::new(false);
/// Those of the failed cast that ends the process.
static PARTIES: OnceLock<Parties> = OnceLock::new();

#[derive(Args)]
pub struct ErrorFlags {
    /// How errors are written to standard error
    #[arg(long, value_enum, default_value_t, value_name = "NAME")]
    error_format: ErrorFormat,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum ErrorFormat {
    /// A report with the marked source
    #[default]
    Text,
    /// One object a line, with code, message, position, blame and trace
    Json,
}

impl ErrorFlags {
    pub fn apply(&self) {
        AS_JSON.store(self.error_format == ErrorFormat::Json, Ordering::Relaxed);
    }
}

/// Heeds a wish for JSON in a command line that does not parse, and says whether there is one.
pub fn heed_unparsed(words: impl Iterator<Item = OsString>) -> bool {
    let words: Vec<OsString> = words.take_while(|word| word != "--").collect();
    let is_asked = words.iter().any(|word| word == "--error-format=json")
        || words.windows(2).any(|pair| pair[0] == "--error-format" && pair[1] == "json");
    AS_JSON.store(is_asked, Ordering::Relaxed);
    is_asked
}

pub fn as_json() -> bool {
    AS_JSON.load(Ordering::Relaxed)
}

/// One side of a cast, by the names that `--erase` takes.
#[derive(Serialize)]
pub struct Party {
    pub unit: Option<String>,
    pub file: String,
}

/// Who supplied a cast's value, and who received it.
#[derive(Serialize)]
pub struct Parties {
    pub value: Option<Party>,
    pub context: Option<Party>,
}

pub fn name_parties(parties: Parties) {
    PARTIES.get_or_init(|| parties);
}

#[derive(Default, Serialize)]
struct Line<'a> {
    code: &'a str,
    message: &'a str,
    position: Option<&'a Position>,
    blame: Option<Blame<'a>>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    suspects: &'a [Position],
    trace: Vec<Call<'a>>,
}

#[derive(Serialize)]
struct Blame<'a> {
    position: &'a Position,
    side: &'a str,
    label: Option<&'a str>,
    value: Option<&'a Party>,
    context: Option<&'a Party>,
}

#[derive(Serialize)]
struct Call<'a> {
    function: &'a str,
    /// Absent from the entry that stands for calls left out.
    position: Option<&'a Position>,
}

impl<'a> Blame<'a> {
    fn of(Blamed { position, side, label, .. }: &'a Blamed) -> Self {
        let (value, context) = PARTIES
            .get()
            .map(|parties| (parties.value.as_ref(), parties.context.as_ref()))
            .unwrap_or_default();
        Blame { position, side: side.name(), label: label.as_deref(), value, context }
    }
}

impl Line<'_> {
    fn write(&self) {
        complain(serde_json::to_string(self).expect("it has only texts and numbers"));
    }
}

pub fn report(error: &Error) {
    if !as_json() {
        return complain(error);
    }
    let trace = error.trace().iter().map(|call| Call {
        function: &call.function,
        position: (call.function != "…").then_some(&call.position),
    });
    let line = Line {
        code: error.code().name(),
        message: error.message(),
        position: error.position(),
        blame: error.blame().map(Blame::of),
        suspects: error.suspects(),
        trace: trace.collect(),
    };
    line.write();
}

/// Another error follows this one.
pub fn report_one_of_several(error: &Error) {
    if as_json() { report(error) } else { complain(format_args!("{error}\n")) }
}

/// What is no error, such as a `hint`.
pub fn remark(kind: &str, message: &str) {
    if as_json() {
        Line { code: kind, message, ..Line::default() }.write();
    } else {
        complain(format_args!("{kind}: {message}"));
    }
}
