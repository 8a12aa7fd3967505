//! Resolves written types, and requires subtyping between them.

use super::{Checker, defined_twice, suggest, type_error};
use crate::core::Expression;
use crate::kfc::Outcome;
use crate::kfc::spelling::BASE_TYPES;
use crate::kfc::syntax::{self, Shape};
use kafkavm_bytecode::{Diagnostic, MethodType, Signature, Type, TypeId, names, notation};
use rustc_hash::FxHashSet;

impl<'s> Checker<'s> {
    /// Every name gets its id before any is defined, since they may mention each other.
    pub(super) fn declare_types(&mut self, tree: &syntax::Program<'s>) -> Outcome<()> {
        self.type_names.extend(BASE_TYPES);
        for name in
            tree.classes.iter().map(|class| class.name).chain(tree.aliases.iter().map(|alias| alias.0))
        {
            if self.type_names.insert(name.text, self.program.types.reserve()).is_some() {
                return Err(defined_twice(name));
            }
        }
        for (name, written) in &tree.aliases {
            if let Shape::Named(_) = written.shape {
                return Err(type_error(
                    "`#type` can only name a function, array, box or tuple type",
                    written.span,
                ));
            }
            let ty = self.resolve(written)?;
            let definition = self.program.types[ty].clone();
            self.program.types.define(self.type_names[name.text], definition);
        }
        tree.classes.iter().try_for_each(|class| self.define_class_type(class))
    }

    fn define_class_type(&mut self, class: &syntax::Class) -> Outcome<()> {
        let mut methods = Vec::new();
        let mut overloads = FxHashSet::default();
        for method in &class.methods {
            let name = self.program.types.name(method.name.text);
            let signature = self.function_type(method)?;
            if !overloads.insert((name, self.signature(signature).is_untyped())) {
                return Err(defined_twice(method.name)
                    .note("a class has at most one typed and one untyped method of a name"));
            }
            methods.push(MethodType { name, signature });
        }
        let name = self.program.types.name(&class.type_shown);
        self.program
            .types
            .define(self.type_names[class.name.text], Type::Class { name, methods: methods.into() });
        Ok(())
    }

    pub(super) fn function_type(&mut self, function: &syntax::Function) -> Outcome<TypeId> {
        let parameters = function.parameters.iter().map(|parameter| self.annotated(parameter.ty.as_ref()));
        let parameters = parameters.collect::<Outcome<_>>()?;
        let result = self.annotated(function.result.as_ref())?;
        Ok(self.program.types.intern(Type::Function(Signature { parameters, result })))
    }

    /// A missing annotation is `any`.
    pub(super) fn annotated(&mut self, written: Option<&syntax::Type>) -> Outcome<TypeId> {
        written.map_or(Ok(TypeId::ANY), |written| self.resolve(written))
    }

    pub(super) fn resolve(&mut self, written: &syntax::Type) -> Outcome<TypeId> {
        let ty = match &written.shape {
            Shape::Named(name) => {
                return self.type_names.get(name).copied().ok_or_else(|| {
                    let error = type_error(format!("unknown type `{name}`"), written.span);
                    suggest(error, name, self.type_names.keys().copied())
                });
            }
            Shape::Holder(holder, element) => holder.of(self.resolve(element)?),
            Shape::Tuple(parts) => Type::Tuple(self.resolve_all(parts)?),
            Shape::Function(parameters, result) => Type::Function(Signature {
                parameters: self.resolve_all(parameters)?,
                result: self.resolve(result)?,
            }),
        };
        Ok(self.program.types.intern(ty))
    }

    fn resolve_all(&mut self, written: &[syntax::Type]) -> Outcome<Box<[TypeId]>> {
        written.iter().map(|part| self.resolve(part)).collect()
    }

    pub(super) fn signature(&self, ty: TypeId) -> Signature {
        self.program.types.signature(ty).expect("a signature is a function type").clone()
    }

    pub(super) fn show(&self, ty: TypeId) -> String {
        self.program.types.show(ty)
    }

    pub(super) fn contrast(&self, left: TypeId, right: TypeId) -> (String, String) {
        notation::contrast(&self.program.types, left, right)
    }

    pub(super) fn is_subtype(&mut self, source: TypeId, target: TypeId) -> bool {
        self.subtyping.holds(&self.program.types, source, target)
    }

    /// The type of `left` or of `right`, whichever is above the other.
    pub(super) fn join(&mut self, left: TypeId, right: &Expression) -> Outcome<TypeId> {
        if self.is_subtype(right.ty, left) {
            return Ok(left);
        }
        if self.is_subtype(left, right.ty) {
            return Ok(right.ty);
        }
        let (left_text, right_text) = self.contrast(left, right.ty);
        let message = format!("`{left_text}` and `{right_text}` have no common type here");
        Err(type_error(message, right.span)
            .help("cast both to one type, or name a supertype of both with `as`"))
    }

    pub(super) fn require(&mut self, value: &Expression, wanted: TypeId) -> Outcome<()> {
        if self.is_subtype(value.ty, wanted) { Ok(()) } else { Err(self.mismatch(value, wanted)) }
    }

    fn mismatch(&mut self, value: &Expression, wanted: TypeId) -> Box<Diagnostic> {
        let (found, expected) = self.contrast(value.ty, wanted);
        let error = type_error(format!("expected `{expected}`, found `{found}`"), value.span);
        let types = &self.program.types;
        let lacks = |method: &&MethodType| !self.subtyping.offers(types, types.methods(value.ty), **method);
        let is_object = matches!(types[value.ty], Type::Class { .. });
        if is_object && let Some(method) = types.methods(wanted).iter().find(lacks) {
            let name = &types[method.name];
            let signature = types.show(method.signature);
            let offered = types.methods(value.ty).iter().map(|method| &types[method.name]);
            return error
                .note(format!("`{found}` has no method `{name}` that fits `{signature}`"))
                .maybe_help(names::look_alike_hint(name, offered));
        }
        if [value.ty, wanted].contains(&TypeId::ANY) {
            return error.help(format!(
                "the core converts nothing by itself: cast with `<{expected}>` or `<|{expected}|>`"
            ));
        }
        if wanted == TypeId::UNIT { error.help("end it with `;` to drop its value") } else { error }
    }
}
