//! The variables in scope. One map serves every block, and leaving a block undoes its bindings.

use crate::core::VariableId;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Scope<'a> {
    visible: FxHashMap<&'a str, VariableId>,
    /// Each binding in force, with the one that it shadows.
    bindings: Vec<(&'a str, Option<VariableId>)>,
}

impl<'a> Scope<'a> {
    pub fn bind(&mut self, name: &'a str, variable: VariableId) {
        self.bindings.push((name, self.visible.insert(name, variable)));
    }

    pub fn find(&self, name: &str) -> Option<VariableId> {
        self.visible.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.visible.keys().copied()
    }

    /// In the order in which they were bound.
    pub fn variables(self) -> Vec<VariableId> {
        let mut variables = Vec::from_iter(self.visible.into_values());
        variables.sort_unstable();
        variables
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
