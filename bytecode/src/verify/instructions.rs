//! The typing rule of each instruction.

use super::{Checked, Within, find, require, types};
use crate::{
    Access, Callee, CastKind, ClassId, Constant, Field, Function, Instruction, Kind, MethodType, Name,
    Primitive, Program, Register, Role, Subtyping, Type, TypeId, Types,
};

pub(super) fn check(program: &Program, function: &Function, subtyping: &mut Subtyping) -> Checked {
    let mut rules = Rules { program, types: &program.types, function, subtyping };
    for (pc, instruction) in function.code.iter().enumerate() {
        rules.check(instruction).within(|| format!("instruction {pc}"))?;
    }
    Ok(())
}

struct Rules<'p> {
    program: &'p Program,
    types: &'p Types,
    function: &'p Function,
    subtyping: &'p mut Subtyping,
}

impl Rules<'_> {
    fn check(&mut self, instruction: &Instruction) -> Checked {
        for register in instruction.read().into_iter().chain(instruction.written()) {
            find(&self.function.registers, register, "register")?;
        }
        let program = self.program;
        match *instruction {
            Instruction::Constant { to, ref value } => self.constant(to, value),
            Instruction::Move { to, from } => self.reads(from, self.ty(to)),
            Instruction::Primitive { to, primitive, ref operands } => self.primitive(to, primitive, operands),
            Instruction::Cast { to, from, kind, source, target, label } => {
                if source != TypeId::NULL {
                    types::public(self.types, source)?;
                }
                types::public(self.types, target)?;
                if let Some(label) = label {
                    find(&program.labels, label, "label")?;
                }
                let passes = kind == CastKind::Structural && target == TypeId::ANY;
                require!(passes || label.is_some(), "a cast that can fail needs a label");
                self.reads(from, source)?;
                self.writes(to, target)
            }
            Instruction::Call { to, callee, ref arguments, .. } => {
                let result = self.call(callee, arguments)?;
                self.writes(to, result)
            }
            Instruction::CallHost { to, host, ref arguments } => {
                let arity = find(&program.hosts, host, "host function")?.arity as usize;
                self.reads_all(arguments, std::iter::repeat_n(TypeId::ANY, arity))?;
                self.writes(to, TypeId::ANY)
            }
            Instruction::Is { to, ty, .. } => {
                types::public(self.types, ty)?;
                self.writes(to, TypeId::BOOL)
            }
            Instruction::Catch { to, .. } => self.writes(to, TypeId::ANY),
            Instruction::Return { from } => self.reads(from, self.function.result),
            Instruction::Fail { .. } | Instruction::Loop { .. } | Instruction::Jump { .. } => Ok(()),
            Instruction::Branch { condition, .. } => self.reads(condition, TypeId::BOOL),
            Instruction::New { to, class, ref fields } => {
                let declared = Self::fields_to_make(self.program, class)?;
                self.reads_all(fields, declared.iter().map(|field| field.ty))?;
                self.writes_instance(to, class)
            }
            Instruction::GetField { to, object, field } => {
                let ty = match &self.types[self.ty(object)] {
                    Type::Tuple(parts) => *parts.get(field as usize).ok_or("the tuple has no such part")?,
                    Type::Any => TypeId::ANY,
                    _ => self.field(object, field)?,
                };
                self.writes(to, ty)
            }
            Instruction::SetField { object, field, from } => {
                // So no case is among its own parts, and `==` and `hash` come to an end.
                if let Type::Instance { class, .. } = self.types[self.ty(object)] {
                    require!(
                        !matches!(program.classes[class].role, Role::Case(_)),
                        "a case's parts cannot be assigned"
                    );
                }
                self.reads(from, self.field(object, field)?)
            }
            Instruction::NewSequence { to, ty, ref items } => {
                match find(program.types.all(), ty, "type")? {
                    Type::Array(element) | Type::MonotonicArray(element) => {
                        self.reads_all(items, std::iter::repeat_n(*element, items.len()))?
                    }
                    Type::Ref(element) | Type::MonotonicRef(element) => {
                        self.reads_all(items, std::iter::once(*element))?
                    }
                    Type::Tuple(parts) => self.reads_all(items, parts.iter().copied())?,
                    _ => return Err(format!("`{}` is no array, box or tuple", self.types.show(ty))),
                }
                self.writes(to, ty)
            }
            Instruction::NewFilled { to, ty, length, item } => {
                let (&Type::Array(element) | &Type::MonotonicArray(element)) =
                    find(program.types.all(), ty, "type")?
                else {
                    return Err(format!("`{}` is no array", self.types.show(ty)));
                };
                self.reads(length, TypeId::INT)?;
                self.reads(item, element)?;
                self.writes(to, ty)
            }
            Instruction::Load { to, array, index, access } => {
                let element = self.element(array, index, access)?;
                self.writes(to, element)
            }
            Instruction::Store { array, index, from, access } => {
                let element = self.element(array, index, access)?;
                self.reads(from, element)
            }
            Instruction::GetGlobal { to, global } => {
                self.writes(to, find(&program.globals, global, "global")?.ty)
            }
            Instruction::SetGlobal { global, from } => {
                self.reads(from, find(&program.globals, global, "global")?.ty)
            }
        }
    }

    fn constant(&mut self, to: Register, value: &Constant) -> Checked {
        if let Constant::Singleton(class) = *value {
            require!(Self::fields_to_make(self.program, class)?.is_empty(), "a singleton cannot have fields");
            return if self.ty(to) == TypeId::ANY { Ok(()) } else { self.writes_instance(to, class) };
        }
        match value.ty() {
            Some(ty) if self.ty(to) != TypeId::ANY => self.writes(to, ty),
            _ => Ok(()),
        }
    }

    fn primitive(&self, to: Register, primitive: Primitive, operands: &[Register]) -> Checked {
        let operands: Vec<TypeId> = operands.iter().map(|&operand| self.ty(operand)).collect();
        let results: Vec<Kind> = primitive.result_kinds(self.types, &operands).collect();
        require!(!results.is_empty(), "`{}` does not take these operands", primitive.name());
        let holds = |kind: &Kind| match self.types[self.ty(to)] {
            Type::Any => true,
            Type::Array(element) => *kind == Kind::Array && [TypeId::STRING, TypeId::ANY].contains(&element),
            Type::MonotonicArray(_) => false,
            _ => self.types.kind(self.ty(to)) == Some(*kind),
        };
        require!(results.iter().all(holds), "r{} cannot hold every result of `{}`", to.0, primitive.name());
        Ok(())
    }

    /// Gives the type of the result.
    fn call(&mut self, callee: Callee, arguments: &[Register]) -> Checked<TypeId> {
        let program = self.program;
        let types = self.types;
        match callee {
            Callee::Direct(function) => {
                let function = find(&program.functions, function, "function")?;
                let parameters = &function.registers.items()[..function.parameters as usize];
                self.reads_all(arguments, parameters.iter().copied())?;
                Ok(function.result)
            }
            Callee::Method { name, signature: ty, access } => {
                let spelling = find(types.names(), name, "name")?;
                let signature = types::signature(types, ty)?;
                let (&receiver, arguments) = arguments.split_first().ok_or("a method needs a receiver")?;
                if self.is_dynamic(receiver, access)? {
                    require!(signature.is_untyped(), "a dynamic call needs an untyped signature");
                } else if name == Name::CALL {
                    self.reads(receiver, ty)?;
                } else {
                    let has = types.methods(types.public(self.ty(receiver)));
                    let offered = self.subtyping.offers(types, has, MethodType { name, signature: ty });
                    require!(offered, "r{} does not offer {spelling:?} as `{}`", receiver.0, types.show(ty));
                }
                self.reads_all(arguments, signature.parameters.iter().copied())?;
                Ok(signature.result)
            }
        }
    }

    fn is_dynamic(&mut self, receiver: Register, access: Access) -> Checked<bool> {
        let label = match access {
            Access::Static => return Ok(false),
            Access::Dynamic(_, label) => label,
            Access::Monotonic { .. } => return Err("only the VM makes monotonic accesses".into()),
        };
        find(&self.program.labels, label, "label")?;
        self.reads(receiver, TypeId::ANY)?;
        Ok(true)
    }

    fn element(&mut self, array: Register, index: Register, access: Access) -> Checked<TypeId> {
        self.reads(index, TypeId::INT)?;
        if self.is_dynamic(array, access)? {
            return Ok(TypeId::ANY);
        }
        self.types.element(self.ty(array)).ok_or_else(|| format!("r{} is no array or box", array.0))
    }

    fn field(&self, object: Register, field: u32) -> Checked<TypeId> {
        let Type::Instance { class, .. } = self.types[self.ty(object)] else {
            return Err(format!("r{} does not have an instance type", object.0));
        };
        let fields = &self.program.classes[class].fields;
        fields.get(field as usize).map(|field| field.ty).ok_or_else(|| format!("there is no field {field}"))
    }

    fn ty(&self, register: Register) -> TypeId {
        self.function.registers[register]
    }

    fn reads(&mut self, register: Register, wanted: TypeId) -> Checked {
        let types = self.types;
        let ty = self.ty(register);
        let fits = self.subtyping.holds(types, ty, wanted);
        require!(fits, "r{} is `{}`, where `{}` is wanted", register.0, types.show(ty), types.show(wanted));
        Ok(())
    }

    fn reads_all(
        &mut self,
        registers: &[Register],
        wanted: impl ExactSizeIterator<Item = TypeId>,
    ) -> Checked {
        require!(
            registers.len() == wanted.len(),
            "it has {} operands for {} places",
            registers.len(),
            wanted.len()
        );
        registers.iter().zip(wanted).try_for_each(|(&register, wanted)| self.reads(register, wanted))
    }

    fn writes(&mut self, register: Register, made: TypeId) -> Checked {
        let types = self.types;
        let ty = self.ty(register);
        let fits = self.subtyping.holds(types, made, ty);
        require!(fits, "r{} is `{}`, and cannot hold `{}`", register.0, types.show(ty), types.show(made));
        Ok(())
    }

    fn fields_to_make(program: &Program, class: ClassId) -> Checked<&[Field]> {
        let class = find(&program.classes, class, "class")?;
        require!(!class.role.is_hosts(), "only a host makes the instances of {:?}", class.name);
        Ok(&class.fields)
    }

    fn writes_instance(&mut self, register: Register, made: ClassId) -> Checked {
        match self.types[self.ty(register)] {
            Type::Instance { class, .. } if class == made => Ok(()),
            _ => self.writes(register, self.program.classes[made].ty),
        }
    }
}
