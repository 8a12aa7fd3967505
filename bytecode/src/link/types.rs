//! Finds a new program's types among the running ones, or adds them there.

use super::Key;
use crate::{ClassId, Code, Diagnostic, MethodType, Name, Signature, Table, Type, TypeId, Types};
use rustc_hash::FxHashMap;

pub(super) struct TypeMap<'n> {
    new: &'n Types,
    pub linked: Types,
    known: Table<TypeId, Option<TypeId>>,
    /// The numbers of the classes so far, which instance types name.
    pub classes: Table<ClassId, ClassId>,
}

impl<'n> TypeMap<'n> {
    /// Every cycle of types passes through one that has a key, so those are placed first. Says whether any was new.
    pub fn new(
        running: &Types,
        keys: &mut Vec<(Key, TypeId)>,
        new: &'n Types,
        new_keys: &[(Key, TypeId)],
    ) -> Result<(TypeMap<'n>, bool), Box<Diagnostic>> {
        let known = new.all().ids().map(|_| None).collect();
        let mut map = TypeMap { new, linked: running.clone(), known, classes: Table::default() };
        let mut unclaimed: FxHashMap<Key, TypeId> = keys.iter().rev().copied().collect();
        let count = keys.len();
        for &(key, ty) in new_keys {
            let number = unclaimed.remove(&key).unwrap_or_else(|| {
                keys.push((key, map.linked.reserve()));
                keys[keys.len() - 1].1
            });
            map.known[ty] = Some(number);
        }
        for &(_, ty) in new_keys {
            let (number, mut shape) = (map.get(ty), map.shape(ty));
            let mut ancestors: Vec<_> = new.ancestors(ty).iter().map(|&ancestor| map.get(ancestor)).collect();
            if running.all().get(number).is_none() {
                if new.is_nominal(ty) {
                    map.linked.declare_nominal(number, ancestors);
                }
                map.linked.define(number, shape);
                continue;
            }
            if let Type::Class { name, methods } = &mut shape {
                methods.sort_by_key(|method| method.name);
                // A name that two types share is spelled with its module, from when the second comes.
                if let Type::Class { name: old, .. } = running[number] {
                    *name = old;
                }
            }
            ancestors.sort_unstable();
            let has_its_place =
                running.ancestors(number) == ancestors && running.is_nominal(number) == new.is_nominal(ty);
            if running[number] != shape || !has_its_place {
                let message =
                    format!("this would change the type `{}`, which values may have", running.show(number));
                return Err(Diagnostic::new(Code::Type, message));
            }
        }
        Ok((map, keys.len() > count))
    }

    pub fn get(&mut self, ty: TypeId) -> TypeId {
        self.known[ty].unwrap_or_else(|| {
            let shape = self.shape(ty);
            *self.known[ty].insert(self.linked.intern(shape))
        })
    }

    pub fn name(&mut self, name: Name) -> Name {
        self.linked.name(&self.new[name])
    }

    /// A class's methods are in the order in which they were written.
    fn shape(&mut self, ty: TypeId) -> Type {
        let new = self.new;
        match new[ty] {
            ref other if let Some((holder, element)) = other.holder() => holder.of(self.get(element)),
            Type::Tuple(ref parts) => Type::Tuple(self.all(parts)),
            Type::Function(Signature { ref parameters, result }) => {
                Type::Function(Signature { parameters: self.all(parameters), result: self.get(result) })
            }
            Type::Class { name, .. } => {
                let method = |it: MethodType| MethodType {
                    name: self.name(it.name),
                    signature: self.get(it.signature),
                };
                let methods = new.methods_as_written(ty).into_iter().map(method).collect();
                Type::Class { name: self.name(name), methods }
            }
            Type::Instance { class, of } => Type::Instance { class: self.classes[class], of: self.get(of) },
            ref without_parts => without_parts.clone(),
        }
    }

    fn all(&mut self, types: &[TypeId]) -> Box<[TypeId]> {
        types.iter().map(|&ty| self.get(ty)).collect()
    }

    /// Takes along the types that no code names, since a host may make values of them.
    pub fn finish(mut self) -> Types {
        self.new.all().ids().for_each(|ty| _ = self.get(ty));
        self.linked.set_value_tuples(self.linked.has_value_tuples() || self.new.has_value_tuples());
        self.linked
    }
}
