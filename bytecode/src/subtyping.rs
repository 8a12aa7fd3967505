//! Structural, recursive subtyping.
//!
//! An untyped signature is above untyped signatures only, so the overload that must fit is never a
//! choice. Every premise must therefore hold, and one set of assumed pairs serves a whole proof: the
//! time is polynomial, and no recursion is needed.

use crate::{MethodType, Type, TypeId, Types};
use rustc_hash::FxHashSet;

type Pair = (TypeId, TypeId);

/// Decides subtyping over one table of types, and remembers the answers.
#[derive(Clone, Debug, Default)]
pub struct Subtyping {
    /// Whether every typed function has an untyped twin, which puts it below its untyped type.
    twins: bool,
    proved: FxHashSet<Pair>,
    refuted: FxHashSet<Pair>,
    /// How many more pairs may be compared, if there is a limit.
    allowance: Option<usize>,
}

impl Subtyping {
    pub fn new(twins: bool) -> Subtyping {
        Subtyping { twins, ..Subtyping::default() }
    }

    /// Gives up after comparing about this many pairs, and from then on proves nothing new.
    pub fn limited(twins: bool, pairs: usize) -> Subtyping {
        Subtyping { allowance: Some(pairs), ..Subtyping::new(twins) }
    }

    pub fn gave_up(&self) -> bool {
        self.allowance == Some(0)
    }

    /// Whether a `source` is a `target` with no cast. `any` is a subtype of itself only.
    pub fn holds(&mut self, types: &Types, source: TypeId, target: TypeId) -> bool {
        if source == target || self.proved.contains(&(source, target)) {
            return true;
        }
        if self.refuted.contains(&(source, target)) {
            return false;
        }
        let holds = self.prove(types, vec![(source, target)]);
        if !holds {
            self.refuted.insert((source, target));
        }
        holds
    }

    pub fn equivalent(&mut self, types: &Types, left: TypeId, right: TypeId) -> bool {
        self.holds(types, left, right) && self.holds(types, right, left)
    }

    /// Whether an object with the methods `has`, sorted by name, offers `wanted`.
    pub fn offers(&mut self, types: &Types, has: &[MethodType], wanted: MethodType) -> bool {
        overload(types, has, wanted).is_some_and(|found| self.holds(types, found, wanted.signature))
    }

    fn prove(&mut self, types: &Types, mut goals: Vec<Pair>) -> bool {
        let mut assumed = FxHashSet::default();
        while let Some(goal @ (source, target)) = goals.pop() {
            if source == target || self.proved.contains(&goal) || !assumed.insert(goal) {
                continue;
            }
            let waiting = goals.len();
            if self.gave_up() || self.refuted.contains(&goal) || !self.premises(types, goal, &mut goals) {
                return false;
            }
            // A pair with many parts counts as several.
            self.allowance =
                self.allowance.map(|pairs| pairs.saturating_sub(1 + (goals.len() - waiting) / 16));
        }
        self.proved.extend(assumed);
        true
    }

    /// Adds what must hold for `source` to be below `target`, unless no rule applies.
    fn premises(&self, types: &Types, (source, target): Pair, goals: &mut Vec<Pair>) -> bool {
        match (&types[source], &types[target]) {
            (Type::Never, _) | (Type::Null, Type::Class { .. }) => {}
            (Type::Instance { class: left, .. }, Type::Instance { class: right, .. }) => {
                return left == right;
            }
            (Type::Instance { of, .. }, _) => goals.push((*of, target)),
            (Type::Array(left), Type::Array(right)) | (Type::Ref(left), Type::Ref(right)) => {
                goals.extend([(*left, *right), (*right, *left)]);
            }
            (Type::Tuple(left), Type::Tuple(right)) if left.len() == right.len() => {
                goals.extend(left.iter().zip(right).flat_map(|(&l, &r)| [(l, r), (r, l)]));
            }
            (Type::Function(left), Type::Function(right))
                if left.parameters.len() == right.parameters.len() =>
            {
                if !(self.twins && right.is_untyped()) {
                    goals.extend(right.parameters.iter().copied().zip(left.parameters.iter().copied()));
                    goals.push((left.result, right.result));
                }
            }
            (Type::Class { methods: has, .. }, Type::Class { methods, .. }) => {
                for &wanted in methods {
                    let Some(found) = overload(types, has, wanted) else { return false };
                    goals.push((found, wanted.signature));
                }
            }
            _ => return false,
        }
        true
    }
}

/// The signature of the one overload that could stand for `wanted`.
fn overload(types: &Types, has: &[MethodType], wanted: MethodType) -> Option<TypeId> {
    let untyped = |signature| types.signature(signature).is_some_and(|signature| signature.is_untyped());
    let overloads = MethodType::named(has, wanted.name).iter();
    overloads
        .map(|method| method.signature)
        .find(|&signature| untyped(signature) == untyped(wanted.signature))
}
