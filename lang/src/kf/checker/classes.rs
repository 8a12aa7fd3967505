//! Gives classes, interfaces and enums their types, with what they inherit, so that code may use them in any order.

use super::errors::error;
use super::{Checker, Families, Reading};
use crate::kf::modules::Space;
use crate::kf::syntax::{self, Annotation, DeclarationId, Identifier, Named, TypeKind, accessors};
use crate::kf::types::{Family, FamilyId, Field, Form, Members, Method, Ty};
use crate::kf::{Result, library};
use crate::limits;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// A class that another names after `extends` or `implements`.
#[derive(Clone, Copy)]
struct Parent<'a> {
    id: DeclarationId,
    annotation: Annotation<'a>,
    inherited: bool,
}

/// The classes and interfaces so far, each after its parents.
#[derive(Default)]
struct Order<'a> {
    done: Vec<(DeclarationId, Vec<Parent<'a>>)>,
    /// How many are above each, by the longest way. One that is being placed has none yet.
    heights: FxHashMap<DeclarationId, Option<usize>>,
}

impl<'a, 'p> Checker<'a, 'p> {
    pub(super) fn declare_types(&mut self) -> Result<()> {
        let mut order = Order::default();
        let enums: Vec<_> =
            self.program.declarations.iter().filter_map(|(id, it)| Some((id, it.cases()?))).collect();
        for (id, declaration) in self.program.declarations.iter() {
            if declaration.class().is_some() {
                self.place_or_give_up(id, &mut order, 0)?;
                limits::check(order.done.len(), limits::CLASSES, "classes", declaration.name.span)?;
            }
        }
        for &(id, _) in &enums {
            let own = self.add_family(id, Form::Enum, !self.boundaries);
            self.families.insert(id, Families { own, named: own });
        }
        let mut members = 0;
        for (id, parents) in &order.done {
            let Families { own, named } = self.families[id];
            for family in if own == named { vec![own] } else { vec![named, own] } {
                let done = self.within(*id, |this| this.members(*id, family, parents))?;
                members += if parents.is_empty() {
                    0
                } else {
                    done.methods.items.len() + done.fields.items.len() + done.ancestors.len()
                };
                limits::check(
                    members,
                    limits::EXPANSION,
                    "inherited members",
                    self.declaration(*id).name.span,
                )?;
                self.types.families[family].members = Rc::new(done);
            }
        }
        for (id, written) in enums {
            let mut cases = Named::default();
            for &(name, parts) in &written.items {
                cases.add(name, self.case_type(id, parts, Reading::Erased)?);
            }
            self.types.families[self.families[&id].own].members =
                Rc::new(Members { cases, ..Members::default() });
        }
        Ok(())
    }

    pub(super) fn class(&self, id: DeclarationId) -> &'p syntax::Class<'a> {
        self.declaration(id).class().expect("it is a class or an interface")
    }

    /// Gives a class its families, after its parents, and gives its height. A faulty one has neither.
    fn place_or_give_up(
        &mut self,
        id: DeclarationId,
        order: &mut Order<'a>,
        below: usize,
    ) -> Result<Option<usize>> {
        if self.faulty_classes.contains(&id) {
            return Ok(None);
        }
        let placed = self.place(id, order, below);
        let height = self.recovery.attempt(placed)?.flatten();
        self.faulty_classes.extend(height.is_none().then_some(id));
        Ok(height)
    }

    fn place(&mut self, id: DeclarationId, order: &mut Order<'a>, below: usize) -> Result<Option<usize>> {
        let name = self.declaration(id).name;
        match order.heights.get(&id) {
            Some(&known @ Some(_)) => return Ok(known),
            Some(None) => {
                let error = error(format!("`{}` descends from itself", name.text)).at(name.span);
                return Err(error.help("follow its `extends` and `implements`, and remove one of them"));
            }
            None => _ = order.heights.insert(id, None),
        }
        let parents = self.parents(id)?;
        let mut height = 0;
        for parent in &parents {
            limits::check(below + 1, limits::LINEAGE, "classes above one class", name.span)?;
            let Some(above) = self.place_or_give_up(parent.id, order, below + 1)? else { return Ok(None) };
            height = height.max(above + 1);
        }
        limits::check(height, limits::LINEAGE, "classes above one class", name.span)?;
        order.heights.insert(id, Some(height));

        let above = || parents.iter().map(|parent| self.families[&parent.id]);
        let is_nominal = self.class(id).nominal
            || self.all_nominal
            || above().any(|families| self.types.families[families.own].form == Form::Nominal);
        let form = if is_nominal { Form::Nominal } else { Form::Structural };
        let inherits_a_boundary =
            above().zip(&parents).any(|(it, parent)| parent.inherited && it.own != it.named);
        let has_boundary = self.boundaries && (inherits_a_boundary || self.has_erased_type(id));
        let own = self.add_family(id, form, true);
        let named = if has_boundary { self.add_family(id, form, false) } else { own };
        self.types.families[own].erased = has_boundary;
        self.families.insert(id, Families { own, named });
        order.done.push((id, parents));
        Ok(Some(height))
    }

