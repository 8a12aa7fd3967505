//! Decides when to compile, and what to do when compiled code gives up. Fuel is counted here too.

use crate::interpreter::Flow;
use crate::interpreter::code::Heat;
use crate::machine::Machine;
use crate::{Options, Tier};
use kafkavm_bytecode::{FunctionId, Instruction, Pc};
use kafkavm_jit::{Departure, Feedback, Jit, JitOptions, Places, Reason, Speculation, Unit};
use kafkavm_runtime::{Fault, Raw, Slot};
use rustc_hash::FxHashMap;

use std::time::{Duration, Instant};

/// The most calls or turns between two looks at the fuel and the interrupt flag.
const LONGEST_SLICE: u64 = 1_000;
/// After this many deoptimizations, code that has never run is compiled too.
const CAUTIOUS_AFTER: u32 = 5;
/// And after this many, nothing is guessed any more, so that code is never thrown away again.
const GENERIC_AFTER: u32 = 24;

/// Once this many of a function's loops are compiled, each further one must be hotter than the last.
const CHEAP_LOOPS: u32 = 64;
const TURNS_PER_SURPLUS_LOOP: i64 = 500;

pub(crate) struct Tiering {
    /// Made when it is first needed.
    jit: Option<Jit>,
    /// The calls or turns that make code hot, unless nothing is to be compiled.
    threshold: Option<i64>,
    /// The loop around each compiled loop that has ended, if there is one.
    surroundings: FxHashMap<(FunctionId, Pc), Option<usize>>,
    pub compile_time: Duration,
    pub functions_compiled: u64,
    pub deoptimizations: u64,
}

impl Tiering {
    pub fn new(options: &Options) -> Tiering {
        let threshold = match options.tier {
            _ if options.profile || !kafkavm_jit::SUPPORTED => None,
            Tier::Interp => None,
            Tier::Jit => Some(0),
            Tier::Auto => Some(options.jit_threshold.into()),
        };
        Tiering {
            jit: None,
            threshold,
            surroundings: FxHashMap::default(),
            compile_time: Duration::ZERO,
            functions_compiled: 0,
            deoptimizations: 0,
        }
    }

    #[inline]
    pub fn jit(&self) -> Option<&Jit> {
        self.jit.as_ref()
    }
}

impl Machine {
    /// Counts a call, and gives the function's machine code if it has any by now.
    #[inline]
    pub(crate) fn count_call(&mut self, function: FunctionId) -> Result<Option<usize>, Fault> {
        let code = self.prepared(function);
        // SAFETY: no reference to the code is held across `start_slice`, which reads it.
        unsafe {
            if (*code).heat.compiled.is_some() && self.may_go_native() {
                return Ok((*code).heat.compiled);
            }
            if (*code).countdown > 0 {
                (*code).countdown -= 1;
                return Ok(None);
            }
            let heat = self.start_slice((*code).heat, Unit { function, loop_start: None })?;
            ((*code).heat, (*code).countdown) = (heat, heat.slice);
            Ok(heat.compiled.filter(|_| self.may_go_native()))
        }
    }

    /// Each trip from the interpreter to compiled code takes far more stack than an interpreted call. So
    /// a recursion that makes such trips goes on in the interpreter once half of the native stack is used.
    #[inline]
    fn may_go_native(&self) -> bool {
        psm::stack_pointer() as usize > self.context.stack_limit + self.options.max_stack / 2
    }

    /// Runs a `Loop` whose slice has run out. If the loop is compiled, that code replaces the frame.
    pub(crate) fn turn_loop(&mut self, pc: Pc) -> Result<Flow, Fault> {
        let (function, heat) = (self.code().id, self.code().loops.get(&pc).copied().unwrap_or_default());
        let heat = self.start_slice(heat, Unit { function, loop_start: Some(pc) })?;
        self.code().loops.insert(pc, heat);
        // SAFETY: it is the running op, whose `a` is its countdown.
        unsafe { (*self.frame.ip).a = heat.slice };
        let Some(compiled) = heat.compiled.filter(|_| self.may_go_native()) else {
            self.frame.ip = self.frame.ip.wrapping_add(1);
            return Ok(Flow::Continue);
        };
        // The code reads the registers before anything can overwrite them.
        let registers = Raw { tag: 0, payload: self.frame.base as u64 };
        self.context.put_argument(&mut Places::default(), Slot::Int, registers);
        self.frame = self.frame.caller();
        self.transfer(compiled)
    }

    /// Pays for the slice that ended and for one more turn, and compiles the unit if it is hot.
    fn start_slice(&mut self, mut heat: Heat, unit: Unit) -> Result<Heat, Fault> {
        heat.total += u64::from(heat.slice) + 1;
        self.context.runtime.budget.spend(heat.slice as usize + 1)?;
        // A function that is too large to compile may have thousands of short loops, none worth its own code.
        let surplus = unit.loop_start.map_or(0, |_| self.code().compiled_loops.saturating_sub(CHEAP_LOOPS));
        let threshold = self
            .tiering
            .threshold
            .filter(|_| !heat.uncompilable)
            .map(|threshold| threshold + TURNS_PER_SURPLUS_LOOP * i64::from(surplus));
        let until_hot = threshold.map_or(i64::MAX, |threshold| threshold - heat.credit - heat.total as i64);
        if until_hot <= 0 && heat.compiled.is_none() {
            heat.compiled = self.compile(unit, heat.deoptimizations);
            heat.uncompilable = heat.compiled.is_none();
            if unit.loop_start.is_some() && heat.compiled.is_some() && heat.deoptimizations == 0 {
                self.code().compiled_loops += 1;
            }
        }
        // Many slices are open at once, so each may take only a small share of the fuel.
        let most = (self.context.runtime.budget.fuel as u64 / 4_096).min(LONGEST_SLICE);
        heat.slice = if heat.compiled.is_some() { 0 } else { most.min(until_hot.max(1) as u64 - 1) as u32 };
        Ok(heat)
    }

