//! A function as the interpreter runs it: one [`Op`] for each instruction, chosen by its registers' types.

use super::op::{Op, fused_opcode, offset};
use super::opcode::Opcode;
use super::primitives::choose_primitive;
use kafkavm_bytecode::{Access, Callee, Function, FunctionId, Instruction, Kind, Pc, Register, TypeId};
use kafkavm_runtime::feedback::Site;
use kafkavm_runtime::heap::Field;
use kafkavm_runtime::native::CodeAddress;
use kafkavm_runtime::{Arrays, Cast, Planner, Raw, Runtime, Slot, Tag};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// What a call or an allocation needs that does not fit in its op.
pub struct Operands {
    pub registers: SmallVec<[u32; 4]>,
    /// The size of the frame that makes the call.
    pub frame_size: usize,
    /// A direct call's callee.
    pub callee: *mut Code,
    pub site: *mut Site,
    /// An allocation's class, size and fields.
    pub header: u64,
    pub size: usize,
    pub fields: Box<[Field]>,
}

/// Counts calls or loop turns in slices, so that the fast path is one decrement.
#[derive(Clone, Copy, Debug, Default)]
pub struct Heat {
    /// The size of the current slice.
    pub slice: u32,
    /// Turns in the finished slices.
    pub total: u64,
    /// Added to `total` when judging whether this is hot.
    pub credit: i64,
    pub compiled: Option<CodeAddress>,
    pub deoptimizations: u32,
    pub uncompilable: bool,
    /// Whether another thread is making its code.
    pub is_compiling: bool,
}

impl Heat {
    pub fn wants_code(&self) -> bool {
        self.compiled.is_none() && !self.uncompilable && !self.is_compiling
    }
}

pub struct Code {
    /// The calls left in this slice. At zero, a call takes the slow path.
    pub countdown: u32,
    pub(super) frame_size: usize,
    /// Null until the first call.
    pub(super) entry: *mut Op,
    pub id: FunctionId,
    pub slots: Box<[Slot]>,
    /// How compiled code passes each parameter.
    pub passed: Box<[Slot]>,
    pub result: Slot,
    pub heat: Heat,
    pub loops: FxHashMap<Pc, Heat>,
    pub compiled_loops: u32,
    pub calls_counted_in_loops: Option<u64>,
    pub sites: Box<[Site]>,
    /// Of each cast instruction, and the waiting casts of each tail call that gives up its frame.
    pub casts: FxHashMap<Pc, Box<[Cast]>>,
    /// The registers that hold pointers before an instruction, or during a call.
    pub(super) roots: FxHashMap<(Pc, bool), Box<[Register]>>,
    ops: Vec<Op>,
    /// Ops hold their addresses, so it never grows past its first capacity. Side by side, they are read ahead.
    operands: Vec<Operands>,
}

