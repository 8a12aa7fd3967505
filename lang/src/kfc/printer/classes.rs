//! Prints classes and interfaces.

use super::layout::{Doc, row};
use super::names::{self, Names};
use super::{Printer, literals};
use crate::core::{Class, ClassId};
use crate::kfc::spelling::{self, ROLES};
use kafkavm_bytecode::{Role, Type, TypeId};

impl<'p> Printer<'p> {
    pub(super) fn class(&mut self, id: ClassId, class: &'p Class) -> Doc {
        let name = self.classes[id].clone();
        if class.interface {
            return self.interface(&name, class.ty);
        }
        let private = if class.exported { "" } else { "private " };
        let heading = self.heading("class", &name, &class.name, class.ty);
        let admits = self.listed("admits", &class.admits);
        let role = match &class.role {
            Role::Case(case) => format!(" role case {}", literals::string(case.as_bytes())),
            role => spelling::word(&ROLES, role).map_or(String::new(), |role| format!(" role {role}")),
        };

        self.this = Some(class);
        let mut taken = Names::default();
        self.fields = class.fields.iter().map(|field| taken.fresh(&field.name)).collect();
        let fields = self.fields.iter().zip(&class.fields);
        let mut members: Vec<Doc> =
            fields.map(|(name, field)| format!("{name}: {}", self.types.spell(field.ty)).into()).collect();
        for (prefix, methods) in [("", &class.methods), ("$adapter ", &class.adapters)] {
            members.extend(
                methods.iter().map(|it| self.declaration(format!("{prefix}{}", names::member(&it.name)), it)),
            );
        }
        self.this = None;
        row![private, heading, admits, role, " ", braced_members(members)]
    }

    pub(super) fn interface(&mut self, name: &str, ty: TypeId) -> Doc {
        let types = &self.program.types;
        let heading = self.heading("interface", name, self.type_name(ty), ty);
        let members = types.methods_as_written(ty).into_iter().map(|method| {
            let signature = self.signature(method.signature);
            let mut taken = Names::default();
            let parameters = signature
                .parameters
                .iter()
                .map(|&ty| format!("{}: {}", taken.fresh("x"), self.types.spell(ty)));
            let parameters = Doc::list("(", parameters.map(Doc::from).collect(), ")");
            row![names::member(&types[method.name]), parameters, ": ", self.types.spell(signature.result)]
        });
        row![heading, " ", braced_members(members.collect())]
    }

    fn heading(&mut self, keyword: &str, name: &str, shown: &str, ty: TypeId) -> String {
        let types = &self.program.types;
        let type_shown = self.type_name(ty);
        let texts = [shown, type_shown].into_iter().take(if type_shown != shown {
            2
        } else {
            usize::from(shown != name)
        });
        let texts: String = texts.map(|text| format!(" {}", literals::string(text.as_bytes()))).collect();
        if !types.is_nominal(ty) {
            return format!("{keyword} {name}{texts}");
        }
        // Where declarations share a type, the first has it, and the others descend from that.
        let parents = if self.types.spell(ty) == name { types.parents(ty) } else { vec![ty] };
        format!("nominal {keyword} {name}{texts}{}", self.listed("extends", &parents))
    }

    fn type_name(&self, ty: TypeId) -> &'p str {
        let types = &self.program.types;
        if let Type::Class { name, .. } = types[ty] { &types[name] } else { "" }
    }

    fn listed(&mut self, word: &str, types: &[TypeId]) -> String {
        if types.is_empty() { String::new() } else { format!(" {word} {}", self.types.list(types)) }
    }
}

fn braced_members(members: Vec<Doc>) -> Doc {
    if members.is_empty() {
        return "{}".into();
    }
    row!["{", row![Doc::line(), Doc::joined(members, Doc::line)].indented(), Doc::line(), "}"]
}
