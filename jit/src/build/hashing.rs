//! `hash` of ints, short strings, and value tuples of those, exactly as the run time works it out.

use super::Builder;
use super::guards::{Case, Otherwise};
use crate::ir::{NodeId, Op, SlowOperation, Type};
use kafkavm_bytecode::{IntOperation, Primitive, Register, Relation, TypeId};
use kafkavm_runtime::Tag;
use kafkavm_runtime::builtins::{HASH_MULTIPLIER, HASH_OF_TUPLE};
use kafkavm_runtime::value::LONG_STRING;

/// The code grows with the parts, but only in proportion.
pub(super) const LONGEST_TUPLE: usize = 64;

/// The mixer's state after a value that only the run time can add. One that comes about by chance costs only a call.
const GIVEN_UP: u64 = 0;

impl Builder<'_> {
    pub(super) fn hash(&mut self, operand: Register) -> Option<NodeId> {
        let value = self.get(operand);
        if let Some(class) = self.tuple_class((value, self.ty(operand))) {
            return self.hash_tuple(value, class);
        }
        let (mut cases, mut otherwise) = self.cases_for(value)?;
        if cases.is_empty() && self.ty(operand) == TypeId::ANY {
            cases = vec![Case::of(Tag::INT), Case::of(Tag::STRING)];
        } else if cases.iter().all(|case| !case.tag.compares_by_value() && !self.is_value_tuple(case.tag)) {
            (cases, otherwise) = (Vec::new(), Otherwise::Hot);
        }
        self.switch(value, &cases, otherwise, |builder, value, case| match case.map(|case| case.tag) {
            Some(Tag::INT) => {
                let int = builder.int(value);
                Some(builder.hash_of_int(int))
            }
            Some(Tag::STRING) => {
                let state = builder.graph.word(HASH_MULTIPLIER);
                builder.hash_parts(value, state, &[value])
            }
            Some(class) if builder.is_value_tuple(class) => builder.hash_tuple(value, class),
            _ => Some(builder.hash_slowly(value)),
        })
    }

    fn hash_slowly(&mut self, value: NodeId) -> NodeId {
        self.slow_giving(Tag::INT, SlowOperation::Primitive(Primitive::Hash, TypeId::INT), &[value])
    }

    fn hash_of_int(&mut self, mut bits: NodeId) -> NodeId {
        for _ in 0..2 {
            let product = self.with_constant(Op::Int(IntOperation::Multiply), bits, HASH_MULTIPLIER);
            let high = self.with_constant(Op::Int(IntOperation::ShiftRight), product, 32);
            bits = self.emit(Op::Int(IntOperation::Xor), Type::Word, &[product, high]);
        }
        self.graph.boxed(Tag::INT, bits)
    }

    fn hash_tuple(&mut self, tuple: NodeId, class: Tag) -> Option<NodeId> {
        let count = self.planner.classes.parts(class).len();
        if count > LONGEST_TUPLE {
            return Some(self.hash_slowly(tuple));
        }
        let parts = self.parts(tuple, class);
        let state = self.graph.word(HASH_MULTIPLIER);
        let state = self.with_constant(Op::Mix, state, (count as u64) << 8 | HASH_OF_TUPLE);
        self.hash_parts(tuple, state, &parts)
    }

    /// Adds what is left of `whole` to the mixer, and gives the hash.
    fn hash_parts(&mut self, whole: NodeId, state: NodeId, parts: &[NodeId]) -> Option<NodeId> {
        let Some((&part, rest)) = parts.split_first() else { return Some(self.hash_of_int(state)) };
        if self.graph.known_tag(part) == Some(Tag::INT) {
            let state = self.mix_int(state, part);
            return self.hash_parts(whole, state, rest);
        }
        let cases = [Case::of(Tag::INT), Case::of(Tag::STRING)];
        let state = self.switch(part, &cases, Otherwise::Cold, |builder, part, case| {
            let state = match case.map(|case| case.tag) {
                Some(Tag::INT) => builder.mix_int(state, part),
                Some(_) => builder.mix_string(state, part)?,
                None => builder.graph.word(GIVEN_UP),
            };
            Some(builder.graph.boxed(Tag::INT, state))
        })?;
        let state = self.int(state);
        let has_given_up = self.with_constant(Op::Compare(Relation::Equal), state, GIVEN_UP);
        let goes_on = self.not(has_given_up);
        self.either(
            goes_on,
            |builder, _| builder.hash_parts(whole, state, rest),
            |builder, _| Some(builder.hash_slowly(whole)),
        )
    }

    fn mix_int(&mut self, state: NodeId, int: NodeId) -> NodeId {
        let state = self.with_constant(Op::Mix, state, Tag::INT.0);
        let int = self.int(int);
        self.emit(Op::Mix, Type::Word, &[state, int])
    }

    fn mix_string(&mut self, state: NodeId, string: NodeId) -> Option<NodeId> {
        let string = self.payload(string, Tag::STRING);
        let length = self.emit(Op::Length, Type::Word, &[string]);
        let is_short = self.with_constant(Op::Below, length, LONG_STRING as u64);
        let short = |builder: &mut Self, proof| {
            let first = builder.with_constant(Op::Int(IntOperation::ShiftLeft), length, 8);
            let first = builder.with_constant(Op::Int(IntOperation::Or), first, Tag::STRING.0);
            let state = builder.emit(Op::Mix, Type::Word, &[state, first]);
            let string = builder.guarded(string, proof);
            let state = builder.emit(Op::MixString, Type::Word, &[state, string]);
            Some(builder.graph.boxed(Tag::INT, state))
        };
        let long = |builder: &mut Self, _| {
            let state = builder.graph.word(GIVEN_UP);
            Some(builder.graph.boxed(Tag::INT, state))
        };
        self.either(is_short, short, long).map(|state| self.int(state))
    }
}
