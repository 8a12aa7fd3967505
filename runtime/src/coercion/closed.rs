//! Finds the casts of objects that can do nothing, given every class type in the program.
//!
//! A value of type `T` has the methods of some *rival*: a class type with all of `T`'s method names. If no
//! rival has anything that `T` does not show, some layers can be left out with no change in outcome or blame.
//! Without that, an object that once passed through untyped code would wrap every result for ever.

use super::Composer;
use kafkavm_bytecode::{MethodType, Name, Signature, Type, TypeId, Types};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Closure {
    rivals_seen: usize,
    closed: FxHashMap<TypeId, bool>,
    hides_nothing: FxHashMap<TypeId, bool>,
    untyped: FxHashMap<TypeId, bool>,
    /// The class types that have each method name; under `None`, all of them.
    having: FxHashMap<Option<Name>, Vec<TypeId>>,
}

/// Classes that share a method name are compared pair by pair, so there has to be an end. Past it, a
/// type is taken to hide something, which costs only speed.
const MOST_RIVALS: usize = 10_000_000;

impl Closure {
    fn rivals(&mut self, types: &Types, ty: TypeId) -> Option<Vec<TypeId>> {
        if self.rivals_seen > MOST_RIVALS {
            return None;
        }
        if self.having.is_empty() {
            for (id, _) in types.all().iter().filter(|(_, ty)| matches!(ty, Type::Class { .. })) {
                for name in types.methods(id).iter().map(|method| Some(method.name)).chain([None]) {
                    self.having.entry(name).or_default().push(id);
                }
            }
        }
        let methods = types.methods(ty);
        let lists = methods.iter().map(|method| &self.having[&Some(method.name)]);
        let candidates = lists.min_by_key(|list| list.len()).unwrap_or(&self.having[&None]).iter().copied();
        self.rivals_seen += candidates.len();
        Some(
            candidates.filter(|&rival| methods.iter().all(|method| has(types, rival, method.name))).collect(),
        )
    }
}

fn has(types: &Types, ty: TypeId, name: Name) -> bool {
    !MethodType::named(types.methods(ty), name).is_empty()
}

/// The signatures of the methods that `rival` has and `ty` does not.
fn hidden(types: &Types, rival: TypeId, ty: TypeId) -> impl Iterator<Item = &Signature> {
    let methods = types.methods(rival).iter().filter(move |method| !has(types, ty, method.name));
    methods.filter_map(|method| types.signature(method.signature))
}

impl Composer {
    /// Whether a value of this class type enters `any` with no layer.
    pub(super) fn enters_bare(&mut self, ty: TypeId) -> bool {
        if !self.policy.injects_at_ground()
            || self.policy.refines_objects()
            || ty == TypeId::NULL
            || self.types.is_nominal(ty)
        {
            return true;
        }
        // Under eager checking, even a harmless layer keeps a failure that follows it from being bare.
        if self.policy.is_mixed() || self.policy.is_eager() || self.may_be_adapted(ty) {
            return false;
        }
        let types = &*self.types;
        self.closure.untyped.get(&ty).copied().unwrap_or_else(|| {
            let mut own = types.methods(ty).iter().filter_map(|method| types.signature(method.signature));
            let untyped = own.all(Signature::is_untyped)
                && self.closure.rivals(types, ty).is_some_and(|rivals| {
                    rivals.into_iter().all(|rival| hidden(types, rival, ty).all(Signature::is_untyped))
                });
            *self.closure.untyped.entry(ty).or_insert(untyped)
        })
    }

    fn may_be_adapted(&self, ty: TypeId) -> bool {
        !self.adapted.is_empty()
            && self.types.methods(ty).iter().any(|method| self.adapted.contains(&method.name))
    }

    /// Those of some types, each of which casts give to values, that may have a wrapper. A closed type has none if only
    /// its own values can be cast to it, and they go by way of no type that is not so.
    pub(crate) fn keeping_wrappers(&mut self, mut candidates: Vec<TypeId>) -> Vec<TypeId> {
        let types = self.types.clone();
        let mut keeping = FxHashSet::default();
        for &ty in &candidates {
            let is_class = matches!(types[ty], Type::Class { .. });
            let rivals = is_class.then(|| self.closure.rivals(&types, ty)).flatten().unwrap_or_default();
            if !self.is_closed(ty) || !rivals.iter().all(|&rival| self.subtyping.holds(&types, rival, ty)) {
                keeping.extend(rivals.into_iter().chain([ty]));
            }
        }
        candidates.retain(|ty| keeping.contains(ty));
        candidates
    }

