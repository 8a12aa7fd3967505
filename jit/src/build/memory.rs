//! Allocation, fields and globals.

use super::Builder;
use super::guards::Case;
use crate::ir::{Member, NodeId, Op, SlowOperation, Type};
use kafkavm_bytecode::{GlobalId, Register, TypeId};
use kafkavm_runtime::heap::Layout;
use kafkavm_runtime::{Slot, Tag, Value};

/// The longest array of a constant length that is allocated like a literal, and so can vanish.
const LONGEST_UNROLLED: u64 = 16;

impl Builder<'_> {
    pub(super) fn class_made(&self, ty: TypeId) -> Tag {
        self.planner.class_made_at(self.frame.function, self.frame.pc, ty)
    }

    pub(super) fn allocate(&mut self, tag: Tag, registers: &[Register]) -> NodeId {
        self.allocate_values(tag, &self.get_all(registers))
    }

    pub(super) fn allocate_values(&mut self, tag: Tag, values: &[NodeId]) -> NodeId {
        let layout = self.planner.classes.layout(tag).clone();
        let slot =
            |index: usize| if let Layout::Items(slot) = layout { slot } else { layout.fields()[index].slot };
        let held: Vec<_> =
            values.iter().enumerate().map(|(index, &value)| self.hold(value, slot(index))).collect();
        let object = self.emit(Op::Allocate(tag), Type::Pointer, &held);
        self.graph.boxed(tag, object)
    }

    pub(super) fn new_filled(&mut self, ty: TypeId, length: NodeId, item: NodeId) -> Option<NodeId> {
        let tag = self.class_made(ty);
        let count = self.int(length);
        if let Some(count @ ..=LONGEST_UNROLLED) = self.graph.bits(count) {
            return Some(self.allocate_values(tag, &vec![item; count as usize]));
        }
        let slowly =
            |builder: &mut Self| builder.slow_giving(tag, SlowOperation::NewFilled(tag), &[length, item]);
        let Some(slot) = self.planner.classes.item_slot(tag).filter(|&slot| slot != Slot::Bool) else {
            return Some(slowly(self));
        };
        let is_short = self.with_constant(Op::Below, count, Op::LONGEST_FILLED + 1);
        self.branch(is_short, |builder, is_short, proof| {
            if !is_short {
                return Some(slowly(builder));
            }
            let inputs = [builder.guarded(count, proof), builder.hold(item, slot)];
            let array = builder.emit(Op::AllocateFilled(tag), Type::Pointer, &inputs);
            Some(builder.graph.boxed(tag, array))
        })
    }

    /// The class of the object in a register of an instance type or a tuple type, and its pointer.
    fn record(&mut self, object: Register) -> (Tag, NodeId) {
        let class = self.planner.classes.of_record(&self.planner.types, self.ty(object));
        (class, self.payload(self.get(object), class))
    }

    pub(super) fn member(&self, class: Tag, index: u32) -> (Member, Slot) {
        let field = self.planner.classes.layout(class).fields()[index as usize];
        (
            Member { class, index, offset: field.offset, mutable: self.tables.is_assigned(class, index) },
            field.slot,
        )
    }

    /// `object` points to an object of this class, or of one that holds the field alike.
    pub(super) fn load_field(&mut self, class: Tag, object: NodeId, index: u32) -> NodeId {
        let (member, slot) = self.member(class, index);
        let held = self.emit(Op::LoadField(member), Type::of_slot(slot), &[object]);
        let value = self.graph.held_in(slot, held);
        match self.planner.types[self.planner.classes[class].ty] {
            kafkavm_bytecode::Type::Tuple(_) => value,
            _ => self.assume(value, self.program.classes[class.class_id()].fields[index as usize].ty),
        }
    }

    pub(super) fn get_field(&mut self, object: Register, index: u32) -> Option<NodeId> {
        if self.ty(object) == TypeId::ANY {
            return self.part_of_any(self.get(object), index);
        }
        let (class, object) = self.record(object);
        Some(self.load_field(class, object, index))
    }

    pub(super) fn set_field(&mut self, object: Register, index: u32, value: NodeId) -> NodeId {
        let (class, object) = self.record(object);
        let (member, slot) = self.member(class, index);
        let held = self.hold(value, slot);
        self.store(Op::StoreField(member), &[object, held])
    }

    pub(super) fn store(&mut self, op: Op, inputs: &[NodeId]) -> NodeId {
        self.emit(op, Type::Void, inputs);
        self.checkpoint = None;
        self.scalar(Value::UNIT)
    }

    fn global(&mut self, global: GlobalId) -> (NodeId, Member) {
        let member = Member { class: Tag::UNSET, index: global.0, offset: 0, mutable: true };
        (self.graph.word(self.globals.address(global) as u64), member)
    }

    pub(super) fn get_global(&mut self, global: GlobalId) -> Option<NodeId> {
        let (address, member) = self.global(global);
        let value = self.emit(Op::LoadField(member), Type::Any, &[address]);
        let unset = self.has_tag(value, Case::of(Tag::UNSET));
        self.guard(unset, false).map(|proof| self.guarded(value, proof))
    }

    pub(super) fn set_global(&mut self, global: GlobalId, value: NodeId) -> NodeId {
        let (address, member) = self.global(global);
        self.store(Op::StoreField(member), &[address, value])
    }
}
