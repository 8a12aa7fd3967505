//! Reads a function's code, and links the sets that each instruction reads to the one that it writes.
//!
//! Registers are reused, so each assignment has a set of its own, and paths that meet get the union.

use super::Origin;
use super::conditions::{Conditions, KindTest, Property};
use super::flow::{Analysis, Call, CastSite, Reach, Use};
use super::placeholders::is_overwritten_unread;
use super::sets::SetId;
use crate::{Slot, Tag};
use kafkavm_bytecode::{
    Access, Callee, Constant, Flow, Function, FunctionId, Instruction, Kind, Liveness, Mode, Pc, Primitive,
    Register, Type, TypeId,
};
use rustc_hash::FxHashMap;

struct Reader<'r, 'a> {
    analysis: &'r mut Analysis<'a>,
    id: FunctionId,
    function: &'a Function,
    liveness: Option<Liveness>,
    registers: Vec<SetId>,
    conditions: Conditions,
    /// What the registers that matter hold at each place that has been jumped to, and at each loop's start.
    arriving: FxHashMap<Pc, Vec<(Register, SetId)>>,
    /// For each handler ahead, what those registers held at the last instruction that it covers.
    covered: FxHashMap<Pc, Vec<SetId>>,
    /// The values that an `Is` sends this way, if only that leads here. Where there are none, nothing is cast.
    gate: Option<SetId>,
    arriving_gates: FxHashMap<Pc, Option<SetId>>,
}

impl Analysis<'_> {
    pub fn read_function(&mut self, id: FunctionId) -> Option<()> {
        let function = &self.subject.program.functions[id];
        let interface = self.interface(id);
        let mut registers = vec![self.of_tag(Tag::UNIT); function.registers.len()];
        registers.iter_mut().zip(&interface.parameters).for_each(|(set, slot)| *set = slot.held);
        for (register, slot) in (0..).map(Register).zip(&interface.parameters) {
            self.note_origin(Origin::Parameter(id, register), function.registers[register], slot.held);
        }
        let arriving = FxHashMap::default();
        Reader {
            analysis: self,
            id,
            function,
            liveness: None,
            registers,
            conditions: Conditions::default(),
            arriving,
            covered: FxHashMap::default(),
            gate: None,
            arriving_gates: FxHashMap::default(),
        }
        .read()
    }
}

impl Reader<'_, '_> {
    fn read(mut self) -> Option<()> {
        let mut is_reached = true;
        for (pc, instruction) in (0..).zip(&self.function.code) {
            if is_reached && self.arriving.contains_key(&pc) {
                self.jump_forward(pc);
            }
            if let Some(arriving) = self.arriving.remove(&pc) {
                is_reached = true;
                self.gate = self.arriving_gates.remove(&pc).flatten();
                self.conditions.forget();
                arriving.into_iter().for_each(|(register, set)| self.registers[usize::from(register)] = set);
            }
            if !is_reached {
                continue;
            }
            if let Some(handler) = self.analysis.subject.program.handler_at(self.id, pc) {
                self.may_fail_to(handler);
            }
            if let Instruction::Branch { condition, when, target } = *instruction
                && let Some(test) = self.conditions.test_in(condition)
                && (self.ty(test.subject) == TypeId::ANY || matches!(test.property, Property::Is(_)))
            {
                self.branch_on_kind(pc, test, when, target);
            } else if let Some(target) = instruction.target() {
                self.jump(pc, target);
            } else {
                self.instruction(pc, instruction);
                self.conditions.follow(instruction);
            }
            is_reached = instruction.falls_through();
            self.analysis.sets.spend(1)?;
        }
        Some(())
    }

    /// Each way on has only those of the subject's values that go that way.
    fn branch_on_kind(&mut self, pc: Pc, test: KindTest, when: bool, target: Pc) {
        let subject = usize::from(test.subject);
        let values = self.get(test.subject);
        let [jumping, staying] = [when, !when].map(|truth| {
            let set = self.analysis.sets.empty();
            self.analysis.sets.watch(values, Use::Having(test.property, truth == test.when, set));
            set
        });
        self.analysis.narrowed.insert((self.id, pc), test.subject);
        // The compiler leaves out an arm of an `Is` that nothing takes, so nothing in it can be hoisted.
        let outer = self.gate;
        let gate = |values| if let Property::Is(_) = test.property { Some(values) } else { outer };
        (self.registers[subject], self.gate) = (jumping, gate(jumping));
        self.jump(pc, target);
        (self.registers[subject], self.gate) = (staying, gate(staying));
    }

