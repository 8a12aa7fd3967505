//! Writes out what a host needs to make values that the program only names: cases, instances of generic classes, and
//! the objects of the host's own classes.

use super::{Callee, Writer};
use crate::kf::checked::{Destination, Function, Kind};
use crate::kf::modules::Space;
use crate::kf::types::{Form, Ty, Type};
use crate::kf::{Result, library};
use crate::limits;

impl<'a> Writer<'a, '_> {
    /// For the types that the code has reached so far.
    pub(super) fn add_makers(&mut self) {
        let declarations = self.program.declarations.iter();
        for (id, declaration) in declarations.filter(|(_, it)| it.type_parameters.is_empty()) {
            let is_hosts = declaration.class().is_some_and(|class| class.is_hosts);
            if is_hosts
                || declaration.cases().is_some() && self.modules.is_outermost(declaration.name.span.source)
            {
                let ty = self.types.loose_instance(self.families[&id].own);
                self.reach(ty);
            }
        }
        let mut reached = Vec::from_iter(self.reached.iter().copied());
        reached.sort_unstable();
        reached.into_iter().for_each(|ty| _ = self.add_makers_of(ty));
    }

    fn add_makers_of(&mut self, ty: Ty) -> Option<()> {
        let Type::Class(shape) = self.types.get(ty) else { return None };
        let id =
            self.types.declaration(ty).filter(|id| self.families[id].own == self.types.family_of(shape))?;
        let declaration = &self.program.declarations[id];
        let is_public = self.modules.is_outermost(declaration.name.span.source)
            || self.modules.find_in_library(Space::Types, declaration.name.text) == Some(id);
        let members = self.types.members(ty);
        if self.role(ty).is_hosts() {
            self.export(ty, true);
        } else if !is_public || declaration.name.text == library::ERROR {
            return None;
        } else if self.types.form(ty) == Some(Form::Enum) {
            (0..members.cases.items.len()).for_each(|case| _ = self.function(Callee::Maker(ty, Some(case))));
        } else if !declaration.class()?.interface
            && (!declaration.type_parameters.is_empty()
                || self.modules.is_library(declaration.name.span.source))
            && members.fields.items.len() <= limits::PARAMETERS
        {
            self.function(Callee::Maker(ty, None));
        }
        Some(())
    }

    /// It has the name `new List<int>` or `new Shape.Circle`.
    pub(super) fn maker(&mut self, ty: Ty, case: Option<usize>) -> Result<Function<'a>> {
        let Some(case) = case else {
            let class = self.instantiated(ty);
            let name = self.arena.alloc_str(&format!("new {}", self.types.show(ty)));
            return Ok(Function { name, exported: true, ..self.constructor(class)? });
        };
        let (name, signature) = self.types.members(ty).cases.items[case];
        let nodes = self.at(name.span);
        let (parameters, parts) = nodes.parameters(&mut self.variables, self.types.arrow(signature).0);
        let made = nodes.node(Kind::New(self.case_class(ty, case), nodes.children(&parts)), ty);
        let name = self.arena.alloc_str(&format!("new {}.{}", self.types.show(ty), name.text));
        let body = nodes.convert(made, ty, Destination::Result);
        Ok(Function { exported: true, ..nodes.function(name, self.reach(signature), &parameters, body) })
    }
}
