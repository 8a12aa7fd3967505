//! Finds the types that annotations write, and reads the erased ones as `any`.

use super::Checker;
use super::errors::{counted, error};
use crate::kf::Result;
use crate::kf::modules::Space;
use crate::kf::syntax::{self, Annotation, DeclarationId, Declared, Identifier, Parameters, Path, TypeKind};
use crate::kf::types::{AliasUse, Ty, Type};
use crate::limits;
use kafkavm_bytecode::Span;

/// How to read what is erased.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reading {
    Erased,
    /// As it was written, though an erased alias is still `any`.
    Written,
    /// As `is` reads its type: with nothing erased, and with no need of type arguments.
    Tested,
}

/// What the type parameters in scope stand for.
pub type Environment<'a> = &'a [(&'a str, Ty)];

impl<'a> Checker<'a, '_> {
    /// Adds type parameters that stand for themselves.
    pub(super) fn opaque(&mut self, outer: Environment<'a>, names: &[Identifier<'a>]) -> Environment<'a> {
        let parameters = self.types.parameters(names);
        self.extended(outer, names, parameters)
    }

    fn extended(&self, outer: Environment<'a>, names: &[Identifier<'a>], types: &[Ty]) -> Environment<'a> {
        if names.is_empty() {
            return outer;
        }
        let inner = names.iter().map(|name| name.text).zip(types.iter().copied());
        self.arena.alloc_slice_copy(&inner.chain(outer.iter().copied()).collect::<Vec<_>>())
    }

    /// The type of a top-level function, in terms of its type parameters.
    pub(super) fn function_type(&mut self, id: DeclarationId, reading: Reading) -> Result<Ty> {
        if let Some(&known) = self.signatures.get(&(id, reading)) {
            return Ok(known);
        }
        let Declared::Function(function) = &self.declaration(id).kind else {
            unreachable!("it is a function")
        };
        let ty = self.within(id, |this| this.signature(function, reading))?;
        self.signatures.insert((id, reading), ty);
        Ok(ty)
    }

    /// The type of a method, where its own type parameters are `type_arguments`.
    pub(super) fn method_type(
        &mut self,
        class: DeclarationId,
        method: &syntax::Method<'a>,
        type_arguments: &[Ty],
        reading: Reading,
    ) -> Result<Ty> {
        self.within(class, |this| {
            this.context.environment =
                this.extended(this.context.environment, method.type_parameters, type_arguments);
            this.signature(&method.function, reading)
        })
    }

    /// A case as a function from its parts, in terms of its enum's type parameters.
    pub(super) fn case_type(
        &mut self,
        id: DeclarationId,
        parts: Parameters<'a>,
        reading: Reading,
    ) -> Result<Ty> {
        let parts = self.within(id, |this| this.parameter_types(parts, reading))?;
        let whole = self.types.open_instance(self.families[&id].own);
        Ok(self.types.function(&parts, whole))
    }

    pub(super) fn signature(&mut self, function: &syntax::Function<'a>, reading: Reading) -> Result<Ty> {
        let parameters = self.parameter_types(function.parameters, reading)?;
        let result = self.annotated(function.result, reading)?;
        Ok(self.types.function(&parameters, result))
    }

    fn parameter_types(&mut self, parameters: Parameters<'a>, reading: Reading) -> Result<Vec<Ty>> {
        parameters.iter().map(|&(_, annotation)| self.annotated(annotation, reading)).collect()
    }

    /// After an error, the check goes on with `any`.
    pub(super) fn annotated(&mut self, annotation: Annotation<'a>, reading: Reading) -> Result<Ty> {
        match annotation.written {
            Some(written) if reading != Reading::Erased || !self.erasure.erases(annotation) => {
                let ty = self.resolve(written, reading);
                Ok(self.recovery.attempt(ty)?.unwrap_or(Ty::ANY))
            }
            _ => Ok(Ty::ANY),
        }
    }

    pub(super) fn resolve(&mut self, written: &syntax::Type<'a>, reading: Reading) -> Result<Ty> {
        if reading == Reading::Erased && self.erasure.erases_part(written) {
            return Ok(Ty::ANY);
        }
        let ty = match written.kind {
            TypeKind::Any => return Ok(Ty::ANY),
            TypeKind::Named(path) => return self.named_type(path, written, reading),
            TypeKind::Like(path) => {
                let class = self.named_type(path, written, reading)?;
                match self.types.shape(class) {
                    Some(shape) => Type::Like(shape),
                    None if class == Ty::ANY && path.name != "any" => return Ok(Ty::ANY),
                    None => return Err(self.unknown_type(path, written.span)),
                }
            }
            TypeKind::Array(element) => Type::Array(self.resolve(element, reading)?),
            TypeKind::Tuple(parts) => Type::Tuple(self.resolve_all(parts, reading)?),
            TypeKind::Function(parameters, result) => {
                Type::Function(self.resolve_all(parameters, reading)?, self.resolve(result, reading)?)
            }
        };
        self.made_type(ty, written.span)
    }

    /// Interns a type that an alias or inference may have made deeper than any that can be written.
    pub(super) fn made_type(&mut self, ty: Type<'a>, span: Span) -> Result<Ty> {
        let ty = self.types.intern(ty);
        limits::check(self.types.depth(ty), limits::TYPE_NESTING, "levels of nesting in a type", span)?;
        Ok(ty)
    }

    fn resolve_all(&mut self, written: &[syntax::Type<'a>], reading: Reading) -> Result<&'a [Ty]> {
        let types = written.iter().map(|ty| self.resolve(ty, reading)).collect::<Result<Vec<_>>>()?;
        Ok(self.types.list(&types))
    }

    fn named_type(&mut self, path: &Path<'a>, written: &syntax::Type<'a>, reading: Reading) -> Result<Ty> {
        if let Some(ty) = self.undeclared_type(path) {
            return if path.arguments.is_empty() {
                Ok(ty)
            } else {
                Err(wrong_arguments(path, &[], written.span))
            };
        }
        let id = self.type_declaration(path, written.span)?;
        let arguments = match reading {
            Reading::Tested if path.arguments.is_empty() => {
                self.types.anys(self.declaration(id).type_parameters.len())
            }
            _ => self.type_arguments(id, path, written.span, reading)?,
        };
        match self.families.get(&id) {
            Some(families) => Ok(self.types.instance(families.named, arguments)),
            None if self.faulty_classes.contains(&id) => Ok(Ty::ANY),
            None => self.alias(id, arguments, reading),
        }
    }

    /// A type parameter or a built-in type.
    pub(super) fn undeclared_type(&self, path: &Path) -> Option<Ty> {
        let parameter = self.context.environment.iter().find(|&&(name, _)| name == path.name);
        parameter.map(|&(_, ty)| ty).or(Ty::built_in(path.name)).filter(|_| path.module.is_none())
    }

    pub(super) fn type_declaration(&self, path: &Path, span: Span) -> Result<DeclarationId> {
        let found = match path.module {
            None => (self.modules.find(span.source, Space::Types, path.name))
                .or_else(|| self.modules.find_host_class(span.source, path.name))
                .or_else(|| self.modules.find_in_library(Space::Types, path.name)),
            Some(module) => (self.modules.imported_as(span.source, module))
                .and_then(|file| self.modules.find_in_module(file, Space::Types, path.name)),
        };
        found.ok_or_else(|| self.unknown_type(path, span))
    }

    pub(super) fn type_arguments(
        &mut self,
        id: DeclarationId,
        path: &Path<'a>,
        span: Span,
        reading: Reading,
    ) -> Result<&'a [Ty]> {
        let parameters = self.declaration(id).type_parameters;
        if path.arguments.len() != parameters.len() {
            return Err(wrong_arguments(path, parameters, span));
        }
        self.resolve_all(path.arguments, reading)
    }

    /// Finds the faults of an alias, whether or not it is used.
    pub(super) fn check_alias(&mut self, id: DeclarationId) -> Result<()> {
        let checked = self.open_alias(id);
        self.recovery.attempt(checked).map(drop)
    }

    /// What an alias means in terms of its type parameters.
    pub(super) fn open_alias(&mut self, id: DeclarationId) -> Result<Ty> {
        let parameters = self.types.parameters(self.declaration(id).type_parameters);
        self.alias(id, parameters, Reading::Erased)
    }

    fn alias(&mut self, id: DeclarationId, arguments: &'a [Ty], reading: Reading) -> Result<Ty> {
        let declaration = self.declaration(id);
        let name = declaration.name;
        let Declared::Alias(annotation) = declaration.kind else { unreachable!("other types have families") };
        let as_written = reading == Reading::Tested;
        let alias = AliasUse { name: name.text, declared: name.span, arguments, as_written };
        if let Some(&known) = self.types.aliases.get(&alias) {
            return Ok(known);
        }
        if !self.open_aliases.insert(alias) {
            return Ok(self.types.reserve(alias));
        }
        self.types.admit(arguments, name.span);
        self.types.within_limits()?;
        limits::check(
            self.open_aliases.len(),
            limits::TYPE_NESTING,
            "aliases inside one another",
            name.span,
        )?;
        let body = self.within(id, |this| {
            this.context.environment = this.extended(&[], declaration.type_parameters, arguments);
            this.annotated(annotation, if as_written { Reading::Tested } else { Reading::Erased })
        })?;
        let is_unfinished =
            |ty| self.open_aliases.iter().any(|open| self.types.aliases.get(open) == Some(&ty));
        let ty = match self.types.aliases.get(&alias).copied() {
            Some(_) if is_unfinished(body) => {
                Err(error(format!("the alias `{}` stands for nothing but itself", name.text))
                    .at(name.span)
                    .help("an alias may mention itself only inside a function, an array or a tuple"))
            }
            Some(knot) if !matches!(self.types.get(body), Type::BuiltIn | Type::Parameter(..)) => {
                self.types.tie(knot, body);
                Ok(knot)
            }
            _ => Ok(body),
        };
        self.open_aliases.remove(&alias);
        self.types.aliases.insert(alias, *ty.as_ref().unwrap_or(&Ty::ANY));
        ty
    }
}

fn wrong_arguments(path: &Path, parameters: &[Identifier], span: Span) -> Box<kafkavm_bytecode::Diagnostic> {
    let name = path.name;
    let wanted = counted(parameters.len(), "type argument");
    let error = error(format!("`{name}` takes {wanted}, found {}", path.arguments.len())).at(span);
    let listed =
        |each: &dyn Fn(&Identifier) -> String| parameters.iter().map(each).collect::<Vec<_>>().join(", ");
    error.help(match parameters {
        [] => format!("`{name}` is not generic"),
        _ => format!(
            "it is `{name}<{}>`: write `{name}<{}>` to leave them open",
            listed(&|it| it.text.into()),
            listed(&|_| "any".into())
        ),
    })
}
