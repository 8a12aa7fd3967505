//! Takes a program from bytes to the core, and on to bytecode or to text.

use crate::large_stack::on_large_stack;
use crate::source::note_zero_bytes;
use crate::{
    Errors, Granularity, Importer, Language, Outline, Rejection, Settings, Units, core, decode, kf, kfc,
};
use kafkavm_bytecode::{self as bytecode, Code, Diagnostic, Source};

/// Checks a program and makes its casts explicit. Call it, and drop its result, [`on_large_stack`].
pub(crate) fn to_core(
    language: Language,
    name: &str,
    bytes: &[u8],
    settings: &Settings,
    importer: &mut dyn Importer,
) -> Result<(core::Program, Vec<Source>), Rejection> {
    let source = decode(name, bytes)?;
    let parsed: Result<core::Program, Box<Diagnostic>> = match language {
        Language::Kf => return kf::to_core(source, settings, importer).map_err(note_zero_bytes),
        Language::Core => kfc::parse(&source, settings),
        Language::Lambda => crate::lambda::parse(&source, settings),
    };
    match parsed {
        Ok(program) => Ok((program, vec![source])),
        Err(diagnostic) => Err(note_zero_bytes(Rejection { diagnostic, sources: vec![source] })),
    }
}

/// Compiles a program to bytecode, which is not yet verified.
pub fn compile(
    language: Language,
    name: &str,
    bytes: &[u8],
    settings: &Settings,
    importer: &mut dyn Importer,
) -> Result<bytecode::Program, Rejection> {
    on_large_stack(|| compile_on_this_stack(language, name, bytes, settings, importer))
}

/// As [`compile`], for a caller whose own stack has [`crate::limits::STACK_BYTES`] to spare.
pub fn compile_on_this_stack(
    language: Language,
    name: &str,
    bytes: &[u8],
    settings: &Settings,
    importer: &mut dyn Importer,
) -> Result<bytecode::Program, Rejection> {
    let (program, sources) = to_core(language, name, bytes, settings, importer)?;
    crate::codegen::generate(program, sources)
}

/// A program's translation, as the text of a core program.
pub fn translate(
    language: Language,
    name: &str,
    bytes: &[u8],
    settings: &Settings,
    importer: &mut dyn Importer,
) -> Result<String, Rejection> {
    on_large_stack(|| {
        let (program, _) = to_core(language, name, bytes, settings, importer)?;
        Ok(kfc::print(&program))
    })
}

/// The errors of a `.kf` program, up to [`crate::limits::ERRORS`]. Types are checked only if the syntax is right.
pub fn errors(name: &str, bytes: &[u8], settings: &Settings, importer: &mut dyn Importer) -> Errors {
    on_large_stack(|| match decode(name, bytes) {
        Ok(source) => Ok(kf::errors(source, settings, importer)),
        Err(rejection) => Err(rejection),
    })
    .unwrap_or_else(|Rejection { diagnostic, sources }| Errors { diagnostics: vec![*diagnostic], sources })
}

/// The units of a `.kf` program.
pub fn units(
    name: &str,
    bytes: &[u8],
    granularity: Granularity,
    importer: &mut dyn Importer,
) -> Result<Units, Rejection> {
    outline(Language::Kf, name, bytes, granularity, importer).map(|outline| outline.units)
}

/// The units of a `.kf` program or a lambda program, with what else a lattice needs to know.
pub fn outline(
    language: Language,
    name: &str,
    bytes: &[u8],
    granularity: Granularity,
    importer: &mut dyn Importer,
) -> Result<Outline, Rejection> {
    outline_with(language, name, bytes, granularity, &Settings::default(), importer)
}

/// As [`outline`], for a program that need only check under these settings, such as with some units erased.
pub fn outline_with(
    language: Language,
    name: &str,
    bytes: &[u8],
    granularity: Granularity,
    settings: &Settings,
    importer: &mut dyn Importer,
) -> Result<Outline, Rejection> {
    on_large_stack(|| {
        let source = decode(name, bytes)?;
        let outline = match language {
            Language::Kf => return kf::outline(source, granularity, settings, importer),
            Language::Core => Err(Diagnostic::new(Code::Usage, "a core program has no units to erase")),
            Language::Lambda => crate::lambda::outline(&source, granularity, settings),
        };
        outline.map_err(|diagnostic| Rejection { diagnostic, sources: vec![source] })
    })
}
