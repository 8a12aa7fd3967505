//! Where variables live, and how closures capture them.

use super::Receiver;
use super::captures::Binding;
use super::control::Destination;
use super::emitter::{Emitter, Flow};
use crate::core::{Expression, Function, VariableId};
use kafkavm_bytecode::{Arguments, ClassId, Field, Instruction, Register, Span, Type, TypeId};

/// A method's `this`, or a closure itself.
const RECEIVER: Register = Register(0);

#[derive(Clone, Copy)]
pub(super) struct Home {
    slot: Slot,
    /// Whether the slot has the variable's cell, and not its value.
    cell: bool,
}

#[derive(Clone, Copy)]
enum Slot {
    Register(Register),
    /// A field of the running closure.
    Field(u32),
}

/// What one field of a closure holds.
pub(super) struct Captured {
    binding: Binding,
    cell: bool,
}

impl<'c> Emitter<'_, 'c> {
    pub fn bind_parameters(&mut self, receiver: Receiver, parameters: &[VariableId], span: Span) {
        let first = usize::from(!matches!(receiver, Receiver::None));
        match receiver {
            Receiver::None => {}
            Receiver::This => {
                self.homes.insert(Binding::This, Home { slot: Slot::Register(RECEIVER), cell: false });
            }
            Receiver::Closure(fields) => {
                for (index, Captured { binding, cell }) in (0..).zip(fields) {
                    self.homes.insert(binding, Home { slot: Slot::Field(index), cell });
                }
            }
        }
        for (index, &parameter) in parameters.iter().enumerate() {
            self.bind(parameter, Register::from(first + index), span);
        }
    }

    /// Makes a fresh variable of the value in `register`. If it is assigned, it needs the register to itself.
    pub fn bind(&mut self, variable: VariableId, mut register: Register, span: Span) {
        let captures = self.generator.captures;
        let cell = captures.needs_cell(variable);
        if cell {
            let class = self.generator.cell(&self.generator.core.variables[variable]);
            let ty = self.generator.instance(class);
            let fields = Arguments::from_slice(&[register]);
            register = self.allocate(ty);
            self.emit(Instruction::New { to: register, class, fields }, span);
        } else if captures.is_assigned(variable) {
            self.assignable.insert(register, variable);
        }
        self.homes.insert(Binding::Variable(variable), Home { slot: Slot::Register(register), cell });
    }

    /// Generates a `let`, whose register stays held.
    pub fn declare(&mut self, variable: VariableId, value: &'c Expression) -> Flow {
        let captures = self.generator.captures;
        let register = if captures.is_assigned(variable) && value.ty != TypeId::NEVER {
            let register = self.allocate(self.generator.core.variables[variable].ty);
            self.compile(value, Destination::Register(register))?;
            register
        } else {
            // The value's own register may have an instance type, which makes calls on it direct.
            let register = self.snapshot(value)?;
            self.widened(register, self.generator.core.variables[variable].ty, value.span)
        };
        self.bind(variable, register, value.span);
        Ok(())
    }

    /// Gives the register that has the value. If the value must be loaded, that is `to`, if given.
    pub fn read(&mut self, binding: Binding, to: Option<Register>, span: Span) -> Register {
        let Home { slot, cell } = self.homes[&binding];
        if !cell {
            return self.load_slot(slot, to, span);
        }
        let cell = self.scoped(|this| this.load_slot(slot, None, span));
        self.load_field(cell, 0, to, span)
    }

    /// Gives the register that has the value assigned.
    pub fn assign(&mut self, variable: VariableId, value: &'c Expression, span: Span) -> Flow<Register> {
        match self.homes[&Binding::Variable(variable)] {
            Home { slot: Slot::Register(home), cell: false } => {
                self.compile(value, Destination::Register(home))?;
                Ok(home)
            }
            Home { slot, .. } => {
                let from = self.operand(value)?;
                let object = self.scoped(|this| this.load_slot(slot, None, span));
                self.emit(Instruction::SetField { object, field: 0, from }, span);
                Ok(self.widened(from, self.generator.core.variables[variable].ty, span))
            }
        }
    }

    /// Declares a closure's class, and gives the values of its fields.
    pub fn capture(&mut self, lambda: &'c Function, span: Span) -> (ClassId, Arguments) {
        let mut captured = Vec::new();
        let mut fields = Vec::new();
        let mut values = Arguments::new();
        for &binding in self.generator.captures.by(lambda) {
            let Home { slot, cell } = self.homes[&binding];
            let value = self.load_slot(slot, None, span);
            let name = match binding {
                Binding::This => "this".into(),
                Binding::Variable(variable) => self.generator.core.variables[variable].name.clone(),
            };
            captured.push(Captured { binding, cell });
            fields.push(Field { name, ty: self.type_of(value) });
            values.push(value);
        }
        (self.generator.closure(&self.closure_name, lambda, captured, fields), values)
    }

    fn load_slot(&mut self, slot: Slot, to: Option<Register>, span: Span) -> Register {
        match slot {
            Slot::Register(register) => register,
            Slot::Field(field) => self.load_field(RECEIVER, field, to, span),
        }
    }

    pub fn load_field(&mut self, object: Register, field: u32, to: Option<Register>, span: Span) -> Register {
        let to = to.unwrap_or_else(|| self.allocate(self.field_type(object, field)));
        self.emit(Instruction::GetField { to, object, field }, span);
        to
    }

    fn field_type(&self, object: Register, field: u32) -> TypeId {
        let class = self.class_of(object).expect("only instances have fields");
        self.generator.program.classes[class].fields[field as usize].ty
    }

    /// The class of the register's value, if its type says.
    pub fn class_of(&self, register: Register) -> Option<ClassId> {
        match self.generator.program.types[self.type_of(register)] {
            Type::Instance { class, .. } => Some(class),
            _ => None,
        }
    }
}
