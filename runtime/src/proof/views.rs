//! Finds what wrappers would have to do, from each class's *views*: the types that behavioral casts give to them.
//!
//! Whatever the order of its casts, a wrapper converts each argument, result and item only among the types
//! that the class and its views have there. So each of those types is a *duty* for all that goes by.

use super::FEWEST_PAIRS;
use super::duties::Duty;
use super::flow::{Analysis, Use};
use super::members::Members;
use super::sets::SetId;
use crate::class::{Mismatch, Reason};
use crate::coercion::Label;
use crate::precision::{Precision, Relation};
use crate::{Class, Operand, Tag};
use kafkavm_bytecode::{Kind, MethodType, Subtyping, Type, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Views {
    pub precision: Precision,
    pub subtyping: Subtyping,
    /// For each type, the members that have been tried against it, and those that passed.
    tried: FxHashMap<TypeId, (Members, Members)>,
    /// What is cast to each type.
    viewed: FxHashMap<TypeId, SetId>,
    pub duties: FxHashSet<Duty>,
    /// Under eager checking, and for a monotonic member, the types that each method of each member has had.
    signatures: FxHashMap<(u32, usize), Vec<TypeId>>,
    /// The members that need wrappers, and the tuples that must be rebuilt.
    pub wrapped: Members,
    /// The lengths of the tuples that some cast gives another type.
    pub converted_lengths: FxHashSet<usize>,
}

impl Views {
    pub fn new(twins: bool) -> Views {
        let (tried, viewed, duties, signatures, wrapped, converted_lengths) = Default::default();
        Views {
            precision: Precision::limited(FEWEST_PAIRS),
            subtyping: Subtyping::limited(twins, FEWEST_PAIRS),
            tried,
            viewed,
            duties,
            signatures,
            wrapped,
            converted_lengths,
        }
    }
}

impl Analysis<'_> {
    /// Whether a value gets through what a cast checks at once.
    fn passes(&mut self, class: &Class, target: TypeId) -> bool {
        let types = self.subject.types;
        if !self.wraps && !types.is_nominal(target) {
            if class.base == Tag::HOST {
                return self.subject.classes.is(Tag::HOST, target);
            } else if types.value_parts(target).is_some() {
                // It may be rebuilt to fit.
                return self.subject.classes.is(class.base, target);
            }
            let has_kind = class.kind == Kind::Null || types.kind(target) == Some(class.kind);
            return target == TypeId::ANY || has_kind && self.views.subtyping.holds(types, class.ty, target);
        }
        // A cast that refuses an overloaded class may be one that composing leaves out, so that class may pass.
        let outcome = self.subject.classes.check_shallowly(class, target, Label::NONE);
        matches!(outcome, Ok(_) | Err(Mismatch { reason: Reason::Overloaded, .. }))
    }

    pub fn members_passing(&mut self, members: &Members, target: TypeId) -> Option<Members> {
        let (mut tried, mut passed) = self.views.tried.remove(&target).unwrap_or_default();
        for member in members.without(&tried).iter() {
            self.sets.spend(1 + self.subject.types.methods(target).len())?;
            tried.insert(member);
            if self.passes(&self.subject.classes[self.tag(member)], target) {
                passed.insert(member);
            }
        }
        let passing = members.among(&passed);
        self.views.tried.insert(target, (tried, passed));
        (!self.views.subtyping.gave_up()).then_some(passing)
    }

    pub fn all_pass(&mut self, values: SetId, target: TypeId) -> Option<bool> {
        let members = self.sets.members(values).clone();
        self.sets.spend_on(&members)?;
        Some(self.members_passing(&members, target)? == members)
    }

    /// Notes that these values are cast to `ty`, or from it.
    pub fn cast_to(&mut self, values: SetId, ty: TypeId) {
        if self.wraps && ty.admits_wrappers() && !self.subject.types.is_nominal(ty) {
            let viewed = *self.views.viewed.entry(ty).or_insert_with(|| {
                let viewed = self.sets.empty();
                self.sets.watch(viewed, Use::Viewed(ty));
                viewed
            });
            self.flow(values, viewed);
        }
    }

    /// Adds the duties of a member that passes a cast to `ty`.
    pub fn view(&mut self, member: u32, ty: TypeId) -> Option<()> {
        let subject = self.subject;
        let tag = self.tag(member);
        let class = &subject.classes[tag];
        let outer = if ty == TypeId::ANY { subject.composer.ground(class.ty) } else { ty };
        let methods = match class.kind {
            Kind::Object => subject.classes.check_shallowly(class, ty, Label::NONE).ok(),
            Kind::Function | Kind::Array | Kind::Ref => Some(vec![(0, outer)]),
            Kind::Tuple => {
                if outer != class.ty && (ty != TypeId::ANY || subject.policy.injects_at_ground()) {
                    self.views.converted_lengths.insert(subject.classes.parts(tag).len());
                }
                return self.convert_parts(member, class.ty, outer);
            }
            _ => return Some(()),
        };
        // A static call of the bare value might take an adapter, where its wrapper takes the method.
        let declared = subject.program.classes.get(tag.class_id());
        let is_adapted =
            |method: &MethodType| declared.is_some_and(|it| !it.adapters_named(method.name).is_empty());
        if methods.is_none() || subject.types.methods(ty).iter().any(is_adapted) {
            self.views.wrapped.insert(member);
        }
        for (place, outer) in methods.into_iter().flatten() {
            let method = &class.methods[place];
            let is_monotonic = subject.policy.is_monotonic(subject.types, class.ty);
            // A monotonic value enters `any` as it is.
            let may_conflict = if is_monotonic { ty != TypeId::ANY } else { subject.policy.is_eager() };
            if may_conflict && self.conflicts(member, place, method.signature, outer, is_monotonic)? {
                self.views.wrapped.insert(member);
            }
            let Some((own, outer)) =
                subject.types.signature(method.signature).zip(subject.types.signature(outer))
            else {
                return self.convert_parts(member, class.ty, outer);
            };
            let interface = self.interface(method.function);
            for (index, slot) in interface.parameters[1..].iter().enumerate() {
                self.convert(
                    member,
                    (place, Operand::Argument(index as u8)),
                    slot.offered,
                    [own.parameters[index], outer.parameters[index]],
                )?;
            }
            self.convert(member, (place, Operand::Result), interface.result, [own.result, outer.result])?;
        }
        Some(())
    }

    fn convert_parts(&mut self, member: u32, own: TypeId, outer: TypeId) -> Option<()> {
        let types = self.subject.types;
        let part_of = |ty: TypeId, index: usize| match &types[ty] {
            Type::Tuple(parts) => parts[index],
            _ => types.element(ty).expect("it is an array or a box"),
        };
        let parts = self.sequence(member).expect("only sequences have parts").parts.clone();
        for (index, slot) in parts.into_iter().enumerate() {
            for (operand, values) in [(Operand::Argument(0), slot.offered), (Operand::Result, slot.held)] {
                self.convert(member, (0, operand), values, [own, outer].map(|ty| part_of(ty, index)))?;
            }
        }
        Some(())
    }

    /// Notes that the wrappers of a member convert `values` between two types.
    fn convert(
        &mut self,
        member: u32,
        at: (usize, Operand),
        values: SetId,
        types: [TypeId; 2],
    ) -> Option<()> {
        let keeps_any = types[0] == TypeId::ANY && !self.subject.policy.forgets();
        let is_identity = types[0] == types[1] && (types[0].is_primitive() || keeps_any);
        for ty in types.into_iter().filter(|_| !is_identity) {
            if self.views.duties.insert(Duty { member, at, values, ty }) {
                self.cast_to(values, ty);
            }
        }
        self.sets.spend(2)
    }

    /// Whether a cast may fail on a method's new type, though it is never called.
    fn conflicts(
        &mut self,
        member: u32,
        place: usize,
        own: TypeId,
        outer: TypeId,
        is_monotonic: bool,
    ) -> Option<bool> {
        let earlier = self.views.signatures.entry((member, place)).or_insert_with(|| vec![own]);
        if earlier.contains(&outer) {
            return self.sets.spend(earlier.len() / 8).map(|()| false);
        }
        let pairs: Vec<_> = earlier.iter().map(|&earlier| (earlier, outer)).collect();
        earlier.push(outer);
        if is_monotonic {
            self.sets.spend(pairs.len())?;
            return Some(!self.can_refine(own, pairs));
        }
        let conflict = self.subject.composer.conflict(pairs);
        self.sets.spend(conflict.compared).map(|()| conflict.is_possible)
    }

    /// Whether a monotonic method or array can take the second type of each pair, before or after the first.
    /// Each part of an effective type comes from one of those, so pairs are enough. The first pair has its `own`.
    fn can_refine(&mut self, own: TypeId, pairs: Vec<(TypeId, TypeId)>) -> bool {
        let types = self.subject.types;
        let mut holds = |relation, left, right| self.views.precision.holds(types, relation, left, right);
        if types.element(own).is_some() {
            return pairs.into_iter().all(|(earlier, new)| holds(Relation::Consistent, earlier, new));
        }
        let mut is_below = |left, right| holds(Relation::ConsistentSubtype, left, right);
        is_below(own, pairs[0].1)
            && (!types.has_any_outside_classes(own)
                || pairs[1..].iter().all(|&(earlier, new)| is_below(earlier, new) && is_below(new, earlier)))
    }

    pub fn wrapped_types(&self, wrapped: &Members) -> Vec<TypeId> {
        let is_wrapped = |ty: &TypeId, set| {
            let passed = self.views.tried.get(ty).map(|(_, passed)| passed);
            passed.is_some_and(|passed| !self.sets.members(set).among(passed).among(wrapped).is_empty())
        };
        self.views.viewed.iter().filter(|&(ty, &set)| is_wrapped(ty, set)).map(|(&ty, _)| ty).collect()
    }
}
