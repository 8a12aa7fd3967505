//! Decides when to compile, and what to do when compiled code gives up. Calls and turns use their fuel here.

use crate::compiler::Jit;
use crate::interpreter::{Code, Codes, Heat, Stack};
use crate::options::{Options, Tier};
use kafkavm_bytecode::{FunctionId, Instruction, Pc, Program};
use kafkavm_runtime::native::{CodeAddress, Deoptimization, ExitReason, JitOptions, Speculation, Unit};
use kafkavm_runtime::{Budget, Fault, Planner, Runtime};
use rustc_hash::FxHashMap;
use std::time::{Duration, Instant};

/// The most calls or turns between two looks at the fuel and the interrupt flag.
const LONGEST_SLICE: u64 = 1_000;
/// Many slices are open at once, so each may take only a small share of the fuel.
const SLICES_IN_FUEL: u64 = 4_096;
/// After this many deoptimizations, code that has never run is compiled too.
const CAUTIOUS_AFTER: u32 = 5;
/// And after this many, nothing is guessed any more, so that code is never thrown away again.
const GENERIC_AFTER: u32 = 24;

/// Once this many of a function's loops are compiled, each further one must be hotter than the last.
const CHEAP_LOOPS: u32 = 64;
const TURNS_PER_SURPLUS_LOOP: i64 = 500;
/// Freeing code takes a walk of the stack, so between major collections it waits until this much is discarded.
const DISCARDED_BYTES: usize = 1 << 20;

pub(crate) struct Tiering {
    /// Made when it is first needed.
    jit: Option<Box<Jit>>,
    options: JitOptions,
    /// The calls or turns that make code hot, unless nothing is to be compiled.
    threshold: Option<i64>,
    /// Less than [`LONGEST_SLICE`] once a host has given some call little fuel.
    longest_slice: u64,
    /// Whether compiled code may rely on feedback.
    speculates: bool,
    /// The loop around each compiled loop that has ended, if there is one.
    surroundings: FxHashMap<(FunctionId, Pc), Option<Pc>>,
    /// The discarded code that had frames when code was last freed.
    lingering_bytes: usize,
    pub compile_time: Duration,
    pub functions_compiled: u64,
    pub deoptimizations: u64,
}

impl Tiering {
    pub fn new(options: &Options, budget: &Budget) -> Tiering {
        let threshold = match options.tier {
            _ if options.profile || !Jit::SUPPORTED => None,
            Tier::Interp => None,
            Tier::Jit => Some(0),
            Tier::Auto => Some(options.jit_threshold.into()),
        };
        Tiering {
            jit: None,
            options: JitOptions {
                fuel: budget.is_limited(),
                interrupted: options.interruptible.then(|| budget.interrupt_flag().clone()),
                deopt_stress: options.deopt_stress.is_some(),
                standalone: options.standalone,
                print_ir: options.print_ir,
                print_asm: options.print_asm,
                perf_map: options.perf_map,
            },
            threshold,
            longest_slice: LONGEST_SLICE,
            speculates: options.tier != Tier::Jit,
            surroundings: FxHashMap::default(),
            lingering_bytes: 0,
            compile_time: Duration::ZERO,
            functions_compiled: 0,
            deoptimizations: 0,
        }
    }

    #[inline]
    pub fn jit(&self) -> Option<&Jit> {
        self.jit.as_deref()
    }

    /// Has fuel be counted finely enough for a call that has this much. Says whether there may be code that does not.
    pub fn count_fuel(&mut self, fuel: u64) -> bool {
        let is_too_coarse = self.longest_slice > fuel / SLICES_IN_FUEL;
        if is_too_coarse {
            // With room to spare, so that this is seldom needed.
            self.longest_slice = fuel / SLICES_IN_FUEL / 2;
        }
        !std::mem::replace(&mut self.options.fuel, true) || is_too_coarse
    }

    /// No code may be running, and the heat of every unit must start again.
    pub fn forget_code(&mut self) {
        self.jit = None;
        self.surroundings.clear();
        self.lingering_bytes = 0;
    }

    /// Has a function that nothing calls start again, with the code that it has now. No code may be running.
    pub fn renew(&mut self, function: FunctionId, codes: &mut Codes, planner: &Planner) {
        let old = std::mem::replace(&mut codes[function], Code::new(planner, function));
        self.surroundings.retain(|&(own, _), _| own != function);
        let Some(jit) = &mut self.jit else { return };
        for (loop_start, heat) in
            old.loops.iter().map(|(&pc, heat)| (Some(pc), heat)).chain([(None, &old.heat)])
        {
            if let Some(code) = heat.compiled {
                // SAFETY: it was the unit's code, and the VM has just forgotten it.
                unsafe { jit.discard(Unit { function, loop_start }, code, ExitReason::Guess) };
            }
        }
        jit.renew(planner, function);
    }

