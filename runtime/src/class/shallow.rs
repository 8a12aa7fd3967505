//! What a behavioral cast checks at once: a value's kind and arity, and the names and arities of its methods.
//!
//! Wrappers, chains and the proofs all ask here, so they cannot disagree on what passes.

use super::{Class, ClassTable};
use crate::Tag;
use crate::coercion::{Label, Layer, OBJECT};
use kafkavm_bytecode::{Kind, MethodType, Name, TypeId};

#[derive(Debug)]
pub(crate) struct Mismatch {
    pub label: Label,
    pub reason: Reason,
}

#[derive(Debug)]
pub(crate) enum Reason {
    /// The value is of another kind or type altogether.
    Kind,
    /// The object does not offer this method.
    Method(MethodType),
    /// Eager checking found a part that no value could pass.
    Conflict,
    /// A method, or the items of an array, cannot have this type as well as the effective one.
    Effective {
        method: Name,
        now: Layer,
        wanted: TypeId,
    },
    Overloaded,
    /// There is no room for another wrapper class, or for another pair of types.
    TableFull,
}

impl Mismatch {
    pub fn kind(label: Label) -> Mismatch {
        Mismatch { label, reason: Reason::Kind }
    }
}

/// The place of a method that a cast guards, and the signature that the cast gives it.
pub(crate) type Guarded = (usize, TypeId);

impl ClassTable {
    /// Gives the methods of an object that the cast guards. Any other value has none.
    pub(crate) fn check_shallowly(
        &self,
        class: &Class,
        target: TypeId,
        label: Label,
    ) -> Result<Vec<Guarded>, Mismatch> {
        self.check_kind(class, target, label)?;
        if class.kind != Kind::Object {
            return Ok(Vec::new());
        }
        if self.types.is_nominal(target) {
            return self.descends_from(class.base, target).then(Vec::new).ok_or(Mismatch::kind(label));
        }
        let has_overloads = self.types.methods(target).windows(2).any(|pair| pair[0].name == pair[1].name);
        if has_overloads || class.is_overloaded() {
            return Err(Mismatch { label, reason: Reason::Overloaded });
        }
        if target == TypeId::ANY {
            return Ok(class
                .methods
                .iter()
                .map(|method| self.grounds[method.signature])
                .enumerate()
                .collect());
        }
        let guard = |wanted: MethodType| {
            let place = self.of_same_arity(class, wanted.name, wanted.signature).next();
            place
                .map(|place| (place, wanted.signature))
                .ok_or(Mismatch { label, reason: Reason::Method(wanted) })
        };
        self.types.methods_as_written(target).into_iter().map(guard).collect()
    }

    /// The meaning of `Is`, for the values with this tag under any wrappers.
    pub fn is(&self, tag: Tag, ty: TypeId) -> bool {
        let class = &self[self[tag].base];
        if class.kind == Kind::Null || self.check_kind(class, ty, Label::NONE).is_err() {
            return false;
        } else if self.types.is_nominal(ty) {
            return self.descends_from(class.base, ty);
        }
        self.types
            .methods(ty)
            .iter()
            .all(|it| self.of_same_arity(class, it.name, it.signature).next().is_some())
    }

    pub(crate) fn descends_from(&self, base: Tag, ancestor: TypeId) -> bool {
        let admitted = self.admitted.get(&base).into_iter().flatten();
        [self[base].ty].iter().chain(admitted).any(|&ty| self.types.descends_from(ty, ancestor))
    }

    /// The part of the check that a projection makes. Null has the kind of every class.
    pub(crate) fn check_kind(&self, class: &Class, target: TypeId, label: Label) -> Result<(), Mismatch> {
        let own = if class.kind == Kind::Object { OBJECT } else { self.grounds[class.ty] };
        if target == TypeId::ANY || own == self.grounds[target] { Ok(()) } else { Err(Mismatch::kind(label)) }
    }

    /// The place of the method that a call names, and whether it is untyped just if the call is.
    pub(crate) fn method_for(&self, class: &Class, name: Name, signature: TypeId) -> Option<(usize, bool)> {
        if class.kind != if name == Name::CALL { Kind::Function } else { Kind::Object } {
            return None;
        }
        let untyped = |ty| self.types.signature(ty).is_some_and(|signature| signature.is_untyped());
        let mut overloads = self.of_same_arity(class, name, signature);
        let fitting =
            overloads.clone().find(|&at| untyped(class.methods[at].signature) == untyped(signature));
        fitting.or_else(|| overloads.next()).map(|place| (place, fitting.is_some()))
    }

    fn of_same_arity(
        &self,
        class: &Class,
        name: Name,
        signature: TypeId,
    ) -> impl Iterator<Item = usize> + Clone {
        class
            .named(name)
            .filter(move |&at| self.grounds[class.methods[at].signature] == self.grounds[signature])
    }
}
