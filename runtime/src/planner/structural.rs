//! Structural casts: the value's own type must be a subtype of the target. A cast to a nominal type gives the bare
//! value, and one to a tuple type rebuilds a value tuple that is not of that type.

use super::Planner;
use crate::Tag;
use crate::class::{Mismatch, Reason};
use crate::coercion::Part;
use crate::{Cast, Check, Form, Plan, Rebuild};
use kafkavm_bytecode::{Kind, MethodType, TypeId};
use smallvec::SmallVec;

impl Planner {
    pub(super) fn plan_checks(&mut self, tag: Tag, checks: &[Check]) -> Result<Plan, Mismatch> {
        let mut current = tag;
        for (place, &Check { target, label }) in checks.iter().enumerate() {
            if self.types.is_nominal(target) {
                current = self.classes[tag].base;
            }
            if self.fits(current, target) {
                continue;
            } else if self.subtyping.gave_up() {
                return Err(Mismatch { label, reason: Reason::TableFull });
            }
            let is_tuple = self.classes[tag].kind == Kind::Tuple;
            if is_tuple
                && self
                    .types
                    .value_parts(target)
                    .is_some_and(|parts| parts.len() == self.classes.parts(tag).len())
            {
                return Ok(Plan::Rebuild(self.intern_cast(Form::Checks(checks[place..].into()))));
            }
            let reason = match self.types.is_nominal(target) {
                true => Reason::Kind,
                false => self.unfit_method(current, target).map_or(Reason::Kind, Reason::Method),
            };
            return Err(Mismatch { label, reason });
        }
        Ok(if current == tag { Plan::Retag(tag) } else { self.unwrapping(tag) })
    }

    pub(super) fn unwrapping(&self, tag: Tag) -> Plan {
        if tag.is_wrapper() && self.policy.nests_wrappers() {
            Plan::Unwrap
        } else {
            Plan::Retag(self.classes[tag].base)
        }
    }

    /// One cast for these in order. Repeating one is needless, unless the value may have lost its wrapper in
    /// between, or it is the last and decides how a tuple is held.
    pub(super) fn join_checks(&mut self, checks: impl Iterator<Item = Check>) -> Cast {
        let mut kept = SmallVec::<[Check; 1]>::new();
        let mut bare_from = None;
        let mut last = None;
        for check in checks {
            if kept[bare_from.unwrap_or(0)..].iter().all(|earlier| earlier.target != check.target) {
                bare_from = bare_from.or(self.types.is_nominal(check.target).then_some(kept.len()));
                kept.push(check);
            }
            last = Some(check);
        }
        let ending = kept.last().map(|check| check.target);
        kept.extend(
            last.filter(|last| Some(last.target) != ending && self.types.value_parts(last.target).is_some()),
        );
        self.intern_cast(Form::Checks(kept))
    }

    /// For casts of which the first is to a type of value tuples.
    pub(super) fn rebuild_by_checks(&mut self, checks: &[Check]) -> Rebuild {
        let types = self.types.clone();
        let length = types.value_parts(checks[0].target).map_or(0, <[_]>::len);
        let with_parts = |check: &Check| {
            Some((types.value_parts(check.target).filter(|it| it.len() == length)?, check.label))
        };
        let passing: Vec<_> = checks.iter().map_while(with_parts).collect();
        let part = |index: usize| {
            let checks = passing.iter().map(|&(parts, label)| Check {
                target: parts[index],
                label: label.within(Part::Loaded).wanting(parts[index]),
            });
            self.join_checks(checks.filter(|check| check.target != TypeId::ANY))
        };
        Rebuild {
            parts: (0..length).map(part).collect(),
            class: self.classes.of_sequence(checks[passing.len() - 1].target),
            failure: checks.get(passing.len()).map(|check| check.label),
        }
    }

    /// Whether the values with `tag` have the type `target`.
    pub fn fits(&mut self, tag: Tag, target: TypeId) -> bool {
        let kind = self.classes[tag].kind;
        let ty = self.classes[tag].ty;
        match (kind, self.types.kind(target)) {
            (_, None) | (Kind::Null, Some(Kind::Object)) => true,
            (_, Some(wanted)) if wanted != kind => false,
            _ if self.types.is_nominal(target) => {
                !tag.is_wrapper() && self.classes.descends_from(tag, target)
            }
            (Kind::Object, _) => self.memos.fits.get(&(tag.shape(), target)).copied().unwrap_or_else(|| {
                let fits = self.unfit_method(tag, target).is_none();
                self.memos.fits.insert((tag.shape(), target), fits);
                fits
            }),
            _ => self.subtyping.holds(&self.types, ty, target),
        }
    }

    /// The first of `target`'s methods that an object does not offer.
    fn unfit_method(&mut self, tag: Tag, target: TypeId) -> Option<MethodType> {
        let class = &self.classes[tag];
        let methods =
            class.methods.iter().map(|method| MethodType { name: method.name, signature: method.signature });
        let has: Vec<_> = methods.collect();
        let mut wanted = self.types.methods(target).iter().copied().filter(|_| class.kind == Kind::Object);
        wanted.find(|&method| !self.subtyping.offers(&self.types, &has, method))
    }
}
