//! Takes a unit from bytecode to machine code, and puts that code in use or out of it.

use crate::backend::Backend;
use crate::bridge::Bridge;
use crate::build::{Builder, Settings};
use crate::code::{CODE_MEMORY, CodeStore, Placement, UnitData};
use crate::ir::Graph;
use crate::lower::Environment;
use crate::stubs::{Host, Processor};
use crate::tables::Tables;
use crate::{optimize, perf_map, stubs};
use kafkavm_bytecode::{FunctionId, Pc};
use kafkavm_runtime::native::{CodeAddress, ExitReason, Feedback, JitOptions, Speculation, Unit};
use kafkavm_runtime::{Planner, Region, Runtime, Slot};
use rustc_hash::{FxHashMap, FxHashSet};
use std::io::Write;

/// The size of the largest method whose bridges are copies of it.
const LARGEST_COPIED: usize = 40;

pub struct Jit {
    pub(crate) store: CodeStore,
    /// Where an exit leaves its values.
    pub(crate) exit_buffer: Region,
    options: JitOptions,
    tables: Tables,
    backend: Backend,
    /// The entry of each function while it is not compiled.
    thunks: Box<[usize]>,
    no_hoisting: FxHashSet<(FunctionId, Pc)>,
    /// The code of each function that has any, and how it was compiled.
    compiled: FxHashMap<FunctionId, (CodeAddress, Speculation)>,
    /// Where a branch cannot cross code memory, such code ends with a copy of its function's thunk.
    near_thunks: FxHashMap<FunctionId, usize>,
}

impl Jit {
    /// Gives nothing where this machine cannot run compiled code.
    pub fn new(planner: &Planner, options: JitOptions) -> Option<Jit> {
        let mut store =
            CodeStore::new(if options.deopt_stress { Placement::FarApart } else { Placement::BestFit })?;
        let mut code = Vec::new();
        let mut offsets = Vec::new();
        for function in planner.program.functions.ids() {
            offsets.push(code.len());
            Host::thunk(function.0, stubs::addresses().serve, &mut code);
        }
        // SAFETY: there is no code yet.
        let start = unsafe { store.add_lasting(&code)? };
        let thunks: Box<[usize]> = offsets.iter().map(|offset| start + offset).collect();
        let entries = thunks.iter().copied().chain([stubs::addresses().generic_call]).collect();
        Some(Jit {
            store,
            exit_buffer: Region::reserve(4 << 20).ok()?,
            tables: Tables::new(planner, entries, options.standalone),
            options,
            backend: Backend::new()?,
            thunks,
            no_hoisting: FxHashSet::default(),
            compiled: FxHashMap::default(),
            near_thunks: FxHashMap::default(),
        })
    }

