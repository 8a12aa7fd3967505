//! Checks that a class or an interface fits all that it extends or implements.

use super::Checker;
use super::errors::{error, member};
use crate::kf::Result;
use crate::kf::syntax::{DeclarationId, Identifier};
use crate::kf::types::{Members, Method};
use kafkavm_bytecode::names;
use kafkavm_bytecode::notation::contrast;
use rustc_hash::FxHashSet;

impl<'a> Checker<'a, '_> {
    /// Fails unless a class has each method of each parent, at a signature that converts.
    pub(super) fn check_ancestors(&mut self, id: DeclarationId) -> Result<()> {
        let class = self.types.open_instance(self.families[&id].own);
        let members = self.types.members(class);
        let mut checked = FxHashSet::default();
        for &ancestor in
            members.ancestors.iter().filter(|&&it| self.types.declaration(it) != Some(id)).collect::<Vec<_>>()
        {
            // What an ancestor inherits has been checked against its own ancestors.
            if !checked.insert(ancestor) {
                continue;
            }
            let above = self.types.members(ancestor);
            checked.extend(&above.ancestors);
            for &(name, wanted) in &above.methods.items {
                let fits = self.check_override(id, &members, name, wanted);
                self.recovery.attempt(fits)?;
            }
        }
        Ok(())
    }

    fn check_override(
        &mut self,
        id: DeclarationId,
        members: &Members<'a>,
        name: Identifier<'a>,
        wanted: Method,
    ) -> Result<()> {
        let class = self.declaration(id).name;
        let member = member(name.text);
        let Some((&found, span)) = members.methods.get(name.text).zip(members.methods.span(name.text)) else {
            let ancestor = self.types.show(wanted.owner);
            return Err(error(format!("{} has no {member}", class.text))
                .at(class.span)
                .mark(name.span, format!("{ancestor} wants it as {}", self.types.show(wanted.signature)))
                .maybe_help(names::hint(name.text, members.methods.names()).or(Some("add it".into()))));
        };
        let generality = |method: Method| {
            self.declared_method(method.owner, name.text).map_or(0, |it| it.type_parameters.len())
        };
        let is_inherited = members.parent.is_some()
            && self.types.declaration(wanted.owner).is_some_and(|it| !self.class(it).interface);
        let differs = is_inherited && generality(found) != generality(wanted);
        if differs || !self.converts(found.signature, wanted.signature, span)? {
            let ancestor = self.types.show(wanted.owner);
            let (has, wants) = contrast(&self.types, found.signature, wanted.signature);
            return Err(error(format!("the {member} of {} does not fit that of {ancestor}", class.text))
                .mark(span, format!("{} has it as {has}", class.text))
                .mark(name.span, format!("{ancestor} wants it as {wants}"))
                .help(match differs {
                    true => "an override has as many type parameters as the method that it replaces",
                    false => "it must take what the other takes, and give what the other gives",
                }));
        }
        Ok(())
    }
}
