//! Each pinned node as Cranelift instructions.

use super::{Lowering, Words, machine_types};
use crate::ir::{NodeId, Op, SlowOperation, Type};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use kafkavm_bytecode::{Primitive, TypeId};
use kafkavm_runtime::value::{LONG_STRING, offset};
use kafkavm_runtime::{Slot, Tag};

impl Lowering<'_, '_> {
    pub(super) fn node(&mut self, id: NodeId) -> Words {
        let (op, ty, inputs) = (self.graph[id].op, self.graph[id].ty, &self.graph[id].inputs[..]);
        let word = match (op, inputs) {
            (Op::Parameter(index), _) => return self.parameters[index as usize].clone(),
            (Op::Register(place), &[base]) => {
                let base = self.value(base);
                return self.load_words(
                    ty,
                    base,
                    if ty == Type::Any { place } else { place + offset::PAYLOAD },
                );
            }
            (Op::TagOf, &[value]) if self.graph[value].op == Op::View => {
                self.load_from(self.graph[value].inputs[0], 0)
            }
            (Op::TagOf, &[value]) => self.value(value),
            (Op::Unbox { wrapped: true }, &[value]) if self.graph[value].op == Op::View => {
                self.load_from(self.graph[value].inputs[0], offset::WRAPPED)
            }
            (Op::Unbox { .. }, &[value]) => {
                let payload = self.words(value)[1];
                self.reinterpret(payload, machine_types(ty)[0])
            }
            (Op::Thin, &[value]) => self.thin(value),
            (Op::Fits(table), &[tag]) => {
                let tag = self.value(tag);
                let entry = self.table_entry(self.graph.tables[table as usize].as_ptr() as usize, tag, 0);
                self.load_byte(entry, 0)
            }
            (Op::Bytes, &[string]) => {
                let (length, buffer) =
                    (self.load_from(string, offset::LENGTH), self.load_from(string, offset::ITEMS));
                let (is_long, string) = (self.is_long(length), self.value(string));
                self.out.ins().select(is_long, buffer, string)
            }
            (Op::Length, &[object]) => self.load_from(object, offset::LENGTH),
            (Op::Byte | Op::LoadItem(Slot::Bool), &[array, index]) => {
                let base = self.item_base(array, index, Slot::Bool);
                self.load_byte(base, offset::ITEMS)
            }
            (Op::LoadItem(slot), &[array, index]) => {
                let base = self.item_base(array, index, slot);
                return self.load_words(ty, base, offset::ITEMS);
            }
            (Op::LoadField(member), &[object]) => {
                let object = self.value(object);
                return self.load_words(ty, object, member.offset);
            }
            (Op::Allocate(tag), _) => self.allocate(tag, inputs),
            (Op::ResultCast(method), &[owner]) => {
                let owner = self.words(owner);
                self.result_cast(method, &owner)
            }
            (Op::Call(call), _) => return self.call(id, call),
            (Op::Slow(operation), &[ref operands @ .., checkpoint]) => {
                let operands = self.all_words(operands);
                return self.slow(operation, &operands, checkpoint);
            }
            (Op::Recast { cast, .. }, &[ref operands @ .., checkpoint]) => {
                self.stress(checkpoint);
                let operands = self.all_words(operands);
                return self.recast(cast, &operands, checkpoint);
            }
            _ if ty == Type::Void => {
                self.statement(id);
                return Words::new();
            }
            _ => {
                let operands = self.all_words(inputs);
                self.compute(op, inputs, &operands)
            }
        };
        [word][..].into()
    }

    fn all_words(&mut self, nodes: &[NodeId]) -> Vec<Value> {
        nodes.iter().flat_map(|&node| self.words(node)).collect()
    }

    fn load_from(&mut self, object: NodeId, offset: u32) -> Value {
        let object = self.value(object);
        self.load(I64, object, offset)
    }

    fn statement(&mut self, id: NodeId) {
        match (self.graph[id].op, &self.graph[id].inputs[..]) {
            (Op::StoreField(member), &[object, value]) => {
                let object = self.value(object);
                // The globals are roots of every collection.
                match member.class {
                    Tag::UNSET => self.write(value, object, member.offset, false),
                    _ => self.write_with_barrier(value, object, member.offset, false),
                }
            }
            (Op::StoreItem(slot), &[array, index, value]) => {
                let base = self.item_base(array, index, slot);
                self.write_with_barrier(value, base, offset::ITEMS, slot == Slot::Bool);
            }
            (Op::Guard(expected), &[condition, checkpoint]) => {
                self.stress(checkpoint);
                let condition = self.value(condition);
                self.exit_unless(condition, expected, checkpoint);
            }
            (Op::HeapCheck, _) => self.check_heap(id),
            (Op::Checkpoint(_), _) => self.checkpoint(id),
            (Op::Poll, &[checkpoint]) => self.poll(checkpoint),
            (Op::CheckStack, &[checkpoint]) => self.check_stack(checkpoint),
            (op, _) => unreachable!("{op:?} is no statement"),
        }
    }

    fn compute(&mut self, op: Op, inputs: &[NodeId], words: &[Value]) -> Value {
        let (left, right) = (words[0], words[words.len() - 1]);
        let truth = match op {
            Op::Int(operation) => return self.on_ints(operation, left, right, self.graph.bits(inputs[1])),
            Op::Float(operation) => return self.on_floats(operation, left, right),
            Op::Unary(operation) => return self.unary(operation, left),
            Op::Math(math) => return self.call_math(math.function, [left, right]),
            Op::StringsEqual => return self.strings_equal(inputs, left, right),
            Op::OneByteString => {
                let distance =
                    self.out.ins().imul_imm_u(left, kafkavm_runtime::Value::ONE_BYTE_STRING_STRIDE as i64);
                return self
                    .out
                    .ins()
                    .iadd_imm_u(distance, kafkavm_runtime::Value::one_byte_string(0).payload() as i64);
            }
            Op::Below => self.out.ins().icmp(IntCC::UnsignedLessThan, left, right),
            Op::Identical => self.identical(inputs, words),
            Op::Compare(relation) => self.compare(relation, left, right),
            _ => unreachable!("{op:?} is no computation"),
        };
        self.out.ins().uextend(I64, truth)
    }

    /// Wrappers change a reference's tag but not its payload, and an int's payload may look like any other.
    fn identical(&mut self, inputs: &[NodeId], words: &[Value]) -> Value {
        let same_payload = self.out.ins().icmp(IntCC::Equal, words[1], words[3]);
        let is_reference = |&input: &NodeId| {
            self.graph[input].op == Op::View || self.graph.known_tag(input).is_some_and(Tag::has_pointer)
        };
        if inputs.iter().all(is_reference) {
            return same_payload;
        }
        let (same_tag, lower) =
            (self.out.ins().icmp(IntCC::Equal, words[0], words[2]), self.out.ins().umin(words[0], words[2]));
        let references =
            self.out.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, lower, Tag::NULL.0 as i64);
        let alike = self.out.ins().bor(same_tag, references);
        self.out.ins().band(same_payload, alike)
    }

    fn is_long(&mut self, length: Value) -> Value {
        self.out.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, length, LONG_STRING as i64)
    }

    fn strings_equal(&mut self, inputs: &[NodeId], left: Value, right: Value) -> Value {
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
}
