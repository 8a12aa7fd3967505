//! Casts of tuples, which make a new tuple with each part cast.

use super::Planner;
use crate::coercion::{Coercion, Label, Last, Middle, Part};
use crate::{Cast, Form, Tag};
use kafkavm_bytecode::Type;

pub struct Rebuild {
    /// The cast of each part.
    pub parts: Box<[Cast]>,
    /// That of the new tuple.
    pub class: Tag,
    /// What fails once the parts have passed, where several casts were composed.
    pub failure: Option<Label>,
}

impl Planner {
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
            Form::Coercion(_) | Form::Link { .. } | Form::Checks(_) => {
                unreachable!("only a cast between tuples is planned as a rebuild")
            }
        };
        Rebuild { parts, class: self.classes.of_sequence(target), failure }
    }
}
