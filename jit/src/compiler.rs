//! Takes a unit from bytecode to machine code, and puts that code in use or out of it.

use crate::backend::Backend;
use crate::background::{Generated, Job};
use crate::bridge::Bridge;
use crate::build::{Budget, Builder, Settings};
use crate::code::{Assembly, CODE_MEMORY, CodeStore, Placement, UnitData};
use crate::ir::Graph;
use crate::lower::Environment;
use crate::stubs::{Host, Processor};
use crate::tables::Tables;
use crate::{optimize, perf_map, stubs};
use kafkavm_bytecode::{FunctionId, Pc};
use kafkavm_runtime::native::{CodeAddress, ExitReason, Feedback, JitOptions, Progress, Speculation, Unit};
use kafkavm_runtime::{Planner, Region, Runtime, Slot};
use rustc_hash::{FxHashMap, FxHashSet};
use std::io::Write;
use std::time::Duration;

/// The size of the largest method whose bridges are copies of it.
const LARGEST_COPIED: usize = 40;

pub struct Jit {
    pub(crate) store: CodeStore,
    /// Where an exit leaves its values.
    pub(crate) exit_buffer: Region,
    options: JitOptions,
    tables: Tables,
    /// Those that hold no unit.
    backends: Vec<Backend>,
    /// The units whose machine code other threads are making.
    jobs: Vec<(Lowered, Job)>,
    /// The entry of each function while it is not compiled.
    thunks: Box<[usize]>,
    no_hoisting: FxHashSet<(FunctionId, Pc)>,
    /// The code of each function that has any, and how it was compiled.
    compiled: FxHashMap<FunctionId, (CodeAddress, Speculation)>,
    /// Where a branch cannot cross code memory, such code ends with a copy of its function's thunk.
    near_thunks: FxHashMap<FunctionId, usize>,
}

