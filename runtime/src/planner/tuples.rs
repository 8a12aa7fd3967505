//! Casts of tuples, which make a new tuple with each part cast.

use super::Planner;
use crate::coercion::{Coercion, Label, Last, Middle, Part};
use crate::feedback::Tags;
use crate::{Cast, Form, Plan, Tag};
use kafkavm_bytecode::{Type, TypeId};

pub struct Rebuild {
    /// The cast of each part.
    pub parts: Box<[Cast]>,
    /// That of the new tuple.
    pub class: Tag,
    /// What fails once the parts have passed, where several casts were composed.
    pub failure: Option<Label>,
}

impl Planner {
    /// The length of the tuples that this cast takes, if it takes nothing else and may rebuild them.
    pub fn tuple_length(&self, cast: Cast) -> Option<usize> {
        let ty = match *self.form(cast) {
            Form::Coercion(id) => match *self.composer.get(id) {
                Coercion { first: Some(project), .. } => project.ty,
                Coercion { middle: Middle::Tuple { target, .. }, .. } => target,
                _ => return None,
            },
            Form::Link { source, target: TypeId::ANY, .. } => source,
            Form::Link { target, .. } => target,
            Form::Forgetting(ref checks) => checks.first()?.target,
            Form::Use { .. } => return None,
            Form::Checks(ref checks) => {
                return self.types.value_parts(checks.first()?.target).map(<[_]>::len);
            }
        };
        if let Type::Tuple(parts) = &self.types[ty] { Some(parts.len()) } else { None }
    }

    /// The classes of tuple of this length that any cast has met.
    pub fn tuples_seen(&self, length: usize) -> Option<&Tags> {
        self.memos.tuples_seen.get(&length)
    }

    /// What `cast` does to one part of the tuples of a class, if it rebuilds them.
    pub(super) fn part_cast(&mut self, cast: Cast, class: Tag, index: usize) -> Option<Cast> {
        let Plan::Rebuild(parts) = self.plan(class, cast)? else { return None };
        self.rebuild(parts).parts.get(index).copied()
    }

    /// Takes apart the cast of a [`crate::Plan::Rebuild`].
    pub fn rebuild(&mut self, cast: Cast) -> Rebuild {
        let types = self.types.clone();
        let (parts, target, failure) = match *self.form(cast) {
            Form::Coercion(id)
                if let Coercion { middle: Middle::Tuple { parts, target }, last, .. } =
                    &*self.composer.get(id) =>
            {
                let failure = if let Last::Fail(label) = *last { Some(label) } else { None };
                (parts.iter().map(|&part| part.into()).collect(), *target, failure)
            }
            Form::Link { source, target, label }
                if let (Type::Tuple(inner), Type::Tuple(outer)) = (&types[source], &types[target]) =>
            {
                let part = |(&from, &to)| self.behavioral(from, to, label.within(Part::Loaded));
                (inner.iter().zip(outer).map(part).collect(), target, None)
            }
            Form::Checks(ref checks) => return self.rebuild_by_checks(checks),
            Form::Forgetting(ref checks) => return self.rebuild_forgetting(checks),
            Form::Coercion(_) | Form::Link { .. } | Form::Use { .. } => {
                unreachable!("only a cast between tuples is planned as a rebuild")
            }
        };
        Rebuild { parts, class: self.classes.of_sequence(target), failure }
    }
}