    /// Pays for the unit's slice that has ended and for one more turn, compiles it if it is hot, and starts its
    /// next slice. Gives its code, if it has any by now.
    pub fn start_slice(
        &mut self,
        unit: Unit,
        codes: &mut Codes,
        runtime: &mut Runtime,
    ) -> Result<Option<CodeAddress>, Fault> {
        let mut heat = *heat_of(codes, unit);
        heat.total += u64::from(heat.slice) + 1;
        runtime.budget.spend(heat.slice as usize + 1)?;
        // A function that is too large to compile may have thousands of short loops, none worth its own code.
        let surplus =
            unit.loop_start.map_or(0, |_| codes[unit.function].compiled_loops.saturating_sub(CHEAP_LOOPS));
        let threshold = self.threshold.filter(|_| !heat.uncompilable);
        let threshold = threshold.map(|threshold| threshold + TURNS_PER_SURPLUS_LOOP * i64::from(surplus));
        let until_hot = threshold.map_or(i64::MAX, |threshold| threshold - heat.credit - heat.total as i64);
        if until_hot <= 0 && heat.compiled.is_none() {
            heat.compiled = self.compile(unit, heat.deoptimizations, codes, runtime);
            heat.uncompilable = heat.compiled.is_none();
            if unit.loop_start.is_some() && heat.compiled.is_some() && heat.deoptimizations == 0 {
                codes[unit.function].compiled_loops += 1;
            }
        }
        let most = (runtime.budget.fuel as u64 / SLICES_IN_FUEL).min(self.longest_slice);
        heat.slice = if heat.compiled.is_some() { 0 } else { most.min(until_hot.max(1) as u64 - 1) as u32 };
        *heat_of(codes, unit) = heat;
        *countdown_of(codes, unit) = heat.slice;
        Ok(heat.compiled)
    }

    #[cold]
    fn compile(
        &mut self,
        unit: Unit,
        deoptimizations: u32,
        codes: &Codes,
        runtime: &mut Runtime,
    ) -> Option<CodeAddress> {
        let started = Instant::now();
        if self.jit.is_none() {
            runtime.planner.cache.expect_heavy_use();
            self.jit = Jit::new(&runtime.planner, self.options.clone()).map(Box::new);
        }
        let speculation = match deoptimizations {
            _ if !self.speculates => Speculation::None,
            ..CAUTIOUS_AFTER => Speculation::Bold,
            CAUTIOUS_AFTER..GENERIC_AFTER => Speculation::Cautious,
            _ => Speculation::None,
        };
        let compiled = self
            .jit
            .as_deref_mut()?
            .compile(runtime, unit, speculation, &|function| codes.feedback(function));
        self.functions_compiled += u64::from(compiled.is_some());
        self.compile_time += started.elapsed();
        compiled
    }

    /// Throws away the code whose guess has failed, and waits longer each time before compiling again, so
    /// that feedback settles.
    pub fn discard(
        &mut self,
        Deoptimization { unit, code, reason }: Deoptimization,
        codes: &mut Codes,
        stack: &Stack,
    ) {
        let heat = heat_of(codes, unit);
        let may_discard = self.speculates && heat.deoptimizations < GENERIC_AFTER;
        let Some(code) = heat.compiled.take_if(|current| may_discard && Some(*current) == code) else {
            return;
        };
        let threshold = self.threshold.unwrap_or(0);
        heat.credit = threshold - heat.total as i64 - ((threshold / 2 + 1) << heat.deoptimizations.min(6));
        heat.deoptimizations += 1;
        let jit = self.jit.as_deref_mut().expect("it compiled this code");
        // SAFETY: it was the unit's code, and the VM has just forgotten it.
        unsafe { jit.discard(unit, code, reason) };
        if jit.discarded_bytes() > self.lingering_bytes + DISCARDED_BYTES {
            self.free_discarded(stack);
        }
    }

    /// Frees the discarded code that no frame is in.
    pub fn free_discarded(&mut self, stack: &Stack) {
        if let Some(jit) = self.jit.as_deref_mut().filter(|jit| jit.discarded_bytes() > 0) {
            // SAFETY: no compiled code is running, so each of its frames is suspended below one of the stack's stubs.
            unsafe { jit.free_discarded(stack.stubs()) };
            self.lingering_bytes = jit.discarded_bytes();
        }
    }

    /// A compiled loop no longer counts its turns, so its end speaks for the loop or function around it.
    pub fn warm_surroundings(&mut self, inner: Unit, codes: &mut Codes, program: &Program) {
        let pc = inner.loop_start.unwrap_or(0);
        let encloses =
            |instruction: &Instruction| matches!(*instruction, Instruction::Loop { end } if end > pc);
        let search = || {
            program.functions[inner.function].code[..pc as usize]
                .iter()
                .rposition(encloses)
                .map(|start| start as Pc)
        };
        let outer = Unit {
            loop_start: *self.surroundings.entry((inner.function, pc)).or_insert_with(search),
            ..inner
        };
        let unused = std::mem::take(countdown_of(codes, outer));
        let heat = heat_of(codes, outer);
        heat.credit += self.threshold.unwrap_or(0) / 4;
        heat.slice -= unused;
    }
}

fn heat_of(codes: &mut Codes, unit: Unit) -> &mut Heat {
    let code = &mut codes[unit.function];
    unit.loop_start.map_or(&mut code.heat, |pc| code.loops.entry(pc).or_default())
}

/// The calls or turns that are left in the unit's slice.
fn countdown_of(codes: &mut Codes, unit: Unit) -> &mut u32 {
    let code = &mut codes[unit.function];
    match unit.loop_start {
        Some(pc) => code.turns_left(pc),
        None => &mut code.countdown,
    }
}