    fn add_family(&mut self, id: DeclarationId, form: Form, may_forget: bool) -> FamilyId {
        let declaration = self.declaration(id);
        let parameters = self.types.parameters(declaration.type_parameters);
        let Identifier { text, span } = declaration.name;
        let module = match self.program.files.get(span.source as usize) {
            Some(file) => {
                (!self.modules.is_outermost(span.source)).then(|| &*self.arena.alloc_str(&file.path))
            }
            None => {
                let home = if self.modules.is_library(span.source) { "library" } else { "host" };
                self.modules.find(0, Space::Types, text).map(|_| home)
            }
        };
        self.types.families.push(Family {
            module,
            declaration: Some(id),
            parameters,
            forgets_arguments: may_forget && self.erasure.erases_unit(declaration.unit),
            ..Family::new(declaration.name, form)
        })
    }

    /// Whether erasure changes the type that a class itself declares.
    fn has_erased_type(&self, id: DeclarationId) -> bool {
        let declaration = self.declaration(id);
        let class = self.class(id);
        let of_methods = class.methods.items.iter().flat_map(|(_, syntax::Method { function, .. })| {
            function.parameters.iter().map(|&(_, annotation)| annotation).chain([function.result])
        });
        let of_fields =
            class.fields.items.iter().filter(|(_, field)| field.public).map(|(_, field)| field.annotation);
        let mut annotations = of_methods.chain(of_fields).chain(class.extends.iter().copied());
        annotations.any(|annotation| self.erasure.changes(annotation))
            || !declaration.type_parameters.is_empty() && self.erasure.erases_unit(declaration.unit)
    }

