//! Recursive subtyping, which is structural but for nominal types. It is not transitive through those, since a
//! descendant's methods need not fit its ancestor's.
//!
//! An untyped signature is above untyped signatures only, so the overload that must fit is never a
//! choice. Every premise must therefore hold: a pair holds unless it leads to one that no rule applies
//! to. One depth-first search decides every pair that it meets, so no pair is compared twice.

use crate::{MethodType, Type, TypeId, Types};
use rustc_hash::{FxHashMap, FxHashSet};

type Pair = (TypeId, TypeId);

/// Decides subtyping over one table of types, and remembers the answers.
#[derive(Clone, Debug, Default)]
pub struct Subtyping {
    /// Whether every typed function has an untyped twin, which puts it below its untyped type.
    twins: bool,
    proved: FxHashSet<Pair>,
    refuted: FxHashSet<Pair>,
    /// A union-find forest of the types that are known to be below each other. Without it, a ring of
    /// equal classes would need a proof for each pair of them.
    equal_to: FxHashMap<TypeId, TypeId>,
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
        self.known((source, target)).unwrap_or_else(|| self.prove(types, (source, target)))
    }

    pub fn equivalent(&mut self, types: &Types, left: TypeId, right: TypeId) -> bool {
        self.holds(types, left, right) && self.holds(types, right, left)
    }

    /// Whether an object with the methods `has`, sorted by name, offers `wanted`.
    pub fn offers(&mut self, types: &Types, has: &[MethodType], wanted: MethodType) -> bool {
        overload(types, has, wanted).is_some_and(|found| self.holds(types, found, wanted.signature))
    }

    /// Whether a method with the signature `own` can take the calls that name `wanted`.
    pub fn stands_for(&mut self, types: &Types, own: TypeId, wanted: TypeId) -> bool {
        is_untyped(types, own) == is_untyped(types, wanted) && self.holds(types, own, wanted)
    }

    fn known(&mut self, pair @ (source, target): Pair) -> Option<bool> {
        if source == target || self.proved.contains(&pair) || self.leader(source) == self.leader(target) {
            return Some(true);
        }
        self.refuted.contains(&pair).then_some(false)
    }

    /// The type that stands for all those known to equal `ty`.
    fn leader(&mut self, mut ty: TypeId) -> TypeId {
        while let Some(&parent) = self.equal_to.get(&ty) {
            let Some(&above) = self.equal_to.get(&parent) else { return parent };
            self.equal_to.insert(ty, above);
            ty = above;
        }
        ty
    }

    /// Gabow's search for strongly connected components. A finished one holds. Every pair that is
    /// still open leads to the one in hand, and so fails with it.
    fn prove(&mut self, types: &Types, root: Pair) -> bool {
        let mut goals = vec![root];
        let mut open = Vec::new();
        let mut places = FxHashMap::<Pair, usize>::default();
        // Where each open component starts, and how many goals were waiting then.
        let mut components: Vec<(usize, usize)> = Vec::new();
        while let Some(goal) = goals.pop() {
            let holds = match (self.known(goal), places.get(&goal)) {
                (Some(known), _) => known,
                (None, Some(&place)) => {
                    components.truncate(components.partition_point(|&(start, _)| start <= place));
                    true
                }
                (None, None) if self.gave_up() => return false,
                (None, None) => {
                    let waiting = goals.len();
                    places.insert(goal, open.len());
                    components.push((open.len(), waiting));
                    open.push(goal);
                    let applies = self.premises(types, goal, &mut goals);
                    // A pair with many parts counts as several.
                    let cost = 1 + (goals.len() - waiting) / 16;
                    self.allowance = self.allowance.map(|pairs| pairs.saturating_sub(cost));
                    applies
                }
            };
            if !holds {
                self.refuted.extend(open);
                return false;
            }
            while let Some((start, _)) = components.pop_if(|&mut (_, waiting)| waiting == goals.len()) {
                open.drain(start..).for_each(|pair| self.accept(pair));
            }
        }
        true
    }

    fn accept(&mut self, (source, target): Pair) {
        self.proved.insert((source, target));
        if self.proved.contains(&(target, source)) {
            let left = self.leader(source);
            let right = self.leader(target);
            if left != right {
                self.equal_to.insert(left.max(right), left.min(right));
            }
        }
    }

    /// Adds what must hold for `source` to be below `target`, unless no rule applies.
    fn premises(&self, types: &Types, (source, target): Pair, goals: &mut Vec<Pair>) -> bool {
        match (&types[source], &types[target]) {
            (Type::Never, _) | (Type::Null, Type::Class { .. }) => {}
            (Type::Instance { class: left, .. }, Type::Instance { class: right, .. }) => {
                return left == right;
            }
            (Type::Instance { of, .. }, _) => goals.push((*of, target)),
            (left, right)
                if let (Some((holder, left)), Some((other, right))) = (left.holder(), right.holder())
                    && holder == other =>
            {
                goals.extend([(left, right), (right, left)]);
            }
            (Type::Tuple(left), Type::Tuple(right)) if left.len() == right.len() => {
                let ways = if types.has_value_tuples() { 1 } else { 2 };
                goals.extend(
                    left.iter().zip(right).flat_map(|(&l, &r)| [(l, r), (r, l)].into_iter().take(ways)),
                );
            }
            (Type::Function(left), Type::Function(right))
                if left.parameters.len() == right.parameters.len() =>
            {
                if !(self.twins && right.is_untyped()) {
                    goals.extend(right.parameters.iter().copied().zip(left.parameters.iter().copied()));
                    goals.push((left.result, right.result));
                }
            }
            (Type::Class { .. }, _) if types.is_nominal(target) => {
                return types.descends_from(source, target);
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
    let overloads = MethodType::named(has, wanted.name).iter();
    overloads
        .map(|method| method.signature)
        .find(|&signature| is_untyped(types, signature) == is_untyped(types, wanted.signature))
}

fn is_untyped(types: &Types, signature: TypeId) -> bool {
    types.signature(signature).is_some_and(|signature| signature.is_untyped())
}
