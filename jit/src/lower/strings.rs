//! Operations on strings, as Cranelift instructions.

use super::Lowering;
use crate::ir::{NodeId, SlowOperation};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use kafkavm_bytecode::{Primitive, TypeId};
use kafkavm_runtime::Tag;
use kafkavm_runtime::value::{LONG_STRING, offset};

impl Lowering<'_, '_> {
    pub(super) fn one_byte_string(&mut self, byte: NodeId) -> Value {
        let byte = self.value(byte);
        let distance = self.out.ins().imul_imm_u(byte, kafkavm_runtime::Value::ONE_BYTE_STRING_STRIDE as i64);
        self.out.ins().iadd_imm_u(distance, kafkavm_runtime::Value::one_byte_string(0).payload() as i64)
    }

    pub(super) fn holder_of_bytes(&mut self, string: NodeId) -> Value {
        let length = self.load_from(string, offset::LENGTH);
        let buffer = self.load_from(string, offset::ITEMS);
        let is_long = self.is_long(length);
        let string = self.value(string);
        self.out.ins().select(is_long, buffer, string)
    }

    pub(super) fn strings_equal(&mut self, inputs: &[NodeId]) -> Value {
        let [left, right] = self.operands(inputs);
        let equal = self.words_equal(left, right);
        if inputs
            .iter()
            .any(|&input| self.graph.known_length(input).is_some_and(|length| length < LONG_STRING as u64))
        {
            return equal;
        }
        let (length, tag) = (self.load(I64, left, offset::LENGTH), self.constant(Tag::STRING.0));
        let (is_long, operation) =
            (self.is_long(length), SlowOperation::Primitive(Primitive::Equal, TypeId::BOOL));
        self.select_by_branch(is_long, &[equal], true, |it| {
            it.call_slow(operation, &[tag, left, tag, right])[1..].into()
        })[0]
    }

    /// Compares the lengths, and then a word at a time, which decides for short strings: they are padded with zeros.
    fn words_equal(&mut self, left: Value, right: Value) -> Value {
        let [compare, advance, done] = [(); 3].map(|()| self.out.create_block());
        let (at, equal) = (self.out.append_block_param(compare, I64), self.out.append_block_param(done, I64));
        let (no, yes, length) = (self.constant(0), self.constant(1), self.load(I64, left, offset::LENGTH));
        let is_long = self.is_long(length);
        self.out.ins().brif(is_long, done, &[no.into()], compare, &[no.into()]);
        self.out.switch_to_block(compare);
        let [one, other] = [left, right].map(|string| {
            let base = self.out.ins().iadd(string, at);
            self.load(I64, base, offset::LENGTH)
        });
        let same = self.out.ins().icmp(IntCC::Equal, one, other);
        self.out.ins().brif(same, advance, &[], done, &[no.into()]);
        self.continue_in(advance);
        let (more, next) =
            (self.out.ins().icmp(IntCC::UnsignedLessThan, at, length), self.out.ins().iadd_imm_u(at, 8));
        self.out.ins().brif(more, compare, &[next.into()], done, &[yes.into()]);
        self.out.seal_block(compare);
        self.continue_in(done);
        equal
    }

    fn is_long(&mut self, length: Value) -> Value {
        self.out.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, length, LONG_STRING as i64)
    }
}
