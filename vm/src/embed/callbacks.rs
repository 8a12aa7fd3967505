//! Calls from the program out to the host's functions.

use super::{Guest, Inner, Kind, Value};
use crate::Error;
use crate::machine::{HostCallback, Machine, Scratch};
use bumpalo::Bump;
use kafkavm_bytecode::{Code, Diagnostic, HostImport, Span, TraceEntry, names};
use kafkavm_common::type_syntax::{self, TypeKind};
use kafkavm_runtime::{Fault, Raw};
use rustc_hash::FxHashMap;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

type Callback = dyn Fn(&mut Machine, &[Inner]) -> Raw + Send;

/// A function that the host has registered.
pub(crate) struct Offer {
    name: String,
    arity: usize,
    callback: Rc<Callback>,
}

/// All of them, by name.
#[derive(Default)]
pub(crate) struct Offers(FxHashMap<String, Offer>);

// SAFETY: the callbacks are `Send`, and their only other references are in the machine that has these.
unsafe impl Send for Offers {}

/// What a call is checked against. Not every semantics enforces a declared type, and bytecode may have
/// been compiled against another one, yet a host should be able to trust its own declaration.
struct Declaration {
    name: String,
    /// The kind of each parameter whose type has only one.
    kinds: Box<[Option<Kind>]>,
    /// The first is the object, and is not among the arguments that messages count.
    is_method: bool,
}

impl Offer {
    pub fn new(
        name: &str,
        ty: &str,
        function: impl Fn(&mut Guest, &[Value]) -> Result<Value, Error> + Send + 'static,
    ) -> Result<Offer, Error> {
        Offer::declared(name, ty, false, function)
    }

    pub fn method(
        name: &str,
        ty: &str,
        method: impl Fn(&mut Guest, &[Value]) -> Result<Value, Error> + Send + 'static,
    ) -> Result<Offer, Error> {
        Offer::declared(name, ty, true, method)
    }

    fn declared(
        name: &str,
        ty: &str,
        is_method: bool,
        function: impl Fn(&mut Guest, &[Value]) -> Result<Value, Error> + Send + 'static,
    ) -> Result<Offer, Error> {
        let kinds = parameter_kinds(ty).map_err(|why| {
            let message = format!("`{name}` needs a function type such as `(int)->int`, not `{ty}`");
            Error::new(Diagnostic::new(Code::Usage, message).note(why), &[])
        })?;
        let kinds: Box<[_]> = is_method.then_some(Some(Kind::HostObject)).into_iter().chain(kinds).collect();
        let arity = kinds.len();
        let declaration = Declaration { name: name.to_owned(), kinds, is_method };
        let callback = move |machine: &mut Machine, arguments: &[Inner]| {
            let outer = machine.host.handles.open_scope();
            let outcome = declaration.call(machine, arguments, &function);
            machine.host.handles.close_scope(outer);
            outcome.map_or_else(|fault| machine.hold_failure(fault), Inner::raw)
        };
        Ok(Offer { name: name.to_owned(), arity, callback: Rc::new(callback) })
    }
}

impl Offers {
    pub fn add(&mut self, offer: Offer) -> Result<(), Error> {
        if self.0.contains_key(&offer.name) {
            return Err(Error::plain(Code::Usage, format!("`{}` is registered already", offer.name)));
        }
        self.0.insert(offer.name.clone(), offer);
        Ok(())
    }

    /// Fails unless each import has an offer that takes as many arguments.
    pub fn check(&self, imports: &[HostImport]) -> Result<(), Error> {
        for HostImport { name, arity } in imports {
            let why = match self.0.get(name).map(|offer| offer.arity) {
                None => "is not registered".to_owned(),
                Some(offered) if offered == *arity as usize => continue,
                Some(offered) => format!("is registered with arity {offered}, not {arity}"),
            };
            let message = format!("the program needs the host's function `{name}`, which {why}");
            let help = names::look_alike_hint(name, self.0.keys().map(String::as_str));
            return Err(Error::new(Diagnostic::new(Code::Usage, message).maybe_help(help), &[]));
        }
        Ok(())
    }

    /// The callback for each import. [`Offers::check`] must have passed.
    pub fn link(&self, imports: &[HostImport]) -> Vec<HostCallback> {
        imports.iter().map(|import| self.0[&import.name].callback.clone() as HostCallback).collect()
    }
}

impl Declaration {
    #[inline(always)]
    fn call(
        &self,
        machine: &mut Machine,
        arguments: &[Inner],
        function: &impl Fn(&mut Guest, &[Value]) -> Result<Value, Error>,
    ) -> Result<Inner, Fault> {
        let mut scratch = Scratch::new(Value::UNIT);
        let values = scratch.take(arguments.len());
        for (index, ((value, &argument), kind)) in
            values.iter_mut().zip(arguments).zip(&self.kinds).enumerate()
        {
            *value = machine.host.handles.hand_out(argument, &machine.context.runtime.planner.classes);
            if let Some(kind) = kind.filter(|&kind| value.number() != kind as u32) {
                return Err(self.wrong_argument(machine, index, kind, argument));
            }
        }
        match catch_unwind(AssertUnwindSafe(|| function(&mut Guest::new(machine), values))) {
            Ok(Ok(result)) => machine.host.handles.take_in(result).map_err(|fault| self.wrong_result(fault)),
            Ok(Err(error)) => Err(pass_on(machine, error)),
            Err(panic) => Err(self.panicked(panic)),
        }
    }

