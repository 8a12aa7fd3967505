//! Works out the ancestors of nominal types, and checks that each class can take the calls at its own.

use super::{Checker, type_error};
use crate::core::ClassId;
use crate::kfc::Outcome;
use crate::kfc::syntax::{self, Shape, Word};
use crate::limits;
use kafkavm_bytecode::{MethodType, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

impl<'s> Checker<'s> {
    pub(super) fn declare_nominal_types(&mut self, tree: &syntax::Program<'s>) -> Outcome<()> {
        let nominal = || tree.classes.iter().filter(|class| class.nominal);
        nominal().for_each(|class| {
            self.program.types.declare_nominal(self.type_names[class.name.text], Vec::new())
        });
        let mut parents = FxHashMap::default();
        for class in nominal() {
            parents.insert(self.type_names[class.name.text], self.nominal_types(&class.parents)?);
        }
        let mut steps = 0;
        for Word { text, span } in nominal().map(|class| class.name) {
            let ty = self.type_names[text];
            let mut ancestors = FxHashSet::default();
            let mut pending = parents[&ty].clone();
            while let Some(ancestor) = pending.pop() {
                steps += 1;
                if ancestors.insert(ancestor) {
                    pending.extend(&parents[&ancestor]);
                }
            }
            limits::check(steps, limits::TYPE_COMPARISONS, "ancestors of nominal types", span)?;
            if ancestors.contains(&ty) {
                return Err(type_error(format!("`{text}` is its own ancestor"), span));
            }
            self.program.types.declare_nominal(ty, ancestors.into_iter().collect());
        }
        Ok(())
    }

    pub(super) fn nominal_types(&mut self, names: &[Word<'s>]) -> Outcome<Vec<TypeId>> {
        let resolve = |&Word { text, span }: &Word<'s>| {
            let ty = self.resolve(&syntax::Type { shape: Shape::Named(text), span })?;
            if self.program.types.is_nominal(ty) {
                Ok(ty)
            } else {
                Err(type_error(format!("`{text}` is not nominal"), span))
            }
        };
        names.iter().map(resolve).collect()
    }

    /// Whether one of the adapters of the class in hand takes this call.
    pub(super) fn is_adapted(&mut self, wanted: MethodType) -> bool {
        let adapters = self.this.as_ref().and_then(|this| this.adapters.get(&wanted.name));
        adapters
            .into_iter()
            .flatten()
            .any(|&own| self.subtyping.stands_for(&self.program.types, own, wanted.signature))
    }

    /// For the class in hand.
    pub(super) fn check_descent(&mut self, id: ClassId) -> Outcome<()> {
        let types = &self.program.types;
        let class = &self.program.classes[id];
        let (own, span) = (class.ty, class.span);
        let admitted = class.admits.iter().flat_map(|ty| std::iter::once(ty).chain(types.ancestors(*ty)));
        let mut seen = FxHashSet::default();
        let mut inherited = Vec::new();
        for &ty in types.ancestors(own).iter().chain(admitted) {
            self.inherited_methods += 1 + types.methods(ty).len();
            limits::check(
                self.inherited_methods,
                kafkavm_bytecode::limits::INHERITED_METHODS,
                "inherited methods",
                span,
            )?;
            inherited.extend(types.methods(ty).iter().filter(|&&it| seen.insert(it)).map(|&it| (ty, it)));
        }
        for (ancestor, wanted) in inherited {
            let types = &self.program.types;
            if !self.subtyping.offers(types, types.methods(own), wanted) && !self.is_adapted(wanted) {
                let name = &self.program.types[wanted.name];
                let message = format!(
                    "`{}` has no method or adapter `{name}` that fits `{}`",
                    self.show(own),
                    self.show(wanted.signature)
                );
                return Err(
                    type_error(message, span).note(format!("it descends from `{}`", self.show(ancestor)))
                );
            }
        }
        Ok(())
    }
}
