//! Finds what a name means: a variable, a declaration of the program, the host or the library, a module or an enum.

use super::errors::error;
use super::inference::Scheme;
use super::snippets::Lasting;
use super::wanted::Want;
use super::{Checker, Reading, Value};
use crate::core::VariableId;
use crate::kf::Result;
use crate::kf::checked::{Case, Deferred, Destination, Kind, Node, Variable};
use crate::kf::modules::Space;
use crate::kf::syntax::{DeclarationId, Declared, Expression, Identifier, Kind as Syntax};
use crate::kf::types::{Substitution, Ty};
use crate::limits;
use kafkavm_bytecode::{Span, names};

#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    Variable(VariableId),
    Lasting(Lasting<'a>),
    /// A function, a global or a constant.
    Declared(DeclarationId),
    Host(usize),
    Case(Case),
}

/// What may stand before a point, other than a value.
enum Qualifier {
    Module(u32),
    Enum(DeclarationId),
}

impl<'a> Checker<'a, '_> {
    pub(super) fn bind(&mut self, name: Identifier<'a>, ty: Ty) -> Result<VariableId> {
        let count = self.context.scope.depth() - self.context.frame.outer_variables + 1;
        limits::check(count, limits::LOCALS, "local variables", name.span)?;
        let variable = self.variables.push(Variable { name, ty, in_transit: false });
        self.context.scope.bind(name.text, variable);
        Ok(variable)
    }

    /// What `name` means, unless it is a built-in or nothing.
    pub(super) fn meaning(&self, name: &str, span: Span) -> Option<Meaning<'a>> {
        let host = || self.program.hosts.position(name).filter(|_| !self.modules.is_library(span.source));
        (self.context.scope.find(name).map(Meaning::Variable))
            .or_else(|| self.lasting_variable(name, span).map(Meaning::Lasting))
            .or_else(|| self.modules.find(span.source, Space::Values, name).map(Meaning::Declared))
            .or_else(|| host().map(Meaning::Host))
            .or_else(|| self.modules.find_in_library(Space::Values, name).map(Meaning::Declared))
    }

    /// What `left.name` means, if `left` is a module or an enum.
    pub(super) fn qualified(&self, left: &Expression, name: Identifier) -> Result<Option<Meaning<'a>>> {
        Ok(Some(match self.qualifier(left) {
            None => return Ok(None),
            Some(Qualifier::Enum(id)) => Meaning::Case(self.case(id, name)?),
            Some(Qualifier::Module(file)) => {
                let found = self.modules.find_in_module(file, Space::Values, name.text);
                Meaning::Declared(found.ok_or_else(|| self.not_in_module(file, Space::Values, name))?)
            }
        }))
    }

    fn qualifier(&self, expression: &Expression) -> Option<Qualifier> {
        let source = expression.span.source;
        let an_enum = |id: Option<DeclarationId>| {
            id.filter(|&id| self.declaration(id).cases().is_some()).map(Qualifier::Enum)
        };
        match expression.kind {
            Syntax::Variable(name) if self.context.scope.find(name).is_none() => {
                let own = self.modules.find(source, Space::Types, name);
                let is_free = own.is_none() && self.meaning(name, expression.span).is_none();
                (self.modules.imported_as(source, name).map(Qualifier::Module))
                    .or_else(|| an_enum(own))
                    .or_else(|| an_enum(self.modules.find_in_library(Space::Types, name).filter(|_| is_free)))
            }
            Syntax::Member(module @ Expression { kind: Syntax::Variable(_), .. }, name) => {
                match self.qualifier(module)? {
                    Qualifier::Module(file) => {
                        an_enum(self.modules.find_in_module(file, Space::Types, name.text))
                    }
                    Qualifier::Enum(_) => None,
                }
            }
            _ => None,
        }
    }

    pub(super) fn case(&self, id: DeclarationId, name: Identifier) -> Result<Case> {
        let declaration = self.declaration(id);
        let cases = declaration.cases().expect("it is an enum");
        let position = cases.position(name.text).ok_or_else(|| {
            let listed = || format!("its cases are {}", super::errors::listed(cases.names()));
            error(format!("{} has no case `{}`", declaration.name.text, name.text))
                .at(name.span)
                .help(names::hint(name.text, cases.names()).unwrap_or_else(listed))
        })?;
        Ok((id, position))
    }

    /// The value that a name has. What is wanted gives a generic function or case its type arguments.
    pub(super) fn named_value(&mut self, meaning: Meaning<'a>, want: Want, span: Span) -> Result<Node<'a>> {
        let nodes = self.at(span);
        match meaning {
            Meaning::Variable(variable) => {
                Ok(nodes.node(Kind::Variable(variable), self.variables[variable].ty))
            }
            Meaning::Lasting(Lasting { global, .. }) => {
                Ok(nodes.node(Kind::Global(global), self.code.globals[global].1))
            }
            Meaning::Host(index) => self.host_function(index, span),
            Meaning::Case(case) => self.case_value(case, None, want, span),
            Meaning::Declared(id) if matches!(self.declaration(id).kind, Declared::Function(_)) => {
                let scheme = self.function_scheme(id)?;
                let type_arguments = self.infer_from_wanted(&scheme, want);
                self.function_value(id, type_arguments, span)
            }
            Meaning::Declared(id) => Ok(match self.value(id, span)? {
                Value::Constant(literal) => nodes.literal(literal),
                Value::Global(global, _) => {
                    let ty = self.global_type(id, global)?;
                    self.across_boundary(
                        nodes.node(Kind::Global(global), self.code.globals[global].1),
                        ty,
                        Destination::Ascription,
                    )
                }
                Value::Faulty | Value::BeingChecked => self.never(span),
            }),
        }
    }

    pub(super) fn function_scheme(&mut self, id: DeclarationId) -> Result<Scheme<'a>> {
        let declaration = self.declaration(id);
        let signature = self.function_type(id, self.reading(id))?;
        let scheme =
            Scheme { inferred: self.types.parameters(declaration.type_parameters), ..Scheme::of(signature) };
        Ok(if let Declared::Function(function) = &declaration.kind {
            scheme.declared_by(function)
        } else {
            scheme
        })
    }

    pub(super) fn function_value(
        &mut self,
        id: DeclarationId,
        type_arguments: &'a [Ty],
        span: Span,
    ) -> Result<Node<'a>> {
        let declaration = self.declaration(id);
        let parameters = self.types.parameters(declaration.type_parameters);
        let own_arguments = if self.erasure.erases_unit(declaration.unit) {
            self.types.anys(parameters.len())
        } else {
            type_arguments
        };
        let seen = self.function_type(id, self.reading(id))?;
        let seen = self.types.substitute(seen, &mut Substitution::default().with(parameters, type_arguments));
        let own = self.function_type(id, Reading::Erased)?;
        let own = self.types.substitute(own, &mut Substitution::default().with(parameters, own_arguments));
        let value = self.at(span).deferred(Deferred::Function(id, own_arguments), own);
        Ok(self.across_boundary(value, seen, Destination::Ascription))
    }
}
