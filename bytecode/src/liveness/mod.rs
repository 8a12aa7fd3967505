//! Which registers hold a value that may still be read: the collector's roots, and what deoptimization restores.
//!
//! In a verified function, a register that is live somewhere has been live, on every path, since it was
//! last written or since the entry as a parameter. So it holds a value of its type that the collector kept.

mod sets;

use crate::{Function, Handlers, Instruction, Pc, Register};
use rustc_hash::FxHashMap;
use sets::{Set, Sets};

/// The longest run of instructions that a query walks.
const CHECKPOINT_INTERVAL: usize = 16;

/// Each sweep carries liveness around one more level of loops. Past this many, what is live at the start
/// of a loop is taken to be live at the start of each loop in it, which bounds the time.
const EXACT_SWEEPS: usize = 12;

/// The live registers at every instruction of one verified function.
#[derive(Debug)]
pub struct Liveness {
    sets: Sets,
    /// What is live after each checkpoint. Other entries are unused.
    after: Vec<Set>,
    handlers: Handlers,
    /// What is live before each `Catch`, and so all through its range.
    caught: FxHashMap<Pc, Set>,
}

impl Liveness {
    /// Whether the set after this instruction is stored. Between checkpoints, the code is a straight line with one handler.
    fn is_checkpoint(&self, pc: usize, instruction: &Instruction) -> bool {
        pc.is_multiple_of(CHECKPOINT_INTERVAL)
            || instruction.target().is_some()
            || !instruction.falls_through()
            || self.handlers.at(pc as Pc) != self.handlers.at(pc as Pc + 1)
    }

    /// What the handler of the instruction at `pc` may read.
    fn for_handler(&self, pc: Pc) -> Option<Set> {
        self.handlers.at(pc).map(|catch| self.caught[&catch])
    }
    pub fn of(function: &Function) -> Liveness {
        let mut solver = Solver::new(function);
        let mut sweeps = 1;
        while solver.sweep(usize::MAX) == Some(Progress::LoopsGrew) {
            if sweeps == EXACT_SWEEPS {
                solver.widen();
            }
            sweeps += 1;
        }
        solver.liveness
    }

    /// The registers whose value on entry to the instruction at `pc` may be read, in order.
    pub fn before(&self, function: &Function, pc: Pc) -> Vec<Register> {
        let (line, after) = self.line(function, pc);
        let mut live = self.sets.members(after);
        for instruction in line.iter().rev() {
            if let Some(Ok(index)) = instruction.written().map(|written| live.binary_search(&written)) {
                live.remove(index);
            }
            let read = instruction.read();
            if read.iter().any(|register| live.binary_search(register).is_err()) {
                live.extend(read);
                live.sort();
                live.dedup();
            }
        }
        self.with_handler(live, pc)
    }

    /// The registers that may be read once the call at `pc` has returned or failed, apart from its result.
    pub fn during_call(&self, function: &Function, pc: Pc) -> Vec<Register> {
        let mut live = self.before(function, pc + 1);
        live.retain(|&register| Some(register) != function.code[pc as usize].written());
        self.with_handler(live, pc)
    }

    fn with_handler(&self, mut live: Vec<Register>, pc: Pc) -> Vec<Register> {
        if let Some(needed) = self.for_handler(pc) {
            live.extend(self.sets.members(needed));
            live.sort();
            live.dedup();
        }
        live
    }

    /// Whether [`Liveness::before`] has `register`, without the cost of listing the others.
    pub fn is_live_before(&self, function: &Function, pc: Pc, register: Register) -> bool {
        let (line, after) = self.line(function, pc);
        let decides = |instruction: &Instruction| match instruction.read().contains(&register) {
            true => Some(true),
            false => (instruction.written() == Some(register)).then_some(false),
        };
        self.for_handler(pc).is_some_and(|needed| self.sets.contains(needed, register))
            || line.iter().find_map(decides).unwrap_or_else(|| self.sets.contains(after, register))
    }

