//! `==`: primitives by value, small value tuples and known cases part by part, other cases by a table, and the rest by
//! identity or in the run time.

use super::Builder;
use super::guards::{Case, Otherwise};
use super::hashing::LONGEST_TUPLE;
use super::primitives::few_cases;
use crate::ir::{NodeId, Op, SlowOperation, Type};
use crate::tables::Tables;
use kafkavm_bytecode::{IntOperation, Kind, Primitive, Register, Relation, TypeId};
use kafkavm_runtime::{Tag, Value};

/// The most parts that one `==` compares in line, over all its cases and inner tuples, unless its first tuple has more.
const MOST_PARTS: usize = 12;
const MOST_INNER_CLASSES: usize = 2;

/// An operand, and a type that it has.
pub(super) type Typed = (NodeId, TypeId);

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
        let first = self.tuple_class(operands[0]).or(tuples.first().map(|case| case.tag));
        let length = first
            .map(|class| self.planner.classes.parts(class).len())
            .filter(|&length| length <= LONGEST_TUPLE);
        let mut parts_left = MOST_PARTS.max(length.unwrap_or(0));
        let inner = self.inner_tuples();
        let equal = self.switch(values[0], &tuples, Otherwise::Hot, |builder, left, _| {
            builder.values_equal([(left, operands[0].1), operands[1]], &inner, &mut parts_left)
        })?;
        Some(self.int(equal))
    }

    /// The commonest classes of tuple that have been parts of this instruction's operands.
    pub(super) fn inner_tuples(&self) -> Vec<Case> {
        let mut cases = self.site().and_then(|site| site.odd_parts.as_deref()).map_or(Vec::new(), Case::seen);
        cases.retain(|case| self.is_value_tuple(case.tag));
        cases.truncate(MOST_INNER_CLASSES);
        cases
    }

    pub(super) fn is_value_tuple(&self, class: Tag) -> bool {
        self.planner.types.has_value_tuples() && self.planner.classes[class].kind == Kind::Tuple
    }

    /// Whether it is known if the operand is a float or a string.
    fn is_settled(&self, (value, ty): Typed) -> bool {
        self.graph.known_tag(value).is_some()
            || self.planner.types.kind(ty).is_some_and(|kind| Tag::of_kind(kind).is_none())
    }

    /// Gives a boxed bool, as the methods below do. Untyped parts of the operands get a case for each of `inner`.
    fn values_equal(
        &mut self,
        mut operands: [Typed; 2],
        inner: &[Case],
        parts_left: &mut usize,
    ) -> Option<NodeId> {
        if !self.is_settled(operands[0]) && self.is_settled(operands[1])
            || self.case_with_parts(operands[1]).is_some()
        {
            operands.reverse();
        }
        let [left, right] = operands.map(|(value, _)| value);
        if let Some(tag) = self.graph.known_tag(left).filter(|&tag| !tag.has_pointer() || tag == Tag::STRING)
        {
            return self.equal_to_primitive(left, tag, right);
        } else if self.planner.policy.nests_wrappers() {
            return Some(self.equal_slowly([left, right]));
        }
        if let [Some(class), other] =
            operands.map(|operand| self.tuple_class(operand).or(self.case_with_parts(operand)))
            && let Some(fewer) = parts_left.checked_sub(self.planner.classes.layout(class).fields().len())
        {
            *parts_left = fewer;
            if let Some(other) =
                other.filter(|&other| self.planner.classes.case(other) == self.planner.classes.case(class))
            {
                return self.parts_equal([(operands[0], class), (operands[1], other)], inner, parts_left);
            }
            let is_alike = self.has_tag(right, Case::of(class));
            return self.branch(is_alike, |builder, is_alike, proof| {
                if !is_alike {
                    return builder.references_equal([left, right]);
                }
                let right = builder.guarded(right, proof);
                builder.parts_equal([(operands[0], class), ((right, TypeId::ANY), class)], inner, parts_left)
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

    /// The class of an operand that is known to be a bare case with parts.
    fn case_with_parts(&self, (value, _): Typed) -> Option<Tag> {
        let classes = &self.planner.classes;
        let class =
            self.graph.known_tag(value).filter(|&tag| !tag.is_wrapper() && classes.case(tag).is_some());
        class.filter(|&class| !classes.layout(class).fields().is_empty())
    }

    /// For two value tuples, or two values of one case.
    fn parts_equal(
        &mut self,
        wholes: [(Typed, Tag); 2],
        inner: &[Case],
        parts_left: &mut usize,
    ) -> Option<NodeId> {
        let [left, right] = wholes.map(|((_, ty), class)| self.part_types(ty, class));
        if left.len() != right.len() {
            return Some(self.scalar(Value::bool(false)));
        }
        let [left, right] = [(wholes[0], left), (wholes[1], right)].map(|(((whole, _), class), types)| {
            let pointer = self.payload(whole, class);
            (0..)
                .zip(types)
                .map(|(index, ty)| (self.load_field(class, pointer, index), ty))
                .collect::<Vec<_>>()
        });
        self.all_equal(&left, &right, inner, parts_left)
    }

    pub(super) fn part_types(&self, ty: TypeId, class: Tag) -> Vec<TypeId> {
        // Tuples that share a class have `any` parts in its type, so the static type may tell more.
        let types = &self.planner.types;
        match types.value_parts(ty).or(types.value_parts(self.planner.classes[class].ty)) {
            Some(parts) => parts.to_vec(),
            None => self.program.classes[class.class_id()].fields.iter().map(|field| field.ty).collect(),
        }
    }

    fn all_equal(
        &mut self,
        left: &[Typed],
        right: &[Typed],
        inner: &[Case],
        parts_left: &mut usize,
    ) -> Option<NodeId> {
        let ([first, left @ ..], [other, right @ ..]) = (left, right) else {
            return Some(self.scalar(Value::bool(true)));
        };
        let operands = [*first, *other].map(|(part, ty)| (self.assume(part, ty), ty));
        let cases = if operands[0].1 == TypeId::ANY && !self.is_settled(operands[0]) { inner } else { &[] };
        let equal = self.switch(operands[0].0, cases, Otherwise::Hot, |builder, part, _| {
            builder.values_equal([(part, operands[0].1), operands[1]], &[], parts_left)
        })?;
        if left.is_empty() {
            return Some(equal);
        }
        let equal = self.int(equal);
        self.branch(equal, |builder, equal, _| {
            if equal {
                builder.all_equal(left, right, inner, parts_left)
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
            let are_alike = builder.emit(Op::Compare(Relation::Equal), Type::Word, &[left, right]);
            let has_parts = builder.with_constant(
                Op::Int(IntOperation::ShiftRight),
                left,
                Tables::WITH_PARTS.ilog2().into(),
            );
            let by_parts = builder.emit(Op::Int(IntOperation::And), Type::Word, &[are_alike, has_parts]);
            builder.branch(by_parts, |builder, by_parts, _| {
                Some(if by_parts {
                    builder.equal_slowly(values)
                } else {
                    builder.graph.boxed(Tag::BOOL, are_alike)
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
