//! Turns a long chain of tests of one word against constants, as a `match` makes, into a jump table or a search.

use super::Lowering;
use crate::ir::{BlockId, End, Graph, NodeId, Op, Type};
use cranelift_frontend::Switch;
use kafkavm_bytecode::Relation;
use rustc_hash::{FxHashMap, FxHashSet};

/// A shorter chain is as fast, since its branches are predicted better than a table's jump.
const FEWEST_TESTS: usize = 12;

#[derive(Default)]
pub struct Switches {
    /// By the block that ends with the first test.
    chains: FxHashMap<BlockId, Chain>,
    /// The blocks that only lead on from one test to the next, and so need no code.
    pub passed_over: FxHashSet<BlockId>,
}

struct Chain {
    word: NodeId,
    targets: FxHashMap<u64, BlockId>,
    otherwise: BlockId,
}

impl Switches {
    pub fn of(graph: &Graph) -> Switches {
        let mut switches = Switches::default();
        let mut used = None;
        for &head in &graph.order {
            if switches.passed_over.contains(&head)
                || Chain::from(graph, head, |_| true, FEWEST_TESTS).is_none()
            {
                continue;
            }
            let used = used.get_or_insert_with(|| used_beyond_their_branch(graph));
            if let Some((chain, blocks)) = Chain::from(graph, head, |test| !used.contains(&test), usize::MAX)
            {
                switches.chains.insert(head, chain);
                switches.passed_over.extend(blocks);
            }
        }
        switches
    }
}

impl Chain {
    /// The chain of up to `most` tests that starts at the end of `head`, if it is long enough, and its inner blocks.
    fn from(
        graph: &Graph,
        head: BlockId,
        may_go: impl Fn(NodeId) -> bool,
        most: usize,
    ) -> Option<(Chain, Vec<BlockId>)> {
        let (_, word, constant, [yes, no]) = test_at(graph, head)?;
        let mut chain = Chain { word, targets: FxHashMap::from_iter([(constant, yes)]), otherwise: no };
        let mut inner = Vec::new();
        while chain.targets.len() < most {
            let mut path = vec![chain.otherwise];
            let mut last = chain.otherwise;
            while let End::Jump(next) = graph.blocks[last].end
                && graph.blocks[last].body.is_empty()
                && graph.blocks[next].predecessors.len() == 1
            {
                path.push(next);
                last = next;
            }
            let Some((test, tested, constant, [yes, no])) = test_at(graph, last) else { break };
            let does_more = graph.blocks[last].body != [test]
                || path.iter().any(|&block| !graph.blocks[block].phis.is_empty());
            if does_more || tested != word || !may_go(test) || chain.targets.contains_key(&constant) {
                break;
            }
            chain.targets.insert(constant, yes);
            chain.otherwise = no;
            inner.extend(path);
        }
        (chain.targets.len() >= FEWEST_TESTS).then_some((chain, inner))
    }
}

/// If a block ends by comparing a word with a constant: the test, those two, and where it goes on.
fn test_at(graph: &Graph, block: BlockId) -> Option<(NodeId, NodeId, u64, [BlockId; 2])> {
    let End::Branch { condition, yes, no } = graph.blocks[block].end else { return None };
    let (Op::Compare(Relation::Equal), &[word, constant]) =
        (graph[condition].op, &graph[condition].inputs[..])
    else {
        return None;
    };
    (graph[word].ty == Type::Word).then_some((condition, word, graph.bits(constant)?, [yes, no]))
}

fn used_beyond_their_branch(graph: &Graph) -> FxHashSet<NodeId> {
    let mut pending = Vec::new();
    for &block in &graph.order {
        let block = &graph.blocks[block];
        pending.extend(block.phis.iter().chain(&block.body).flat_map(|&node| &graph[node].inputs));
        let mut end = block.end;
        let is_own_test =
            |input: &NodeId| matches!(block.end, End::Branch { .. }) && block.body.last() == Some(input);
        pending.extend(end.input().copied().filter(|input| !is_own_test(input)));
    }
    let mut used = FxHashSet::default();
    while let Some(node) = pending.pop() {
        if used.insert(node) && graph[node].op.floats() {
            pending.extend(graph.used_inputs(node));
        }
    }
    used
}

impl Lowering<'_, '_> {
    /// Ends a block with its whole chain of tests, if it starts one.
    pub(super) fn end_with_switch(&mut self, block: BlockId) -> bool {
        let Some(Chain { word, targets, otherwise }) = self.switches.chains.remove(&block) else {
            return false;
        };
        let word = self.value(word);
        let mut switch = Switch::new();
        for (&constant, &target) in &targets {
            switch.set_entry(constant.into(), self.blocks[target]);
        }
        self.on_entry
            .extend(targets.into_values().chain([otherwise]).map(|target| (target, self.locations.clone())));
        switch.emit(self.out, word, self.blocks[otherwise]);
        true
    }
}
