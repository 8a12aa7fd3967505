//! Monotonic casts (Siek, Vitousek, Cimini, Tobin-Hochstadt and Garcia, ESOP 2015), which wrap no object or array,
//! but make its *effective type* more precise.
//!
//! The effective type is a *state*: an entry of the class table, which the high half of the value's header names.
//! A use that is not fully typed takes the value under its state's tag, and opens that to a wrapper which lasts for
//! the one use. So the rest of the VM treats such a use as it does any call through a wrapper.
//!
//! Invariant: an array's items have its effective type, which is as precise as every type that it is held at.

use super::{Lookup, Planner};
use crate::class::{Class, Mismatch, Reason};
use crate::coercion::{Label, Last, Layer, Middle, Part};
use crate::feedback::Tags;
use crate::precision::{Depth, Precision, Relation};
use crate::{Cast, Form, Plan, Tag};
use kafkavm_bytecode::{Access, Kind, MethodType, Mode, Name, TypeId, Types};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::ops::Range;
use std::rc::Rc;

pub(super) struct States {
    pub precision: Precision,
    /// For each base class, whether a cast can change its values' effective types. Empty if no value is monotonic.
    refinable: Vec<bool>,
    /// No collection frees them, so the collector need not look for them in headers.
    pub all: FxHashSet<Tag>,
    /// The program's own types. The others are meets that the run has made.
    declared: Vec<Range<usize>>,
    pub refinements: FxHashMap<(Tag, Layer), Refinement>,
    /// The states that each cast has met, also under the cast without its labels, for the compiler.
    pub seen: FxHashMap<Cast, Tags>,
    pub noted: FxHashMap<(Cast, Tag), Rc<Steps>>,
}

/// What one cast does to the values in one state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Refinement {
    pub state: Tag,
    /// What an array's items go through.
    pub items: Cast,
}

/// A cast, as a monotonic value meets it. It may be several that were composed.
pub(crate) struct Steps {
    pub layers: SmallVec<[Layer; 1]>,
    /// What fails once they have passed.
    pub failure: Option<Label>,
}

impl States {
    pub fn new(types: &Types, pairs: usize) -> States {
        let (refinable, all, refinements, seen, noted) = Default::default();
        let precision = Precision::limited(pairs);
        let declared = Vec::from_iter(std::iter::once(0..types.all().len()));
        States { precision, refinable, all, declared, refinements, seen, noted }
    }

    pub fn declare(&mut self, types: Range<usize>) {
        match self.declared.last_mut() {
            Some(last) if last.end == types.start => last.end = types.end,
            _ => self.declared.push(types),
        }
    }
}

impl Planner {
    /// Prepares for the monotonic values that are not proved to keep their types, if there can be any.
    pub(crate) fn prepare_refinement(&mut self) {
        let is_monotonic = |class| self.is_monotonic(class);
        if !self.has_wrappers() || !self.classes.bases().any(is_monotonic) {
            return;
        }
        let types = self.types.clone();
        for tag in self.classes.bases().skip(self.states.refinable.len()) {
            let class = &self.classes[tag];
            let is_refinable = self.is_monotonic(tag)
                && match types.element(class.ty) {
                    Some(element) => !self.states.precision.is_precise(&types, element),
                    None => class.methods.iter().any(|it| types.has_any_outside_classes(it.signature)),
                };
            self.states.refinable.push(is_refinable);
        }
        if !self.proofs.has_receivers() {
            let policy = self.policy;
            // SAFETY: the classes that have not been widened are new, and so have no values.
            unsafe { self.classes.widen_items(|ty| policy.is_monotonic(&types, ty)) };
        }
        self.mark_monotonic_accesses();
    }

    /// Gives a label to each static access that must look at its receiver's effective type.
    fn mark_monotonic_accesses(&mut self) {
        let Planner { program, types, policy, proofs, states, .. } = self;
        let program = Rc::get_mut(program).expect("no code is running");
        program.mark_accesses(types, |function, pc, receiver, seen| {
            let is_call = types.element(receiver).is_none();
            policy.is_monotonic(types, receiver)
                && proofs.may_receive_wrapped(function, pc)
                && (is_call || !states.precision.is_precise(types, seen))
        });
    }

    /// Whether any cast or use may depend on an effective type.
    #[inline]
    pub fn refines(&self) -> bool {
        !self.states.refinable.is_empty()
    }

    /// Whether casts check the values with this tag against their effective types, in place of wrapping them.
    pub fn is_monotonic(&self, tag: Tag) -> bool {
        let class = &self.classes[tag];
        let has_methods = class.kind != Kind::Object || !class.methods.is_empty();
        has_methods
            && self.policy.is_monotonic(&self.types, class.ty)
            && !self.proofs.is_unwrapped(class.base)
    }

    /// Whether the values with this tag may be in more than one state.
    #[inline]
    pub fn is_refinable(&self, tag: Tag) -> bool {
        self.refines() && self.states.refinable[self.classes[tag].base.0 as usize]
    }

