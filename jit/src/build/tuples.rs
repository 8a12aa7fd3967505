//! Tuples: casts that rebuild them, parts of those in `any`, and merges that keep them from being allocated.

use super::Builder;
use super::casts::Owner;
use super::guards::{Case, Otherwise};
use crate::ir::{BlockId, End, NodeId, Op, SlowOperation};
use kafkavm_bytecode::Kind;
use kafkavm_runtime::native::Speculation;
use kafkavm_runtime::{Cast, Plan, Rebuild, Tag, Value};

/// The most classes that a cast of tuples is specialized for. The run time rebuilds the others.
const MOST_CASES: usize = 8;
/// The most parts that one cast converts in line, over all its cases and inner tuples.
const MOST_PARTS: usize = 96;

impl Builder<'_> {
    /// A cast of a value whose class is not known, to or from a tuple of this length.
    pub(super) fn cast_tuple(
        &mut self,
        value: NodeId,
        cast: Cast,
        owner: Option<Owner>,
        length: usize,
    ) -> Option<NodeId> {
        let mut cases = self.seen_by(cast, owner);
        let is_complete = (1..=MOST_CASES).contains(&cases.len());
        if cases.is_empty() && self.settings.speculation != Speculation::None {
            cases = self.planner.tuples_seen(length).map_or(Vec::new(), Case::seen);
        }
        cases.retain(|case| self.planner.plan(case.tag, cast).is_some());
        cases.truncate(MOST_CASES);
        // A merge of new tuples can go unallocated, but not one of a new tuple and an old one.
        let rebuilds =
            cases.iter().any(|case| matches!(self.planner.plan(case.tag, cast), Some(Plan::Rebuild(_))));
        let copies = rebuilds && is_complete && !self.tables.tuples_have_identity;
        let otherwise = if is_complete { Otherwise::Exit } else { Otherwise::Hot };
        self.sharing_parts(|builder| {
            builder.switch(value, &cases, otherwise, |builder, value, case| match case {
                Some(Case { tag, .. })
                    if copies && builder.planner.plan(tag, cast) == Some(Plan::Retag(tag)) =>
                {
                    let parts = builder.parts(value, tag);
                    Some(builder.allocate_values(tag, &parts))
                }
                Some(case) => builder.cast_case(value, case, cast, owner),
                None => Some(builder.recast(value, cast, owner)),
            })
        })
    }

    /// Gives the outermost cast of a tuple an allowance of parts, which those within it share.
    fn sharing_parts<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        let is_outermost = self.parts_left.is_none();
        self.parts_left.get_or_insert(MOST_PARTS);
        let built = build(self);
        self.parts_left = self.parts_left.filter(|_| !is_outermost);
        built
    }

    pub(super) fn may_rebuild(&self, class: Tag, owner: Option<Owner>) -> bool {
        self.planner.classes.parts(class).len() <= self.parts_left.unwrap_or(MOST_PARTS)
            && owner.is_none_or(|(_, cast)| cast.within(class, 0).is_some())
    }

    /// Carries out a [`Plan::Rebuild`] on a tuple of this class.
    pub(super) fn rebuild(
        &mut self,
        tuple: NodeId,
        class: Tag,
        cast: Cast,
        owner: Option<Owner>,
    ) -> Option<NodeId> {
        let Rebuild { parts: casts, class: new_class, failure: None } = self.planner.rebuild(cast) else {
            return self.exit();
        };
        self.sharing_parts(|builder| {
            builder.parts_left = builder.parts_left.map(|left| left - casts.len());
            let mut parts = builder.parts(tuple, class);
            for (index, (part, cast)) in parts.iter_mut().zip(casts).enumerate() {
                let owner = owner
                    .map(|(wrapper, cast)| (wrapper, cast.within(class, index).expect("it may be rebuilt")));
                *part = builder.cast(*part, cast, owner)?;
            }
            Some(builder.allocate_values(new_class, &parts))
        })
    }

    pub(super) fn parts(&mut self, tuple: NodeId, class: Tag) -> Vec<NodeId> {
        let pointer = self.payload(tuple, class);
        (0..self.planner.classes.parts(class).len() as u32)
            .map(|index| self.load_field(class, pointer, index))
            .collect()
    }

    /// The class of a value, if that is known, or if this instruction has only seen the one.
    pub(super) fn only_case(&self, value: NodeId) -> Option<Case> {
        let seen = || self.site().filter(|site| !site.tags.megamorphic && site.tags.seen.len() == 1);
        self.known_case(value).or_else(|| Some(Case::seen(&seen()?.tags)[0]))
    }

    pub(super) fn part_count(&mut self, value: NodeId, generic: SlowOperation) -> Option<NodeId> {
        if let Some(case) = self.only_case(value) {
            self.expect(value, case)?;
            return Some(self.scalar(Value::int(self.planner.classes.parts(case.tag).len() as i64)));
        }
        if self.site().is_some_and(|site| site.tags.seen.is_empty()) {
            self.unreached()?;
        }
        let Some(table) = self.tables.part_counts(&self.planner.classes) else {
            return Some(self.slow_giving(Tag::INT, generic, &[value]));
        };
        let count = self.look_up(value, table);
        Some(self.graph.boxed(Tag::INT, count))
    }

    /// There is a case for each place that the part can be in, however many classes have it there.
    pub(super) fn part_of_any(&mut self, value: NodeId, index: u32) -> Option<NodeId> {
        if let Some(case) = self.only_case(value) {
            let tuple = self.expect(value, case)?;
            if self.planner.classes.parts(case.tag).len() <= index as usize {
                return self.exit();
            }
            let pointer = self.payload(tuple, case.tag);
            return Some(self.load_field(case.tag, pointer, index));
        }
        let seen = self.site().map(|site| &site.tags).filter(|tags| !tags.megamorphic);
        if seen.is_some_and(|tags| tags.seen.is_empty()) {
            self.unreached()?;
        }
        let is_likely = |group: &&Vec<Tag>| {
            seen.is_none_or(|tags| tags.seen.is_empty() || tags.seen.iter().any(|it| group.contains(&it.tag)))
        };
        let checkpoint = Some(self.checkpoint());
        let mut results = Vec::new();
        for group in self.tables.places_of_part(&self.planner.classes, index).iter().filter(is_likely) {
            let table = self.tables.among(group.clone());
            let is_in_group = self.look_up(value, table);
            let rest = self.split(is_in_group, true).expect("the value's class is not known");
            let proof = self.after_branch(is_in_group, true);
            let tuple = self.guarded(value, proof);
            let pointer = self.payload(tuple, group[0]);
            let part = self.load_field(group[0], pointer, index);
            results.extend(self.take_edge(false).map(|edge| (edge, part)));
            self.enter_block(rest);
            self.checkpoint = checkpoint;
        }
        self.exit::<()>();
        self.merge_results(results)
    }

    /// Where every way into `block` has just made a tuple of one class, makes it here instead, from the merged
    /// parts. The ones that it replaces then go unused, and escape analysis can deal with this one.
    pub(super) fn merge_tuples(&mut self, block: BlockId, values: &[NodeId]) -> Option<NodeId> {
        let class = self.graph.common_tag(values).filter(|&class| {
            self.planner.classes[class].kind == Kind::Tuple && !self.tables.tuples_have_identity
        })?;
        let tuples: Vec<_> = values.iter().map(|&value| self.graph[value].inputs[0]).collect();
        let mut ways = tuples.iter().zip(&self.graph.blocks[block].predecessors);
        ways.all(|(&tuple, &from)| self.is_made_on_the_way(tuple, from)).then_some(())?;
        let fields = self.planner.classes.parts(class).to_vec();
        let parts = fields.iter().enumerate().map(|(index, field)| {
            let held = tuples.iter().map(|&tuple| self.graph[tuple].inputs[index]).collect::<Vec<_>>();
            let values: Vec<_> = held.into_iter().map(|held| self.graph.held_in(field.slot, held)).collect();
            self.merge_values(block, &values)
        });
        let parts: Vec<_> = parts.collect();
        Some(self.allocate_values(class, &parts))
    }

    /// Whether a tuple is allocated in a block, or in those that lead only to it.
    fn is_made_on_the_way(&self, tuple: NodeId, block: BlockId) -> bool {
        let blocks = &self.graph.blocks;
        let earlier = |&block: &BlockId| match blocks[block].predecessors[..] {
            [before] if blocks[before].end == End::Jump(block) && !blocks[block].is_loop => Some(before),
            _ => None,
        };
        matches!(self.graph[tuple].op, Op::Allocate(_))
            && std::iter::successors(Some(block), earlier).any(|block| blocks[block].body.contains(&tuple))
    }
}
