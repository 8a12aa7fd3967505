//! Works out what casts, calls and indexing do to the values of each class. It never touches a value.
//!
//! What a cast does depends only on the value's tag. That is worked out once, as a [`Plan`], and cached.

pub(crate) mod adapters;
mod blame;
mod cache;
mod chain;
mod dispatch;
mod forgetful;
mod members;
mod monotonic;
mod passage;
mod profile;
mod relabelling;
mod structural;
mod tuples;
mod wide;
mod wrapper_casts;
mod wrapper_class;

pub use cache::CastCache;
pub use dispatch::{Indexing, Lookup};
pub(crate) use monotonic::Refinement;
pub use passage::Passage;
pub use profile::SiteCounts;
pub use relabelling::{Derivation, Relabelling, RelabellingId};
pub use tuples::Rebuild;
pub use wrapper_casts::{Operand, Selector, WrapperCast, WrapperSite};

use crate::class::Mismatch;
use crate::coercion::{Coercion, Composer, Label, Last, Layer, Middle};
use crate::feedback::Tags;
use crate::interner::Interner;
use crate::proof::{FEWEST_PAIRS, Subject};
use crate::{
    Cast, CastPolicy, Check, ClassTable, Enforcement, Form, LoadedProgram, Plan, Proofs, Proving, Slot, Tag,
};
use kafkavm_bytecode::{
    CastKind, FunctionId, Instruction, Kind, LabelId, Mode, Pc, Subtyping, TypeId, Types,
};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Structural casts remember the pairs of types that they compare. Each counts this much against the heap's limit.
const PAIR_BYTES: usize = 256;

pub struct Planner {
    pub program: Rc<LoadedProgram>,
    /// The program's types, and the untyped form of each.
    pub types: Rc<Types>,
    pub policy: CastPolicy,
    pub classes: ClassTable,
    pub composer: Composer,
    pub cache: CastCache,
    pub proofs: Proofs,
    /// Only a profiling run keeps counts.
    pub profile: Option<FxHashMap<LabelId, SiteCounts>>,
    /// Whether the program or its host makes any.
    pub has_behavioral_casts: bool,
    subtyping: Subtyping,
    memos: Memos,
    wrapper_sites: wrapper_casts::WrapperSites,
    relabellings: relabelling::Relabellings,
    wide: wide::Wide,
    adapters: adapters::Adapters,
    states: monotonic::States,
}

#[derive(Default)]
struct Memos {
    others: Interner<Form>,
    plans: FxHashMap<(Tag, Cast), Plan>,
    /// By the cache's key, so that a miss there costs one look-up.
    outcomes: FxHashMap<u64, Outcome>,
    merged: FxHashMap<(Cast, Cast), Option<Cast>>,
    fits: FxHashMap<(Tag, TypeId), bool>,
    /// The tags that each cast has met, also under the cast without its labels, for the compiler.
    seen: FxHashMap<Cast, Tags>,
    /// By length. It serves a cast that the interpreter only ever ran merged with others.
    tuples_seen: FxHashMap<usize, Tags>,
}

/// A [`Plan`], with all that it takes to carry it out.
#[derive(Clone)]
pub(crate) enum Outcome {
    Retag(Tag),
    Nest(Tag),
    Unwrap,
    Rebuild(Rc<Rebuild>),
    Refine(Cast),
}

impl Planner {
    pub(crate) fn new(
        program: Rc<LoadedProgram>,
        composer: Composer,
        classes: ClassTable,
        policy: CastPolicy,
        max_bytes: usize,
    ) -> Planner {
        let pairs = (max_bytes / PAIR_BYTES).max(FEWEST_PAIRS);
        Planner {
            states: monotonic::States::new(composer.types(), pairs),
            types: composer.types().clone(),
            policy,
            classes,
            composer,
            cache: CastCache::new(program.labels.len()),
            proofs: Proofs::default(),
            profile: None,
            has_behavioral_casts: program.host_mode == Mode::Guarded || program.has_behavioral_casts,
            subtyping: Subtyping::limited(program.twins, pairs),
            memos: Memos::default(),
            wrapper_sites: Default::default(),
            relabellings: Default::default(),
            wide: Default::default(),
            adapters: Default::default(),
            program,
        }
    }

    pub fn prove(&self, proving: Proving) -> Proofs {
        let Planner { program, types, policy, classes, composer, .. } = self;
        Proofs::of(Subject { program, types, policy: *policy, classes, composer }, proving == Proving::Hosted)
    }