    pub fn states_seen_by(&self, cast: Cast) -> Option<&Tags> {
        self.states.seen.get(&cast)
    }

    /// Whether a cast can change the effective type of a value, or of a tuple's part, that is of such a kind.
    pub fn may_refine(&self, cast: Cast, is_meant: impl Fn(Kind) -> bool) -> bool {
        let mut casts = FxHashSet::from_iter([cast]);
        let mut pending = Vec::from_iter(self.refines().then_some(cast));
        let mut targets = Vec::new();
        while let Some(cast) = pending.pop() {
            targets.extend(self.steps(cast).layers.iter().map(|layer| layer.target));
            if let Some(Middle::Tuple { parts, .. }) =
                cast.coercion().map(|id| self.composer.get(id).middle.clone())
            {
                pending.extend(parts.iter().map(|&part| part.into()).filter(|&part| casts.insert(part)));
            }
        }
        targets.into_iter().any(|target| match self.types.kind(target) {
            Some(Kind::Tuple) => true,
            kind => kind.is_some_and(&is_meant) && self.policy.is_monotonic(&self.types, target),
        })
    }

    fn steps(&self, cast: Cast) -> Steps {
        let mut failure = None;
        let mut layers: SmallVec<_> = match *self.form(cast) {
            Form::Coercion(id) => {
                let coercion = self.composer.get(id);
                if let Last::Fail(label) = coercion.last {
                    failure = Some(label);
                }
                coercion.layers().into()
            }
            Form::Link { target, label, .. } => [Layer { target, label }].into(),
            Form::Forgetting(ref checks) => {
                checks.iter().map(|check| Layer { target: check.target, label: check.label }).collect()
            }
            Form::Checks(_) | Form::Use { .. } => SmallVec::new(),
        };
        layers.retain(|layer| layer.target != TypeId::ANY);
        Steps { layers, failure }
    }

    /// As `steps`, for a run that has just met a value in this state.
    pub(crate) fn steps_for(&mut self, cast: Cast, state: Tag) -> Rc<Steps> {
        self.states.noted.get(&(cast, state)).cloned().unwrap_or_else(|| {
            for key in [cast, self.unlabelled(cast)] {
                self.states.seen.entry(key).or_default().record(state);
            }
            let steps = Rc::new(self.steps(cast));
            self.states.noted.entry((cast, state)).or_insert(steps).clone()
        })
    }

    /// For a monotonic class, once any projection has passed.
    pub(super) fn plan_refining(&mut self, tag: Tag, cast: Cast) -> Result<Plan, Mismatch> {
        let Steps { layers, failure } = self.steps(cast);
        if self.is_refinable(tag) && !layers.is_empty() {
            return Ok(Plan::Refine(cast));
        }
        for layer in layers {
            self.refinement(tag, layer)?;
        }
        failure.map_or(Ok(Plan::Retag(tag)), |label| Err(Mismatch::kind(label)))
    }

    /// The state after a cast, if that passes and changes nothing else.
    pub fn state_after(&mut self, mut state: Tag, cast: Cast) -> Option<Tag> {
        let Steps { layers, failure: None } = self.steps(cast) else { return None };
        for layer in layers {
            let next = self.refinement(state, layer).ok().filter(|it| it.items == Cast::IDENTITY)?;
            state = next.state;
        }
        Some(state)
    }

    pub(crate) fn refinement(&mut self, state: Tag, layer: Layer) -> Result<Refinement, Mismatch> {
        if let Some(&known) = self.states.refinements.get(&(state, layer)) {
            return Ok(known);
        }
        let before = self.effective(state);
        let mut after = before.clone();
        let base = self.classes[self.classes[state].base].clone();
        let label = layer.label;
        let mut wanted = self.classes.check_shallowly(&base, layer.target, label)?;
        let element = self.types.element(layer.target);
        wanted.extend(element.map(|element| (0, element)));
        let (relation, depth) = match element {
            Some(_) => (Relation::Consistent, Depth::Everywhere),
            None => (Relation::ConsistentSubtype, Depth::OutsideClasses),
        };
        for (place, wanted) in wanted {
            let now = before[place];
            let fits = self.states.precision.holds(&self.types, relation, now.target, wanted);
            let meet = if fits { self.meet(depth, now.target, wanted) } else { now.target };
            if self.states.precision.gave_up() {
                return Err(Mismatch { label, reason: Reason::TableFull });
            } else if !fits {
                let method = base.methods[place].name;
                return Err(Mismatch { label, reason: Reason::Effective { method, now, wanted } });
            } else if meet != now.target {
                after[place] = Layer { target: meet, label };
            }
        }
        let mut refinement = Refinement { state, items: Cast::IDENTITY };
        if after != before {
            if element.is_some() {
                refinement.items =
                    self.behavioral(before[0].target, after[0].target, label.within(Part::Loaded));
            }
            refinement.state = self.add_state(Class { layers: after, ..Class::clone(&base) }, label)?;
        }
        self.states.refinements.insert((state, layer), refinement);
        Ok(refinement)
    }

