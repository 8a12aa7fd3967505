//! Takes a program from bytes to the core, and on to bytecode or to text.

use crate::large_stack::on_large_stack;
use crate::source::note_zero_bytes;
use crate::{
    Errors, Granularity, Importer, Language, Outline, Rejection, Settings, Units, core, decode, kf, kfc,
    semantics,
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
    let semantics =
        semantics::chosen(settings).map_err(|diagnostic| Rejection { diagnostic, sources: Vec::new() })?;
    let source = decode(name, bytes)?;
    let parsed: Result<core::Program, Box<Diagnostic>> = match language {
        Language::Kf => {
            return kf::to_core(source, None, settings, &semantics, importer).map_err(note_zero_bytes);
        }
        Language::Core => kfc::parse(&source, settings),
        Language::Lambda => for_lambda(settings)
            .and_then(|settings| crate::lambda::parse(&source, &settings, (semantics.make)().discipline())),
    };
    match parsed {
        Ok(program) => Ok((program, vec![source])),
        Err(diagnostic) => Err(note_zero_bytes(Rejection { diagnostic, sources: vec![source] })),
    }
}

/// The lambda calculus reads only the enum, which a name overrides.
fn for_lambda(settings: &Settings) -> Result<Settings, Box<Diagnostic>> {
    let name = settings.chosen_semantics();
    if !semantics::fits_lambda_calculus(name) {
        return Err(Diagnostic::new(Code::Usage, format!("the lambda calculus has no {name} semantics"))
            .help("it is behavioral, monotonic or forgetful"));
    }
    let mut settings = settings.clone();
    settings.semantics = crate::Semantics::Behavioral;
    Ok(settings)
}

/// Compiles a program to bytecode, which is not yet marked as verified.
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
    generate(language, program, sources, settings)
}

fn is_users_work(language: Language, settings: &Settings) -> bool {
    language == Language::Kf && !semantics::is_built_in(settings.chosen_semantics())
}

/// What a user's semantics made is verified here, so that a fault is put down to that semantics.
fn generate(
    language: Language,
    program: core::Program,
    sources: Vec<Source>,
    settings: &Settings,
) -> Result<bytecode::Program, Rejection> {
    if !is_users_work(language, settings) {
        return crate::codegen::generate(program, sources);
    }
    let refuse = |fault: &str| Rejection {
        diagnostic: semantics::ill_typed(settings.chosen_semantics(), fault),
        sources: Vec::new(),
    };
    let generated = semantics::catching_panics(|| crate::codegen::generate(program, sources));
    match bytecode::verify(generated.map_err(|panic| refuse(&panic))??) {
        Ok(verified) => Ok(verified.into_inner()),
        Err(fault) if fault.code == Code::Bytecode => Err(refuse(&fault.message)),
        Err(diagnostic) => Err(Rejection { diagnostic, sources: Vec::new() }),
    }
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
        let (program, sources) = to_core(language, name, bytes, settings, importer)?;
        let text = kfc::print(&program);
        if is_users_work(language, settings) {
            generate(language, program, sources, settings)?;
        }
        Ok(text)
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
