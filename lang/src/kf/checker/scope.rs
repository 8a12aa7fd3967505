//! The variables in scope. One map serves every block, and leaving a block undoes its bindings.

use crate::core::VariableId;
use crate::kf::syntax::Identifier;
use crate::kf::types::Ty;
use kafkavm_bytecode::Table;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Scope<'a> {
    /// Every variable of the program.
    pub variables: Table<VariableId, (Identifier<'a>, Ty)>,
    visible: FxHashMap<&'a str, VariableId>,
    /// Each binding in force, with the one that it shadows.
    bindings: Vec<(&'a str, Option<VariableId>)>,
}

impl<'a> Scope<'a> {
    pub fn bind(&mut self, name: Identifier<'a>, ty: Ty) -> VariableId {
        let variable = self.variables.push((name, ty));
        self.bindings.push((name.text, self.visible.insert(name.text, variable)));
        variable
    }

    pub fn find(&self, name: &str) -> Option<(VariableId, Ty)> {
        self.visible.get(name).map(|&variable| (variable, self.variables[variable].1))
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.visible.keys().copied()
    }

    pub fn depth(&self) -> usize {
        self.bindings.len()
    }

    /// Goes back to an earlier [`Scope::depth`].
    pub fn leave(&mut self, depth: usize) {
        for (name, shadowed) in self.bindings.drain(depth..).rev() {
            match shadowed {
                Some(variable) => self.visible.insert(name, variable),
                None => self.visible.remove(name),
            };
        }
    }
}