    /// Gives nothing if the unit is too large or code memory is full. Other compiled code calls a
    /// function's code from now on.
    pub fn compile<'a>(
        &mut self,
        runtime: &mut Runtime,
        unit: Unit,
        speculation: Speculation,
        feedback: &dyn Fn(FunctionId) -> Feedback<'a>,
    ) -> Option<CodeAddress> {
        let optimized = self.optimized(runtime, unit, None, speculation, feedback)?;
        let code = self.install(optimized, runtime, unit, None)?;
        if unit.loop_start.is_none() {
            self.tables.entries[usize::from(unit.function)] = code.get();
            self.compiled.insert(unit.function, (code, speculation));
            self.close_bridges(unit.function);
        }
        while let Some(bridge) = self.tables.bridges.next_unbuilt() {
            self.compile_bridge(runtime, &bridge, feedback);
        }
        Some(code)
    }

    fn compile_bridge<'a>(
        &mut self,
        runtime: &mut Runtime,
        bridge: &Bridge,
        feedback: &dyn Fn(FunctionId) -> Feedback<'a>,
    ) {
        let unit = Unit { function: bridge.method, loop_start: None };
        let summary = self.tables.summary(&mut runtime.planner, bridge.method);
        let is_small = summary.size <= LARGEST_COPIED && !summary.has_loop;
        let method = self.compiled.get(&bridge.method).copied().filter(|_| is_small);
        let copy = method.and_then(|(_, speculation)| {
            self.optimized(runtime, unit, Some(&bridge.slots), speculation, feedback)
        });
        let optimized = copy.unwrap_or_else(|| (bridge.graph(&runtime.planner), UnitData::default()));
        if let Some(code) = self.install(optimized, runtime, unit, Some(bridge)) {
            self.tables.bridges.open(bridge, code);
        }
    }

    fn optimized<'a>(
        &mut self,
        runtime: &mut Runtime,
        unit: Unit,
        bridge: Option<&[Slot]>,
        speculation: Speculation,
        feedback: &dyn Fn(FunctionId) -> Feedback<'a>,
    ) -> Option<(Graph, UnitData)> {
        let program = runtime.planner.program.clone();
        let polls = self.options.fuel || self.options.interrupted.is_some();
        let feedback = &|function| feedback(function);
        let settings =
            Settings { unit, bridge, speculation, feedback, polls, no_hoisting: &self.no_hoisting };
        let mut data = UnitData::default();
        let mut graph = Builder::build(&program, runtime, &mut self.tables, &mut data, settings)?;
        optimize::optimize(&mut graph, &runtime.planner);
        Some((graph, data))
    }

    fn install(
        &mut self,
        (mut graph, mut data): (Graph, UnitData),
        runtime: &mut Runtime,
        unit: Unit,
        bridge: Option<&Bridge>,
    ) -> Option<CodeAddress> {
        let environment = Environment {
            planner: &runtime.planner,
            heap: &runtime.heap,
            tables: &mut self.tables,
            options: &self.options,
            number: self.store.next_number(),
            itself: None,
            data: &mut data,
            exit_buffer: self.exit_buffer.start()..self.exit_buffer.end(),
        };
        let is_entry = bridge.is_none() && unit.loop_start.is_none();
        let mut assembly =
            self.backend.assemble(&mut graph, is_entry.then_some(unit.function), environment)?;
        let size = assembly.code.len();
        if size >= Host::BRANCH_REACH {
            return None;
        }
        let needs_thunk = is_entry && Host::BRANCH_REACH < CODE_MEMORY;
        if needs_thunk {
            Host::thunk(unit.function.0, stubs::addresses().serve, &mut assembly.code);
        }
        let guessed_by = |own| bridge.map_or(Some(own), |bridge| Some(self.compiled.get(&bridge.method)?.0));
        // SAFETY: the VM has one thread, which is here, and the code was just lowered.
        let code = unsafe { self.store.add(unit, assembly, data, guessed_by)? };
        if needs_thunk {
            self.near_thunks.insert(unit.function, code.get() + size);
        }

        let Runtime { planner, streams, .. } = runtime;
        let name = || bridge.map_or_else(|| unit.name(&planner.program), |bridge| bridge.name(planner));
        let ir = self.options.print_ir.then(|| graph.print(planner));
        for text in ir.as_deref().into_iter().chain(self.backend.listings()) {
            // It is only for reading, so a failed write is no reason to stop.
            let _ = write!(streams.error_output, "compiled {}\n{text}\n", name());
        }
        if self.options.perf_map {
            perf_map::add(code.get(), size, &name());
        }
        Some(code)
    }

    /// Stops using a unit's code for new calls. Frames that are in it go on, since it is still right.
    ///
    /// # Safety
    /// `code` must be the unit's current code, and the caller must never enter it again.
    pub unsafe fn discard(&mut self, unit: Unit, code: CodeAddress, reason: ExitReason) {
        let mut entry = Vec::new();
        if unit.loop_start.is_none() {
            let thunk = self.thunks[usize::from(unit.function)];
            self.tables.entries[usize::from(unit.function)] = thunk;
            self.compiled.remove(&unit.function);
            self.close_bridges(unit.function);
            // The code calls itself directly, so without this a recursion that is under way would never leave it.
            entry = Host::jump(code.get(), self.near_thunks.remove(&unit.function).unwrap_or(thunk));
        }
        // SAFETY: no code is running, no table leads to this any more, and its frames go on past its prologue.
        unsafe { self.store.retire(code.get(), &entry) };
        if let ExitReason::Hoisted { function, pc } = reason {
            self.no_hoisting.insert((function, pc));
        }
    }

    /// Takes in the new code of a function that nothing calls, and whose units are all discarded.
    pub fn renew(&mut self, planner: &Planner, function: FunctionId) {
        self.tables.renew(planner, function);
        self.no_hoisting.retain(|&(own, _)| own != function);
    }

    fn close_bridges(&mut self, method: FunctionId) {
        // SAFETY: no code is running, and a bridge is only reached through the entry that is being closed.
        self.tables.bridges.close(method, |code| unsafe { self.store.retire(code, &[]) });
    }
}
