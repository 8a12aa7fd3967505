//! The variables that gather ints in a way that does not depend on their order, so that each lane can keep its own.

use super::VectorLoop;
use crate::ir::{BlockId, End, Graph, NodeId, Op, Type};
use kafkavm_bytecode::{IntOperation, Relation};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy)]
pub struct Reduction {
    pub phi: NodeId,
    /// What combines two lanes.
    pub operation: IntOperation,
}

impl Reduction {
    /// Gives nothing unless all that the loop does with the variable is to gather more into it.
    pub fn of(graph: &Graph, it: &VectorLoop, phi: NodeId) -> Option<Reduction> {
        use IntOperation::{Add, And, Max, Min, Or, Subtract, Xor};
        (graph[phi].ty == Type::Word).then_some(())?;
        // The variable's values so far, and the tests of them that no choice has yet accounted for.
        let mut values = FxHashSet::from_iter([phi]);
        let mut tests = FxHashSet::default();
        let mut open_tests = 0;
        let mut operations = FxHashSet::default();
        for &id in &it.blocks {
            let block = &graph.blocks[id];
            let merges = if id == it.header { &[][..] } else { &block.phis };
            for &node in merges.iter().chain(&block.body) {
                let inputs = &graph[node].inputs;
                let gathered: Vec<bool> = inputs.iter().map(|input| values.contains(input)).collect();
                match (graph[node].op, &gathered[..]) {
                    _ if inputs.iter().any(|input| tests.contains(input)) => return None,
                    _ if !gathered.contains(&true) => continue,
                    (Op::Compare(_), [true, false] | [false, true]) => {
                        tests.insert(node);
                        continue;
                    }
                    (Op::Int(Subtract), [true, false]) => operations.insert(Add),
                    (
                        Op::Int(operation @ (Add | And | Or | Xor | Min | Max)),
                        [true, false] | [false, true],
                    ) => operations.insert(operation),
                    (Op::Phi, _) if !gathered.contains(&false) => false,
                    (Op::Phi, [_, _]) if merges.len() == 1 => {
                        open_tests -= 1;
                        operations.insert(choice(graph, id, &tests)?)
                    }
                    _ => return None,
                };
                values.insert(node);
            }
            if let End::Branch { condition, .. } = block.end {
                (!values.contains(&condition)).then_some(())?;
                open_tests += i32::from(tests.contains(&condition));
            }
        }
        let other_phis = graph.blocks[it.header].phis.iter().filter(|&&other| other != phi);
        let leaks = other_phis
            .map(|&other| graph[other].inputs[1])
            .any(|it| values.contains(&it) || tests.contains(&it));
        let is_closed = open_tests == 0 && !leaks && values.contains(&graph[phi].inputs[1]);
        let operation = operations.iter().copied().next().filter(|_| operations.len() == 1)?;
        is_closed.then_some(Reduction { phi, operation })
    }
}

/// If a block's one phi takes the greater or the lesser of two ints that one of the tests compares: `Max` or `Min`.
fn choice(graph: &Graph, merge: BlockId, tests: &FxHashSet<NodeId>) -> Option<IntOperation> {
    let block = &graph.blocks[merge];
    let [first, second] = [0, 1].map(|edge| start_of_idle_side(graph, block.predecessors[edge]));
    let (first, second) = (first?, second?);
    let End::Branch { condition, yes, no } = graph.blocks[graph.blocks[first].predecessors[0]].end else {
        return None;
    };
    let chosen = &graph[block.phis[0]].inputs;
    let if_so_and_not = match () {
        _ if !tests.contains(&condition) => return None,
        _ if [first, second] == [yes, no] => [chosen[0], chosen[1]],
        _ if [first, second] == [no, yes] => [chosen[1], chosen[0]],
        _ => return None,
    };
    let (left, right) = (graph[condition].inputs[0], graph[condition].inputs[1]);
    let (low, high) = match graph[condition].op {
        Op::Compare(Relation::Less | Relation::LessOrEqual) => (left, right),
        Op::Compare(Relation::Greater | Relation::GreaterOrEqual) => (right, left),
        _ => return None,
    };
    let choices = [([low, high], IntOperation::Min), ([high, low], IntOperation::Max)];
    choices.into_iter().find(|&(values, _)| values == if_so_and_not).map(|(_, operation)| operation)
}

/// The target of the branch that leads to this block, if nothing is done from there on.
fn start_of_idle_side(graph: &Graph, mut id: BlockId) -> Option<BlockId> {
    loop {
        let block = &graph.blocks[id];
        let is_idle = block.body.iter().all(|&node| matches!(graph[node].op, Op::Checkpoint(_)));
        let (&[before], true) = (&block.predecessors[..], is_idle && block.phis.is_empty()) else {
            return None;
        };
        if let End::Branch { .. } = graph.blocks[before].end {
            return Some(id);
        }
        id = before;
    }
}
