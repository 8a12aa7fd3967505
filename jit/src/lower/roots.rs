//! Keeps pointers where the collector finds them.
//!
//! Cranelift's stack maps cannot say that a word is a pointer only if another word says so, and they
//! spill for cold calls too. So each node with a pointer has a stack slot of its own. It is saved there
//! before its first safepoint, and loaded again when it is next used.

use super::liveness::{Set, add_uses};
use super::{Lowering, PendingSafepoint, Words, machine_types};
use crate::ir::{BlockId, NodeId, Op, Type};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Inst, InstBuilder, SourceLoc, StackSlot, StackSlotData, StackSlotKind, Value};
use cranelift_frontend::Variable;
use smallvec::SmallVec;

pub struct Root {
    variables: SmallVec<[Variable; 2]>,
    slot: Option<StackSlot>,
}

/// Where the live pointers are, at one point.
#[derive(Clone, Default)]
pub struct RootLocations {
    /// Those whose slots are up to date, and stay so for as long as they live.
    pub saved: Set,
    /// Those among them whose variables are not.
    stale: Set,
}

impl Lowering<'_, '_> {
    pub(super) fn define(&mut self, node: NodeId, words: &[Value]) {
        match self.graph[node].ty {
            Type::Void => {}
            Type::Word | Type::Float => drop(self.values.insert(node, words[0])),
            ty => {
                let variables = machine_types(ty).iter().map(|&ty| self.out.declare_var(ty)).collect();
                self.roots.insert(node, Root { variables, slot: None });
                self.assign(node, words);
            }
        }
    }

    fn assign(&mut self, node: NodeId, words: &[Value]) {
        self.roots[&node]
            .variables
            .iter()
            .zip(words)
            .for_each(|(&variable, &word)| self.out.def_var(variable, word));
    }

    pub(super) fn read_variables(&mut self, node: NodeId) -> Words {
        self.roots[&node].variables.iter().map(|&variable| self.out.use_var(variable)).collect()
    }

    pub(super) fn read_root(&mut self, node: NodeId) -> Words {
        if self.locations.stale.remove(&node) {
            self.restore(node);
        }
        self.read_variables(node)
    }

    fn slot(&mut self, node: NodeId) -> StackSlot {
        let root = self.roots.get_mut(&node).expect("a node is defined before it is live");
        let data = StackSlotData::new(StackSlotKind::ExplicitSlot, 8 * root.variables.len() as u32, 3);
        *root.slot.get_or_insert_with(|| self.out.create_sized_stack_slot(data))
    }

    fn slot_address(&mut self, node: NodeId) -> Value {
        let slot = self.slot(node);
        self.out.ins().stack_addr(I64, slot, 0)
    }

    pub(super) fn read_slot(&mut self, node: NodeId) -> Words {
        let address = self.slot_address(node);
        self.load_words(self.graph[node].ty, address, 0)
    }

    fn restore(&mut self, node: NodeId) {
        let words = self.read_slot(node);
        self.assign(node, &words);
    }

    fn save(&mut self, node: NodeId) {
        if self.locations.saved.insert(node) {
            let words = self.read_variables(node);
            let address = self.slot_address(node);
            self.store_words(&words, address, 0);
        }
    }

    /// Emits the call of `node`, during which objects may move.
    pub(super) fn at_safepoint(&mut self, node: NodeId, call: impl FnOnce(&mut Self) -> Inst) -> Inst {
        let live = self.liveness.across[&node].clone();
        live.iter().for_each(|&root| self.save(root));
        let call = call(self);
        self.out.func.set_srcloc(call, SourceLoc::new(self.safepoints.len() as u32));
        let roots = live.iter().map(|&root| (self.slot(root), self.graph[root].ty)).collect();
        self.safepoints.push(PendingSafepoint { roots, place: self.graph[node].place });
        self.locations =
            RootLocations { saved: live.iter().copied().collect(), stale: live.into_iter().collect() };
        call
    }

    /// As [`Self::at_safepoint`], on a side path, which leaves everything where the main path has it.
    pub(super) fn at_cold_safepoint(&mut self, node: NodeId, call: impl FnOnce(&mut Self) -> Inst) {
        let before = self.locations.clone();
        self.at_safepoint(node, call);
        for root in
            self.liveness.across[&node].clone().into_iter().filter(|root| !before.stale.contains(root))
        {
            self.restore(root);
        }
        self.locations = before;
    }

    /// Puts the pointers where `target` expects them. The first jump to it decides where that is.
    pub(super) fn agree_with(&mut self, target: BlockId, position: usize) {
        let mut live = Vec::from_iter(self.liveness.on_entry[&target].iter().copied());
        live.sort_unstable();
        let expected = self
            .on_entry
            .get(&target)
            .cloned()
            .unwrap_or_else(|| self.best_on_entry(target, position, &live));
        for &root in &live {
            if expected.saved.contains(&root) {
                self.save(root);
            }
            if !expected.stale.contains(&root) && self.locations.stale.contains(&root) {
                self.restore(root);
            }
        }
        self.on_entry.insert(target, expected);
    }

    fn best_on_entry(&self, target: BlockId, position: usize, live: &[NodeId]) -> RootLocations {
        let graph = self.graph;
        let among_live = |keep: &dyn Fn(&NodeId) -> bool| live.iter().copied().filter(keep).collect::<Set>();
        if !graph.blocks[target].is_loop {
            let RootLocations { saved, stale } = &self.locations;
            let matters = !self.cold || graph.blocks[target].cold;
            return RootLocations {
                saved: among_live(&|root| matters && saved.contains(root)),
                stale: among_live(&|root| matters && stale.contains(root)),
            };
        }
        // What a loop would save at each safepoint and never use is better saved once, before it.
        let mut used = Set::default();
        let mut calls = false;
        let mut allocates = false;
        let start = position
            + graph.order[position..].iter().position(|&block| block == target).expect("it comes later");
        for block in
            graph.loop_at(start).iter().map(|&block| &graph.blocks[block]).filter(|block| !block.cold)
        {
            for &node in block
                .phis
                .iter()
                .chain(&block.body)
                .filter(|&&node| !matches!(graph[node].op, Op::Checkpoint(_)))
            {
                calls |= matches!(graph[node].op, Op::Call(call) if !graph.calls[call as usize].tail);
                allocates |= graph[node].op == Op::HeapCheck;
                let operands =
                    graph[node].inputs.iter().filter(|&&input| !matches!(graph[input].op, Op::Checkpoint(_)));
                operands.for_each(|&input| add_uses(graph, input, &mut used));
            }
        }
        let stale = among_live(&|root| {
            calls || !used.contains(root) && (allocates || self.locations.stale.contains(root))
        });
        RootLocations {
            saved: among_live(&|root| stale.contains(root) || self.locations.saved.contains(root)),
            stale,
        }
    }
}