    /// Whether a cast from `left` to `right` can do nothing.
    pub(super) fn same_closed(&mut self, left: TypeId, right: TypeId) -> bool {
        self.types.descends_from(left, right)
            || self.policy.refines_objects() && left == right
            || self.is_closed(left) && self.subtyping.equivalent(&self.types, left, right)
    }

    /// A class type is closed when it hides nothing, and the class types in its signatures are closed too.
    /// A round trip from it through `any` is then the identity. So it is from a nominal type, whose values are bare.
    pub(super) fn is_closed(&mut self, ty: TypeId) -> bool {
        if self.types.is_nominal(ty) {
            return true;
        }
        let layers_matter =
            self.policy.is_mixed() || self.policy.is_eager() && !self.policy.injects_at_ground();
        if layers_matter || self.policy.refines_objects() || !matches!(self.types[ty], Type::Class { .. }) {
            return false;
        }
        if let Some(&known) = self.closure.closed.get(&ty) {
            return known;
        }
        let types = self.types.clone();
        // Each type that was reached, with the one that it is a part of.
        let mut reached = FxHashMap::default();
        let mut pending = vec![(ty, None)];
        while let Some((part, whole)) = pending.pop() {
            let known = self.closure.closed.get(&part).copied();
            if known == Some(true) || types.is_nominal(part) || reached.contains_key(&part) {
                continue;
            }
            reached.insert(part, whole);
            let inner = |&inner: &TypeId| (inner, Some(part));
            match &types[part] {
                Type::Class { methods, .. } if known.is_none() && self.hides_nothing(part) => {
                    pending.extend(methods.iter().map(|method| inner(&method.signature)));
                }
                Type::Class { .. } => {
                    let path = std::iter::successors(Some(part), |part| reached[part]);
                    self.closure.closed.extend(path.map(|part| (part, false)));
                    return false;
                }
                _ => pending.extend(types.parts(part).map(|part| inner(&part))),
            }
        }
        self.closure.closed.extend(reached.into_keys().map(|part| (part, true)));
        true
    }

    /// Whether the values of this type have its methods at exactly its signatures, and no other method
    /// that a cast to `any` could be blamed for.
    fn hides_nothing(&mut self, ty: TypeId) -> bool {
        if let Some(&known) = self.closure.hides_nothing.get(&ty) {
            return known;
        }
        if self.may_be_adapted(ty) {
            return false;
        }
        let types = self.types.clone();
        let is_d = !self.policy.injects_at_ground();
        let is_blameless = |signature: &Signature| {
            is_d || signature.result.is_primitive_or_any()
                && signature.parameters.iter().all(|&it| it == TypeId::ANY)
        };
        let Some(rivals) = self.closure.rivals(&types, ty).filter(|_| !self.subtyping.gave_up()) else {
            return false;
        };
        let mut equals = vec![ty];
        let hides_nothing = rivals.into_iter().all(|rival| {
            if self.subtyping.equivalent(&types, ty, rival) {
                equals.push(rival);
                return true;
            }
            // Where composition is not associative, the layers that stay must meet as before.
            if self.may_conflict(rival) {
                return false;
            }
            // A rival that is no subtype only has this type through a wrapper with its signatures.
            let is_below = self.subtyping.holds(&types, rival, ty);
            let mut is_exact = |method: &MethodType| {
                let own = MethodType::named(types.methods(rival), method.name);
                own.iter().all(|own| self.subtyping.equivalent(&types, own.signature, method.signature))
            };
            hidden(&types, rival, ty).all(is_blameless)
                && (!is_below || types.methods(ty).iter().all(&mut is_exact))
        });
        let hides_nothing = hides_nothing && !self.subtyping.gave_up();
        self.closure.hides_nothing.extend(equals.into_iter().map(|equal| (equal, hides_nothing)));
        hides_nothing
    }
}
