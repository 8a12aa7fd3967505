//! Prints each form of expression.

use super::blocks::{Place, Printed, simplified};
use super::layout::{Doc, row};
use super::{Printer, literals, names};
use crate::core::{Expression, Kind, VariableId};
use crate::kfc::spelling::{self, Level, MODE_SIGNS};
use kafkavm_bytecode::{Access, CastKind, Constant, LabelId, Mode, Name, Primitive, Side, Type, TypeId};

impl<'p> Printer<'p> {
    /// A constant or a primitive's result is printed at its own type, even where the core gives it `any`.
    pub(super) fn form(&mut self, expression: &'p Expression, place: Place) -> Printed {
        let program = self.program;
        let ty = expression.ty;
        let atom = |doc: Doc, ty| Printed::new(doc, Level::Postfix, ty);
        match &expression.kind {
            Kind::Constant(value) => {
                let (text, level) = literals::constant(value);
                Printed::new(text, level, value.ty().unwrap_or(ty))
            }
            Kind::Variable(variable) => self.variable(*variable),
            Kind::This => atom("this".into(), self.this.map_or(ty, |class| class.ty)),
            Kind::Function(function) => {
                atom(self.functions[*function].as_str().into(), program.functions[*function].ty)
            }
            Kind::Lambda(lambda) => Printed::new(row!["fn", self.function(lambda)], Level::Prefix, lambda.ty),
            Kind::Field(field) => self.field(*field),
            Kind::Global(global) => atom(self.globals[*global].as_str().into(), program.globals[*global].ty),
            Kind::Let(variable, value) => self.declaration_of(*variable, value),
            Kind::SetVariable(variable, value) => self.assignment(self.variable(*variable), value),
            Kind::SetField(field, value) => self.assignment(self.field(*field), value),
            Kind::SetGlobal(global, value) => self
                .assignment(atom(self.globals[*global].as_str().into(), program.globals[*global].ty), value),
            Kind::Primitive(Primitive::Args, _) if program.types.element(ty) != Some(TypeId::STRING) => {
                Printed::new(
                    "args() as [any]",
                    Level::Ascription,
                    self.inferred.intern(Type::Array(TypeId::ANY)),
                )
            }
            Kind::Primitive(primitive, operands) => self.primitive(*primitive, operands),
            Kind::Fail(message) => {
                atom(row!["fail(", self.print(message, Place::Operand).doc, ")"], TypeId::NEVER)
            }
            Kind::Is(value, tested) => {
                let value = self.print(value, Place::Operand).at(Level::Prefix);
                Printed::new(row![value, " is ", self.types.spell(*tested)], Level::Ascription, TypeId::BOOL)
            }
            Kind::Try { body, caught, handler } => self.attempt([body, handler], *caught, ty, place),
            Kind::Cast { kind, value, source, label } => self.cast(*kind, value, *source, ty, *label),
            Kind::Call(function, arguments) => {
                let signature = self.signature(program.functions[*function].ty);
                let arguments = self.arguments(arguments, signature.parameters.iter().copied());
                atom(row![self.functions[*function].as_str(), arguments], signature.result)
            }
            Kind::Send { receiver, name, signature, arguments, access } => {
                self.send(receiver, *name, *signature, arguments, *access)
            }
            Kind::CallHost(host, arguments) => {
                let arguments = self.arguments(arguments, std::iter::repeat(TypeId::ANY));
                atom(row![program.hosts[*host].name.as_str(), arguments], TypeId::ANY)
            }
            Kind::New(id, arguments) => {
                let class = &program.classes[*id];
                let arguments = self.arguments(arguments, class.fields.iter().map(|field| field.ty));
                atom(row!["new ", self.classes[*id].as_str(), arguments], class.ty)
            }
            Kind::Sequence(items) => self.sequence(items, ty, place),
            Kind::Filled { length, item } => self.filled(length, item, ty),
            Kind::Load { array, index, access } => self.element(array, index, *access),
            Kind::Store { array, index, item, access } => {
                let element = self.element(array, index, *access);
                self.assignment(element, item)
            }
            Kind::Part { tuple, index } => {
                atom(row!["$part(", self.exactly(tuple, tuple.ty).doc, format!(", {index})")], ty)
            }
            Kind::Block(..) => {
                let block = self.block(expression, place);
                Printed { doc: block.doc.group(), ..block }
            }
            Kind::If { .. } => {
                self.logical(expression).unwrap_or_else(|| self.conditional(expression, place))
            }
            Kind::While { condition, body } => self.while_loop(condition, body, ty),
            Kind::For { variable, low, high, body } => self.for_loop(*variable, [low, high], body),
            Kind::Return(value) => {
                let value = self.print(value, Place::Wanted(self.result)).doc;
                Printed::new(row!["return ", value], Level::Assignment, TypeId::NEVER)
            }
            Kind::Break => atom("break".into(), TypeId::NEVER),
            Kind::Continue => atom("continue".into(), TypeId::NEVER),
        }
    }

