//! Checks calls of all kinds: methods, functions, closures, built-ins, operators and constructors.

use super::expressions::{Typed, Wanted, at, tagged};
use super::{Checker, Meaning, suggest, type_error};
use crate::core::{Expression, Kind};
use crate::kfc::syntax::{self, Form, Node, Word};
use crate::kfc::{Outcome, spelling};
use kafkavm_bytecode::{Access, Constant, MethodType, Mode, Name, Primitive, Span, Type, TypeId};

impl<'s> Checker<'s> {
    fn arguments(
        &mut self,
        arguments: &[Node<'s>],
        wanted: &[TypeId],
        span: Span,
    ) -> Outcome<Vec<Expression>> {
        require_count(arguments, wanted.len(), span)?;
        arguments
            .iter()
            .zip(wanted)
            .map(|(argument, &ty)| self.expression(argument, Wanted::Type(ty)))
            .collect()
    }

    fn send(&mut self, node: &Node<'s>, receiver: Expression, method: MethodType, access: Access) -> Typed {
        let MethodType { name, signature } = method;
        let wanted = self.signature(signature);
        let arguments = self.arguments(&node.children[1..], &wanted.parameters, node.span)?;
        Ok((Kind::Send { receiver: Box::new(receiver), name, signature, arguments, access }, wanted.result))
    }

    pub(super) fn static_send(&mut self, node: &Node<'s>, name: Word, signature: &syntax::Type) -> Typed {
        let receiver = self.infer(&node.children[0])?;
        let method =
            MethodType { name: self.program.types.name(name.text), signature: self.resolve(signature)? };
        if matches!(receiver.kind, Kind::This) && self.is_adapted(method) {
            return self.send(node, receiver, method, Access::Static);
        }
        let types = &self.program.types;
        let has = types.methods(receiver.ty);
        if [TypeId::NULL, TypeId::NEVER].contains(&receiver.ty) || self.subtyping.offers(types, has, method) {
            return self.send(node, receiver, method, Access::Static);
        }
        let class = self.show(receiver.ty);
        let wanted = self.show(method.signature);
        let error =
            type_error(format!("`{class}` has no method `{}` that fits `{wanted}`", name.text), name.span);
        let overloads: Vec<_> = MethodType::named(has, method.name)
            .iter()
            .map(|has| self.contrast(has.signature, method.signature).0)
            .collect();
        Err(match receiver.ty {
            TypeId::ANY => {
                error.help(format!("cast the receiver, or call it dynamically with `@{}`", name.text))
            }
            _ if overloads.is_empty() => {
                suggest(error, name.text, has.iter().map(|method| &types[method.name]))
            }
            _ => error.note(format!("it has `{}` at `{}`", name.text, overloads.join("` and `"))),
        })
    }

    /// With no `name`, it calls a closure.
    pub(super) fn dynamic_send(
        &mut self,
        node: &Node<'s>,
        name: Option<Word>,
        written: Option<&syntax::Type>,
        mode: Mode,
    ) -> Typed {
        let receiver = tagged(self.infer(&node.children[0])?);
        let signature = match written {
            None => self.untyped_signature(node),
            Some(written) => {
                let signature = self.resolve(written)?;
                if !self.signature(signature).is_untyped() {
                    return Err(type_error("a dynamic call takes and returns only `any`", written.span));
                }
                signature
            }
        };
        let name = name.map_or(Name::CALL, |name| self.program.types.name(name.text));
        let access = Access::Dynamic(mode, self.label(node.span));
        self.send(node, receiver, MethodType { name, signature }, access)
    }

    fn untyped_signature(&mut self, call: &Node) -> TypeId {
        self.program.types.function(call.children[1..].iter().map(|_| TypeId::ANY), TypeId::ANY)
    }

    pub(super) fn call(&mut self, node: &Node<'s>, wanted: Wanted) -> Typed {
        let callee = &node.children[0];
        let arguments = &node.children[1..];
        let span = node.span;
        if let Form::Name(name) = callee.form {
            match self.meaning(name) {
                Some(&Meaning::Function(function, ty)) => {
                    let signature = self.signature(ty);
                    return Ok((
                        Kind::Call(function, self.arguments(arguments, &signature.parameters, span)?),
                        signature.result,
                    ));
                }
                Some(&Meaning::Host(host)) => {
                    let parameters = vec![TypeId::ANY; self.program.hosts[host].arity as usize];
                    return Ok((
                        Kind::CallHost(host, self.arguments(arguments, &parameters, span)?),
                        TypeId::ANY,
                    ));
                }
                None => {
                    return self.built_in(Word { text: name, span: callee.span }, arguments, wanted, span);
                }
                Some(_) => {}
            }
        }
        let closure = self.infer(callee)?;
        if closure.ty == TypeId::NEVER {
            return self.unreached(closure, arguments);
        }
        let signature = closure.ty;
        if self.program.types.signature(signature).is_none() {
            let error = type_error(format!("`{}` is not a function type", self.show(signature)), callee.span);
            return Err(if signature == TypeId::ANY {
                error.help("cast it, or call it dynamically with `@(..)`")
            } else {
                error
            });
        }
        self.send(node, closure, MethodType { name: Name::CALL, signature }, Access::Static)
    }

    /// An operation whose `first` operand does not finish, and so has no type to check the others against.
    pub(super) fn unreached(&mut self, first: Expression, others: &[Node<'s>]) -> Typed {
        others.iter().try_for_each(|other| self.expression(other, Wanted::Nothing).map(drop))?;
        Ok((first.kind, first.ty))
    }

    fn built_in(&mut self, name: Word, arguments: &[Node<'s>], wanted: Wanted, span: Span) -> Typed {
        let untyped_array = self.program.types.intern(Type::Array(TypeId::ANY));
        match (name.text, arguments) {
            ("fail", _) => {
                require_count(arguments, 1, span)?;
                Ok((Kind::Fail(Box::new(self.infer(&arguments[0])?)), TypeId::NEVER))
            }
            ("args", []) if wanted == Wanted::Type(untyped_array) => {
                Ok((Kind::Primitive(Primitive::Args, Vec::new()), untyped_array))
            }
            ("$part", [tuple, Node { form: Form::Literal(Constant::Int(index)), .. }]) => {
                let tuple = self.infer(tuple)?;
                let part = match &self.program.types[tuple.ty] {
                    Type::Tuple(parts) => usize::try_from(*index).ok().and_then(|index| parts.get(index)),
                    Type::Any => u32::try_from(*index).is_ok().then_some(&TypeId::ANY),
                    Type::Never => return self.unreached(tuple, &[]),
                    _ => None,
                };
                let ty = *part.ok_or_else(|| {
                    type_error(format!("`{}` has no part {index}", self.show(tuple.ty)), span)
                })?;
                Ok((Kind::Part { tuple: Box::new(tuple), index: *index as u32 }, ty))
            }
            ("$part", _) => Err(type_error("`$part` takes a tuple and an integer literal", span)),
            _ => {
                let primitive =
                    spelling::built_in(name.text).ok_or_else(|| self.unknown_name(name.text, name.span))?;
                self.primitive(primitive, arguments, span)
            }
        }
    }

    pub(super) fn primitive(&mut self, primitive: Primitive, operands: &[Node<'s>], span: Span) -> Typed {
        let operands = operands.iter().map(|operand| self.infer(operand)).collect::<Outcome<_>>()?;
        self.apply(primitive, operands, span)
    }

    pub(super) fn apply(&mut self, primitive: Primitive, operands: Vec<Expression>, span: Span) -> Typed {
        let types: Vec<TypeId> = operands.iter().map(|operand| operand.ty).collect();
        let ty = primitive.result(&mut self.program.types, &types).ok_or_else(|| {
            let found = types.iter().map(|&ty| self.show(ty)).collect::<Vec<_>>().join(", ");
            let message = match primitive {
                Primitive::Condition if types.len() == 1 => format!("expected `bool`, found `{found}`"),
                Primitive::Count if types.len() == 1 => format!("expected `int`, found `{found}`"),
                _ => format!("`{}` does not take ({found})", primitive.name()),
            };
            type_error(message, span)
        })?;
        Ok((
            Kind::Primitive(primitive, operands),
            if types.contains(&TypeId::NEVER) { TypeId::NEVER } else { ty },
        ))
    }

    /// A condition, an index, a length or a bound. Like an operator, each checks an `any` for itself.
    pub(super) fn checked(&mut self, check: Primitive, node: &Node<'s>) -> Outcome<Expression> {
        Ok(at(node.span, self.primitive(check, std::slice::from_ref(node), node.span)?))
    }

    pub(super) fn construction(&mut self, node: &Node<'s>, made: &syntax::Type) -> Typed {
        let ty = self.resolve(made)?;
        let arguments = &node.children[..];
        let span = node.span;
        let kind = match self.program.types[ty].clone() {
            Type::Array(element) | Type::MonotonicArray(element) => {
                require_count(arguments, 2, span)?;
                let length = Box::new(self.checked(Primitive::Count, &arguments[0])?);
                Kind::Filled {
                    length,
                    item: Box::new(self.expression(&arguments[1], Wanted::Type(element))?),
                }
            }
            Type::Ref(element) | Type::MonotonicRef(element) => {
                Kind::Sequence(self.arguments(arguments, &[element], span)?)
            }
            Type::Tuple(parts) => Kind::Sequence(self.arguments(arguments, &parts, span)?),
            _ => {
                let class =
                    self.class_ids.get(&ty).copied().filter(|&class| !self.program.classes[class].interface);
                let class = class.ok_or_else(|| {
                    type_error(format!("`new` cannot make a `{}`", self.show(ty)), made.span)
                })?;
                let fields: Vec<TypeId> =
                    self.program.classes[class].fields.iter().map(|field| field.ty).collect();
                Kind::New(class, self.arguments(arguments, &fields, span)?)
            }
        };
        Ok((kind, ty))
    }
}

fn require_count(arguments: &[Node], wanted: usize, span: Span) -> Outcome<()> {
    let plural = if wanted == 1 { "" } else { "s" };
    match arguments.len() {
        found if found == wanted => Ok(()),
        found => Err(type_error(format!("expected {wanted} argument{plural}, found {found}"), span)),
    }
}
