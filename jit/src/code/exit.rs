//! Describes each way out of compiled code, and rebuilds the interpreter's frames from that.

use crate::ir::Awaiting;
use kafkavm_bytecode::{FunctionId, Pc, Register};
use kafkavm_runtime::native::{Deoptimization, ExitReason, RestoredFrame, RestoredState, Waiting};
use kafkavm_runtime::{Raw, Relabelling, RelabellingId, Runtime, Slot, Tag, Value};

/// Where an exit finds a value.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    Constant {
        tag: TagSource,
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
        tag: TagSource,
    },
    /// An object that was never allocated, under this tag if it has a wrapper's.
    Virtual {
        object: u32,
        tag: Option<TagSource>,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum TagSource {
    Known(Tag),
    /// At this word of the buffer.
    Saved(u32),
    /// Its sources are at these words.
    Derived(RelabellingId, [u32; Relabelling::MOST_SOURCES]),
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
    unsafe fn read(self, saved: *const u64, objects: &[Value], runtime: &mut Runtime) -> Value {
        // SAFETY: the caller's contract.
        unsafe {
            let saved = |index: u32| *saved.add(index as usize);
            let mut find = |tag| match tag {
                TagSource::Known(tag) => tag,
                TagSource::Saved(word) => Tag(saved(word)),
                TagSource::Derived(id, words) => {
                    runtime.mutator().relabel(id, words.map(|word| Tag(saved(word))))
                }
            };
            match self {
                Source::Constant { tag, payload } => Value::new(find(tag), payload),
                Source::Saved { word, slot: Slot::Any } => Value::new(Tag(saved(word)), saved(word + 1)),
                Source::Saved { word, slot } => Raw { tag: 0, payload: saved(word) }.value(slot),
                Source::Tagged { word, tag } => Value::new(find(tag), saved(word)),
                Source::Virtual { object, tag } => {
                    let object = objects[object as usize];
                    Value::new(tag.map_or(object.tag(), find), object.payload())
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
        runtime: &mut Runtime,
    ) -> RestoredState {
        // SAFETY: the caller's contract, and the objects are made in order.
        let read = |source: Source, objects: &[Value], runtime: &mut Runtime| unsafe {
            source.read(saved, objects, runtime)
        };
        let mut objects = Vec::new();
        for &(tag, ref sources) in &self.objects {
            let values: Vec<_> = sources.iter().map(|&source| read(source, &objects, runtime)).collect();
            // SAFETY: these are the values that the allocation would have held by now.
            let object =
                unsafe { runtime.heap.new_sequence(tag, runtime.planner.classes.layout(tag), &values) };
            objects.push(object.expect("small objects always fit"));
        }
        let frames = self.frames.iter().map(|frame| {
            let waiting = frame.waiting.iter().map(|&(awaiting, open)| {
                let cast = match awaiting {
                    Awaiting::Known(cast) => cast,
                    Awaiting::ResultOf { wrapper, method } => {
                        let wrapper = read(wrapper, &objects, runtime);
                        runtime.planner.method(wrapper.tag(), method).expect("it was just called").result
                    }
                };
                Waiting { cast, slot: frame.slot, open }
            });
            let waiting = waiting.collect();
            let registers =
                frame.registers.iter().map(|&(register, source)| (register, read(source, &objects, runtime)));
            RestoredFrame { waiting, place: frame.place, registers: registers.collect() }
        });
        let frames = frames.collect();
        let returning = self.returning.zip(self.frames.last());
        let returning = returning.map(|(source, frame)| (read(source, &objects, runtime), frame.slot));
        RestoredState { deoptimization, frames, returning }
    }
}
