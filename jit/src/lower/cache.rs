//! Probes of the cast cache, which save most calls of the run time.

use super::{Lowering, Words};
use crate::ir::{CastSource, NodeId, SlowOperation};
use crate::{helpers, stubs};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use kafkavm_runtime::native::Context;
use kafkavm_runtime::native::context::Cold;
use kafkavm_runtime::{CastCache, RelabellingId, Tag, WrapperSite};
use std::mem::offset_of;

const CACHE: usize = offset_of!(Context, runtime.planner.cache);

impl Lowering<'_, '_> {
    /// `operands` are the words of the `inputs`: the value, and then its owner if the cast has one.
    pub(super) fn recast(
        &mut self,
        source: CastSource,
        inputs: &[NodeId],
        operands: &[Value],
        checkpoint: NodeId,
    ) -> Words {
        let (key, miss) = self.key(source, inputs, operands);
        let (missed, tag) = self.probe(key);
        self.select_by_branch(missed, &[tag, operands[1]], true, |lowering| {
            lowering.slow(miss, operands, checkpoint)
        })
    }

    /// A cast's key in the cache, and what to do if that is not there.
    fn key(&mut self, source: CastSource, inputs: &[NodeId], operands: &[Value]) -> (Value, SlowOperation) {
        let known = self.graph.known_tag(inputs[0]);
        let tag = known.unwrap_or(Tag::UNSET);
        let (mut key, miss) = match source {
            CastSource::Known(cast) => (self.constant(CastCache::key(cast, tag)), SlowOperation::Cast(cast)),
            CastSource::OfWrapper(site) => {
                (self.site_key(site, operands[2], tag), SlowOperation::WrapperCast(site))
            }
        };
        if known.is_none() {
            let index = self.index_of(operands[0]);
            key = self.out.ins().bor(index, key);
        }
        (key, miss)
    }

    /// The cache keeps a wrapper's cast itself where it would keep the outcome for a tag that no value has.
    pub(super) fn result_cast(&mut self, site: WrapperSite, owner: NodeId) -> Value {
        let owner = self.words(owner);
        let key = self.site_key(site, owner[0], Tag::UNSET);
        self.cached_word(key, SlowOperation::ResultCast(site), &owner)
    }

    pub(super) fn passage(&mut self, site: WrapperSite, owner: NodeId) -> Value {
        let owner = self.words(owner);
        let shape = self.out.ins().ireduce(I32, owner[0]);
        let shape = self.out.ins().uextend(I64, shape);
        let key = self.out.ins().bor_imm_u(shape, CastCache::site_key(site, Tag::UNSET, Tag::UNSET) as i64);
        self.cached_word(key, SlowOperation::Passage(site), &owner)
    }

    pub(super) fn keep_relabelling(&mut self, id: RelabellingId) {
        self.environment.data.relabellings.push(self.environment.planner.relabelling(id).clone());
    }

    pub(super) fn relabel(&mut self, id: RelabellingId, inputs: &[NodeId]) -> Value {
        let [first, last] = self.operands(inputs);
        self.keep_relabelling(id);
        let (missed, outcome) = match self.environment.planner.table_of(id) {
            Some(table) => self.by_variants(table, (inputs.len() > 1).then_some(first), last),
            None => {
                let key = self.owned_key(CastCache::relabelling_key(id, [Tag::UNSET; 2]), first);
                let index = self.index_of(last);
                let key = self.out.ins().bor(key, index);
                self.probe(key)
            }
        };
        self.select_by_branch(missed, &[outcome], true, |lowering| {
            let [helper, id] =
                [helpers::relabel as Cold as usize as u64, id.0.into()].map(|it| lowering.constant(it));
            lowering.call_cold_stub(stubs::addresses().relabel, &[helper, id, first, last]);
            [lowering.load_context(offset_of!(Context, operands))][..].into()
        })[0]
    }

    /// Whether a relabelling's table lacks the outcome, and what it has otherwise.
    fn by_variants(&mut self, table: usize, row: Option<Value>, column: Value) -> (Value, Value) {
        const ROW_SHIFT: u32 = Tag::VARIANT_SHIFT - Tag::VARIANT_BITS;
        const { assert!(32 + Tag::FIRST_WRAPPER.ilog2() <= ROW_SHIFT, "zeros lie below a variant") };
        let mut index = self.out.ins().ushr_imm_u(column, i64::from(Tag::VARIANT_SHIFT));
        if let Some(row) = row {
            let start = self.out.ins().ushr_imm_u(row, i64::from(ROW_SHIFT));
            index = self.out.ins().iadd(index, start);
        }
        let distance = self.out.ins().ishl_imm_u(index, i64::from(size_of::<Tag>().ilog2()));
        let entry = self.out.ins().iadd_imm_u(distance, table as i64);
        let outcome = self.load(I64, entry, 0);
        (self.out.ins().icmp_imm_u(IntCC::Equal, outcome, Tag::UNSET.0 as i64), outcome)
    }

    fn cached_word(&mut self, key: Value, miss: SlowOperation, owner: &[Value]) -> Value {
        let (missed, word) = self.probe(key);
        self.select_by_branch(missed, &[word], true, |lowering| lowering.call_slow(miss, owner)[1..].into())
            [0]
    }

    /// As [`Tag::index`].
    fn index_of(&mut self, tag: Value) -> Value {
        let high = self.out.ins().ushr_imm_u(tag, 32);
        let [high, low] = [high, tag].map(|word| self.out.ins().ireduce(I32, word));
        let index = self.out.ins().bxor(high, low);
        let index = self.out.ins().band_imm_u(index, i64::from(Tag::INDEX_MASK));
        self.out.ins().uextend(I64, index)
    }

    fn site_key(&mut self, site: WrapperSite, owner: Value, tag: Tag) -> Value {
        self.owned_key(CastCache::site_key(site, Tag::UNSET, tag), owner)
    }

    /// Puts a tag in the middle of a key.
    fn owned_key(&mut self, rest: u64, owner: Value) -> Value {
        let owner = self.index_of(owner);
        let owner = self.out.ins().ishl_imm_u(owner, i64::from(Tag::INDEX_BITS));
        self.out.ins().bor_imm_u(owner, rest as i64)
    }

    /// Whether the cast cache lacks `key`, and what it has otherwise.
    fn probe(&mut self, key: Value) -> (Value, Value) {
        let [multiplier, mask, entries] = self.load_from_context(
            [CastCache::MULTIPLIER, CastCache::MASK, CastCache::ADDRESS].map(|it| CACHE + it),
        );
        let hash = self.out.ins().imul(key, multiplier);
        let hash = self.out.ins().ushr_imm_u(hash, i64::from(CastCache::SHIFT));
        let distance = self.out.ins().band(hash, mask);
        let entry = self.out.ins().iadd(distance, entries);
        let word = self.load(I64, entry, 8);
        let found = self.load(I64, entry, 0);
        (self.out.ins().icmp(IntCC::NotEqual, found, key), word)
    }
}
