//! Control flow: jumps, merges and loops. Bytecode is built in order, since its loops nest.

use super::{Builder, MOST_WORK};

use crate::ir::{BlockId, End, NodeId, Op, Type};
use kafkavm_bytecode::{Instruction, Pc, Register};
use kafkavm_runtime::Slot;
use kafkavm_runtime::native::{ExitReason, Speculation};
use std::ops::Range;

/// A block that has yet to jump somewhere.
pub struct Edge {
    pub block: BlockId,
    pub checkpoint: Option<NodeId>,
    /// Empty where the registers do not matter.
    pub registers: Vec<NodeId>,
}

pub struct OpenLoop {
    /// `None` for the loop of a function that tail-calls itself.
    pub start: Option<Pc>,
    end: Pc,
    header: BlockId,
    phis: Vec<(Register, NodeId)>,
    pub back_edges: Vec<Edge>,
}

impl Builder<'_> {
    pub(super) fn build_body(&mut self, range: Range<Pc>, whole: bool) {
        let function = &self.program.functions[self.frame.function];
        if whole && self.may_call_itself_in_tail_position() {
            self.open_loop(None, range.end, (0..function.parameters).map(Register).collect());
        }
        for pc in range.clone() {
            self.close_loops(pc);
            self.frame.pc = pc;
            if let Some(mut edges) = self.frame.edges.remove(&pc) {
                edges.extend(self.take_edge(true));
                self.merge_registers(edges, &self.program.live_registers(self.frame.function, pc));
            }
            if self.block.is_none() {
                continue;
            }
            if self.work > MOST_WORK {
                self.block = None;
                return;
            }
            match function.code[pc as usize] {
                Instruction::Loop { end } => {
                    let written =
                        function.code[pc as usize..end as usize].iter().filter_map(Instruction::written);
                    let mut written: Vec<_> = written.collect();
                    written.sort_unstable();
                    let mut carried = self.program.live_registers(self.frame.function, pc);
                    carried.retain(|register| written.binary_search(register).is_ok());
                    self.work += written.len();
                    self.open_loop(Some(pc), end, carried);
                }
                Instruction::Jump { target } => self.jump(target, &range),
                Instruction::Branch { condition, when, target } => {
                    self.jump_if(condition, when, target, &range)
                }
                ref instruction if self.may_be_caught(instruction) => {
                    self.expecting_errors(|builder| builder.instruction(instruction));
                }
                ref instruction => drop(self.instruction(instruction)),
            }
        }
        self.jump(range.end, &range);
        self.close_loops(range.end);
    }

    /// Whether a handler is likely to receive an error of the current instruction's.
    fn may_be_caught(&self, instruction: &Instruction) -> bool {
        let site = || (self.settings.feedback)(self.frame.function).sites.get(self.frame.pc as usize);
        self.program.has_handlers
            && match instruction {
                Instruction::Fail { .. } => true,
                Instruction::CallHost { .. } => false,
                _ => site().is_some_and(|site| site.has_failed),
            }
    }

    fn jump_if(&mut self, condition: Register, when: bool, target: Pc, range: &Range<Pc>) {
        let condition = self.int(self.get(condition));
        let checkpoint = self.checkpoint;
        let narrowed = self.planner.proofs.narrowed_at(self.frame.function, self.frame.pc);
        let narrowed = narrowed.map(|register| (usize::from(register), self.get(register)));
        let narrow = |builder: &mut Self, truth| {
            if let Some((register, value)) = narrowed {
                let proof = builder.after_branch(condition, truth);
                builder.frame.registers[register] = builder.guarded(value, proof);
            }
        };
        let rest = self.split(condition, when);
        if let Some(taken) = self.block {
            self.graph.blocks[taken].likely = false;
            narrow(self, when);
            self.jump(target, range);
        }
        self.checkpoint = checkpoint;
        if let Some(rest) = rest {
            self.graph.blocks[rest].likely = true;
            self.enter_block(rest);
            narrow(self, !when);
        }
    }

    /// Goes on where `condition` equals `when`, if anywhere, and gives the block for where it does not.
    pub(super) fn split(&mut self, condition: NodeId, when: bool) -> Option<BlockId> {
        if let Some(negated) = self.graph.negated(condition) {
            return self.split(negated, !when);
        }
        match self.graph.bits(condition) {
            Some(bits) if bits == u64::from(when) => None,
            Some(_) => {
                let rest = self.graph.add_block();
                self.end_block(End::Jump(rest));
                Some(rest)
            }
            None => {
                let taken = self.graph.add_block();
                let rest = self.graph.add_block();
                let (yes, no) = if when { (taken, rest) } else { (rest, taken) };
                self.end_block(End::Branch { condition, yes, no });
                self.enter_block(taken);
                self.graph.blocks[taken].likely = true;
                Some(rest)
            }
        }
    }

    pub(super) fn take_edge(&mut self, with_registers: bool) -> Option<Edge> {
        let block = self.block.take()?;
        let registers = if with_registers { self.frame.registers.clone() } else { Vec::new() };
        self.work += registers.len() / 8;
        Some(Edge { block, checkpoint: self.checkpoint, registers })
    }

    fn jump(&mut self, target: Pc, range: &Range<Pc>) {
        if self.block.is_some() && !range.contains(&target) {
            let pc = std::mem::replace(&mut self.frame.pc, target);
            let checkpoint = self.new_checkpoint(ExitReason::LoopEnded);
            self.end_block(End::Exit(checkpoint));
            self.frame.pc = pc;
        } else if let Some(edge) = self.take_edge(true) {
            match self.frame.loops.iter_mut().find(|open| open.start == Some(target)) {
                Some(open) => open.back_edges.push(edge),
                None => self.frame.edges.entry(target).or_default().push(edge),
            }
        }
    }

    /// Starts the block that these edges lead to, in their order.
    pub(super) fn join<'e>(&mut self, edges: impl Iterator<Item = &'e Edge> + Clone) -> BlockId {
        let block = self.graph.add_block();
        let first = edges.clone().next().and_then(|edge| edge.checkpoint);
        self.checkpoint = first.filter(|_| edges.clone().all(|edge| edge.checkpoint == first));
        edges.for_each(|edge| self.graph.end_block(edge.block, End::Jump(block)));
        self.enter_block(block);
        block
    }

    /// Goes on from several edges, with one value from each.
    pub(super) fn merge_results(&mut self, results: Vec<(Edge, NodeId)>) -> Option<NodeId> {
        results.first()?;
        let block = self.join(results.iter().map(|(edge, _)| edge));
        Some(self.merge_values(block, &results.iter().map(|&(_, value)| value).collect::<Vec<_>>()))
    }

    fn merge_registers(&mut self, edges: Vec<Edge>, live: &[Register]) {
        let block = self.join(edges.iter());
        self.work += live.len() * edges.len();
        for register in live.iter().map(|&register| usize::from(register)) {
            let values: Vec<_> = edges.iter().map(|edge| edge.registers[register]).collect();
            self.frame.registers[register] = self.merge_values(block, &values);
        }
    }

    /// A phi of the narrowest form that all the values have.
    pub(super) fn merge_values(&mut self, block: BlockId, values: &[NodeId]) -> NodeId {
        let first = values[0];
        if values.iter().all(|&value| value == first) {
            return first;
        }
        if let Some(tuple) = self.merge_tuples(block, values) {
            return tuple;
        }
        let graph = &mut self.graph;
        if let Some(tag) = graph.common_tag(values) {
            let payloads: Vec<_> = values.iter().map(|&value| graph[value].inputs[0]).collect();
            let same = payloads.iter().all(|&payload| payload == payloads[0]);
            let payload =
                if same { payloads[0] } else { graph.add_phi(block, Type::of_payload(tag), &payloads) };
            return graph.boxed(tag, payload);
        }
        // If every way has tested the value, later uses may rely on that, and only a phi keeps them below the tests.
        let original = graph.original(first);
        if values.contains(&original) && values.iter().all(|&value| graph.original(value) == original) {
            return original;
        }
        if let Some(pointers) =
            values.iter().map(|&value| graph.pointer_to(value)).collect::<Option<Vec<_>>>()
        {
            let pointer = graph.add_phi(block, Type::Pointer, &pointers);
            return graph.view(pointer);
        }
        self.merge_wrappers(block, values).unwrap_or_else(|| self.graph.add_phi(block, Type::Any, values))
    }

    /// A register's value, as a loop's phi holds it. A pointer would take a new wrapper object on each turn.
    fn carry(&mut self, register: Register) -> NodeId {
        let may_be_wrapped = self.planner.may_be_wrapped(self.ty(register));
        self.hold(self.get(register), if may_be_wrapped { Slot::Any } else { self.slot(register) })
    }

    fn open_loop(&mut self, start: Option<Pc>, end: Pc, carried: Vec<Register>) {
        let function = self.frame.function;
        let pc = self.frame.pc;
        let entering: Vec<_> = carried.iter().map(|&register| self.carry(register)).collect();
        let hoists = self.settings.speculation != Speculation::None
            && !self.settings.no_hoisting.contains(&(function, pc));
        let hoist_to = hoists.then(|| self.new_checkpoint(ExitReason::Hoisted { function, pc }));
        let header = self.graph.add_block();
        self.end_block(End::Jump(header));
        self.enter_block(header);
        (self.graph.blocks[header].is_loop, self.graph.blocks[header].hoist_to) = (true, hoist_to);
        let mut phis = Vec::new();
        for (register, entering) in carried.into_iter().zip(entering) {
            let phi = self.graph.add_phi(header, self.graph[entering].ty, &[entering]);
            self.frame.registers[usize::from(register)] = self.value_of(phi, self.ty(register));
            phis.push((register, phi));
        }
        self.frame.loops.push(OpenLoop { start, end, header, phis, back_edges: Vec::new() });
        self.checkpoint = None;
        if self.settings.polls {
            let checkpoint = self.checkpoint();
            self.emit(Op::Poll, Type::Void, &[checkpoint]);
        }
    }

    /// Joins the back edges of each loop that ends before `pc` in one last block.
    fn close_loops(&mut self, pc: Pc) {
        while let Some(OpenLoop { header, phis, back_edges, .. }) =
            self.frame.loops.pop_if(|open| open.end <= pc)
        {
            if let Some(edge) = self.take_edge(true) {
                self.frame.edges.entry(pc).or_default().push(edge);
            }
            if back_edges.is_empty() {
                self.graph.blocks[header].is_loop = false;
                continue;
            }
            self.merge_registers(back_edges, &phis.iter().map(|&(register, _)| register).collect::<Vec<_>>());
            for (register, phi) in phis {
                let next = self.carry(register);
                self.graph.nodes[phi].inputs.push(next);
            }
            self.end_block(End::Jump(header));
        }
    }
}
