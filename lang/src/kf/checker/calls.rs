//! Checks names, operators, calls and `new`.

use super::wanted::{Want, Wanted};
use super::{Checker, Reading};
use crate::core::ClassId;
use crate::kf::Result;
use crate::kf::checked::{Child, Destination, Kind, Node};
use crate::kf::syntax::{self, Annotation, Expression, Identifier, Kind as Syntax, TypeKind};
use crate::kf::types::{Ty, Type};
use kafkavm_bytecode::{self as bytecode, Code, Diagnostic, Primitive, Span};
use smallvec::SmallVec;

pub const FAIL: &str = "fail";

impl<'a> Checker<'a, '_> {
    pub(super) fn name(&mut self, name: &str, span: Span) -> Result<Node<'a>> {
        self.definition(name, span)?.ok_or_else(|| self.unknown_name(name, span))
    }

    /// What `name` means, unless it is a built-in or nothing.
    fn definition(&mut self, name: &str, span: Span) -> Result<Option<Node<'a>>> {
        let program = self.program;
        Ok(Some(if let Some((variable, ty)) = self.scope.find(name) {
            Node { kind: Kind::Variable(variable), ty, span }
        } else if let Some(index) = program.functions.position(name) {
            let function = &program.functions.items[index].1;
            let node = Node { kind: Kind::Function(index.into()), ty: self.signatures[index], span };
            match self.reading(function.unit) {
                Reading::Erased => node,
                Reading::Written => {
                    let written = self.signature(function, Reading::Written)?;
                    self.across_boundary(node, written, Destination::Ascription)
                }
            }
        } else if let Some(&literal) = program.constants.get(name) {
            Node::literal(literal, span)
        } else if let Some(index) = program.hosts.position(name) {
            let (function, ty) = self.host_function(program.hosts.items[index])?;
            Node { kind: Kind::Function(function), ty, span }
        } else {
            return Ok(None);
        }))
    }

    /// Converts between the written and the erased type of a declaration. That is always allowed.
    fn across_boundary(&self, value: Node<'a>, ty: Ty, destination: Destination) -> Node<'a> {
        if value.ty == ty || value.ty == Ty::NEVER { value } else { self.convert(value, ty, destination) }
    }

    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        written: &[Expression<'a>],
        span: Span,
    ) -> Result<Node<'a>> {
        let operands = written.iter().map(|operand| self.expression(operand, Want::Value));
        let operands = operands.collect::<Result<SmallVec<[_; 3]>>>()?;
        let operands = &*self.arena.alloc_slice_copy(&operands);
        let ty = self.primitive_result(primitive, operands);
        let ty = ty.ok_or_else(|| self.bad_operands(primitive, written, operands, span))?;
        Ok(Node { kind: Kind::Primitive(primitive, operands), ty, span })
    }

    /// The one type that the result can have, else `any`; or nothing, if the operands cannot fit.
    fn primitive_result(&mut self, primitive: Primitive, operands: &[Node]) -> Option<Ty> {
        if let (Primitive::Equal | Primitive::NotEqual, [left, right]) = (primitive, operands)
            && left.ty != right.ty
            && left.ty.is_primitive()
            && right.ty.is_primitive()
        {
            return None;
        }
        let kinds: SmallVec<[_; 3]> = operands.iter().map(|operand| self.types.kind(operand.ty)).collect();
        let mut results = primitive.overloads().iter().filter(|overload| overload.admits(&kinds));
        let first = results.next()?.result;
        Some(match first {
            _ if results.any(|other| other.result != first) => Ty::ANY,
            bytecode::Kind::Int => Ty::INT,
            bytecode::Kind::Float => Ty::FLOAT,
            bytecode::Kind::Bool => Ty::BOOL,
            bytecode::Kind::String => Ty::STRING,
            bytecode::Kind::Array => self.types.intern(Type::Array(Ty::STRING)),
            _ => Ty::UNIT,
        })
    }

    /// A condition or a count. It takes no cast: `check` looks at it when the program runs.
    pub(super) fn operand(&mut self, check: Primitive, written: &Expression<'a>) -> Result<Child<'a>> {
        let operand = self.child(written, Want::Value)?;
        match self.primitive_result(check, std::slice::from_ref(operand)) {
            Some(_) => Ok(operand),
            None => Err(self.bad_operand(check, written, operand.ty)),
        }
    }

    pub(super) fn call(
        &mut self,
        callee: &Expression<'a>,
        arguments: &[Expression<'a>],
        span: Span,
    ) -> Result<Node<'a>> {
        let (function, declared) = match callee.kind {
            Syntax::Variable(name) => match self.definition(name, callee.span)? {
                Some(node) if matches!(node.kind, Kind::Variable(_)) => (node, None),
                Some(node) => (node, self.program.functions.get(name)),
                None => return self.built_in(name, callee.span, arguments, span),
            },
            _ => (self.expression(callee, Want::Value)?, None),
        };
        if !function.ty.is_unknown() && self.types.signature(function.ty).is_none() {
            return Err(self.not_a_function(function.ty, callee.span));
        }
        let signature = Some(function.ty).filter(|ty| !ty.is_unknown());
        let (arguments, ty) = self.arguments(arguments, signature, declared, span)?;
        let receiver = self.arena.alloc(function);
        let arguments = self.arena.alloc_slice_copy(&arguments);
        Ok(Node { kind: Kind::Call { receiver, method: None, signature, arguments }, ty, span })
    }

    fn built_in(
        &mut self,
        name: &str,
        name_span: Span,
        arguments: &[Expression<'a>],
        span: Span,
    ) -> Result<Node<'a>> {
        match (Primitive::built_in(name), arguments) {
            (Some(primitive), _) => self.primitive(primitive, arguments, span),
            (None, [message]) if name == FAIL => {
                Ok(Node { kind: Kind::Fail(self.child(message, Want::Value)?), ty: Ty::NEVER, span })
            }
            (None, _) if name == FAIL => Err(super::errors::wrong_count(1, arguments.len(), span)),
            (None, _) => Err(self.unknown_name(name, name_span)),
        }
    }

    pub(super) fn send(
        &mut self,
        receiver: &Expression<'a>,
        method: Identifier<'a>,
        written: &[Expression<'a>],
        span: Span,
    ) -> Result<Node<'a>> {
        let receiver = self.child(receiver, Want::Value)?;
        let shape = self.types.shape(receiver.ty);
        let signature = shape.and_then(|shape| shape.methods.get(method.text).copied());
        if signature.is_none() && !receiver.ty.is_unknown() {
            return Err(self.unknown_method(receiver, method));
        }
        let classes = &self.program.classes;
        let declared = shape.and_then(|shape| classes.get(shape.name)?.methods.get(method.text));
        let (mut arguments, ty) = self.arguments(written, signature, declared, span)?;
        let call = |signature, arguments: &[Node<'a>]| Kind::Call {
            receiver,
            method: Some(method.text),
            signature,
            arguments: self.arena.alloc_slice_copy(arguments),
        };
        if !matches!(self.types.get(receiver.ty), Type::Like(_)) {
            return Ok(Node { kind: call(signature, &arguments), ty, span });
        }
        // A like type promises nothing at run time, so the call is dynamic and its result is converted.
        for (argument, written) in
            arguments.iter_mut().zip(written).filter(|(argument, _)| argument.ty != Ty::NEVER)
        {
            *argument = Node { span: written.span, ..self.convert(*argument, Ty::ANY, Destination::Stored) };
        }
        Ok(self.convert(Node { kind: call(None, &arguments), ty: Ty::ANY, span }, ty, Destination::Local))
    }

    /// A call's arguments, and its result type. With no `signature`, all are `any`.
    fn arguments(
        &mut self,
        arguments: &[Expression<'a>],
        signature: Option<Ty>,
        declared: Option<&syntax::Function<'a>>,
        span: Span,
    ) -> Result<(Vec<Node<'a>>, Ty)> {
        let signature = signature.and_then(|signature| self.types.signature(signature));
        if let Some((parameters, _)) = signature
            && parameters.len() != arguments.len()
        {
            let error = super::errors::wrong_count(parameters.len(), arguments.len(), span);
            return Err(match declared {
                Some(declared) => {
                    error.mark(Span { end: declared.span.start + 1, ..declared.span }, "declared here")
                }
                None => error,
            });
        }
        let arguments = arguments.iter().enumerate().map(|(index, argument)| {
            let ty = signature.map_or(Ty::ANY, |(parameters, _)| parameters[index]);
            let cause = declared.and_then(|declared| Some(declared.parameters[index].1.written?.span));
            self.expression(argument, Want::Type(Wanted { ty, destination: Destination::Stored, cause }))
        });
        Ok((arguments.collect::<Result<_>>()?, signature.map_or(Ty::ANY, |(_, result)| result)))
    }

    pub(super) fn construction(
        &mut self,
        made: Annotation<'a>,
        arguments: &[Expression<'a>],
        span: Span,
    ) -> Result<Node<'a>> {
        let written = made.written.expect("`new` always has a type");
        let ty = if self.erasure.erases(made) {
            self.types.intern(Type::Array(Ty::ANY))
        } else {
            self.resolve(written, Reading::Erased)?
        };
        if let (Some(element), [length, item]) = (self.types.element(ty), arguments) {
            let length = self.operand(Primitive::Count, length)?;
            let item = self.child(item, Want::of(element, Destination::Stored).because(made))?;
            return Ok(Node { kind: Kind::Filled { length, item }, ty, span });
        }
        let class =
            if let TypeKind::Named(name) = written.kind { self.program.classes.position(name) } else { None };
        match class {
            Some(class) if !self.classes[class.into()].interface => {
                self.instance(class.into(), ty, arguments, span)
            }
            _ => Err(self.cannot_make(ty, span)),
        }
    }

    /// `named` is what the class's name means in a type.
    fn instance(
        &mut self,
        class: ClassId,
        named: Ty,
        arguments: &[Expression<'a>],
        span: Span,
    ) -> Result<Node<'a>> {
        let (name, declared) = &self.program.classes.items[usize::from(class)];
        let fields = &declared.fields.items;
        if fields.len() != arguments.len() {
            let wanted = super::errors::arguments(fields.len());
            let found = arguments.len();
            return Err(Diagnostic::new(
                Code::Type,
                format!("`new {}` takes {wanted}, found {found}", name.text),
            )
            .at(span)
            .mark(name.span, "it takes one for each field of this class, in order"));
        }
        let reading = self.reading(declared.unit);
        let mut values = Vec::with_capacity(fields.len());
        for (index, (argument, &(_, annotation))) in arguments.iter().zip(fields).enumerate() {
            let want =
                Want::of(self.annotated(annotation, reading)?, Destination::Stored).because(annotation);
            let value = self.expression(argument, want)?;
            values.push(self.across_boundary(
                value,
                self.classes[class].fields.items[index].1,
                Destination::Stored,
            ));
        }
        let kind = Kind::New(class, self.arena.alloc_slice_copy(&values));
        let node = Node { kind, ty: self.classes[class].ty, span };
        Ok(if reading == Reading::Written {
            self.across_boundary(node, named, Destination::Ascription)
        } else {
            node
        })
    }
}
