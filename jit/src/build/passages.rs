//! The casts of a wrapper whose shape is not known. Its [`Passage`] lets primitives by, and only other values
//! need their outcome from the cache.

use super::Builder;
use super::guards::{Case, Proof};
use crate::ir::{NodeId, Op, Type};
use kafkavm_bytecode::{IntOperation, Relation, TypeId};
use kafkavm_runtime::{Operand, Passage, Selector, WrapperCast};

impl Builder<'_> {
    pub(super) fn passage(&mut self, wrapper: NodeId, method: Selector) -> NodeId {
        let site = self.wrapper_site(WrapperCast::of(method, Operand::Result));
        let wrapper = self.graph.unguarded(wrapper);
        self.emit(Op::Passage(site), Type::Word, &[wrapper])
    }

    /// Leaves unless the word has one of these bits.
    pub(super) fn guard_bits(&mut self, word: NodeId, bits: u64) -> Option<Proof> {
        let found = self.with_constant(Op::Int(IntOperation::And), word, bits);
        let has_none = self.with_constant(Op::Compare(Relation::Equal), found, 0);
        self.guard(has_none, false)
    }

    /// A primitive that cannot have this type is about to fail its cast. The graph must not go on to use it at that
    /// type, since such uses could be hoisted.
    pub(super) fn exit_unless_it_fits(&mut self, value: NodeId, ty: TypeId) -> Option<()> {
        let primitive = self.graph.known_tag(value).filter(|tag| tag.0 < Passage::REFERENCES.0);
        let ty = self.planner.types.public(ty);
        if primitive.is_none_or(|tag| self.planner.fits(tag, ty)) { Some(()) } else { self.exit() }
    }

    /// Takes an operand through its wrapper's cast. `outer` is its type on the caller's side.
    pub(super) fn cross(
        &mut self,
        value: NodeId,
        outer: TypeId,
        wrapper: NodeId,
        (method, operand): (Selector, Operand),
    ) -> Option<NodeId> {
        let by_cache = |builder: &mut Self| {
            Some(builder.cast_by_wrapper(value, (wrapper, WrapperCast::of(method, operand))))
        };
        let Some(lane) = Passage::lane(operand) else { return by_cache(self) };
        let tag = self.graph.known_tag(value).or(self.planner.classes.only_tag(outer));
        if let Some(tag) = tag.filter(|tag| tag.0 < Passage::REFERENCES.0) {
            self.exit_unless_it_fits(value, outer)?;
            let passage = self.passage(wrapper, method);
            let goes_by = self.guard_bits(passage, 1 << (u64::from(lane) + tag.0))?;
            let has_tag = self.has_tag(value, Case::of(tag));
            let value = self.guard(has_tag, true).map(|proof| self.guarded(value, proof))?;
            let payload = self.payload(value, tag);
            let payload = self.guarded(payload, goes_by);
            return Some(self.graph.boxed(tag, payload));
        } else if tag.is_some()
            || outer != TypeId::ANY
            || matches!(self.graph[value].op, Op::View | Op::Wrapped(_))
        {
            return by_cache(self);
        }
        let passage = self.passage(wrapper, method);
        let lane = self.with_constant(Op::Int(IntOperation::ShiftRight), passage, lane.into());
        let tag = self.emit(Op::TagOf, Type::Word, &[value]);
        let place = self.with_constant(Op::Int(IntOperation::Min), tag, Passage::REFERENCES.0);
        let shifted = self.emit(Op::Int(IntOperation::ShiftRight), Type::Word, &[lane, place]);
        let goes_by = self.with_constant(Op::Int(IntOperation::And), shifted, 1);
        self.branch(
            goes_by,
            |builder, goes_by, proof| {
                if goes_by { Some(builder.guarded(value, proof)) } else { by_cache(builder) }
            },
        )
    }
}
