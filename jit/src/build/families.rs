//! Gives the wrappers of one class one case at a call, so that their method is built once, as it is for a bare value.

use super::Builder;
use super::calls::CallSite;
use super::guards::Case;
use crate::ir::{NodeId, Op, Type};
use kafkavm_bytecode::{Callee, IntOperation};
use kafkavm_runtime::coercion::Middle;
use kafkavm_runtime::{Cast, Form, Operand, Tag};

/// The most entries in the table that tells a family's shapes from others.
const WIDEST: u64 = 4 << 10;

/// Wrapper shapes of one base class, whose method a call finds at one place, with no opening.
pub struct Family {
    /// In order.
    shapes: Vec<Tag>,
    /// The operands whose casts differ in more than their labels, with whether all those casts may wrap.
    differing: Vec<(Operand, bool)>,
}

/// What a wrapper does at one call.
struct Member {
    base: Tag,
    method: usize,
    /// Without labels, and the result's first.
    casts: Vec<Cast>,
    /// For each of those, whether it is about references, to which it may give wrappers.
    wraps: Vec<bool>,
    /// Whether a case of its own knows the tags of the wrappers that it makes, which a family must look up.
    saves_look_ups: bool,
}

impl Builder<'_> {
    /// Joins the cases that lose nothing by it, or all that can be if they are `too_many`.
    pub(super) fn join_families(&mut self, call: &CallSite, cases: Vec<Case>, too_many: bool) -> Vec<Case> {
        let mut groups: Vec<Vec<(Case, Member)>> = Vec::new();
        let mut joined = Vec::new();
        for case in cases {
            let Some(member) = self.member_of_family(call, case).filter(|it| too_many || !it.saves_look_ups)
            else {
                joined.push(case);
                continue;
            };
            let admits = |group: &&mut Vec<(Case, Member)>| {
                let (first, other) = &group[0];
                // The casts that wait on a tail call are merged as it is built, so they must be known.
                (other.base, other.method) == (member.base, member.method)
                    && (call.tail.is_none() || other.casts[0] == member.casts[0])
                    && first.tag.shape().0.abs_diff(case.tag.shape().0) < WIDEST / 2
            };
            match groups.iter_mut().find(admits) {
                Some(group) => group.push((case, member)),
                None => groups.push(vec![(case, member)]),
            }
        }
        joined.extend(groups.iter().map(|group| self.case_for(group)));
        joined.sort_by_key(|case| std::cmp::Reverse(case.count));
        joined
    }

    fn member_of_family(&mut self, call: &CallSite, case: Case) -> Option<Member> {
        let Callee::Method { name, signature, access } = call.callee else { return None };
        if !case.tag.is_wrapper() || self.may_nest(case.tag) {
            return None;
        }
        let lookup = self.planner.lookup(case.tag, name, signature, access)?;
        if lookup.opening != Cast::IDENTITY || lookup.adapter.is_some() {
            return None;
        }
        let class = self.planner.classes[case.tag.shape()].clone();
        let method = &class.methods[lookup.method];
        let mut casts = [&[method.result], &method.arguments[..]].concat();
        casts.resize(call.arguments.len(), Cast::IDENTITY);
        let may_wrap = |&cast: &Cast| match *self.planner.form(cast) {
            Form::Coercion(id) => self.planner.composer.get(id).middle != Middle::Identity,
            Form::Checks(_) | Form::Link { .. } | Form::Forgetting(_) | Form::Use { .. } => true,
        };
        let wraps: Vec<_> = casts.iter().map(may_wrap).collect();
        let saves_look_ups = case.exact && wraps.contains(&true);
        Some(Member { base: class.base, method: lookup.method, casts, wraps, saves_look_ups })
    }

    fn case_for(&mut self, group: &[(Case, Member)]) -> Case {
        let (case, first) = &group[0];
        if group.len() == 1 {
            return *case;
        }
        let operands = [Operand::Result].into_iter().chain((0..=u8::MAX).map(Operand::Argument));
        let differing = operands
            .zip(0..first.casts.len())
            .filter(|&(_, at)| group.iter().any(|(_, member)| member.casts[at] != first.casts[at]))
            .map(|(operand, at)| (operand, group.iter().all(|(_, member)| member.wraps[at])));
        let mut shapes: Vec<_> = group.iter().map(|(case, _)| case.tag.shape()).collect();
        shapes.sort_unstable_by_key(|shape| shape.0);
        self.data.tags.extend(&shapes);
        self.families.push(Family { shapes, differing: differing.collect() });
        let count = group.iter().fold(0u32, |total, (case, _)| total.saturating_add(case.count));
        Case { tag: case.tag, exact: false, count, family: Some(self.families.len() - 1) }
    }

    /// Whether a case takes the values with this tag, or others of its shape.
    pub(super) fn covers(&self, case: Case, tag: Tag) -> bool {
        case.tag == tag
            || case.family.is_some_and(|family| self.families[family].shapes.contains(&tag.shape()))
    }

    /// If the classes of a case do different things to an operand, whether they all may wrap it.
    pub(super) fn differs(&self, case: Case, operand: Operand) -> Option<bool> {
        self.families[case.family?].differing.iter().find(|it| it.0 == operand).map(|it| it.1)
    }

    pub(super) fn is_in_family(&mut self, shape: NodeId, family: usize) -> NodeId {
        let shapes = &self.families[family].shapes;
        let first = shapes[0].0;
        let table = self.tables.among_from_first(shapes.clone());
        let table = self.graph.table(table);
        let place = self.with_constant(Op::Int(IntOperation::Subtract), shape, first);
        self.emit(Op::ClassEntry(table), Type::Word, &[place])
    }
}
