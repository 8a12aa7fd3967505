//! Describes declarations, for a host that asks, and to tell whether one may take the place of another.

use super::{Checker, Reading, Value};
use crate::kf::Result;
use crate::kf::checked::Node;
use crate::kf::syntax::{DeclarationId, Declared, Identifier};
use crate::kf::types::Ty;
use kafkavm_bytecode::{Declaration, DeclarationKind};

impl Checker<'_, '_> {
    /// Gives nothing for one of the library's or the host's.
    pub(super) fn describe(&mut self, id: DeclarationId) -> Result<Option<Declaration>> {
        let declaration = self.declaration(id);
        let Identifier { text, span } = declaration.name;
        if span.source as usize >= self.program.files.len() {
            return Ok(None);
        }
        let mut global = None;
        let (kind, ty) = match (&declaration.kind, self.value(id, span)?) {
            (Declared::Function(_), _) => {
                let ty = self.function_type(id, Reading::Erased)?;
                (DeclarationKind::Function, self.types.show(ty))
            }
            (Declared::Class(class), _) if class.interface => {
                (DeclarationKind::Interface, self.describe_members(id))
            }
            (Declared::Class(_), _) => (DeclarationKind::Class, self.describe_members(id)),
            (Declared::Enum(_), _) => (DeclarationKind::Enum, self.describe_members(id)),
            (Declared::Alias(_), _) => {
                let ty = self.open_alias(id)?;
                (DeclarationKind::Alias, self.types.show(ty))
            }
            (_, Value::Global(own, _)) => {
                (DeclarationKind::Global, self.types.show(self.code.globals[*global.insert(own)].1))
            }
            (_, Value::Constant(literal)) => {
                (DeclarationKind::Constant, self.types.show(Node::literal(literal, span).ty))
            }
            (_, Value::Faulty | Value::BeingChecked) => unreachable!("the program has no errors"),
        };
        let ty = match declaration.type_parameters {
            [] => ty,
            parameters => format!("<{}>{ty}", Vec::from_iter(parameters.iter().map(|it| it.text)).join(", ")),
        };
        Ok(Some(Declaration { kind, name: text.to_owned(), ty, span, global }))
    }

    fn describe_members(&mut self, id: DeclarationId) -> String {
        let whole = self.types.open_instance(self.families[&id].own);
        let members = self.types.members(whole);
        let typed = |name: &str, ty: Ty| format!("{name}: {}", self.types.show(ty));
        let is_public = |field: &str| members.methods.get(&format!(".{field}")).is_some();
        let fields = members.fields.items.iter().filter(|(name, _)| !is_public(name.text));
        let mut all = Vec::from_iter(fields.map(|(name, field)| typed(name.text, field.ty)));
        for (name, method) in members.methods.items.iter().filter(|(name, _)| !name.text.ends_with('=')) {
            all.push(match name.text.strip_prefix('.') {
                Some(field) => format!("pub let {}", typed(field, self.types.arrow(method.signature).1)),
                None => format!("{}{}", name.text, self.types.show(method.signature)),
            });
        }
        for &(name, signature) in &members.cases.items {
            let parts =
                Vec::from_iter(self.types.arrow(signature).0.iter().map(|&part| self.types.show(part)));
            all.push(if parts.is_empty() {
                name.text.to_owned()
            } else {
                format!("{}({})", name.text, parts.join(", "))
            });
        }
        format!("{{{}}}", all.join(", "))
    }

    /// The declarations that a host can name, and then the variables of snippets that no later one hides.
    pub(super) fn list_for_host(&self, described: Vec<Option<Declaration>>) -> Vec<Declaration> {
        let mut variables =
            Vec::from_iter(self.lasting.keys().filter_map(|name| self.lasting_at(name, (u32::MAX, 0))));
        variables.sort_by_key(|variable| variable.global);
        let variables = variables.into_iter().map(|variable| Declaration {
            kind: DeclarationKind::Global,
            name: variable.name.text.to_owned(),
            ty: self.types.show(self.code.globals[variable.global].1),
            span: variable.name.span,
            global: Some(variable.global),
        });
        described
            .into_iter()
            .flatten()
            .filter(|it| self.modules.is_outermost(it.span.source))
            .chain(variables)
            .collect()
    }
}