    /// The instructions from `pc` to the next checkpoint, and what is live after them.
    fn line<'f>(&self, function: &'f Function, pc: Pc) -> (&'f [Instruction], Set) {
        let mut last = pc as usize;
        while !self.is_checkpoint(last, &function.code[last]) {
            last += 1;
        }
        (&function.code[pc as usize..=last], self.after[last])
    }
}

/// The registers that are live on entry, unless finding them takes memory out of step with the code's size.
///
/// One sweep is enough: a loop is entered only at its start, so a shortest path from the entry never jumps back.
pub(crate) fn at_entry(function: &Function) -> Option<Vec<Register>> {
    let operands: usize = function.code.iter().map(|instruction| 2 + instruction.read().len()).sum();
    let mut solver = Solver::new(function);
    solver.sweep((1 << 20) + 8 * operands)?;
    Some(solver.liveness.before(function, 0))
}

#[derive(PartialEq)]
enum Progress {
    LoopsGrew,
    Settled,
}

struct Solver<'f> {
    code: &'f [Instruction],
    liveness: Liveness,
    /// What is live before each instruction that a jump goes to.
    targets: Vec<Option<Set>>,
}

impl Solver<'_> {
    fn new(function: &Function) -> Solver<'_> {
        let code = &function.code[..];
        let mut targets = vec![None; code.len()];
        for target in code.iter().filter_map(Instruction::target) {
            targets[target as usize] = Some(Set::EMPTY);
        }
        let liveness = Liveness {
            sets: Sets::new(function.registers.len()),
            after: vec![Set::EMPTY; code.len()],
            handlers: Handlers::of(code),
            caught: FxHashMap::default(),
        };
        Solver { code, liveness, targets }
    }

    /// Goes through the code once, backward. Gives up if the sets outgrow `most_nodes`.
    fn sweep(&mut self, most_nodes: usize) -> Option<Progress> {
        let mut progress = Progress::Settled;
        let mut live = Set::EMPTY;
        for (pc, instruction) in self.code.iter().enumerate().rev() {
            let is_checkpoint = self.liveness.is_checkpoint(pc, instruction);
            let for_handler = self.liveness.for_handler(pc as Pc);
            let Liveness { sets, after, caught, .. } = &mut self.liveness;
            if !instruction.falls_through() {
                live = Set::EMPTY;
            }
            if let Some(there) = instruction.target().and_then(|target| self.targets[target as usize]) {
                live = sets.union(there, live);
            }
            if is_checkpoint {
                after[pc] = live;
                sets.freeze();
                live = for_handler.map_or(live, |needed| sets.union(live, needed));
            }
            if let Some(written) = instruction.written() {
                live = sets.with(
                    live,
                    written,
                    for_handler.is_some_and(|needed| sets.contains(needed, written)),
                );
            }
            if let Instruction::Catch { .. } = instruction {
                caught.insert(pc as Pc, live);
                sets.freeze();
            }
            for read in instruction.read() {
                live = sets.with(live, read, true);
            }
            if let Some(known) = &mut self.targets[pc] {
                if let Instruction::Loop { .. } = instruction {
                    live = sets.union(*known, live);
                    if live != *known {
                        progress = Progress::LoopsGrew;
                    }
                }
                *known = live;
                sets.freeze();
            }
            if sets.node_count() > most_nodes {
                return None;
            }
        }
        Some(progress)
    }

    /// Gives the start of each loop what is live at the start of the loops around it.
    fn widen(&mut self) {
        let mut around: Vec<(Pc, Set)> = Vec::new();
        for (pc, instruction) in self.code.iter().enumerate() {
            while around.pop_if(|(end, _)| *end as usize <= pc).is_some() {}
            if let (&Instruction::Loop { end }, Some(known)) = (instruction, &mut self.targets[pc]) {
                *known = self.liveness.sets.union(*known, around.last().map_or(Set::EMPTY, |outer| outer.1));
                around.push((end, *known));
            }
        }
    }
}
