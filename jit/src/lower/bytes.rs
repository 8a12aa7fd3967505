//! Reads a string's byte. Where a loop reads one string, the address of its bytes is found once, and kept until
//! the collector may move them.

use super::Lowering;
use crate::ir::{Dominators, Graph, NodeId, Op};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::{FunctionBuilder, Variable};
use kafkavm_bytecode::Primitive;
use kafkavm_runtime::Tag;
use kafkavm_runtime::value::{LONG_STRING, Text, offset};
use rustc_hash::FxHashSet;

/// Each address takes a register.
const MOST_KEPT: usize = 4;

/// Strings, each with a variable for the address of its first byte. That is zero until it is known.
pub type KeptBytes = Vec<(NodeId, Variable)>;

/// Picks the strings that a loop reads and does not change, unless it makes a call on every turn.
pub fn worth_keeping(graph: &Graph, out: &mut FunctionBuilder) -> KeptBytes {
    let mut kept = KeptBytes::new();
    if !graph.pinned().any(|node| graph[node].op == Op::Byte) {
        return kept;
    }
    let dominators = Dominators::of(graph);
    for position in (0..graph.order.len()).rev() {
        let blocks = graph.loop_at(position);
        let Some(&last) = blocks.last() else { continue };
        let every_turn = blocks.iter().filter(|&&block| dominators.dominates(block, last));
        if every_turn
            .flat_map(|&block| &graph.blocks[block].body)
            .any(|&node| matches!(graph[node].op, Op::Call(_)))
        {
            continue;
        }
        let nodes = || {
            blocks.iter().flat_map(|&block| graph.blocks[block].phis.iter().chain(&graph.blocks[block].body))
        };
        let inside: FxHashSet<_> = nodes().collect();
        for string in nodes().filter(|&&node| graph[node].op == Op::Byte).map(|&node| graph[node].inputs[0]) {
            let is_fixed = !inside.contains(&string) && !graph[string].op.floats();
            if is_fixed && kept.len() < MOST_KEPT && kept.iter().all(|&(other, _)| other != string) {
                kept.push((string, out.declare_var(I64)));
            }
        }
    }
    kept
}

impl Lowering<'_, '_> {
    /// Forgets where the bytes of one string are, or those of all.
    pub(super) fn forget_bytes(&mut self, only: Option<NodeId>) {
        for &(_, first) in
            self.kept_bytes.iter().filter(|&&(string, _)| only.is_none_or(|only| only == string))
        {
            let unknown = self.out.ins().iconst(I64, 0);
            self.out.def_var(first, unknown);
        }
    }

    pub(super) fn byte(&mut self, inputs: &[NodeId]) -> Value {
        let [string, index] = self.operands(inputs);
        let done = self.out.create_block();
        // The byte is at `index` from here.
        let first = self.out.append_block_param(done, I64);
        let was_cold = self.cold;

        if let Some(&(_, kept)) = self.kept_bytes.iter().find(|&&(string, _)| string == inputs[0]) {
            let [unknown, found] = [(); 2].map(|()| self.out.create_block());
            let known = self.out.use_var(kept);
            self.out.ins().brif(known, done, &[known.into()], unknown, &[]);

            self.cold = true;
            self.continue_in(unknown);
            let address = self.out.append_block_param(found, I64);
            let length = self.load(I64, string, offset::LENGTH);
            self.find_bytes([string, index, length], found, done);
            self.continue_in(found);
            self.out.def_var(kept, address);
            self.out.ins().jump(done, &[address.into()]);
        } else {
            let length = self.value(inputs[2]);
            self.find_bytes([string, index, length], done, done);
        }

        self.cold = was_cold;
        self.continue_in(done);
        let place = self.out.ins().iadd(first, index);
        self.load_byte(place, 0)
    }

    /// Goes on in `flat` with the address of the first byte. For a rope it goes on in `single`, with an address that
    /// is only good for this index. A slice takes no jump, and a short string one.
    fn find_bytes(&mut self, [string, index, length]: [Value; 3], flat: Block, single: Block) {
        let [long, slice, rope] = [(); 3].map(|()| self.out.create_block());
        let own = self.out.ins().iadd_imm_u(string, i64::from(offset::ITEMS));
        let is_short = self.out.ins().icmp_imm_u(IntCC::UnsignedLessThan, length, LONG_STRING as i64);
        self.out.ins().brif(is_short, flat, &[own.into()], long, &[]);

        self.continue_in(long);
        let start = self.load(I64, string, offset::START);
        let is_rope = self.out.ins().icmp_imm_s(IntCC::SignedLessThan, start, 0);
        self.out.ins().brif(is_rope, rope, &[], slice, &[]);

        self.continue_in(slice);
        let buffer = self.load(I64, string, offset::BUFFER_OR_LEFT);
        let shared = self.out.ins().iadd(buffer, start);
        self.out.ins().jump(flat, &[shared.into()]);

        // The run time finds a rope's byte, which is then read from the string of that one byte.
        let was_cold = std::mem::replace(&mut self.cold, true);
        self.continue_in(rope);
        let byte = self.ask_about(string, Primitive::Byte, Tag::INT, index);
        let alone = self.static_string(Text::of_byte(0), byte);
        let place = self.out.ins().iadd_imm_u(alone, i64::from(offset::ITEMS));
        let before = self.out.ins().isub(place, index);
        self.out.ins().jump(single, &[before.into()]);
        self.cold = was_cold;
    }
}
