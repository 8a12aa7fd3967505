//! Checks the graph's invariants: its edges, dominance, types, guards and frame states.

use super::{Awaiting, BlockId, Dominators, End, Graph, NodeId, Op, Type};
use rustc_hash::{FxHashMap, FxHashSet};

type Checked = Result<(), String>;

fn require(holds: bool, fault: &str) -> Checked {
    if holds { Ok(()) } else { Err(fault.to_owned()) }
}

struct Verifier<'a> {
    graph: &'a Graph,
    dominators: Dominators,
    /// The block of each pinned node, and its place there. Phis come first.
    homes: FxHashMap<NodeId, (BlockId, usize)>,
    /// At the end of each block, the checkpoints that no effect has followed.
    usable_after: FxHashMap<BlockId, Vec<NodeId>>,
}

impl Graph {
    pub fn verify(&self) -> Checked {
        let mut homes = FxHashMap::default();
        for &id in &self.order {
            let block = &self.blocks[id];
            let phis = block.phis.iter().map(|&phi| (phi, 0));
            for (node, place) in phis.chain(block.body.iter().copied().zip(1..)) {
                require(homes.insert(node, (id, place)).is_none(), "a node is in two places")?;
            }
        }
        let mut verifier = Verifier {
            graph: self,
            dominators: Dominators::of(self),
            homes,
            usable_after: FxHashMap::default(),
        };
        self.order
            .iter()
            .try_for_each(|&block| verifier.block(block).map_err(|fault| format!("b{}: {fault}", block.0)))
    }
}

