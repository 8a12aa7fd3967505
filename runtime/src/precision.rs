//! How precise types are: the relations and the meet that monotonic casts need.
//!
//! Every premise of a relation must hold, so one set of assumed pairs serves a whole proof, and nothing recurses.

use kafkavm_bytecode::{MethodType, Signature, Type, TypeId, Types};
use rustc_hash::{FxHashMap, FxHashSet};

type Pair = (TypeId, TypeId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Relation {
    /// The two have a meet. Their classes must have the same method names.
    Consistent,
    /// The first is a subtype of the second, once each `any` may match anything.
    ConsistentSubtype,
    /// Of two consistent types, the first is as precise as the second within this depth.
    AsPrecise(Depth),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Depth {
    Everywhere,
    OutsideClasses,
}

pub(crate) struct Precision {
    precise: FxHashMap<TypeId, bool>,
    decided: FxHashMap<(Relation, Pair), bool>,
    meets: FxHashMap<(Depth, Pair), TypeId>,
    /// How many more pairs may be compared.
    allowance: usize,
}

impl Precision {
    pub fn limited(pairs: usize) -> Precision {
        let (precise, decided, meets) = Default::default();
        Precision { precise, decided, meets, allowance: pairs }
    }

    /// From then on no new relation holds.
    pub fn gave_up(&self) -> bool {
        self.allowance == 0
    }

    /// Whether a type has no `any` at any depth.
    pub fn is_precise(&mut self, types: &Types, ty: TypeId) -> bool {
        // Each type that was reached, with the one that it is a part of.
        let mut reached = FxHashMap::default();
        let mut pending = vec![(ty, None)];
        while let Some((part, whole)) = pending.pop() {
            let known = self.precise.get(&part).copied();
            if known == Some(true) || reached.contains_key(&part) {
                continue;
            }
            reached.insert(part, whole);
            if part == TypeId::ANY || known == Some(false) {
                let path = std::iter::successors(Some(part), |part| reached[part]);
                self.precise.extend(path.map(|part| (part, false)));
                return false;
            }
            pending.extend(children(types, part).into_iter().map(|inner| (inner, Some(part))));
        }
        self.precise.extend(reached.into_keys().map(|part| (part, true)));
        true
    }

    pub fn holds(&mut self, types: &Types, relation: Relation, left: TypeId, right: TypeId) -> bool {
        let mut assumed = FxHashSet::default();
        let mut goals = vec![(left, right)];
        while let Some(pair) = goals.pop() {
            let holds = match self.decided.get(&(relation, pair)) {
                Some(&known) => known,
                None if pair.0 == pair.1 || !assumed.insert(pair) => true,
                None if self.gave_up() => return false,
                None => {
                    self.allowance -= 1;
                    self.premises(types, relation, pair, &mut goals)
                }
            };
            if !holds {
                self.decided.insert((relation, (left, right)), false);
                return false;
            }
        }
        self.decided.extend(assumed.into_iter().map(|pair| ((relation, pair), true)));
        true
    }

    /// Adds what must hold for a pair to be related, unless no rule applies.
    fn premises(&mut self, types: &Types, relation: Relation, pair: Pair, goals: &mut Vec<Pair>) -> bool {
        let (left, right) = pair;
        if left == TypeId::ANY || right == TypeId::ANY {
            return right == TypeId::ANY || !matches!(relation, Relation::AsPrecise(_));
        }
        let is_subtyping = relation == Relation::ConsistentSubtype;
        match (&types[left], &types[right]) {
            (Type::Class { .. }, Type::Class { .. }) => {
                return self.class_premises(types, relation, pair, goals);
            }
            (Type::Function(left), Type::Function(right))
                if is_subtyping && left.parameters.len() == right.parameters.len() =>
            {
                goals.extend(right.parameters.iter().copied().zip(left.parameters.iter().copied()));
                goals.push((left.result, right.result));
            }
            _ if have_one_shape(types, pair) => {
                let is_invariant = is_subtyping && types.value_parts(right).is_none();
                for (left, right) in types.parts(left).zip(types.parts(right)) {
                    goals.push((left, right));
                    goals.extend(is_invariant.then_some((right, left)));
                }
            }
            _ => return false,
        }
        true
    }

    /// Two nominal types that differ may still be instances of one generic, so where one has an `any` their
    /// methods decide. That is safe since every use at such a type is checked.
    fn class_premises(
        &mut self,
        types: &Types,
        relation: Relation,
        pair: Pair,
        goals: &mut Vec<Pair>,
    ) -> bool {
        let (left, right) = pair;
        let by_name = types.is_nominal(left) || types.is_nominal(right);
        let [left_is_precise, right_is_precise] =
            [left, right].map(|ty| by_name && self.is_precise(types, ty));
        let are_apart = left_is_precise && right_is_precise;
        let [has, wanted] = [left, right].map(|ty| types.methods(ty));
        match relation {
            Relation::AsPrecise(Depth::OutsideClasses) => return true,
            Relation::AsPrecise(Depth::Everywhere) if by_name => return !right_is_precise,
            Relation::ConsistentSubtype if types.descends_from(left, right) => return true,
            Relation::ConsistentSubtype
                if types.is_nominal(right) && (are_apart || !types.is_nominal(left)) =>
            {
                return false;
            }
            Relation::ConsistentSubtype => {
                return wanted.iter().all(|wanted| {
                    let found = MethodType::named(has, wanted.name).first();
                    found.map(|found| goals.push((found.signature, wanted.signature))).is_some()
                });
            }
            Relation::Consistent if are_apart => return false,
            Relation::Consistent | Relation::AsPrecise(Depth::Everywhere) => {}
        }
        goals.extend(has.iter().zip(wanted).map(|(has, wanted)| (has.signature, wanted.signature)));
        has.iter().map(|method| method.name).eq(wanted.iter().map(|method| method.name))
    }

    /// The meet of two consistent types, where it is one of them or has been made.
    pub fn known_meet(&mut self, types: &Types, depth: Depth, now: TypeId, wanted: TypeId) -> Option<TypeId> {
        if self.holds(types, Relation::AsPrecise(depth), now, wanted) {
            return Some(now);
        }
        // Outside classes, the two may differ by subtyping, and the class types of `now` must stay.
        let replaces = depth == Depth::Everywhere || now == TypeId::ANY;
        if replaces && self.holds(types, Relation::AsPrecise(depth), wanted, now) {
            return Some(wanted);
        }
        self.meets.get(&(depth, (now, wanted))).copied()
    }

    /// Adds the type that is `now`, with each `any` within this depth replaced by that part of `wanted`.
    /// If this gives up, the type that it gives must not be used.
    pub fn make_meet(&mut self, types: &mut Types, depth: Depth, now: TypeId, wanted: TypeId) -> TypeId {
        let mut undefined = Vec::new();
        let meet = self.meet_or_reserve(types, depth, (now, wanted), &mut undefined);
        while let Some((id, (now, wanted))) = undefined.pop().filter(|_| !self.gave_up()) {
            let pairs = children(types, now).into_iter().zip(children(types, wanted));
            let parts: Vec<_> =
                pairs.map(|pair| self.meet_or_reserve(types, depth, pair, &mut undefined)).collect();
            types.define(id, with_children(&types[now], &parts));
        }
        meet
    }

    fn meet_or_reserve(
        &mut self,
        types: &mut Types,
        depth: Depth,
        pair: Pair,
        undefined: &mut Vec<(TypeId, Pair)>,
    ) -> TypeId {
        self.known_meet(types, depth, pair.0, pair.1).unwrap_or_else(|| {
            let id = types.reserve();
            self.meets.insert((depth, pair), id);
            undefined.push((id, pair));
            id
        })
    }
}

/// Whether two types have the same constructor, with as many parts.
fn have_one_shape(types: &Types, (left, right): Pair) -> bool {
    std::mem::discriminant(&types[left]) == std::mem::discriminant(&types[right])
        && types.parts(left).count() == types.parts(right).count()
}

fn children(types: &Types, ty: TypeId) -> Vec<TypeId> {
    types.parts(ty).chain(types.methods(ty).iter().map(|method| method.signature)).collect()
}

fn with_children(ty: &Type, children: &[TypeId]) -> Type {
    match (ty, children) {
        (_, &[element]) if let Some((holder, _)) = ty.holder() => holder.of(element),
        (Type::Tuple(_), _) => Type::Tuple(children.into()),
        (Type::Function(_), &[ref parameters @ .., result]) => {
            Type::Function(Signature { parameters: parameters.into(), result })
        }
        (&Type::Class { name, ref methods }, _) => {
            let methods =
                methods.iter().zip(children).map(|(&method, &signature)| MethodType { signature, ..method });
            Type::Class { name, methods: methods.collect() }
        }
        _ => unreachable!("a type with no parts is its own meet"),
    }
}
