//! Takes one unit from bytecode to machine code, and keeps what the code needs for as long as the VM lives.

use crate::bridge::Bridge;
use crate::build::{Builder, Settings};
use crate::code_memory::{CodeMemory, overwrite};
use crate::ir::Graph;
use crate::lower::{Environment, PendingSafepoint, lower, signature};
use crate::metadata::{Metadata, Reason, Safepoint, Unit};
use crate::tables::Tables;
use crate::{optimize, stubs};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CompiledCode, ir};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Linkage, Module, default_libcall_names};
use kafkavm_bytecode::{FunctionId, Pc};
use kafkavm_runtime::feedback::Site;
use kafkavm_runtime::{Region, Runtime, Slot};
use rustc_hash::{FxHashMap, FxHashSet};
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// The size of the largest method whose bridges are copies of it.
const LARGEST_COPIED: usize = 40;

pub struct JitOptions {
    /// Whether code counts down the fuel.
    pub fuel: bool,
    /// A flag for loops and calls to watch.
    pub interrupted: Option<Arc<AtomicBool>>,
    /// Whether guards count down [`crate::Context::guards_left`], and fail at zero.
    pub deopt_stress: bool,
    pub print_ir: bool,
    pub print_asm: bool,
    pub perf_map: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Speculation {
    /// Guard on the feedback, and leave out what has never run.
    Bold,
    /// Guard on the feedback.
    Cautious,
    /// Leave only for errors.
    None,
}

/// What the interpreter has seen of one function.
pub struct Feedback<'a> {
    pub calls: u64,
    /// One for each instruction, or none if it has never run.
    pub sites: &'a [Site],
}

pub struct Jit {
    pub(crate) metadata: Metadata,
    /// Where an exit leaves its values.
    pub(crate) exit_buffer: Region,
    options: JitOptions,
    tables: Tables,
    /// The entry of each function while it is not compiled.
    thunks: Box<[usize]>,
    no_hoisting: FxHashSet<(FunctionId, Pc)>,
    /// How each function that has code was compiled.
    speculations: FxHashMap<FunctionId, Speculation>,
    /// Makes each function's name in the module unique.
    attempts: usize,
    /// Its memory provider unmaps the code when it is dropped.
    module: JITModule,
    context: cranelift_codegen::Context,
    builder_context: FunctionBuilderContext,
}

impl Jit {
    /// Gives nothing where this machine cannot run compiled code.
    pub fn new(runtime: &Runtime, options: JitOptions) -> Option<Jit> {
        let mut flags = settings::builder();
        let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
        let choices = [
            // The graph is optimized already. Cranelift's own optimizer would schedule it again, and sinks
            // into a loop the computations before it that involve a constant.
            ("opt_level", "none"),
            ("enable_verifier", verifies),
            ("enable_pinned_reg", "true"),
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
        ];
        choices
            .into_iter()
            .try_for_each(|(name, value)| flags.set(name, value))
            .expect("Cranelift has these settings");
        let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
        let mut builder = JITBuilder::with_isa(isa, default_libcall_names());
        builder.memory_provider(Box::new(CodeMemory::new().ok()?));
        let mut module = JITModule::new(builder);

        let (mut code, mut offsets) = (Vec::new(), Vec::new());
        for function in runtime.program.functions.ids() {
            offsets.push(code.len());
            stubs::thunk(function.0, stubs::addresses().serve, &mut code);
        }
        let id = module.declare_anonymous_function(&signature(&[])).ok()?;
        module.define_function_bytes(id, 16, &code, &[]).ok()?;
        module.finalize_definitions().ok()?;
        let thunks: Box<[usize]> =
            offsets.iter().map(|offset| module.get_finalized_function(id) as usize + offset).collect();
        Some(Jit {
            metadata: Metadata::default(),
            exit_buffer: Region::reserve(4 << 20).ok()?,
            options,
            tables: Tables::new(
                runtime,
                thunks.iter().copied().chain([stubs::addresses().generic_call]).collect(),
            ),
            thunks,
            no_hoisting: FxHashSet::default(),
            speculations: FxHashMap::default(),
            attempts: 0,
            context: module.make_context(),
            module,
            builder_context: FunctionBuilderContext::new(),
        })
    }

