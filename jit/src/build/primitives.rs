//! Operators and built-ins. Each overload becomes unboxed operations, behind guards on the operands' tags.

use super::Builder;
use super::guards::{Case, Otherwise};
use crate::ir::{NodeId, Op, SlowOperation, Type};
use kafkavm_bytecode::{
    ClassIntrinsic, FloatOperation, IntOperation, Intrinsic, Kind, Lowering, Overload, Primitive, Register,
    Relation, TypeId, UnaryOperation,
};
use kafkavm_runtime::Tag;
use kafkavm_runtime::feedback::Tags;

/// The most classes that a primitive is specialized for.
const MOST_CASES: usize = 4;

pub(super) fn few_cases(tags: Option<&Tags>) -> Option<Vec<Case>> {
    tags.filter(|tags| !tags.megamorphic && (1..=MOST_CASES).contains(&tags.seen.len())).map(Case::seen)
}

impl Builder<'_> {
    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        registers: &[Register],
        result: TypeId,
    ) -> Option<NodeId> {
        let operands = self.get_all(registers);
        let generic = SlowOperation::Primitive(primitive, result);
        if let Some(intrinsic) = primitive.class_intrinsic() {
            return self.class_intrinsic(intrinsic, registers, generic);
        } else if primitive == Primitive::Hash {
            return self.hash(registers[0]);
        } else if primitive.uses_loan() {
            return self.loan(primitive, &operands);
        }
        let kinds: Vec<_> = operands
            .iter()
            .map(|&it| self.known_case(it).map(|case| self.planner.classes[case.tag].kind))
            .collect();
        let overloads: Vec<_> =
            primitive.overloads().iter().filter(|overload| overload.admits(&kinds)).collect();
        if let [overload] = overloads[..] {
            return self.overload(overload, operands, generic);
        }
        // The first operand tells the overloads apart.
        let first_tag = |overload: &Overload| overload.operands[0].and_then(Tag::of_kind);
        let mut cases = self.site().map_or(Vec::new(), |site| Case::seen(&site.tags));
        cases.retain(|case| overloads.iter().any(|overload| first_tag(overload) == Some(case.tag)));
        if cases.is_empty() {
            self.unreached()?;
            cases.extend(overloads.iter().filter_map(|overload| first_tag(overload).map(Case::of)));
        }
        self.switch(operands[0], &cases, Otherwise::Exit, |builder, first, case| {
            let overload =
                overloads.iter().find(|overload| first_tag(overload) == case.map(|case| case.tag))?;
            let operands =
                operands.iter().map(|&operand| if operand == operands[0] { first } else { operand });
            builder.overload(overload, operands.collect(), generic)
        })
    }

    fn overload(
        &mut self,
        overload: &Overload,
        mut values: Vec<NodeId>,
        generic: SlowOperation,
    ) -> Option<NodeId> {
        let mut payloads = Vec::new();
        let tags = overload.operands.iter().map_while(|kind| kind.and_then(Tag::of_kind));
        for (value, tag) in values.iter_mut().zip(tags) {
            *value = self.expect(*value, Case::of(tag))?;
            payloads.push(self.payload(*value, tag));
        }
        let Some(result) = Tag::of_kind(overload.result) else { return Some(self.slow(generic, &values)) };
        let ty = Type::of_payload(result);
        let payload = match overload.lowering {
            Lowering::Int(operation) => {
                if operation.divides() {
                    let by_zero = self.with_constant(Op::Compare(Relation::Equal), payloads[1], 0);
                    payloads[1] = self.guard(by_zero, false).map(|proof| self.guarded(payloads[1], proof))?;
                }
                self.emit(Op::Int(operation), ty, &payloads)
            }
            Lowering::Float(operation) => self.emit(Op::Float(operation), ty, &payloads),
            Lowering::Unary(UnaryOperation::Same) => payloads[0],
            Lowering::Unary(UnaryOperation::Not) => self.not(payloads[0]),
            Lowering::Unary(operation) => self.emit(Op::Unary(operation), ty, &payloads),
            Lowering::Math(function) => self.emit(Op::Math(function), ty, &payloads),
            Lowering::Compare(relation) if overload.operands[0] == Some(Kind::String) => {
                self.compare_strings(relation, payloads[0], payloads[1])?
            }
            Lowering::Compare(relation) => self.emit(Op::Compare(relation), ty, &payloads),
            Lowering::Inline(intrinsic) => self.intrinsic(intrinsic, &payloads)?,
            Lowering::ByClass(_) | Lowering::Call => {
                return Some(self.slow_giving(result, generic, &values));
            }
        };
        Some(self.graph.boxed(result, payload))
    }

    /// In the one form that branches and guards see through.
    pub(super) fn not(&mut self, truth: NodeId) -> NodeId {
        self.with_constant(Op::Int(IntOperation::Xor), truth, 1)
    }

    /// The operands and the result are payloads.
    fn intrinsic(&mut self, intrinsic: Intrinsic, operands: &[NodeId]) -> Option<NodeId> {
        Some(match intrinsic {
            Intrinsic::Byte => self.byte(operands[0], operands[1])?,
            Intrinsic::Slice => self.slice(operands[0], operands[1], operands[2])?,
            Intrinsic::OneByteString => {
                let byte = self.intrinsic(Intrinsic::IntToChar, operands)?;
                self.emit(Op::OneByteString, Type::Pointer, &[byte])
            }
            Intrinsic::IntToChar => {
                let is_byte = self.with_constant(Op::Below, operands[0], 256);
                self.guard(is_byte, true).map(|proof| self.guarded(operands[0], proof))?
            }
            Intrinsic::TruncatedQuotient => {
                let quotient = self.emit(Op::Float(FloatOperation::Divide), Type::Float, operands);
                self.emit(Op::Unary(UnaryOperation::FloatToInt), Type::Word, &[quotient])
            }
        })
    }

    fn class_intrinsic(
        &mut self,
        intrinsic: ClassIntrinsic,
        registers: &[Register],
        generic: SlowOperation,
    ) -> Option<NodeId> {
        let operand = self.get(registers[0]);
        match intrinsic {
            ClassIntrinsic::Equal => self.equal(registers).map(|equal| self.graph.boxed(Tag::BOOL, equal)),
            ClassIntrinsic::NotEqual => {
                let differs = self.equal(registers).map(|equal| self.not(equal))?;
                Some(self.graph.boxed(Tag::BOOL, differs))
            }
            ClassIntrinsic::Length => self.length(operand, self.ty(registers[0]), generic),
            ClassIntrinsic::KindName => self.kind_name(operand),
            ClassIntrinsic::Text => self.by_class(operand, Tag::STRING, generic, |_, operand, tag| {
                (tag == Tag::STRING).then_some(operand)
            }),
            ClassIntrinsic::PartCount => self.part_count(operand, generic),
        }
    }

    /// The classes to specialize the first operand for, and what to do with the others.
    pub(super) fn cases_for(&mut self, value: NodeId) -> Option<(Vec<Case>, Otherwise)> {
        let tags = self.site().map(|site| &site.tags);
        if let Some(cases) = self.known_case(value).map(|case| vec![case]).or_else(|| few_cases(tags)) {
            return Some((cases, Otherwise::Exit));
        }
        if tags.is_some_and(|tags| tags.seen.is_empty()) {
            self.unreached()?;
        }
        Some((Vec::new(), Otherwise::Hot))
    }

    /// `for_class` gives the result for a known class, if that needs no call of the run time.
    fn by_class(
        &mut self,
        operand: NodeId,
        result: Tag,
        generic: SlowOperation,
        for_class: impl Fn(&mut Self, NodeId, Tag) -> Option<NodeId>,
    ) -> Option<NodeId> {
        let (cases, otherwise) = self.cases_for(operand)?;
        self.switch(operand, &cases, otherwise, |builder, operand, case| {
            let known = case.and_then(|case| for_class(builder, operand, case.tag));
            Some(known.unwrap_or_else(|| builder.slow_giving(result, generic, &[operand])))
        })
    }

    fn length(&mut self, value: NodeId, ty: TypeId, generic: SlowOperation) -> Option<NodeId> {
        let slow = |builder: &mut Self| Some(builder.slow_giving(Tag::INT, generic, &[value]));
        let site = self.site();
        // The interpreter records nothing for a typed array until one has a wrapper.
        if ty != TypeId::ANY
            && self.known_case(value).is_none()
            && few_cases(site.map(|site| &site.tags)).is_none()
        {
            let bare = self.planner.classes.of_sequence(ty);
            let wrapped = Tag::SOME_WRAPPER;
            let is_bare = self.is_bare(value);
            let of_class = |tag| {
                move |builder: &mut Self, proof| {
                    let value = builder.guarded(value, proof);
                    builder.stored_length(value, tag)
                }
            };
            return match site {
                Some(site) if site.tags.seen.is_empty() => {
                    self.guard(is_bare, true).and_then(|proof| of_class(bare)(self, proof))
                }
                _ if self.planner.policy.nests_wrappers() => {
                    self.either(is_bare, of_class(bare), |builder, _| slow(builder))
                }
                _ => self.either(is_bare, of_class(bare), of_class(wrapped)),
            };
        }
        let (cases, otherwise @ Otherwise::Exit) = self.cases_for(value)? else {
            return self.length_of_any_class(value, generic);
        };
        self.switch(value, &cases, otherwise, |builder, value, case| match case {
            Some(Case { tag, .. })
                if matches!(builder.planner.classes[tag].kind, Kind::Array | Kind::String)
                    && !builder.may_nest(tag) =>
            {
                builder.stored_length(value, tag)
            }
            _ => slow(builder),
        })
    }

    /// All arrays and strings have their length in one place, so one test of the class will do.
    fn length_of_any_class(&mut self, value: NodeId, generic: SlowOperation) -> Option<NodeId> {
        let classes = &self.planner.classes;
        let with_length =
            classes.bases().filter(|&tag| matches!(classes[tag].kind, Kind::Array | Kind::String));
        let table = self.tables.among(with_length.collect());
        let has_length = self.look_up(value, table);
        let bare = |builder: &mut Self, proof| {
            let value = builder.guarded(value, proof);
            builder.stored_length(value, Tag::STRING)
        };
        if !self.planner.has_wrappers() {
            return self.guard(has_length, true).and_then(|proof| bare(self, proof));
        }
        self.branch(has_length, |builder, has_length, proof| {
            if has_length {
                return bare(builder, proof);
            } else if builder.planner.policy.nests_wrappers() {
                return Some(builder.slow_giving(Tag::INT, generic, &[value]));
            }
            let (value, kind) = (builder.guarded(value, proof), builder.kind_number(value));
            let is_array = builder.with_constant(Op::Compare(Relation::Equal), kind, Kind::Array as u64);
            let wrapper = builder.guard(is_array, true).map(|proof| builder.guarded(value, proof))?;
            builder.stored_length(wrapper, Tag::SOME_WRAPPER)
        })
    }

    /// Of an array or a string. All that matters of `tag` is whether it is a wrapper's.
    fn stored_length(&mut self, value: NodeId, tag: Tag) -> Option<NodeId> {
        let object = self.payload(value, tag);
        let length = self.emit(Op::Length, Type::Word, &[object]);
        Some(self.graph.boxed(Tag::INT, length))
    }
}
