//! Generates the expressions whose value one instruction makes, once their operands are in registers.

use super::Generator;
use super::captures::Binding;
use super::control::{Destination, is_idle_cast};
use super::emitter::{Emitter, Flow};
use super::operands::bare;
use crate::core::{Expression, Kind};
use kafkavm_bytecode::{
    Access, Callee, ClassId, Constant, Discipline, FunctionId, Instruction, MethodType, Name, Primitive,
    Register, Role, Span, Type, TypeId,
};

/// A longer array literal is filled one item at a time, so that it needs few registers.
const LONGEST_SEQUENCE: usize = 64;

impl<'c> Emitter<'_, 'c> {
    /// Gives the register that has the value. That is `to`, if it is given and an instruction makes the value.
    /// With `tail`, a call is a tail call.
    pub fn operation(
        &mut self,
        expression: &'c Expression,
        to: Option<Register>,
        tail: bool,
    ) -> Flow<Register> {
        self.operation_at(expression.ty, expression, to, tail)
    }

    /// As [`Emitter::operation`], where a constant or a primitive's result has the type `ty`.
    pub fn operation_at(
        &mut self,
        ty: TypeId,
        expression: &'c Expression,
        to: Option<Register>,
        tail: bool,
    ) -> Flow<Register> {
        let span = expression.span;
        let mark = self.mark();
        // An instruction reads before it writes, so its result may take the register of an operand.
        let place = |this: &mut Self, ty| {
            this.release(mark);
            to.unwrap_or_else(|| this.allocate(ty))
        };
        let instruction = match expression.kind {
            Kind::Constant(ref value) => Instruction::Constant { to: place(self, ty), value: value.clone() },
            Kind::Variable(variable) => return Ok(self.read(Binding::Variable(variable), to, span)),
            Kind::This => return Ok(self.read(Binding::This, to, span)),
            Kind::Function(function) => {
                let class = self.generator.singletons[function];
                let ty = self.generator.instance(class);
                Instruction::Constant { to: place(self, ty), value: Constant::Singleton(class) }
            }
            Kind::Lambda(ref lambda) => {
                let (class, fields) = self.capture(lambda, span);
                let ty = self.generator.instance(class);
                Instruction::New { to: place(self, ty), class, fields }
            }
            Kind::Field(field) => {
                let object = self.read(Binding::This, None, span);
                Instruction::GetField { to: place(self, ty), object, field }
            }
            Kind::Global(global) => Instruction::GetGlobal { to: place(self, ty), global },
            Kind::SetVariable(variable, ref value) => return self.assign(variable, value, span),
            Kind::SetField(field, ref value) => {
                let from = self.operand(value)?;
                let object = self.scoped(|this| this.read(Binding::This, None, span));
                self.emit(Instruction::SetField { object, field, from }, span);
                return Ok(self.widened(from, ty, span));
            }
            Kind::SetGlobal(global, ref value) => {
                let from = self.operand(value)?;
                self.emit(Instruction::SetGlobal { global, from }, span);
                return Ok(self.widened(from, ty, span));
            }
            Kind::Primitive(Primitive::Condition | Primitive::Count, ref operands)
                if ty != TypeId::ANY && self.bare_type(bare(&operands[0])) == ty =>
            {
                return self.operation_at(ty, bare(&operands[0]), to, false);
            }
            Kind::Primitive(primitive, ref operands) => {
                let operands = self.primitive_operands(primitive, operands)?;
                Instruction::Primitive { to: place(self, ty), primitive, operands }
            }
            Kind::Cast { ref value, .. }
                if is_idle_cast(expression) || self.takes_any_directly(expression) =>
            {
                return self.operation_at(ty, value, to, false);
            }
            Kind::Cast { kind, ref value, source, label } => {
                let from = self.operand(value)?;
                Instruction::Cast { to: place(self, ty), from, kind, source, target: ty, label }
            }
            Kind::Is(ref value, tested) => {
                let from = self.operand(value)?;
                Instruction::Is { to: place(self, TypeId::BOOL), from, ty: tested }
            }
            Kind::Call(function, _) => {
                let arguments = self.operands(expression)?;
                Instruction::Call {
                    to: place(self, ty),
                    callee: Callee::Direct(FunctionId(function.0)),
                    arguments,
                    tail,
                }
            }
            Kind::Send { name, signature, access, .. } => {
                let mut arguments = self.operands(expression)?;
                let callee = self.resolve(&mut arguments[0], MethodType { name, signature }, access, span);
                Instruction::Call { to: place(self, ty), callee, arguments, tail }
            }
            Kind::CallHost(host, _) => {
                let arguments = self.operands(expression)?;
                Instruction::CallHost { to: place(self, ty), host, arguments }
            }
            Kind::New(class, _) => {
                let fields = self.operands(expression)?;
                let class = self.generator.classes[class].expect("an interface has no instances");
                let ty = self.generator.instance(class);
                let to = place(self, ty);
                // Nothing can tell such cases apart.
                if fields.is_empty() && matches!(self.generator.program.classes[class].role, Role::Case(_)) {
                    Instruction::Constant { to, value: Constant::Singleton(class) }
                } else {
                    Instruction::New { to, class, fields }
                }
            }
            Kind::Sequence(ref items)
                if items.len() > LONGEST_SEQUENCE && matches!(self.types()[ty], Type::Array(_)) =>
            {
                return self.long_array(ty, items, span);
            }
            Kind::Sequence(_) => {
                let items = self.operands(expression)?;
                Instruction::NewSequence { to: place(self, ty), ty, items }
            }
            Kind::Filled { .. } => {
                let operands = self.operands(expression)?;
                Instruction::NewFilled { to: place(self, ty), ty, length: operands[0], item: operands[1] }
            }
            Kind::Load { access, .. } => {
                let operands = self.operands(expression)?;
                Instruction::Load { to: place(self, ty), array: operands[0], index: operands[1], access }
            }
            Kind::Store { access, .. } => {
                let operands = self.operands(expression)?;
                let array = operands[0];
                let index = operands[1];
                let from = operands[2];
                self.emit(Instruction::Store { array, index, from, access }, span);
                return Ok(self.widened(from, ty, span));
            }
            Kind::Part { ref tuple, index } => {
                let object = self.operand(tuple)?;
                Instruction::GetField { to: place(self, ty), object, field: index }
            }
            Kind::Block(..)
            | Kind::If { .. }
            | Kind::Let(..)
            | Kind::While { .. }
            | Kind::For { .. }
            | Kind::Return(_)
            | Kind::Break
            | Kind::Continue
            | Kind::Try { .. }
            | Kind::Fail(_) => {
                let Some(to) = to else { return self.operand(expression) };
                self.compile(expression, Destination::Register(to))?;
                return Ok(to);
            }
        };
        let result = instruction.written().expect("the instruction makes a value");
        self.emit(instruction, span);
        Ok(result)
    }

    /// Whether this casts to `any` what an instruction can write to an `any` register as it is.
    fn takes_any_directly(&self, cast: &Expression) -> bool {
        let Kind::Cast { value, label, .. } = &cast.kind else { return false };
        cast.ty == TypeId::ANY
            && match value.kind {
                Kind::Constant(_) => true,
                Kind::Primitive(primitive, _) => label.is_none() && primitive != Primitive::Args,
                _ => false,
            }
    }

    /// A static call is direct when the receiver's class is known.
    fn resolve(&mut self, receiver: &mut Register, method: MethodType, access: Access, span: Span) -> Callee {
        let MethodType { name, signature } = method;
        if access == Access::Static
            && let Some(class) = self.class_of(*receiver)
            && !self.may_be_refined(class, name)
        {
            let Generator { program, subtyping, .. } = &mut *self.generator;
            let declared = &program.classes[class];
            if !declared.adapters_named(name).is_empty() {
                let found = declared.method_for(&program.types, subtyping, method);
                return found
                    .map_or(Callee::Method { name, signature, access }, |it| Callee::Direct(it.function));
            }
            let untyped = |ty| self.generator.signature(ty).is_untyped();
            let methods = &self.generator.program.classes[class].methods;
            let overloads = methods[methods.partition_point(|method| method.name < name)..].iter();
            let mut overloads = overloads.take_while(|method| method.name == name);
            if let Some(found) = overloads.find(|found| untyped(found.signature) == untyped(signature)) {
                return Callee::Direct(found.function);
            }
        }
        if self.type_of(*receiver) == TypeId::NULL {
            // The call fails when it runs. To verify, it needs a receiver whose type has the method.
            let class = self.types().name("null");
            let ty = self.types().intern(Type::Class { name: class, methods: [method].into() });
            *receiver = self.constant(Constant::Null, ty, span);
        }
        Callee::Method { name, signature, access }
    }

    /// Whether a monotonic cast may have given a method another signature than its own.
    fn may_be_refined(&self, class: ClassId, name: Name) -> bool {
        let program = &self.generator.program;
        program.discipline == Discipline::Monotonic
            && MethodType::named(program.types.methods(program.classes[class].ty), name)
                .iter()
                .any(|method| program.types.has_any_outside_classes(method.signature))
    }

    fn long_array(&mut self, ty: TypeId, items: &'c [Expression], span: Span) -> Flow<Register> {
        let array = self.allocate(ty);
        for (position, item) in items.iter().enumerate() {
            self.scoped(|this| {
                let from = this.operand(item)?;
                let number = if position == 0 { items.len() } else { position };
                let number = this.constant(Constant::Int(number as i64), TypeId::INT, span);
                let instruction = match position {
                    0 => Instruction::NewFilled { to: array, ty, length: number, item: from },
                    _ => Instruction::Store { array, index: number, from, access: Access::Static },
                };
                this.emit(instruction, span);
                Ok(())
            })?;
        }
        Ok(array)
    }
}
