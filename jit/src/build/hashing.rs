//! `hash` of ints, short strings, and value tuples of those, exactly as the run time works it out.

use super::Builder;
use super::equality::Typed;
use super::guards::{Case, Otherwise};
use crate::ir::{NodeId, Op, SlowOperation, Type};
use kafkavm_bytecode::{IntOperation, Primitive, Register, Relation, TypeId};
use kafkavm_runtime::builtins::{HASH_MULTIPLIER, HASH_OF_NESTED, HASH_OF_TUPLE};
use kafkavm_runtime::value::LONG_STRING;
use kafkavm_runtime::{Tag, Value};

/// The code grows with the parts, but only in proportion.
pub(super) const LONGEST_TUPLE: usize = 64;

/// The mixer's state after a value that only the run time can add. One that comes about by chance costs only a call.
const GIVEN_UP: u64 = 0;

/// For a part that is no int or string: the tuples that get a case, and what happens to all else.
type OddParts<'a> = (&'a [Case], Otherwise);
const UNKNOWN_PARTS: OddParts = (&[], Otherwise::Cold);

/// What the parts of one value share, however they nest.
struct Hashing {
    parts_left: usize,
    has_given_up: NodeId,
}

impl Hashing {
    fn new(builder: &mut Builder) -> Hashing {
        Hashing { parts_left: LONGEST_TUPLE, has_given_up: builder.graph.word(0) }
    }
}

impl Builder<'_> {
    pub(super) fn hash(&mut self, operand: Register) -> Option<NodeId> {
        let value = self.get(operand);
        if let Some(class) = self.tuple_class((value, self.ty(operand))) {
            return self.hash_tuple((value, self.ty(operand)), class);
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
                let mut hashing = Hashing::new(builder);
                let state = builder.mix_whole(state, value, UNKNOWN_PARTS, &mut hashing)?;
                builder.finish_hash(value, state, hashing)
            }
            Some(class) if builder.is_value_tuple(class) => builder.hash_tuple((value, TypeId::ANY), class),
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

    fn hash_tuple(&mut self, tuple: Typed, class: Tag) -> Option<NodeId> {
        if self.planner.classes.parts(class).len() > LONGEST_TUPLE {
            return Some(self.hash_slowly(tuple.0));
        }
        let mut hashing = Hashing::new(self);
        // Leaving is how the interpreter gets to see a new kind of part.
        let otherwise = if self.site().is_some_and(|site| site.odd_parts.is_none()) {
            Otherwise::Exit
        } else {
            Otherwise::Cold
        };
        let state = self.mix_tuple(tuple, class, (&self.inner_tuples(), otherwise), &mut hashing)?;
        self.finish_hash(tuple.0, state, hashing)
    }

    fn finish_hash(&mut self, whole: NodeId, state: NodeId, hashing: Hashing) -> Option<NodeId> {
        let is_done = self.not(hashing.has_given_up);
        self.either(
            is_done,
            |builder, _| Some(builder.hash_of_int(state)),
            |builder, _| Some(builder.hash_slowly(whole)),
        )
    }

    /// Gives the state of a fresh mixer after all the parts. `odd` is for the untyped ones.
    fn mix_tuple(
        &mut self,
        (tuple, ty): Typed,
        class: Tag,
        odd: OddParts,
        hashing: &mut Hashing,
    ) -> Option<NodeId> {
        let parts = self.parts(tuple, class);
        hashing.parts_left -= parts.len();
        let fresh = self.graph.word(HASH_MULTIPLIER);
        let mut state = self.with_constant(Op::Mix, fresh, (parts.len() as u64) << 8 | HASH_OF_TUPLE);
        for (part, ty) in parts.into_iter().zip(self.part_types(ty, class)) {
            let part = self.assume(part, ty);
            state = match self.tuple_class((part, ty)).filter(|&class| self.has_room_for(class, hashing)) {
                Some(class) => self.mix_inner(state, (part, ty), class, hashing)?,
                None => {
                    self.mix_whole(state, part, if ty == TypeId::ANY { odd } else { UNKNOWN_PARTS }, hashing)?
                }
            };
        }
        Some(state)
    }

    fn has_room_for(&self, class: Tag, hashing: &Hashing) -> bool {
        self.planner.classes.parts(class).len() <= hashing.parts_left
    }

    fn mix_inner(
        &mut self,
        state: NodeId,
        tuple: Typed,
        class: Tag,
        hashing: &mut Hashing,
    ) -> Option<NodeId> {
        let own = self.mix_tuple(tuple, class, UNKNOWN_PARTS, hashing)?;
        let fresh = self.graph.word(HASH_MULTIPLIER);
        let nested = self.with_constant(Op::Mix, fresh, HASH_OF_NESTED);
        Some([state, own].into_iter().fold(nested, |nested, state| {
            let hash = self.hash_of_int(state);
            let hash = self.int(hash);
            self.emit(Op::Mix, Type::Word, &[nested, hash])
        }))
    }

    fn mix_whole(
        &mut self,
        state: NodeId,
        value: NodeId,
        (tuples, otherwise): OddParts,
        hashing: &mut Hashing,
    ) -> Option<NodeId> {
        if self.graph.known_tag(value) == Some(Tag::INT) {
            return Some(self.mix_int(state, value));
        }
        let cases = [&[Case::of(Tag::INT), Case::of(Tag::STRING)], tuples].concat();
        let state = self.switch(value, &cases, otherwise, |builder, value, case| {
            let given_up = builder.scalar(Value::int(GIVEN_UP as i64));
            let state = match case.map(|case| case.tag) {
                Some(Tag::INT) => builder.mix_int(state, value),
                Some(Tag::STRING) => builder.mix_string(state, value)?,
                Some(class) if builder.has_room_for(class, hashing) => {
                    let mut own = Hashing { parts_left: hashing.parts_left, ..Hashing::new(builder) };
                    let state = builder.mix_inner(state, (value, TypeId::ANY), class, &mut own)?;
                    hashing.parts_left = own.parts_left;
                    let (is_done, state) =
                        (builder.not(own.has_given_up), builder.graph.boxed(Tag::INT, state));
                    return builder.either(is_done, |_, _| Some(state), |_, _| Some(given_up));
                }
                _ => return Some(given_up),
            };
            Some(builder.graph.boxed(Tag::INT, state))
        })?;
        let state = self.int(state);
        let gives_up = self.with_constant(Op::Compare(Relation::Equal), state, GIVEN_UP);
        hashing.has_given_up =
            self.emit(Op::Int(IntOperation::Or), Type::Word, &[hashing.has_given_up, gives_up]);
        Some(state)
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
