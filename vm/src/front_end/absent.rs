//! Stands in for the front ends in a build without them.

use super::Addition;
use crate::machine::Machine;
use crate::{Code, Error, Options, Value};
use kafkavm_bytecode::{Diagnostic, Program};
use kafkavm_common::{Importer, Language};

pub(crate) enum Loader {}

impl Loader {
    pub fn add(&mut self, _: &mut Machine, _: Addition, _: &mut dyn Importer) -> Result<Value, Error> {
        match *self {}
    }

    pub fn add_type(&mut self, _: &mut Machine, _: &str) -> Result<(), Error> {
        match *self {}
    }
}

pub(crate) fn compile(
    _: Language,
    name: &str,
    _: &[u8],
    _: &Options,
    _: &mut dyn Importer,
) -> Result<(Program, Result<Loader, &'static str>), Error> {
    let message = format!("`{name}` is source, and this kafkavm was built without the feature `lang`");
    let diagnostic = Diagnostic::new(Code::Usage, message);
    Err(Error::new(diagnostic.help("load the .kbc file that `kafkavm compile` makes of it"), &[]))
}

pub(crate) fn semantics() -> Vec<&'static str> {
    crate::options::BUILT_IN_SEMANTICS.to_vec()
}
