//! Casts at run time: what each kind is, how waiting ones merge, and how one is applied to a value.
//!
//! What a cast does depends only on the value's tag. That is worked out once, as a [`Plan`], and cached.

mod blame;
mod cache;
mod chain;
mod structural;
mod wrapper_class;

pub use cache::CastCache;

use crate::coercion::{Coercion, CoercionId, Label, Last, Layer, Middle};
use crate::feedback::Tags;
use crate::interner::Interner;
use crate::{Fault, Runtime, Slot, Tag, Value};
use blame::Mismatch;
use kafkavm_bytecode::{
    BlameMode, CastKind, Code, Diagnostic, FunctionId, Instruction, Kind, LabelId, Mode, Pc, TypeId,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::rc::Rc;

/// Any conversion of a value, in 32 bits. Coercions are weak: whoever keeps one reports it to the collector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Cast(pub u32);

/// One structural cast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Check {
    pub target: TypeId,
    pub label: Label,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Coercion(CoercionId),
    /// Structural casts in order, with one for each type at most.
    Checks(SmallVec<[Check; 1]>),
    /// A behavioral cast under `--wrappers chain`. One from `never` is the opening of a guarded call.
    Link {
        source: TypeId,
        target: TypeId,
        label: Label,
    },
}

/// What a cast does to the values with one tag.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Plan {
    /// The payload stays, under this tag.
    Retag(Tag),
    /// The value, with the wrappers that it has, goes inside one more.
    Nest(Tag),
    /// A new tuple is made by this cast's parts.
    Rebuild(Cast),
}

impl Cast {
    pub const IDENTITY: Cast = Cast(CoercionId::IDENTITY.0);
    /// Set in the casts that are no coercions.
    const OTHER: u32 = 1 << 31;

    fn coercion(self) -> Option<CoercionId> {
        (self.0 & Cast::OTHER == 0).then_some(CoercionId(self.0))
    }
}

impl From<CoercionId> for Cast {
    fn from(id: CoercionId) -> Cast {
        Cast(id.0)
    }
}

/// `any`, a primitive type or that of `null`: no cast between two of these makes a wrapper.
fn is_first_order(ty: TypeId) -> bool {
    ty <= TypeId::NULL
}

#[derive(Default)]
pub(crate) struct Casts {
    others: Interner<Form>,
    plans: FxHashMap<(Tag, Cast), Plan>,
    /// All that the cast cache has held, so that a miss in a large program costs one look-up.
    retagged: FxHashMap<u64, Tag>,
    merged: FxHashMap<(Cast, Cast), Option<Cast>>,
    fits: FxHashMap<(Tag, TypeId), bool>,
    /// The tags that each cast has met, also under the cast without its labels, for the compiler.
    seen: FxHashMap<Cast, Tags>,
}

impl Runtime {
    pub fn label(&self, site: Option<LabelId>) -> Label {
        site.filter(|_| self.program.blame != BlameMode::Off).map_or(Label::NONE, Label::new)
    }

    pub fn form(&self, cast: Cast) -> Rc<Form> {
        match cast.coercion() {
            Some(id) => Rc::new(Form::Coercion(id)),
            None => self.casts.others.get(cast.0 & !Cast::OTHER).clone(),
        }
    }

    fn intern_cast(&mut self, form: Form) -> Cast {
        Cast(self.casts.others.intern(form) | Cast::OTHER)
    }

    /// The cast of a cast instruction.
    pub fn cast_at(&mut self, function: FunctionId, pc: Pc) -> Cast {
        match self.program.functions[function].code[pc as usize] {
            _ if self.proofs.is_idle(function, pc) => Cast::IDENTITY,
            Instruction::Cast { kind, source, target, label, .. } => {
                self.compile_cast(kind, source, target, self.label(label))
            }
            ref other => unreachable!("{other:?} is no cast"),
        }
    }

    pub fn compile_cast(&mut self, kind: CastKind, source: TypeId, target: TypeId, label: Label) -> Cast {
        // On these the two kinds agree, and a coercion merges with the program's other casts.
        let either = is_first_order(source) && is_first_order(target) && source != target;
        if kind == CastKind::Behavioral || either && self.has_behavioral_casts {
            return self.behavioral(source, target, label);
        }
        let check = (target != TypeId::ANY).then_some(Check { target, label: label.wanting(target) });
        self.intern_cast(Form::Checks(check.into_iter().collect()))
    }

    /// The cast that takes a value of the host's from `any` to `target`.
    pub fn projection(&mut self, target: TypeId, site: LabelId) -> Cast {
        let guarded = self.program.host_mode == Mode::Guarded;
        let kind = if guarded { CastKind::Behavioral } else { CastKind::Structural };
        self.compile_cast(kind, TypeId::ANY, target, self.label(Some(site)))
    }

