//! Follows the links back from a value that has failed a check.

use super::links::{Link, Record};
use super::{Heap, History, SOURCE, Subject, Vertex};
use crate::{ClassTable, Tag, Value};
use kafkavm_bytecode::{Kind, Suspect, TypeId, Types};
use rustc_hash::FxHashSet;

impl Heap {
    /// In the order of the sources. It changes nothing, since the interpreter repeats a cast that compiled code failed.
    pub(crate) fn suspects(&self, value: Value, classes: &ClassTable, types: &Types) -> Vec<Suspect> {
        let Some(history) = &self.history else { return Vec::new() };
        let fits = |ty| {
            let is_null = value.tag() == Tag::NULL;
            ty == TypeId::ANY
                || is_null && types.kind(ty) == Some(Kind::Object)
                || classes.is(value.tag(), ty)
        };
        let misfits =
            |vertex| history.types.get(&vertex).and_then(|&ty| types.element(ty)).is_some_and(|ty| !fits(ty));
        history.follow(history.links_of_faulty(self.subject(value, classes), misfits), misfits)
    }
}

impl History {
    pub(super) fn links_of_faulty(
        &self,
        value: Option<Subject>,
        misfits: impl Fn(Vertex) -> bool,
    ) -> Vec<Link> {
        let links_of =
            |record: Option<Record>| record.into_iter().flat_map(|it| self.records[it.index()].iter());
        let own =
            value.and_then(|it| if it.is_young { &self.young } else { &self.old }.get(&it.address).copied());
        let mut links: Vec<Link> = links_of(own).collect();
        if let Some(link) = self.failing {
            links.extend(link);
            return links;
        }
        // Every other check says when it is about to fail, so this one was waiting for a result.
        let run = &self.waits[self.waits.iter().rposition(|wait| wait.opens).unwrap_or(0)..];
        let Some(failed) = run.iter().rposition(|wait| wait.check.is_some_and(&misfits)) else {
            return links;
        };
        if value.is_none() {
            links.extend(run[failed].link);
        } else {
            links.extend(run[failed..].iter().flat_map(|wait| links_of(wait.inner).chain(wait.link)));
        }
        links
    }

    pub(super) fn follow(&self, links: Vec<Link>, misfits: impl Fn(Vertex) -> bool) -> Vec<Suspect> {
        // Each is a record, and a type that its value does not have, because of the faulty one inside it.
        let mut broken = FxHashSet::default();
        for Link { holder, relation } in links {
            let edges = self.relations.edges(relation).iter().filter(|edge| misfits(edge.to));
            broken.extend(edges.map(|edge| (holder, edge.from)));
        }
        let mut pending: Vec<(Record, Vertex)> = broken.iter().copied().collect();
        while let Some((record, ty)) = pending.pop() {
            for Link { holder, relation } in self.records[record.index()].iter() {
                let outer = self.relations.sources(relation, ty).map(|from| (holder, from));
                pending.extend(outer.filter(|&found| broken.insert(found)));
            }
        }
        let places = broken.iter().filter(|&&(record, _)| record == SOURCE);
        let mut suspects =
            kafkavm_bytecode::sorted(places.filter_map(|(_, place)| self.places.get(place).cloned()));
        suspects.dedup();
        suspects
    }
}
