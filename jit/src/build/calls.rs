//! Calls: which classes to specialize for, the casts of their wrappers, and tail calls.

use super::guards::{Case, Otherwise};
use super::{Builder, Continuation, Wait};
use crate::ir::{CallInfo, End, Inputs, NodeId, Op, Target, Type};
use kafkavm_bytecode::{Callee, FunctionId, Register, TypeId};
use kafkavm_runtime::native::ExitReason;
use kafkavm_runtime::{Cast, Operand, Selector, Slot, WrapperCast};

/// Up to this many classes, a site has a case for each and exits for any other.
const MOST_CASES: usize = 4;
/// Past that, a class has a case if it makes more than one call in this many. The rest go through a row of methods.
const RAREST_CASE: u32 = 5;

/// A call instruction.
pub struct CallSite<'a> {
    pub to: Register,
    pub callee: Callee,
    pub arguments: &'a [Register],
    /// If it gives up its frame, the casts that wait for it.
    pub tail: Option<Vec<Cast>>,
}

impl Builder<'_> {
    pub(super) fn call(&mut self, to: Register, callee: Callee, arguments: &[Register]) -> Option<NodeId> {
        let call = CallSite {
            to,
            callee,
            arguments,
            tail: self.planner.tail_call(self.frame.function, self.frame.pc),
        };
        self.data.casts.extend(call.tail.iter().flatten());
        if let Callee::Direct(function) = callee {
            let count = self.site().map(|site| site.count);
            if count == Some(0) {
                self.unreached()?;
            }
            return self.call_function(&call, function, &self.get_all(arguments), None, count);
        }
        let receiver = self.get(arguments[0]);
        let Callee::Method { access, .. } = callee else { unreachable!("a direct call has been built") };
        let known = self.known_case(receiver).filter(|_| !self.may_have_state(receiver, access));
        let (cases, otherwise) = self.receivers(&call, known)?;
        let receiver = self.current_among(receiver, access, &cases);
        let outer = self.polymorphism;
        self.polymorphism *= cases.len().max(1);
        let result = self.switch(receiver, &cases, otherwise, |builder, receiver, case| match case {
            Some(case) => builder.call_case(&call, receiver, case),
            None => builder.call_any_class(&call, &cases),
        });
        self.polymorphism = outer;
        result
    }

    fn receivers(&mut self, call: &CallSite, known: Option<Case>) -> Option<(Vec<Case>, Otherwise)> {
        let Some(tags) = self.site().map(|site| &site.tags) else {
            return Some(known.map_or((Vec::new(), Otherwise::Hot), |case| (vec![case], Otherwise::Exit)));
        };
        let cases = Case::seen(tags);
        let total = cases.iter().fold(0u32, |total, case| total.saturating_add(case.count));
        if total == 0 {
            self.unreached()?;
        }
        if let Some(known) = known {
            return Some((vec![Case { count: total, ..known }], Otherwise::Exit));
        }
        let mut joined = self.join_families(call, cases.clone(), false);
        if joined.len() > MOST_CASES {
            joined = self.join_families(call, cases, true);
        }
        let mut cases = joined;
        let nests = cases.iter().any(|case| self.may_nest(case.tag));
        if (1..=MOST_CASES).contains(&cases.len()) && !tags.megamorphic && !nests {
            return Some((cases, self.for_unseen_classes()));
        }
        cases.retain(|case| !self.may_nest(case.tag) && case.count > total / RAREST_CASE);
        Some((cases, Otherwise::Hot))
    }

    /// A method call on one class, with its wrapper's casts in line.
    fn call_case(&mut self, call: &CallSite, receiver: NodeId, case: Case) -> Option<NodeId> {
        let Callee::Method { name, signature, access } = call.callee else {
            unreachable!("only methods have cases")
        };
        if self.may_nest(case.tag) {
            return self.call_generically(call);
        }
        self.exit_unless_possible(case)?;
        let Some(lookup) = self.planner.lookup(case.tag, name, signature, access) else { return self.exit() };
        let this = self.payload(receiver, case.tag);
        let count = self.site().map(|_| case.count);
        if let Some(adapter) = lookup.adapter {
            let mut arguments = self.get_all(call.arguments);
            arguments[0] = self.graph.boxed(self.planner.classes[case.tag].base, this);
            return self.call_function(call, adapter, &arguments, None, count);
        }
        let (opened, case) = self.open(receiver, case, lookup.opening)?;
        let class = self.planner.classes[case.tag].clone();
        let method = &class.methods[lookup.method];
        self.data.casts.insert(method.result);
        let open = call.tail.is_some() && self.planner.policy.merges_tail_casts();
        let named = Selector::Named(name, signature);
        let result = if self.differs(case, Operand::Result).is_some() {
            Some(Wait { cast: Cast::IDENTITY, owner: Some((opened, named)), open })
        } else {
            let owner = (!case.exact).then_some((opened, Selector::Place(lookup.method as u32)));
            (method.result != Cast::IDENTITY).then_some(Wait { cast: method.result, owner, open })
        };
        let mut arguments = vec![self.graph.boxed(class.base, this)];
        for (index, &register) in call.arguments[1..].iter().enumerate() {
            let operand = Operand::Argument(index as u8);
            let parameter = self.program.functions[method.function].registers.items()[index + 1];
            let argument = if let Some(all_wrap) = self.differs(case, operand) {
                self.exit_unless_it_fits(self.get(register), parameter)?;
                match all_wrap {
                    true => {
                        self.cast_by_wrapper(self.get(register), (opened, WrapperCast::of(named, operand)))
                    }
                    false => self.cross(self.get(register), self.ty(register), opened, (named, operand))?,
                }
            } else {
                let cast = method.arguments.get(index).copied().unwrap_or(Cast::IDENTITY);
                self.cast(self.get(register), cast, case.owner(opened, lookup.method, Some(index)))?
            };

            arguments.push(self.assume(argument, parameter));
        }
        self.call_function(call, method.function, &arguments, result, count)
    }

    /// A tail call whose casts merge at run time, in the interpreter's order: the site's, then the wrapper's.
    pub(super) fn call_with_waiting_frame(
        &mut self,
        call: &CallSite,
        target: Target,
        mut held: Vec<NodeId>,
        wrapper: Option<Wait>,
    ) -> Option<NodeId> {
        let mut continuation = self.continuation(call, None);
        let leaves = continuation.must_leave();
        let own = call.tail.as_ref().map_or(0, Vec::len);

        let outer =
            self.merged(&continuation.waiting[..if leaves { continuation.waiting.len() } else { own }]);
        let Some(outer) = outer else { return self.call_generically(call) };
        continuation.waiting.drain(..own);
        let result = self.program.functions[self.frame.function].result;
        let slot = if leaves { continuation.slot } else { self.planner.slot(result) };

        held.extend(wrapper.map(|wait| match wait.owner {
            Some((owner, method)) => {
                let site = self.wrapper_site(WrapperCast::of(method, Operand::Result));
                self.emit(Op::ResultCast(site), Type::Word, &[owner])
            }
            None => self.graph.word(wait.cast.0.into()),
        }));

        let info = CallInfo {
            waiting: Some((outer, slot)),
            has_inner_cast: wrapper.is_some(),
            tail: leaves,
            ..CallInfo::to(target)
        };
        self.emit_call(info, &held, result, continuation, true)
    }

    fn hold_arguments(&mut self, function: FunctionId, arguments: &[NodeId]) -> Vec<NodeId> {
        let types = self.program.functions[function].registers.items();
        arguments
            .iter()
            .zip(types)
            .map(|(&argument, &ty)| self.hold(argument, self.planner.wide_slot(ty)))
            .collect()
    }

    /// `count` is how often the site has made this call.
    fn call_function(
        &mut self,
        call: &CallSite,
        function: FunctionId,
        arguments: &[NodeId],
        wrapper: Option<Wait>,
        count: Option<u32>,
    ) -> Option<NodeId> {
        if self.awaits_feedback(function) {
            self.unreached()?;
        }
        let is_tail = call.tail.is_some();
        let mut continuation = self.continuation(call, wrapper);
        if is_tail {
            self.drop_idle_casts(function, &mut continuation);
            self.drop_passed_casts(function, &mut continuation);
        }
        if !self.casts_fit_in_line(function, &continuation) {
            let held = self.hold_arguments(function, arguments);
            return self.call_with_waiting_frame(call, Target::Function(function), held, wrapper);
        }
        if is_tail
            && function == self.frame.function
            && continuation.waiting.len() == self.frame.continuation.waiting.len()
        {
            self.restart(arguments)?;
        }
        let needs_frame = is_tail
            && continuation.must_leave()
            && self.merged(&continuation.waiting) != Some(Cast::IDENTITY);
        if let Some(frequency) = self.worth_inlining(function, arguments, count, needs_frame) {
            return self.inline(function, arguments, continuation, is_tail, frequency);
        }
        let callee = &self.program.functions[function];
        let held = self.hold_arguments(function, arguments);
        // The casts of a callee that cannot recur are cheaper in line, and its frame is soon gone.
        let leaves = continuation.must_leave()
            && (continuation.waiting.is_empty() || self.tables.summary(self.planner, function).recurs);
        let waiting = leaves.then(|| self.merged(&continuation.waiting).expect("they fit in line"));
        let info = CallInfo {
            waiting: waiting.filter(|&cast| cast != Cast::IDENTITY).map(|cast| (cast, continuation.slot)),
            tail: leaves,
            ..CallInfo::to(Target::Function(function))
        };
        self.emit_call(info, &held, callee.result, continuation, is_tail)
    }

    pub(super) fn emit_call(
        &mut self,
        info: CallInfo,
        held: &[NodeId],
        result: TypeId,
        continuation: Continuation,
        is_tail: bool,
    ) -> Option<NodeId> {
        let mut inputs = Inputs::from(held);
        let handler = continuation.handler.filter(|_| !info.tail);
        inputs
            .extend(handler.map(|state| self.emit(Op::Checkpoint(ExitReason::Caught), Type::Void, &[state])));
        self.graph.calls.push(CallInfo { is_handled: handler.is_some(), ..info });
        let returned = self.planner.returned(self.planner.slot(result));
        let ty = if info.tail { Type::Void } else { Type::of_slot(returned) };
        let call = self.emit(Op::Call(self.graph.calls.len() as u32 - 1), ty, &inputs);
        self.graph.nodes[call].place = continuation.place;
        self.checkpoint = None;
        if info.tail {
            self.end_block(End::TailCall);
            return None;
        }
        let value = match info.target {
            Target::Function(callee)
                if info.waiting.is_none()
                    && result == TypeId::ANY
                    && let Some(tag) = self.tables.results.tag(self.planner, callee) =>
            {
                let payload = self.payload(call, tag);
                self.graph.boxed(tag, payload)
            }
            _ if returned == Slot::Any => self.assume(call, result),
            _ => self.value_of(call, result),
        };
        if is_tail { self.deliver(value, continuation) } else { self.apply_waiting(value, &continuation) }
    }
}
