//! The monotonic state in the high half of a bare object's header.

use super::{Lowering, Words};
use crate::ir::NodeId;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use kafkavm_runtime::Tag;
use kafkavm_runtime::value::offset;

impl Lowering<'_, '_> {
    /// The tag of an object or a wrapper, which never changes.
    pub(super) fn tag_in_header(&mut self, object: Value) -> Value {
        let header = self.load(I64, object, 0);
        if !self.environment.planner.refines() {
            return header;
        }
        let shape = self.out.ins().uload32(MemFlagsData::trusted(), object, 0);
        let is_wrapper = self.is_wrapper(shape);
        self.out.ins().select(is_wrapper, header, shape)
    }

    pub(super) fn under_state(&mut self, value: NodeId) -> Words {
        let words = self.words(value);
        let place = self.out.ins().iadd_imm_s(words[0], -(Tag::NULL.0 as i64));
        let bare_classes = i64::from(Tag::FIRST_WRAPPER) - Tag::NULL.0 as i64;
        let has_header = self.out.ins().icmp_imm_u(IntCC::UnsignedLessThan, place, bare_classes);
        let tag = self.select_by_branch(has_header, &words[..1], false, |lowering| {
            let state = lowering.out.ins().uload32(MemFlagsData::trusted(), words[1], offset::STATE as i32);
            [lowering.out.ins().umax(state, words[0])][..].into()
        });
        [tag[0], words[1]].into()
    }

    pub(super) fn set_state(&mut self, object: NodeId, state: Tag) {
        let object = self.value(object);
        let state = self.constant(state.0);
        self.out.ins().istore32(MemFlagsData::trusted(), state, object, offset::STATE as i32);
    }
}