    /// Takes in what has been linked to the program. `types` start with all that it had.
    pub(crate) fn adopt_program(&mut self, types: Types) {
        let first_added = self.types.all().len();
        self.composer.adopt_types(types);
        self.composer.note_adapters(&self.program);
        self.types = self.composer.types().clone();
        self.classes.add_program(&self.program, &self.composer);
        self.has_behavioral_casts |= self.program.has_behavioral_casts;
        self.states.declare(first_added..self.types.all().len());
        // SAFETY: the new classes have no values.
        unsafe { self.widen_arrays() };
        self.prepare_refinement();
    }

    /// Forgets what rested on knowing every class and all its adapters.
    pub(crate) fn forget_conclusions(&mut self) {
        self.composer.forget_conclusions();
        self.adapters = Default::default();
        self.forget_plans();
    }

    fn forget_plans(&mut self) {
        self.memos.plans.clear();
        self.memos.outcomes.clear();
        self.memos.merged.clear();
        self.memos.fits.clear();
        self.cache.clear();
        self.relabellings.sweep();
    }

    /// The class of the array, box or tuple of type `ty` that an instruction makes.
    #[inline]
    pub fn class_made_at(&self, function: FunctionId, pc: Pc, ty: TypeId) -> Tag {
        self.proofs.class_made_at(function, pc).unwrap_or_else(|| self.classes.of_sequence(ty))
    }

    /// Whether any value can have a wrapper.
    pub fn has_wrappers(&self) -> bool {
        self.has_behavioral_casts && !self.proofs.wrapperless
    }

    /// Whether a value of this type can.
    pub fn may_be_wrapped(&self, ty: TypeId) -> bool {
        self.has_wrappers()
            && self.classes.only_tag(ty).is_none()
            && !self.types.is_nominal(ty)
            && self.types.kind(ty) != Some(Kind::Tuple)
    }

    #[inline]
    pub fn slot(&self, ty: TypeId) -> Slot {
        Slot::of(&self.types, ty)
    }

    pub fn label(&self, site: Option<LabelId>) -> Label {
        let label = |site| Label::new(site).on(self.program.labels[site].side);
        site.filter(|_| self.policy.has_labels()).map_or(Label::NONE, label)
    }

    pub fn form(&self, cast: Cast) -> Rc<Form> {
        match cast.coercion() {
            Some(id) => Rc::new(Form::Coercion(id)),
            None => self.memos.others.get(cast.0 & !Cast::OTHER).clone(),
        }
    }

