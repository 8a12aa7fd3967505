//! `kafkavm repl`: evaluates what is typed, in one VM that keeps it all.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use kafkavm_common::lexer::{Token, tokenize};
use kafkavm_vm::{Code, DeclarationKind, Error, Kind, Pauses, Vm};
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use crate::errors;
use crate::flags::RunFlags;
use crate::input::{Arguments, SourceFile, usage};
use crate::output::{self, Output};

const HELP: &str = "\
Type declarations, statements or an expression. An entry goes on while a bracket is open.
  :load FILE   add a .kf file's declarations, or its new version
  :names       list what is declared
  :quit        leave, as Ctrl-D does. Ctrl-C stops a running entry.
";

#[derive(Args)]
pub struct Repl {
    /// .kf files whose declarations are loaded first. Their statements do not run
    files: Vec<PathBuf>,
    #[command(flatten)]
    arguments: Arguments,
    #[command(flatten)]
    flags: RunFlags,
}

impl Repl {
    pub fn execute(self) -> Result<(), Error> {
        let mut options = self.flags.options()?;
        options.standalone = false;
        options.interruptible = true;
        if !self.flags.has("pauses") {
            options.pauses = Pauses::Long;
        }
        let mut vm = self.arguments.vm(options)?;
        // Standard input has the entries.
        vm.set_input(io::empty());
        // Flags under which nothing can be added are refused before the first prompt.
        vm.load_more("<empty>", b"")?;
        self.files.iter().try_for_each(|file| load(&mut vm, file))?;
        let mut editor = DefaultEditor::new().map_err(unreadable)?;
        output::interrupt_on_control_c(vm.interrupter());
        for number in 1.. {
            let Some(entry) = read_entry(&mut editor)?.filter(|entry| entry.trim() != ":quit") else { break };
            vm.interrupter().cancel();
            let outcome = respond(&mut vm, &entry, number);
            Output.flush().map_err(output::failure)?;
            outcome.unwrap_or_else(|error| errors::report(&error));
        }
        Ok(())
    }
}

fn unreadable(error: ReadlineError) -> Error {
    Error::plain(Code::Io, format!("cannot read standard input: {error}"))
}

/// Gives nothing at the end of the input.
fn read_entry(editor: &mut DefaultEditor) -> Result<Option<String>, Error> {
    let mut entry = String::new();
    let mut open = 0;
    while entry.trim().is_empty() || open > 0 {
        match editor.readline(if open > 0 { ". " } else { "> " }) {
            Ok(line) => {
                open = brackets_open_after(&line, open);
                entry += &(line + "\n");
            }
            Err(ReadlineError::Interrupted) => (entry, open) = (String::new(), 0),
            Err(ReadlineError::Eof) => return Ok(Some(entry).filter(|_| open > 0)),
            Err(error) => return Err(unreadable(error)),
        }
    }
    editor.add_history_entry(entry.trim()).map_err(unreadable)?;
    Ok(Some(entry))
}

/// A line that is not all tokens ends the entry, which then gets its error.
fn brackets_open_after(line: &str, open: usize) -> usize {
    let count = |open: usize, (token, _): (Token, _)| match token {
        Token::OpenParen | Token::OpenBrace | Token::OpenBracket => open + 1,
        Token::CloseParen | Token::CloseBrace | Token::CloseBracket => open.saturating_sub(1),
        _ => open,
    };
    tokenize(line, 0).map_or(0, |tokens| tokens.into_iter().fold(open, count))
}

fn respond(vm: &mut Vm, entry: &str, number: u64) -> Result<(), Error> {
    let Some(command) = entry.trim().strip_prefix(':') else { return evaluate(vm, entry, number) };
    match command.split_once(' ').unwrap_or((command, "")) {
        ("help", "") => output::print(HELP),
        ("names", "") => vm.guest()?.declarations().iter().try_for_each(|declaration| {
            let is_value = matches!(
                declaration.kind,
                DeclarationKind::Function | DeclarationKind::Global | DeclarationKind::Constant
            );
            let between = if is_value { ":" } else { "" };
            output::print(format_args!(
                "{} {}{between} {}\n",
                declaration.kind.name(),
                declaration.name,
                declaration.ty
            ))
        }),
        ("load", file) if !file.is_empty() => load(vm, Path::new(file.trim())),
        _ => Err(usage(format!("`:{command}` is not `:load FILE`, `:names`, `:help` or `:quit`"))),
    }
}

fn load(vm: &mut Vm, path: &Path) -> Result<(), Error> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("kf")) {
        return Err(usage(format!("`{}` is not a .kf file", path.display())));
    }
    let file = SourceFile::read(path)?;
    vm.load_more(&file.name, &file.bytes)
}

fn evaluate(vm: &mut Vm, entry: &str, number: u64) -> Result<(), Error> {
    let value = vm.eval(&format!("<entry {number}>"), entry.as_bytes())?;
    if value.kind() == Kind::Unit {
        return Ok(());
    }
    let mut guest = vm.guest()?;
    let printed = guest.scope(|guest| {
        let shown = guest.show(value)?;
        Output.write_all(&[guest.bytes(shown)?, b"\n"].concat()).map_err(output::failure)
    });
    guest.release(value).and(printed)
}