    #[cold]
    fn wrong_argument(&self, machine: &Machine, index: usize, kind: Kind, argument: Inner) -> Fault {
        let name = &self.name;
        let wanted = kind.phrase();
        let found = machine.context.runtime.planner.classes.describe(argument);
        let number = index + usize::from(!self.is_method);
        let message = format!("argument {number} of the host's `{name}` should be {wanted}, but is {found}");
        Diagnostic::new(Code::Cast, message)
    }

    #[cold]
    fn wrong_result(&self, fault: Fault) -> Fault {
        fault.note(format!("the host's `{}` returned it", self.name))
    }

    #[cold]
    fn panicked(&self, panic: Box<dyn Any + Send>) -> Fault {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        let message = format!("the host's `{}` panicked: {}", self.name, text.unwrap_or("no message"));
        Diagnostic::new(Code::Host, message)
    }
}

/// An error with no place gets that of the call. Any other reaches the host's outer call as it is.
#[cold]
fn pass_on(machine: &mut Machine, error: Error) -> Fault {
    let mut fault = Diagnostic::new(error.code(), error.message());
    if error.has_position() {
        // Having a trace spares the stand-in a walk of the stack, at each level of a deep recursion.
        fault.trace.push(TraceEntry { function: String::new(), span: Span::default() });
        machine.host.passing = Some(error);
    }
    fault
}

fn parameter_kinds(ty: &str) -> Result<Box<[Option<Kind>]>, String> {
    match type_syntax::parse_alone(&Bump::new(), ty).map(|parsed| parsed.kind) {
        Ok(TypeKind::Function(parameters, _)) => Ok(parameters.iter().map(kind_of).collect()),
        Ok(_) => Err("that is a type, but not a function's".to_owned()),
        Err(error) => outlined_kinds(ty).ok_or(error.message),
    }
}

/// Core programs and bytecode declare their own imports, so their hosts may spell parts as `.kf` cannot.
/// Only the brackets and commas of such a type count. Loading a `.kf` program refuses it.
fn outlined_kinds(ty: &str) -> Option<Box<[Option<Kind>]>> {
    let list = ty.trim_start().strip_prefix('(')?;
    let mut kinds = Vec::new();
    let mut depth = 0usize;
    let mut start = 0;
    for (at, character) in list.char_indices() {
        match character {
            ',' | ')' if depth == 0 => {
                let parameter = list[start..at].trim();
                match parameter.chars().next() {
                    None if character == ')' => {}
                    Some('[') => kinds.push(Some(Kind::Array)),
                    Some('(') => kinds.push(Some(Kind::Function)),
                    _ => kinds.push(kind_named(parameter)),
                }
                if character == ')' {
                    return list[at + 1..].trim_start().starts_with("->").then(|| kinds.into());
                }
                start = at + 1;
            }
            '(' | '[' => depth += 1,
            ')' | ']' => depth = depth.checked_sub(1)?,
            _ => {}
        }
    }
    None
}

fn kind_of(ty: &type_syntax::Type) -> Option<Kind> {
    match ty.kind {
        TypeKind::Named(_) => kind_named(ty.plain_name()?),
        TypeKind::Array(_) => Some(Kind::Array),
        TypeKind::Function(..) => Some(Kind::Function),
        TypeKind::Any | TypeKind::Like(_) | TypeKind::Tuple(_) => None,
    }
}

fn kind_named(name: &str) -> Option<Kind> {
    Some(match name {
        "unit" => Kind::Unit,
        "bool" => Kind::Bool,
        "int" => Kind::Int,
        "float" => Kind::Float,
        "string" => Kind::String,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_outermost_parameters_count() {
        let kinds = parameter_kinds(" ( int, (int, [A])->int, [[int]], ?A, ) -> (int)->int").unwrap();
        assert_eq!(*kinds, [Some(Kind::Int), Some(Kind::Function), Some(Kind::Array), None]);
        assert_eq!(*parameter_kinds("()->unit").unwrap(), []);
        for wrong in ["", "int", "(int", "(int)", "(int])->int"] {
            assert!(parameter_kinds(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn a_type_in_the_spelling_of_the_core_is_taken() {
        let kinds = parameter_kinds("($char, int, [$char], ($char, int)->int)->$char").unwrap();
        assert_eq!(*kinds, [None, Some(Kind::Int), Some(Kind::Array), Some(Kind::Function)]);
    }
}
