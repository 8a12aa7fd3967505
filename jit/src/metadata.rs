//! What the VM must know about compiled code: its frames' roots, its exits and its generic calls.

use crate::stubs;
use kafkavm_bytecode::{Callee, FunctionId, HostId, Pc, Register};
use kafkavm_runtime::heap::Tracer;
use kafkavm_runtime::value::word;
use kafkavm_runtime::{Cast, Raw, Runtime, Slot, Tag, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// What is compiled: a function from its start, or one of its loops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Unit {
    pub function: FunctionId,
    pub loop_start: Option<Pc>,
}

impl Unit {
    pub(crate) fn name(self, runtime: &Runtime) -> String {
        let function = &runtime.program.functions[self.function].name;
        self.loop_start.map_or_else(|| function.clone(), |pc| format!("{function}, loop at {pc}"))
    }
}

/// Why compiled code leaves for the interpreter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reason {
    /// A guess was wrong, or an error is due, or the fuel or the interrupt flag needs a look.
    Guess,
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
pub struct Departure {
    pub unit: Unit,
    pub code: usize,
    pub reason: Reason,
}

/// Where an exit finds a value.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Source {
    Constant(Value),
    /// The exit saved it at this word of the buffer.
    Saved {
        word: u32,
        slot: Slot,
    },
    /// The exit saved a payload, which has this tag.
    Tagged {
        word: u32,
        tag: Tag,
    },
    /// An object that was never allocated, under this tag if it has a wrapper's.
    Virtual {
        object: u32,
        tag: Option<Tag>,
    },
}

/// A cast that waits for a result: one that is known, or that of a wrapper's method.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Awaiting<V> {
    Known(Cast),
    ResultOf { wrapper: V, method: u32 },
}

#[derive(Clone, Debug)]
pub(crate) struct ExitFrame {
    /// The casts below this frame, innermost first, and whether each is open to merging.
    pub waiting: Vec<(Awaiting<Source>, bool)>,
    /// How the frame below holds their outcome.
    pub slot: Slot,
    /// Nothing, if the function has already returned.
    pub place: Option<(FunctionId, Pc)>,
    pub registers: Vec<(Register, Source)>,
}

#[derive(Debug)]
pub(crate) struct Exit {
    pub departure: Departure,
    /// Outermost first.
    pub frames: Vec<ExitFrame>,
    pub returning: Option<Source>,
    /// Classes, and fields or items. An object only refers to those before it.
    pub objects: Vec<(Tag, Vec<Source>)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Waiting {
    pub cast: Cast,
    pub slot: Slot,
    pub open: bool,
}

pub struct ResumedFrame {
    /// The casts below this frame, innermost first.
    pub waiting: Vec<Waiting>,
    /// Where it goes on, or the call that it is suspended in. Nothing, if it has already returned.
    pub place: Option<(FunctionId, Pc)>,
    pub registers: Vec<(Register, Value)>,
}

/// The interpreter's frames for an exit.
pub struct Resumption {
    pub departure: Departure,
    /// Outermost first.
    pub frames: Vec<ResumedFrame>,
    /// The result that the innermost has returned, and how it is held once its casts are done.
    pub returning: Option<(Value, Slot)>,
}

#[derive(Clone, Copy, Debug)]
pub enum GenericCallee {
    Program(Callee),
    Host(HostId),
}

/// A call that compiled code may leave to the VM.
#[derive(Debug)]
pub struct GenericSite {
    pub callee: GenericCallee,
    pub function: FunctionId,
    pub pc: Pc,
    /// Then its payload is passed first, and its tag is in the context.
    pub receiver_is_any: bool,
    /// Of the other arguments.
    pub slots: Box<[Slot]>,
    /// For a tail call, the waiting casts that compiled code has not dealt with.
    pub tail: Option<Box<[Cast]>>,
    pub result: Slot,
}

/// A place in compiled code where the collector may run.
#[derive(Debug)]
pub(crate) struct Safepoint {
    /// Offsets from the frame pointer, with whether each is that of an `any`.
    pub roots: Box<[(i32, bool)]>,
    /// The calls that are inlined here, innermost first.
    pub calls: Box<[(FunctionId, Pc)]>,
}

#[derive(Default)]
pub(crate) struct Metadata {
    /// By return address.
    pub safepoints: FxHashMap<usize, Safepoint>,
    pub exits: Vec<Exit>,
    pub generic_sites: Vec<Rc<GenericSite>>,
    /// The wrapper classes and casts that code mentions, which must therefore stay.
    pub tags: FxHashSet<Tag>,
    pub casts: FxHashSet<Cast>,
}

/// Each frame below a stub's, down to `enter`, as its frame pointer and where it goes on.
///
/// # Safety
/// `stub` must be the frame pointer of a stub that is on the stack for as long as this is used.
unsafe fn frames_below(stub: usize) -> impl Iterator<Item = (usize, usize)> {
    let in_enter = stubs::addresses().in_enter;
    // SAFETY: stubs and compiled frames all start with their caller's frame pointer and return address.
    let caller = |frame: usize| unsafe { *(frame as *const [usize; 2]) }.into();
    std::iter::successors(Some(caller(stub)), move |&(frame, address): &(usize, usize)| {
        (address != in_enter).then(|| caller(frame))
    })
    .take_while(move |&(_, address)| address != in_enter)
}

fn waiting_cast(frame: usize) -> *mut Cast {
    (frame - 8) as *mut Cast
}

/// The cast that waits directly below a stub, if its caller is a waiting frame.
///
/// # Safety
/// As for `frames_below`.
pub unsafe fn waiting_below<'a>(stub: usize) -> Option<&'a mut Cast> {
    // SAFETY: the caller's contract, and the layout of a waiting frame.
    unsafe {
        let (frame, address) = frames_below(stub).next()?;
        (address == stubs::addresses().in_waiting).then(|| &mut *waiting_cast(frame))
    }
}

impl crate::Jit {
    /// Reports the roots of the compiled frames below a stub.
    ///
    /// # Safety
    /// `stub` must be the frame pointer of a stub that is on the stack.
    pub unsafe fn trace_below(&self, stub: usize, tracer: &mut Tracer) {
        // SAFETY: the caller's contract. At a safepoint, every live pointer is in the slot that its map names.
        unsafe {
            for (frame, address) in frames_below(stub) {
                if address == stubs::addresses().in_waiting {
                    tracer.cast(*waiting_cast(frame));
                    continue;
                }
                for &(offset, any) in &self.metadata.safepoints[&address].roots {
                    let slot = frame.wrapping_add_signed(offset as isize);
                    if any { tracer.any(slot as *mut Raw) } else { tracer.pointer(slot as *mut u64) }
                }
            }
        }
    }

