//! Calls of compiled functions and of the run time.

use super::{Lowering, Words, machine_types};
use crate::ir::{NodeId, SlowOperation, Target, Type};
use crate::{helpers, stubs};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{
    self, AbiParam, BlockArg, ExceptionTableData, ExceptionTableItem, Inst, InstBuilder, Signature, Value,
};
use cranelift_codegen::isa::CallConv;
use kafkavm_runtime::native::context::{INTEGER_REGISTERS, REGISTERS, waiting_word};
use kafkavm_runtime::native::{ArgumentCursor, Context, SiteId};
use kafkavm_runtime::{Slot, Tag};
use std::mem::offset_of;

fn with_parameters(
    convention: CallConv,
    parameters: impl IntoIterator<Item = ir::Type>,
    results: &[ir::Type],
) -> Signature {
    let params = parameters.into_iter().map(AbiParam::new);
    let returns = results.iter().copied().map(AbiParam::new);
    Signature { params: params.collect(), returns: returns.collect(), call_conv: convention }
}

/// The words of these arguments, each with its place.
fn placed(slots: &[Slot]) -> impl Iterator<Item = (ir::Type, usize)> {
    let mut places = ArgumentCursor::default();
    slots
        .iter()
        .flat_map(|&slot| machine_types(Type::of_slot(slot)))
        .map(move |&ty| (ty, places.next(ty == F64)))
}

/// The signature of a compiled function.
pub fn signature(slots: &[Slot]) -> Signature {
    const { assert!(INTEGER_REGISTERS == 6, "Cranelift's `tail` convention has six integer registers") };
    with_parameters(
        CallConv::Tail,
        placed(slots).filter(|&(_, place)| place < REGISTERS).map(|(ty, _)| ty),
        &[I64, I64],
    )
}

fn argument_offset(place: usize) -> usize {
    offset_of!(Context, arguments) + 8 * place
}

impl Lowering<'_, '_> {
    pub(super) fn receive_arguments(&mut self) {
        let entry = self.out.create_block();
        self.out.append_block_params_for_function_params(entry);
        self.continue_in(entry);
        let mut in_registers = self.out.block_params(entry).to_vec().into_iter();
        let slots = &self.graph.parameters;
        let words: Vec<_> = placed(slots)
            .map(|(ty, place)| match (place < REGISTERS).then(|| in_registers.next()).flatten() {
                Some(word) => word,
                None => {
                    let context = self.context();
                    self.load(ty, context, argument_offset(place) as u32)
                }
            })
            .collect();
        let mut words = words.into_iter();
        self.parameters = slots
            .iter()
            .map(|&slot| words.by_ref().take(machine_types(Type::of_slot(slot)).len()).collect())
            .collect();
    }

    pub(super) fn call(&mut self, node: NodeId, call: u32) -> Words {
        let info = self.graph.calls[call as usize];
        let inputs = &self.graph[node].inputs;
        let (inputs, handler) = inputs.split_at(inputs.len() - usize::from(info.is_handled));
        let (inputs, inner_cast) = inputs.split_at(inputs.len() - usize::from(info.has_inner_cast));
        let mut words: Vec<Value> = inputs.iter().flat_map(|&input| self.words(input)).collect();
        let mut slots: Vec<Slot> = inputs.iter().map(|&input| self.graph.slot_of(input)).collect();
        let receiver_tag = info.receiver_is_any.then(|| {
            slots[0] = Slot::Pointer;
            let tag = words.remove(0);
            self.store_context(tag, offset_of!(Context, receiver_tag));
            tag
        });
        let is_itself = |function| self.environment.itself.is_some_and(|(itself, _)| itself == function);
        let mut code = match info.target {
            Target::Function(function)
                if is_itself(function) && info.waiting.is_none() && !info.is_handled =>
            {
                None
            }
            target => Some(self.callee(target, receiver_tag, words.first().copied())),
        };
        if let (&[cast], Some(callee)) = (inner_cast, code) {
            let cast = self.value(cast);
            self.store_context(callee, offset_of!(Context, inner_code));
            self.store_context(cast, offset_of!(Context, inner_cast));
            code = Some(self.constant(stubs::addresses().waiting_inner as u64));
        }
        if let (Some((cast, slot)), Some(callee)) = (info.waiting, code) {
            let waiting = self.constant(waiting_word(cast, self.environment.planner.returned(slot)));
            self.store_context(callee, offset_of!(Context, next_code));
            self.store_context(waiting, offset_of!(Context, next_cast));
            code = Some(self.constant(stubs::addresses().waiting as u64));
        }
        let mut arguments = Vec::new();
        for (word, (_, place)) in words.into_iter().zip(placed(&slots)) {
            if place < REGISTERS {
                arguments.push(word)
            } else {
                self.store_context(word, argument_offset(place))
            }
        }
        let signature = self.out.import_signature(signature(&slots));
        let itself = self.environment.itself;
        let itself = || itself.expect("only a call of itself has no address").1;
        self.heap_top = None;
        if info.tail {
            match code {
                Some(code) => self.out.ins().return_call_indirect(signature, code, &arguments),
                None => self.out.ins().return_call(itself(), &arguments),
            };
            return Words::new();
        }
        let results = if let &[handler] = handler {
            let code = code.expect("only a plain call of itself has no address");
            self.call_with_handler(node, code, signature, &arguments, handler)
        } else {
            let call = self.at_safepoint(node, |lowering| match code {
                Some(code) => lowering.out.ins().call_indirect(signature, code, &arguments),
                None => lowering.out.ins().call(itself(), &arguments),
            });
            Words::from(self.out.inst_results(call))
        };
        match machine_types(self.graph[node].ty) {
            &[ty] => [self.reinterpret(results[1], ty)][..].into(),
            _ if info.tags_result && !self.environment.planner.returns_wide() => {
                let is_untagged = self.out.ins().icmp_imm_u(IntCC::Equal, results[0], Tag::POINTER.0 as i64);
                self.select_by_branch(is_untagged, &results, false, |lowering| lowering.view(results[1]))
            }
            _ => results,
        }
    }

