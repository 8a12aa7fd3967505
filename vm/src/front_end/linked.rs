//! Compiles a program, and what its host adds to it.

use super::{Addition, on_loading_stack};
use crate::machine::Machine;
use crate::{Error, Options, Value};
use kafkavm_bytecode::link::Keys;
use kafkavm_bytecode::{FunctionId, Program};
use kafkavm_common::{Importer, Language, NoImports, Settings};
use kafkavm_lang::session::{Compiled, Session};

/// What it takes to add to a running program.
pub(crate) struct Loader {
    session: Session,
    /// Of all that the machine has.
    keys: Keys,
    settings: Settings,
}

/// Also gives the program's loader, or why it can have none. Call it on the loading stack.
pub(crate) fn compile(
    language: Language,
    name: &str,
    bytes: &[u8],
    options: &Options,
    importer: &mut dyn Importer,
) -> Result<(Program, Result<Loader, &'static str>), Error> {
    let mut settings = options.settings.clone();
    settings.for_host = !options.standalone;
    let obstacle = match language {
        Language::Kf if options.standalone => Some("the option `standalone` is set"),
        Language::Kf if options.entries.is_some() => Some("its entries are declared, and all else may have been proved"),
        Language::Kf => Session::obstacle(&settings),
        _ => Some("it is not `.kf` source"),
    };
    if let Some(obstacle) = obstacle {
        return Ok((kafkavm_lang::compile_on_this_stack(language, name, bytes, &settings, importer)?, Err(obstacle)));
    }
    let Compiled { program, keys, session, .. } = Session::start(name, bytes, &settings, importer)?;
    Ok((program, Ok(Loader { session, keys, settings })))
}

/// The names in the registry.
pub(crate) fn semantics() -> Vec<&'static str> {
    kafkavm_lang::semantics::names()
}

impl Loader {
    /// Links the addition and runs it. If that fails, its declarations are withdrawn.
    pub fn add(&mut self, machine: &mut Machine, addition: Addition, importer: &mut dyn Importer) -> Result<Value, Error> {
        machine.initialize_if_needed().map_err(|fault| machine.report(fault))?;
        let (entry, before) = on_loading_stack(|| self.link_addition(machine, addition, importer))?;
        machine.run_entry(entry).or_else(|fault| {
            let error = machine.report(fault);
            on_loading_stack(|| {
                let compiled = before.in_place_of(&self.session, &self.settings)?;
                self.link(machine, compiled)
            })?;
            Err(error)
        })
    }

    /// Has the program name a type, so that the host can make values of it.
    pub fn add_type(&mut self, machine: &mut Machine, ty: &str) -> Result<(), Error> {
        // Not every semantics keeps an annotation, but each keeps a test.
let text = format!("fn(value: {ty}) {{ (value as any) is {ty} }};");
        let addition = Addition { name: "<host type>", bytes: text.as_bytes(), is_snippet: true };
        on_loading_stack(|| self.link_addition(machine, addition, &mut NoImports).map(drop))
    }

    /// Gives the entry, and the session as it was.
    fn link_addition(
        &mut self,
        machine: &mut Machine,
        Addition { name, bytes, is_snippet }: Addition,
        importer: &mut dyn Importer,
    ) -> Result<(FunctionId, Session), Error> {
        let opened = (!self.session.is_open()).then(|| self.session.again(&self.settings, importer)).transpose()?;
        let before = opened.as_ref().map_or(&self.session, |opened| &opened.session).clone();
        let compiled = before.with((name, bytes), is_snippet, &self.settings, importer)?;
        // What the addition replaces must be open first, since its closures stay.
        opened.map(|opened| self.link(machine, opened)).transpose()?;
        Ok((self.link(machine, compiled)?, before))
    }

    fn link(&mut self, machine: &mut Machine, compiled: Compiled) -> Result<FunctionId, Error> {
        let Compiled { program, keys, entry, session } = compiled;
        let refuse = |fault| Error::new(fault, &[]);
        let program = kafkavm_bytecode::verify(program).map_err(refuse)?;
        let entry = entry.expect("an open program has one");
        let linked = machine.extend(&mut self.keys, (program, &keys, entry)).map_err(refuse)?;
        self.session = session;
        if linked.adds_class_types {
            self.session.keep_latest();
        }
        Ok(linked.entry)
    }
}

impl From<kafkavm_lang::Rejection> for Error {
    fn from(rejection: kafkavm_lang::Rejection) -> Error {
        Error::new(rejection.diagnostic, &rejection.sources)
    }
}