    fn intern_cast(&mut self, form: Form) -> Cast {
        Cast(self.memos.others.intern(form) | Cast::OTHER)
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
        // Between first-order types both kinds of cast do the same, as they do to a nominal type and from one to
        // `any`. A coercion is then the better choice, since it can merge with the program's other coercions.
        let either = source.is_first_order() && target.is_first_order() && source != target
            || self.types.is_nominal(if target == TypeId::ANY { source } else { target });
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

    pub(crate) fn behavioral(&mut self, source: TypeId, target: TypeId, label: Label) -> Cast {
        if self.policy.forgets() {
            return self.forgetful(source, target, label);
        }
        let never_wraps = source.is_first_order() && target.is_first_order() && !self.policy.is_mixed();
        match self.policy.enforcement() {
            Enforcement::Chains if !never_wraps => {
                let source = self.types.public(source);
                self.intern_cast(Form::Link { source, target, label: label.wanting(target) })
            }
            Enforcement::Chains | Enforcement::LazyCoercions | Enforcement::EagerCoercions => {
                self.composer.coercion(source, target, label).into()
            }
        }
    }

    /// The cast that gives an object in `any` its untyped methods, in every blame mode.
    pub(crate) fn opening(&mut self, label: Label) -> Cast {
        let target = TypeId::ANY;
        let link = Form::Link { source: TypeId::NEVER, target, label };
        match self.policy.enforcement() {
            Enforcement::Chains => self.intern_cast(link),
            _ if self.policy.forgets() => self.intern_cast(link),
            Enforcement::LazyCoercions | Enforcement::EagerCoercions => {
                self.composer.intern(Middle::Layers([Layer { target, label }].into())).into()
            }
        }
    }

    /// One cast for `first` and then `second`, unless they are of different kinds.
    pub fn merge(&mut self, first: Cast, second: Cast) -> Option<Cast> {
        self.known_merge(first, second).unwrap_or_else(|| self.merge_anew(first, second))
    }

    #[inline]
    pub(crate) fn known_merge(&self, first: Cast, second: Cast) -> Option<Option<Cast>> {
        match (first, second) {
            (Cast::IDENTITY, other) | (other, Cast::IDENTITY) => Some(Some(other)),
            _ => self.memos.merged.get(&(first, second)).copied(),
        }
    }

    #[cold]
    fn merge_anew(&mut self, first: Cast, second: Cast) -> Option<Cast> {
        let merged = match (&*self.form(first), &*self.form(second)) {
            (&Form::Coercion(first), &Form::Coercion(second)) => {
                Some(self.composer.compose(first, second).into())
            }
            (Form::Checks(first), Form::Checks(second)) => {
                Some(self.join_checks(first.iter().chain(second).copied()))
            }
            (Form::Forgetting(first), Form::Forgetting(second)) => {
                Some(self.join_forgetting(first.iter().chain(second).copied()))
            }
            _ => None,
        };
        self.memos.merged.insert((first, second), merged);
        merged
    }

    /// Whether merging this cast may have another outcome than applying it in its turn.
    pub fn depends_on_merging(&self, cast: Cast) -> bool {
        // Under D, an injection that meets a projection becomes a cast between their types, which can fail eagerly.
        let converts = |ty| self.composer.ground(ty) != ty && self.types.kind(ty) != Some(Kind::Object);
        let higher_order = |id| {
            let Coercion { first, middle, last } = &*self.composer.get(id);
            *middle != Middle::Identity
                || first.is_some_and(|project| converts(project.ty))
                || matches!(*last, Last::Inject(ty) if converts(ty))
        };
        self.policy.is_eager() && cast.coercion().is_some_and(higher_order)
    }

    /// What `cast` does to values with `tag`, unless it fails.
    pub fn plan(&mut self, tag: Tag, cast: Cast) -> Option<Plan> {
        self.try_plan(tag, cast).ok()
    }

    fn try_plan(&mut self, tag: Tag, cast: Cast) -> Result<Plan, Mismatch> {
        if let Some(&known) = self.memos.plans.get(&(tag, cast)) {
            return Ok(known);
        }
        let plan = match *self.form(cast) {
            Form::Coercion(id) => self.plan_coercion(tag, id)?,
            Form::Checks(ref checks) => self.plan_checks(tag, checks)?,
            Form::Link { .. } if self.is_monotonic(tag) => self.plan_refining(tag, cast)?,
            Form::Link { source, target, label } => self.plan_link(tag, source, target, label)?,
            Form::Forgetting(ref checks) => self.plan_forgetting(tag, cast, checks)?,
            Form::Use { method, seen, site } => self.plan_use(tag, method as usize, seen, site)?,
        };
        self.memos.plans.insert((tag, cast), plan);
        Ok(plan)
    }

    pub fn seen_by(&self, cast: Cast) -> Option<&Tags> {
        self.memos.seen.get(&cast)
    }

    /// Compiled code did not expect this result of a call. The interpreter merges the casts that wait for it, and so
    /// would never learn what each meets alone.
    pub fn note_surprise(&mut self, mut tag: Tag, waiting: impl Iterator<Item = Cast>) {
        for cast in waiting {
            for key in [cast, self.unlabelled(cast)] {
                let tags = self.memos.seen.entry(key).or_default();
                tags.megamorphic |= !tags.covers(tag);
            }
            let Some(Plan::Retag(next)) = self.plan(tag, cast) else { continue };
            tag = next;
        }
    }

    /// If the call at `pc` must give up its caller's frame, the casts that wait for its result, in
    /// order and merged where they can be.
    ///
    /// Only a tail call that can recur must. The others cannot make the stack grow without bound, and
    /// as ordinary calls they are faster and show in traces.
    pub fn tail_call(&mut self, id: FunctionId, pc: Pc) -> Option<Vec<Cast>> {
        let program = self.program.clone();
        let code = &program.functions[id].code[pc as usize..];
        let Instruction::Call { callee, ref arguments, tail: true, .. } = code[0] else { return None };
        if !program.tail_calls.can_recur(id, callee, arguments.len()) {
            return None;
        }
        let mut waiting: Vec<Cast> = Vec::new();
        let casts =
            code[1..].iter().take_while(|instruction| matches!(instruction, Instruction::Cast { .. }));
        for (pc, _) in (pc + 1..).zip(casts) {
            if !self.policy.merges_tail_casts() {
                return None;
            }
            if self.proofs.is_idle(id, pc) {
                continue;
            }
            let cast = self.cast_at(id, pc);
            let merged = waiting.last().and_then(|&last| self.merge(last, cast));
            waiting.truncate(waiting.len() - usize::from(merged.is_some()));
            waiting.push(merged.unwrap_or(cast));
        }
        Some(waiting)
    }

    /// What `cast` does to the values with `tag`, for a run that has just met one.
    #[inline]
    pub(crate) fn outcome(&mut self, tag: Tag, cast: Cast) -> Result<Outcome, Mismatch> {
        let key = CastCache::key(cast, tag);
        let outcome =
            self.memos.outcomes.get(&key).cloned().map_or_else(|| self.outcome_anew(tag, cast), Ok)?;
        if let (&Outcome::Retag(tag), None) = (&outcome, &self.profile) {
            self.cache.insert(key, tag);
        }
        Ok(outcome)
    }

    #[cold]
    fn outcome_anew(&mut self, tag: Tag, cast: Cast) -> Result<Outcome, Mismatch> {
        for key in [cast, self.unlabelled(cast)] {
            self.memos.seen.entry(key).or_default().record(tag);
        }
        if self.classes[tag].kind == Kind::Tuple {
            self.memos.tuples_seen.entry(self.classes.parts(tag).len()).or_default().record(tag);
        }
        let outcome = match self.try_plan(tag, cast)? {
            Plan::Retag(tag) => Outcome::Retag(tag),
            Plan::Nest(tag) => Outcome::Nest(tag),
            Plan::Unwrap => Outcome::Unwrap,
            Plan::Refine(cast) => Outcome::Refine(cast),
            Plan::Rebuild(parts) => Outcome::Rebuild(Rc::new(self.rebuild(parts))),
        };
        self.memos.outcomes.insert(CastCache::key(cast, tag), outcome.clone());
        Ok(outcome)
    }

    /// Roughly how much memory the tables hold. It counts as heap.
    pub(crate) fn bytes(&self) -> usize {
        let Memos { plans, outcomes, merged, fits, seen, others, .. } = &self.memos;
        let memos = (plans.len() + outcomes.len() + merged.len() + fits.len()) * 48
            + (self.states.refinements.len() + self.states.noted.len()) * 96
            + (seen.len() + others.count()) * 128;
        self.classes.bytes() + self.composer.bytes() + memos
    }

    /// The same cast without labels.
    pub fn unlabelled(&mut self, cast: Cast) -> Cast {
        if !self.policy.has_labels() {
            return cast;
        }
        match *self.form(cast) {
            Form::Coercion(id) => self.composer.unlabelled(id).into(),
            Form::Link { source, target, .. } => {
                self.intern_cast(Form::Link { source, target, label: Label::NONE })
            }
            Form::Forgetting(ref checks) => {
                let checks = checks.iter().map(|&check| Check { label: Label::NONE, ..check });
                self.intern_cast(Form::Forgetting(checks.collect()))
            }
            Form::Checks(_) | Form::Use { .. } => cast,
        }
    }

    /// Frees the wrapper classes and casts that are not in use, and forgets all that mentions them.
    pub(crate) fn sweep_tables(&mut self, mut wrappers: Vec<bool>, mut casts: Vec<Cast>) {
        self.states
            .all
            .iter()
            .for_each(|state| wrappers[(state.index() - Tag::FIRST_WRAPPER) as usize] = true);
        self.classes.retain(&mut wrappers, &mut casts);
        let mut seen = std::mem::take(&mut self.states.seen);
        self.states.seen = casts.iter().filter_map(|cast| seen.remove_entry(cast)).collect();
        self.states.refinements.clear();
        self.states.noted.clear();
        let mut others = vec![false; self.memos.others.bound()];
        for cast in casts.iter().filter(|cast| cast.coercion().is_none()) {
            others[(cast.0 & !Cast::OTHER) as usize] = true;
        }
        self.memos.others.sweep(&others);
        self.composer.retain(casts.iter().filter_map(|cast| cast.coercion()).collect());
        let mut seen = std::mem::take(&mut self.memos.seen);
        self.memos.seen = casts.iter().filter_map(|cast| seen.remove_entry(cast)).collect();
        for tags in self.memos.seen.values_mut() {
            tags.forget(|tag| tag.is_wrapper() && !wrappers[(tag.index() - Tag::FIRST_WRAPPER) as usize]);
        }
        self.forget_plans();
    }
}
