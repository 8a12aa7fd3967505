//! Structural casts: the value's own type must be a subtype of the target.

use super::Planner;
use crate::Tag;
use crate::class::{Mismatch, Reason};
use crate::{Check, Plan};
use kafkavm_bytecode::{Kind, MethodType, TypeId};

impl Planner {
    pub(super) fn plan_checks(&mut self, tag: Tag, checks: &[Check]) -> Result<Plan, Mismatch> {
        for &Check { target, label } in checks {
            if !self.fits(tag, target) {
                if self.subtyping.gave_up() {
                    return Err(Mismatch { label, reason: Reason::TableFull });
                }
                let reason = self.unfit_method(tag, target).map_or(Reason::Kind, Reason::Method);
                return Err(Mismatch { label, reason });
            }
        }
        Ok(Plan::Retag(tag))
    }

    /// Whether the values with `tag` have the type `target`.
    pub fn fits(&mut self, tag: Tag, target: TypeId) -> bool {
        let kind = self.classes[tag].kind;
        let ty = self.classes[tag].ty;
        match (kind, self.types.kind(target)) {
            (_, None) | (Kind::Null, Some(Kind::Object)) => true,
            (_, Some(wanted)) if wanted != kind => false,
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
