//! An object's coercion: the list of casts that it has still to meet, kept short.
//!
//! Class types are recursive, and a wrapper depends on the object's run-time class, so this cannot be
//! a finite tree of method coercions.

use super::{Coercion, CoercionId, Composer, Label, Last, Middle, OBJECT, trips};
use kafkavm_bytecode::{Kind, TypeId};
use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layer {
    /// A class type, or `any`.
    pub target: TypeId,
    pub label: Label,
}

/// One word for each layer, since long lists of them are hashed at every composition.
impl std::hash::Hash for Layer {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        let site = self.label.site().map_or(0, |site| site.0 << 1 | self.label.side as u32);
        state.write_u64(u64::from(self.target.0) << 32 | u64::from(site));
    }
}

impl Layer {
    pub(super) fn only(target: TypeId, label: Label) -> Middle {
        Middle::Layers([Layer { target, label }].into())
    }

    /// Concatenates, and keeps the casts that can be blamed: at most k(k+3), for k types. Results meet
    /// the layers from the inside out and arguments from the outside in, so only the first and the last
    /// cast to each type can catch a fault, and only they and their nearest neighbours can be blamed.
    /// No neighbour lies beyond a cast to the `barrier`, which must give every method a signature.
    pub(crate) fn shorten(inner: &[Layer], outer: &[Layer], barrier: Option<TypeId>) -> Middle {
        let layers = || inner.iter().chain(outer);
        // Types are numbered as they first appear, so that marking takes one step for each layer.
        let mut types = SmallVec::<[TypeId; 16]>::new();
        let number = |layer: &Layer| {
            types.iter().position(|&ty| ty == layer.target).unwrap_or_else(|| {
                types.push(layer.target);
                types.len() - 1
            })
        };
        let targets: SmallVec<[usize; 32]> = layers().map(number).collect();
        let mut kept = SmallVec::<[bool; 256]>::from_elem(false, targets.len());
        let places = targets.iter().copied().enumerate();
        let barrier = types.iter().position(|&ty| Some(ty) == barrier);
        mark_landmarks(places.clone(), types.len(), barrier, &mut kept);
        mark_landmarks(places.rev(), types.len(), barrier, &mut kept);
        if targets.is_empty() {
            return Middle::Identity;
        }
        // A count that is known lets them go straight into their one allocation.
        let mut chosen = layers().zip(&kept).filter_map(|(&layer, &kept)| kept.then_some(layer));
        let count = kept.iter().filter(|&&kept| kept).count();
        Middle::Layers((0..count).map(|_| chosen.next().expect("they were counted")).collect())
    }
}

/// Marks the last cast to each type, and the first to each type between the start or such a last one and a barrier.
fn mark_landmarks(
    targets: impl Iterator<Item = (usize, usize)> + Clone,
    types: usize,
    barrier: Option<usize>,
    kept: &mut [bool],
) {
    let mut lasts = SmallVec::<[usize; 16]>::from_elem(0, types);
    targets.clone().for_each(|(at, target)| lasts[target] = at);
    // The stretches between last casts count from 1, and each type notes the latest that it was in.
    let mut stretch = 1;
    let mut seen_in = SmallVec::<[usize; 16]>::from_elem(0, types);
    for (at, target) in targets {
        let is_last = lasts[target] == at;
        let is_near = barrier.is_none_or(|barrier| seen_in[barrier] != stretch);
        kept[at] |= is_last | (is_near & (std::mem::replace(&mut seen_in[target], stretch) != stretch));
        stretch += usize::from(is_last);
    }
}

impl Composer {
    /// As [`Layer::shorten`], then [`trips::tidied`]. A cast to a nominal type drops the wrappers so far, so what follows the last starts afresh.
    pub(super) fn join_layers(&self, inner: &[Layer], outer: &[Layer]) -> Middle {
        let is_nominal = |layer: &Layer| self.types.is_nominal(layer.target);
        if !self.types.has_nominal_types() || !inner.iter().chain(outer).any(is_nominal) {
            let barrier = self.barrier(inner, outer);
            let short = Layer::shorten(inner, outer, barrier);
            let tidy = barrier.and_then(|_| trips::tidied(&self.types, layers_of(&short)));
            return tidy.map_or(short, |layers| Middle::Layers(layers.into()));
        }
        let all = [inner, outer].concat();
        let (dropped, kept) = all.split_at(all.iter().rposition(is_nominal).map_or(0, |last| last + 1));
        let [dropped, kept] =
            [dropped, kept].map(|layers| Layer::shorten(layers, &[], self.barrier(layers, &[])));
        Middle::Layers([layers_of(&dropped), layers_of(&kept)].concat().into())
    }

    /// A cast to `any` gives every method a signature, and so it does in turn to the methods' arguments and results.
    /// That fails where objects enter `any` bare, or where a nominal type among those can drop a wrapper.
    fn barrier(&self, inner: &[Layer], outer: &[Layer]) -> Option<TypeId> {
        let policy = &self.policy;
        let keeps_wrappers = |layer: &Layer| self.drops_wrappers.get(layer.target.0 as usize) == Some(&false);
        let holds = policy.injects_at_ground()
            && !policy.is_eager()
            && !policy.is_mixed()
            && !policy.refines_objects()
            && (!self.types.has_nominal_types() || inner.iter().chain(outer).all(keeps_wrappers));
        holds.then_some(TypeId::ANY)
    }

