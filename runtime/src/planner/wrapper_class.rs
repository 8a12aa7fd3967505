//! Applies a coercion to a class. The wrapper class that results holds all the casts so far, composed,
//! so a value never has more than one wrapper.

use super::Planner;
use crate::Tag;
use crate::class::{Class, Method};
use crate::class::{Mismatch, Reason};
use crate::coercion::{Coercion, CoercionId, Label, Last, Layer, Middle};
use crate::{Cast, Operand, Plan};
use kafkavm_bytecode::Kind;

impl Planner {
    pub(super) fn plan_coercion(&mut self, tag: Tag, id: CoercionId) -> Result<Plan, Mismatch> {
        let class = self.classes[tag].clone();
        let coercion = self.composer.get(id);
        let stays_bare = self.proofs.is_unwrapped(tag);
        let is_monotonic = self.is_monotonic(tag);
        if !stays_bare
            && !is_monotonic
            && matches!(class.kind, Kind::Function | Kind::Array | Kind::Ref | Kind::Tuple)
        {
            let about_objects = coercion.first.is_none() && !coercion.layers().is_empty();
            let id = if about_objects { self.composer.intern(coercion.last) } else { id };
            return self.plan_higher_order(tag, &class, id);
        }
        if let Some(project) = coercion.first {
            self.classes.check_kind(&class, project.ty, project.label)?;
        }
        if is_monotonic {
            return self.plan_refining(tag, id.into());
        }
        let layers = if class.kind == Kind::Object { coercion.layers() } else { &[] };
        let tag = if stays_bare {
            // All but the shallow checks are proved to pass.
            for layer in layers {
                self.classes.check_shallowly(&class, layer.target, layer.label)?;
            }
            tag
        } else {
            self.apply_layers(tag, layers)?
        };
        if let Last::Fail(label) = coercion.last { Err(Mismatch::kind(label)) } else { Ok(Plan::Retag(tag)) }
    }

    /// A layer of a nominal type tests the bare value, and drops the wrapper that those before it have made.
    fn apply_layers(&mut self, mut tag: Tag, mut layers: &[Layer]) -> Result<Tag, Mismatch> {
        while let Some(place) = layers.iter().position(|layer| self.types.is_nominal(layer.target)) {
            self.wrapper_class(tag, &layers[..place])?;
            tag = self.classes[tag].base;
            self.classes.check_shallowly(&self.classes[tag], layers[place].target, layers[place].label)?;
            layers = &layers[place + 1..];
        }
        self.wrapper_class(tag, layers)
    }

    /// Folds `layers` into an object's class: one coercion for each argument and result of each method.
    /// Those hold layers again, unexpanded, which keeps recursive types finite.
    fn wrapper_class(&mut self, tag: Tag, layers: &[Layer]) -> Result<Tag, Mismatch> {
        let Some(last) = layers.last() else { return Ok(tag) };
        let mut class = Class::clone(&self.classes[tag]);
        // Eager composition is not associative. Where that can show, the layers are always folded from the
        // bare class, so that the outcome does not depend on which wrapper classes exist already.
        let all = self.composer.may_conflict(class.ty).then(|| Layer::shorten(&class.layers, layers, None));
        if let Some(Middle::Layers(all)) = &all {
            class = Class { layers: all[..].into(), ..Class::clone(&self.classes[class.base]) };
        }
        let layers = if let Some(Middle::Layers(all)) = &all { all } else { layers };
        let mut arrows: Vec<_> = class.methods.iter().map(|method| self.arrow_of(method)).collect();
        for &Layer { target, label } in layers {
            for (place, outer) in self.classes.check_shallowly(&class, target, label)? {
                let method = &mut class.methods[place];
                let step = self.composer.method_coercion(method.name, method.signature, outer, label);
                let fails_alone = self.composer.get(step).last != Last::Identity;
                arrows[place] = if fails_alone { step } else { self.composer.compose(arrows[place], step) };
                if let Last::Fail(label) = self.composer.get(arrows[place]).last {
                    return Err(Mismatch { label, reason: Reason::Conflict });
                }
                method.signature = outer;
            }
        }
        for (method, arrow) in class.methods.iter_mut().zip(arrows) {
            guard_with(method, &self.composer.get(arrow).middle);
        }
        self.drop_idle_casts(&mut class);
        self.generate(class, last.label)
    }