/// What the program's thread keeps of a unit while its machine code is made.
struct Lowered {
    unit: Unit,
    speculation: Speculation,
    /// The store has its data under this number.
    number: u32,
    /// If that is to be printed.
    ir: Option<String>,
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
            backends: vec![Backend::new()?],
            jobs: Vec::new(),
            thunks,
            no_hoisting: FxHashSet::default(),
            compiled: FxHashMap::default(),
            near_thunks: FxHashMap::default(),
        })
    }

    /// Other compiled code calls a function's code as soon as it has any.
    pub fn compile<'a>(
        &mut self,
        runtime: &mut Runtime,
        unit: Unit,
        speculation: Speculation,
        in_background: bool,
        feedback: &dyn Fn(FunctionId) -> Feedback<'a>,
    ) -> Progress {
        let optimized = self.optimized(runtime, unit, None, speculation, feedback);
        let Some((lowered, mut backend)) =
            optimized.and_then(|optimized| self.lower(optimized, runtime, unit, speculation, None))
        else {
            return Progress::Refused;
        };
        if !in_background {
            let assembly = backend.generate();
            return self.finish(lowered, backend, assembly, runtime, feedback);
        }
        let Some(job) = Job::start(backend) else {
            self.store.release(lowered.number);
            return Progress::Lost;
        };
        self.jobs.push((lowered, job));
        Progress::Started
    }

    pub fn jobs(&self) -> usize {
        self.jobs.len()
    }

    /// Whether [`Jit::end_job`] has one. `is_thorough` costs a call of the system, and finds those that a `fork` lost.
    #[inline]
    pub fn has_ended_job(&self, is_thorough: bool) -> bool {
        self.jobs.iter().any(|(_, job)| job.is_finished() || is_thorough && job.is_lost())
    }

    /// Takes in one job that has ended, and gives the time that its thread took.
    pub fn end_job<'a>(
        &mut self,
        runtime: &mut Runtime,
        feedback: &dyn Fn(FunctionId) -> Feedback<'a>,
    ) -> Option<(Unit, Progress, Duration)> {
        let place = self.jobs.iter().position(|(_, job)| job.is_finished() || job.is_lost())?;
        let (lowered, job) = self.jobs.remove(place);
        let unit = lowered.unit;
        let Some(Generated { backend, assembly, time }) = job.join() else {
            self.store.release(lowered.number);
            return Some((unit, Progress::Lost, Duration::ZERO));
        };
        Some((unit, self.finish(lowered, backend, assembly, runtime, feedback), time))
    }

    fn finish<'a>(
        &mut self,
        lowered: Lowered,
        backend: Backend,
        assembly: Option<Assembly>,
        runtime: &mut Runtime,
        feedback: &dyn Fn(FunctionId) -> Feedback<'a>,
    ) -> Progress {
        let Lowered { unit, speculation, .. } = lowered;
        let Some(code) = self.install(lowered, backend, assembly, runtime, None) else {
            return Progress::Refused;
        };
        if unit.loop_start.is_none() {
            self.tables.entries[usize::from(unit.function)] = code.get();
            self.compiled.insert(unit.function, (code, speculation));
            self.close_bridges(unit.function);
        }
        while let Some(bridge) = self.tables.bridges.next_unbuilt() {
            self.compile_bridge(runtime, &bridge, feedback);
        }
        Progress::Done(code)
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
        let speculation = method.map_or(Speculation::None, |(_, speculation)| speculation);
        let Some((lowered, mut backend)) = self.lower(optimized, runtime, unit, speculation, Some(bridge))
        else {
            return;
        };
        let assembly = backend.generate();
        if let Some(code) = self.install(lowered, backend, assembly, runtime, Some(bridge)) {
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
        let mut build = |budget| {
            let feedback = &|function| feedback(function);
            let settings =
                Settings { unit, bridge, speculation, feedback, polls, no_hoisting: &self.no_hoisting };
            let mut data = UnitData::default();
            let (graph, spent) =
                Builder::build(&program, runtime, &mut self.tables, &mut data, settings, budget)?;
            Some(((graph, data), spent))
        };
        let (first, spent) = build(Budget::default())?;
        let (mut graph, mut data) = spent.better().and_then(build).map_or(first, |(second, _)| second);
        optimize::optimize(&mut graph, &mut runtime.planner, &mut data)?;
        Some((graph, data))
    }

    fn lower(
        &mut self,
        (mut graph, mut data): (Graph, UnitData),
        runtime: &Runtime,
        unit: Unit,
        speculation: Speculation,
        bridge: Option<&Bridge>,
    ) -> Option<(Lowered, Backend)> {
        let mut backend = self.backends.pop().or_else(Backend::new)?;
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
        backend.lower(&mut graph, is_entry.then_some(unit.function), environment)?;
        let ir = self.options.print_ir.then(|| graph.print(&runtime.planner));
        Some((Lowered { unit, speculation, number: self.store.reserve(data), ir }, backend))
    }

    fn install(
        &mut self,
        lowered: Lowered,
        backend: Backend,
        assembly: Option<Assembly>,
        runtime: &mut Runtime,
        bridge: Option<&Bridge>,
    ) -> Option<CodeAddress> {
        let placed = assembly.and_then(|assembly| self.place(&lowered, assembly, bridge));
        let Some((code, size)) = placed else {
            self.store.release(lowered.number);
            return None;
        };
        let Runtime { planner, streams, .. } = runtime;
        let name =
            || bridge.map_or_else(|| lowered.unit.name(&planner.program), |bridge| bridge.name(planner));
        for text in lowered.ir.as_deref().into_iter().chain(backend.listings()) {
            // It is only for reading, so a failed write is no reason to stop.
            let _ = write!(streams.error_output, "compiled {}\n{text}\n", name());
        }
        if self.options.perf_map {
            perf_map::add(code.get(), size, &name());
        }
        self.backends.push(backend);
        Some(code)
    }

    /// Gives the code and its size, unless code memory is full.
    fn place(
        &mut self,
        &Lowered { unit, number, .. }: &Lowered,
        mut assembly: Assembly,
        bridge: Option<&Bridge>,
    ) -> Option<(CodeAddress, usize)> {
        let size = assembly.code.len();
        if size >= Host::BRANCH_REACH {
            return None;
        }
        let is_entry = bridge.is_none() && unit.loop_start.is_none();
        let needs_thunk = is_entry && Host::BRANCH_REACH < CODE_MEMORY;
        if needs_thunk {
            Host::thunk(unit.function.0, stubs::addresses().serve, &mut assembly.code);
        }
        let guessed_by = |own| bridge.map_or(Some(own), |bridge| Some(self.compiled.get(&bridge.method)?.0));
        // SAFETY: only this thread runs the VM's code, and the unit was lowered with that number.
        let code = unsafe { self.store.add(number, unit, assembly, guessed_by)? };
        if needs_thunk {
            self.near_thunks.insert(unit.function, code.get() + size);
        }
        Some((code, size))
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
        for (lowered, _) in self.jobs.extract_if(.., |(lowered, _)| lowered.unit.function == function) {
            self.store.release(lowered.number);
        }
        self.tables.renew(planner, function);
        self.no_hoisting.retain(|&(own, _)| own != function);
    }

    fn close_bridges(&mut self, method: FunctionId) {
        // SAFETY: no code is running, and a bridge is only reached through the entry that is being closed.
        self.tables.bridges.close(method, |code| unsafe { self.store.retire(code, &[]) });
    }
}
