//! Operators and built-ins. Each overload becomes unboxed operations, behind guards on the operands' tags.

use super::Builder;
use super::guards::{Case, Otherwise};
use crate::helpers::SlowOperation;
use crate::ir::{NodeId, Op, Type};
use kafkavm_bytecode::{Kind, Overload, Primitive, Register, TypeId};
use kafkavm_runtime::Tag;
use kafkavm_runtime::feedback::Tags;

/// The most classes that a primitive is specialized for.
const MOST_CASES: usize = 4;

fn few_cases(tags: Option<&Tags>) -> Option<Vec<Case>> {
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
        let generic = SlowOperation::Primitive(primitive, operands.len() as u8, result);
        match primitive {
            Primitive::Equal | Primitive::NotEqual => {
                let mut equal = self.equal(registers)?;
                if primitive == Primitive::NotEqual {
                    equal = self.with_constant(Op::Arithmetic(Primitive::Xor), equal, 1);
                }
                return Some(self.graph.boxed(Tag::BOOL, equal));
            }
            Primitive::Len => return self.length(operands[0], self.ty(registers[0]), generic),
            Primitive::KindOf | Primitive::Str => return self.by_class(primitive, operands[0], generic),
            _ => {}
        }
        let kinds: Vec<_> = operands
            .iter()
            .map(|&it| self.known_case(it).map(|case| self.runtime.classes[case.tag].kind))
            .collect();
        let overloads: Vec<_> =
            primitive.overloads().iter().filter(|overload| overload.admits(&kinds)).collect();
        if let [overload] = overloads[..] {
            return self.overload(primitive, overload, operands, generic);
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
            builder.overload(primitive, overload, operands.collect(), generic)
        })
    }

    fn overload(
        &mut self,
        primitive: Primitive,
        overload: &Overload,
        mut values: Vec<NodeId>,
        generic: SlowOperation,
    ) -> Option<NodeId> {
        use Primitive as P;
        let mut payloads = Vec::new();
        for (value, tag) in
            values.iter_mut().zip(overload.operands.iter().map_while(|kind| kind.and_then(Tag::of_kind)))
        {
            *value = self.expect(*value, Case::of(tag))?;
            payloads.push(self.payload(*value, tag));
        }
        let Some(result) = Tag::of_kind(overload.result) else { return Some(self.slow(generic, &values)) };
        let ty = Type::of_payload(result);
        let payload = match (primitive, overload.operands.first().copied().flatten(), &payloads[..]) {
            (P::Add, Some(Kind::String), _) => {
                return Some(self.slow_giving(result, SlowOperation::Concatenate, &values));
            }
            (P::Slice, ..) => return Some(self.slow_giving(result, SlowOperation::Slice, &values)),
            (P::Byte, _, &[string, index]) => {
                self.check_bounds(string, index)?;
                let bytes = self.emit(Op::Bytes, Type::Pointer, &[string]);
                self.emit(Op::Byte, ty, &[bytes, index])
            }
            (P::Chr | P::IntToChar, _, &[code]) => {
                let is_byte = self.with_constant(Op::Below, code, 256);
                self.guard(is_byte, true)?;
                if primitive == P::Chr { self.emit(Op::OneByteString, ty, &[code]) } else { code }
            }
            (P::Condition | P::Count | P::CharToInt, _, &[same])
            | (P::ToInt, Some(Kind::Int), &[same])
            | (P::ToFloat, Some(Kind::Float), &[same]) => same,
            (P::ToInt, Some(Kind::Float), _) => self.emit(Op::FloatToInt, ty, &payloads),
            (P::ToFloat, Some(Kind::Int), _) => self.emit(Op::IntToFloat, ty, &payloads),
            (P::Not, _, &[operand]) => self.with_constant(Op::Arithmetic(P::Xor), operand, 1),
            (P::Negate | P::Abs, Some(Kind::Int), &[operand]) => {
                let zero = self.graph.word(0);
                let negated = self.emit(Op::Arithmetic(P::Subtract), ty, &[zero, operand]);
                if primitive == P::Abs {
                    self.emit(Op::Arithmetic(P::Max), ty, &[operand, negated])
                } else {
                    negated
                }
            }
            (P::Divide | P::Remainder, Some(Kind::Int), &[_, divisor]) => {
                let by_zero = self.with_constant(Op::Compare(P::Equal), divisor, 0);
                self.guard(by_zero, false)?;
                self.emit(Op::Arithmetic(primitive), ty, &payloads)
            }
            (_, Some(Kind::Int | Kind::Float), _) if result == Tag::BOOL => {
                self.emit(Op::Compare(primitive), ty, &payloads)
            }
            (_, Some(Kind::Int | Kind::Float), _) if result != Tag::STRING => {
                self.emit(Op::Arithmetic(primitive), ty, &payloads)
            }
            _ => return Some(self.slow_giving(result, generic, &values)),
        };
        Some(self.graph.boxed(result, payload))
    }

    /// The classes to specialize the first operand for, and what to do with the others.
    fn cases_for(&mut self, value: NodeId) -> Option<(Vec<Case>, Otherwise)> {
        let tags = self.site().map(|site| &site.tags);
        if let Some(cases) = self.known_case(value).map(|case| vec![case]).or_else(|| few_cases(tags)) {
            return Some((cases, Otherwise::Exit));
        }
        if tags.is_some_and(|tags| tags.seen.is_empty()) {
            self.unreached()?;
        }
        Some((Vec::new(), Otherwise::Hot))
    }

    fn by_class(&mut self, primitive: Primitive, operand: NodeId, generic: SlowOperation) -> Option<NodeId> {
        let (cases, otherwise) = self.cases_for(operand)?;
        self.switch(operand, &cases, otherwise, |builder, operand, case| {
            Some(match (primitive, case.map(|case| case.tag)) {
                (Primitive::KindOf, Some(tag)) => {
                    let name =
                        builder.runtime.constant_string(builder.runtime.classes[tag].kind.name().as_bytes());
                    builder.constant(name)
                }
                (_, Some(Tag::STRING)) => operand,
                (_, Some(Tag::INT)) => {
                    builder.slow_giving(Tag::STRING, SlowOperation::IntToString, &[operand])
                }
                _ => builder.slow_giving(Tag::STRING, generic, &[operand]),
            })
        })
    }

    fn length(&mut self, value: NodeId, ty: TypeId, generic: SlowOperation) -> Option<NodeId> {
        let of = |builder: &mut Self, value, tag| {
            let object = builder.payload(value, tag);
            let length = builder.emit(Op::Length, Type::Word, &[object]);
            Some(builder.graph.boxed(Tag::INT, length))
        };
        let slow = |builder: &mut Self| Some(builder.slow_giving(Tag::INT, generic, &[value]));
        let site = self.site();
        // The interpreter records nothing for a typed array until one has a wrapper.
        if ty != TypeId::ANY
            && self.known_case(value).is_none()
            && few_cases(site.map(|site| &site.tags)).is_none()
        {
            let (bare, wrapped) = (self.runtime.classes.of_sequence(ty), Tag(Tag::FIRST_WRAPPER.into()));
            let is_bare = self.is_bare(value);
            return match site {
                Some(site) if site.tags.seen.is_empty() => {
                    self.guard(is_bare, true).and_then(|()| of(self, value, bare))
                }
                _ if self.runtime.options.chain => {
                    self.either(is_bare, |builder| of(builder, value, bare), slow)
                }
                _ => self.either(
                    is_bare,
                    |builder| of(builder, value, bare),
                    |builder| of(builder, value, wrapped),
                ),
            };
        }
        let (cases, otherwise) = match self.cases_for(value)? {
            (_, Otherwise::Hot) => {
                (vec![Case::of(self.untyped_array()), Case::of(Tag::STRING)], Otherwise::Cold)
            }
            cases => cases,
        };
        self.switch(value, &cases, otherwise, |builder, value, case| match case {
            Some(Case { tag, .. })
                if matches!(builder.runtime.classes[tag].kind, Kind::Array | Kind::String)
                    && !builder.may_nest(tag) =>
            {
                of(builder, value, tag)
            }
            _ => slow(builder),
        })
    }

    /// `==`, as a word.
    fn equal(&mut self, registers: &[Register]) -> Option<NodeId> {
        let mut values = [self.get(registers[0]), self.get(registers[1])];
        let tags = values.map(|value| self.graph.known_tag(value));
        if let Some(side) = tags.iter().position(|&tag| matches!(tag, Some(Tag::NULL | Tag::UNIT))) {
            return Some(self.has_tag(values[1 - side], Case::of(tags[side]?)));
        }
        let seen = self.site().map_or([None; 2], |site| [Some(&site.tags), site.second.as_deref()]);
        for (value, seen) in values.iter_mut().zip(seen) {
            if let Some(&[case]) = few_cases(seen).as_deref()
                && (Tag::BOOL.0..=Tag::STRING.0).contains(&case.tag.0)
                && case.tag != Tag::NULL
                && self.known_case(*value).is_none()
            {
                *value = self.expect(*value, case)?;
            }
        }
        // What matters of the left side is only whether it is a float or a string.
        let is_reference = |side: usize| {
            self.runtime.types.kind(self.ty(registers[side])).is_some_and(|kind| Tag::of_kind(kind).is_none())
        };
        let known = |side: usize| self.graph.known_tag(values[side]).is_some() || is_reference(side);
        let [left, right] = if !known(0) && known(1) { [values[1], values[0]] } else { values };
        let settled = known(0) || known(1);
        let result = match self.graph.known_tag(left) {
            Some(tag) if !tag.has_pointer() || tag == Tag::STRING => {
                self.equal_to_primitive(left, tag, right)?
            }
            _ if self.runtime.options.chain => self.slow_giving(
                Tag::BOOL,
                SlowOperation::Primitive(Primitive::Equal, 2, TypeId::BOOL),
                &values,
            ),
            _ => {
                let by_value = if settled { &[][..] } else { &[Case::of(Tag::STRING), Case::of(Tag::FLOAT)] };
                self.switch(left, by_value, Otherwise::Hot, |builder, left, case| match case {
                    Some(case) => builder.equal_to_primitive(left, case.tag, right),
                    None => Some(builder.truth(Op::Identical, [left, right])),
                })?
            }
        };
        Some(self.int(result))
    }

    fn equal_to_primitive(&mut self, left: NodeId, tag: Tag, right: NodeId) -> Option<NodeId> {
        let same_kind = self.has_tag(right, Case::of(tag));
        let compare = |builder: &mut Self| {
            let payloads = [left, right].map(|value| builder.payload(value, tag));
            Some(builder.truth(
                if tag == Tag::STRING { Op::StringsEqual } else { Op::Compare(Primitive::Equal) },
                payloads,
            ))
        };
        match self.graph.bits(same_kind) {
            Some(1) => compare(self),
            _ => self.either(same_kind, compare, |builder| {
                Some(builder.constant(kafkavm_runtime::Value::bool(false)))
            }),
        }
    }

    fn truth(&mut self, op: Op, inputs: [NodeId; 2]) -> NodeId {
        let truth = self.emit(op, Type::Word, &inputs);
        self.graph.boxed(Tag::BOOL, truth)
    }
}
