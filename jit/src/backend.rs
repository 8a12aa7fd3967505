//! Drives Cranelift, which selects instructions and allocates registers.

use crate::code::{Assembly, Landing, SafepointMap};
use crate::ir::{Graph, Place, PlaceId};
use crate::lower::{Environment, PendingSafepoint, lower, signature};
use crate::stubs::{Aarch64, Host, Processor};
use cranelift_codegen::ir::{self, ExternalName, LibCall};
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{
    CodegenError, CompileError, CompiledCode, FinalizedMachExceptionHandler, FinalizedRelocTarget,
};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use kafkavm_bytecode::{FunctionId, Table};

/// Holds one unit at a time. Once that is lowered, it refers to nothing of the VM's, so any thread can finish it.
pub struct Backend {
    host: Generator,
    /// With the feature `check-aarch64`, and `KAFKAVM_CHECK_AARCH64` set, each unit is compiled for that processor too. That code is never run.
    aarch64: Option<Generator>,
    builder_context: FunctionBuilderContext,
    safepoints: Vec<PendingSafepoint>,
    places: Table<PlaceId, Place>,
}

/// Cranelift, set up for one processor.
struct Generator {
    isa: OwnedTargetIsa,
    context: cranelift_codegen::Context,
}

impl Generator {
    fn new(isa: isa::Builder) -> Option<Generator> {
        let mut flags = settings::builder();
        let choices = [
            // The graph is optimized already. Cranelift's own optimizer would schedule it again, and sinks
            // into a loop the computations before it that involve a constant.
            ("opt_level", "none"),
            ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
            ("enable_pinned_reg", "true"),
            ("preserve_frame_pointers", "true"),
            ("unwind_info", "false"),
        ];
        for (name, value) in choices {
            flags.set(name, value).expect("Cranelift has these settings");
        }
        Some(Generator {
            isa: isa.finish(settings::Flags::new(flags)).ok()?,
            context: cranelift_codegen::Context::new(),
        })
    }

    fn generate<P: Processor>(
        &mut self,
        safepoints: &[PendingSafepoint],
        places: &Table<PlaceId, Place>,
    ) -> Option<Assembly> {
        let compiled = match self.context.compile(&*self.isa, &mut Default::default()) {
            Ok(compiled) => compiled,
            Err(CompileError { inner: CodegenError::Verifier(errors), func }) => {
                panic!("the compiler made invalid code: {errors}\n{func}")
            }
            Err(_) => return None,
        };
        Some(Assembly {
            code: linked::<P>(compiled)?,
            safepoints: safepoint_maps(compiled, places, safepoints),
        })
    }
}

impl Backend {
    /// Gives nothing where Cranelift does not know this machine.
    pub fn new() -> Option<Backend> {
        let is_checked =
            cfg!(feature = "check-aarch64") && std::env::var_os("KAFKAVM_CHECK_AARCH64").is_some();
        let aarch64 = is_checked.then(|| {
            let isa = isa::lookup_by_name("aarch64-unknown-linux-gnu").ok();
            isa.and_then(Generator::new).expect("the feature builds that back end")
        });
        let host = Generator::new(cranelift_native::builder().ok()?)?;
        let (builder_context, safepoints, places) = Default::default();
        Some(Backend { host, aarch64, builder_context, safepoints, places })
    }

    /// Gives nothing if the graph is too large. Calls of `itself` go straight to the code's own start.
    pub fn lower(
        &mut self,
        graph: &mut Graph,
        itself: Option<FunctionId>,
        environment: Environment,
    ) -> Option<()> {
        let print_asm = environment.options.print_asm;
        let Generator { isa, context } = &mut self.host;
        context.clear();
        context.set_disasm(print_asm);
        context.func.signature = signature(&graph.parameters);
        let itself = itself.map(|function| (function, import_itself(&mut context.func)));
        // Taken, so that a unit that is given up half way leaves nothing in it.
        let mut builder_context = std::mem::take(&mut self.builder_context);
        let mut out = FunctionBuilder::new(&mut context.func, &mut builder_context);
        self.safepoints = lower(graph, &mut out, Environment { itself, ..environment })?;
        self.places = std::mem::take(&mut graph.places);
        out.finalize(isa.frontend_config());
        self.builder_context = builder_context;
        if let Some(aarch64) = &mut self.aarch64 {
            aarch64.context = cranelift_codegen::Context::for_function(context.func.clone());
            aarch64.context.set_disasm(print_asm);
        }
        Some(())
    }

