//! What a VM has measured and counted.

use crate::{Position, Vm};

use kafkavm_bytecode::{CastKind, Instruction, Pc, TypeId};
use kafkavm_runtime::SiteCounts;
use serde::Serialize;

/// Totals since the VM was made.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// Time in [`Vm::run`], which includes the next two.
    pub run_seconds: f64,
    /// Time that the program's thread has spent making machine code.
    pub compile_seconds: f64,
    pub gc_seconds: f64,
    /// Time that other threads have spent on the code that is finished.
    pub background_compile_seconds: f64,
    /// Objects, and the tables of wrapper classes and coercions.
    pub peak_heap_bytes: u64,
    /// Functions and loops, each time that one is compiled.
    pub functions_compiled: u64,
    pub deoptimizations: u64,
    /// The machine code that is held now. Code that is discarded is freed once no call is in it.
    pub code_bytes: u64,
    /// Each time that one is generated.
    pub wrapper_classes: u64,
    /// Wrappers that were allocated. One in an `any` is only a tag, as are most that compiled code holds.
    pub wrappers_made: u64,
    pub minor_collections: u64,
    pub major_collections: u64,
    /// The frames, variables, handles and host objects that collections have looked at.
    pub roots_scanned: u64,
}

/// What one cast site has cost.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Boundary {
    pub position: Position,
    pub source_line: String,
    /// The cast's source and target. A dynamic operation has none.
    pub types: Option<(String, String)>,
    /// Values that met the cast, or a part of it within a wrapper.
    pub checks: u64,
    /// Values that left it with a new wrapper.
    pub wrappers_made: u64,
    /// Calls, loads and stores through those wrappers.
    pub calls_through: u64,
    /// The most wrappers that one of those values had.
    pub longest_chain: u64,
    pub wrapper_classes: u64,
    /// Whether a run that is not profiled leaves all this out, since it is proved unable to fail.
    pub proved: bool,
}

/// The work that a program has done, which is the same on every machine. What the proofs remove is left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// As in [`Boundary`], over all sites, like the next two.
    pub checks: u64,
    pub wrappers_made: u64,
    pub calls_through: u64,
    /// Bytecode instructions, but for casts that do nothing.
    pub steps: u64,
    /// The cast instructions in the program that could check or wrap a value, whether or not they have run.
    pub cast_sites: u64,
    /// Those of them that the proofs remove.
    pub cast_sites_proved: u64,
}

impl Vm {
    /// Totals since the VM was made, if a program is loaded under [`crate::Options::count`].
    pub fn counts(&self) -> Option<Counts> {
        let machine = self.machine.as_ref()?;
        let planner = &machine.context.runtime.planner;
        let mut counts = Counts { steps: machine.steps?, ..Counts::default() };
        for (_, site) in planner.profile.iter().flatten() {
            counts.checks += site.checks;
            counts.wrappers_made += site.wrappers_made;
            counts.calls_through += site.calls_through;
        }
        for (id, function) in planner.program.functions.iter() {
            for (pc, instruction) in function.code.iter().enumerate() {
                if let Instruction::Cast { kind, source, target, .. } = *instruction
                    && (target != TypeId::ANY || kind == CastKind::Behavioral && !source.is_first_order())
                {
                    counts.cast_sites += 1;
                    counts.cast_sites_proved += u64::from(planner.proofs.is_idle(id, pc as Pc));
                }
            }
        }
        Some(counts)
    }

    pub fn statistics(&self) -> Statistics {
        let Some(machine) = &self.machine else { return Statistics::default() };
        let runtime = &machine.context.runtime;
        let tiering = &machine.tiering;
        let heap = runtime.heap.statistics();
        Statistics {
            run_seconds: self.run_time.as_secs_f64(),
            compile_seconds: tiering.compile_time.as_secs_f64(),
            background_compile_seconds: tiering.background_time.as_secs_f64(),
            gc_seconds: runtime.collection_time.as_secs_f64(),
            peak_heap_bytes: heap.peak_bytes as u64,
            functions_compiled: tiering.functions_compiled,
            deoptimizations: tiering.deoptimizations,
            code_bytes: tiering.jit().map_or(0, |jit| jit.code_bytes() as u64),
            wrapper_classes: runtime.planner.classes.generated,
            wrappers_made: heap.wrappers_made,
            minor_collections: heap.minor_collections,
            major_collections: heap.major_collections,
            roots_scanned: heap.roots_scanned,
        }
    }

    /// The cast sites that have run, in the order of the source. Empty without [`crate::Options::profile`].
    pub fn profile(&self) -> Vec<Boundary> {
        let Some(runtime) = self.machine.as_ref().map(|machine| &machine.context.runtime) else {
            return Vec::new();
        };
        let program = &*runtime.planner.program;
        let proofs = (self.options.profile && self.options.proves())
            .then(|| runtime.planner.prove(self.options.proving()));
        let Some(profile) = runtime.planner.profile.as_ref().filter(|_| self.options.profile) else {
            return Vec::new();
        };
        let ids = profile.keys().copied().filter(|&id| id != SiteCounts::NO_SITE);
        let sites = ids.map(|id| (program.labels[id].span.source, program.labels[id].span.start, id));
        let boundaries = kafkavm_bytecode::sorted(sites).into_iter().map(|(.., id)| {
            let label = &program.labels[id];
            let counts = &profile[&id];
            let (before, after) =
                program.sources[label.span.source as usize].text.split_at(label.span.start as usize);
            let parts = [before.rsplit('\n').next(), after.split('\n').next()];
            Boundary {
                position: Position::of(label.span, &program.sources),
                source_line: parts.into_iter().flatten().collect::<String>().trim().to_owned(),
                types: label.types.clone(),
                checks: counts.checks,
                wrappers_made: counts.wrappers_made,
                calls_through: counts.calls_through,
                longest_chain: counts.longest_chain,
                wrapper_classes: counts.wrapper_classes,
                proved: proofs.as_ref().is_some_and(|proofs| proofs.removes(id)),
            }
        });
        boundaries.collect()
    }
}
