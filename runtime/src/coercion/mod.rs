//! The coercion composer: Siek and Garcia's eager coercion calculus, extended to objects.
//!
//! Every coercion is in the normal form `first; middle; last`, and equal ones have one id. Nothing here
//! touches a value. The coercions of recursive types are cyclic: [`Coercion::children`] can lead back.

mod closed;
mod compose;
mod conflicts;
mod label;
mod layers;
mod solve;
#[cfg(test)]
mod tests;
mod trips;

pub use label::{Label, Part};
pub use layers::Layer;

use crate::CastPolicy;
use crate::interner::Interner;
use kafkavm_bytecode::cycles::Cycles;
use kafkavm_bytecode::{Name, Program, Subtyping, Table, Type, TypeId, Types, id};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

id!(pub CoercionId);

/// The pairs of types that the composer compares. Past them it only stops seeing that a round trip does nothing.
const MOST_PAIRS: usize = 1_000_000;

/// The ground type of every class: all that a projection can tell is that a value is an object or null.
pub const OBJECT: TypeId = TypeId::NULL;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Coercion {
    pub first: Option<Project>,
    pub middle: Middle,
    pub last: Last,
}

/// `I?ℓ`: out of `any`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Project {
    pub ty: TypeId,
    pub label: Label,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Middle {
    #[default]
    Identity,
    /// A function's coercions. An array or a box has one inward (a store) and one outward (a load).
    Arrow { inward: Rc<[CoercionId]>, outward: CoercionId, target: TypeId },
    /// A tuple's parts are converted at once.
    Tuple { parts: Rc<[CoercionId]>, target: TypeId },
    /// The casts of an object, or of a monotonic array or box, innermost first.
    Layers(Rc<[Layer]>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Last {
    #[default]
    Identity,
    /// `I!`: into `any`. An object enters as [`OBJECT`], or at its class type if that is closed.
    Inject(TypeId),
    Fail(Label),
}

impl CoercionId {
    pub const IDENTITY: CoercionId = CoercionId(0);
}

impl From<Middle> for Coercion {
    fn from(middle: Middle) -> Coercion {
        Coercion { middle, ..Coercion::default() }
    }
}

impl From<Last> for Coercion {
    fn from(last: Last) -> Coercion {
        Coercion { last, ..Coercion::default() }
    }
}

impl Coercion {
    /// The coercions directly inside this one.
    pub fn children(&self) -> impl Iterator<Item = CoercionId> {
        let (many, one) = match &self.middle {
            Middle::Arrow { inward, outward, .. } => (&inward[..], Some(*outward)),
            Middle::Tuple { parts, .. } => (&parts[..], None),
            Middle::Identity | Middle::Layers(_) => (&[][..], None),
        };
        many.iter().copied().chain(one)
    }
}

pub struct Composer {
    types: Rc<Types>,
    /// For each type, what a projection can tell about its values.
    grounds: Rc<Table<TypeId, TypeId>>,
    policy: CastPolicy,
    subtyping: Subtyping,
    /// By type, and empty where none is nominal.
    drops_wrappers: Vec<bool>,
    closure: closed::Closure,
    adapted: FxHashSet<Name>,
    conflicts: conflicts::Conflicts,
    coercions: Interner<Coercion>,
    cycles: Cycles<solve::Top, CoercionId>,
    compiled: FxHashMap<(TypeId, TypeId, Label), CoercionId>,
    composed: FxHashMap<(CoercionId, CoercionId), CoercionId>,
    unlabelled: FxHashMap<CoercionId, CoercionId>,
}

impl Composer {
    /// Adds each type's untyped form to `types`.
    pub fn new(mut types: Types, policy: CastPolicy) -> Composer {
        let mut grounds = Table::default();
        add_grounds(&mut types, &mut grounds);
        let mut coercions = Interner::default();
        coercions.intern(Coercion::default());
        let mut composer = Composer {
            drops_wrappers: Vec::new(),
            types: Rc::new(types),
            grounds: Rc::new(grounds),
            policy,
            subtyping: Subtyping::limited(false, MOST_PAIRS),
            closure: closed::Closure::default(),
            adapted: FxHashSet::default(),
            conflicts: conflicts::Conflicts::default(),
            coercions,
            cycles: Cycles::default(),
            compiled: FxHashMap::default(),
            composed: FxHashMap::default(),
            unlabelled: FxHashMap::default(),
        };
        composer.find_wrapper_droppers();
        composer
    }

    /// Notes the names that adapters have. A value may have a type by way of those, which no wrapper calls.
    pub(crate) fn note_adapters(&mut self, program: &Program) {
        let adapters = program.classes.items().iter().flat_map(|class| &class.adapters);
        self.adapted.extend(adapters.map(|adapter| adapter.name));
    }

    pub fn has_adapters_named(&self, name: Name) -> bool {
        self.adapted.contains(&name)
    }

    /// Lets `add` make new types. Those that are there never change.
    pub(crate) fn add_types<T>(&mut self, add: impl FnOnce(&mut Types) -> T) -> T {
        let types = Rc::make_mut(&mut self.types);
        let added = add(types);
        add_grounds(types, Rc::make_mut(&mut self.grounds));
        added
    }

    /// `types` must start with all that are there.
    pub(crate) fn adopt_types(&mut self, mut types: Types) {
        add_grounds(&mut types, Rc::make_mut(&mut self.grounds));
        self.types = Rc::new(types);
        self.find_wrapper_droppers();
    }

    /// Forgets what rested on knowing every class. The coercions that values have stay.
    pub(crate) fn forget_conclusions(&mut self) {
        (self.closure, self.conflicts) = Default::default();
        self.compiled.clear();
        self.composed.clear();
    }

    pub fn types(&self) -> &Rc<Types> {
        &self.types
    }

    /// [`OBJECT`] for a class; else the type of the same shape with `any` for each part.
    pub fn ground(&self, ty: TypeId) -> TypeId {
        self.grounds[ty]
    }

    pub(crate) fn grounds(&self) -> &Rc<Table<TypeId, TypeId>> {
        &self.grounds
    }

    pub fn get(&self, id: CoercionId) -> Rc<Coercion> {
        self.coercions.get(id.0).clone()
    }

    pub fn intern(&mut self, coercion: impl Into<Coercion>) -> CoercionId {
        CoercionId(self.coercions.intern(coercion.into()))
    }

    /// Roughly how much memory the tables hold.
    pub fn bytes(&self) -> usize {
        self.coercions.count() * 320
            + (self.compiled.len() + self.composed.len() + self.unlabelled.len()) * 40
    }

    /// Frees every coercion that `roots` do not lead to, and forgets all that was memoized.
    pub fn retain(&mut self, mut roots: Vec<CoercionId>) {
        let mut marked = vec![false; self.coercions.bound()];
        roots.push(CoercionId::IDENTITY);
        while let Some(id) = roots.pop() {
            if !std::mem::replace(&mut marked[id.0 as usize], true) {
                roots.extend(self.coercions.get(id.0).children());
            }
        }
        self.coercions.sweep(&marked);
        self.cycles.retain(|id| marked[id.0 as usize]);
        self.compiled.clear();
        self.composed.clear();
        self.unlabelled.clear();
    }
}

fn add_grounds(types: &mut Types, grounds: &mut Table<TypeId, TypeId>) {
    while grounds.len() < types.all().len() {
        let ty = types.public(grounds.next_id());
        grounds.push(if matches!(types[ty], Type::Class { .. }) { OBJECT } else { types.untyped(ty) });
    }
}
