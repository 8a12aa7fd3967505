//! Checks reads and writes of variables, globals, fields, parts and elements.

use super::errors::{counted, error};
use super::names::Meaning;
use super::snippets::Lasting;
use super::wanted::{Want, Wanted};
use super::{Checker, Value};
use crate::kf::Result;
use crate::kf::checked::{Deferred, Destination, Element, Kind, Node};
use crate::kf::syntax::{Declared, Expression, Identifier, Kind as Syntax, accessors};
use crate::kf::types::Ty;
use kafkavm_bytecode::{Primitive, Span};

impl<'a> Checker<'a, '_> {
    pub(super) fn field(&mut self, name: Identifier, span: Span) -> Result<(u32, Ty)> {
        let class = self.context.this.ok_or_else(|| self.no_this(span))?;
        let fields = &self.types.members(class).fields;
        let position = fields.position(name.text).ok_or_else(|| self.unknown_field(class, name))?;
        Ok((position as u32, fields.items[position].1.ty))
    }

    pub(super) fn member(
        &mut self,
        left: &Expression<'a>,
        name: Identifier<'a>,
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        if let Some(meaning) = self.qualified(left, name)? {
            return self.named_value(meaning, want, span);
        }
        let object = self.expression(left, Want::Value)?;
        let [getter, _] = accessors(name.text);
        let signature = self.accessor(object, name, &getter)?;
        Ok(self.method_call(object, self.arena.alloc_str(&getter), signature, Vec::new(), span))
    }

    /// The signature of a getter or a setter, unless the object's type is not known.
    fn accessor(&mut self, object: Node<'a>, field: Identifier, accessor: &str) -> Result<Option<Ty>> {
        match self.types.members(object.ty).methods.get(accessor) {
            None if !object.ty.is_unknown() => Err(self.no_public_field(object.ty, field)),
            method => Ok(method.map(|method| method.signature)),
        }
    }

    pub(super) fn part(&mut self, tuple: &Expression<'a>, index: u32, span: Span) -> Result<Node<'a>> {
        let tuple = self.child(tuple, Want::Value)?;
        let refuse = |help: String| {
            error(format!("{} has no part {index}", self.types.show(tuple.ty))).at(span).help(help)
        };
        let ty = match self.types.tuple(tuple.ty) {
            Some(parts) => *(parts.get(index as usize)).ok_or_else(|| {
                refuse(format!("it has {}, which count from 0", counted(parts.len(), "part")))
            })?,
            None if tuple.ty.is_unknown() => Ty::ANY,
            None => {
                return Err(refuse(format!(
                    "only a tuple has parts: an array or a list is read as `items[{index}]`"
                )));
            }
        };
        Ok(Node { kind: Kind::Part(tuple, index), ty, span })
    }

    pub(super) fn load(
        &mut self,
        holder: &Expression<'a>,
        index: &Expression<'a>,
        span: Span,
    ) -> Result<Node<'a>> {
        let nodes = self.at(span);
        let value = self.expression(holder, Want::Value)?;
        if let Some(signature) = self.offered(value.ty, "get", 1) {
            let key =
                self.expression(index, Want::of(self.types.arrow(signature).0[0], Destination::Stored))?;
            return Ok(self.method_call(value, "get", Some(signature), vec![key], span));
        }
        let (element, ty) = self.element(value, holder.span, index)?;
        Ok(if self.may_be_an_object(value) {
            nodes.deferred(Deferred::Load(element), ty)
        } else {
            nodes.node(Kind::Load(element), ty)
        })
    }

    fn element(&mut self, array: Node<'a>, span: Span, index: &Expression<'a>) -> Result<(Element<'a>, Ty)> {
        let ty = match self.types.element(array.ty) {
            Some(element) => element,
            None if array.ty.is_unknown() => Ty::ANY,
            None => return Err(self.not_an_array(array.ty, span)),
        };
        let index = match self.may_be_an_object(array) {
            true => self.child(index, Want::Value)?,
            false => self.operand(Primitive::Count, index)?,
        };
        Ok((Element { array: self.arena.alloc(array), index }, ty))
    }

    pub(super) fn assignment(
        &mut self,
        place: &Expression<'a>,
        value: &Expression<'a>,
        want: Want,
        span: Span,
    ) -> Result<Node<'a>> {
        let used = want.relies_on_type();
        match place.kind {
            Syntax::Variable(name) => match self.meaning(name, place.span) {
                Some(meaning) => self.assign_named(meaning, place.span, value, span),
                None => Err(self.undeclared_variable(name, place.span)),
            },
            Syntax::Field(name) => {
                let (field, ty) = self.field(name, place.span)?;
                let value = self.child(value, Want::of(ty, Destination::Stored))?;
                Ok(Node { kind: Kind::SetField { field, value, used }, ty, span })
            }
            Syntax::Member(left, &name) => {
                if let Some(meaning) = self.qualified(left, name)? {
                    return self.assign_named(meaning, place.span, value, span);
                }
                let object = self.expression(left, Want::Value)?;
                let [_, setter] = accessors(name.text);
                let signature = self.accessor(object, name, &setter)?;
                let value =
                    self.expression(value, Want::of(self.result_of(signature), Destination::Stored))?;
                Ok(self.method_call(object, self.arena.alloc_str(&setter), signature, vec![value], span))
            }
            Syntax::Index(holder, index) => self.store(holder, index, value, used, span),
            _ => unreachable!("the parser only assigns to places"),
        }
    }

    fn assign_named(
        &mut self,
        meaning: Meaning<'a>,
        place: Span,
        value: &Expression<'a>,
        span: Span,
    ) -> Result<Node<'a>> {
        let nodes = self.at(span);
        let converted = |this: &mut Self, ty, declared| {
            this.expression(
                value,
                Want::Type(Wanted { ty, destination: Destination::Local, cause: Some(declared) }),
            )
        };
        match meaning {
            Meaning::Variable(variable) => {
                let ty = self.variables[variable].ty;
                let value = converted(self, ty, self.variables[variable].name.span)?;
                Ok(nodes.node(Kind::SetVariable(variable, nodes.child(value)), ty))
            }
            Meaning::Lasting(Lasting { name, global, .. }) => {
                let ty = self.code.globals[global].1;
                Ok(nodes.node(Kind::SetGlobal(global, nodes.child(converted(self, ty, name.span)?)), ty))
            }
            Meaning::Declared(id) if matches!(self.declaration(id).kind, Declared::Global(..)) => {
                let Value::Global(global, _) = self.value(id, place)? else { return Ok(self.never(span)) };
                let own = self.code.globals[global].1;
                let ty = self.global_type(id, global)?;
                let value = converted(self, ty, self.declaration(id).name.span)?;
                if ty == own {
                    return Ok(nodes.node(Kind::SetGlobal(global, nodes.child(value)), ty));
                }
                let mut statements = Vec::new();
                let value = nodes.hold(&mut self.variables, &mut statements, "value", value);
                let stored = self.convert(value, own, Destination::Local);
                statements.push(nodes.node(Kind::SetGlobal(global, nodes.child(stored)), own));
                Ok(nodes.block(&statements, value))
            }
            _ => Err(self.not_a_variable(meaning, place)),
        }
    }

    fn store(
        &mut self,
        holder: &Expression<'a>,
        index: &Expression<'a>,
        value: &Expression<'a>,
        used: bool,
        span: Span,
    ) -> Result<Node<'a>> {
        let nodes = self.at(span);
        let mut object = self.expression(holder, Want::Value)?;
        let Some(signature) = self.offered(object.ty, "set", 2) else {
            let (element, ty) = self.element(object, holder.span, index)?;
            let value = self.child(value, Want::of(ty, Destination::Stored))?;
            return Ok(match self.may_be_an_object(object) {
                true => nodes.deferred(Deferred::Store(element, value), ty),
                false => nodes.node(Kind::Store { element, value, used }, ty),
            });
        };
        // The assignment yields the value, and not what `set` gives.
        let mut statements = Vec::new();
        if !matches!(object.kind, Kind::This) {
            object = nodes.hold(&mut self.variables, &mut statements, "object", object);
        }
        let mut arguments = Vec::new();
        for (written, &ty) in [index, value].into_iter().zip(self.types.arrow(signature).0) {
            let argument = self.expression(written, Want::of(ty, Destination::Stored))?;
            arguments.push(nodes.hold_argument(&mut self.variables, &mut statements, argument, ty));
        }
        let value = arguments[1];
        statements.push(self.method_call(object, "set", Some(signature), arguments, span));
        Ok(nodes.block(
            &statements,
            if used { nodes.node(Kind::Arrive(nodes.child(value)), value.ty) } else { value },
        ))
    }
}
