//! Loads and stores: by class where few come by, and otherwise by how the items are held.

use super::Builder;
use super::guards::{Case, Otherwise};
use crate::ir::{NodeId, Op, SlowOperation, Type};
use kafkavm_bytecode::{Access, IntOperation, Kind, Register, Relation, TypeId};
use kafkavm_runtime::feedback::Tags;
use kafkavm_runtime::{Arrays, Cast, Operand, Passage, Selector, Slot, Tag};

/// Up to this many classes, a site has a case for each and exits for any other.
const MOST_CASES: usize = 4;
/// Past that, bare arrays have a path of their own unless wrappers make more than one access in this many.
const RAREST_WRAPPERS: u64 = 8;

/// A load or a store.
#[derive(Clone, Copy)]
struct Indexing {
    access: Access,
    /// A word.
    index: NodeId,
    /// What is stored.
    item: Option<NodeId>,
    /// The type that the instruction sees the items at, if that is a primitive one, and else `any`.
    element: TypeId,
}

impl Builder<'_> {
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
        let value = self.get(array);
        let element = self
            .planner
            .types
            .element(self.ty(array))
            .filter(|ty| ty.is_first_order())
            .unwrap_or(TypeId::ANY);
        let indexing = Indexing { access, index: self.int(self.get(index)), item, element };
        let foreign = self.planner.proofs.arrays_at(self.frame.function, self.frame.pc);
        let has_no_wrapper =
            access == Access::Static && self.planner.policy.is_monotonic(&self.planner.types, self.ty(array));
        let only = match foreign {
            Some(Arrays::Only(class)) => {
                Some(class).filter(|&it| access == Access::Static || !self.planner.is_monotonic(it))
            }
            None if has_no_wrapper => Some(self.planner.classes.of_sequence(self.ty(array))),
            Some(Arrays::Foreign) | None => None,
        };
        if let Some(class) = only {
            let pointer = self.payload(value, class);
            let index = self.check_bounds(pointer, indexing.index)?;
            return Some(self.access_item(class, pointer, index, item));
        }
        let tags = self.site().map(|site| &site.tags);
        let few = tags.filter(|tags| !tags.megamorphic && (1..=MOST_CASES).contains(&tags.seen.len()));
        let known = self.known_case(value).filter(|_| !self.may_have_state(value, access));
        if let Some(cases) = known.map(|case| vec![case]).or(few.map(Case::seen)) {
            let value = self.current_among(value, access, &cases);
            return self.switch(value, &cases, Otherwise::Exit, |builder, value, case| {
                builder.index_case(value, case?, indexing)
            });
        }
        let has_seen_nothing = tags.is_some_and(|tags| tags.seen.is_empty());
        if access != Access::Static || foreign.is_some() {
            if has_seen_nothing {
                self.unreached()?;
            }
            let value = self.current(value, access);
            return self.index_many(value, tags, indexing);
        }
        // A wrapper's length reads as zero, so the bounds check is the only one.
        let class = self.planner.classes.of_sequence(self.ty(array));
        let pointer = self.hold(value, Slot::Pointer);
        let in_bounds = self.in_bounds(pointer, indexing.index);
        let fast = |builder: &mut Self, proof| {
            let index = builder.guarded(indexing.index, proof);
            Some(builder.access_item(class, pointer, index, item))
        };
        if has_seen_nothing || !self.planner.has_wrappers() {
            return self.guard(in_bounds, true).and_then(|proof| fast(self, proof));
        }
        self.branch(in_bounds, |builder, is_bare, proof| {
            if is_bare { fast(builder, proof) } else { builder.index_many(value, tags, indexing) }
        })
    }

    /// For one class, with its wrapper's casts in line.
    fn index_case(&mut self, value: NodeId, case: Case, indexing: Indexing) -> Option<NodeId> {
        if self.may_nest(case.tag) {
            return Some(self.index_slowly(value, indexing));
        }
        self.exit_unless_possible(case)?;
        let Some(casts) = self.planner.indexing(case.tag, indexing.access) else { return self.exit() };
        let pointer = self.payload(value, case.tag);
        let index = self.check_bounds(pointer, indexing.index)?;
        let (opened, case) = self.open(value, case, casts.opening)?;
        let class = self.planner.classes[case.tag].clone();
        let Some(item) = indexing.item else {
            let loaded = self.access_item(class.base, pointer, index, None);
            return self.cast(loaded, class.methods[0].result, case.owner(opened, 0, None));
        };
        let inward = class.methods[0].arguments.first().copied().unwrap_or(Cast::IDENTITY);
        // Converting the item may refine this very array.
        if self.planner.may_refine(inward, |kind| kind != Kind::Object) {
            return Some(self.index_slowly(value, indexing));
        }
        let item = self.cast(item, casts.check, None)?;
        let item = self.cast(item, inward, case.owner(opened, 0, Some(0)))?;
        Some(self.access_item(class.base, pointer, index, Some(item)))
    }

    fn index_slowly(&mut self, value: NodeId, Indexing { access, index, item, .. }: Indexing) -> NodeId {
        let index = self.graph.boxed(Tag::INT, index);
        match item {
            Some(item) => self.slow(SlowOperation::Store(access), &[value, index, item]),
            None => self.slow(SlowOperation::Load(access), &[value, index]),
        }
    }

    /// For more classes than can each have a case.
    fn index_many(&mut self, value: NodeId, tags: Option<&Tags>, indexing: Indexing) -> Option<NodeId> {
        let cases = tags.map_or(Vec::new(), Case::seen);
        let accesses = |wrapped: bool| -> u64 {
            cases
                .iter()
                .filter(|case| case.tag.is_wrapper() == wrapped)
                .map(|case| u64::from(case.count))
                .sum()
        };
        let arrays = self.possible_arrays(indexing.access);
        // With no branch before it, all that depends on the array alone can leave a loop.
        if accesses(true) * RAREST_WRAPPERS > accesses(true) + accesses(false)
            && !self.planner.policy.nests_wrappers()
        {
            return self.index_with_casts(value, &arrays, indexing);
        }
        let is_complete = tags.is_some_and(|tags| !tags.megamorphic && !tags.seen.is_empty());
        let may_cast = !is_complete || cases.iter().any(|case| !self.is_direct(case.tag, indexing));
        let direct: Vec<_> =
            arrays.iter().copied().filter(|&class| self.is_direct(class, indexing)).collect();
        let has_others = self.planner.has_wrappers() || direct.len() < arrays.len();
        let table = self.tables.item_slots(&self.planner.classes, direct.clone());
        let code = self.look_up(value, table);
        let is_other = self.with_constant(Op::Compare(Relation::Equal), code, 0);
        let directly = |builder: &mut Self, proof| {
            let array = builder.guarded(value, proof);
            let pointer = builder.payload(array, Tag::SOME_BARE);
            builder.access_by_slot(pointer, code, &direct, indexing)
        };
        if !(may_cast && has_others) {
            return self.guard(is_other, false).and_then(|proof| directly(self, proof));
        }
        self.branch(is_other, |builder, is_other, proof| {
            if is_other {
                builder.index_with_casts(value, &arrays, indexing)
            } else {
                directly(builder, proof)
            }
        })
    }

    /// The bare classes that the current instruction may get to index.
    fn possible_arrays(&self, access: Access) -> Vec<Tag> {
        let planner = &*self.planner;
        let arrays = self.tables.arrays.iter().copied().filter(|&class| {
            (!matches!(access, Access::Dynamic(..)) || planner.classes[class].kind == Kind::Array)
                && planner.proofs.may_receive(self.frame.function, self.frame.pc, class)
        });
        arrays.collect()
    }

    /// Whether the access casts nothing, for this class.
    fn is_direct(&mut self, class: Tag, indexing: Indexing) -> bool {
        !class.is_wrapper()
            && self.planner.indexing(class, indexing.access).is_some_and(|casts| {
                casts.opening == Cast::IDENTITY && (indexing.item.is_none() || casts.check == Cast::IDENTITY)
            })
    }

    /// For an array of any class, whose casts come from the cache.
    fn index_with_casts(&mut self, value: NodeId, arrays: &[Tag], indexing: Indexing) -> Option<NodeId> {
        let is_primitive = |item| self.graph.known_tag(item).is_some_and(|tag| tag.0 < Passage::REFERENCES.0);
        let may_refine = self.planner.refines() && indexing.item.is_some_and(|item| !is_primitive(item));
        if self.planner.policy.nests_wrappers() || may_refine {
            return Some(self.index_slowly(value, indexing));
        }
        let method = Selector::Items(indexing.access);
        let passage = self.passage(value, method);
        let code = self.with_constant(Op::Int(IntOperation::ShiftRight), passage, Passage::ITEM_CODE.into());
        let is_no_array = self.with_constant(Op::Compare(Relation::Equal), code, 0);
        let array = self.guard(is_no_array, false).map(|proof| self.guarded(value, proof))?;
        let pointer = self.emit(Op::Referent, Type::Pointer, &[array]);
        let Some(item) = indexing.item else {
            let loaded = self.access_by_slot(pointer, code, arrays, indexing)?;
            return self.cross(loaded, indexing.element, array, (method, Operand::Result));
        };
        let item = Some(self.cross(item, indexing.element, array, (method, Operand::Argument(0)))?);
        self.access_by_slot(pointer, code, arrays, Indexing { item, ..indexing })
    }

    /// `array` is bare and of one of these classes, and `code` is the [`Passage::item_code`] of its slot.
    fn access_by_slot(
        &mut self,
        array: NodeId,
        code: NodeId,
        classes: &[Tag],
        indexing: Indexing,
    ) -> Option<NodeId> {
        let mut slots: Vec<_> =
            classes.iter().filter_map(|&class| self.planner.classes.item_slot(class)).collect();
        slots.sort_unstable_by_key(|&slot| slot as u8);
        slots.dedup();
        let index = self.check_bounds(array, indexing.index)?;
        self.access_in_one_of(&slots, array, code, Indexing { index, ..indexing })
    }

    fn access_in_one_of(
        &mut self,
        slots: &[Slot],
        array: NodeId,
        code: NodeId,
        indexing: Indexing,
    ) -> Option<NodeId> {
        let Some((&slot, others)) = slots.split_first() else { return self.exit() };
        let access = |builder: &mut Self, proof| {
            let array = builder.guarded(array, proof);
            let Some(item) = indexing.item else {
                let held = builder.emit(Op::LoadItem(slot), Type::of_slot(slot), &[array, indexing.index]);
                return Some(builder.graph.held_in(slot, held));
            };
            let item = builder.guarded(item, proof);
            let held = builder.hold(item, slot);
            Some(builder.store(Op::StoreItem(slot), &[array, indexing.index, held]))
        };
        let is_it = self.with_constant(Op::Compare(Relation::Equal), code, Passage::item_code(slot).into());
        if others.is_empty() {
            return self.guard(is_it, true).and_then(|proof| access(self, proof));
        }
        self.branch(is_it, |builder, is_it, proof| {
            if is_it {
                access(builder, proof)
            } else {
                builder.access_in_one_of(others, array, code, indexing)
            }
        })
    }

    /// Loads from, or stores to, a bare array of this class, within its bounds.
    fn access_item(&mut self, class: Tag, array: NodeId, index: NodeId, item: Option<NodeId>) -> NodeId {
        let element =
            self.planner.types.element(self.planner.classes[class].ty).expect("it is an array or a box");
        let slot = self.planner.classes.item_slot(class).expect("it is an array or a box");
        let Some(item) = item else {
            let held = self.emit(Op::LoadItem(slot), Type::of_slot(slot), &[array, index]);
            let item = self.graph.held_in(slot, held);
            return self.assume(item, element);
        };
        let held = self.hold(item, slot);
        self.store(Op::StoreItem(slot), &[array, index, held])
    }
}
