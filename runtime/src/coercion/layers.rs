//! An object's coercion: the list of casts that it has still to meet, kept short.
//!
//! Class types are recursive, and a wrapper depends on the object's run-time class, so this cannot be
//! a finite tree of method coercions.

use super::{Coercion, Composer, Label, Middle};
use kafkavm_bytecode::{BlameMode, MethodType, Name, Type, TypeId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Layer {
    /// A class type, or `any`.
    pub target: TypeId,
    pub label: Label,
}

impl Layer {
    pub(super) fn only(target: TypeId, label: Label) -> Middle {
        Middle::Layers([Layer { target, label }].into())
    }

    /// Concatenates, and keeps the casts that can be blamed: at most k(k+3), for k types. Results meet
    /// the layers from the inside out and arguments from the outside in, so only the first and the last
    /// cast to each type can catch a fault, and only they and their nearest neighbours can be blamed.
    pub(crate) fn shorten(inner: &[Layer], outer: &[Layer]) -> Middle {
        let layers: SmallVec<[Layer; 16]> = inner.iter().chain(outer).copied().collect();
        let mut kept = SmallVec::<[bool; 16]>::from_elem(false, layers.len());
        let targets = layers.iter().map(|layer| layer.target).enumerate();
        mark_landmarks(targets.clone(), &mut kept);
        mark_landmarks(targets.rev(), &mut kept);
        if layers.is_empty() {
            return Middle::Identity;
        }
        Middle::Layers(
            layers.into_iter().zip(kept).filter_map(|(layer, kept)| kept.then_some(layer)).collect(),
        )
    }
}

/// Marks the last cast to each type, and the first to each type after the start or after such a last one.
fn mark_landmarks(targets: impl Iterator<Item = (usize, TypeId)> + Clone, kept: &mut [bool]) {
    let last: FxHashMap<TypeId, usize> = targets.clone().map(|(at, target)| (target, at)).collect();
    let mut seen = SmallVec::<[TypeId; 16]>::new();
    for (at, target) in targets {
        if at == last[&target] {
            kept[at] = true;
            seen.clear();
        } else if !seen.contains(&target) {
            kept[at] = true;
            seen.push(target);
        }
    }
}

/// What is known about which class types are closed.
#[derive(Default)]
pub(super) struct Closure {
    closed: FxHashMap<TypeId, bool>,
    alone: FxHashMap<TypeId, bool>,
    /// The class types that have each method name; under `None`, all of them.
    having: FxHashMap<Option<Name>, Vec<TypeId>>,
}

impl Composer {
    /// Joins the layers before and after a trip through `any`, which the object entered as `injected`.
    /// A round trip of a closed type is the identity, and leaves no layers.
    pub(super) fn join_through_any(&mut self, before: &Middle, injected: TypeId, after: &Middle) -> Middle {
        let (mut inner, mut outer) = (layers_of(before), layers_of(after));
        if let [back, rest @ ..] = outer
            && self.same_closed(injected, back.target)
        {
            outer = rest;
            if self.variant.blame != BlameMode::D {
                inner = &inner[..inner.len().saturating_sub(1)];
            }
        }
        Layer::shorten(inner, outer)
    }

    pub(super) fn same_closed(&mut self, left: TypeId, right: TypeId) -> bool {
        self.is_closed(left) && self.subtyping.equivalent(&self.types, left, right)
    }

    /// A class type is closed when every class type with its method names is structurally equal to it,
    /// and the class types in its signatures are closed too. Its values then hide nothing from it.
    pub(super) fn is_closed(&mut self, ty: TypeId) -> bool {
        // Under eager D, even a harmless layer keeps a failure that follows it from being bare.
        let layers_matter = self.variant.mixed || self.variant.eager && self.variant.blame == BlameMode::D;
        if layers_matter || !matches!(self.types[ty], Type::Class { .. }) {
            return false;
        }
        if let Some(&known) = self.closure.closed.get(&ty) {
            return known;
        }
        let types = self.types.clone();
        // Each type that was reached, with the one that it is a part of.
        let (mut reached, mut pending) = (FxHashMap::default(), vec![(ty, None)]);
        while let Some((part, whole)) = pending.pop() {
            let known = self.closure.closed.get(&part).copied();
            if known == Some(true) || reached.contains_key(&part) {
                continue;
            }
            reached.insert(part, whole);
            let inner = |&inner: &TypeId| (inner, Some(part));
            match &types[part] {
                Type::Class { methods, .. } if known.is_none() && self.is_alone(part) => {
                    pending.extend(methods.iter().map(|method| inner(&method.signature)));
                }
                Type::Class { .. } => {
                    let path = std::iter::successors(Some(part), |part| reached[part]);
                    self.closure.closed.extend(path.map(|part| (part, false)));
                    return false;
                }
                Type::Function(signature) => {
                    pending.extend(signature.parameters.iter().chain([&signature.result]).map(inner))
                }
                Type::Array(element) | Type::Ref(element) => pending.push(inner(element)),
                Type::Tuple(parts) => pending.extend(parts.iter().map(inner)),
                _ => {}
            }
        }
        self.closure.closed.extend(reached.into_keys().map(|part| (part, true)));
        true
    }

    /// Whether every class type with this one's method names is structurally equal to it.
    fn is_alone(&mut self, ty: TypeId) -> bool {
        let (types, Closure { alone, having, .. }) = (&*self.types, &mut self.closure);
        if having.is_empty() {
            for (id, _) in types.all().iter().filter(|(_, ty)| matches!(ty, Type::Class { .. })) {
                for name in types.methods(id).iter().map(|method| Some(method.name)).chain([None]) {
                    having.entry(name).or_default().push(id);
                }
            }
        }
        if let Some(&known) = alone.get(&ty) {
            return known;
        }
        let methods = types.methods(ty);
        let lists = methods.iter().map(|method| &having[&Some(method.name)]);
        let rivals = lists.min_by_key(|list| list.len()).unwrap_or(&having[&None]);
        let mut equals = vec![ty];
        let answer = rivals.iter().all(|&rival| {
            let lacks = |method: &MethodType| MethodType::named(types.methods(rival), method.name).is_empty();
            if methods.iter().any(lacks) {
                return true;
            }
            let equal = self.subtyping.equivalent(types, ty, rival);
            equals.extend(equal.then_some(rival));
            equal
        });
        alone.extend(equals.into_iter().map(|equal| (equal, answer)));
        answer
    }
}

fn layers_of(middle: &Middle) -> &[Layer] {
    if let Middle::Layers(layers) = middle { layers } else { &[] }
}

impl Coercion {
    pub fn layers(&self) -> &[Layer] {
        layers_of(&self.middle)
    }
}
