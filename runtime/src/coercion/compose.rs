//! The rules that compile casts to normal forms, and that compose two normal forms with no rewriting.
//!
//! Each rule gives the top of a coercion, and leaves its parts as further goals for `solve.rs`.

use super::solve::{Goal, Plan, Shape};
use super::{Coercion, CoercionId, Composer, Label, Last, Layer, Middle, OBJECT, Part, Project};
use kafkavm_bytecode::{Name, Type, TypeId};

impl Composer {
    /// The coercion for a cast.
    pub fn coercion(&mut self, source: TypeId, target: TypeId, label: Label) -> CoercionId {
        self.solve(self.cast(source, target, label))
    }

    /// The coercion between two signatures of one method.
    pub fn method_coercion(
        &mut self,
        method: Name,
        inner: TypeId,
        outer: TypeId,
        label: Label,
    ) -> CoercionId {
        let plan = self.within_ground(method, inner, outer, label.wanting(outer));
        self.carry_out(plan, 0)
    }

    /// `before`, then `after`.
    pub fn compose(&mut self, before: CoercionId, after: CoercionId) -> CoercionId {
        self.solve(Goal::Compose(before, after))
    }

    /// The same coercion without its labels, which do not affect what it does short of failing.
    pub fn unlabelled(&mut self, id: CoercionId) -> CoercionId {
        self.solve(Goal::Unlabel(id))
    }

    pub(super) fn plan(&mut self, goal: Goal) -> Plan {
        match goal {
            Goal::Cast(source, target, label) => self.plan_cast(source, target, label),
            Goal::Compose(before, after) => self.plan_composition(&self.get(before), &self.get(after)),
            Goal::Unlabel(id) => self.plan_unlabelled(&self.get(id)),
        }
    }

    fn cast(&self, source: TypeId, target: TypeId, label: Label) -> Goal {
        Goal::Cast(self.types.public(source), target, label.wanting(target))
    }

    fn plan_cast(&mut self, source: TypeId, target: TypeId, label: Label) -> Plan {
        match (source, target) {
            (TypeId::ANY, TypeId::ANY) if self.policy.is_mixed() && self.policy.injects_at_ground() => {
                Plan::from(Layer::only(target, label))
            }
            (TypeId::ANY, TypeId::ANY) => Plan::default(),
            (_, TypeId::ANY) => self.injection(source, label),
            (TypeId::ANY, _) => {
                let ty = self.tag(target);
                self.between(ty, target, label).around(Some(Project { ty, label }), Last::Identity)
            }
            _ => self.within_ground(Name::CALL, source, target, label),
        }
    }

    /// The type at which a value enters `any`.
    fn tag(&self, ty: TypeId) -> TypeId {
        let ground = self.ground(ty);
        if !self.policy.injects_at_ground() && ground != OBJECT && !self.policy.is_monotonic(&self.types, ty)
        {
            ty
        } else {
            ground
        }
    }

    fn between(&mut self, source: TypeId, target: TypeId, label: Label) -> Plan {
        if source == target {
            return Plan::default();
        }
        self.within_ground(Name::CALL, source, target, label.wanting(target))
    }

    fn injection(&mut self, source: TypeId, label: Label) -> Plan {
        let tag = self.tag(source);
        if tag == OBJECT {
            let enters_bare = self.enters_bare(source);
            let middle = if enters_bare { Middle::Identity } else { Layer::only(TypeId::ANY, label) };
            return Plan::from(middle)
                .around(None, Last::Inject(if self.is_closed(source) { source } else { OBJECT }));
        }
        if self.policy.is_monotonic(&self.types, source) {
            return Plan::default().around(None, Last::Inject(tag));
        }
        self.between(source, tag, label).around(None, Last::Inject(tag))
    }

    /// A cast that neither enters nor leaves `any`.
    fn within_ground(&mut self, method: Name, source: TypeId, target: TypeId, label: Label) -> Plan {
        if self.ground(source) != self.ground(target) {
            return Plan::default().around(None, Last::Fail(label));
        }
        let types = self.types.clone();
        match (&types[source], &types[target]) {
            (_, Type::Class { .. }) if self.same_closed(source, target) => Plan::default(),
            (_, Type::Class { .. }) => Plan::from(Layer::only(target, label)),
            _ if self.policy.is_monotonic(&types, target) => {
                if source == target {
                    Plan::default()
                } else {
                    Plan::from(Layer::only(target, label))
                }
            }
            (Type::Function(inner), Type::Function(outer)) => {
                let pairs = outer.parameters.iter().zip(&inner.parameters).enumerate();
                let argument = |index: usize| label.within(Part::Argument { method, index: index as u8 });
                let inward = pairs.map(|(index, (&from, &to))| self.cast(from, to, argument(index)));
                let outward = self.cast(inner.result, outer.result, label.within(Part::Result { method }));
                Plan::of(Shape::Arrow(target), inward.chain([outward]))
            }
            (&Type::Array(inner), &Type::Array(outer)) | (&Type::Ref(inner), &Type::Ref(outer)) => {
                let inward = self.cast(outer, inner, label.within(Part::Stored));
                Plan::of(Shape::Arrow(target), [inward, self.cast(inner, outer, label.within(Part::Loaded))])
            }
            (Type::Tuple(inner), Type::Tuple(outer)) => {
                let part = |(&from, &to)| self.cast(from, to, label.within(Part::Loaded));
                Plan::of(Shape::Tuple(target), inner.iter().zip(outer).map(part))
            }
            _ => Plan::default(),
        }
    }

