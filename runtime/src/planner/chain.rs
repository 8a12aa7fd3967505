//! Behavioral casts as the calculus defines them: each adds a wrapper around those that are there.

use super::Planner;
use crate::Tag;
use crate::class::{Class, Method};
use crate::class::{Mismatch, Reason};
use crate::coercion::{Label, Part};
use crate::{Cast, Form, Plan};
use kafkavm_bytecode::{Kind, TypeId};

impl Planner {
    pub(super) fn plan_link(
        &mut self,
        tag: Tag,
        source: TypeId,
        target: TypeId,
        label: Label,
    ) -> Result<Plan, Mismatch> {
        let class = self.classes[tag].clone();
        let ud = self.policy.injects_at_ground();
        if target == TypeId::ANY {
            return match class.kind {
                Kind::Object if source == TypeId::NEVER => self.wrap(tag, target, label),
                Kind::Object if self.types.is_nominal(source) => Ok(Plan::Retag(tag)),
                Kind::Object if ud && (source != TypeId::ANY || self.policy.is_mixed()) => {
                    self.wrap(tag, target, label)
                }
                Kind::Function | Kind::Array | Kind::Ref | Kind::Tuple if source != TypeId::ANY && ud => {
                    self.plan_link(tag, source, self.composer.ground(source), label)
                }
                // Under D, a wrapper that checks nothing records the type at which it entered `any`.
                Kind::Function | Kind::Array | Kind::Ref if source != TypeId::ANY => {
                    self.wrap_as(tag, None, source, label)
                }
                _ => Ok(Plan::Retag(tag)),
            };
        }
        self.classes.check_kind(&class, target, label)?;
        let source = if source == TypeId::ANY { class.ty } else { source };
        match class.kind {
            Kind::Object if self.types.is_nominal(target) => {
                self.classes.check_shallowly(&class, target, label)?;
                Ok(self.unwrapping(tag))
            }
            Kind::Object => self.wrap(tag, target, label),
            Kind::Function | Kind::Array | Kind::Ref => self.wrap_as(tag, Some(source), target, label),
            Kind::Tuple => Ok(Plan::Rebuild(self.intern_cast(Form::Link { source, target, label }))),
            _ => Ok(Plan::Retag(tag)),
        }
    }

    /// KafKa's W and W⋆. Methods that the target does not name pass through.
    pub(super) fn wrap(&mut self, tag: Tag, target: TypeId, label: Label) -> Result<Plan, Mismatch> {
        let mut wrapper = self.passing_through(tag);
        for (place, outer) in self.classes.check_shallowly(&wrapper, target, label)? {
            let inner = wrapper.methods[place].signature;
            self.guard_between(&mut wrapper.methods[place], inner, outer, label);
        }
        self.nest(tag, wrapper, label)
    }

    /// Wraps a function, an array or a box, which converts from `source` if there is one.
    pub(super) fn wrap_as(
        &mut self,
        tag: Tag,
        source: Option<TypeId>,
        target: TypeId,
        label: Label,
    ) -> Result<Plan, Mismatch> {
        let mut wrapper = Class { ty: target, ..self.passing_through(tag) };
        if wrapper.is_overloaded() {
            return Err(Mismatch { label, reason: Reason::Overloaded });
        }
        wrapper.methods[0].signature = target;
        if let Some(source) = source {
            self.guard_between(&mut wrapper.methods[0], source, target, label);
        }
        self.nest(tag, wrapper, label)
    }

    fn passing_through(&self, tag: Tag) -> Class {
        let mut class = Class { shape: None, origin: None, ..Class::clone(&self.classes[tag]) };
        class.methods.iter_mut().for_each(|method| method.guard(Box::new([]), Cast::IDENTITY));
        class
    }

    fn guard_between(&mut self, method: &mut Method, inner: TypeId, outer: TypeId, label: Label) {
        let types = self.types.clone();
        let name = method.name;
        method.signature = outer;
        if let (Some(inner), Some(outer)) = (types.element(inner), types.element(outer)) {
            let stored = self.behavioral(outer, inner, label.within(Part::Stored));
            method.guard(Box::new([stored]), self.behavioral(inner, outer, label.within(Part::Loaded)));
        } else if let (Some(inner), Some(outer)) = (types.signature(inner), types.signature(outer)) {
            let pairs = outer.parameters.iter().zip(&inner.parameters).enumerate();
            let argument = |index: usize| label.within(Part::Argument { method: name, index: index as u8 });
            let arguments =
                pairs.map(|(index, (&from, &to))| self.behavioral(from, to, argument(index))).collect();
            let result =
                self.behavioral(inner.result, outer.result, label.within(Part::Result { method: name }));
            method.guard(arguments, result);
        }
    }

    /// A wrapper that would change nothing is left out, so that untyped code has none.
    fn nest(&mut self, tag: Tag, wrapper: Class, label: Label) -> Result<Plan, Mismatch> {
        if wrapper == self.passing_through(tag) {
            return Ok(Plan::Retag(tag));
        }
        let wrapper = self.add_wrapper_class(wrapper, label)?;
        Ok(if tag.is_wrapper() { Plan::Nest(wrapper) } else { Plan::Retag(wrapper) })
    }
}