impl Code {
    pub fn new(planner: &Planner, id: FunctionId) -> Code {
        let function = &planner.program.functions[id];
        Code {
            countdown: 0,
            frame_size: function.registers.len() * size_of::<Raw>(),
            entry: std::ptr::null_mut(),
            id,
            slots: function.registers.items().iter().map(|&ty| planner.slot(ty)).collect(),
            passed: function.registers.items()[..function.parameters as usize]
                .iter()
                .map(|&ty| planner.wide_slot(ty))
                .collect(),
            result: planner.slot(function.result),
            heat: Heat::default(),
            loops: FxHashMap::default(),
            compiled_loops: 0,
            calls_counted_in_loops: None,
            sites: Box::new([]),
            casts: FxHashMap::default(),
            roots: FxHashMap::default(),
            ops: Vec::new(),
            operands: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn pc(&self, ip: *const Op) -> Pc {
        ((ip as usize - self.entry as usize) / size_of::<Op>()) as Pc
    }

    /// The turns that are left in the slice of the loop at `pc`.
    pub fn turns_left(&mut self, pc: Pc) -> &mut u32 {
        let op = self.op(pc);
        assert_eq!(op.opcode.unfused(), Opcode::Loop);
        &mut op.a
    }

    /// The cast of the cast instruction at `pc`.
    #[inline]
    pub fn cast_at(&mut self, pc: Pc) -> Cast {
        Cast(self.op(pc).c)
    }

    /// Sends the instruction at `pc` down the slow path from now on, which records its feedback.
    pub fn slow_down(&mut self, pc: Pc) {
        self.op(pc).opcode = Opcode::Slow;
        // The op before it may have been fused with it.
        if let Some(before) = pc.checked_sub(1).map(|before| self.op(before)) {
            before.opcode = before.opcode.unfused();
        }
    }

    #[inline]
    fn op(&mut self, pc: Pc) -> &mut Op {
        assert!((pc as usize) < self.ops.len());
        // SAFETY: there is such an op. Frames point to it through `entry`, so this does too.
        unsafe { &mut *self.entry.add(pc as usize) }
    }

    #[inline]
    pub fn slot(&self, register: Register) -> Slot {
        self.slots[register.0 as usize]
    }

    /// Makes the ops. `codes` is where every function's `Code` is.
    pub(super) fn prepare(&mut self, runtime: &mut Runtime, codes: *mut Code) {
        let program = runtime.planner.program.clone();
        let function = &program.functions[self.id];
        self.sites = vec![Site::default(); function.code.len()].into();
        let has_operands = |it: &&Instruction| {
            use Instruction::{Call, Is, New, NewSequence};
            matches!(it, Call { .. } | New { .. } | NewSequence { .. } | Is { .. })
        };
        self.operands = Vec::with_capacity(function.code.iter().filter(has_operands).count());
        let plain: Vec<Op> =
            (0..function.code.len() as Pc).map(|pc| self.choose(runtime, function, pc, codes)).collect();
        self.ops = (0..plain.len()).map(|pc| Op { opcode: fused_opcode(&plain, pc), ..plain[pc] }).collect();
        self.entry = self.ops.as_mut_ptr();
    }

    fn choose(&mut self, runtime: &mut Runtime, function: &Function, pc: Pc, codes: *mut Code) -> Op {
        use Opcode as O;
        let Runtime { planner, constants, .. } = runtime;
        let instruction = &function.code[pc as usize];
        let to = instruction.written().map_or(0, offset);
        let slow = Op::new(O::Slow, to, 0, 0);
        let distance = |target: Pc| target.wrapping_sub(pc);
        let by_slot = |slot, word, any| if slot == Slot::Any { any } else { word };
        let field = |object, index: u32| field_of(planner, function.registers[object], index);
        let is_widened = |array, item| {
            let class = planner.classes.of_sequence(function.registers[array]);
            planner.classes.item_slot(class) != Some(planner.slot(function.registers[item]))
        };
        match *instruction {
            Instruction::Constant { to: register, ref value } => {
                let value = constants.get(value, &planner.program).value();
                let opcode = if value.tag().has_pointer() { O::ConstantReference } else { O::ConstantScalar };
                let opcode = by_slot(self.slot(register), O::Constant, opcode);
                Op { x: value.tag().0 as u8, ..Op::wide(opcode, to, value.payload()) }
            }
            Instruction::Move { from, .. } => {
                Op::new(by_slot(self.slot(from), O::Move, O::MoveAny), to, offset(from), 0)
            }
            Instruction::Primitive { to: register, primitive, ref operands } => {
                choose_primitive(planner, function, register, primitive, operands).unwrap_or(slow)
            }
            Instruction::Cast { to: register, from, .. } => {
                let cast = planner.cast_at(self.id, pc);
                self.casts.insert(pc, Box::new([cast]));
                Op {
                    x: self.slot(register) as u8,
                    y: self.slot(from) as u8,
                    ..Op::new(O::Cast, to, offset(from), cast.0)
                }
            }
            Instruction::Call { callee, ref arguments, .. } => {
                let waiting = planner.tail_call(self.id, pc);
                let tail = waiting.as_ref().map(|casts| casts.is_empty());
                self.casts.extend(waiting.map(|casts| (pc, casts.into())));
                let (opcode, callee) = match (callee, tail) {
                    (_, Some(false)) => return slow,
                    (Callee::Direct(id), _) => {
                        (tail.map_or(O::Call, |_| O::TailCall), codes.wrapping_add(id.into()))
                    }
                    (Callee::Method { .. }, _) => {
                        (tail.map_or(O::Send, |_| O::TailSend), std::ptr::null_mut())
                    }
                };
                let x = arguments.first().map_or(0, |&receiver| self.slot(receiver) as u8);
                let operands = self.operands(pc, arguments);
                operands.callee = callee;
                Op { x, ..Op::wide(opcode, to, &raw mut *operands as u64) }
            }
            Instruction::New { class, ref fields, .. } => {
                self.allocation(planner, pc, to, Tag::of_class(class), fields)
            }
            Instruction::NewSequence { ty, ref items, .. } if planner.types.kind(ty) == Some(Kind::Tuple) => {
                let class = planner.class_made_at(self.id, pc, ty);
                let slots = planner.classes.parts(class).iter().map(|part| part.slot);
                let is_held_alike = slots.eq(items.iter().map(|&item| self.slot(item)));
                if is_held_alike { self.allocation(planner, pc, to, class, items) } else { slow }
            }
            Instruction::GetGlobal { to: register, global } => {
                Op { x: self.slot(register) as u8, ..Op::new(O::GetGlobal, to, global.0, 0) }
            }
            Instruction::Return { from } if self.result == Slot::Pointer && planner.proofs.tags_results => {
                Op::new(O::ReturnTagged, offset(from), 0, 0)
            }
            Instruction::Return { from } => Op {
                x: self.result as u8,
                ..Op::new(by_slot(self.result, O::Return, O::ReturnAny), offset(from), 0, 0)
            },
            Instruction::Is { from, ty, .. } => match self.slot(from) {
                slot @ (Slot::Any | Slot::Pointer) => {
                    Op { x: slot as u8, ..Op::wide(O::Is, to, &raw mut *self.operands(pc, &[from]) as u64) }
                }
                slot => Op::wide(O::Constant, to, planner.classes.is(slot.tag(), ty).into()),
            },
            Instruction::Loop { .. } => Op::new(O::Loop, 0, 0, 0),
            Instruction::Jump { target } => Op::new(O::Jump, 0, 0, distance(target)),
            Instruction::Branch { condition, when, target } => {
                Op { x: when.into(), ..Op::new(O::Branch, offset(condition), 0, distance(target)) }
            }
            Instruction::GetField { object, .. } if self.slot(object) == Slot::Any => slow,
            Instruction::GetField { to: register, object, field: index } => {
                let Field { offset: at, slot } = field(object, index);
                // A wide field, or a part of tuples that share a layout, is held in another way than its type is.
                let opcode = match (slot, self.slot(register)) {
                    (Slot::Any, Slot::Pointer) if planner.has_wrappers() => O::GetFieldAsPointer,
                    (Slot::Any, _) => O::GetFieldAny,
                    (_, Slot::Any) => O::GetFieldTagged,
                    _ => O::GetField,
                };
                Op { x: slot as u8, ..Op::new(opcode, to, offset(object), at) }
            }
            Instruction::SetField { object, field: index, from } => {
                let Field { offset: at, slot } = field(object, index);
                let opcode = match (slot, self.slot(from)) {
                    (Slot::Any, Slot::Pointer) => O::SetFieldFromPointer,
                    (Slot::Any, _) => O::SetFieldAny,
                    (Slot::Pointer, _) => O::SetFieldPointer,
                    _ => O::SetField,
                };
                Op::new(opcode, offset(from), offset(object), at)
            }
            Instruction::Load { to: item, array, index, access }
            | Instruction::Store { array, index, from: item, access }
                if let Some(arrays) = planner.proofs.arrays_at(self.id, pc) =>
            {
                let slot = match arrays {
                    Arrays::Only(class) if access == Access::Static || !planner.is_monotonic(class) => {
                        planner.classes.item_slot(class)
                    }
                    _ => None,
                };
                let opcode = match (slot.filter(|_| self.slot(item) == Slot::Any), instruction.written()) {
                    (None, _) => return slow,
                    (Some(Slot::Any), Some(_)) => O::LoadAny,
                    (Some(_), Some(_)) => O::LoadTagged,
                    (Some(slot), None) => store_opcode(slot),
                };
                Op {
                    x: slot.map_or(0, |slot| slot as u8),
                    ..Op::new(opcode, offset(item), offset(array), offset(index))
                }
            }
            // The items of a monotonic or wide array may be held as `any`, whatever their type.
            Instruction::Load { to: item, array, index, access: Access::Static }
                if is_widened(array, item) =>
            {
                let ty = function.registers[item];
                let may_be_wrapped = matches!(
                    planner.types.kind(ty),
                    Some(Kind::Function | Kind::Array | Kind::Ref | Kind::Object)
                ) && !planner.policy.is_monotonic(&planner.types, ty);
                Op::new(
                    if may_be_wrapped { O::LoadAsPointer } else { O::LoadAny },
                    to,
                    offset(array),
                    offset(index),
                )
            }
            Instruction::Store { array, index, from, access: Access::Static } if is_widened(array, from) => {
                Op {
                    x: self.slot(from) as u8,
                    ..Op::new(O::StoreTagged, offset(from), offset(array), offset(index))
                }
            }
            Instruction::Load { to: item, array, index, access: Access::Static } => {
                let opcode = if self.slot(item) == Slot::Bool { O::LoadBool } else { O::Load };
                Op::new(by_slot(self.slot(item), opcode, O::LoadAny), to, offset(array), offset(index))
            }
            Instruction::Store { array, index, from, access: Access::Static } => {
                Op::new(store_opcode(self.slot(from)), offset(from), offset(array), offset(index))
            }
            Instruction::Load { access: Access::Dynamic(..) | Access::Monotonic { .. }, .. }
            | Instruction::Store { access: Access::Dynamic(..) | Access::Monotonic { .. }, .. }
            | Instruction::CallHost { .. }
            | Instruction::Fail { .. }
            | Instruction::Catch { .. }
            | Instruction::NewSequence { .. }
            | Instruction::NewFilled { .. }
            | Instruction::SetGlobal { .. } => slow,
        }
    }

    fn allocation(&mut self, planner: &Planner, pc: Pc, to: u32, class: Tag, fields: &[Register]) -> Op {
        let layout = planner.classes.layout(class);
        let is_wide =
            |(field, &from): (&Field, &Register)| field.slot == Slot::Any && self.slot(from) != Slot::Any;
        let opcode =
            if layout.fields().iter().zip(fields).any(is_wide) { Opcode::NewWide } else { Opcode::New };
        let operands = self.operands(pc, fields);
        (operands.header, operands.size, operands.fields) = (class.0, layout.size(0), layout.fields().into());
        Op::wide(opcode, to, &raw mut *operands as u64)
    }

    fn operands(&mut self, pc: Pc, registers: &[Register]) -> &mut Operands {
        assert!(self.operands.len() < self.operands.capacity(), "earlier operands must not move");
        self.operands.push_mut(Operands {
            registers: registers.iter().copied().map(offset).collect(),
            frame_size: self.frame_size,
            callee: std::ptr::null_mut(),
            site: &raw mut self.sites[pc as usize],
            header: 0,
            size: 0,
            fields: Box::new([]),
        })
    }
}

/// A field of an instance type, or a part of a tuple type.
fn field_of(planner: &Planner, ty: TypeId, index: u32) -> Field {
    planner.classes.layout(planner.classes.of_record(&planner.types, ty)).fields()[index as usize]
}

fn store_opcode(slot: Slot) -> Opcode {
    match slot {
        Slot::Any => Opcode::StoreAny,
        Slot::Pointer => Opcode::StorePointer,
        Slot::Bool => Opcode::StoreBool,
        Slot::Unit | Slot::Int | Slot::Float | Slot::Char => Opcode::Store,
    }
}