    fn plan_composition(&mut self, c: &Coercion, d: &Coercion) -> Plan {
        match (c.last, d.first) {
            (Last::Fail(_), _) => Plan::from(c.middle.clone()).around(c.first, c.last),
            (Last::Inject(injected), Some(project)) => self.meet(c, injected, project, d),
            // One side has `any` where the other has a type. Unless the program is mixed, that only happens
            // where the cast between them was left out, since it was proved to do nothing.
            (Last::Inject(_), None) if !self.policy.is_mixed() => {
                self.join(&c.middle, &d.middle).around(c.first, d.last)
            }
            (Last::Identity, Some(project)) if !self.policy.is_mixed() => {
                self.meet(c, self.reached_by(c), project, d)
            }
            // In a mixed program, `d` is a cast from `any` to `any`. Such a cast affects only objects.
            (Last::Inject(injected), None) => {
                let after = if self.ground(injected) == OBJECT { &d.middle } else { &Middle::Identity };
                self.join(&c.middle, after)
                    .around(c.first, if d.last == Last::Identity { c.last } else { d.last })
            }
            // In a mixed program, `c` is a cast from `any` to `any`, which likewise affects only objects.
            (Last::Identity, Some(project)) => {
                let before = if project.ty == OBJECT { &c.middle } else { &Middle::Identity };
                self.join(before, &d.middle).around(d.first, d.last)
            }
            (Last::Identity, None) => self.join(&c.middle, &d.middle).around(c.first, d.last),
        }
    }

    /// The ground type of what comes out of a coercion that does something, and does not end in `any`.
    fn reached_by(&self, coercion: &Coercion) -> TypeId {
        self.ground(match coercion.middle {
            Middle::Arrow { target, .. } | Middle::Tuple { target, .. } => target,
            Middle::Layers(_) | Middle::Identity => coercion.first.map_or(OBJECT, |project| project.ty),
        })
    }

    /// Composes where an injection meets a projection, which together are a cast between their types.
    fn meet(&mut self, c: &Coercion, injected: TypeId, project: Project, d: &Coercion) -> Plan {
        if project.ty == OBJECT && self.ground(injected) == OBJECT {
            return Plan::from(self.join_through_any(&c.middle, injected, &d.middle)).around(c.first, d.last);
        }
        if self.ground(injected) != self.ground(project.ty) {
            return Plan::from(c.middle.clone()).around(c.first, Last::Fail(project.label));
        }
        let cast = self.coercion(injected, project.ty, project.label);
        let between = self.get(cast);
        if between.last != Last::Identity {
            return Plan::from(c.middle.clone()).around(c.first, between.last);
        }
        let plan = match (&c.middle, &between.middle, &d.middle) {
            (Middle::Identity, f, g) | (f, Middle::Identity, g) | (f, g, Middle::Identity) => self.join(f, g),
            // With three middles, the first two are composed at once. That cannot recur to this arm, since
            // the injections and projections inside a cast between two tags have no middles of their own.
            _ => {
                let before = self.intern(c.middle.clone());
                let joined = self.compose(before, cast);
                let joined = self.get(joined);
                self.join(
                    &joined.middle,
                    if joined.last == Last::Identity { &d.middle } else { &Middle::Identity },
                )
                .around(None, joined.last)
            }
        };
        plan.around(c.first, d.last)
    }

    fn join(&self, f: &Middle, g: &Middle) -> Plan {
        let then = |(&before, &after)| Goal::Compose(before, after);
        match (f, g) {
            (Middle::Layers(f), Middle::Layers(g)) => Plan::from(self.join_layers(f, g)),
            (
                Middle::Arrow { inward: f_in, outward: f_out, .. },
                Middle::Arrow { inward, outward, target },
            ) => Plan::of(
                Shape::Arrow(*target),
                inward.iter().zip(&**f_in).chain([(f_out, outward)]).map(then),
            ),
            (Middle::Tuple { parts: before, .. }, Middle::Tuple { parts, target }) => {
                Plan::of(Shape::Tuple(*target), before.iter().zip(&**parts).map(then))
            }
            // Layers only meet another kind of middle where no object gets past them, so their checks must stay.
            (Middle::Layers(_), _) | (_, Middle::Identity) => Plan::from(f.clone()),
            _ => Plan::from(g.clone()),
        }
    }

    fn plan_unlabelled(&self, coercion: &Coercion) -> Plan {
        let parts = coercion.children().map(Goal::Unlabel);
        let plan = match coercion.middle {
            Middle::Identity => Plan::default(),
            Middle::Arrow { target, .. } => Plan::of(Shape::Arrow(target), parts),
            Middle::Tuple { target, .. } => Plan::of(Shape::Tuple(target), parts),
            Middle::Layers(ref layers) => Plan::from(self.unlabelled_layers(layers)),
        };
        let last = if let Last::Fail(_) = coercion.last { Last::Fail(Label::NONE) } else { coercion.last };
        plan.around(coercion.first.map(|project| Project { label: Label::NONE, ..project }), last)
    }
}