    /// The cast of a stored item, from an array's earlier state to its later one.
    pub(crate) fn between_states(&mut self, earlier: Tag, later: Tag) -> Cast {
        let [earlier, later] = [earlier, later].map(|state| self.effective(state)[0]);
        self.behavioral(earlier.target, later.target, later.label.within(Part::Stored))
    }

    /// For each method, or for the items, the effective type and the cast that last changed it.
    fn effective(&self, state: Tag) -> Box<[Layer]> {
        let class = &self.classes[state];
        if state.is_wrapper() {
            return class.layers.clone();
        }
        let own = |signature| self.types.element(signature).unwrap_or(signature);
        class
            .methods
            .iter()
            .map(|method| Layer { target: own(method.signature), label: Label::NONE })
            .collect()
    }

    /// A state is its own shape, so that its tag fits in half a header.
    fn add_state(&mut self, state: Class, made_by: Label) -> Result<Tag, Mismatch> {
        if self.classes.is_full() {
            return Err(Mismatch { label: made_by, reason: Reason::TableFull });
        }
        let tag = self.classes.add_wrapper(state.clone(), state);
        self.states.all.insert(tag);
        Ok(tag)
    }

    fn meet(&mut self, depth: Depth, now: TypeId, wanted: TypeId) -> TypeId {
        self.states.precision.known_meet(&self.types, depth, now, wanted).unwrap_or_else(|| {
            // The other owners let go of the table, so that it grows in place.
            let first_added = std::mem::take(&mut self.types).all().len();
            self.classes.release_types();
            let precision = &mut self.states.precision;
            let meet = self.composer.add_types(|types| precision.make_meet(types, depth, now, wanted));
            self.types = self.composer.types().clone();
            self.classes.adopt_types(&self.composer, first_added, &mut self.subtyping);
            meet
        })
    }

    /// As [`Planner::lookup_own`], for a monotonic object and an access that looks at its state.
    pub(super) fn lookup_monotonic(
        &mut self,
        state: Tag,
        wanted: MethodType,
        access: Access,
    ) -> Option<Lookup> {
        let (method, fits) = self.classes.method_for(&self.classes[state], wanted.name, wanted.signature)?;
        let site = match access {
            Access::Dynamic(Mode::Plain | Mode::Checked, _) if !fits => return None,
            Access::Dynamic(_, site) | Access::Monotonic { site, .. } => site,
            Access::Static => unreachable!("a static access does not look"),
        };
        let opening = self.opening_for_use(state, method, wanted.signature, self.label(Some(site)));
        Some(Lookup { opening, method, bridged: false, adapter: None })
    }

    /// The cast that takes a state to the wrapper for one use, which sees a method, or the items, at `seen`.
    pub(super) fn opening_for_use(&mut self, state: Tag, method: usize, seen: TypeId, site: Label) -> Cast {
        let cast = self.intern_cast(Form::Use { method: method as u32, seen, site });
        if self.plan(state, cast) == Some(Plan::Retag(state)) { Cast::IDENTITY } else { cast }
    }

    /// Each value goes between the type that the use sees and the effective one, and between that and a method's own.
    pub(super) fn plan_use(
        &mut self,
        state: Tag,
        place: usize,
        seen: TypeId,
        site: Label,
    ) -> Result<Plan, Mismatch> {
        let types = self.types.clone();
        let now = self.effective(state)[place];
        let label = if now.label == Label::NONE { site } else { now.label };
        let mut class = Class::clone(&self.classes[self.classes[state].base]);
        let method = &mut class.methods[place];
        if let Some(own) = types.signature(method.signature) {
            let [outer, middle] = [seen, now.target].map(|ty| types.signature(ty).expect("it is a method's"));
            let name = method.name;
            let argument = |index: usize| {
                let way = [outer, middle, own].map(|signature| signature.parameters[index]);
                self.conversions(&way, label.within(Part::Argument { method: name, index: index as u8 }))
            };
            let arguments = (0..own.parameters.len()).map(argument).collect();
            let way = [own.result, middle.result, outer.result];
            method.guard(arguments, self.conversions(&way, label.within(Part::Result { method: name })));
        } else {
            debug_assert_eq!(method.name, Name::CALL);
            let stored = self.conversions(&[seen, now.target], label.within(Part::Stored));
            method.guard([stored].into(), self.conversions(&[now.target, seen], label.within(Part::Loaded)));
        }
        self.generate(class, label).map(Plan::Retag)
    }

    /// One cast that takes a value through these types. A made tuple type has no layout of its own, so a value
    /// of a made type is converted even to a supertype.
    fn conversions(&mut self, way: &[TypeId], label: Label) -> Cast {
        way.windows(2).fold(Cast::IDENTITY, |before, step| {
            let is_made = !self.states.declared.iter().any(|declared| declared.contains(&step[0].into()));
            if step[0] == step[1] || !is_made && self.subtyping.holds(&self.types, step[0], step[1]) {
                return before;
            }
            let cast = self.behavioral(step[0], step[1], label);
            self.merge(before, cast).expect("where objects are monotonic, casts are composed")
        })
    }
}
