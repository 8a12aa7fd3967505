//! Operations on strings, as Cranelift instructions.

use super::Lowering;
use crate::ir::{NodeId, SlowOperation};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use kafkavm_bytecode::{Primitive, TypeId};
use kafkavm_runtime::Tag;
use kafkavm_runtime::value::{LONG_STRING, Text, offset};

impl Lowering<'_, '_> {
    /// The string that lies `index` places after `first`, among the static ones.
    pub(super) fn static_string(&mut self, first: Text, index: Value) -> Value {
        let distance = self.out.ins().ishl_imm_u(index, i64::from(Text::STATIC_STRIDE.ilog2()));
        self.out.ins().iadd_imm_u(distance, first.address() as i64)
    }

    /// A slice takes no jump, and a short string one.
    pub(super) fn byte(&mut self, inputs: &[NodeId]) -> Value {
        let [string, index] = self.operands(inputs);
        let length = self.value(inputs[2]);
        let [long, slice, rope, done] = [(); 4].map(|()| self.out.create_block());
        // The byte is at `index` from here.
        let first = self.out.append_block_param(done, I64);
        let own = self.out.ins().iadd_imm_u(string, i64::from(offset::ITEMS));
        let is_short = self.out.ins().icmp_imm_u(IntCC::UnsignedLessThan, length, LONG_STRING as i64);
        self.out.ins().brif(is_short, done, &[own.into()], long, &[]);

        self.continue_in(long);
        let start = self.load(I64, string, offset::START);
        let is_rope = self.out.ins().icmp_imm_s(IntCC::SignedLessThan, start, 0);
        self.out.ins().brif(is_rope, rope, &[], slice, &[]);

        self.continue_in(slice);
        let buffer = self.load(I64, string, offset::BUFFER_OR_LEFT);
        let shared = self.out.ins().iadd(buffer, start);
        self.out.ins().jump(done, &[shared.into()]);

        // The run time finds a rope's byte, which is then read from the string of that one byte.
        let was_cold = std::mem::replace(&mut self.cold, true);
        self.continue_in(rope);
        let byte = self.ask_about(string, Primitive::Byte, Tag::INT, index);
        let alone = self.static_string(Text::of_byte(0), byte);
        let place = self.out.ins().iadd_imm_u(alone, i64::from(offset::ITEMS));
        let before = self.out.ins().isub(place, index);
        self.out.ins().jump(done, &[before.into()]);
        self.cold = was_cold;

        self.continue_in(done);
        let place = self.out.ins().iadd(first, index);
        self.load_byte(place, 0)
    }

    /// As [`Text::key`].
    pub(super) fn string_key(&mut self, string: NodeId) -> Value {
        let (head, length) = (self.load_from(string, offset::ITEMS), self.load_from(string, offset::LENGTH));
        let (leading, most) = (self.out.ins().bswap(head), self.constant(0xff));
        let (leading, length) =
            (self.out.ins().band_imm_s(leading, !0xff), self.out.ins().umin(length, most));
        self.out.ins().bor(leading, length)
    }

    pub(super) fn strings_equal(&mut self, inputs: &[NodeId]) -> Value {
        let strings = self.operands(inputs);
        let lengths = strings.map(|string| self.load(I64, string, offset::LENGTH));
        let same_length = self.out.ins().icmp(IntCC::Equal, lengths[0], lengths[1]);
        let are_two = self.out.ins().icmp(IntCC::NotEqual, strings[0], strings[1]);
        let is_open = self.out.ins().band(same_length, are_two);
        let deciding = self.select_by_branch(is_open, &lengths, false, |lowering| {
            lowering.deciding_words(Primitive::Equal, strings, lengths).into()
        });
        let equal = self.out.ins().icmp(IntCC::Equal, deciding[0], deciding[1]);
        self.out.ins().uextend(I64, equal)
    }

    pub(super) fn string_below(&mut self, inputs: &[NodeId]) -> Value {
        let strings = self.operands(inputs);
        let lengths = strings.map(|string| self.load(I64, string, offset::LENGTH));
        let [left, right] = self.deciding_words(Primitive::Less, strings, lengths);
        let is_below = self.out.ins().icmp(IntCC::UnsignedLessThan, left, right);
        self.out.ins().uextend(I64, is_below)
    }

    /// Two unsigned words for which `==` or `<` gives what it does for the strings: the first that differ, or else
    /// the lengths. The zeros that pad a short string sort before any byte.
    fn deciding_words(
        &mut self,
        comparison: Primitive,
        strings: [Value; 2],
        lengths: [Value; 2],
    ) -> [Value; 2] {
        let [compare, differ, same, advance, long, done] = [(); 6].map(|()| self.out.create_block());
        let at = self.out.append_block_param(compare, I64);
        let deciding = [(); 2].map(|()| self.out.append_block_param(done, I64));
        let zero = self.constant(0);
        self.out.ins().jump(compare, &[zero.into()]);

        self.out.switch_to_block(compare);
        let words = strings.map(|string| {
            let base = self.out.ins().iadd(string, at);
            self.load(I64, base, offset::ITEMS)
        });
        let are_same = self.out.ins().icmp(IntCC::Equal, words[0], words[1]);
        self.out.ins().brif(are_same, same, &[], differ, &[]);

        self.continue_in(differ);
        let ordered =
            words.map(|word| if comparison == Primitive::Less { self.out.ins().bswap(word) } else { word });
        self.out.ins().jump(done, &ordered.map(Into::into));

        self.continue_in(same);
        let (next, common) = (self.out.ins().iadd_imm_u(at, 8), self.out.ins().umin(lengths[0], lengths[1]));
        let has_more = self.out.ins().icmp(IntCC::UnsignedLessThan, next, common);
        self.out.ins().brif(has_more, advance, &[], done, &lengths.map(Into::into));

        // A long string holds only its first word.
        self.continue_in(advance);
        let either_length = self.out.ins().bor(lengths[0], lengths[1]);
        const { assert!(LONG_STRING.is_power_of_two()) };
        let is_long =
            self.out.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, either_length, LONG_STRING as i64);
        self.out.ins().brif(is_long, long, &[], compare, &[next.into()]);
        self.out.seal_block(compare);

        let was_cold = std::mem::replace(&mut self.cold, true);
        self.continue_in(long);
        let holds = self.ask_about(strings[0], comparison, Tag::STRING, strings[1]);
        let other = self.constant((comparison == Primitive::Equal).into());
        self.out.ins().jump(done, &[other.into(), holds.into()]);
        self.cold = was_cold;
        self.continue_in(done);
        deciding
    }

    /// The payload that the run time gives for a string and one more operand, with which it cannot fail.
    fn ask_about(&mut self, string: Value, primitive: Primitive, tag: Tag, operand: Value) -> Value {
        let operands = [self.constant(Tag::STRING.0), string, self.constant(tag.0), operand];
        self.call_slow(SlowOperation::Primitive(primitive, TypeId::ANY), &operands)[1]
    }
}
