//! `kafkavm check`: everything that `run` does before the program starts.

use std::path::PathBuf;

use clap::Args;
use kafkavm_lang::{FileImporter, Language, Settings};
use kafkavm_vm::{Code, Error};

use crate::errors::{self, ErrorFlags};
use crate::flags::RunFlags;
use crate::input::{self, Arguments, SourceFile};
use crate::output;

#[derive(Args)]
pub struct Check {
    /// The program: .kf, .kfc, .kbc, .grift or .gtlc, or - for .kf on standard input
    file: PathBuf,
    #[command(flatten)]
    flags: RunFlags,
    #[command(flatten)]
    errors: ErrorFlags,
}

impl Check {
    pub fn execute(self) -> Result<(), Error> {
        self.errors.apply();
        let options = self.flags.options()?;
        let settings = options.settings.clone();
        let mut vm = Arguments::default().vm(options)?;
        if let Err(first) = input::load(&mut vm, &self.file) {
            let mut errors = self.all_errors(&first, &settings);
            let last = errors.pop().unwrap_or(first);
            errors.iter().for_each(errors::report_one_of_several);
            return Err(last);
        }
        output::hint(&vm);
        Ok(())
    }

    /// Loading stops at the `first` error. The front end of `.kf` can go on, and find others.
    fn all_errors(&self, first: &Error, settings: &Settings) -> Vec<Error> {
        // A pipe with a name cannot be read again.
        let is_readable = input::is_standard_input(&self.file) || self.file.is_file();
        let is_wanted = is_readable && matches!(first.code(), Code::Syntax | Code::Type);
        let Some(Ok(SourceFile { language: Language::Kf, name, bytes })) =
            is_wanted.then(|| SourceFile::read(&self.file))
        else {
            return Vec::new();
        };
        let errors = kafkavm_lang::errors(&name, &bytes, settings, &mut FileImporter);
        errors
            .diagnostics
            .into_iter()
            .map(|diagnostic| Error::new(Box::new(diagnostic), &errors.sources))
            .collect()
    }
}
