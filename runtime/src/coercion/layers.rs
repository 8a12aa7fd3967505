//! An object's coercion: the list of casts that it has still to meet, kept short.
//!
//! Class types are recursive, and a wrapper depends on the object's run-time class, so this cannot be
//! a finite tree of method coercions.

use super::{Coercion, Composer, Label, Middle};
use kafkavm_bytecode::TypeId;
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
fn mark_landmarks(targets: impl DoubleEndedIterator<Item = (usize, TypeId)> + Clone, kept: &mut [bool]) {
    let mut lasts = SmallVec::<[(usize, TypeId); 16]>::new();
    for (at, target) in targets.clone().rev() {
        if lasts.iter().all(|&(_, later)| later != target) {
            lasts.push((at, target));
        }
    }
    let mut seen = SmallVec::<[TypeId; 16]>::new();
    for (at, target) in targets {
        if lasts.last() == Some(&(at, target)) {
            lasts.pop();
            kept[at] = true;
            seen.clear();
        } else if !seen.contains(&target) {
            kept[at] = true;
            seen.push(target);
        }
    }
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
            if !self.enters_bare(injected) {
                inner = &inner[..inner.len().saturating_sub(1)];
            }
        }
        Layer::shorten(inner, outer)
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
        let (a, b, any) = (TypeId::INT, TypeId::BOOL, TypeId::ANY);
        let targets = [a, any, a, any, a, any, b, any, a, any, a, any, a, any];
        let layer = |at: usize| Layer { target: targets[at], label: Label::new(LabelId(at as u32)) };
        let all: Vec<_> = (0..targets.len()).map(layer).collect();
        let kept = [0, 1, 4, 5, 6, 7, 8, 12, 13].map(layer);
        assert_eq!(Layer::shorten(&all[..3], &all[3..]), Middle::Layers(kept.into()));
    }
}