    fn variable(&self, variable: VariableId) -> Printed {
        Printed::new(self.variables[&variable].as_str(), Level::Postfix, self.program.variables[variable].ty)
    }

    fn field(&self, index: u32) -> Printed {
        let field = &self.this.expect("only a method has fields").fields[index as usize];
        Printed::new(format!("this.{}", self.fields[index as usize]), Level::Postfix, field.ty)
    }

    fn declaration_of(&mut self, variable: VariableId, value: &'p Expression) -> Printed {
        let (annotation, value) = match self.program.variables[variable].ty {
            TypeId::NULL | TypeId::NEVER => (String::new(), self.print(value, Place::Inferred)),
            ty => (format!(": {}", self.types.spell(ty)), self.print(value, Place::Wanted(ty))),
        };
        let ty = if value.ty == TypeId::NEVER { TypeId::NEVER } else { TypeId::UNIT };
        Printed::new(row!["let ", self.bind(variable), annotation, " = ", value.doc], Level::Assignment, ty)
    }

    fn assignment(&mut self, place: Printed, value: &'p Expression) -> Printed {
        let value = self.print(value, wanted(place.ty));
        Printed::new(row![place.doc, " = ", value.doc], Level::Assignment, place.ty)
    }

    /// The operands of a primitive, and the type of its result.
    pub(super) fn operands(
        &mut self,
        primitive: Primitive,
        operands: &'p [Expression],
    ) -> (Vec<Printed>, TypeId) {
        let mut printed: Vec<Printed> =
            operands.iter().map(|operand| self.print(operand, Place::Operand)).collect();
        let mut result = |printed: &[Printed]| {
            primitive
                .result(&mut self.inferred, &printed.iter().map(|operand| operand.ty).collect::<Vec<_>>())
        };
        // `"a" - x` must fail when it runs, and would be a type error with a typed string.
        if result(&printed).is_none() {
            let retag = |(printed, operand): (Printed, &Expression)| {
                if operand.ty == TypeId::ANY && printed.ty != TypeId::ANY {
                    printed.tagged()
                } else {
                    printed
                }
            };
            printed = printed.into_iter().zip(operands).map(retag).collect();
        }
        let finishes = printed.iter().all(|operand| operand.ty != TypeId::NEVER);
        let ty = result(&printed).filter(|_| finishes).unwrap_or(TypeId::NEVER);
        (printed, ty)
    }

    fn primitive(&mut self, primitive: Primitive, operands: &'p [Expression]) -> Printed {
        let (mut operands, ty) = self.operands(primitive, operands);
        if let Some(name) = spelling::built_in_name(primitive) {
            let operands = operands.into_iter().map(|operand| operand.doc).collect();
            return Printed::new(row![name, Doc::list("(", operands, ")")], Level::Postfix, ty);
        }
        let first = operands.remove(0);
        match operands.pop() {
            Some(second) => binary(first, primitive.name(), second, ty),
            None => Printed::new(row![primitive.name(), first.at(Level::Prefix)], Level::Prefix, ty),
        }
    }

    /// An `if` as `&&` or `||`, where that loses no tail call.
    fn logical(&mut self, expression: &'p Expression) -> Option<Printed> {
        let Kind::If { condition, then, otherwise } = &expression.kind else { return None };
        let (sign, right) = match [then, otherwise].map(|arm| &simplified(arm, Place::Operand).kind) {
            [_, Kind::Constant(Constant::Bool(false))] => ("&&", then),
            [Kind::Constant(Constant::Bool(true)), _] => ("||", otherwise),
            _ => return None,
        };
        let right = simplified(right, Place::Operand);
        let fits = match right.kind {
            Kind::Primitive(Primitive::Condition, _) => true,
            Kind::Primitive(..) | Kind::Variable(_) | Kind::Field(_) | Kind::Load { .. } => {
                right.ty == TypeId::BOOL
            }
            _ => false,
        };
        fits.then(|| {
            let [left, right] =
                [condition, right].map(|operand| self.unchecked(Primitive::Condition, operand));
            binary(left, sign, right, TypeId::BOOL)
        })
    }

    fn cast(
        &mut self,
        kind: CastKind,
        value: &'p Expression,
        source: TypeId,
        target: TypeId,
        label: Option<LabelId>,
    ) -> Printed {
        // A function's or an array's wrapper comes from the two static types.
        let (bar, value) = match kind {
            CastKind::Behavioral => ("|", self.exactly(value, source)),
            CastKind::Structural if target == TypeId::ANY => ("", self.print(value, Place::Operand)),
            CastKind::Structural => ("", self.print(value, Place::Inferred)),
        };
        let written = label.and_then(|label| self.program.labels[label].written.as_ref());
        let written =
            written.map_or(String::new(), |written| format!(" {}", literals::string(written.as_bytes())));
        let is_flipped = label.is_some_and(|label| self.program.labels[label].side == Side::Context);
        let side = if is_flipped { " context" } else { "" };
        let head = format!("<{bar}{}{side}{written}{bar}> ", self.types.spell(target));
        Printed::new(row![head, value.at(Level::Prefix)], Level::Prefix, target)
    }

