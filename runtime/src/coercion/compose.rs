//! Compiles casts to normal forms, and composes two normal forms directly, with no rewriting.

use super::{Coercion, CoercionId, Composer, Label, Last, Layer, Middle, OBJECT, Part, Project};
use kafkavm_bytecode::{BlameMode, Name, Type, TypeId};
use std::rc::Rc;

/// Under eager checking, a middle can turn out to be a failure.
type Joined = Result<Middle, Label>;

impl Composer {
    /// The coercion for a cast.
    pub fn coercion(&mut self, source: TypeId, target: TypeId, label: Label) -> CoercionId {
        let (source, label) = (self.types.public(source), label.wanting(target));
        if let Some(&known) = self.compiled.get(&(source, target, label)) {
            return known;
        }
        let compiled = match (source, target) {
            (TypeId::ANY, TypeId::ANY) if self.variant.mixed => self.intern(Layer::only(target, label)),
            (TypeId::ANY, TypeId::ANY) => CoercionId::IDENTITY,
            (_, TypeId::ANY) => self.injection(source, label),
            (TypeId::ANY, _) => {
                let ty = self.tag(target);
                let project =
                    self.intern(Coercion { first: Some(Project { ty, label }), ..Coercion::default() });
                let rest = self.between(ty, target, label);
                self.compose(project, rest)
            }
            _ => self.within_ground(Name::CALL, source, target, label),
        };
        self.compiled.insert((source, target, label), compiled);
        compiled
    }

    /// The coercion between two signatures of one method.
    pub fn method_coercion(
        &mut self,
        method: Name,
        inner: TypeId,
        outer: TypeId,
        label: Label,
    ) -> CoercionId {
        self.within_ground(method, inner, outer, label.wanting(outer))
    }

    /// The type at which a value enters `any`.
    fn tag(&self, ty: TypeId) -> TypeId {
        let ground = self.ground(ty);
        if self.variant.blame == BlameMode::D && ground != OBJECT { ty } else { ground }
    }

    fn between(&mut self, source: TypeId, target: TypeId, label: Label) -> CoercionId {
        if source == target { CoercionId::IDENTITY } else { self.coercion(source, target, label) }
    }

    fn injection(&mut self, source: TypeId, label: Label) -> CoercionId {
        let tag = self.tag(source);
        if tag == OBJECT {
            let enters_bare = self.variant.blame == BlameMode::D || source == TypeId::NULL;
            let middle = if enters_bare { Middle::Identity } else { Layer::only(TypeId::ANY, label) };
            let last = Last::Inject(if self.is_closed(source) { source } else { OBJECT });
            return self.intern(Coercion { first: None, middle, last });
        }
        let (to_tag, inject) = (self.between(source, tag, label), self.intern(Last::Inject(tag)));
        self.compose(to_tag, inject)
    }

    /// A cast that neither enters nor leaves `any`.
    fn within_ground(&mut self, method: Name, source: TypeId, target: TypeId, label: Label) -> CoercionId {
        if self.ground(source) != self.ground(target) {
            return self.intern(Last::Fail(label));
        }
        let types = self.types.clone();
        let middle = match (&types[source], &types[target]) {
            (_, Type::Class { .. }) if self.same_closed(source, target) => Ok(Middle::Identity),
            (_, Type::Class { .. }) => Ok(Layer::only(target, label)),
            (Type::Function(inner), Type::Function(outer)) => {
                let pairs = outer.parameters.iter().zip(&inner.parameters).enumerate();
                let argument = |index: usize| label.within(Part::Argument { method, index: index as u8 });
                let inward =
                    pairs.map(|(index, (&from, &to))| self.coercion(from, to, argument(index))).collect();
                let outward =
                    self.coercion(inner.result, outer.result, label.within(Part::Result { method }));
                self.settle(Middle::Arrow { inward, outward, target })
            }
            (&Type::Array(inner), &Type::Array(outer)) | (&Type::Ref(inner), &Type::Ref(outer)) => {
                let inward = Rc::new([self.coercion(outer, inner, label.within(Part::Stored))]);
                let outward = self.coercion(inner, outer, label.within(Part::Loaded));
                self.settle(Middle::Arrow { inward, outward, target })
            }
            (Type::Tuple(inner), Type::Tuple(outer)) => {
                let pairs = inner.iter().zip(outer);
                let parts =
                    pairs.map(|(&from, &to)| self.coercion(from, to, label.within(Part::Loaded))).collect();
                self.settle(Middle::Tuple { parts, target })
            }
            _ => Ok(Middle::Identity),
        };
        self.finish(None, middle, Last::Identity)
    }

