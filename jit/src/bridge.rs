//! Bridges, by which a row of methods reaches one that holds its arguments in another way than the call does.
//!
//! The arguments always fit: either the class goes unwrapped and they are proved to, or its wrapper has just
//! converted them. Results need no bridge, since each comes with a tag.
//!
//! A bridge moves the arguments and jumps. But that jump would be much of a small method's time, so while
//! such a method has code, its bridge is a second copy of that code.

use crate::ir::{CallInfo, End, Graph, Op, Target, Type};
use crate::stubs;
use kafkavm_bytecode::FunctionId;
use kafkavm_runtime::native::CodeAddress;
use kafkavm_runtime::{Planner, Slot};
use rustc_hash::FxHashMap;
use std::cell::Cell;

pub struct Bridge {
    pub method: FunctionId,
    /// How the call holds the arguments, the receiver first.
    pub slots: Vec<Slot>,
}

#[derive(Default)]
pub struct Bridges {
    /// For each method, its bridges' slots and entries.
    entries: FxHashMap<FunctionId, Vec<(Vec<Slot>, Entry)>>,
    /// Their entries lead to a generic call.
    unbuilt: Vec<Bridge>,
}

/// Compiled code reads it, so it never moves.
type Entry = Box<Cell<usize>>;

impl Bridges {
    /// The address of a bridge's entry.
    pub fn entry(&mut self, bridge: Bridge) -> usize {
        if let Some(entry) = self.find(&bridge) {
            return entry.as_ptr() as usize;
        }
        let entry = Box::new(Cell::new(stubs::addresses().generic_call));
        let entries = self.entries.entry(bridge.method).or_default();
        let address = entries.push_mut((bridge.slots.clone(), entry)).1.as_ptr() as usize;
        self.unbuilt.push(bridge);
        address
    }

    fn find(&self, bridge: &Bridge) -> Option<&Entry> {
        self.entries
            .get(&bridge.method)?
            .iter()
            .find(|(slots, _)| *slots == bridge.slots)
            .map(|(_, entry)| entry)
    }

    pub fn next_unbuilt(&mut self) -> Option<Bridge> {
        self.unbuilt.pop()
    }

    pub fn open(&mut self, bridge: &Bridge, code: CodeAddress) {
        self.find(bridge).expect("it has an entry before it is built").set(code.get());
    }

    /// Has a method's bridges built again, now that its code has changed. `retire` gets the code that they had.
    pub fn close(&mut self, method: FunctionId, mut retire: impl FnMut(usize)) {
        let unbuilt = stubs::addresses().generic_call;
        for (slots, entry) in self.entries.get(&method).into_iter().flatten() {
            if entry.get() != unbuilt {
                retire(entry.replace(unbuilt));
                self.unbuilt.push(Bridge { method, slots: slots.clone() });
            }
        }
    }
}

impl Bridge {
    pub fn name(&self, planner: &Planner) -> String {
        format!("bridge to {}", planner.program.functions[self.method].name)
    }

    /// The moves and the jump.
    pub fn graph(&self, planner: &Planner) -> Graph {
        let mut graph = Graph::default();
        let block = graph.add_block();
        graph.order.push(block);
        graph.parameters = self.slots.clone();
        let types = planner.program.functions[self.method].registers.items();
        // All come first: an argument is no root until its node, and making a pointer can collect.
        let passed: Vec<_> = (0..)
            .zip(&self.slots)
            .map(|(index, &slot)| (graph.append(block, Op::Parameter(index), Type::of_slot(slot), &[]), slot))
            .collect();
        let arguments = passed.into_iter().zip(types).map(|((held, slot), &ty)| {
            let value = graph.held_in(slot, held);
            match planner.wide_slot(ty) {
                wanted if wanted == slot => held,
                Slot::Any => value,
                Slot::Pointer => graph.append(block, Op::ToPointer, Type::Pointer, &[value]),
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