    /// The call keeps no register, since unwinding restores none.
    fn call_with_handler(
        &mut self,
        node: NodeId,
        code: Value,
        signature: ir::SigRef,
        arguments: &[Value],
        handler: NodeId,
    ) -> Words {
        let exit = self.exit_block(handler);
        let next = self.out.create_block();
        let results = self.add_parameters(next, Type::Any);
        let graph = &mut self.out.func.dfg;
        let returned = graph.block_call(next, &[BlockArg::TryCallRet(0), BlockArg::TryCallRet(1)]);
        let failed = ExceptionTableItem::Default(graph.block_call(exit, &[]));
        let table = graph.exception_tables.push(ExceptionTableData::new(signature, returned, [failed]));
        self.at_safepoint(node, |lowering| lowering.out.ins().try_call_indirect(code, arguments, table));
        self.continue_in(next);
        results
    }

    /// The address to call. A receiver has its `tag` beside it, or else is the `first` word.
    fn callee(&mut self, target: Target, tag: Option<Value>, first: Option<Value>) -> Value {
        let entries = self.environment.tables.entries.as_ptr() as u64;
        if let Target::Dispatch { site, .. } | Target::Generic { site } = target {
            let site = self.constant(SiteId { unit: self.environment.number, index: site }.word());
            self.store_context(site, offset_of!(Context, site));
        }
        let entry = match target {
            Target::Generic { .. } => return self.constant(stubs::addresses().generic_call as u64),
            Target::Function(function) => self.constant(entries + 8 * u64::from(function.0)),
            Target::Dispatch { row, .. } => {
                let tag = tag.unwrap_or_else(|| self.load(I64, first.expect("a method has a receiver"), 0));
                let place = self.table_entry(row, self.environment.tables.base_classes, tag, 3);
                self.load(I64, place, 0)
            }
        };
        self.load(I64, entry, 0)
    }

    /// The address of a class's entry in a table whose entries are `1 << shift` bytes. The `last` stands for later ones.
    pub(super) fn table_entry(&mut self, table: usize, last: u64, tag: Value, shift: i64) -> Value {
        let mut index = tag;
        if self.environment.planner.has_wrappers() {
            let last = self.constant(last);
            index = self.out.ins().umin(tag, last);
        }
        let distance = self.out.ins().ishl_imm_u(index, shift);
        self.out.ins().iadd_imm_u(distance, table as i64)
    }

    /// Calls a slow path. In cold code that goes through a stub which saves every register,
    /// so that the hot code around it need not.
    pub(super) fn call_helper(&mut self, helper: Value, immediate: u64) -> Inst {
        let immediate = self.constant(immediate);
        if self.cold {
            return self.call_cold_stub(stubs::addresses().cold, &[helper, immediate]);
        }
        let context = self.context();
        self.call_with_words(CallConv::SystemV, helper, &[context, immediate, immediate])
    }

    pub(super) fn call_cold_stub(&mut self, stub: usize, arguments: &[Value]) -> Inst {
        let stub = self.constant(stub as u64);
        self.call_with_words(CallConv::PreserveAll, stub, arguments)
    }

    fn call_with_words(&mut self, convention: CallConv, callee: Value, arguments: &[Value]) -> Inst {
        self.heap_top = None;
        let signature =
            self.out.import_signature(with_parameters(convention, arguments.iter().map(|_| I64), &[]));
        self.out.ins().call_indirect(signature, callee, arguments)
    }

    pub(super) fn call_math(
        &mut self,
        function: extern "C" fn(f64, f64) -> f64,
        arguments: [Value; 2],
    ) -> Value {
        let signature = self.out.import_signature(with_parameters(CallConv::SystemV, [F64; 2], &[F64]));
        let function = self.constant(function as usize as u64);
        let call = self.out.ins().call_indirect(signature, function, &arguments);
        self.out.inst_results(call)[0]
    }

    /// Has the run time do an operation on these tags and payloads, and leaves if it fails.
    pub(super) fn slow(&mut self, operation: SlowOperation, operands: &[Value], checkpoint: NodeId) -> Words {
        let result = self.call_slow(operation, operands);
        self.exit_unless(result[0], true, checkpoint);
        result
    }

    pub(super) fn call_slow(&mut self, operation: SlowOperation, operands: &[Value]) -> Words {
        let context = self.context();
        let place = offset_of!(Context, operands) as u32;
        self.store_words(operands, context, place);
        let (helper, immediate) =
            helpers::helper(operation, |operation| self.environment.data.keep(operation));
        let helper = self.constant(helper as usize as u64);
        self.call_helper(helper, immediate);
        let context = self.context();
        self.load_words(Type::Any, context, place)
    }
}