    /// Gives the code's address, or nothing if the unit is too large or code memory is full. Other compiled
    /// code calls a function's from now on.
    pub fn compile<'a>(
        &mut self,
        runtime: &mut Runtime,
        unit: Unit,
        speculation: Speculation,
        feedback: &dyn Fn(FunctionId) -> Feedback<'a>,
    ) -> Option<usize> {
        let mut graph = self.optimized(runtime, unit, None, speculation, feedback)?;
        let code = self.install(&mut graph, runtime, unit, None)?;
        if unit.loop_start.is_none() {
            self.tables.entries[usize::from(unit.function)] = code;
            self.speculations.insert(unit.function, speculation);
            self.tables.bridges.close(unit.function);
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
        let summary = self.tables.summary(runtime, bridge.method);
        let is_small = summary.size <= LARGEST_COPIED && !summary.has_loop;
        let speculation = self.speculations.get(&bridge.method).copied().filter(|_| is_small);
        let copy =
            speculation.and_then(|it| self.optimized(runtime, unit, Some(&bridge.slots), it, feedback));
        if let Some(code) =
            self.install(&mut copy.unwrap_or_else(|| bridge.graph(runtime)), runtime, unit, Some(bridge))
        {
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
    ) -> Option<Graph> {
        let (program, polls) =
            (runtime.program.clone(), self.options.fuel || self.options.interrupted.is_some());
        let feedback = &|function| feedback(function);
        let settings =
            Settings { unit, bridge, speculation, feedback, polls, no_hoisting: &self.no_hoisting };
        let mut graph = Builder::build(&program, runtime, &mut self.tables, &mut self.metadata, settings)?;
        optimize::optimize(&mut graph, runtime);
        Some(graph)
    }

    /// Makes the machine code, and records its exits and safepoints.
    fn install(
        &mut self,
        graph: &mut Graph,
        runtime: &mut Runtime,
        unit: Unit,
        bridge: Option<&Bridge>,
    ) -> Option<usize> {
        let name = bridge.map_or_else(|| unit.name(runtime), |bridge| bridge.name(runtime));
        let first_exit = self.metadata.exits.len();
        let is_entry = bridge.is_none() && unit.loop_start.is_none();
        let (code, safepoints) = self.emit(graph, runtime, &name, unit, is_entry)?;
        // A wrong guess in a method's copy is one in the method.
        let blamed = bridge.map_or(code, |bridge| self.tables.entries[usize::from(bridge.method)]);
        self.metadata.exits[first_exit..].iter_mut().for_each(|exit| exit.departure.code = blamed);
        let compiled = self.context.compiled_code().expect("it was just compiled");
        record_safepoints(&mut self.metadata, compiled, code, graph, &safepoints);
        self.report(runtime, &name, graph, code);
        Some(code)
    }

    fn emit(
        &mut self,
        graph: &mut Graph,
        runtime: &Runtime,
        name: &str,
        unit: Unit,
        is_entry: bool,
    ) -> Option<(usize, Vec<PendingSafepoint>)> {
        self.attempts += 1;
        self.module.clear_context(&mut self.context);
        self.context.set_disasm(self.options.print_asm);
        self.context.func.signature = signature(&graph.parameters);
        let name = format!("{} #{}", name.escape_debug(), self.attempts);
        let id = self.module.declare_function(&name, Linkage::Local, &self.context.func.signature).ok()?;
        let environment = Environment {
            runtime,
            tables: &mut self.tables,
            options: &self.options,
            unit,
            itself: is_entry.then(|| self.module.declare_func_in_func(id, &mut self.context.func)),
            exits: &mut self.metadata.exits,
            exit_buffer: self.exit_buffer.start()..self.exit_buffer.end(),
        };
        // Taken, so that a unit that is given up half way leaves nothing in it.
        let mut builder_context = std::mem::take(&mut self.builder_context);
        let mut out = FunctionBuilder::new(&mut self.context.func, &mut builder_context);
        let safepoints = lower(graph, &mut out, environment)?;
        out.finalize(self.module.target_config());
        self.builder_context = builder_context;
        match self.module.define_function(id, &mut self.context) {
            Err(cranelift_module::ModuleError::Compilation(cranelift_codegen::CodegenError::Verifier(
                errors,
            ))) => {
                panic!(
                    "the compiler made invalid code: {errors}\n{}\n{}",
                    graph.print(runtime),
                    self.context.func
                )
            }
            outcome => outcome.ok()?,
        }
        self.module.finalize_definitions().expect("pages that were executable can be so again");
        Some((self.module.get_finalized_function(id) as usize, safepoints))
    }

    /// Writes what was asked for. It is only for reading, so a failed write is no reason to stop.
    fn report(&self, runtime: &mut Runtime, name: &str, graph: &Graph, code: usize) {
        let JitOptions { print_ir, print_asm, perf_map, .. } = self.options;
        let Some(compiled) = self.context.compiled_code().filter(|_| print_ir || print_asm || perf_map)
        else {
            return;
        };
        for text in print_ir.then(|| graph.print(runtime)).iter().chain(&compiled.vcode) {
            let _ = write!(runtime.streams.error_output, "compiled {name}\n{text}\n");
        }
        if perf_map {
            crate::perf_map::add(code, compiled.code_buffer().len(), name);
        }
    }

    /// Stops using a unit's code for new calls. Frames that are in it go on, since it is still right.
    pub fn discard(&mut self, unit: Unit, reason: Reason) {
        if unit.loop_start.is_none() {
            let thunk = self.thunks[usize::from(unit.function)];
            let code = std::mem::replace(&mut self.tables.entries[usize::from(unit.function)], thunk);
            // The code calls itself directly, so a recursion that is under way would never leave it.
            // SAFETY: no code is running, and a function's suspended frames all go on past its prologue.
            unsafe { overwrite(code, &stubs::jump(code, thunk)) };
            self.speculations.remove(&unit.function);
            self.tables.bridges.close(unit.function);
        }
        if let Reason::Hoisted { function, pc } = reason {
            self.no_hoisting.insert((function, pc));
        }
    }
}

fn record_safepoints(
    metadata: &mut Metadata,
    compiled: &CompiledCode,
    code: usize,
    graph: &Graph,
    pending: &[PendingSafepoint],
) {
    let (locations, frame) =
        (compiled.buffer.get_srclocs_sorted(), compiled.buffer.frame_layout().expect("it has a frame"));
    let from_frame_pointer =
        |slot: ir::StackSlot| frame.stackslots[slot].offset as i32 - frame.frame_to_fp_offset as i32;
    for call in compiled.buffer.call_sites() {
        let location = locations.get(locations.partition_point(|location| location.end < call.ret_addr));
        let Some(location) =
            location.filter(|location| location.start < call.ret_addr && !location.loc.is_default())
        else {
            continue;
        };
        let PendingSafepoint { roots, place } = &pending[location.loc.bits() as usize];
        let places = std::iter::successors(place.map(|place| graph.places[place]), |place| {
            Some(graph.places[place.outer?])
        });
        let safepoint = Safepoint {
            roots: roots.iter().map(|&(slot, any)| (from_frame_pointer(slot), any)).collect(),
            calls: places.map(|place| (place.function, place.pc)).collect(),
        };
        metadata.safepoints.insert(code + call.ret_addr as usize, safepoint);
    }
}
