//! `==`: primitives by value, small value tuples part by part, cases with no parts by a table, and the rest by
//! identity or in the run time.

use super::Builder;
use super::guards::{Case, Otherwise};
use super::primitives::few_cases;
use crate::ir::{NodeId, Op, SlowOperation, Type};
use crate::tables::Tables;
use kafkavm_bytecode::{IntOperation, Kind, Primitive, Register, Relation, TypeId};
use kafkavm_runtime::{Tag, Value};

/// The most parts that one `==` compares in line, over all its cases and inner tuples.
const MOST_PARTS: usize = 12;

/// An operand, and a type that it has.
type Typed = (NodeId, TypeId);

impl Builder<'_> {
    /// `==`, as a word.
    pub(super) fn equal(&mut self, registers: &[Register]) -> Option<NodeId> {
        let mut values = [self.get(registers[0]), self.get(registers[1])];
        let tags = values.map(|value| self.graph.known_tag(value));
        if let Some(side) = tags.iter().position(|&tag| matches!(tag, Some(Tag::NULL | Tag::UNIT))) {
            return Some(self.has_tag(values[1 - side], Case::of(tags[side]?)));
        }
        let seen =
            self.site().map_or([None; 2], |site| [Some(&site.tags), site.second.as_deref()]).map(few_cases);
        for ((value, seen), &register) in values.iter_mut().zip(&seen).zip(registers) {
            if let Some(&[case]) = seen.as_deref()
                && (case.tag.compares_by_value()
                    || self.is_value_tuple(case.tag) && self.ty(register) == TypeId::ANY)
                && self.known_case(*value).is_none()
            {
                *value = self.expect(*value, case)?;
            }
        }
        let operands = [0, 1].map(|side| (values[side], self.ty(registers[side])));
        let mut tuples = seen[0].clone().unwrap_or_default();
        tuples.retain(|case| self.is_value_tuple(case.tag) && !self.is_settled(operands[0]));
        let mut parts_left = MOST_PARTS;
        let equal = self.switch(values[0], &tuples, Otherwise::Hot, |builder, left, _| {
            builder.values_equal([(left, operands[0].1), operands[1]], &mut parts_left)
        })?;
        Some(self.int(equal))
    }

    pub(super) fn is_value_tuple(&self, class: Tag) -> bool {
        self.planner.types.has_value_tuples() && self.planner.classes[class].kind == Kind::Tuple
    }

    /// Whether it is known if the operand is a float or a string.
    fn is_settled(&self, (value, ty): Typed) -> bool {
        self.graph.known_tag(value).is_some()
            || self.planner.types.kind(ty).is_some_and(|kind| Tag::of_kind(kind).is_none())
    }

    /// Gives a boxed bool, as the methods below do.
    fn values_equal(&mut self, mut operands: [Typed; 2], parts_left: &mut usize) -> Option<NodeId> {
        if !self.is_settled(operands[0]) && self.is_settled(operands[1]) {
            operands.reverse();
        }
        let [left, right] = operands.map(|(value, _)| value);
        if let Some(tag) = self.graph.known_tag(left).filter(|&tag| !tag.has_pointer() || tag == Tag::STRING)
        {
            return self.equal_to_primitive(left, tag, right);
        } else if self.planner.policy.nests_wrappers() {
            return Some(self.equal_slowly([left, right]));
        }
        if let [Some(class), other] = operands.map(|operand| self.tuple_class(operand))
            && let Some(fewer) = parts_left.checked_sub(self.planner.classes.parts(class).len())
        {
            *parts_left = fewer;
            if let Some(other) = other {
                return self.tuples_equal([(left, class), (right, other)], parts_left);
            }
            let is_alike = self.has_tag(right, Case::of(class));
            return self.branch(is_alike, |builder, is_alike, proof| {
                if !is_alike {
                    return builder.references_equal([left, right]);
                }
                let right = builder.guarded(right, proof);
                builder.tuples_equal([(left, class), (right, class)], parts_left)
            });
        }
        let classes = &self.planner.classes;
        let by_parts = operands.iter().all(|&(value, ty)| match self.graph.known_tag(value) {
            Some(tag) => classes.compares_by_parts(classes[tag].base),
            None => classes.may_compare_by_parts(ty),
        });
        // Ints would come out right without a case, but only after a look in the table.
        let by_value = [Tag::INT, Tag::STRING, Tag::FLOAT].map(Case::of);
        let by_value = if self.is_settled(operands[0]) { &[] } else { &by_value[usize::from(!by_parts)..] };
        self.switch(left, by_value, Otherwise::Hot, |builder, left, case| match case {
            Some(case) => builder.equal_to_primitive(left, case.tag, right),
            None if by_parts => builder.references_equal([left, right]),
            None => Some(builder.truth(Op::Identical, [left, right])),
        })
    }

    /// A class that holds its parts as the operand does, if that is known to be a value tuple.
    pub(super) fn tuple_class(&self, (value, ty): Typed) -> Option<Tag> {
        match self.graph.known_tag(value) {
            Some(tag) => self.is_value_tuple(tag).then_some(tag),
            None => self.planner.types.value_parts(ty).map(|_| self.planner.classes.of_sequence(ty)),
        }
    }

    fn tuples_equal(&mut self, tuples: [(NodeId, Tag); 2], parts_left: &mut usize) -> Option<NodeId> {
        let [left, right] = tuples.map(|(_, class)| self.planner.classes.parts(class).len());
        if left != right {
            return Some(self.scalar(Value::bool(false)));
        }
        let [left, right] = tuples.map(|(tuple, class)| {
            // Tuples that share a class have `any` parts in its type.
            let types =
                self.planner.types.value_parts(self.planner.classes[class].ty).unwrap_or_default().to_vec();
            self.parts(tuple, class).into_iter().zip(types).collect::<Vec<_>>()
        });
        self.all_equal(&left, &right, parts_left)
    }

    fn all_equal(&mut self, left: &[Typed], right: &[Typed], parts_left: &mut usize) -> Option<NodeId> {
        let ([first, left @ ..], [other, right @ ..]) = (left, right) else {
            return Some(self.scalar(Value::bool(true)));
        };
        let operands = [*first, *other].map(|(part, ty)| (self.assume(part, ty), ty));
        let equal = self.values_equal(operands, parts_left)?;
        if left.is_empty() {
            return Some(equal);
        }
        let equal = self.int(equal);
        self.branch(equal, |builder, equal, _| {
            if equal {
                builder.all_equal(left, right, parts_left)
            } else {
                Some(builder.scalar(Value::bool(false)))
            }
        })
    }

    /// The first is no float or string, and neither has nested wrappers.
    fn references_equal(&mut self, values: [NodeId; 2]) -> Option<NodeId> {
        let table = self.tables.equalities(&self.planner.classes);
        let table = self.graph.table(table);
        let entry = |builder: &mut Self, value| {
            let tag = builder.emit(Op::BareTag, Type::Word, &[value]);
            builder.emit(Op::ClassEntry(table), Type::Word, &[tag])
        };
        let left = entry(self, values[0]);
        let has_identity = self.with_constant(Op::Compare(Relation::Equal), left, 0);
        self.branch(has_identity, |builder, has_identity, _| {
            if has_identity {
                return Some(builder.truth(Op::Identical, values));
            }
            let right = entry(builder, values[1]);
            let both = builder.emit(Op::Int(IntOperation::And), Type::Word, &[left, right]);
            let by_parts = builder.with_constant(Op::Compare(Relation::Equal), both, Tables::BY_PARTS.into());
            builder.branch(by_parts, |builder, by_parts, _| {
                Some(if by_parts {
                    builder.equal_slowly(values)
                } else {
                    builder.truth(Op::Compare(Relation::Equal), [left, right])
                })
            })
        })
    }

    fn equal_slowly(&mut self, values: [NodeId; 2]) -> NodeId {
        self.slow_giving(Tag::BOOL, SlowOperation::Primitive(Primitive::Equal, TypeId::BOOL), &values)
    }

    fn equal_to_primitive(&mut self, left: NodeId, tag: Tag, right: NodeId) -> Option<NodeId> {
        let same_kind = self.has_tag(right, Case::of(tag));
        let compare = |builder: &mut Self, proof| {
            let payloads = [left, builder.guarded(right, proof)].map(|value| builder.payload(value, tag));
            if tag != Tag::STRING {
                return Some(builder.truth(Op::Compare(Relation::Equal), payloads));
            }
            let equal = builder.compare_strings(Relation::Equal, payloads[0], payloads[1])?;
            Some(builder.graph.boxed(Tag::BOOL, equal))
        };
        match self.graph.bits(same_kind) {
            Some(1) => self.guard(same_kind, true).and_then(|proof| compare(self, proof)),
            _ => self.either(same_kind, compare, |builder, _| Some(builder.scalar(Value::bool(false)))),
        }
    }

    fn truth(&mut self, op: Op, inputs: [NodeId; 2]) -> NodeId {
        let truth = self.emit(op, Type::Word, &inputs);
        self.graph.boxed(Tag::BOOL, truth)
    }
}
