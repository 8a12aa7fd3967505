//! Gives what is written out a [`Key`] that depends on its names alone, and so is the same in a later compilation.

use super::{Callee, Writer};
use crate::core::{ClassId, FunctionId};
use crate::kf::checked::Keys;
use crate::kf::syntax::Identifier;
use crate::kf::types::{Ty, Type};
use kafkavm_bytecode::link::Key;

impl<'a> Writer<'a, '_> {
    pub(super) fn keys(&mut self, unnamed: [Option<FunctionId>; 2]) -> Keys {
        let mut functions = vec![Key::default(); self.functions.len()];
        for (callee, id) in self.function_ids.clone() {
            functions[usize::from(id)] = self.key_of_callee(callee);
        }
        for (place, id) in unnamed.into_iter().enumerate() {
            id.into_iter().for_each(|id| functions[usize::from(id)] = Key::of(place));
        }
        let recursive: Vec<Ty> = self.types.ids().filter(|&ty| self.types.is_recursive(ty)).collect();
        Keys {
            classes: self.classes.ids().map(|class| self.key_of_class(class)).collect(),
            functions: functions.into_iter().collect(),
            globals: self.code.globals.ids().map(|id| self.code.global_keys[id]).collect(),
            recursive_types: recursive.into_iter().map(|ty| (self.key(ty), ty)).collect(),
        }
    }

    fn key_of_class(&mut self, class: ClassId) -> Key {
        self.key(self.classes[class].ty)
    }

    /// A declaration that was withdrawn is not the one that a later load makes under its name.
    pub(super) fn key_of_name(&self, name: Identifier) -> Key {
        let since = self.since.get(&name.span).copied().unwrap_or(0);
        Key::of((&self.program.homes[name.span.source as usize], name.text, since))
    }

    fn key_of_callee(&mut self, callee: Callee) -> Key {
        match callee {
            Callee::Declared(id, arguments) => Key::of((
                "function",
                self.key_of_name(self.program.declarations[id].name),
                self.key_of_all(arguments),
            )),
            Callee::Host(host) => Key::of(("host", &self.code.hosts[host].name)),
            Callee::Constructor(class) => Key::of(("constructor", self.key_of_class(class))),
            Callee::Maker(ty, case) => Key::of(("maker", self.key(ty), case)),
        }
    }

    pub(super) fn key_of_all(&mut self, types: &[Ty]) -> Key {
        Key::of(Vec::from_iter(types.iter().map(|&ty| self.key(ty))))
    }

    /// That of a class which the front end made up was noted then.
    fn key(&mut self, ty: Ty) -> Key {
        if let Some(&known) = self.keys.get(&ty) {
            return known;
        }
        // An alias may be among its own arguments.
        self.keys.insert(ty, Key::default());
        let key = match self.types.get(ty) {
            _ if let Some(alias) = self.types.alias_of(ty) => {
                let name = self.key_of_name(Identifier { text: alias.name, span: alias.declared });
                Key::of((name, alias.as_written, self.key_of_all(alias.arguments)))
            }
            Type::BuiltIn => Key::of(ty),
            Type::Parameter(name, _) => Key::of(name),
            own @ (Type::Class(shape) | Type::Like(shape)) => {
                let family = self.types.family(shape);
                let family = (self.key_of_name(family.name), family.erased, matches!(own, Type::Like(_)));
                Key::of((family, self.key_of_all(self.types.arguments(shape))))
            }
            Type::Array(element) => Key::of(("array", self.key(element))),
            Type::Tuple(parts) => Key::of(("tuple", self.key_of_all(parts))),
            Type::Function(parameters, result) => Key::of((self.key_of_all(parameters), self.key(result))),
        };
        *self.keys.entry(ty).insert_entry(key).get()
    }
}
