//! Finds the methods for which eager checking can find no fault.
//!
//! Eager composition is only not associative where it meets a failure. If no two signatures of a method
//! conflict, wherever in the program they are, its coercions never hold one, and it costs what lazy checking does.

use super::Composer;
use kafkavm_bytecode::{Name, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most pairs of types that are compared for one method name.
const MOST_PAIRS: usize = 10_000;

#[derive(Default)]
pub(super) struct Conflicts {
    signatures: FxHashMap<Name, FxHashSet<TypeId>>,
    possible: FxHashMap<Name, bool>,
}

/// Whether a cast within any of some pairs of types could hold a failure.
pub(crate) struct Conflict {
    pub is_possible: bool,
    /// The pairs that it took to tell.
    pub compared: usize,
}

impl Composer {
    /// Whether the order in which an object's casts are composed can change where they fail.
    pub fn may_conflict(&mut self, class: TypeId) -> bool {
        let types = self.types.clone();
        self.policy.is_eager()
            && types.methods(class).iter().any(|method| self.signatures_may_conflict(method.name))
    }

    fn signatures_may_conflict(&mut self, name: Name) -> bool {
        if self.conflicts.signatures.is_empty() {
            for method in self.types.all().ids().flat_map(|ty| self.types.methods(ty)) {
                self.conflicts.signatures.entry(method.name).or_default().insert(method.signature);
            }
        }
        let possible = self.conflicts.possible.get(&name).copied().unwrap_or_else(|| {
            let all = &self.conflicts.signatures[&name];
            let pairs = all.iter().flat_map(|&left| all.iter().map(move |&right| (left, right)));
            // No cast joins methods of different arities.
            let pairs = pairs.filter(|&(left, right)| self.ground(left) == self.ground(right));
            all.len().pow(2) > MOST_PAIRS || self.conflict(pairs.collect()).is_possible
        });
        *self.conflicts.possible.entry(name).or_insert(possible)
    }

    pub(crate) fn conflict(&self, mut pairs: Vec<(TypeId, TypeId)>) -> Conflict {
        let mut compared = FxHashSet::default();
        while let Some((left, right)) = pairs.pop() {
            if left == right || left == TypeId::ANY || right == TypeId::ANY || !compared.insert((left, right))
            {
                continue;
            }
            if self.ground(left) != self.ground(right) || compared.len() > MOST_PAIRS {
                return Conflict { is_possible: true, compared: compared.len() };
            }
            pairs.extend(self.types.parts(left).zip(self.types.parts(right)));
        }
        Conflict { is_possible: false, compared: compared.len() }
    }
}