    /// For a function, an array, a box or a tuple. In `any`, its class's type is what it was injected at.
    fn plan_higher_order(&mut self, tag: Tag, class: &Class, id: CoercionId) -> Result<Plan, Mismatch> {
        let coercion = self.composer.get(id);
        let arrow = class.methods.first().map_or(CoercionId::IDENTITY, |method| self.arrow_of(method));
        let middle = self.composer.get(arrow).middle.clone();
        let last = if coercion.first.is_some() { Last::Inject(class.ty) } else { Last::Identity };
        let held = self.composer.intern(Coercion { first: None, middle, last });
        let whole = self.composer.compose(held, id);
        let Coercion { middle, last, .. } = &*self.composer.get(whole);
        let ty = match (middle, *last) {
            (Middle::Tuple { .. }, _) => return Ok(Plan::Rebuild(whole.into())),
            (_, Last::Fail(label)) => {
                return Err(Mismatch {
                    label,
                    reason: if label.lifted { Reason::Conflict } else { Reason::Kind },
                });
            }
            _ if class.kind == Kind::Tuple || id == CoercionId::IDENTITY => return Ok(Plan::Retag(tag)),
            (_, Last::Inject(ty)) | (&Middle::Arrow { target: ty, .. }, _) => ty,
            _ => return Ok(Plan::Retag(class.base)),
        };
        let label = self.sites_of(id.into()).first().map_or(Label::NONE, |&site| Label::new(site));
        if class.is_overloaded() {
            return Err(Mismatch { label, reason: Reason::Overloaded });
        }
        let mut wrapper = Class { ty, ..class.clone() };
        wrapper.methods[0].signature = ty;
        guard_with(&mut wrapper.methods[0], middle);
        if !wrapper.methods[0].is_guarded() && *last == Last::Identity {
            return Ok(Plan::Retag(class.base));
        }
        self.drop_idle_casts(&mut wrapper);
        self.generate(wrapper, label).map(Plan::Retag)
    }

    /// Takes out of a wrapper what is proved never to be blamed, so that fewer histories need a class of their own.
    fn drop_idle_casts(&mut self, class: &mut Class) {
        let guarding = self.proofs.guarding.get(&class.base);
        let Some(guarding) = guarding.filter(|_| !self.policy.is_eager() && !self.refines()) else { return };
        // Any other value is taken to have its own type again once its casts cancel, so it keeps them all.
        let keeps_all = class.kind != Kind::Object;
        for (place, method) in class.methods.iter_mut().enumerate() {
            let kept = |operand, cast| {
                if keeps_all || guarding.operands.contains(&(place, operand)) { cast } else { Cast::IDENTITY }
            };
            let arguments =
                (0..=u8::MAX).zip(&method.arguments).map(|(at, &cast)| kept(Operand::Argument(at), cast));
            let mut result = kept(Operand::Result, method.result);
            if !guarding.blames_context {
                result = self.composer.with_first_layers(CoercionId(result.0)).into();
            }
            method.guard(arguments.collect(), result);
        }
    }

    /// What a method's wrapper does, as one coercion.
    fn arrow_of(&mut self, method: &Method) -> CoercionId {
        if !method.is_guarded() {
            return CoercionId::IDENTITY;
        }
        let inward = method.arguments.iter().map(|cast| CoercionId(cast.0)).collect();
        self.composer.intern(Middle::Arrow {
            inward,
            outward: CoercionId(method.result.0),
            target: method.signature,
        })
    }

    /// A wrapper class that changes nothing is the base class.
    pub(super) fn generate(&mut self, mut class: Class, made_by: Label) -> Result<Tag, Mismatch> {
        (class.shape, class.origin) = (None, None);
        let base = &self.classes[class.base];
        if (class.ty, &class.methods) == (base.ty, &base.methods) {
            return Ok(class.base);
        }
        self.add_wrapper_class(class, made_by)
    }

    pub(super) fn add_wrapper_class(&mut self, mut class: Class, made_by: Label) -> Result<Tag, Mismatch> {
        if self.classes.is_full() {
            return Err(Mismatch { label: made_by, reason: Reason::TableFull });
        }
        let mut shape = class.clone();
        shape.layers.iter_mut().for_each(|layer| layer.label = Label::NONE);
        for method in &mut shape.methods {
            for cast in method.arguments.iter_mut().chain([&mut method.result]) {
                *cast = self.unlabelled(*cast);
            }
        }
        class.origin = made_by.site().filter(|_| self.profile.is_some());
        let known = self.classes.generated;
        let origin = class.origin;
        let tag = self.classes.add_wrapper(class, shape);
        if let Some((site, profile)) = origin.zip(self.profile.as_mut()) {
            profile.entry(site).or_default().wrapper_classes += self.classes.generated - known;
        }
        Ok(tag)
    }
}

fn guard_with(method: &mut Method, middle: &Middle) {
    match middle {
        Middle::Arrow { inward, outward, .. } => {
            method.guard(inward.iter().map(|&id| id.into()).collect(), (*outward).into());
        }
        _ => method.guard(Box::new([]), Cast::IDENTITY),
    }
}
