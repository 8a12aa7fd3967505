//! Reads and writes the host's memory through a loan, as if it were an array's.

use super::Builder;
use super::guards::{Case, Otherwise};
use super::primitives::few_cases;
use crate::ir::{Member, NodeId, Op, Type};
use kafkavm_bytecode::{Primitive, Relation};
use kafkavm_runtime::heap::{Loan, LoanField};
use kafkavm_runtime::{Slot, Tag};

impl Builder<'_> {
    pub(super) fn loan(&mut self, primitive: Primitive, operands: &[NodeId]) -> Option<NodeId> {
        let classes = &self.planner.classes;
        let all = || {
            classes.bases().filter(|&it| Loan::slot_of(classes.role(it)).is_some()).map(Case::of).collect()
        };
        let seen = || few_cases(self.site().map(|site| &site.tags));
        let cases: Vec<Case> =
            self.known_case(operands[0]).map(|case| vec![case]).or_else(seen).unwrap_or_else(all);
        if cases.is_empty() {
            return self.exit();
        }
        self.switch(operands[0], &cases, Otherwise::Exit, |builder, loan, case| {
            builder.loan_of_class(primitive, case?.tag, loan, &operands[1..])
        })
    }

    /// `operands` are the index and the item, as far as the built-in takes those.
    fn loan_of_class(
        &mut self,
        primitive: Primitive,
        class: Tag,
        loan: NodeId,
        operands: &[NodeId],
    ) -> Option<NodeId> {
        let Some(slot) = Loan::slot_of(self.planner.classes.role(class)) else { return self.exit() };
        let loan = self.payload(loan, class);
        if primitive == Primitive::LoanLength {
            let length = self.loan_field(class, loan, LoanField::Length);
            let has_ended = self.with_constant(Op::Compare(Relation::Less), length, 0);
            let length = self.guard(has_ended, false).map(|proof| self.guarded(length, proof))?;
            return Some(self.graph.boxed(Tag::INT, length));
        }
        let tag = if slot == Slot::Float { Tag::FLOAT } else { Tag::INT };
        if matches!(primitive, Primitive::LoanFloat | Primitive::SetLoanFloat) != (tag == Tag::FLOAT) {
            return self.exit();
        }
        let index = self.scalar_of(operands[0], Tag::INT)?;
        let count = if operands.len() > 1 { LoanField::Writable } else { LoanField::Readable };
        let count = self.loan_field(class, loan, count);
        let in_bounds = self.emit(Op::Below, Type::Word, &[index, count]);
        let index = self.guard(in_bounds, true).map(|proof| self.guarded(index, proof))?;
        let base = self.loan_field(class, loan, LoanField::Base);
        let Some(&item) = operands.get(1) else {
            let item = self.emit(Op::LoadItem(slot), Type::of_slot(slot), &[base, index]);
            return Some(self.graph.boxed(tag, item));
        };
        let item = self.scalar_of(item, tag)?;
        if slot == Slot::Bool {
            let is_byte = self.with_constant(Op::Below, item, 256);
            self.guard(is_byte, true)?;
        }
        Some(self.store(Op::StoreItem(slot), &[base, index, item]))
    }

    fn scalar_of(&mut self, value: NodeId, tag: Tag) -> Option<NodeId> {
        self.expect(value, Case::of(tag)).map(|value| self.payload(value, tag))
    }

    /// Any call may end the loan.
    fn loan_field(&mut self, class: Tag, loan: NodeId, field: LoanField) -> NodeId {
        let member = Member { mutable: true, ..self.member(class, field as u32).0 };
        self.emit(Op::LoadField(member), Type::Word, &[loan])
    }
}
