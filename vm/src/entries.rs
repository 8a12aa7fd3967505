//! Takes from a program all that its host has not declared that it will use, so that the proofs can rely on that.

use crate::host::without_spaces;
use crate::{Code, Error};
use kafkavm_bytecode::{Diagnostic, Program, names};
use rustc_hash::FxHashSet;

pub(crate) fn keep_only(program: &mut Program, entries: &[String]) -> Result<(), Error> {
    let wanted: FxHashSet<String> = entries.iter().map(|entry| without_spaces(entry)).collect();
    let mut offered = FxHashSet::default();
    let mut is_wanted = |name: &str| {
        // A class, or each case of an enum, is made by a function such as `new Shape.Circle`.
        let made = name.strip_prefix("new ").unwrap_or(name);
        let names = [made, made.rsplit_once('.').map_or(made, |(whole, _)| whole)].map(without_spaces);
        offered.extend(names.clone());
        names.iter().any(|name| wanted.contains(name))
    };
    let Program { exports, declarations, classes, .. } = program;
    exports.retain(|export| {
        is_wanted(&export.name) || classes.get(export.class).is_some_and(|class| class.role.is_hosts())
    });
    for declaration in declarations.iter_mut().filter(|declaration| declaration.global.is_some()) {
        declaration.global = declaration.global.filter(|_| is_wanted(&declaration.name));
    }
    let Some(unknown) = entries.iter().find(|entry| !offered.contains(&without_spaces(entry))) else {
        return Ok(());
    };
    let message = format!("the entry `{unknown}` is no function, class, enum or global of the program");
    let hint = names::hint(unknown, offered.iter().map(String::as_str));
    Err(Error::new(Diagnostic::new(Code::Usage, message).maybe_help(hint), &[]))
}