    fn jump(&mut self, pc: Pc, target: Pc) {
        if target > pc { self.jump_forward(target) } else { self.jump_back(target) }
    }

    fn ty(&self, register: Register) -> TypeId {
        self.function.registers[register]
    }

    fn get(&mut self, register: Register) -> SetId {
        let only = self.analysis.subject.classes.only_tag(self.ty(register));
        only.map_or(self.registers[usize::from(register)], |tag| self.analysis.of_tag(tag))
    }

    fn get_all(&mut self, registers: &[Register]) -> Vec<SetId> {
        registers.iter().map(|&register| self.get(register)).collect()
    }

    /// The registers that are live at `pc` and whose types leave something open, with what they hold now.
    fn live_at(&mut self, pc: Pc) -> Vec<(Register, SetId)> {
        let live = self.liveness.get_or_insert_with(|| Liveness::of(self.function)).before(self.function, pc);
        self.analysis.sets.spend(live.len() / 4);
        let open =
            live.into_iter().filter(|&it| self.analysis.subject.classes.only_tag(self.ty(it)).is_none());
        open.map(|register| (register, self.registers[usize::from(register)])).collect()
    }

    fn union(&mut self, sets: &[SetId]) -> SetId {
        let union = self.analysis.sets.empty();
        sets.iter().for_each(|&set| self.analysis.flow(set, union));
        union
    }

    fn jump_forward(&mut self, target: Pc) {
        let mut arriving = self.arriving.remove(&target).unwrap_or_else(|| self.live_at(target));
        self.analysis.sets.spend(arriving.len() / 4);
        for (register, set) in &mut arriving {
            let here = self.registers[usize::from(*register)];
            if here != *set {
                *set = self.union(&[here, *set]);
            }
        }
        self.arriving.insert(target, arriving);
        self.arriving_gates.entry(target).or_insert(self.gate).take_if(|gate| Some(*gate) != self.gate);
    }

    /// An error takes the registers to its handler as they are before the current instruction.
    fn may_fail_to(&mut self, handler: Pc) {
        if !self.arriving.contains_key(&handler) {
            let mut live = self.live_at(handler);
            self.covered.insert(handler, live.iter().map(|&(_, set)| set).collect());
            live.iter_mut().for_each(|(_, set)| *set = self.union(&[*set]));
            self.arriving.insert(handler, live);
        }
        self.analysis.sets.spend(self.arriving[&handler].len() / 4);
        let earlier = self.covered.get_mut(&handler).into_iter().flatten();
        for (&(register, set), earlier) in self.arriving[&handler].iter().zip(earlier) {
            let here = self.registers[usize::from(register)];
            if std::mem::replace(earlier, here) != here {
                self.analysis.flow(here, set);
            }
        }
    }

    fn start_loop(&mut self, start: Pc) {
        self.conditions.forget();
        let mut carried = self.live_at(start);
        for (register, set) in &mut carried {
            *set = self.union(&[*set]);
            self.registers[usize::from(*register)] = *set;
        }
        self.arriving.insert(start, carried);
    }

    fn jump_back(&mut self, start: Pc) {
        self.analysis.sets.spend(self.arriving[&start].len() / 4);
        for &(register, set) in &self.arriving[&start] {
            self.analysis.flow(self.registers[usize::from(register)], set);
        }
    }

    fn instruction(&mut self, pc: Pc, instruction: &Instruction) {
        let read = instruction.read();
        let access = instruction.access();
        let operands = self.get_all(&read);
        if let Some(Access::Dynamic(Mode::Guarded, label)) = access {
            let values = operands[0];
            let target = TypeId::ANY;
            self.analysis.casts.push(CastSite {
                instruction: None,
                label: Some(label),
                values,
                target,
                stays_bare: false,
            });
            self.analysis.cast_to(values, target);
        }
        if access.is_some() {
            let subject = self.analysis.subject;
            let slot = subject.types.element(self.ty(read[0])).map(|element| subject.slot(element));
            self.analysis.accesses.push(((self.id, pc), operands[0], slot));
        }
        let Some(to) = instruction.written() else { return self.statement(pc, instruction, &operands) };
        let values = self.value(pc, instruction, self.ty(to), operands);
        self.registers[usize::from(to)] = values;
        if access.is_some()
            || matches!(
                instruction,
                Instruction::Call { .. } | Instruction::GetField { .. } | Instruction::GetGlobal { .. }
            )
        {
            self.analysis.note_origin(Origin::Result(self.id, pc), self.ty(to), values);
        }
    }