    fn parents(&mut self, id: DeclarationId) -> Result<Vec<Parent<'a>>> {
        let class = self.class(id);
        let extended = class.extends.iter().map(|&annotation| (annotation, true));
        let mut parents = Vec::new();
        for (annotation, inherited) in
            extended.chain(class.implements.iter().map(|&annotation| (annotation, false)))
        {
            let written = annotation.written.expect("a parent is written");
            let refuse = |message: &str, help: &str| error(message).at(written.span).help(help);
            let no_class =
                || refuse("this is no class or interface", "only those can be extended or implemented");
            let TypeKind::Named(path) = written.kind else { return Err(no_class()) };
            if self.within(id, |this| this.undeclared_type(path)).is_some() {
                return Err(no_class());
            }
            let parent = self.type_declaration(path, written.span)?;
            match self.declaration(parent).class().ok_or_else(no_class)?.interface {
                _ if self.is_error_class(parent) => {
                    return Err(refuse("only the VM makes an `Error`", "give any value to `fail`"));
                }
                _ if self.is_hosts_class(parent) => {
                    return Err(refuse(
                        "only the host makes the objects of this class",
                        "hold one in a field instead",
                    ));
                }
                true if inherited && !class.interface => {
                    return Err(refuse("a class cannot extend an interface", "write `implements`"));
                }
                false if class.interface => {
                    return Err(refuse("an interface cannot extend a class", "name an interface here"));
                }
                _ => parents.push(Parent { id: parent, annotation, inherited }),
            }
        }
        Ok(parents)
    }

    pub(super) fn is_error_class(&self, id: DeclarationId) -> bool {
        self.modules.find_in_library(Space::Types, library::ERROR) == Some(id)
    }

    pub(super) fn is_hosts_class(&self, id: DeclarationId) -> bool {
        self.modules.role(self.declaration(id)).is_some_and(|role| role.is_hosts())
    }

    /// The type arguments that are written after `new`, `extends` or `implements`.
    pub(super) fn class_arguments(
        &mut self,
        id: DeclarationId,
        annotation: Annotation<'a>,
        reading: Reading,
    ) -> Result<&'a [Ty]> {
        let Some(&syntax::Type { kind: TypeKind::Named(path), span }) = annotation.written else {
            unreachable!("it names a class")
        };
        if reading == Reading::Erased && self.erasure.erases(annotation) {
            return Ok(self.types.anys(self.declaration(id).type_parameters.len()));
        }
        self.type_arguments(id, path, span, reading)
    }

    fn members(
        &mut self,
        id: DeclarationId,
        family: FamilyId,
        parents: &[Parent<'a>],
    ) -> Result<Members<'a>> {
        let Families { own, named } = self.families[&id];
        let reading = if family == own { Reading::Erased } else { Reading::Written };
        let mut members = Members::default();
        if family != named {
            let written = self.types.instance(named, self.own_arguments(own));
            members.ancestors.push(written);
            members.ancestors.extend(&self.types.members(written).ancestors);
        }
        for parent in parents {
            let arguments = self.class_arguments(parent.id, parent.annotation, reading);
            let anys = self.types.anys(self.declaration(parent.id).type_parameters.len());
            let arguments = self.recovery.attempt(arguments)?.unwrap_or(anys);
            let families = self.families[&parent.id];
            // A class inherits its parent's code as it is, and an interface only a type.
            let has_code = family == own && parent.inherited && !self.class(id).interface;
            let ty = self.types.instance(if has_code { families.own } else { families.named }, arguments);
            let above = self.types.members(ty);
            members.ancestors.push(ty);
            members.ancestors.extend(&above.ancestors);
            if parent.inherited {
                members.parent = Some(ty);
                members.fields = above.fields.clone();
                for &(name, method) in &above.methods.items {
                    if members.methods.get(name.text).is_none() {
                        members.methods.add(name, method);
                    }
                }
            }
        }
        let mut seen = FxHashSet::default();
        members.ancestors.retain(|&ancestor| seen.insert(ancestor));
        let owner = self.types.open_instance(family);
        self.add_fields(id, owner, reading, &mut members)?;
        for (name, method) in &self.class(id).methods.items {
            if !(self.modules.is_library(name.span.source) && library::is_private(name.text)) {
                let signature =
                    self.method_type(id, method, self.types.anys(method.type_parameters.len()), reading)?;
                members.methods.add(*name, Method { signature, owner });
            }
        }
        let span = self.declaration(id).name.span;
        limits::check(members.fields.items.len(), limits::MEMBERS, "fields", span)?;
        limits::check(members.methods.items.len(), limits::MEMBERS, "methods", span)?;
        Ok(members)
    }

    fn own_arguments(&self, family: FamilyId) -> &'a [Ty] {
        let Family { parameters, forgets_arguments, .. } = self.types.families[family];
        if forgets_arguments { self.types.anys(parameters.len()) } else { parameters }
    }

    fn add_fields(
        &mut self,
        id: DeclarationId,
        owner: Ty,
        reading: Reading,
        members: &mut Members<'a>,
    ) -> Result<()> {
        let class = self.class(id);
        for &(name, field) in &class.fields.items {
            if let Some(earlier) = members.fields.span(name.text) {
                let error = error(format!("the field `{}` is inherited already", name.text));
                let error = error.mark(name.span, "declared again here").mark(earlier, "inherited from here");
                self.recovery.keep(error.help("remove it, or give it another name"))?;
            }
            let ty = self.annotated(field.annotation, reading)?;
            if !class.interface {
                let written =
                    if self.boundaries { self.annotated(field.annotation, Reading::Written)? } else { ty };
                members.fields.add(name, Field { ty, written, owner });
            }
            for (accessor, parameters) in
                accessors(name.text).iter().zip([&[][..], &[ty]]).filter(|_| field.public)
            {
                let name = Identifier { text: self.arena.alloc_str(accessor), ..name };
                members.methods.add(name, Method { signature: self.types.function(parameters, ty), owner });
            }
        }
        Ok(())
    }

    /// How a method was declared. A getter or a setter was not.
    pub(super) fn declared_method(&self, owner: Ty, name: &str) -> Option<&'p syntax::Method<'a>> {
        self.class(self.types.declaration(owner)?).methods.get(name)
    }
}