    /// Reports the wrapper classes and casts that compiled code mentions.
    pub fn trace_constants(&self, tracer: &mut Tracer) {
        self.metadata.tags.iter().for_each(|&tag| tracer.tag(tag));
        self.metadata.casts.iter().for_each(|&cast| tracer.cast(cast));
    }

    /// The calls in progress in the compiled frames below a stub, innermost first.
    ///
    /// # Safety
    /// As for [`Self::trace_below`].
    pub unsafe fn calls_below(&self, stub: usize) -> impl Iterator<Item = (FunctionId, Pc)> {
        // SAFETY: the caller's contract.
        let safepoints =
            unsafe { frames_below(stub) }.filter_map(|(_, address)| self.metadata.safepoints.get(&address));
        safepoints.flat_map(|safepoint| safepoint.calls.iter().copied())
    }

    #[inline]
    pub fn generic_site(&self, site: u32) -> Rc<GenericSite> {
        self.metadata.generic_sites[site as usize].clone()
    }

    /// The host's function that a generic site calls, if it calls one, and the number of arguments.
    #[inline]
    pub fn host_at(&self, site: u32) -> Option<(HostId, usize)> {
        let site = &self.metadata.generic_sites[site as usize];
        if let GenericCallee::Host(host) = site.callee { Some((host, site.slots.len())) } else { None }
    }

    /// Makes the frames of an exit, and the objects that compiled code had done without.
    ///
    /// # Safety
    /// That exit must just have been taken.
    pub unsafe fn resume(&self, exit: u32, runtime: &mut Runtime) -> Resumption {
        let (exit, saved) = (&self.metadata.exits[exit as usize], self.exit_buffer.start() as u64);
        // SAFETY: the exit saved each word as its source says, and the objects made here come in order.
        let read = |source: Source, objects: &[Value]| unsafe {
            let saved = |index: u32| *word(saved, 8 * index);
            match source {
                Source::Constant(value) => value,
                Source::Saved { word, slot: Slot::Any } => Value::new(Tag(saved(word)), saved(word + 1)),
                Source::Saved { word, slot } => Raw { tag: 0, payload: saved(word) }.value(slot),
                Source::Tagged { word, tag } => Value::new(tag, saved(word)),
                Source::Virtual { object, tag } => {
                    let object = objects[object as usize];
                    Value::new(tag.unwrap_or(object.tag()), object.payload())
                }
            }
        };
        let mut objects = Vec::new();
        for &(tag, ref sources) in &exit.objects {
            let values: Vec<_> = sources.iter().map(|&source| read(source, &objects)).collect();
            // SAFETY: these are the values that the allocation would have held by now.
            objects.push(unsafe {
                runtime
                    .heap
                    .new_sequence(tag, runtime.classes.layout(tag), &values)
                    .expect("small objects always fit")
            });
        }
        let frames = exit.frames.iter().map(|frame| {
            let waiting = frame.waiting.iter().map(|&(awaiting, open)| {
                let cast = match awaiting {
                    Awaiting::Known(cast) => cast,
                    Awaiting::ResultOf { wrapper, method } => {
                        runtime.classes[read(wrapper, &objects).tag()].methods[method as usize].result
                    }
                };
                Waiting { cast, slot: frame.slot, open }
            });
            let registers =
                frame.registers.iter().map(|&(register, source)| (register, read(source, &objects)));
            ResumedFrame { waiting: waiting.collect(), place: frame.place, registers: registers.collect() }
        });
        let returning = exit
            .returning
            .zip(exit.frames.last())
            .map(|(source, frame)| (read(source, &objects), frame.slot));
        Resumption { departure: exit.departure, frames: frames.collect(), returning }
    }
}
