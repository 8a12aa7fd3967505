//! Takes a call's arguments in through the receiver's wrappers, and finds the casts that await its result.

use super::Mutator;
use crate::{Cast, Fault, Lookup, Method, Value};
use kafkavm_bytecode::{Access, FunctionId, Name, TypeId};
use smallvec::SmallVec;

/// A call whose arguments have been through the receiver's wrappers.
pub struct Invocation {
    pub function: FunctionId,
    /// The casts that wait for the result, in the order in which they apply.
    pub results: SmallVec<[Cast; 2]>,
    /// Whether the call had to cast the receiver first, or to look at its state.
    pub opened: bool,
    /// See [`Lookup::bridged`].
    pub bridged: bool,
    /// The method's place, if the call went through a wrapper.
    pub method: Option<usize>,
}

impl Invocation {
    #[inline]
    pub fn of(function: FunctionId, results: SmallVec<[Cast; 2]>) -> Invocation {
        Invocation { function, results, opened: false, bridged: false, method: None }
    }
}

impl Mutator<'_> {
    /// Prepares a call of a method of `arguments[0]`, which it replaces by the bare receiver.
    pub fn invocation(
        &mut self,
        arguments: &mut [Value],
        name: Name,
        signature: TypeId,
        access: Access,
    ) -> Result<Invocation, Fault> {
        let receiver = if access == Access::Static { arguments[0] } else { self.current(arguments[0]) };
        // An `any` does not show its value's state, so no inline cache may go by its tag.
        let hides_state = matches!(access, Access::Dynamic(..)) && self.planner.is_refinable(receiver.tag());
        let Some(Lookup { opening, method, bridged, adapter }) =
            self.planner.lookup(receiver.tag(), name, signature, access)
        else {
            return Err(self.planner.no_method(arguments[0], name, arguments.len() - 1));
        };
        if let Some(adapter) = adapter {
            arguments[0] = receiver.bare();
            return Ok(Invocation::of(adapter, SmallVec::new()));
        }
        if opening != Cast::IDENTITY {
            arguments[0] = self.cast(receiver, opening)?;
        }
        Ok(Invocation {
            opened: opening != Cast::IDENTITY || hides_state,
            bridged,
            method: receiver.tag().is_wrapper().then_some(method),
            ..self.invocation_at(arguments, method)?
        })
    }

    /// As [`Mutator::invocation`], for a method that has been looked up and needs no opening.
    #[inline]
    pub fn invocation_at(&mut self, arguments: &mut [Value], method: usize) -> Result<Invocation, Fault> {
        let receiver = arguments[0];
        if self.planner.policy.nests_wrappers() || self.planner.profile.is_some() {
            return self.invocation_through_each(arguments, method);
        }
        let class = self.planner.classes[receiver.tag()].clone();
        let Method { function, arguments: ref casts, result, .. } = class.methods[method];
        for (argument, &cast) in
            arguments[1..].iter_mut().zip(casts).filter(|(_, cast)| **cast != Cast::IDENTITY)
        {
            *argument = self.cast(*argument, cast)?;
        }
        arguments[0] = receiver.bare();
        let results = SmallVec::from_buf_and_len([result; 2], usize::from(result != Cast::IDENTITY));
        Ok(Invocation::of(function, results))
    }

    /// For wrappers that may nest, or whose uses are counted.
    #[inline(never)]
    fn invocation_through_each(
        &mut self,
        arguments: &mut [Value],
        method: usize,
    ) -> Result<Invocation, Fault> {
        let receiver = arguments[0];
        // The first argument goes through all the wrappers before the second starts.
        for (index, argument) in arguments[1..].iter_mut().enumerate() {
            *argument = self.cast_inward(receiver, method, index, *argument)?;
        }
        let results = self.outward_casts(receiver, method);
        arguments[0] = receiver.bare();
        Ok(Invocation::of(self.planner.classes[arguments[0].tag()].methods[method].function, results))
    }

    pub(super) fn cast_inward(
        &mut self,
        mut holder: Value,
        method: usize,
        index: usize,
        mut value: Value,
    ) -> Result<Value, Fault> {
        while let Some(inner) = holder.wrapped() {
            match self.planner.classes[holder.tag()].methods[method].arguments.get(index) {
                None | Some(&Cast::IDENTITY) => {}
                Some(&cast) => value = self.cast(value, cast)?,
            }
            holder = inner;
        }
        Ok(value)
    }

    pub(super) fn outward_casts(&mut self, mut holder: Value, method: usize) -> SmallVec<[Cast; 2]> {
        let mut casts = SmallVec::new();
        while let Some(inner) = holder.wrapped() {
            self.planner.count_use(holder.tag());
            casts.extend(
                Some(self.planner.classes[holder.tag()].methods[method].result)
                    .filter(|&cast| cast != Cast::IDENTITY),
            );
            holder = inner;
        }
        casts.reverse();
        casts
    }
}