    /// The machine code of the unit that was lowered last, unless it is too large.
    pub fn generate(&mut self) -> Option<Assembly> {
        let assembly = self.host.generate::<Host>(&self.safepoints, &self.places)?;
        if let Some(aarch64) = &mut self.aarch64 {
            let twin = aarch64.generate::<Aarch64>(&self.safepoints, &self.places);
            let twin = twin.expect("what compiles for this processor compiles for AArch64");
            assert_eq!(twin.safepoints.len(), assembly.safepoints.len(), "AArch64 has other safepoints");
        }
        Some(assembly)
    }

    /// Of the latest unit, if that was asked for.
    pub fn listings(&self) -> impl Iterator<Item = &str> {
        let generators = std::iter::once(&self.host).chain(&self.aarch64);
        generators.filter_map(|generator| generator.context.compiled_code()?.vcode.as_deref())
    }
}

fn import_itself(function: &mut ir::Function) -> ir::FuncRef {
    let signature = function.signature.clone();
    let signature = function.import_signature(signature);
    let name = ExternalName::user(function.declare_imported_user_function(Default::default()));
    function.import_function(ir::ExtFuncData { name, signature, colocated: true, patchable: false })
}

/// The code with its addresses filled in. It can then be placed anywhere.
fn linked<P: Processor>(compiled: &CompiledCode) -> Option<Vec<u8>> {
    let mut code = compiled.code_buffer().to_vec();
    for relocation in compiled.buffer.relocs() {
        let target = match relocation.target {
            FinalizedRelocTarget::ExternalName(ExternalName::User(_)) => 0,
            FinalizedRelocTarget::ExternalName(ExternalName::LibCall(call)) => {
                rounding(call)? as usize as i64
            }
            FinalizedRelocTarget::ExternalName(_) | FinalizedRelocTarget::Func(_) => return None,
        };
        P::relocate(&mut code, relocation.kind, relocation.offset as usize, target + relocation.addend)?;
    }
    Some(code)
}

/// Cranelift calls these where the processor has no instructions that round.
fn rounding(call: LibCall) -> Option<extern "C" fn(f64) -> f64> {
    extern "C" fn floor(number: f64) -> f64 {
        number.floor()
    }
    extern "C" fn ceiling(number: f64) -> f64 {
        number.ceil()
    }
    extern "C" fn truncate(number: f64) -> f64 {
        number.trunc()
    }
    match call {
        LibCall::FloorF64 => Some(floor),
        LibCall::CeilF64 => Some(ceiling),
        LibCall::TruncF64 => Some(truncate),
        _ => None,
    }
}

fn safepoint_maps(
    compiled: &CompiledCode,
    places: &Table<PlaceId, Place>,
    pending: &[PendingSafepoint],
) -> Vec<(usize, SafepointMap)> {
    let locations = compiled.buffer.get_srclocs_sorted();
    let frame = compiled.buffer.frame_layout().expect("it has a frame");
    let from_frame_pointer =
        |slot: ir::StackSlot| frame.stackslots[slot].offset as i32 - frame.frame_to_fp_offset as i32;
    let maps = compiled.buffer.call_sites().filter_map(|call| {
        let location = locations.get(locations.partition_point(|location| location.end < call.ret_addr));
        let location =
            location.filter(|location| location.start < call.ret_addr && !location.loc.is_default())?;
        let PendingSafepoint { roots, place } = &pending[location.loc.bits() as usize];
        let calls =
            std::iter::successors(place.map(|place| places[place]), |place| Some(places[place.outer?]));
        let landing = match (call.exception_handlers, call.frame_offset) {
            ([], _) => None,
            (&[FinalizedMachExceptionHandler::Default(code)], Some(size)) => Some(Landing {
                from_return_address: code as isize - call.ret_addr as isize,
                frame_size: size as usize,
            }),
            _ => unreachable!("a call has one handler, in a frame of a known size"),
        };
        let map = SafepointMap {
            landing,
            roots: roots.iter().map(|&(slot, ty)| (from_frame_pointer(slot), ty)).collect(),
            calls: calls.map(|place| (place.function, place.pc)).collect(),
        };
        Some((call.ret_addr as usize, map))
    });
    maps.collect()
}
