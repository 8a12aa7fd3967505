//! Spells types, and declares those that the program does not: class types that a translation made,
//! and types that are cyclic or too long to write out.

use super::names::Names;
use crate::core::Program;
use crate::kfc::spelling::{BASE_TYPES, HOLDERS, word};
use kafkavm_bytecode::{Notation, Type, TypeId, Types};
use rustc_hash::{FxHashMap, FxHashSet};

const LONGEST: usize = 100;

pub(super) struct TypeSpeller<'p> {
    types: &'p Types,
    names: Names,
    spellings: FxHashMap<TypeId, String>,
    /// The types whose parts are being spelled.
    open: FxHashSet<TypeId>,
    /// The `#type` directives so far.
    pub aliases: Vec<String>,
    /// The class types that were spelled, and that still need a declaration.
    pub undeclared: Vec<TypeId>,
}

impl<'p> TypeSpeller<'p> {
    pub fn new(program: &'p Program) -> TypeSpeller<'p> {
        let mut names = Names::default();
        let mut spellings = FxHashMap::default();
        for (name, ty) in BASE_TYPES {
            names.reserve(name);
            spellings.insert(ty, name.to_owned());
        }
        let (open, aliases, undeclared) = Default::default();
        TypeSpeller { types: &program.types, names, spellings, open, aliases, undeclared }
    }

    /// Names a class. The first that has the type `ty` also gives that type its spelling.
    pub fn declare(&mut self, wish: &str, ty: TypeId) -> String {
        let name = self.names.fresh(wish);
        self.spellings.entry(ty).or_insert_with(|| name.clone());
        name
    }

    pub fn spell(&mut self, ty: TypeId) -> String {
        if let Some(spelling) = self.spellings.get(&ty) {
            return spelling.clone();
        }
        if let Type::Class { name, .. } = self.types[ty] {
            self.undeclared.push(ty);
            return self.declare(&self.types[name], ty);
        }
        if !self.open.insert(ty) {
            return self.declare("T", ty);
        }
        let written = self.write_out(ty);
        self.open.remove(&ty);
        if written.len() > LONGEST && !self.spellings.contains_key(&ty) {
            self.declare("T", ty);
        }
        if let Some(alias) = self.spellings.get(&ty) {
            self.aliases.push(format!("#type {alias} = {written}"));
        }
        self.spellings.entry(ty).or_insert(written).clone()
    }

    fn write_out(&mut self, ty: TypeId) -> String {
        match &self.types[ty] {
            Type::Array(element) => format!("[{}]", self.spell(*element)),
            other if let Some((holder, element)) = other.holder() => {
                format!(
                    "{}({})",
                    word(&HOLDERS, holder).expect("only an array has none"),
                    self.spell(element)
                )
            }
            Type::Tuple(parts) => format!("$tuple({})", self.list(parts)),
            Type::Function(signature) => {
                format!("({})->{}", self.list(&signature.parameters), self.spell(signature.result))
            }
            _ => Notation::Kafka.show(self.types, ty),
        }
    }

    pub fn list(&mut self, types: &[TypeId]) -> String {
        types.iter().map(|&ty| self.spell(ty)).collect::<Vec<_>>().join(", ")
    }

    /// The signature of a call: `T -> U`, or `(T, ..) -> U`.
    pub fn signature(&mut self, parameters: &[TypeId], result: TypeId) -> String {
        let list = self.list(parameters);
        let result = self.spell(result);
        match parameters {
            [_] if !list.starts_with('(') => format!("{list} -> {result}"),
            _ => format!("({list}) -> {result}"),
        }
    }
}
