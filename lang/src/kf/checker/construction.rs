//! Checks what makes a value: `new`, a case of an enum, an array and a tuple.

use super::errors::{counted, error};
use super::inference::{Application, Scheme};
use super::wanted::{Want, Wanted};
use super::{Checker, Reading};
use crate::kf::Result;
use crate::kf::checked::{Case, Deferred, Destination, Kind, Node};
use crate::kf::syntax::{self, Annotation, DeclarationId, Expression, TypeKind};
use crate::kf::types::{Field, Members, Ty, Type};
use kafkavm_bytecode::{Primitive, Span};

impl<'a> Checker<'a, '_> {
    pub(super) fn construction(
        &mut self,
        made: Annotation<'a>,
        arguments: &[Expression<'a>],
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let written = made.written.expect("`new` always has a type");
        if let TypeKind::Named(path) = written.kind
            && self.undeclared_type(path).is_none()
        {
            let id = self.type_declaration(path, written.span)?;
            if self.declaration(id).class().is_none_or(|class| class.interface)
                || self.is_error_class(id)
                || self.is_hosts_class(id)
            {
                return Err(self.cannot_make_declared(id, span));
            }
            if self.faulty_classes.contains(&id) {
                return Ok(self.never(span));
            }
            let is_given = !path.arguments.is_empty() || self.erasure.erases(made);
            let given = is_given.then(|| self.class_arguments(id, made, Reading::Erased)).transpose()?;
            return self.instance(id, given, arguments, want, span);
        }
        let is_erased = matches!(written.kind, TypeKind::Array(_)) && self.erasure.erases(made);
        let ty = if is_erased {
            self.types.intern(Type::Array(Ty::ANY))
        } else {
            self.resolve(written, Reading::Erased)?
        };
        let (Some(element), [length, item]) = (self.types.element(ty), arguments) else {
            return Err(self.cannot_make(ty, span));
        };
        let length = self.operand(Primitive::Count, length)?;
        let item = self.child(item, Want::of(element, Destination::Stored).because(made))?;
        Ok(Node { kind: Kind::Filled { length, item }, ty, span })
    }

    /// The fields that `new` takes, each with its annotation.
    fn taken_fields(&self, members: &Members<'a>) -> Vec<(Field, Annotation<'a>)> {
        let declared = |field: Field, name| -> Option<syntax::Field<'a>> {
            self.class(self.types.declaration(field.owner)?).fields.get(name).copied()
        };
        let fields = members
            .fields
            .items
            .iter()
            .filter_map(|&(name, field)| Some((field, declared(field, name.text)?)));
        fields
            .filter(|(_, declared)| declared.default.is_none())
            .map(|(field, declared)| (field, declared.annotation))
            .collect()
    }

    fn instance(
        &mut self,
        id: DeclarationId,
        given: Option<&'a [Ty]>,
        arguments: &[Expression<'a>],
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let families = self.families[&id];
        let crosses = self.reading(id) == Reading::Written;
        let open = self.types.open_instance(if crosses { families.named } else { families.own });
        let members = self.types.members(open);
        let (fields, annotations): (Vec<_>, Vec<_>) = self.taken_fields(&members).into_iter().unzip();
        if fields.len() != arguments.len() {
            return Err(self.wrong_field_count(id, &members, fields.len(), arguments.len(), span));
        }
        let types: Vec<Ty> =
            fields.iter().map(|field| if crosses { field.written } else { field.ty }).collect();
        let parameters = self.types.families[families.own].parameters;
        let mut scheme = Scheme { annotations, ..Scheme::of(self.types.function(&types, open)) };
        match given {
            Some(given) => scheme.given = (parameters, given),
            None => scheme.inferred = parameters,
        }
        let Application { type_arguments, signature, mut arguments } =
            self.apply(&scheme, arguments, want, span)?;
        let own = self.types.instance(families.own, given.unwrap_or(type_arguments));
        if crosses {
            let members = self.types.members(own);
            for (argument, (field, _)) in arguments.iter_mut().zip(self.taken_fields(&members)) {
                *argument = self.across_boundary(*argument, field.ty, Destination::Stored);
            }
        }
        let nodes = self.at(span);
        let object = nodes.deferred(Deferred::New(nodes.children(&arguments)), own);
        Ok(self.across_boundary(object, self.types.arrow(signature).1, Destination::Ascription))
    }

    /// A case with no parts has no `arguments`, not even `()`.
    pub(super) fn case_value(
        &mut self,
        (id, index): Case,
        arguments: Option<&[Expression<'a>]>,
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let declaration = self.declaration(id);
        let (name, parts) = declaration.cases().expect("it is an enum").items[index];
        let whole_name = format!("{}.{}", declaration.name.text, name.text);
        if arguments.is_none() && !parts.is_empty() {
            let error = error(format!("`{whole_name}` has {}", counted(parts.len(), "part"))).at(span);
            return Err(error.help(format!("give them in parentheses: `{whole_name}(..)`")));
        }
        let scheme = Scheme {
            inferred: self.types.parameters(declaration.type_parameters),
            annotations: parts.iter().map(|&(_, annotation)| annotation).collect(),
            declared: Some(name.span),
            ..Scheme::of(self.case_type(id, parts, self.reading(id))?)
        };
        let Application { signature, mut arguments, .. } =
            self.apply(&scheme, arguments.unwrap_or_default(), want, span)?;
        let whole = self.types.arrow(signature).1;
        let own = self.types.members(whole).cases.items[index].1;
        for (argument, &part) in arguments.iter_mut().zip(self.types.arrow(own).0) {
            *argument = self.across_boundary(*argument, part, Destination::Stored);
        }
        let nodes = self.at(span);
        Ok(nodes.deferred(Deferred::Case(index, nodes.children(&arguments)), whole))
    }

    pub(super) fn array(&mut self, items: &[Expression<'a>], want: Want, span: Span) -> Result<Node<'a>> {
        let wanted = match want {
            Want::Type(wanted) => Some(part_of(wanted, self.types.element(wanted.ty))),
            Want::Value | Want::Discard => None,
        };
        let items = items.iter().map(|item| self.expression(item, wanted.map_or(Want::Value, Want::Type)));
        let mut items = items.collect::<Result<Vec<_>>>()?;
        let element = wanted.map(|wanted| wanted.ty).unwrap_or_else(|| {
            let element = self.types.join(items.iter().map(|item| item.ty)).inhabited();
            self.join(&mut items, element, span);
            element
        });
        Ok(Node {
            kind: Kind::Array(self.arena.alloc_slice_copy(&items)),
            ty: self.made_type(Type::Array(element), span)?,
            span,
        })
    }

    pub(super) fn tuple(&mut self, written: &[Expression<'a>], want: Want, span: Span) -> Result<Node<'a>> {
        let wanted_parts =
            want.ty().and_then(|ty| self.types.tuple(ty)).filter(|parts| parts.len() == written.len());
        let mut parts = Vec::with_capacity(written.len());
        let mut types = Vec::with_capacity(written.len());
        for (index, part) in written.iter().enumerate() {
            match want {
                Want::Type(wanted) if wanted.ty == Ty::ANY || wanted_parts.is_some() => {
                    let wanted = part_of(wanted, wanted_parts.map(|parts| parts[index]));
                    parts.push(self.expression(part, Want::Type(wanted))?);
                    types.push(wanted.ty);
                }
                _ => {
                    parts.push(self.expression(part, Want::Value)?);
                    types.push(parts[index].ty.inhabited());
                    self.join(&mut parts[index..], types[index], part.span);
                }
            }
        }
        let ty = self.made_type(Type::Tuple(self.types.list(&types)), span)?;
        Ok(Node { kind: Kind::Tuple(self.arena.alloc_slice_copy(&parts)), ty, span })
    }
}

/// What is wanted of an item or a part, where the whole is `wanted`.
fn part_of(wanted: Wanted, ty: Option<Ty>) -> Wanted {
    Wanted { ty: ty.unwrap_or(Ty::ANY), destination: Destination::Stored, ..wanted }
}