    fn statement(&mut self, pc: Pc, instruction: &Instruction, operands: &[SetId]) {
        let (from, to) = match *instruction {
            Instruction::Return { .. } => (operands[0], self.analysis.interface(self.id).result),
            Instruction::SetGlobal { global, .. } => (operands[0], self.analysis.global(global)),
            Instruction::SetField { object, field, .. } => (operands[1], self.field(object, field)),
            Instruction::Store { .. } => {
                return self.analysis.sets.watch(operands[0], Use::Store(operands[2]));
            }
            Instruction::Loop { .. } => return self.start_loop(pc),
            Instruction::Fail { .. } if self.analysis.subject.program.has_handlers => {
                (operands[0], self.analysis.thrown())
            }
            Instruction::Fail { .. } => return,
            Instruction::Jump { .. } | Instruction::Branch { .. } => {
                unreachable!("jumps are followed before this")
            }
            Instruction::Constant { .. }
            | Instruction::Move { .. }
            | Instruction::Primitive { .. }
            | Instruction::Cast { .. }
            | Instruction::Call { .. }
            | Instruction::CallHost { .. }
            | Instruction::New { .. }
            | Instruction::GetField { .. }
            | Instruction::NewSequence { .. }
            | Instruction::NewFilled { .. }
            | Instruction::Load { .. }
            | Instruction::Is { .. }
            | Instruction::Catch { .. }
            | Instruction::GetGlobal { .. } => unreachable!("it has a value"),
        };
        self.analysis.flow(from, to);
    }

    /// What an instruction writes to a register of type `ty`.
    fn value(&mut self, pc: Pc, instruction: &Instruction, ty: TypeId, operands: Vec<SetId>) -> SetId {
        let analysis = &mut *self.analysis;
        let function = self.function;
        match *instruction {
            Instruction::Constant { value: Constant::Singleton(class), .. } => analysis.of_class(class),
            Instruction::Constant { ref value, .. } => {
                analysis.of_type(value.ty().expect("it is no singleton"))
            }
            Instruction::Move { .. } => operands[0],
            Instruction::Primitive { primitive, .. } => self.primitive(primitive, ty, &operands),
            Instruction::Cast { source, target, label, .. } => {
                let values = self.gate.map_or(operands[0], |gate| analysis.gated(operands[0], gate));
                let types = analysis.subject.types;
                let stays_bare =
                    types.is_nominal(source) && (target == TypeId::ANY || types.is_nominal(target));
                analysis.casts.push(CastSite {
                    instruction: Some((self.id, pc)),
                    label,
                    values,
                    target,
                    stays_bare,
                });
                // An object's wrapper converts from the signatures of its class. Any other value's wrapper
                // converts from the static type, which is then one of its views too.
                if analysis.subject.types.kind(source) != Some(Kind::Object) {
                    analysis.cast_to(values, source);
                }
                if !stays_bare {
                    analysis.cast_to(values, target);
                }
                let before = function.code[..pc as usize].last();
                let may_wait =
                    matches!(before, Some(Instruction::Call { tail: true, .. } | Instruction::Cast { .. }));
                analysis.tags_results |=
                    may_wait && target == TypeId::ANY && analysis.subject.slot(source) == Slot::Pointer;
                analysis.passing(values, target)
            }
            Instruction::Call { callee: Callee::Direct(callee), .. } => {
                let callee = analysis.reach(callee);
                operands.iter().zip(&callee.parameters).for_each(|(&from, to)| analysis.flow(from, to.held));
                callee.result
            }
            Instruction::Call { callee: Callee::Method { name, signature, access }, .. } => {
                let result = analysis.of_type(ty);
                let is_static = access == Access::Static;
                analysis.add_call(Call {
                    name,
                    signature,
                    is_static,
                    arguments: operands,
                    result,
                    reach: Reach::Own(0),
                });
                result
            }
            Instruction::Is { ty, .. } => {
                analysis.tests.push(((self.id, pc), operands[0], ty));
                analysis.of_tag(Tag::BOOL)
            }
            Instruction::Catch { .. } => {
                let text = analysis.of_tag(Tag::STRING);
                let parts = [text, text, analysis.thrown(), text, analysis.of_tag(Tag::HOST)];
                analysis.new_sequence(analysis.subject.classes.caught_type(), &parts, Some((self.id, pc)))
            }
            Instruction::New { class, .. } => {
                for (index, value) in (0..).zip(operands) {
                    let field = analysis.field(class, index);
                    analysis.flow(value, field);
                }
                analysis.of_class(class)
            }
            Instruction::GetField { object, field, .. } => {
                match analysis.subject.types[function.registers[object]] {
                    Type::Tuple(_) | Type::Any => self.part(operands[0], field, ty),
                    _ => self.field(object, field),
                }
            }
            Instruction::NewSequence { to, ty, .. } => {
                let subject = analysis.subject;
                let is_unread = matches!(subject.types[ty], Type::Ref(_))
                    && !subject.policy.is_monotonic(subject.types, ty)
                    && !subject.program.has_handlers
                    && is_overwritten_unread(subject.program, function, pc, to);
                analysis.new_sequence(ty, if is_unread { &[] } else { &operands }, Some((self.id, pc)))
            }
            Instruction::NewFilled { ty, .. } => {
                analysis.new_sequence(ty, &operands[1..], Some((self.id, pc)))
            }
            Instruction::Load { .. } => self.part(operands[0], 0, ty),
            Instruction::GetGlobal { global, .. } => analysis.global(global),
            Instruction::CallHost { .. } => {
                let host = analysis.host.expect("a program that calls its host is analyzed with it");
                operands.into_iter().for_each(|argument| analysis.flow(argument, host));
                host
            }
            Instruction::Return { .. }
            | Instruction::Fail { .. }
            | Instruction::Loop { .. }
            | Instruction::Jump { .. }
            | Instruction::Branch { .. }
            | Instruction::SetField { .. }
            | Instruction::Store { .. }
            | Instruction::SetGlobal { .. } => unreachable!("it has no value"),
        }
    }

