//! Decides when to compile, and what to do when compiled code gives up. Calls and turns use their fuel here.

mod policy;

use crate::compiler::Jit;
use crate::interpreter::{Code, Codes, Heat, Stack};
use crate::options::{Compiling, Options, Tier};
use kafkavm_bytecode::{FunctionId, Program};
use kafkavm_runtime::native::{
    CodeAddress, Deoptimization, ExitReason, JitOptions, Progress, Speculation, Unit,
};
use kafkavm_runtime::{Budget, Fault, Planner, Runtime};
use policy::Policy;
use std::time::{Duration, Instant};

/// The most calls or turns between two looks at the fuel and the interrupt flag.
const LONGEST_SLICE: u64 = 1_000;
/// Many slices are open at once, so each may take only a small share of the fuel.
const SLICES_IN_FUEL: u64 = 4_096;
/// After this many deoptimizations, code that has never run is compiled too.
const CAUTIOUS_AFTER: u32 = 5;
/// After this many, a new class at a call or a cast is no reason to leave.
const TOLERANT_AFTER: u32 = 9;
/// And after this many, nothing is guessed any more, so that code is never thrown away again.
const GENERIC_AFTER: u32 = 24;

/// A unit that could be compiled looks this often at whether it is hot, or a thread is free, or its code is there.
const WATCHFUL_SLICE: u64 = 128;
/// One in this many looks at the threads asks whether the process has forked.
const LOOKS_PER_THOROUGH_ONE: u32 = 64;
const MOST_JOBS: usize = 4;
/// Freeing code takes a walk of the stack, so between major collections it waits until this much is discarded.
const DISCARDED_BYTES: usize = 1 << 20;

pub(crate) struct Tiering {
    /// Made when it is first needed.
    jit: Option<Box<Jit>>,
    options: JitOptions,
    policy: Policy,
    /// What [`Policy::worth_of_crossing`] gives.
    pub worth_of_crossing: i64,
    in_background: bool,
    /// How many threads may compile at once. Asking the system takes time, so it is zero until it is needed.
    most_jobs: usize,
    looks: u32,
    /// Less than [`LONGEST_SLICE`] once a host has given some call little fuel.
    longest_slice: u64,
    /// Whether compiled code may rely on feedback.
    speculates: bool,
    /// The discarded code that had frames when code was last freed.
    lingering_bytes: usize,
    pub compile_time: Duration,
    pub background_time: Duration,
    pub functions_compiled: u64,
    pub deoptimizations: u64,
}

impl Tiering {
    pub fn new(options: &Options, budget: &Budget) -> Tiering {
        let policy = Policy::new(options, Jit::SUPPORTED);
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
            worth_of_crossing: policy.worth_of_crossing(),
            policy,
            in_background: options.compiling == Compiling::Background && options.tier == Tier::Auto,
            most_jobs: 0,
            looks: 0,
            longest_slice: LONGEST_SLICE,
            speculates: options.tier != Tier::Jit,
            lingering_bytes: 0,
            compile_time: Duration::ZERO,
            background_time: Duration::ZERO,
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
        self.policy.forget(|_| true);
        self.lingering_bytes = 0;
    }

    /// Has a function that nothing calls start again, with the code that it has now. No code may be running.
    pub fn renew(&mut self, function: FunctionId, codes: &mut Codes, planner: &Planner) {
        let old = std::mem::replace(&mut codes[function], Code::new(planner, function));
        self.policy.forget(|own| own == function);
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
        let Heat { slice, compiled, .. } = *heat_of(codes, unit);
        runtime.budget.spend(slice as usize + 1)?;
        let heat = heat_of(codes, unit);
        heat.total += u64::from(slice) + 1;
        heat.slice = 0;
        *countdown_of(codes, unit) = 0;
        if compiled.is_some() {
            return Ok(compiled);
        }
        self.end_jobs(codes, runtime);
        let until_hot = self.until_hot(unit, codes, &runtime.planner.program);
        if until_hot.is_some_and(|turns| turns <= 0) {
            self.compile_for(unit, codes, runtime);
        }
        let heat = heat_of(codes, unit);
        if heat.compiled.is_some() {
            return Ok(heat.compiled);
        }
        let watchful = match until_hot {
            None if !heat.is_compiling => u64::MAX,
            Some(turns @ 1..) => WATCHFUL_SLICE.min(turns as u64 - 1),
            _ => WATCHFUL_SLICE,
        };
        heat.slice =
            (runtime.budget.fuel as u64 / SLICES_IN_FUEL).min(self.longest_slice).min(watchful) as u32;
        *countdown_of(codes, unit) = heat.slice;
        Ok(None)
    }

    /// Gives nothing for a unit that is not to be compiled, or is already.
    fn until_hot(&self, unit: Unit, codes: &mut Codes, program: &Program) -> Option<i64> {
        let heat = *heat_of(codes, unit);
        let threshold = self.policy.threshold(unit, codes[unit.function].compiled_loops, program)?;
        heat.wants_code().then(|| threshold - heat.credit - heat.total as i64)
    }

