//! Finds the tail calls that can recur: those on a cycle of the graph of tail calls.
//!
//! A method call is taken to reach every method of that name and arity.

use kafkavm_bytecode::{Callee, FunctionId, Instruction, Name, Program};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(crate) struct TailCalls {
    /// The node of each name and arity. Functions are the nodes before them.
    selectors: FxHashMap<(Name, usize), usize>,
    /// The strongly connected component of each node.
    components: Vec<usize>,
}

impl TailCalls {
    pub fn of(program: &Program) -> TailCalls {
        let mut edges = vec![Vec::new(); program.functions.len()];
        let mut tail_calls = TailCalls::default();
        for method in
            program.classes.items().iter().flat_map(|class| class.methods.iter().chain(&class.adapters))
        {
            let arity = program.functions[method.function].parameters as usize;
            let selector = *tail_calls.selectors.entry((method.name, arity)).or_insert(edges.len());
            edges.resize(edges.len().max(selector + 1), Vec::new());
            edges[selector].push(method.function.into());
        }
        for (caller, function) in program.functions.items().iter().enumerate() {
            for instruction in &function.code {
                if let Instruction::Call { callee, arguments, tail: true, .. } = instruction {
                    edges[caller].extend(tail_calls.node(*callee, arguments.len()));
                }
            }
        }
        TailCalls { components: components(&edges), ..tail_calls }
    }

    fn node(&self, callee: Callee, arity: usize) -> Option<usize> {
        match callee {
            Callee::Direct(function) => Some(function.into()),
            Callee::Method { name, .. } => self.selectors.get(&(name, arity)).copied(),
        }
    }

    pub fn can_recur(&self, caller: FunctionId, callee: Callee, arity: usize) -> bool {
        self.node(callee, arity)
            .is_some_and(|node| self.components[node] == self.components[usize::from(caller)])
    }
}

/// Kosaraju's algorithm, without recursion.
fn components(edges: &[Vec<usize>]) -> Vec<usize> {
    let mut reversed = vec![Vec::new(); edges.len()];
    let mut visited = vec![false; edges.len()];
    let mut finished = Vec::new();
    let mut path: Vec<(usize, usize)> = Vec::new();
    for root in 0..edges.len() {
        if !std::mem::replace(&mut visited[root], true) {
            path.push((root, 0));
        }
        while let Some((node, next)) = path.pop() {
            let Some(&successor) = edges[node].get(next) else {
                finished.push(node);
                continue;
            };
            reversed[successor].push(node);
            path.push((node, next + 1));
            if !std::mem::replace(&mut visited[successor], true) {
                path.push((successor, 0));
            }
        }
    }
    let mut components = vec![usize::MAX; edges.len()];
    let mut pending = Vec::new();
    for &root in finished.iter().rev() {
        pending.push(root);
        while let Some(node) = pending.pop() {
            if components[node] == usize::MAX {
                components[node] = root;
                pending.extend(&reversed[node]);
            }
        }
    }
    components
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_nodes_on_one_cycle_share_a_component() {
        let components = super::components(&[vec![1], vec![2], vec![1, 3], vec![]]);
        assert_eq!(components[1], components[2]);
        assert!(
            components[0] != components[1]
                && components[3] != components[1]
                && components[0] != components[3]
        );
    }
}
