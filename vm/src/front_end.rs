//! The VM's only use of the front ends, which the feature `lang` links in.

use crate::Error;
use kafkavm_bytecode::Program;
use kafkavm_common::{Importer, Language, Settings};

/// Call it on the loading stack.
#[cfg(feature = "lang")]
pub(crate) fn compile(
    language: Language,
    name: &str,
    bytes: &[u8],
    settings: &Settings,
    importer: &mut dyn Importer,
) -> Result<Program, Error> {
    Ok(kafkavm_lang::compile_on_this_stack(language, name, bytes, settings, importer)?)
}

#[cfg(not(feature = "lang"))]
pub(crate) fn compile(
    _: Language,
    name: &str,
    _: &[u8],
    _: &Settings,
    _: &mut dyn Importer,
) -> Result<Program, Error> {
    let message = format!("`{name}` is source, and this kafkavm was built without the feature `lang`");
    let diagnostic = kafkavm_bytecode::Diagnostic::new(crate::Code::Usage, message);
    Err(Error::new(diagnostic.help("load the .kbc file that `kafkavm compile` makes of it"), &[]))
}

/// The names in the registry.
#[cfg(feature = "lang")]
pub(crate) fn semantics() -> Vec<&'static str> {
    kafkavm_lang::semantics::names()
}

#[cfg(not(feature = "lang"))]
pub(crate) fn semantics() -> Vec<&'static str> {
    crate::options::BUILT_IN_SEMANTICS.to_vec()
}

#[cfg(feature = "lang")]
impl From<kafkavm_lang::Rejection> for Error {
    fn from(rejection: kafkavm_lang::Rejection) -> Error {
        Error::new(rejection.diagnostic, &rejection.sources)
    }
}
