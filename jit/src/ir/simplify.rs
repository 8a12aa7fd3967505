//! Local simplification: what a node comes to, given only the nodes that it uses.

use super::{Graph, NodeId, Op, Type};
use kafkavm_bytecode::{IntOperation, Kind, Relation};
use kafkavm_runtime::builtins::HASH_MULTIPLIER;
use kafkavm_runtime::heap::Immortal;
use kafkavm_runtime::value::Text;
use kafkavm_runtime::{Slot, Tag};

impl Graph {
    pub fn view(&mut self, pointer: NodeId) -> NodeId {
        match self[pointer].op {
            Op::ToPointer => self.current(self[pointer].inputs[0]),
            Op::Allocate(tag) | Op::VirtualObject(tag) => self.boxed(tag, pointer),
            Op::Object(object) => self.boxed(object.value().tag(), pointer),
            _ => self.float(Op::View, Type::Any, &[pointer]),
        }
    }

    /// The value that `held` is, where `slot` holds it.
    pub fn held_in(&mut self, slot: Slot, held: NodeId) -> NodeId {
        match slot {
            Slot::Any => held,
            Slot::Pointer => self.view(held),
            _ => self.boxed(slot.tag(), held),
        }
    }

    /// The pointer to a value, if there is one already.
    pub fn pointer_to(&self, value: NodeId) -> Option<NodeId> {
        let viewed = |node: NodeId| (self[node].op == Op::View).then(|| self[node].inputs[0]);
        match (self[value].op, &self[value].inputs[..]) {
            (Op::Box(tag), &[payload, ..]) if tag.has_pointer() && !tag.is_wrapper() => Some(payload),
            // The wrapper object that it was read from will do, but that names no guard.
            (Op::Box(_), &[_, original]) if self.guards_are_dropped => viewed(original),
            _ => viewed(value),
        }
    }

    /// A node that exists, or a floating one, with the same value as this one would have.
    pub fn simplify(&mut self, op: Op, ty: Type, inputs: &[NodeId]) -> Option<NodeId> {
        let first = *inputs.first()?;
        let left = self.bits(first);
        let right = inputs.get(1).and_then(|&second| self.bits(second));
        let bits = match op {
            Op::TagOf => self.known_tag(first)?.0,
            Op::LabelsOf if let Op::Wrapped(_) = self[first].op => return Some(self[first].inputs[1]),
            Op::LabelsOf => self.known_tag(first).filter(|tag| tag.is_wrapper())?.0,
            Op::Unbox { wrapped } => match self[first].op {
                Op::Box(_) | Op::Wrapped(_) if self[self[first].inputs[0]].ty == ty => {
                    return Some(self[first].inputs[0]);
                }
                // The guard before this must fail, so any value will do.
                Op::Box(_) if ty == Type::Pointer => return Some(self.object(Immortal::null())),
                Op::Box(_) | Op::Wrapped(_) => 0,
                Op::View if ty == Type::Pointer && !wrapped => return Some(self[first].inputs[0]),
                _ => return None,
            },
            Op::Guarded => {
                let needs_none =
                    right.is_some() || self.guards_are_dropped || self.known_tag(first).is_some();
                return needs_none.then_some(first);
            }
            Op::Referent if matches!(self[first].op, Op::Box(_) | Op::Wrapped(_)) => {
                return self.simplify(Op::Unbox { wrapped: true }, ty, inputs);
            }
            Op::ToPointer => return self.pointer_to(first),
            Op::Int(operation) => return self.simplify_ints(operation, first, inputs[1]),
            Op::Float(operation) => operation.apply(f64::from_bits(left?), f64::from_bits(right?)).to_bits(),
            Op::Unary(operation) => operation.apply(left?),
            Op::Math(math) => {
                let last = self.bits(*inputs.last()?)?;
                (math.function)(f64::from_bits(left?), f64::from_bits(last)).to_bits()
            }
            Op::Compare(relation) if self[first].ty == Type::Float => {
                relation.holds(f64::from_bits(left?), f64::from_bits(right?)).into()
            }
            Op::Compare(relation) if first == inputs[1] => relation.holds(0, 0).into(),
            Op::Compare(Relation::Equal)
                if self.shape_in(first).is_some_and(|it| right.is_some_and(|tag| Tag(tag).shape() != it)) =>
            {
                0
            }
            Op::Compare(relation) => relation.holds(left? as i64, right? as i64).into(),
            Op::Mix => {
                let product = u128::from(left? ^ right?) * u128::from(HASH_MULTIPLIER);
                product as u64 ^ (product >> 64) as u64
            }
            Op::Below if self.shape_in(first).is_some() && right == Some(Tag::FIRST_WRAPPER.into()) => 0,
            Op::Below => (left? < right?).into(),
            Op::Identical => self.identical(first, inputs[1])?.into(),
            Op::StringsEqual if first == inputs[1] => 1,
            Op::StringsEqual => (self.known_text(first)? == self.known_text(inputs[1])?).into(),
            Op::StringBelow => (self.known_text(first)? < self.known_text(inputs[1])?).into(),
            Op::StringKey => self.known_text(first)?.key(),
            Op::StringWord(index) => self.known_text(first)?.word(index.into())?,
            Op::KindName => {
                let kind = Kind::ALL.into_iter().find(|&kind| Some(kind as u64) == left)?;
                return Some(self.object(Immortal::kind_name(kind)));
            }
            Op::BareTag => self.known_tag(first).filter(|tag| !tag.is_wrapper())?.0,
            Op::OneByteString => return Some(self.object(Immortal::one_byte_string(left? as u8))),
            Op::ClassEntry(table) => {
                let table = &self.tables[table as usize];
                (*table.get(left.or(self.shape_in(first).map(|shape| shape.0))? as usize).or(table.last())?)
                    .into()
            }
            Op::Length => self.known_length(first)?,
            Op::Byte if self[first].op == Op::OneByteString => {
                return Some(self.current(self[first].inputs[0]));
            }
            Op::Byte => self.known_text(first)?.byte(right? as usize)?.into(),
            Op::LoadField(member) if !member.mutable && self[first].op == Op::Allocate(member.class) => {
                return Some(self.current(self[first].inputs[member.index as usize]));
            }
            _ => return None,
        };
        Some(self.constant(ty, bits))
    }

