//! Bridges, by which a row of methods reaches one that holds its arguments in another way than the call does.
//!
//! Only classes that go unwrapped have them, so the arguments are proved to fit. Results need none: each
//! comes with its tag.

use crate::ir::{CallInfo, End, Graph, Op, Target, Type};
use crate::stubs;
use kafkavm_bytecode::FunctionId;
use kafkavm_runtime::{Runtime, Slot};
use rustc_hash::FxHashMap;
use std::cell::Cell;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Bridge {
    method: FunctionId,
    /// How the call holds the arguments after the receiver.
    slots: Vec<Slot>,
}

#[derive(Default)]
pub struct Bridges {
    entries: FxHashMap<Bridge, Box<Cell<usize>>>,
    pub unbuilt: Vec<Bridge>,
}

impl Bridges {
    /// The address of a bridge's entry. That leads to a generic call until the bridge is built.
    pub fn entry(&mut self, method: FunctionId, slots: Vec<Slot>) -> usize {
        let entry = self.entries.entry(Bridge { method, slots }).or_insert_with_key(|bridge| {
            self.unbuilt.push(bridge.clone());
            Box::new(Cell::new(stubs::addresses().generic_call))
        });
        entry.as_ptr() as usize
    }

    pub fn open(&mut self, bridge: &Bridge, code: usize) {
        self.entries[bridge].set(code);
    }
}

impl Bridge {
    pub fn name(&self, runtime: &Runtime) -> String {
        format!("bridge to {}", runtime.program.functions[self.method].name)
    }

    pub fn graph(&self, runtime: &Runtime) -> Graph {
        let mut graph = Graph::default();
        let block = graph.add_block();
        graph.order.push(block);
        graph.parameters = [Slot::Pointer].into_iter().chain(self.slots.iter().copied()).collect();
        let types = runtime.program.functions[self.method].registers.items();
        let arguments = (0..).zip(graph.parameters.clone()).zip(types).map(|((index, slot), &ty)| {
            let held = graph.append(block, Op::Parameter(index), Type::of_slot(slot), &[]);
            let value = match slot {
                _ if slot == runtime.slot(ty) => return held,
                Slot::Any => held,
                Slot::Pointer => graph.view(held),
                _ => graph.boxed(slot.tag(), held),
            };
            match runtime.slot(ty) {
                Slot::Any => value,
                wanted => graph.append(block, Op::Unbox { wrapped: false }, Type::of_slot(wanted), &[value]),
            }
        });
        let arguments: Vec<_> = arguments.collect();
        graph.calls.push(CallInfo { tail: true, ..CallInfo::to(Target::Function(self.method)) });
        graph.append(block, Op::Call(0), Type::Void, &arguments);
        graph.end_block(block, End::TailCall);
        graph
    }
}