    fn arguments(&mut self, arguments: &'p [Expression], types: impl Iterator<Item = TypeId>) -> Doc {
        let arguments =
            arguments.iter().zip(types).map(|(argument, ty)| self.print(argument, wanted(ty)).doc);
        Doc::list("(", arguments.collect(), ")")
    }

    fn send(
        &mut self,
        receiver: &'p Expression,
        name: Name,
        ty: TypeId,
        arguments: &'p [Expression],
        access: Access,
    ) -> Printed {
        let signature = self.signature(ty);
        let method =
            if name == Name::CALL { String::new() } else { names::member(&self.program.types[name]) };
        let head = match access {
            Access::Dynamic(mode, _) => row![self.dynamic_receiver(receiver, mode), method],
            Access::Static if name == Name::CALL => {
                let closure = self.exactly(receiver, ty);
                // `this.f(x)` would be a method call.
                let is_field = matches!(simplified(receiver, Place::Inferred).kind, Kind::Field(_));
                if is_field { row!["(", closure.doc, ")"] } else { closure.at(Level::Postfix) }
            }
            Access::Static | Access::Monotonic { .. } => {
                let spelled = self.types.signature(&signature.parameters, signature.result);
                row![
                    self.print(receiver, Place::Inferred).at(Level::Postfix),
                    format!(".{method} : {spelled} ")
                ]
            }
        };
        let arguments = self.arguments(arguments, signature.parameters.iter().copied());
        Printed::new(row![head, arguments], Level::Postfix, signature.result)
    }

    /// With the sign of its mode. The checker casts it to `any` itself.
    fn dynamic_receiver(&mut self, receiver: &'p Expression, mode: Mode) -> Doc {
        row![
            self.print(receiver, Place::Operand).at(Level::Postfix),
            spelling::word(&MODE_SIGNS, mode).unwrap_or("@")
        ]
    }

    fn element(&mut self, array: &'p Expression, index: &'p Expression, access: Access) -> Printed {
        let (array, ty) = match access {
            Access::Dynamic(mode, _) => (self.dynamic_receiver(array, mode), TypeId::ANY),
            Access::Static | Access::Monotonic { .. } => {
                let array = self.print(array, Place::Inferred);
                let ty = self.inferred.element(array.ty).unwrap_or(TypeId::NEVER);
                (array.at(Level::Postfix), ty)
            }
        };
        Printed::new(row![array, "[", self.unchecked(Primitive::Count, index).doc, "]"], Level::Postfix, ty)
    }

    fn filled(&mut self, length: &'p Expression, item: &'p Expression, ty: TypeId) -> Printed {
        let element = self.program.types.element(ty).unwrap_or(TypeId::NEVER);
        let operands =
            vec![self.unchecked(Primitive::Count, length).doc, self.print(item, wanted(element)).doc];
        Printed::new(row!["new ", self.types.spell(ty), Doc::list("(", operands, ")")], Level::Postfix, ty)
    }

    fn sequence(&mut self, items: &'p [Expression], ty: TypeId, place: Place) -> Printed {
        let parts = match &self.program.types[ty] {
            Type::Tuple(parts) => parts.to_vec(),
            Type::Ref(element) | Type::MonotonicRef(element) => vec![*element],
            _ => return self.array(items, ty, place),
        };
        Printed::new(
            row!["new ", self.types.spell(ty), self.arguments(items, parts.into_iter())],
            Level::Postfix,
            ty,
        )
    }

    fn array(&mut self, items: &'p [Expression], ty: TypeId, place: Place) -> Printed {
        let element = self.program.types.element(ty).unwrap_or(TypeId::NEVER);
        let known = matches!(place, Place::Wanted(wanted) if self.program.types.element(wanted).is_some());
        let place = if known { wanted(element) } else { Place::Inferred };
        let items: Vec<Printed> = items.iter().map(|item| self.print(item, place)).collect();
        let inferable = !items.is_empty() && items.iter().all(|item| item.ty == element);
        let doc = Doc::list("[", items.into_iter().map(|item| item.doc).collect(), "]");
        let printed = Printed::new(doc, Level::Postfix, ty);
        if known || inferable { printed } else { self.ascribe(printed, ty) }
    }
}

/// The checker has no type to ask for in a place that control never reaches.
fn wanted(ty: TypeId) -> Place {
    if ty == TypeId::NEVER { Place::Inferred } else { Place::Wanted(ty) }
}

fn binary(left: Printed, sign: &str, right: Printed, ty: TypeId) -> Printed {
    let level = spelling::level(sign).expect("it is a binary operator");
    let left = if level == Level::Comparison { left.above(level) } else { left.at(level) };
    let right = row![Doc::gap(" "), sign, " ", right.above(level)].indented().group();
    Printed::new(row![left, right], level, ty)
}