impl Verifier<'_> {
    fn block(&mut self, id: BlockId) -> Checked {
        let graph = self.graph;
        let block = &graph.blocks[id];
        let about = |node: NodeId| move |fault| format!("v{}: {fault}", node.0);
        self.edges(id)?;
        block.phis.iter().try_for_each(|&phi| self.phi(phi, id).map_err(about(phi)))?;
        let mut usable = self.usable_on_entry(id);
        for (&node, place) in block.body.iter().zip(1..) {
            self.node(node, (id, place), &usable).map_err(about(node))?;
            if graph[node].op.has_effect() {
                usable.clear();
            } else if let Op::Checkpoint(_) = graph[node].op {
                usable.push(node);
            }
        }
        if let Some(&mut input) = { block.end }.input() {
            self.available(input, (id, usize::MAX))?;
        }
        match block.end {
            End::Branch { condition, .. } => {
                require(graph[condition].ty == Type::Word, "a condition is no word")?
            }
            End::Return(value, slot) => {
                require(graph[value].ty == Type::of_slot(slot), "the result is not held in its slot")?
            }
            End::Exit(checkpoint) => {
                require(usable.contains(&checkpoint), "an effect follows the exit's checkpoint")?
            }
            End::Jump(_) | End::TailCall => {}
        }
        self.usable_after.insert(id, usable);
        Ok(())
    }

    fn edges(&self, id: BlockId) -> Checked {
        let blocks = &self.graph.blocks;
        let block = &blocks[id];
        for successor in block.end.successors().map(|successor| &blocks[successor]) {
            require(successor.predecessors.contains(&id), "a successor does not list it")?;
            let is_jump = matches!(block.end, End::Jump(_));
            require(
                is_jump || successor.predecessors.len() == 1,
                "a branch's target has another predecessor",
            )?;
        }
        require(!block.is_loop || block.predecessors.len() == 2, "a loop does not have two predecessors")?;
        for (edge, &before) in block.predecessors.iter().enumerate() {
            require(blocks[before].end.successors().any(|it| it == id), "a predecessor does not lead to it")?;
            if block.is_loop && edge == 1 {
                require(self.dominators.dominates(id, before), "a loop is entered past its header")?;
            } else {
                require(self.usable_after.contains_key(&before), "it comes before a predecessor")?;
            }
        }
        Ok(())
    }

    /// A loop has checkpoints of its own.
    fn usable_on_entry(&self, id: BlockId) -> Vec<NodeId> {
        let block = &self.graph.blocks[id];
        let Some((first, others)) = block.predecessors.split_first().filter(|_| !block.is_loop) else {
            return Vec::new();
        };
        let mut usable = self.usable_after[first].clone();
        usable.retain(|checkpoint| others.iter().all(|other| self.usable_after[other].contains(checkpoint)));
        usable
    }

    fn phi(&self, phi: NodeId, block: BlockId) -> Checked {
        let node = &self.graph[phi];
        let predecessors = &self.graph.blocks[block].predecessors;
        require(
            node.op == Op::Phi && node.inputs.len() == predecessors.len(),
            "it is no phi with an input for each edge",
        )?;
        node.inputs.iter().zip(predecessors).try_for_each(|(&input, &from)| {
            require(self.graph[input].ty == node.ty, "an input has another type")?;
            self.available(input, (from, usize::MAX))
        })
    }

    fn node(&self, id: NodeId, at: (BlockId, usize), usable: &[NodeId]) -> Checked {
        let graph = self.graph;
        let node = &graph[id];
        require(!node.op.floats() && node.op != Op::Phi, "it cannot be in a block's body")?;
        self.types(id)?;
        self.guard(id)?;
        for &input in &node.inputs {
            self.available(input, at)?;
            let is_checkpoint = matches!(graph[input].op, Op::Checkpoint(_));
            require(!is_checkpoint || usable.contains(&input), "an effect follows its checkpoint")?;
        }
        if let Op::Checkpoint(_) = node.op { self.virtual_objects(id) } else { Ok(()) }
    }

    /// Checks that a node is computed before a place on every path, or floats and has inputs that are.
    fn available(&self, id: NodeId, at @ (block, place): (BlockId, usize)) -> Checked {
        if self.graph[id].op.floats() {
            self.types(id).map_err(|fault| format!("v{}: {fault}", id.0))?;
            return self.graph.used_inputs(id).iter().try_for_each(|&input| self.available(input, at));
        }
        match self.homes.get(&id) {
            Some(&(home, earlier)) if home == block && earlier < place => Ok(()),
            Some(&(home, _)) if home != block && self.dominators.dominates(home, block) => Ok(()),
            _ => Err(format!("v{} does not dominate its use", id.0)),
        }
    }

    fn types(&self, id: NodeId) -> Checked {
        use Type::{Any, Float, Labels, Pointer, Void, Word};
        let graph = self.graph;
        let node = &graph[id];
        let inputs = graph.used_inputs(id);
        let types = || inputs.iter().map(|&input| graph[input].ty);
        let is = |wanted: &[Type], result| types().eq(wanted.iter().copied()) && node.ty == result;
        let op_at = |index: usize| inputs.get(index).map(|&input| graph[input].op);
        // The last input is a checkpoint, and all the others have one type.
        let fails_on = |ty| {
            let operands = inputs.len().saturating_sub(1);
            matches!(op_at(operands), Some(Op::Checkpoint(_)))
                && types().take(operands).all(|operand| operand == ty)
        };
        let has_value = node.ty != Void;
        let fits = match node.op {
            Op::Constant(_) => is(&[], Word) || is(&[], Float) || is(&[], Labels),
            Op::Object(_) | Op::VirtualObject(_) => is(&[], Pointer),
            Op::Box(tag) => is(&[Type::of_payload(tag)], Any),
            Op::Wrapped(_) => is(&[Pointer, Labels], Any),
            Op::LabelsOf => is(&[Any], Labels),
            Op::Relabel(_) | Op::Deferred(_) => is(&[Labels], Labels) || is(&[Labels, Labels], Labels),
            Op::View => is(&[Pointer], Any),
            Op::State(frame) => self.state_fits(inputs, frame),
            Op::VirtualState => {
                matches!(op_at(0), Some(Op::VirtualObject(_))) && types().all(|ty| ty != Void)
            }
            Op::Parameter(index) => is(&[], Type::of_slot(graph.parameters[index as usize])),
            Op::Register(_) | Op::Phi if !has_value => false,
            Op::Register(_) => is(&[Word], node.ty),
            Op::Phi => true,
            Op::TagOf | Op::BareTag => is(&[Any], Word),
            Op::Unbox { .. } => is(&[Any], node.ty) && matches!(node.ty, Word | Float | Pointer),
            Op::ToPointer | Op::Referent => is(&[Any], Pointer),
            Op::Int(_) | Op::Below | Op::Mix => is(&[Word, Word], Word),
            Op::MixString => is(&[Word, Pointer], Word),
            Op::Float(_) => is(&[Float, Float], Float),
            Op::Unary(_) => {
                inputs.len() == 1 && types().chain([node.ty]).all(|ty| matches!(ty, Word | Float))
            }
            Op::Math(_) => is(&[Float], Float) || is(&[Float, Float], Float),
            Op::Compare(_) => is(&[Word, Word], Word) || is(&[Float, Float], Word),
            Op::Identical => is(&[Any, Any], Word),
            Op::StringsEqual | Op::StringBelow => is(&[Pointer, Pointer], Word),
            Op::OneByteString | Op::KindName => is(&[Word], Pointer),
            Op::ClassEntry(_) => is(&[Word], Word),
            Op::Length | Op::StringKey | Op::StringWord(_) => is(&[Pointer], Word),
            Op::Byte => is(&[Pointer, Word, Word], Word),
            Op::LoadField(member) => has_value && is(&[member.holder()], node.ty),
            Op::StoreField(member) => inputs.len() == 2 && is(&[member.holder(), graph[inputs[1]].ty], Void),
            // The host's memory is no object, so its address is a plain word.
            Op::LoadItem(
                slot @ (kafkavm_runtime::Slot::Int
                | kafkavm_runtime::Slot::Float
                | kafkavm_runtime::Slot::Bool),
            ) if is(&[Word, Word], Type::of_slot(slot)) => true,
            Op::StoreItem(
                slot @ (kafkavm_runtime::Slot::Int
                | kafkavm_runtime::Slot::Float
                | kafkavm_runtime::Slot::Bool),
            ) if is(&[Word, Word, Type::of_slot(slot)], Void) => true,
            Op::LoadItem(slot) => is(&[Pointer, Word], Type::of_slot(slot)),
            Op::StoreItem(slot) => is(&[Pointer, Word, Type::of_slot(slot)], Void),
            Op::Allocate(_) => node.ty == Pointer && types().all(|ty| ty != Void),
            Op::AllocateFilled(_) => inputs.len() == 2 && is(&[Word, graph[inputs[1]].ty], Pointer),
            Op::Current => is(&[Any], Any),
            Op::SetState(_) => is(&[Pointer], Void),
            Op::HeapCheck => is(&[], Void),
            Op::Checkpoint(_) => {
                matches!(op_at(0), Some(Op::State(_)))
                    && (1..inputs.len()).all(|index| op_at(index) == Some(Op::VirtualState))
            }
            Op::Guard(_) => inputs.len() == 2 && fails_on(Word),
            Op::Assume(_) => is(&[Word], Void),
            Op::Guarded => {
                has_value
                    && types().next() == Some(node.ty)
                    && matches!(op_at(1), Some(Op::Guard(_) | Op::Assume(_)))
            }
            Op::Poll | Op::CheckStack => inputs.len() == 1 && fails_on(Void),
            Op::Recast { .. } | Op::Slow(_) => node.ty == Any && fails_on(Any),
            Op::ResultCast(_) | Op::Passage(_) => is(&[Any], Word),
            Op::Call(call) => {
                let (arguments, handler) =
                    inputs.split_at(inputs.len() - usize::from(graph.calls[call as usize].is_handled));
                arguments.iter().all(|&input| graph[input].ty != Void)
                    && handler.iter().all(|&input| matches!(graph[input].op, Op::Checkpoint(_)))
            }
        };
        require(fits, "its type, or those of its inputs, do not suit its operation")
    }

    fn state_fits(&self, inputs: &[NodeId], frame: u32) -> bool {
        let info = &self.graph.frames[frame as usize];
        let Some((parent, values)) = inputs.split_at_checked(info.has_parent.into()) else { return false };
        let wrappers =
            info.waiting.iter().filter(|(wait, _)| matches!(wait, Awaiting::ResultOf { .. })).count();
        values.len() == wrappers + if info.place.is_some() { info.registers.len() } else { 1 }
            && values.iter().all(|&value| self.graph[value].ty == Type::Any)
            && parent.iter().all(|&parent| matches!(self.graph[parent].op, Op::State(_)))
    }

    /// Checks that a checkpoint says what each virtual object in its frames holds.
    fn virtual_objects(&self, checkpoint: NodeId) -> Checked {
        let graph = self.graph;
        let inputs = &graph[checkpoint].inputs;
        let described: FxHashSet<_> = inputs[1..].iter().map(|&state| graph[state].inputs[0]).collect();
        let mut pending = inputs.to_vec();
        while let Some(node) = pending.pop() {
            let is_virtual = matches!(graph[node].op, Op::VirtualObject(_));
            require(!is_virtual || described.contains(&node), "it does not describe a virtual object")?;
            pending.extend(graph.used_inputs(node).iter().filter(|_| graph[node].op.floats()));
        }
        Ok(())
    }

    /// Checks that an index, a divisor or a byte is a constant, or names a guard that tests it.
    fn guard(&self, id: NodeId) -> Checked {
        let graph = self.graph;
        let node = &graph[id];
        if graph.guards_are_dropped {
            return require(!matches!(node.op, Op::Guarded | Op::Assume(_)), "guards were dropped");
        }
        let is_division = matches!(node.op, Op::Int(operation) if operation.divides());
        let operand = match node.op {
            Op::LoadItem(_) | Op::StoreItem(_) | Op::Byte => node.inputs[1],
            Op::OneByteString if graph[node.inputs[0]].op != Op::Byte => node.inputs[0],
            Op::StringWord(_) | Op::MixString => {
                let string = graph[node.inputs[node.inputs.len() - 1]].op;
                return require(
                    matches!(string, Op::Guarded | Op::Object(_) | Op::OneByteString),
                    "it names no guard",
                );
            }
            Op::AllocateFilled(_) => node.inputs[0],
            _ if is_division => node.inputs[1],
            _ => return Ok(()),
        };
        // A test such as `n & 1 == 0` can make it a constant, and then stands in for the check that this decides.
        if graph.bits(graph.unguarded(operand)).is_some() {
            return Ok(());
        }
        require(graph[operand].op == Op::Guarded, "it names no guard")?;
        let guard = &graph[graph[operand].inputs[1]];
        let condition = &graph[guard.inputs[0]];
        let is_right_test = matches!(guard.op, Op::Guard(truth) | Op::Assume(truth) if truth != is_division)
            && if is_division { matches!(condition.op, Op::Compare(_)) } else { condition.op == Op::Below };
        let tests_it =
            condition.inputs.iter().any(|&input| graph.unguarded(input) == graph.unguarded(operand));
        require(is_right_test && tests_it, "its guard tests something else")
    }
}

#[cfg(test)]
mod tests;