    /// Lazy checking drops a middle that does nothing. Eager checking looks for a bare failure in it,
    /// domain first, and keeps it otherwise, since a failure that follows it is then not bare.
    fn settle(&self, middle: Middle) -> Joined {
        let coercion = Coercion::from(middle);
        if !self.variant.eager && coercion.children().all(|part| part == CoercionId::IDENTITY) {
            return Ok(Middle::Identity);
        }
        for part in coercion.children().filter(|_| self.variant.eager) {
            if let Coercion { first: None, middle: Middle::Identity, last: Last::Fail(label) } =
                *self.get(part)
            {
                return Err(label);
            }
        }
        Ok(coercion.middle)
    }

    fn finish(&mut self, first: Option<Project>, middle: Joined, last: Last) -> CoercionId {
        self.intern(match middle {
            Ok(middle) => Coercion { first, middle, last },
            Err(label) => Coercion { first, middle: Middle::Identity, last: Last::Fail(label) },
        })
    }

    /// `before`, then `after`.
    pub fn compose(&mut self, before: CoercionId, after: CoercionId) -> CoercionId {
        if before == CoercionId::IDENTITY || after == CoercionId::IDENTITY {
            return if before == CoercionId::IDENTITY { after } else { before };
        }
        if let Some(&known) = self.composed.get(&(before, after)) {
            return known;
        }
        let (c, d) = (self.get(before), self.get(after));
        let composed = match (c.last, d.first) {
            (Last::Fail(_), _) => before,
            (Last::Inject(injected), Some(project)) => self.meet(&c, injected, project, &d),
            // `d` goes from `any` to `any`, which concerns objects alone.
            (Last::Inject(injected), None) => {
                let object = self.ground(injected) == OBJECT;
                let middle = if object { self.join(&c.middle, &d.middle) } else { Ok(c.middle.clone()) };
                self.finish(c.first, middle, if d.last == Last::Identity { c.last } else { d.last })
            }
            // And here `c` does.
            (Last::Identity, Some(project)) => {
                let object = project.ty == OBJECT;
                let middle = if object { self.join(&c.middle, &d.middle) } else { Ok(d.middle.clone()) };
                self.finish(d.first, middle, d.last)
            }
            (Last::Identity, None) => {
                let middle = self.join(&c.middle, &d.middle);
                self.finish(c.first, middle, d.last)
            }
        };
        self.composed.insert((before, after), composed);
        composed
    }

    /// Composes where an injection meets a projection, which together are a cast between their types.
    fn meet(&mut self, c: &Coercion, injected: TypeId, project: Project, d: &Coercion) -> CoercionId {
        if project.ty == OBJECT && self.ground(injected) == OBJECT {
            let middle = self.join_through_any(&c.middle, injected, &d.middle);
            return self.finish(c.first, Ok(middle), d.last);
        }
        let between = if self.ground(injected) == self.ground(project.ty) {
            self.coercion(injected, project.ty, project.label)
        } else {
            self.intern(Last::Fail(project.label))
        };
        let between = self.get(between);
        if between.last != Last::Identity {
            return self.finish(c.first, Ok(c.middle.clone()), between.last);
        }
        let middle = self.join(&c.middle, &between.middle).and_then(|middle| self.join(&middle, &d.middle));
        self.finish(c.first, middle, d.last)
    }

    fn join(&mut self, f: &Middle, g: &Middle) -> Joined {
        let mut pairwise = |before: &[CoercionId], after: &[CoercionId]| {
            before.iter().zip(after).map(|(&before, &after)| self.compose(before, after)).collect()
        };
        match (f, g) {
            (Middle::Layers(f), Middle::Layers(g)) => Ok(Layer::shorten(f, g)),
            (
                Middle::Arrow { inward: f_in, outward: f_out, .. },
                Middle::Arrow { inward, outward, target },
            ) => {
                let (inward, outward) = (pairwise(inward, f_in), self.compose(*f_out, *outward));
                self.settle(Middle::Arrow { inward, outward, target: *target })
            }
            (Middle::Tuple { parts: before, .. }, Middle::Tuple { parts, target }) => {
                let parts = pairwise(before, parts);
                self.settle(Middle::Tuple { parts, target: *target })
            }
            (_, Middle::Identity) => Ok(f.clone()),
            _ => Ok(g.clone()),
        }
    }
}