    /// Compiles a hot unit, or one around it. Nothing is queued while the threads are busy: the unit that asks
    /// first once one is free is likely to be the hottest by then, and has the latest feedback.
    #[cold]
    fn compile_for(&mut self, hot: Unit, codes: &mut Codes, runtime: &mut Runtime) {
        if self.in_background && !self.has_free_thread() {
            return;
        }
        let unit = self.outermost_worth_waiting_for(hot, codes, &runtime.planner.program);
        if heat_of(codes, unit).wants_code() {
            let started = Instant::now();
            let progress = self.compile(unit, heat_of(codes, unit).deoptimizations, codes, runtime);
            self.note(unit, progress, codes);
            self.compile_time += started.elapsed();
        }
        // The loop gets code of its own if it goes on for long without reaching the other's start.
        if unit != hot && !heat_of(codes, unit).uncompilable {
            let turns = self.policy.threshold(hot, 0, &runtime.planner.program).unwrap_or(0);
            heat_of(codes, hot).credit -= turns;
        }
    }

    fn has_free_thread(&mut self) -> bool {
        let jobs = self.jit().map_or(0, Jit::jobs);
        if jobs > 0 && self.most_jobs == 0 {
            self.most_jobs =
                std::thread::available_parallelism().map_or(1, |cores| cores.get() - 1).clamp(1, MOST_JOBS);
        }
        jobs < self.most_jobs.max(1)
    }

    fn outermost_worth_waiting_for(&mut self, mut unit: Unit, codes: &mut Codes, program: &Program) -> Unit {
        while let Some(outer) = self.policy.outer(unit, program) {
            let unused = *countdown_of(codes, outer);
            let heat = heat_of(codes, outer);
            let runs = heat.total + u64::from(heat.slice - unused);
            // After a wrong guess, the outer code has its own wait to sit out.
            let is_fresh = heat.compiled.is_none() && !heat.uncompilable && heat.deoptimizations == 0;
            if !(heat.is_compiling || is_fresh) || !self.policy.prefers_outer(runs) {
                break;
            }
            unit = outer;
        }
        unit
    }

    fn compile(
        &mut self,
        unit: Unit,
        deoptimizations: u32,
        codes: &Codes,
        runtime: &mut Runtime,
    ) -> Progress {
        if self.jit.is_none() {
            runtime.planner.cache.expect_heavy_use();
            self.jit = Jit::new(&runtime.planner, self.options.clone()).map(Box::new);
        }
        let speculation = match deoptimizations {
            _ if !self.speculates => Speculation::None,
            ..CAUTIOUS_AFTER => Speculation::Bold,
            CAUTIOUS_AFTER..TOLERANT_AFTER => Speculation::Cautious,
            TOLERANT_AFTER..GENERIC_AFTER => Speculation::Tolerant,
            _ => Speculation::None,
        };
        let Some(jit) = self.jit.as_deref_mut() else { return Progress::Refused };
        jit.compile(runtime, unit, speculation, self.in_background, &|function| codes.feedback(function))
    }

    /// Puts to use the code that other threads have finished.
    #[inline]
    fn end_jobs(&mut self, codes: &mut Codes, runtime: &mut Runtime) {
        self.looks = self.looks.wrapping_add(1);
        let is_thorough = self.looks.is_multiple_of(LOOKS_PER_THOROUGH_ONE);
        if !self.jit().is_some_and(|jit| jit.has_ended_job(is_thorough)) {
            return;
        }
        let started = Instant::now();
        while let Some(jit) = self.jit.as_deref_mut()
            && let Some((unit, progress, time)) = jit.end_job(runtime, &|function| codes.feedback(function))
        {
            self.background_time += time;
            self.note(unit, progress, codes);
        }
        self.compile_time += started.elapsed();
    }

    fn note(&mut self, unit: Unit, progress: Progress, codes: &mut Codes) {
        let heat = heat_of(codes, unit);
        let was_started = std::mem::replace(&mut heat.is_compiling, matches!(progress, Progress::Started));
        match progress {
            Progress::Started => {}
            Progress::Lost => self.in_background &= was_started,
            Progress::Refused => heat.uncompilable = true,
            Progress::Done(code) => {
                heat.compiled = Some(code);
                let is_new_loop = unit.loop_start.is_some() && heat.deoptimizations == 0;
                if is_new_loop {
                    let calls = codes.feedback(unit.function).calls;
                    codes[unit.function].calls_counted_in_loops.get_or_insert(calls);
                    codes[unit.function].compiled_loops += 1;
                }
                self.functions_compiled += 1;
                end_slice_early(codes, unit);
            }
        }
    }

    /// Throws away the code whose guess has failed, and waits longer each time before compiling again, so
    /// that feedback settles.
    pub fn discard(
        &mut self,
        Deoptimization { unit, code, reason }: Deoptimization,
        codes: &mut Codes,
        stack: &Stack,
        program: &Program,
    ) {
        let threshold = self.policy.threshold(unit, 0, program).unwrap_or(0);
        let heat = heat_of(codes, unit);
        let may_discard = self.speculates && heat.deoptimizations < GENERIC_AFTER;
        let Some(code) = heat.compiled.take_if(|current| may_discard && Some(*current) == code) else {
            return;
        };
        heat.credit = threshold - heat.total as i64 - self.policy.wait_after(heat.deoptimizations);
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
        let Some(outer) = self.policy.outer(inner, program) else { return };
        heat_of(codes, outer).credit += self.policy.worth_of_loop_end();
        end_slice_early(codes, outer);
    }
}

/// Has the unit's next call or turn take the slow path.
fn end_slice_early(codes: &mut Codes, unit: Unit) {
    let unused = std::mem::take(countdown_of(codes, unit));
    heat_of(codes, unit).slice -= unused;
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