    /// Takes a bare value that the host has made into `any`. Unless the program is mixed, its behavioral
    /// casts expect that to have been one too.
    pub fn inject(&mut self, value: Value, site: LabelId) -> Result<Value, Fault> {
        if self.program.mixed || !self.has_behavioral_casts {
            return Ok(value);
        }
        let cast = self.behavioral(self.classes[value.tag()].ty, TypeId::ANY, self.label(Some(site)));
        self.cast(value, cast)
    }

    pub(crate) fn behavioral(&mut self, source: TypeId, target: TypeId, label: Label) -> Cast {
        if self.options.chain && !(is_first_order(source) && is_first_order(target) && !self.program.mixed) {
            let source = self.types.public(source);
            return self.intern_cast(Form::Link { source, target, label: label.wanting(target) });
        }
        self.composer.coercion(source, target, label).into()
    }

    /// The cast that gives an object in `any` its untyped methods, in every blame mode.
    pub(crate) fn opening(&mut self, label: Label) -> Cast {
        if self.options.chain {
            return self.intern_cast(Form::Link { source: TypeId::NEVER, target: TypeId::ANY, label });
        }
        self.composer.intern(Middle::Layers([Layer { target: TypeId::ANY, label }].into())).into()
    }

    /// One cast for `first` and then `second`, unless they are of different kinds.
    #[inline]
    pub fn merge(&mut self, first: Cast, second: Cast) -> Option<Cast> {
        if first == Cast::IDENTITY || second == Cast::IDENTITY {
            return Some(if first == Cast::IDENTITY { second } else { first });
        }
        self.casts.merged.get(&(first, second)).copied().unwrap_or_else(|| self.merge_anew(first, second))
    }

    #[cold]
    fn merge_anew(&mut self, first: Cast, second: Cast) -> Option<Cast> {
        let merged = match (&*self.form(first), &*self.form(second)) {
            (&Form::Coercion(first), &Form::Coercion(second)) => {
                Some(self.composer.compose(first, second).into())
            }
            (Form::Checks(first), Form::Checks(second)) => {
                let new =
                    second.iter().filter(|later| first.iter().all(|check| check.target != later.target));
                Some(self.intern_cast(Form::Checks(first.iter().chain(new).copied().collect())))
            }
            _ => None,
        };
        self.casts.merged.insert((first, second), merged);
        self.account_for_tables();
        merged
    }

    /// Whether merging this cast may have another outcome than applying it in its turn.
    pub fn depends_on_merging(&self, cast: Cast) -> bool {
        // Under D, an injection and a projection with no middles of their own make one where they meet.
        let converts = |ty| self.composer.ground(ty) != ty && self.types.kind(ty) != Some(Kind::Object);
        let higher_order = |id| {
            let Coercion { first, middle, last } = &*self.composer.get(id);
            *middle != Middle::Identity
                || first.is_some_and(|project| converts(project.ty))
                || matches!(*last, Last::Inject(ty) if converts(ty))
        };
        self.composer.variant().eager && cast.coercion().is_some_and(higher_order)
    }

    #[inline]
    pub fn cast(&mut self, value: Value, cast: Cast) -> Result<Value, Fault> {
        match self.cache.get(CastCache::key(cast, value.tag())) {
            // SAFETY: the cache holds the tags of `Plan::Retag`, which suit the same payload.
            Some(tag) => Ok(unsafe { Value::new(tag, value.payload()) }),
            None => self.cast_uncached(value, cast, 0),
        }
    }

    #[inline(never)]
    fn cast_uncached(&mut self, value: Value, cast: Cast, depth: usize) -> Result<Value, Fault> {
        let key = CastCache::key(cast, value.tag());
        if let Some(&tag) = self.casts.retagged.get(&key) {
            self.cache.insert(key, tag);
            // SAFETY: it is the tag of a `Plan::Retag`, which suits the same payload.
            return Ok(unsafe { Value::new(tag, value.payload()) });
        }
        for key in [cast, self.unlabelled(cast)] {
            self.casts.seen.entry(key).or_default().record(value.tag());
        }
        let plan = self.try_plan(value.tag(), cast);
        if self.options.profile {
            self.count_cast(value, cast, plan.as_ref().ok());
        }
        let (tag, payload) = match plan.map_err(|mismatch| self.blame(mismatch, value))? {
            Plan::Retag(tag) if self.options.profile => (tag, value.payload()),
            Plan::Retag(tag) => {
                self.cache.insert(key, tag);
                self.casts.retagged.insert(key, tag);
                (tag, value.payload())
            }
            Plan::Nest(tag) => (tag, self.heap.hold(value, Slot::Pointer).payload),
            Plan::Rebuild(parts) => return self.rebuild(value, parts, depth),
        };
        // SAFETY: the plan's class is the value's own, or wraps it.
        Ok(unsafe { Value::new(tag, payload) })
    }

