//! Chooses the *wide* types: those whose values are likely to have wrappers. A field, an item or a compiled function's
//! parameter of such a type holds a tag beside its pointer, as an `any` does, and so needs no wrapper object.
//!
//! The choice affects only speed and room. It is made once, before anything runs, and only for a VM that compiles:
//! the interpreter holds such a value as a pointer, and so makes a wrapper object at each load.

use super::Planner;
use crate::{Slot, Tag};
use kafkavm_bytecode::{Access, CastKind, Instruction, Name, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most class types that one is compared with, to see whether it may be their supertype.
const MOST_CANDIDATES: usize = 64;

#[derive(Default)]
pub(super) struct Wide {
    types: FxHashSet<TypeId>,
    /// The outlines of the items of wide arrays.
    items: FxHashSet<Outline>,
}

/// A ground type and the names of methods. Arrays of equivalent types must have one layout, and these are alike for those.
type Outline = (TypeId, Vec<Name>);

impl Planner {
    /// How a field holds a value of this type, and how compiled code passes one.
    #[inline]
    pub fn wide_slot(&self, ty: TypeId) -> Slot {
        if self.wide.types.contains(&ty) { Slot::Any } else { self.slot(ty) }
    }

    /// Whether compiled code gives every reference that it returns its own tag, and no wrapper object.
    #[inline]
    pub fn returns_wide(&self) -> bool {
        !self.wide.types.is_empty()
    }

    /// How compiled code returns what the interpreter holds in `slot`.
    #[inline]
    pub fn returned(&self, slot: Slot) -> Slot {
        if slot == Slot::Pointer && self.returns_wide() { Slot::Any } else { slot }
    }

    /// # Safety
    /// Nothing may have run.
    pub unsafe fn choose_wide_types(&mut self) {
        if !self.has_wrappers() || self.policy.nests_wrappers() {
            return;
        }
        let mut wrapped = self.proofs.wrapped_types.take().unwrap_or_else(|| self.types_of_casts());
        wrapped.retain(|&ty| {
            ty != TypeId::ANY && self.may_be_wrapped(ty) && !self.policy.is_monotonic(&self.types, ty)
        });
        let wrapped = self.composer.keeping_wrappers(wrapped);
        self.wide.types = self.with_supertypes(wrapped);
        for (id, class) in self.program.clone().classes.iter() {
            let wide = (0..).zip(&class.fields).filter(|(_, field)| self.wide.types.contains(&field.ty));
            let wide: Vec<_> = wide.map(|(index, _)| (index, Slot::Any)).collect();
            if !wide.is_empty() {
                // SAFETY: the caller's contract, and any value fits that slot.
                unsafe { self.classes.set_slots(Tag::of_class(id), &wide) };
            }
        }
        let items = self.types.all().ids().filter_map(|ty| self.types.element(ty));
        self.wide.items =
            items.filter(|it| self.wide.types.contains(it)).map(|it| self.outline(it)).collect();
        if !self.wide.items.is_empty() {
            // SAFETY: the caller's contract.
            unsafe { self.widen_arrays() };
            self.proofs.note_layouts(&self.program, &self.classes);
        }
    }

    fn outline(&self, ty: TypeId) -> Outline {
        (self.composer.ground(ty), self.types.methods(ty).iter().map(|method| method.name).collect())
    }

    /// # Safety
    /// The classes of array that have been added since the last time may have no values.
    pub(super) unsafe fn widen_arrays(&mut self) {
        if self.wide.items.is_empty() {
            return;
        }
        let is_wide = |&ty: &TypeId| {
            self.types.element(ty).is_some_and(|it| self.wide.items.contains(&self.outline(it)))
        };
        let arrays: FxHashSet<_> = self.types.all().ids().filter(is_wide).collect();
        // SAFETY: the caller's contract. Whether a class is wide never changes.
        unsafe { self.classes.widen_items(|ty| arrays.contains(&ty)) };
    }

    /// The types that behavioral casts give to values, at once or through their wrappers.
    fn types_of_casts(&self) -> Vec<TypeId> {
        let uses_any = self.program.instructions().any(|it| matches!(it.access(), Some(Access::Dynamic(..))));
        let mut pending = Vec::new();
        for instruction in self.program.instructions() {
            if let Instruction::Cast { kind: CastKind::Behavioral, source, target, .. } = *instruction {
                pending.push(target);
                pending.extend(uses_any.then(|| self.types.public(source)));
            }
        }
        let mut reached = FxHashSet::default();
        while let Some(ty) = pending.pop() {
            if !self.types.is_nominal(ty) && reached.insert(ty) {
                pending.extend(self.types.parts(ty));
                let signatures = self.types.methods(ty).iter().map(|method| method.signature);
                pending.extend(signatures.flat_map(|signature| self.types.parts(signature)));
            }
        }
        reached.into_iter().collect()
    }

    /// Adds the class types whose methods' names are all those of one that is there.
    fn with_supertypes(&self, mut wrapped: Vec<TypeId>) -> FxHashSet<TypeId> {
        let types = &*self.types;
        wrapped.sort_unstable();
        let mut having = FxHashMap::<Name, Vec<TypeId>>::default();
        for &ty in &wrapped {
            types.methods(ty).iter().for_each(|method| having.entry(method.name).or_default().push(ty));
        }
        let is_above = |&ty: &TypeId| {
            let lists =
                || types.methods(ty).iter().map(|it| having.get(&it.name).map_or(&[][..], |list| list));
            let mut candidates =
                lists().min_by_key(|list| list.len()).into_iter().flatten().take(MOST_CANDIDATES);
            self.may_be_wrapped(ty) && candidates.any(|it| lists().all(|list| list.binary_search(it).is_ok()))
        };
        types.all().ids().filter(is_above).chain(wrapped).collect()
    }
}
