//! `kafkavm compare`: the outcomes of programs under several semantics, side by side.

use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use clap::Args;
use kafkavm_lang::semantics::fits_lambda_calculus;
use kafkavm_vm::{Error, Format, Options, Position, Semantics, printable};

use crate::flags::RunFlags;
use crate::input::{Arguments, ReplayedInput, SourceFile, is_standard_input, load, name_of, usage};
use crate::output::{self, cell};
use crate::semantics_list;

/// From the most lenient to the strictest.
const FOUR: [Semantics; 4] =
    [Semantics::Optional, Semantics::Transient, Semantics::Behavioral, Semantics::Concrete];
/// How much of the end of a run's output is kept, and shown.
const KEPT_BYTES: usize = 64 << 10;
const SHOWN_LINES: usize = 5;
const SEMANTICS_HELP: &str =
    "The semantics to run under. `all` is the paper's four, and `every` adds the rest [default: all]";

#[derive(Args)]
#[command(mut_arg("semantics", |flag| semantics_list::flag(flag).help(SEMANTICS_HELP)))]
pub struct Compare {
    /// The programs, in .kf files or - for standard input, or with --semantics in .grift or .gtlc files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    arguments: Arguments,
    #[command(flatten)]
    flags: RunFlags,
}

struct Outcome {
    semantics: &'static str,
    printed: Printed,
    failure: Option<Error>,
}

impl Compare {
    pub fn execute(self) -> Result<(), Error> {
        let names = semantics_list::expand(self.flags.value("semantics").unwrap_or("all"), FOUR, &self.files);
        self.files.iter().try_for_each(|file| check_language(file, &names))?;
        let mut options = self.flags.options_without(&["semantics", "blame-history"])?;
        options.settings.blame_history = self.flags.has("blame-history");
        if options.settings.blame_history && !names.contains(&Semantics::Transient.name()) {
            return Err(usage("`--blame-history` needs transient among the semantics"));
        }
        if let Some(piped) = self.files.iter().find(|file| is_standard_input(file)) {
            // Otherwise a program that is named before it could take it for input.
            SourceFile::read(piped)?;
        }
        let input = ReplayedInput::default();
        let outcomes_of = |file: &PathBuf| -> Result<Vec<_>, _> {
            names
                .iter()
                .map(|&name| self.run(file, name, name == names[0], options.clone(), input.clone()))
                .collect()
        };
        match &self.files.iter().map(outcomes_of).collect::<Result<Vec<_>, _>>()?[..] {
            [outcomes] => print_in_full(&self.files[0], outcomes),
            columns => print_summary(&self.files, columns),
        }
    }

    /// A program that is refused has no outcome: all semantics share one checker.
    fn run(
        &self,
        file: &Path,
        semantics: &'static str,
        is_first: bool,
        mut options: Options,
        input: ReplayedInput,
    ) -> Result<Outcome, Error> {
        options.settings.choose_semantics(semantics);
        options.settings.blame_history &= semantics == Semantics::Transient.name();
        let mut vm = self.arguments.vm(options)?;
        let capture = Capture::default();
        vm.set_input(input);
        vm.set_output(capture.clone());
        load(&mut vm, file)?;
        if is_first {
            output::hint(&vm);
        }
        let failure = vm.run().err();
        let printed = std::mem::take(&mut *capture.0.lock().unwrap_or_else(PoisonError::into_inner));
        Ok(Outcome { semantics, printed, failure })
    }
}

fn check_language(file: &Path, names: &[&str]) -> Result<(), Error> {
    let fault = match Format::of_path(file) {
        _ if is_standard_input(file) => return Ok(()),
        Some(Format::Source) => return Ok(()),
        Some(Format::Lambda) if names.iter().all(|name| fits_lambda_calculus(name)) => return Ok(()),
        Some(Format::Lambda) => {
            "the lambda calculus has only some semantics, which `--semantics every` picks"
        }
        _ => "core programs and bytecode have their casts already",
    };
    Err(usage(format!("`{}` is not a .kf file: {fault}", file.display())))
}

impl Outcome {
    /// `ok`, or the error's code with the line that it blames, or else the line where it arose.
    fn summary(&self, file: &Path) -> String {
        let Some(failure) = &self.failure else { return "ok".into() };
        let line = |position: &Position| match Path::new(&position.file) == name_of(file) {
            true => format!("line {}", position.line),
            false => format!("{}:{}", printable(&position.file), position.line),
        };
        let code = failure.code().name();
        match (failure.blame(), failure.position()) {
            (Some(blame), _) => format!("{code}, blaming {} ({})", line(&blame.position), blame.side.name()),
            (None, Some(position)) => format!("{code}, at {}", line(position)),
            (None, None) => code.into(),
        }
    }
}

fn print_in_full(file: &Path, outcomes: &[Outcome]) -> Result<(), Error> {
    let mut table = output::table(["semantics", "outcome", "output"]);
    for outcome in outcomes {
        let printed = match outcomes.iter().find(|first| first.printed.is_same_as(&outcome.printed)) {
            Some(first) if first.semantics != outcome.semantics && outcome.printed.newlines > 1 => {
                format!("(the same as {})", first.semantics)
            }
            _ => outcome.printed.ending(),
        };
        table.add_row([outcome.semantics.into(), outcome.summary(file), printed]);
    }
    output::print(format_args!("{table}\n"))?;
    let report = |outcome: &Outcome| outcome.failure.as_ref().map(Error::to_string);
    for alike in outcomes.chunk_by(|a, b| report(a) == report(b)) {
        if let Some(report) = report(&alike[0]) {
            let names: Vec<_> = alike.iter().map(|outcome| outcome.semantics).collect();
            output::print(format_args!("\nUnder {}:\n{report}\n", names.join(" and ")))?;
        }
    }
    Ok(())
}

fn print_summary(files: &[PathBuf], columns: &[Vec<Outcome>]) -> Result<(), Error> {
    let names = files.iter().map(|file| printable(&name_of(file).to_string_lossy()));
    let mut table = output::table(["semantics".into()].into_iter().chain(names));
    for (row, Outcome { semantics, .. }) in columns[0].iter().enumerate() {
        let cells = files.iter().zip(columns).map(|(file, outcomes)| outcomes[row].summary(file));
        table.add_row([semantics.to_string()].into_iter().chain(cells));
    }
    output::print(format_args!("{table}\n"))
}

/// What is remembered of a run's output, which may be of any length.
#[derive(Default)]
struct Printed {
    end: Vec<u8>,
    newlines: usize,
    hash: DefaultHasher,
}

impl Printed {
    fn is_same_as(&self, other: &Printed) -> bool {
        self.hash.finish() == other.hash.finish()
    }

    fn ending(&self) -> String {
        let text = String::from_utf8_lossy(&self.end);
        let mut lines: Vec<_> = text.lines().rev().take(SHOWN_LINES).map(cell).collect();
        let total = self.newlines + usize::from(self.end.last().is_some_and(|&byte| byte != b'\n'));
        if total > lines.len() {
            lines.push(format!("(the last {} of {total} lines)", lines.len()));
        }
        lines.reverse();
        lines.join("\n")
    }
}

#[derive(Clone, Default)]
struct Capture(Arc<Mutex<Printed>>);

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut printed = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        printed.hash.write(bytes);
        printed.newlines += bytes.iter().filter(|&&byte| byte == b'\n').count();
        printed.end.extend(bytes);
        if printed.end.len() > 2 * KEPT_BYTES {
            let forgotten = printed.end.len() - KEPT_BYTES;
            printed.end.drain(..forgotten);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