    /// What `cast` does to values with `tag`, unless it fails.
    pub fn plan(&mut self, tag: Tag, cast: Cast) -> Option<Plan> {
        self.try_plan(tag, cast).ok()
    }

    fn try_plan(&mut self, tag: Tag, cast: Cast) -> Result<Plan, Mismatch> {
        if let Some(&known) = self.casts.plans.get(&(tag, cast)) {
            return Ok(known);
        }
        let plan = match *self.form(cast) {
            Form::Coercion(id) => self.plan_coercion(tag, id)?,
            Form::Checks(ref checks) => self.plan_checks(tag, checks)?,
            Form::Link { source, target, label } => self.plan_link(tag, source, target, label)?,
        };
        self.casts.plans.insert((tag, cast), plan);
        self.account_for_tables();
        Ok(plan)
    }

    pub fn seen_by(&self, cast: Cast) -> Option<&Tags> {
        self.casts.seen.get(&cast)
    }

    fn rebuild(&mut self, tuple: Value, cast: Cast, depth: usize) -> Result<Value, Fault> {
        const DEEPEST: usize = 10_000;
        if depth > DEEPEST {
            return Err(Diagnostic::new(
                Code::Stack,
                format!("a cast met tuples nested over {DEEPEST} deep"),
            ));
        }
        // Tuples that share their parts can unfold to any size, and nothing collects meanwhile.
        self.heap.check_budget()?;
        let (casts, target, failure) = self.tuple_casts(cast);
        let mut parts = SmallVec::<[Value; 4]>::new();
        for (index, cast) in casts.into_iter().enumerate() {
            // SAFETY: the plan was made for this tuple's class, so there is a cast for each field.
            let part = unsafe { self.classes.layout(tuple.tag()).fields()[index].read(tuple.payload()) };
            parts.push(self.cast_uncached(part, cast, depth + 1)?);
        }
        if let Some(label) = failure {
            return Err(self.blame(Mismatch::kind(label), tuple));
        }
        let tag = self.classes.of_sequence(target);
        // SAFETY: each part was just cast to the target's type for it.
        Ok(unsafe { self.heap.new_object(tag, self.classes.layout(tag), &parts) })
    }

    /// The same cast without labels.
    pub fn unlabelled(&mut self, cast: Cast) -> Cast {
        if self.program.blame == BlameMode::Off {
            return cast;
        }
        match *self.form(cast) {
            Form::Coercion(id) => self.composer.unlabelled(id).into(),
            Form::Link { source, target, .. } => {
                self.intern_cast(Form::Link { source, target, label: Label::NONE })
            }
            Form::Checks(_) => cast,
        }
    }

    fn account_for_tables(&mut self) {
        let Casts { plans, retagged, merged, fits, seen, others } = &self.casts;
        let memos = (plans.len() + retagged.len() + merged.len() + fits.len()) * 48
            + (seen.len() + others.count()) * 128;
        self.heap.set_table_bytes(self.classes.bytes() + self.composer.bytes() + memos);
    }

    /// Frees the wrapper classes and casts that are not in use, and forgets all that mentions them.
    pub(crate) fn sweep_tables(&mut self, mut wrappers: Vec<bool>, mut casts: Vec<Cast>) {
        self.classes.retain(&mut wrappers, &mut casts);
        let mut others = vec![false; self.casts.others.bound()];
        for cast in casts.iter().filter(|cast| cast.coercion().is_none()) {
            others[(cast.0 & !Cast::OTHER) as usize] = true;
        }
        self.casts.others.sweep(&others);
        self.composer.retain(casts.iter().filter_map(|cast| cast.coercion()).collect());
        let mut seen = std::mem::take(&mut self.casts.seen);
        self.casts.seen = casts.iter().filter_map(|cast| seen.remove_entry(cast)).collect();
        for tags in self.casts.seen.values_mut() {
            tags.forget(|tag| tag.is_wrapper() && !wrappers[(tag.index() - Tag::FIRST_WRAPPER) as usize]);
        }
        self.casts.plans.clear();
        self.casts.retagged.clear();
        self.casts.merged.clear();
        self.casts.fits.clear();
        self.cache.clear();
        self.account_for_tables();
    }
}