    /// Marks each type that is or leads to a nominal one whose objects may have methods.
    pub(super) fn find_wrapper_droppers(&mut self) {
        let types = &self.types;
        if !types.has_nominal_types() {
            return;
        }
        let mut users = vec![Vec::new(); types.all().len()];
        let mut found = Vec::new();
        for ty in types.all().ids() {
            types.parts(ty).for_each(|part| users[part.0 as usize].push(ty));
            types.methods(ty).iter().for_each(|method| users[method.signature.0 as usize].push(ty));
            if types.is_nominal(ty) && !types.methods(ty).is_empty() {
                found.push(ty);
                found.extend_from_slice(types.ancestors(ty));
            }
        }
        self.drops_wrappers = vec![false; users.len()];
        while let Some(ty) = found.pop() {
            self.drops_wrappers[ty.0 as usize] = true;
            found.append(&mut users[ty.0 as usize]);
        }
    }

    /// The same coercion for objects whose users are never at fault. Only the first cast to each type can then be
    /// blamed. The last stays for its signatures, with the one before if a round trip may drop it.
    pub(crate) fn with_first_layers(&mut self, id: CoercionId) -> CoercionId {
        let coercion = self.get(id);
        let layers = coercion.layers();
        let is_wrapping = |layer: &Layer| {
            self.types.kind(layer.target).is_none_or(|it| it == Kind::Object)
                && !self.types.is_nominal(layer.target)
        };
        if layers.is_empty() || self.barrier(layers, &[]).is_none() || !layers.iter().all(is_wrapping) {
            return id;
        }
        let last_ones = if matches!(coercion.last, Last::Inject(ty) if ty != OBJECT) { 2 } else { 1 };
        let kept = layers.iter().enumerate().filter_map(|(at, &layer)| {
            let is_first = layers[..at].iter().all(|earlier| earlier.target != layer.target);
            if is_first {
                Some(layer)
            } else {
                (at + last_ones >= layers.len()).then_some(Layer { label: Label::NONE, ..layer })
            }
        });
        self.intern(Coercion { middle: Middle::Layers(kept.collect()), ..*coercion })
    }

    /// Where nothing is to be blamed, only the first and the last cast to each type count. They give each method the
    /// same signature, and let the same values through it.
    pub(super) fn unlabelled_layers(&self, layers: &[Layer]) -> Middle {
        let is_wrapping = |layer: &Layer| !self.policy.is_monotonic(&self.types, layer.target);
        let may_shorten =
            !self.policy.is_eager() && !self.policy.is_mixed() && layers.iter().all(is_wrapping);
        let is_repeated = |&(at, layer): &(usize, &Layer)| {
            [&layers[..at], &layers[at + 1..]]
                .iter()
                .all(|side| side.iter().any(|it| it.target == layer.target))
        };
        let kept = layers.iter().enumerate().filter(|layer| !(may_shorten && is_repeated(layer)));
        Middle::Layers(kept.map(|(_, &layer)| Layer { label: Label::NONE, ..layer }).collect())
    }

    /// Joins the layers before and after a trip through `any`, which the object entered as `injected`.
    /// A round trip of a closed type is the identity, and leaves no layers.
    pub(super) fn join_through_any(&mut self, before: &Middle, injected: TypeId, after: &Middle) -> Middle {
        let mut inner = layers_of(before);
        let mut outer = layers_of(after);
        // In a mixed program, a cast from `any` to `any` may have wrapped a value since it had a nominal type.
        let types = self.types.clone();
        let must_unwrap =
            types.is_nominal(injected) && inner.last().is_some_and(|last| !types.is_nominal(last.target));
        if let [back, rest @ ..] = outer
            && !must_unwrap
            && self.same_closed(injected, back.target)
        {
            outer = rest;
            if !self.enters_bare(injected) {
                inner = &inner[..inner.len().saturating_sub(1)];
            }
        }
        self.join_layers(inner, outer)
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

#[cfg(test)]
mod tests {
    use super::*;
    use kafkavm_bytecode::LabelId;

    #[test]
    fn the_first_cast_to_a_type_keeps_its_nearest_neighbours_on_both_sides() {
        // Only whether two targets are equal matters here.
        let a = TypeId::INT;
        let b = TypeId::BOOL;
        let any = TypeId::ANY;
        let targets = [a, any, a, any, a, any, b, any, a, any, a, any, a, any];
        let layer = |at: usize| Layer { target: targets[at], label: Label::new(LabelId(at as u32)) };
        let all: Vec<_> = (0..targets.len()).map(layer).collect();
        let kept = [0, 1, 4, 5, 6, 7, 8, 12, 13].map(layer);
        assert_eq!(Layer::shorten(&all[..3], &all[3..], None), Middle::Layers(kept.into()));
    }
}
