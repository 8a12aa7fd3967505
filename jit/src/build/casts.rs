//! Casts. One whose operand has a known class folds to a new tag, which costs nothing; feedback makes
//! most classes known; and the rest go through the cast cache.

use super::guards::{Case, Otherwise};
use super::{Builder, MOST_WORK};
use crate::ir::{CastSource, NodeId, Op, Type};

use kafkavm_runtime::coercion::{Coercion, Last, Layer, Middle, OBJECT};
use kafkavm_runtime::native::Speculation;
use kafkavm_runtime::{Cast, Check, Form, Operand, Plan, Selector, Tag, WrapperCast, WrapperSite};
use std::rc::Rc;

/// The most classes that a cast is specialized for, besides null's.
const MOST_CASES: usize = 2;
/// The same where no labels vary, and so a case is only a test and a new tag.
const MOST_EXACT_CASES: usize = 4;

/// A wrapper whose labels are not known, and which of its casts is meant.
pub type Owner = (NodeId, WrapperCast);

impl Builder<'_> {
    /// With an `owner`, `cast` is right but for its labels. They only matter in a new wrapper, since a
    /// failure is left to the interpreter.
    pub(super) fn cast(&mut self, value: NodeId, cast: Cast, owner: Option<Owner>) -> Option<NodeId> {
        if cast == Cast::IDENTITY {
            return Some(value);
        }
        self.data.casts.insert(cast);
        if let Some(case) = self.known_case(value) {
            return self.cast_case(value, case, cast, owner);
        }
        let form = self.planner.form(cast);
        match *form {
            Form::Checks(ref checks) | Form::Forgetting(ref checks) if checks.is_empty() => {
                return Some(value);
            }
            Form::Checks(ref checks) | Form::Forgetting(ref checks)
                if let Some(tag) = self.planner.classes.only_tag(checks[0].target) =>
            {
                return self.expect(value, Case::of(tag)).and_then(|value| self.cast(value, cast, owner));
            }
            Form::Coercion(id) => match *self.planner.composer.get(id) {
                Coercion { first: Some(project), .. }
                    if let Some(tag) =
                        self.planner.classes.only_tag(project.ty).filter(|_| project.ty != OBJECT) =>
                {
                    return self.expect(value, Case::of(tag)).and_then(|value| self.cast(value, cast, owner));
                }
                Coercion { first: None, middle: Middle::Identity, last: Last::Inject(ty) }
                    if self.planner.composer.ground(ty).is_first_order() =>
                {
                    return Some(value);
                }
                _ => {}
            },
            _ => {}
        }

        if let Some(length) = self.planner.tuple_length(cast) {
            return self.cast_tuple(value, cast, owner, length);
        }
        let cases = self.seen_by(cast, owner);
        let nulls = cases.iter().filter(|case| case.tag == Tag::NULL).count();
        let most = match *form {
            Form::Checks(_) => 1,
            _ if owner.is_none() && cases.iter().all(|case| case.exact) => MOST_EXACT_CASES + nulls,
            _ => MOST_CASES + nulls,
        };
        let otherwise = self.for_unseen_classes();
        let is_behavioral = self.planner.has_behavioral_casts;
        let mut is_unchanged = |case: &Case| {
            !case.tag.is_wrapper() && self.planner.plan(case.tag, cast) == Some(Plan::Retag(case.tag))
        };
        if cases.len() > 1
            && is_behavioral
            && otherwise == Otherwise::Exit
            && cases.iter().all(&mut is_unchanged)
        {
            let table = self.tables.among(cases.iter().map(|case| case.tag).collect());
            return self.check_in_table(value, table);
        }
        if (1..=most).contains(&cases.len()) {
            return self.switch(value, &cases, otherwise, |builder, value, case| match case {
                Some(case) => builder.cast_case(value, case, cast, owner),
                None => Some(builder.recast(value, cast, owner)),
            });
        }
        match *form {
            Form::Checks(ref checks) if !self.planner.has_behavioral_casts => {
                self.check_by_table(value, checks)
            }
            Form::Coercion(id)
                if !self.planner.has_wrappers()
                    && let Coercion { middle: Middle::Layers(layers), last: Last::Identity, .. } =
                        &*self.planner.composer.get(id)
                    && let &[Layer { target, label }] = &layers[..]
                    && self.planner.types.is_nominal(target) =>
            {
                self.check_by_table(value, &[Check { target, label }])
            }
            _ => Some(self.recast(value, cast, owner)),
        }
    }

    /// The classes that a cast has met, unless they are too many or nothing is to be guessed.
    pub(super) fn seen_by(&mut self, cast: Cast, owner: Option<Owner>) -> Vec<Case> {
        let key = if owner.is_some() { self.planner.unlabelled(cast) } else { cast };
        let seen = self.planner.seen_by(key).filter(|_| self.settings.speculation != Speculation::None);
        seen.filter(|tags| !tags.megamorphic).map_or(Vec::new(), Case::seen)
    }

    pub(super) fn cast_case(
        &mut self,
        value: NodeId,
        case: Case,
        cast: Cast,
        owner: Option<Owner>,
    ) -> Option<NodeId> {
        let Some(plan) = self.planner.plan(case.tag, cast) else { return self.exit() };
        let tag = match plan {
            Plan::Retag(tag) => tag,
            Plan::Rebuild(parts)
                if self.may_rebuild(case.tag, owner) && !self.planner.may_refine(cast, |_| true) =>
            {
                return self.rebuild(value, case.tag, parts, owner);
            }
            Plan::Refine(_) => return self.refine_value(value, case.tag, cast, owner),
            Plan::Rebuild(_) | Plan::Nest(_) | Plan::Unwrap => {
                return Some(self.recast(value, cast, owner));
            }
        };
        self.data.tags.insert(tag);
        let needs_labels = match *self.planner.form(cast) {
            Form::Checks(_) => false,
            Form::Forgetting(ref checks) => !checks.is_empty() && owner.is_some(),
            Form::Coercion(_) | Form::Link { .. } | Form::Use { .. } => owner.is_some() || !case.exact,
        };
        if tag.is_wrapper() && needs_labels {
            return Some(self.relabel(value, case, cast, owner, tag.shape()));
        }
        if tag == case.tag {
            return Some(value);
        }
        let payload = self.payload(value, case.tag);
        Some(self.graph.boxed(tag, payload))
    }

    /// Structural casts in a program that has no wrappers.
    fn check_by_table(&mut self, mut value: NodeId, checks: &[Check]) -> Option<NodeId> {
        for check in checks {
            let table = self.tables.fits(self.planner, check.target);
            value = self.check_in_table(value, table)?;
        }
        Some(value)
    }

    fn check_in_table(&mut self, value: NodeId, table: Rc<[u8]>) -> Option<NodeId> {
        let fits = self.look_up(value, table);
        self.guard(fits, true).map(|proof| self.guarded(value, proof))
    }

    /// A cast through the cache.
    pub(super) fn recast(&mut self, value: NodeId, cast: Cast, owner: Option<Owner>) -> NodeId {
        let refines = self.planner.may_refine(cast, |_| true);
        self.emit_recast(value, owner.ok_or(cast), refines)
    }

    /// A cast of which nothing is known but its owner.
    pub(super) fn cast_by_wrapper(&mut self, value: NodeId, owner: Owner) -> NodeId {
        let refines = self.planner.refines() && !matches!(owner.1.operand, Operand::Receiver(_));
        self.emit_recast(value, Ok(owner), refines)
    }

    fn emit_recast(&mut self, value: NodeId, by: Result<Owner, Cast>, refines: bool) -> NodeId {
        let mut inputs = vec![value];
        let cast = by.map_or_else(CastSource::Known, |(wrapper, cast)| {
            inputs.push(wrapper);
            CastSource::OfWrapper(self.wrapper_site(cast))
        });
        inputs.push(self.checkpoint());
        let result = self.emit(Op::Recast { cast, refines }, Type::Any, &inputs);
        self.checkpoint = self.checkpoint.filter(|_| !refines);
        result
    }

    pub(super) fn wrapper_site(&mut self, cast: WrapperCast) -> WrapperSite {
        self.planner.wrapper_site(cast).unwrap_or_else(|| {
            // The unit is given up, so any number will do until the builder notices.
            self.work += MOST_WORK;
            WrapperSite::default()
        })
    }

    /// Applies the cast that opens a receiver of this class, and gives the class that it then has.
    pub(super) fn open(&mut self, value: NodeId, case: Case, opening: Cast) -> Option<(NodeId, Case)> {
        if opening == Cast::IDENTITY {
            return Some((value, case));
        }
        self.data.casts.insert(opening);
        let opened = self.cast_case(value, case, opening, None)?;
        Some((opened, Case { count: case.count, ..self.known_case(opened).expect("only a chain nests") }))
    }

    /// Whether what a value with this tag wraps may be a wrapper too.
    pub(super) fn may_nest(&self, tag: Tag) -> bool {
        tag.is_wrapper() && self.planner.policy.nests_wrappers()
    }
}

impl Case {
    /// The owner of one of this class's casts, if only `wrapper` can tell that cast's labels.
    pub(super) fn owner(self, wrapper: NodeId, method: usize, argument: Option<usize>) -> Option<Owner> {
        let operand = argument.map_or(Operand::Result, |index| Operand::Argument(index as u8));
        (!self.exact).then_some((wrapper, WrapperCast::of(Selector::Place(method as u32), operand)))
    }
}