    /// Of an array or a string.
    pub fn known_length(&self, object: NodeId) -> Option<u64> {
        match self[object].op {
            Op::Allocate(_) => Some(self[object].inputs.len() as u64),
            Op::OneByteString => Some(1),
            _ => Some(self.known_text(object)?.length() as u64),
        }
    }

    pub fn known_text(&self, string: NodeId) -> Option<Text> {
        self.known_object(string)?.value().as_text()
    }

    fn simplify_ints(&mut self, operation: IntOperation, left: NodeId, right: NodeId) -> Option<NodeId> {
        use IntOperation::*;
        match (operation, self.bits(left), self.bits(right)) {
            (_, Some(left), Some(right)) => {
                Some(self.word(operation.apply(left as i64, right as i64)? as u64))
            }
            (Add | Subtract | Or | Xor | ShiftLeft | ShiftRight, _, Some(0))
            | (Multiply | Divide, _, Some(1)) => Some(left),
            (Add | Or | Xor, Some(0), _) | (Multiply, Some(1), _) => Some(right),
            (Subtract, ..) => match (self[left].op, self[right].op) {
                (Op::Int(Add), _) if self[left].inputs[0] == right => {
                    Some(self.current(self[left].inputs[1]))
                }
                (_, Op::Int(Subtract)) if self[right].inputs[0] == left => {
                    Some(self.current(self[right].inputs[1]))
                }
                _ => None,
            },
            (Xor, _, Some(1)) => self.negated(left),
            (And, _, Some(Graph::SHAPE_MASK)) => self.shape_in(left).map(|shape| self.word(shape.0)),
            _ => None,
        }
    }

    /// If a word is the tag of a wrapper of known shape, that shape.
    fn shape_in(&self, word: NodeId) -> Option<Tag> {
        (self[word].op == Op::TagOf).then(|| self.wrapper_shape(self[word].inputs[0]))?
    }

    /// Turns a tag into its shape.
    pub const SHAPE_MASK: u64 = u32::MAX as u64;

    /// If `node` is the negation of a bool, that bool.
    pub fn negated(&self, node: NodeId) -> Option<NodeId> {
        let is_not =
            self[node].op == Op::Int(IntOperation::Xor) && self.bits(self[node].inputs[1]) == Some(1);
        is_not.then(|| self[node].inputs[0])
    }

    fn identical(&self, left: NodeId, right: NodeId) -> Option<bool> {
        if left == right {
            return Some(true);
        }
        let left_tag = self.known_tag(left)?;
        let right_tag = self.known_tag(right)?;
        let left = self[left].inputs[0];
        let right = self[right].inputs[0];
        let is_fresh = |node: NodeId| matches!(self[node].op, Op::Allocate(_) | Op::Object(_));
        match () {
            _ if left_tag != right_tag && !left_tag.is_wrapper() && !right_tag.is_wrapper() => Some(false),
            _ if left == right => Some(true),
            _ => (is_fresh(left) && is_fresh(right)).then_some(false),
        }
    }

    /// The slot for a value whose static type or tag is gone: all words are held alike.
    pub fn slot_of(&self, node: NodeId) -> Slot {
        match self[node].ty {
            Type::Any => Slot::Any,
            Type::Pointer => Slot::Pointer,
            Type::Float => Slot::Float,
            Type::Word | Type::Labels | Type::Void => Slot::Int,
        }
    }
}
