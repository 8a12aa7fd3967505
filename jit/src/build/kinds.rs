//! `Is`; and `kind`, with the tests of its result, which need no string.

use super::Builder;
use super::guards::Case;
use crate::ir::{NodeId, Op, Type};
use kafkavm_bytecode::{Kind, Register, Relation, TypeId};
use kafkavm_runtime::Tag;
use kafkavm_runtime::heap::Immortal;
use kafkavm_runtime::value::Text;

impl Builder<'_> {
    /// `Is`, as a word. A test of the tag itself also decides the guards in the code that it leads to.
    pub(super) fn is(&mut self, operand: Register, ty: TypeId) -> Option<NodeId> {
        let value = self.get(operand);
        let [may_fail, may_pass] = self.planner.proofs.outcomes_at(self.frame.function, self.frame.pc);
        if !may_fail && !may_pass {
            return self.exit();
        } else if !may_pass {
            return Some(self.graph.word(0));
        } else if !may_fail {
            return Some(self.graph.word(1));
        } else if ty == TypeId::ANY {
            let is_null = self.has_tag(value, Case::of(Tag::NULL));
            return Some(self.not(is_null));
        } else if let Some(tag) = self.planner.types.kind(ty).and_then(Tag::of_kind) {
            return Some(self.has_tag(value, Case::of(tag)));
        } else if let Some(case) = self.only_case(value).filter(|case| case.exact) {
            self.expect(value, case)?;
            return Some(self.graph.word(self.planner.classes.is(case.tag, ty).into()));
        }
        let passing = self.tables.passing(&self.planner.classes, ty);
        let is_bare = !self.planner.has_wrappers()
            || self.planner.types.is_nominal(self.ty(operand))
            || passing.iter().all(|&class| self.planner.proofs.is_unwrapped(class));
        let tag = self.emit(if is_bare { Op::TagOf } else { Op::BareTag }, Type::Word, &[value]);
        Some(match passing[..] {
            [] => self.graph.word(0),
            [class] => self.with_constant(Op::Compare(Relation::Equal), tag, class.0),
            _ => {
                let table = self.tables.among(passing.to_vec());
                let table = self.graph.table(table);
                self.emit(Op::ClassEntry(table), Type::Word, &[tag])
            }
        })
    }

    /// With one class it is a constant, and with more a look in a table, however many there are.
    pub(super) fn kind_name(&mut self, value: NodeId) -> Option<NodeId> {
        if let (cases, _) = self.cases_for(value)?
            && let [case] = cases[..]
        {
            self.expect(value, case)?;
            return Some(self.immortal(Immortal::kind_name(self.planner.classes[case.tag].kind)));
        }
        let kind = self.kind_number(value);
        let name = self.emit(Op::KindName, Type::Pointer, &[kind]);
        Some(self.graph.boxed(Tag::STRING, name))
    }

    /// A value's kind, as a word.
    pub(super) fn kind_number(&mut self, value: NodeId) -> NodeId {
        let table = self.tables.kinds(&self.planner.classes);
        let table = self.graph.table(table);
        let tag = self.emit(Op::BareTag, Type::Word, &[value]);
        self.emit(Op::ClassEntry(table), Type::Word, &[tag])
    }

    /// Whether two strings are equal, if the first is a result of `kind`, and the other a constant or one too.
    pub(super) fn kind_names_equal(&mut self, name: NodeId, other: NodeId) -> Option<NodeId> {
        let kind_named =
            |name: NodeId| (self.graph[name].op == Op::KindName).then(|| self.graph[name].inputs[0]);
        let kind = kind_named(name)?;
        if let Some(other) = kind_named(other) {
            return Some(self.emit(Op::Compare(Relation::Equal), Type::Word, &[kind, other]));
        }
        let constant = self.graph.known_text(other)?;
        let Some(wanted) = Kind::ALL.into_iter().find(|&kind| Text::of_kind(kind) == constant) else {
            return Some(self.graph.word(0));
        };
        // A test of the tag itself also decides the guards in the code that it leads to.
        let only_tag = Tag::of_kind(wanted).or((wanted == Kind::Null).then_some(Tag::NULL));
        Some(match only_tag.zip(self.value_with_kind(kind)) {
            Some((tag, value)) => self.has_tag(value, Case::of(tag)),
            None => self.with_constant(Op::Compare(Relation::Equal), kind, wanted as u64),
        })
    }

    /// The inverse of [`Self::kind_number`].
    fn value_with_kind(&self, kind: NodeId) -> Option<NodeId> {
        let tag = &self.graph[*self.graph[kind].inputs.first()?];
        (tag.op == Op::BareTag).then(|| tag.inputs[0])
    }
}
