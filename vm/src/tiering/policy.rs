//! How hot a unit must be for its compilation to pay, and which unit of a nest to compile.
//!
//! Nobody knows how long a unit will go on running. Waiting until the interpreter has spent on it what
//! compiling would cost loses a factor of two at most, whichever way that turns out.

use crate::options::{Compiling, DEFAULT_JIT_THRESHOLD, Options, Tier};
use kafkavm_bytecode::{FunctionId, Instruction, Pc, Program};
use kafkavm_runtime::native::Unit;
use rustc_hash::FxHashMap;

/// Compiling an instruction takes about as long as interpreting it this often.
const RUNS_PER_COMPILATION: i64 = 2_000;
/// The program's own thread does about half of that work if another does the rest.
const RUNS_PER_BACKGROUND_COMPILATION: i64 = 1_000;
/// What any compilation costs, in instructions.
const FIXED_SIZE: i64 = 40;
/// Going from one tier to the other costs about this many calls or turns.
const WORTH_OF_CROSSING: i64 = 16;
const WORTH_OF_LOOP_END: i64 = 2 * WORTH_OF_CROSSING;
/// A unit that has started this often is likely to start again soon.
const RUNS_OF_A_FREQUENT_UNIT: u64 = 8;
/// Once this many of a function's loops are compiled, each further one must be hotter than the last.
const CHEAP_LOOPS: u32 = 64;
const TURNS_PER_SURPLUS_LOOP: i64 = 500;

pub struct Policy {
    /// The calls or turns that make code hot, unless nothing is to be compiled.
    threshold: Option<i64>,
    /// If not, the threshold is taken as it is.
    weighs: bool,
    in_background: bool,
    /// The loop around each loop, if there is one.
    surroundings: FxHashMap<(FunctionId, Pc), Option<Pc>>,
}

impl Policy {
    pub fn new(options: &Options, has_compiler: bool) -> Policy {
        let threshold = match options.tier {
            _ if options.profile || !has_compiler => None,
            Tier::Interp => None,
            Tier::Jit => Some(0),
            Tier::Auto => Some(options.jit_threshold.into()),
        };
        Policy {
            threshold,
            weighs: threshold == Some(DEFAULT_JIT_THRESHOLD.into()) && options.compiling != Compiling::Exact,
            in_background: options.compiling == Compiling::Background,
            surroundings: FxHashMap::default(),
        }
    }

    /// The calls or turns that make a unit hot.
    pub fn threshold(&self, unit: Unit, compiled_loops: u32, program: &Program) -> Option<i64> {
        // A function that is too large to compile may have thousands of short loops, none worth its own code.
        let surplus = unit.loop_start.map_or(0, |_| compiled_loops.saturating_sub(CHEAP_LOOPS));
        let threshold = if self.weighs { self.break_even(unit, program) } else { self.threshold? };
        Some(threshold + TURNS_PER_SURPLUS_LOOP * i64::from(surplus))
    }

    fn break_even(&self, unit: Unit, program: &Program) -> i64 {
        let code = &program.functions[unit.function].code;
        let size = match unit.loop_start.map(|start| (start, &code[start as usize])) {
            Some((start, &Instruction::Loop { end })) => i64::from(end - start),
            _ => code.len() as i64,
        };
        let runs = if self.in_background { RUNS_PER_BACKGROUND_COMPILATION } else { RUNS_PER_COMPILATION };
        runs * (size + FIXED_SIZE) / size
    }

    /// How much longer a unit waits once its code has been discarded this often before.
    pub fn wait_after(&self, deoptimizations: u32) -> i64 {
        (self.threshold.unwrap_or(0) / 2 + 1) << deoptimizations.min(6)
    }

    /// What the end of a compiled loop counts for, in turns of the unit around it.
    pub fn worth_of_loop_end(&self) -> i64 {
        if self.weighs { WORTH_OF_LOOP_END } else { self.threshold.unwrap_or(0) / 4 }
    }

    /// What a call from compiled code or from the host counts for, beyond one from the interpreter.
    pub fn worth_of_crossing(&self) -> i64 {
        if self.weighs { WORTH_OF_CROSSING } else { 0 }
    }

    /// Whether a hot loop can wait for the code of the unit around it, which has started this often.
    pub fn prefers_outer(&self, outer_runs: u64) -> bool {
        self.weighs && outer_runs >= RUNS_OF_A_FREQUENT_UNIT
    }

    /// The loop or function around a loop.
    pub fn outer(&mut self, inner: Unit, program: &Program) -> Option<Unit> {
        let pc = inner.loop_start?;
        let encloses =
            |instruction: &Instruction| matches!(*instruction, Instruction::Loop { end } if end > pc);
        let before = &program.functions[inner.function].code[..pc as usize];
        let search = || before.iter().rposition(encloses).map(|start| start as Pc);
        Some(Unit {
            loop_start: *self.surroundings.entry((inner.function, pc)).or_insert_with(search),
            ..inner
        })
    }

    /// For code that has changed.
    pub fn forget(&mut self, is_meant: impl Fn(FunctionId) -> bool) {
        self.surroundings.retain(|&(function, _), _| !is_meant(function));
    }
}
