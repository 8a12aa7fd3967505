//! What compiled code hands to the interpreter when it gives up.

use super::{CodeAddress, Unit};
use crate::{Cast, Slot, Value};
use kafkavm_bytecode::{FunctionId, Pc, Register};

/// Why compiled code leaves for the interpreter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ExitReason {
    /// A guess was wrong, or an error is due, or the fuel or the interrupt flag needs a look.
    Guess,
    /// The very next step has raised errors that were caught. A guess was only wrong if it raises none this time.
    MayFail,
    /// A call has failed, and the frames go on at its handler.
    Caught,
    /// A guard failed that was hoisted out of this loop.
    Hoisted {
        function: FunctionId,
        pc: Pc,
    },
    /// The loop that was compiled is over.
    LoopEnded,
    StackFull,
}

#[derive(Clone, Copy, Debug)]
pub struct Deoptimization {
    pub unit: Unit,
    /// The unit's code, if it had any when the guess was made.
    pub code: Option<CodeAddress>,
    pub reason: ExitReason,
}

/// A cast that waits for a result, to be held in `slot`. Later tail casts merge into an `open` one.
#[derive(Clone, Copy, Debug)]
pub struct Waiting {
    pub cast: Cast,
    pub slot: Slot,
    pub open: bool,
}

pub struct RestoredFrame {
    /// The casts below this frame, innermost first.
    pub waiting: Vec<Waiting>,
    /// Where it goes on, or the call that it is suspended in. Nothing, if it has already returned.
    pub place: Option<(FunctionId, Pc)>,
    pub registers: Vec<(Register, Value)>,
}

/// The interpreter's frames for an exit.
pub struct RestoredState {
    pub deoptimization: Deoptimization,
    /// Outermost first.
    pub frames: Vec<RestoredFrame>,
    /// The result that the innermost has returned, and how it is held once its casts are done.
    pub returning: Option<(Value, Slot)>,
}
