//! Describes each way out of compiled code, and rebuilds the interpreter's frames from that.

use crate::ir::Awaiting;
use kafkavm_bytecode::{FunctionId, Pc, Register};
use kafkavm_runtime::heap::Heap;
use kafkavm_runtime::native::{Deoptimization, ExitReason, RestoredFrame, RestoredState, Waiting};
use kafkavm_runtime::{Planner, Raw, Slot, Tag, Value};

/// Where an exit finds a value.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    Constant {
        tag: Tag,
        payload: u64,
    },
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

#[derive(Clone, Debug)]
pub struct ExitFrame {
    /// The casts below this frame, innermost first, and whether each is open to merging.
    pub waiting: Vec<(Awaiting<Source>, bool)>,
    /// How the frame below holds their outcome.
    pub slot: Slot,
    /// Nothing, if the function has already returned.
    pub place: Option<(FunctionId, Pc)>,
    pub registers: Vec<(Register, Source)>,
}

#[derive(Debug)]
pub struct Exit {
    pub reason: ExitReason,
    /// Outermost first.
    pub frames: Vec<ExitFrame>,
    pub returning: Option<Source>,
    /// Classes, and fields or items. An object only refers to those before it.
    pub objects: Vec<(Tag, Vec<Source>)>,
}

impl Source {
    /// # Safety
    /// `saved` must be what this source's exit has just saved, and `objects` those that come before it.
    unsafe fn read(self, saved: *const u64, objects: &[Value]) -> Value {
        // SAFETY: the caller's contract.
        unsafe {
            let saved = |index: u32| *saved.add(index as usize);
            match self {
                Source::Constant { tag, payload } => Value::new(tag, payload),
                Source::Saved { word, slot: Slot::Any } => Value::new(Tag(saved(word)), saved(word + 1)),
                Source::Saved { word, slot } => Raw { tag: 0, payload: saved(word) }.value(slot),
                Source::Tagged { word, tag } => Value::new(tag, saved(word)),
                Source::Virtual { object, tag } => {
                    let object = objects[object as usize];
                    Value::new(tag.unwrap_or(object.tag()), object.payload())
                }
            }
        }
    }
}

impl Exit {
    /// Makes the frames, and the objects that compiled code had done without.
    ///
    /// # Safety
    /// This exit must just have been taken, and have left its values in `saved`.
    pub unsafe fn restore(
        &self,
        deoptimization: Deoptimization,
        saved: *const u64,
        heap: &mut Heap,
        planner: &Planner,
    ) -> RestoredState {
        // SAFETY: the caller's contract, and the objects are made in order.
        let read = |source: Source, objects: &[Value]| unsafe { source.read(saved, objects) };
        let mut objects = Vec::new();
        for &(tag, ref sources) in &self.objects {
            let values: Vec<_> = sources.iter().map(|&source| read(source, &objects)).collect();
            // SAFETY: these are the values that the allocation would have held by now.
            let object = unsafe { heap.new_sequence(tag, planner.classes.layout(tag), &values) };
            objects.push(object.expect("small objects always fit"));
        }
        let frames = self.frames.iter().map(|frame| {
            let waiting = frame.waiting.iter().map(|&(awaiting, open)| {
                let cast = match awaiting {
                    Awaiting::Known(cast) => cast,
                    Awaiting::ResultOf { wrapper, method } => {
                        planner
                            .method(read(wrapper, &objects).tag(), method)
                            .expect("it was just called")
                            .result
                    }
                };
                Waiting { cast, slot: frame.slot, open }
            });
            let registers =
                frame.registers.iter().map(|&(register, source)| (register, read(source, &objects)));
            RestoredFrame { waiting: waiting.collect(), place: frame.place, registers: registers.collect() }
        });
        let returning = self.returning.zip(self.frames.last());
        let returning = returning.map(|(source, frame)| (read(source, &objects), frame.slot));
        RestoredState { deoptimization, frames: frames.collect(), returning }
    }
}
