//! The steps of `hash`, as Cranelift instructions.

use super::Lowering;
use crate::ir::NodeId;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I128};
use cranelift_codegen::ir::{InstBuilder, Value};
use kafkavm_runtime::builtins::HASH_MULTIPLIER;
use kafkavm_runtime::value::offset;

impl Lowering<'_, '_> {
    pub(super) fn mix(&mut self, state: Value, word: Value) -> Value {
        let factors = [self.out.ins().bxor(state, word), self.constant(HASH_MULTIPLIER)];
        // Cranelift makes one instruction of this pattern.
        let [left, right] = factors.map(|factor| self.out.ins().uextend(I128, factor));
        let product = self.out.ins().imul(left, right);
        let (low, high) = self.out.ins().isplit(product);
        self.out.ins().bxor(low, high)
    }

    pub(super) fn mix_string(&mut self, inputs: &[NodeId]) -> Value {
        let [state, string] = self.operands(inputs);
        let length = self.load(I64, string, offset::LENGTH);
        let [turn, done] = [(); 2].map(|()| self.out.create_block());
        let [so_far, at] = [(); 2].map(|()| self.out.append_block_param(turn, I64));
        let mixed = self.out.append_block_param(done, I64);
        let zero = self.constant(0);
        self.out.ins().brif(length, turn, &[state.into(), zero.into()], done, &[state.into()]);

        self.out.switch_to_block(turn);
        let base = self.out.ins().iadd(string, at);
        let word = self.load(I64, base, offset::ITEMS);
        let state = self.mix(so_far, word);
        let next = self.out.ins().iadd_imm_u(at, 8);
        let has_more = self.out.ins().icmp(IntCC::UnsignedLessThan, next, length);
        self.out.ins().brif(has_more, turn, &[state.into(), next.into()], done, &[state.into()]);
        self.out.seal_block(turn);
        self.continue_in(done);
        mixed
    }
}
