//! Forgetful casts (after Greenberg, POPL 2015), which drop a value's wrapper, and convert from the value's own type.
//!
//! Even a cast from a type to itself does that, so it changes what is enforced, and whom a failure blames.

use super::Planner;
use crate::class::Mismatch;
use crate::coercion::{Label, Part};
use crate::{Cast, Check, Form, Plan, Rebuild, Tag};
use kafkavm_bytecode::{Kind, TypeId};
use smallvec::SmallVec;

impl Planner {
    pub(super) fn forgetful(&mut self, source: TypeId, target: TypeId, label: Label) -> Cast {
        if source == target && target.is_primitive() {
            return Cast::IDENTITY;
        }
        let source = self.types.public(source);
        let stays = target == TypeId::ANY && (source.is_primitive() || self.types.is_nominal(source));
        self.join_forgetting((!stays).then_some(Check { target, label: label.wanting(target) }).into_iter())
    }

    /// One cast for these in order. Only the first to each type can fail, and only the last of all leaves a wrapper.
    pub(super) fn join_forgetting(&mut self, checks: impl Iterator<Item = Check>) -> Cast {
        let mut kept = SmallVec::<[Check; 1]>::new();
        let mut checks = checks.peekable();
        while let Some(check) = checks.next() {
            if checks.peek().is_none() || kept.iter().all(|earlier| earlier.target != check.target) {
                kept.push(check);
            }
        }
        self.intern_cast(Form::Forgetting(kept))
    }

    pub(super) fn plan_forgetting(
        &mut self,
        tag: Tag,
        cast: Cast,
        checks: &[Check],
    ) -> Result<Plan, Mismatch> {
        let Some(&Check { target, label }) = checks.last() else { return Ok(Plan::Retag(tag)) };
        if self.is_monotonic(tag) {
            return self.plan_refining(tag, cast);
        }
        let bare = self.classes[self.classes[tag].base].clone();
        let stays_bare = self.proofs.is_unwrapped(bare.base);
        if bare.kind == Kind::Tuple && !stays_bare {
            self.classes.check_kind(&bare, checks[0].target, checks[0].label)?;
            let checks = checks.iter().map(|&check| match check.target {
                TypeId::ANY => Check { target: self.composer.ground(bare.ty), ..check },
                _ => check,
            });
            return Ok(Plan::Rebuild(self.intern_cast(Form::Forgetting(checks.collect()))));
        }
        for check in checks {
            self.classes.check_shallowly(&bare, check.target, check.label)?;
        }
        // Each use of a function or an array in `any` is a cast of its own, which would drop a wrapper made here.
        let wraps_in_any = bare.kind == Kind::Object && self.policy.injects_at_ground();
        if stays_bare || self.types.is_nominal(target) || target == TypeId::ANY && !wraps_in_any {
            return Ok(Plan::Retag(bare.base));
        }
        match bare.kind {
            Kind::Object => self.wrap(bare.base, target, label),
            Kind::Function | Kind::Array | Kind::Ref => self.wrap_as(bare.base, Some(bare.ty), target, label),
            _ => Ok(Plan::Retag(tag)),
        }
    }

    /// For casts of which the first is to a tuple type.
    pub(super) fn rebuild_forgetting(&mut self, checks: &[Check]) -> Rebuild {
        let types = self.types.clone();
        let ground = self.composer.ground(checks[0].target);
        let count = checks.iter().take_while(|check| self.composer.ground(check.target) == ground).count();
        let part = |index: usize| {
            self.join_forgetting(checks[..count].iter().map(|check| {
                let target = types.parts(check.target).nth(index).expect("they have one length");
                Check { target, label: check.label.within(Part::Loaded).wanting(target) }
            }))
        };
        Rebuild {
            parts: (0..types.parts(ground).count()).map(part).collect(),
            class: self.classes.of_sequence(checks[count - 1].target),
            failure: checks.get(count).map(|check| check.label),
        }
    }
}
