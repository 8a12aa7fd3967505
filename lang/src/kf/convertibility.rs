//! Decides which conversions the checker allows.
//!
//! Every premise of every rule must hold, so one set of assumed pairs serves a whole proof. The time
//! is polynomial, even for nested arrays and rings of classes.

use super::types::{Ty, Type, Types};
use crate::{Convertibility, limits};
use rustc_hash::FxHashSet;

/// A method that the class type `source` lacks, or has at a type that does not fit `target`'s.
#[derive(Clone, Copy)]
pub struct Misfit<'a> {
    pub source: Ty,
    pub target: Ty,
    pub method: &'a str,
}

pub enum Refusal<'a> {
    /// With the method to blame, if there is one.
    Inconsistent(Option<Misfit<'a>>),
    TooLarge,
}

/// A pair to relate, and the outermost method that asked for it.
type Goal<'a> = (Ty, Ty, Option<Misfit<'a>>);

pub struct Conversions {
    pub rule: Convertibility,
    proved: FxHashSet<(Ty, Ty)>,
}

impl Conversions {
    pub fn new(rule: Convertibility) -> Conversions {
        Conversions { rule, proved: FxHashSet::default() }
    }

    /// Whether a `source` converts to a `target`.
    pub fn check<'a>(&mut self, types: &mut Types<'a>, source: Ty, target: Ty) -> Result<(), Refusal<'a>> {
        if source == target || source == Ty::ANY || target == Ty::ANY {
            return Ok(());
        }
        let source =
            if let Type::Like(id) = types.get(source) { types.intern(Type::Class(id)) } else { source };
        let mut assumed = FxHashSet::default();
        let mut goals = vec![(source, target, None)];
        while let Some(goal @ (source, target, _)) = goals.pop() {
            if source != target
                && !self.proved.contains(&(source, target))
                && assumed.insert((source, target))
            {
                self.premises(types, goal, &mut goals).map_err(Refusal::Inconsistent)?;
                if self.proved.len() + assumed.len() > limits::TYPE_COMPARISONS {
                    return Err(Refusal::TooLarge);
                }
            }
        }
        self.proved.extend(assumed);
        Ok(())
    }

    fn premises<'a>(
        &self,
        types: &mut Types<'a>,
        (source, target, cause): Goal<'a>,
        goals: &mut Vec<Goal<'a>>,
    ) -> Result<(), Option<Misfit<'a>>> {
        let consistent = self.rule == Convertibility::Consistent;
        match (types.get(source), types.get(target)) {
            _ if source == Ty::NEVER || consistent && (source == Ty::ANY || target == Ty::ANY) => {}
            (_, Type::Class(_) | Type::Like(_)) if source == Ty::NULL => {}
            (Type::Like(_), Type::Class(_)) if !consistent => return Err(cause),
            (Type::Class(_) | Type::Like(_), Type::Class(wants) | Type::Like(wants))
                if types.is_nominal(target) =>
            {
                let has = types.seen_as(source, target).ok_or(cause)?;
                for (&left, &right) in types.arguments(has).iter().zip(types.arguments(wants)) {
                    goals.extend([(right, left, cause), (left, right, cause)]);
                }
            }
            (Type::Class(_) | Type::Like(_), Type::Class(_) | Type::Like(_)) => {
                let has = types.members(source);
                for &(name, wanted) in types.members(target).methods.items.iter().rev() {
                    let cause = cause.or(Some(Misfit { source, target, method: name.text }));
                    goals.push((has.methods.get(name.text).ok_or(cause)?.signature, wanted.signature, cause));
                }
            }
            (Type::Tuple(left), Type::Tuple(right)) if left.len() == right.len() => {
                goals.extend(left.iter().zip(right).map(|(&left, &right)| (left, right, cause)));
            }
            (Type::Array(left), Type::Array(right)) => {
                goals.extend([(right, left, cause), (left, right, cause)])
            }
            (Type::Function(takes, gives), Type::Function(given, wanted)) if takes.len() == given.len() => {
                goals.push((gives, wanted, cause));
                goals.extend(given.iter().zip(takes).map(|(&given, &takes)| (given, takes, cause)));
            }
            _ => return Err(cause),
        }
        Ok(())
    }
}
