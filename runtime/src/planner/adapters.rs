//! Decides what a static call takes, in a class that has adapters of that name. The run and the proofs both ask here.

use crate::Tag;
use kafkavm_bytecode::{Class, Method, MethodType, Name, Program, Subtyping, TypeId, Types};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Choice {
    /// Whatever a dynamic call or a wrapper would take.
    Own,
    Adapter(Method),
    /// No value of this class can have the receiver's type.
    Nothing,
}

#[derive(Default)]
pub(crate) struct Adapters {
    choices: FxHashMap<(Tag, MethodType), Choice>,
    /// The signatures that class types give to each name. It is filled when it is first needed.
    signatures: FxHashMap<Name, Vec<TypeId>>,
}

impl Adapters {
    pub fn choose(
        &mut self,
        program: &Program,
        types: &Types,
        subtyping: &mut Subtyping,
        tag: Tag,
        wanted: MethodType,
    ) -> Choice {
        let class = program.classes.get(tag.class_id()).filter(|_| !tag.is_wrapper());
        let Some(class) = class.filter(|class| !class.adapters_named(wanted.name).is_empty()) else {
            return Choice::Own;
        };
        self.choices.get(&(tag, wanted)).copied().unwrap_or_else(|| {
            let choice = match self.search(class, types, subtyping, wanted) {
                Some(found) if class.adapters_named(wanted.name).contains(&found) => Choice::Adapter(found),
                Some(_) => Choice::Own,
                None => Choice::Nothing,
            };
            *self.choices.entry((tag, wanted)).or_insert(choice)
        })
    }

    /// Subtyping is not transitive, so a method may fit the call only by way of the types that its receiver has had.
    fn search(
        &mut self,
        class: &Class,
        types: &Types,
        subtyping: &mut Subtyping,
        wanted: MethodType,
    ) -> Option<Method> {
        if let Some(found) = class.method_for(types, subtyping, wanted) {
            return Some(found);
        }
        let mut unreached = self.signatures(types, wanted.name);
        let mut reached = vec![wanted.signature];
        for next in 0.. {
            let signature = *reached.get(next)?;
            if let Some(found) = class.method_for(types, subtyping, MethodType { signature, ..wanted }) {
                return Some(found);
            }
            reached
                .extend(unreached.extract_if(.., |&mut below| subtyping.stands_for(types, below, signature)));
        }
        None
    }

    fn signatures(&mut self, types: &Types, name: Name) -> Vec<TypeId> {
        if self.signatures.is_empty() {
            for method in types.all().ids().flat_map(|ty| types.methods(ty)) {
                self.signatures.entry(method.name).or_default().push(method.signature);
            }
            for signatures in self.signatures.values_mut() {
                signatures.sort_unstable();
                signatures.dedup();
            }
        }
        self.signatures.get(&name).cloned().unwrap_or_default()
    }
}
