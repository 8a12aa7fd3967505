//! Calls that are specialized for no class: through a row of methods, through a wrapper of any shape, or to the host.

use super::calls::CallSite;
use super::guards::{Case, Proof};
use super::{Builder, Continuation, Wait};
use crate::ir::{CallInfo, NodeId, Target};
use crate::tables::Receivers;
use kafkavm_bytecode::{Access, Callee, HostId, Mode, Name, Register, TypeId};
use kafkavm_runtime::native::{GenericCallee, GenericSite, Speculation};
use kafkavm_runtime::{Cast, Operand, Passage, Selector, Slot, Tag, WrapperCast};
use std::rc::Rc;

impl Builder<'_> {
    /// A method call on whatever `cases` leave over.
    pub(super) fn call_any_class(&mut self, call: &CallSite, cases: &[Case]) -> Option<NodeId> {
        let Callee::Method { name, signature, access } = call.callee else {
            unreachable!("only methods have cases")
        };
        let policy = self.planner.policy;
        if !self.planner.has_wrappers()
            || policy.nests_wrappers()
            || matches!(access, Access::Monotonic { .. }) && self.planner.composer.has_adapters_named(name)
            || call.tail.is_some() && !policy.merges_tail_casts()
        {
            return self.call_generically(call);
        }
        let receiver = self.current(self.get(call.arguments[0]), access);
        let (test, if_wrapped) = if let Access::Dynamic(Mode::Guarded, _) | Access::Monotonic { .. } = access
        {
            let table = self.tables.needs_wrapper(self.planner, name, signature, Receivers::of(access));
            (self.look_up(receiver, table), true)
        } else {
            (self.is_bare(receiver), false)
        };
        let tags =
            self.site().map(|site| &site.tags).filter(|tags| !tags.megamorphic && !tags.seen.is_empty());
        let seen = tags.map(|tags| {
            let rest = tags.seen.iter().map(|seen| seen.tag);
            rest.filter(|&tag| !cases.iter().any(|&case| self.covers(case, tag))).collect::<Vec<_>>()
        });
        let mut is_wrapped = |tag: Tag| {
            tag.is_wrapper()
                || self
                    .planner
                    .lookup(tag, name, signature, access)
                    .is_some_and(|it| it.opening != Cast::IDENTITY)
        };
        if seen.is_some_and(|seen| !seen.into_iter().any(&mut is_wrapped)) {
            let proof = self.guard(test, !if_wrapped)?;
            return self.call_bare(call, receiver, proof);
        }
        self.branch(test, |builder, truth, proof| {
            if truth != if_wrapped {
                return builder.call_bare(call, receiver, proof);
            }
            let receiver = builder.guarded(receiver, proof);
            builder.call_through_wrapper(call, receiver, name, signature, access)
        })
    }

    /// The `proof` shows that the receiver has no wrapper, so a pointer to it needs no test.
    fn call_bare(&mut self, call: &CallSite, receiver: NodeId, proof: Proof) -> Option<NodeId> {
        let is_static = matches!(call.callee, Callee::Method { access: Access::Static, .. });
        let pointer = (is_static && self.graph.pointer_to(receiver).is_none()).then(|| {
            let receiver = self.guarded(receiver, proof);
            self.payload(receiver, Tag::SOME_BARE)
        });
        self.call_by_row(call, pointer)
    }

    /// The cache gives the outcome of each of the wrapper's casts, and a row of methods the callee.
    fn call_through_wrapper(
        &mut self,
        call: &CallSite,
        mut receiver: NodeId,
        name: Name,
        signature: TypeId,
        access: Access,
    ) -> Option<NodeId> {
        let method = Selector::Named(name, signature);
        if access != Access::Static && self.expects_no_opening(name, signature, access) {
            let passage = self.passage(receiver, method);
            receiver =
                self.guard_bits(passage, Passage::CALLABLE).map(|proof| self.guarded(receiver, proof))?;
        } else if access != Access::Static {
            let opening = WrapperCast::of(method, Operand::Receiver(access));
            receiver = self.cast_by_wrapper(receiver, (receiver, opening));
        }
        let mut held = vec![self.payload(receiver, Tag::SOME_WRAPPER)];
        for (&argument, index) in call.arguments[1..].iter().zip(0..=u8::MAX) {
            let operand = (method, Operand::Argument(index));
            held.push(self.cross(self.get(argument), self.ty(argument), receiver, operand)?);
        }
        let untyped = self.planner.composer.ground(signature);
        let site = self.generic_site(GenericSite {
            callee: GenericCallee::Unwrapped(Selector::Named(name, untyped)),
            function: self.frame.function,
            pc: self.frame.pc,
            receiver_is_any: false,
            slots: held.iter().map(|&held| self.graph.slot_of(held)).collect(),
            tail: None,
            result: Slot::Any,
        });
        let target = Target::Dispatch {
            row: self.tables.row(self.planner, name, untyped, Receivers::Unwrapped),
            site,
        };
        let wait = Wait { cast: Cast::IDENTITY, owner: Some((receiver, method)), open: call.tail.is_some() };
        if call.tail.is_some() {
            return self.call_with_waiting_frame(call, target, held, Some(wait));
        }
        let continuation = self.continuation(call, Some(wait));
        self.emit_call(
            CallInfo { tags_result: true, ..CallInfo::to(target) },
            &held,
            TypeId::ANY,
            continuation,
            false,
        )
    }

    /// A site that has no room for more shapes would not learn of one that needs it, so only bold code guesses there.
    fn expects_no_opening(&mut self, name: Name, signature: TypeId, access: Access) -> bool {
        let is_bold = self.settings.speculation == Speculation::Bold;
        let tags = self.site().map(|site| &site.tags).filter(|tags| is_bold || !tags.megamorphic);
        tags.is_some_and(|tags| {
            tags.seen.iter().all(|seen| {
                self.planner
                    .lookup(seen.tag, name, signature, access)
                    .is_none_or(|it| it.opening == Cast::IDENTITY)
            })
        })
    }

    /// A call through the receiver's row of methods, which falls back on the interpreter's own code.
    pub(super) fn call_generically(&mut self, call: &CallSite) -> Option<NodeId> {
        self.call_by_row(call, None)
    }

    /// `receiver` is a pointer to it, if there is one already.
    fn call_by_row(&mut self, call: &CallSite, receiver: Option<NodeId>) -> Option<NodeId> {
        let function = &self.program.functions[self.frame.function];
        let mut continuation = self.continuation(call, None);
        let own = call.tail.clone().unwrap_or_default();
        let leaves = call.tail.is_some() && continuation.must_leave();
        // The site's casts wait in a frame of their own, so that the callee's tail casts merge with them.
        let mut waiting =
            self.merged(&continuation.waiting[..if leaves { continuation.waiting.len() } else { own.len() }]);
        let left_to_vm = if waiting.is_some() { Vec::new() } else { own.clone() };
        continuation.waiting.drain(..own.len());
        if leaves && waiting.is_none() {
            waiting = self.merged(&continuation.waiting);
        }
        let result = if own.is_empty() { self.ty(call.to) } else { function.result };
        let receiver_is_any = matches!(call.callee, Callee::Method { access: Access::Dynamic(..), .. });
        let slots: Vec<_> = match call.callee {
            Callee::Direct(callee) => {
                let types = &self.program.functions[callee].registers.items()[..call.arguments.len()];
                types.iter().map(|&ty| self.planner.wide_slot(ty)).collect()
            }
            Callee::Method { signature, .. } => [self.slot(call.arguments[0])]
                .into_iter()
                .chain(self.planner.parameter_slots(signature))
                .collect(),
        };
        let mut held = Vec::from_iter(receiver);
        let arguments = call.arguments.iter().zip(&slots).skip(held.len());
        held.extend(arguments.map(|(&register, &slot)| self.hold(self.get(register), slot)));
        // A pointer's header shows the state already.
        if let Callee::Method { access: access @ Access::Dynamic(..), .. } = call.callee {
            held[0] = self.current(held[0], access);
        }
        let site = self.generic_site(GenericSite {
            callee: GenericCallee::Program(call.callee),
            function: self.frame.function,
            pc: self.frame.pc,
            receiver_is_any,
            slots: slots[usize::from(receiver_is_any)..].into(),
            tail: call.tail.as_ref().map(|_| left_to_vm[..].into()),
            result: if left_to_vm.is_empty() { self.slot(call.to) } else { self.planner.slot(result) },
        });
        let target = match call.callee {
            _ if !left_to_vm.is_empty() => Target::Generic { site },
            Callee::Direct(function) => Target::Function(function),
            Callee::Method { name, signature, access } => Target::Dispatch {
                row: self.tables.row(self.planner, name, signature, Receivers::of(access)),
                site,
            },
        };
        let slot = if leaves { continuation.slot } else { self.planner.slot(result) };
        let waiting = waiting.filter(|&cast| cast != Cast::IDENTITY).map(|cast| (cast, slot));
        self.emit_call(
            CallInfo { receiver_is_any, waiting, tail: leaves, ..CallInfo::to(target) },
            &held,
            result,
            continuation,
            call.tail.is_some(),
        )
    }

    fn generic_site(&mut self, site: GenericSite) -> u32 {
        self.data.generic_sites.push(Rc::new(site));
        self.data.generic_sites.len() as u32 - 1
    }

    pub(super) fn call_host(&mut self, host: HostId, arguments: &[Register]) -> NodeId {
        let site = self.generic_site(GenericSite {
            callee: GenericCallee::Host(host),
            function: self.frame.function,
            pc: self.frame.pc,
            receiver_is_any: false,
            slots: vec![Slot::Any; arguments.len()].into(),
            tail: None,
            result: Slot::Any,
        });
        let info = CallInfo::to(Target::Generic { site });
        let continuation = Continuation {
            waiting: Vec::new(),
            parent: None,
            place: self.place(),
            handler: self.handler_state(),
            slot: Slot::Any,
        };
        self.emit_call(info, &self.get_all(arguments), TypeId::ANY, continuation, false)
            .expect("it is no tail call")
    }
}
