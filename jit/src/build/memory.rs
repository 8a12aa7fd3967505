//! Allocation, fields, globals and array items.

use super::Builder;
use super::guards::{Case, Otherwise};
use crate::ir::{Member, NodeId, Op, SlowOperation, Type};
use kafkavm_bytecode::{Access, GlobalId, Register, TypeId};
use kafkavm_runtime::heap::Layout;
use kafkavm_runtime::{Cast, ForeignArrays, Slot, Tag, Value};

/// The most classes that a load or a store is specialized for.
const MOST_CASES: usize = 4;
/// The longest array of a constant length that is allocated like a literal, and so can vanish.
const LONGEST_UNROLLED: u64 = 16;

impl Builder<'_> {
    pub(super) fn untyped_array(&self) -> Tag {
        self.planner.classes.of_sequence(self.planner.classes.untyped_array)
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

    pub(super) fn new_filled(&mut self, ty: TypeId, length: NodeId, item: NodeId) -> NodeId {
        let (tag, count) = (self.planner.classes.of_sequence(ty), self.int(length));
        match self.graph.bits(count) {
            Some(count @ ..=LONGEST_UNROLLED) => self.allocate_values(tag, &vec![item; count as usize]),
            _ => self.slow_giving(tag, SlowOperation::NewFilled(tag), &[length, item]),
        }
    }

    /// The class of the object in a register of an instance type or a tuple type, and its pointer.
    fn record(&mut self, object: Register) -> (Tag, NodeId) {
        let class = self.planner.classes.of_record(&self.planner.types, self.ty(object));
        (class, self.payload(self.get(object), class))
    }

    fn member(&self, class: Tag, index: u32) -> (Member, Slot) {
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
        let ty = match &self.planner.types[self.planner.classes[class].ty] {
            kafkavm_bytecode::Type::Tuple(_) => return self.graph.held_in(slot, held),
            _ => self.program.classes[class.class_id()].fields[index as usize].ty,
        };
        self.value_of(held, ty)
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

    fn store(&mut self, op: Op, inputs: &[NodeId]) -> NodeId {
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

    fn in_bounds(&mut self, array: NodeId, index: NodeId) -> NodeId {
        let length = self.emit(Op::Length, Type::Word, &[array]);
        self.emit(Op::Below, Type::Word, &[index, length])
    }

    /// Gives the index, guarded.
    pub(super) fn check_bounds(&mut self, array: NodeId, index: NodeId) -> Option<NodeId> {
        let in_bounds = self.in_bounds(array, index);
        self.guard(in_bounds, true).map(|proof| self.guarded(index, proof))
    }

    /// A load, or with an `item` a store.
    pub(super) fn index(
        &mut self,
        array: Register,
        index: Register,
        item: Option<NodeId>,
        access: Access,
    ) -> Option<NodeId> {
        let (value, ty, boxed_index) = (self.get(array), self.ty(array), self.get(index));
        let index = self.int(boxed_index);
        let slow = |builder: &mut Self| match item {
            Some(item) => Some(builder.slow(SlowOperation::Store(access), &[value, boxed_index, item])),
            None => Some(builder.slow(SlowOperation::Load(access), &[value, boxed_index])),
        };
        let foreign = self.planner.proofs.foreign_arrays(self.frame.function, self.frame.pc);
        if let Some(ForeignArrays::Only(class)) = foreign {
            let pointer = self.payload(value, class);
            let index = self.check_bounds(pointer, index)?;
            return Some(self.access_item(class, pointer, index, item));
        }
        let (known, tags) = (self.known_case(value), self.site().map(|site| &site.tags));
        let few = tags.filter(|tags| !tags.megamorphic && (1..=MOST_CASES).contains(&tags.seen.len()));
        let (cases, otherwise) = match (known.map(|case| vec![case]).or(few.map(Case::seen)), access) {
            (Some(cases), _) => (cases, Otherwise::Exit),
            (None, Access::Static) if foreign.is_none() => {
                // A wrapper's length reads as zero, so the bounds check is the only one.
                let (class, pointer) =
                    (self.planner.classes.of_sequence(ty), self.hold(value, Slot::Pointer));
                let in_bounds = self.in_bounds(pointer, index);
                let fast = |builder: &mut Self, proof| {
                    let index = builder.guarded(index, proof);
                    Some(builder.access_item(class, pointer, index, item))
                };
                let always_bare =
                    tags.is_some_and(|tags| tags.seen.is_empty()) || !self.planner.has_wrappers();
                return if always_bare {
                    self.guard(in_bounds, true).and_then(|proof| fast(self, proof))
                } else {
                    self.either(in_bounds, fast, |builder, _| slow(builder))
                };
            }
            (None, _) => {
                if tags.is_some_and(|tags| tags.seen.is_empty()) {
                    self.unreached()?;
                }
                (vec![Case::of(self.untyped_array())], Otherwise::Cold)
            }
        };
        self.switch(value, &cases, otherwise, |builder, value, case| {
            let Some(case) = case.filter(|case| !builder.may_nest(case.tag)) else { return slow(builder) };
            builder.exit_unless_possible(case)?;
            let Some(indexing) = builder.planner.indexing(case.tag, access) else { return builder.exit() };
            let pointer = builder.payload(value, case.tag);
            let index = builder.check_bounds(pointer, index)?;
            let (opened, case) = builder.open(value, case, indexing.opening)?;
            let class = builder.planner.classes[case.tag].clone();
            let Some(item) = item else {
                let loaded = builder.access_item(class.base, pointer, index, None);
                return builder.cast(loaded, class.methods[0].result, case.owner(opened, 0, None));
            };
            let (item, inward) =
                (builder.cast(item, indexing.check, None)?, class.methods[0].arguments.first());
            let item = builder.cast(
                item,
                inward.copied().unwrap_or(Cast::IDENTITY),
                case.owner(opened, 0, Some(0)),
            )?;
            Some(builder.access_item(class.base, pointer, index, Some(item)))
        })
    }

    /// Loads from, or stores to, a bare array of this class, within its bounds.
    fn access_item(&mut self, class: Tag, array: NodeId, index: NodeId, item: Option<NodeId>) -> NodeId {
        let element =
            self.planner.types.element(self.planner.classes[class].ty).expect("it is an array or a box");
        let slot = self.planner.slot(element);
        let Some(item) = item else {
            let held = self.emit(Op::LoadItem(slot), Type::of_slot(slot), &[array, index]);
            return self.value_of(held, element);
        };
        let held = self.hold(item, slot);
        self.store(Op::StoreItem(slot), &[array, index, held])
    }
}