    #[cold]
    fn compile(&mut self, unit: Unit, deoptimizations: u32) -> Option<usize> {
        let started = Instant::now();
        if self.tiering.jit.is_none() {
            let options = JitOptions {
                fuel: self.options.fuel.is_some(),
                interrupted: self
                    .options
                    .interruptible
                    .then(|| self.context.runtime.budget.interrupt_flag().clone()),
                deopt_stress: self.options.deopt_stress.is_some(),
                print_ir: self.options.print_ir,
                print_asm: self.options.print_asm,
                perf_map: self.options.perf_map,
            };
            self.tiering.jit = Jit::new(&self.context.runtime, options);
        }
        let speculation = match deoptimizations {
            _ if self.options.tier == Tier::Jit => Speculation::None,
            ..CAUTIOUS_AFTER => Speculation::Bold,
            CAUTIOUS_AFTER..GENERIC_AFTER => Speculation::Cautious,
            _ => Speculation::None,
        };
        let codes = self.codes;
        let feedback = |function: FunctionId| {
            // SAFETY: nothing changes any code during a compilation.
            let code = unsafe { &(*codes)[usize::from(function)] };
            Feedback {
                calls: code.heat.total + u64::from(code.heat.slice - code.countdown),
                sites: &code.sites,
            }
        };
        let compiled =
            self.tiering.jit.as_mut()?.compile(&mut self.context.runtime, unit, speculation, &feedback);
        self.tiering.functions_compiled += u64::from(compiled.is_some());
        self.tiering.compile_time += started.elapsed();
        compiled
    }

    /// Learns from an exit of compiled code, whose frames are the interpreter's again.
    pub(crate) fn note_departure(&mut self, departure: Departure, at_instruction: bool) -> Result<(), Fault> {
        let Departure { unit, code, reason } = departure;
        let forced = self.context.guards_left <= 0;
        if forced {
            self.context.guards_left = self.options.deopt_stress.map_or(i64::MAX, i64::from);
        }
        self.context.runtime.budget.spend(0)?;
        match reason {
            Reason::StackFull => return Err(self.stack_overflow()),
            Reason::LoopEnded => self.warm_surroundings(unit),
            _ if forced => self.tiering.deoptimizations += 1,
            Reason::Guess | Reason::Hoisted { .. } => {
                self.tiering.deoptimizations += 1;
                self.discard(unit, code, reason);
            }
        }
        // Entering a loop's code again at once might only fail in the same way.
        if at_instruction && reason != Reason::LoopEnded {
            let (ip, program) = (self.frame.ip, self.context.runtime.program.clone());
            let code = self.code();
            let is_loop =
                matches!(program.functions[code.id].code[code.pc(ip) as usize], Instruction::Loop { .. });
            self.frame.ip = ip.wrapping_add(is_loop.into());
        }
        Ok(())
    }

    fn heat_of(&mut self, unit: Unit) -> &mut Heat {
        // SAFETY: this borrows the whole machine.
        let code = unsafe { &mut *self.code_of(unit.function) };
        unit.loop_start.map_or(&mut code.heat, |pc| code.loops.entry(pc).or_default())
    }

    /// Throws code away, and waits longer each time before compiling again, so that feedback settles.
    fn discard(&mut self, unit: Unit, code: usize, reason: Reason) {
        let (threshold, generic) = (self.tiering.threshold.unwrap_or(0), self.options.tier == Tier::Jit);
        let heat = self.heat_of(unit);
        if heat.compiled != Some(code) || generic || heat.deoptimizations >= GENERIC_AFTER {
            return;
        }
        heat.compiled = None;
        heat.credit = threshold - heat.total as i64 - ((threshold / 2 + 1) << heat.deoptimizations.min(6));
        heat.deoptimizations += 1;
        self.tiering.jit.as_mut().expect("it compiled this code").discard(unit, reason);
    }

    /// A compiled loop no longer counts its turns, so its end speaks for the loop or function around it.
    fn warm_surroundings(&mut self, inner: Unit) {
        let (program, pc) = (self.context.runtime.program.clone(), inner.loop_start.unwrap_or(0));
        let encloses =
            |instruction: &Instruction| matches!(*instruction, Instruction::Loop { end } if end > pc);
        let search = || program.functions[inner.function].code[..pc as usize].iter().rposition(encloses);
        let loop_start = *self.tiering.surroundings.entry((inner.function, pc)).or_insert_with(search);
        let share = self.tiering.threshold.unwrap_or(0) / 4;
        let unused = match loop_start {
            // SAFETY: that op is a `Loop` of prepared code, whose `a` is its countdown.
            Some(start) => unsafe {
                std::mem::take(&mut (*(*self.code_of(inner.function)).entry.add(start)).a)
            },
            // SAFETY: no reference to the code is in use.
            None => unsafe { std::mem::take(&mut (*self.code_of(inner.function)).countdown) },
        };
        let heat = self.heat_of(Unit { loop_start: loop_start.map(|start| start as Pc), ..inner });
        heat.credit += share;
        heat.slice -= unused;
    }
}