    fn field(&mut self, object: Register, index: u32) -> SetId {
        let Type::Instance { class, .. } = self.analysis.subject.types[self.ty(object)] else {
            unreachable!("the verifier gives fields to instances alone")
        };
        self.analysis.field(class, index)
    }

    fn part(&mut self, sequences: SetId, part: u32, ty: TypeId) -> SetId {
        let values = self.analysis.of_type(ty);
        if self.analysis.sets.only(values).is_none() {
            self.analysis.sets.watch(sequences, Use::Read(part, values));
        }
        values
    }

    fn primitive(&mut self, primitive: Primitive, ty: TypeId, operands: &[SetId]) -> SetId {
        match primitive.flow() {
            Flow::Plain => self.primitive_result(primitive, operands),
            Flow::Identity => {
                if self.analysis.wraps
                    && self.analysis.has_tuples
                    && !self.analysis.subject.types.has_value_tuples()
                {
                    operands.iter().for_each(|&operand| self.analysis.sets.watch(operand, Use::Compared));
                }
                self.primitive_result(primitive, operands)
            }
            Flow::Strings => {
                let classes = self.analysis.subject.classes;
                let strings = self.analysis.of_tag(Tag::STRING);
                self.analysis.new_sequence(classes[classes.of_strings(ty)].ty, &[strings], None)
            }
        }
    }

    /// The scalars and strings that a primitive can give.
    fn primitive_result(&mut self, primitive: Primitive, operands: &[SetId]) -> SetId {
        let analysis = &mut *self.analysis;
        let kind =
            |&set: &SetId| analysis.sets.only(set).map(|it| analysis.subject.classes[analysis.tag(it)].kind);
        let kinds: Vec<_> = operands.iter().map(kind).collect();
        let overloads: Vec<_> =
            primitive.overloads().iter().filter(|overload| overload.admits(&kinds)).collect();
        let tag = |kind| Tag::of_kind(kind).expect("the table checks that a flow suits its results");
        if let Some(first) =
            overloads.first().filter(|first| overloads.iter().all(|it| it.result == first.result))
        {
            return analysis.of_tag(tag(first.result));
        }
        let results = analysis.sets.empty();
        for overload in overloads {
            // The first operand tells the overloads apart, where its kind has one tag.
            match overload.operands[0].and_then(Tag::of_kind) {
                Some(operand) => {
                    analysis.sets.watch(operands[0], Use::Gives(operand, tag(overload.result), results))
                }
                None => {
                    let result = analysis.of_tag(tag(overload.result));
                    analysis.flow(result, results);
                }
            }
        }
        results
    }
}
