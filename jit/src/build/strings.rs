//! Comparing strings, and taking single bytes from them.

use super::Builder;
use crate::ir::{NodeId, Op, SlowOperation, Type};
use kafkavm_bytecode::{IntOperation, Primitive, Relation, TypeId};
use kafkavm_runtime::value::Text;
use kafkavm_runtime::{Tag, Value};

/// A longer constant is compared by the general loop.
const LONGEST_UNROLLED: usize = 32;

/// Strings and ints are payloads here, and so are the results.
impl Builder<'_> {
    pub(super) fn byte(&mut self, string: NodeId, index: NodeId) -> Option<NodeId> {
        let index = self.check_bounds(string, index)?;
        let length = self.emit(Op::Length, Type::Word, &[string]);
        Some(self.emit(Op::Byte, Type::Word, &[string, index, length]))
    }

    /// A slice of one byte is a constant string, and needs no call.
    pub(super) fn slice(&mut self, string: NodeId, from: NodeId, to: NodeId) -> Option<NodeId> {
        let length = self.emit(Op::Int(IntOperation::Subtract), Type::Word, &[to, from]);
        let is_one_byte = self.with_constant(Op::Compare(Relation::Equal), length, 1);
        let slice = self.branch(is_one_byte, |builder, is_one_byte, _| {
            if is_one_byte {
                let byte = builder.byte(string, from)?;
                let string = builder.emit(Op::OneByteString, Type::Pointer, &[byte]);
                return Some(builder.graph.boxed(Tag::STRING, string));
            }
            let operands = [(Tag::STRING, string), (Tag::INT, from), (Tag::INT, to)]
                .map(|(tag, payload)| builder.graph.boxed(tag, payload));
            let generic = SlowOperation::Primitive(Primitive::Slice, TypeId::STRING);
            Some(builder.slow_giving(Tag::STRING, generic, &operands))
        })?;
        Some(self.payload(slice, Tag::STRING))
    }

    pub(super) fn compare_strings(
        &mut self,
        relation: Relation,
        left: NodeId,
        right: NodeId,
    ) -> Option<NodeId> {
        let (strings, is_negated) = match relation {
            Relation::Equal => return self.strings_equal(left, right),
            Relation::Less => ([left, right], false),
            Relation::Greater => ([right, left], false),
            Relation::LessOrEqual => ([right, left], true),
            Relation::GreaterOrEqual => ([left, right], true),
        };
        let is_below = self
            .by_keys(Op::Below, strings)
            .unwrap_or_else(|| self.emit(Op::StringBelow, Type::Word, &strings));
        Some(if is_negated { self.not(is_below) } else { is_below })
    }

    fn strings_equal(&mut self, left: NodeId, right: NodeId) -> Option<NodeId> {
        let strings @ [string, other] =
            if self.graph.known_text(left).is_some() { [right, left] } else { [left, right] };
        if let Some(equal) = self
            .kind_names_equal(string, other)
            .or_else(|| self.by_keys(Op::Compare(Relation::Equal), strings))
        {
            return Some(equal);
        }
        match self.graph.known_text(other).filter(|constant| constant.length() <= LONGEST_UNROLLED) {
            Some(constant) => self.equals_constant(string, constant),
            None => Some(self.emit(Op::StringsEqual, Type::Word, &strings)),
        }
    }

    /// A chain of these tests shares one key, and most links end with a look at it.
    fn equals_constant(&mut self, string: NodeId, constant: Text) -> Option<NodeId> {
        let key = self.key(string);
        let has_its_key = self.with_constant(Op::Compare(Relation::Equal), key, constant.key());
        let equal = self.branch(has_its_key, |builder, has_its_key, proof| {
            if !has_its_key {
                return Some(builder.scalar(Value::bool(false)));
            }
            let string = builder.guarded(string, proof);
            let mut differences = builder.graph.word(0);
            for (index, wanted) in (0..).map_while(|index: u8| Some((index, constant.word(index.into())?))) {
                let word = builder.emit(Op::StringWord(index), Type::Word, &[string]);
                let difference = builder.with_constant(Op::Int(IntOperation::Xor), word, wanted);
                differences = builder.emit(Op::Int(IntOperation::Or), Type::Word, &[differences, difference]);
            }
            let equal = builder.with_constant(Op::Compare(Relation::Equal), differences, 0);
            Some(builder.graph.boxed(Tag::BOOL, equal))
        })?;
        Some(self.int(equal))
    }

    /// Compares the keys of two strings, if one is known to be so short that they decide.
    fn by_keys(&mut self, comparison: Op, strings: [NodeId; 2]) -> Option<NodeId> {
        let is_tiny = |&string| {
            self.graph.known_length(string).is_some_and(|length| length <= Text::WHOLE_IN_KEY as u64)
        };
        strings.iter().any(is_tiny).then(|| {
            let keys = strings.map(|string| self.key(string));
            self.emit(comparison, Type::Word, &keys)
        })
    }

    fn key(&mut self, string: NodeId) -> NodeId {
        if self.graph[string].op != Op::OneByteString {
            return self.emit(Op::StringKey, Type::Word, &[string]);
        }
        let leading = self.with_constant(Op::Int(IntOperation::ShiftLeft), self.graph[string].inputs[0], 56);
        self.with_constant(Op::Int(IntOperation::Or), leading, Text::of_byte(0).key())
    }
}
