//! Checks what can be read and assigned: names, fields and elements.

use super::expressions::{Typed, Wanted, at, literal, tagged};
use super::{Checker, Meaning, This, suggest, type_error};
use crate::core::{Expression, Kind, Operand, Variable};
use crate::kfc::Outcome;
use crate::kfc::syntax::{Form, Node, Word};
use kafkavm_bytecode::{Access, Primitive, Role, Span, TypeId};

impl<'s> Checker<'s> {
    pub(super) fn this(&self, span: Span) -> Outcome<&This<'s>> {
        self.this.as_ref().ok_or_else(|| type_error("`this` is outside a class", span))
    }

    pub(super) fn read(&mut self, place: &Node<'s>) -> Typed {
        match place.form {
            Form::Name(name) => self.name(name, place.span),
            Form::Field(name) => self.field(name),
            _ => self.element(place),
        }
    }

    fn name(&self, name: &str, span: Span) -> Typed {
        Ok(match *self.meaning(name).ok_or_else(|| self.unknown_name(name, span))? {
            Meaning::Variable(variable) => (Kind::Variable(variable), self.program.variables[variable].ty),
            Meaning::Function(function, ty) => (Kind::Function(function), ty),
            Meaning::Constant(ref value) => literal(value.clone()),
            Meaning::Global(global) => (Kind::Global(global), self.program.globals[global].ty),
            Meaning::Host(_) => return Err(type_error("a function of the host can only be called", span)),
        })
    }

    fn field(&self, Word { text, span }: Word) -> Typed {
        let this = self.this(span)?;
        let unknown = || {
            suggest(type_error(format!("unknown field `{text}`"), span), text, this.fields.keys().copied())
        };
        let index = *this.fields.get(text).ok_or_else(unknown)?;
        Ok((Kind::Field(index), self.program.classes[this.class].fields[index as usize].ty))
    }

    fn element(&mut self, place: &Node<'s>) -> Typed {
        let array = self.infer(&place.children[0])?;
        let (array, access, element) = match place.form {
            Form::Index(Some(mode)) => {
                (tagged(array), Access::Dynamic(mode, self.label(place.span)), TypeId::ANY)
            }
            _ if array.ty == TypeId::NEVER => (array, Access::Static, TypeId::NEVER),
            _ => {
                let element = self.program.types.element(array.ty).ok_or_else(|| {
                    let error =
                        type_error(format!("`{}` is not an array type", self.show(array.ty)), array.span);
                    if array.ty == TypeId::ANY {
                        error.help("cast it, or index it dynamically with `@[..]`")
                    } else {
                        error
                    }
                })?;
                (array, Access::Static, element)
            }
        };
        let index = Box::new(self.checked(Primitive::Count, &place.children[1])?);
        Ok((Kind::Load { array: Box::new(array), index, access }, element))
    }

    pub(super) fn assign(
        &mut self,
        place: &Node<'s>,
        operator: Option<Primitive>,
        value: &Node<'s>,
        span: Span,
    ) -> Typed {
        let (mut load, ty) = self.read(place)?;
        if ty == TypeId::NEVER {
            return self.unreached(at(span, (load, ty)), std::slice::from_ref(value));
        }
        let mut preparations = Vec::new();
        let value = Box::new(match operator {
            None => self.expression(value, Wanted::Type(ty))?,
            Some(operator) => {
                let again = match &mut load {
                    Kind::Load { array, index, access } => {
                        let array = self.evaluate_once(array, &mut preparations);
                        Kind::Load {
                            array,
                            index: self.evaluate_once(index, &mut preparations),
                            access: *access,
                        }
                    }
                    _ => self.read(place)?.0,
                };
                let operands = vec![at(place.span, (again, ty)), self.infer(value)?];
                let updated = at(span, self.apply(operator, operands, span)?);
                // There is nowhere to write the cast, and it cannot fail.
                let updated = if ty == TypeId::ANY { tagged(updated) } else { updated };
                self.require(&updated, ty)?;
                updated
            }
        });
        let store = match load {
            Kind::Variable(variable) => Kind::SetVariable(variable, value),
            Kind::Global(global) => Kind::SetGlobal(global, value),
            Kind::Field(_) if matches!(self.program.classes[self.this(span)?.class].role, Role::Case(_)) => {
                return Err(type_error("a case's parts cannot be assigned", place.span));
            }
            Kind::Field(field) => Kind::SetField(field, value),
            Kind::Load { array, index, access } => Kind::Store { array, index, item: value, access },
            _ => return Err(type_error("this is not a variable", place.span)),
        };
        Ok(if preparations.is_empty() {
            (store, ty)
        } else {
            (Kind::Block(preparations, Box::new(at(span, (store, ty)))), ty)
        })
    }

    /// Moves `operand` into a `let` among the `preparations`, and gives a second use of that variable.
    fn evaluate_once(&mut self, operand: &mut Operand, preparations: &mut Vec<Expression>) -> Operand {
        let Expression { ty, span, .. } = **operand;
        let variable = self.program.variables.push(Variable { name: "place".into(), ty });
        let mention = || Box::new(at(span, (Kind::Variable(variable), ty)));
        preparations
            .push(at(span, (Kind::Let(variable, std::mem::replace(operand, mention())), TypeId::UNIT)));
        mention()
    }
}
