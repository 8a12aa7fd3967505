//! The operations of the compiler's SSA form, with their inputs, and what each may be moved past.

use super::{CastSource, SlowOperation};
use kafkavm_bytecode::{FloatOperation, IntOperation, MathFunction, Relation, UnaryOperation};
use kafkavm_runtime::heap::Immortal;
use kafkavm_runtime::native::ExitReason;
use kafkavm_runtime::{RelabellingId, Slot, Tag, WrapperSite};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// An int, a bool, a char, unit, a tag, or an address that the collector need not know.
    Word,
    Float,
    Pointer,
    /// A tag and a payload.
    Any,
    /// A wrapper's whole tag, whose class the collector must keep.
    Labels,
    Void,
}

impl Type {
    /// Whether the collector must find its values.
    pub fn is_root(self) -> bool {
        matches!(self, Type::Pointer | Type::Any | Type::Labels)
    }

    pub fn of_slot(slot: Slot) -> Type {
        match slot {
            Slot::Any => Type::Any,
            Slot::Pointer => Type::Pointer,
            Slot::Float => Type::Float,
            _ => Type::Word,
        }
    }

    pub fn of_payload(tag: Tag) -> Type {
        match tag {
            Tag::FLOAT => Type::Float,
            _ if tag.has_pointer() => Type::Pointer,
            _ => Type::Word,
        }
    }
}

/// A field of one class. The globals are the fields of an object of class [`Tag::UNSET`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    pub class: Tag,
    pub index: u32,
    pub offset: u32,
    /// Whether any instruction in the program assigns to it.
    pub mutable: bool,
}

impl Member {
    /// The type of the object's address.
    pub fn holder(self) -> Type {
        if self.class == Tag::UNSET { Type::Word } else { Type::Pointer }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of a word, a float or labels.
    Constant(u64),
    /// A pointer to an object that never moves.
    Object(Immortal),
    /// `(payload)` or `(payload, original)`: an `any` with a known tag. A guard showed `original` to be it.
    Box(Tag),
    /// `(payload, labels)`: an `any` whose tag has this shape of wrapper.
    Wrapped(Tag),
    /// As [`Op::Relabel`], for labels that only frame states need. They are worked out after an exit.
    Deferred(RelabellingId),
    /// `(pointer)`: the `any` that the object's header describes.
    View,
    /// The interpreter frame of that index in [`super::Graph::frames`], which explains the inputs.
    State(u32),
    /// An object that is never allocated.
    VirtualObject(Tag),
    /// `(virtual object, fields..)`: what it holds at one checkpoint.
    VirtualState,

    /// The function's argument of that index.
    Parameter(u32),
    /// `(base)`: the interpreter's register at that offset, on entry to a loop.
    Register(u32),
    Phi,

    /// `(any)`
    TagOf,
    /// `(guarded any)`: those of a wrapper.
    LabelsOf,
    /// `(labels..)`: the outcome, for these sources.
    Relabel(RelabellingId),
    /// `(any)`: its payload. Its type, or the guard that it names, tells its tag or at least whether it is `wrapped`.
    Unbox {
        wrapped: bool,
    },
    /// `(guarded any)`: the bare object of a reference that may have one wrapper.
    Referent,
    /// `(any)`: a pointer to it, which for a wrapped value is a new wrapper object.
    ToPointer,
    /// `(int, int)`. A divisor is guarded.
    Int(IntOperation),
    /// `(float, float)`
    Float(FloatOperation),
    /// `(scalar)`
    Unary(UnaryOperation),
    /// `(float)` or `(float, float)`
    Math(MathFunction),
    /// `(word, word)` or `(float, float)`
    Compare(Relation),
    /// `(index, length)`: an unsigned `<`.
    Below,
    /// `(any, any)`: `==` where the first is no float or string, and neither has nested wrappers.
    Identical,
    /// `(string, string)`
    StringsEqual,
    /// `(string, string)`: `<`.
    StringBelow,
    /// `(string)`: a word that stands for it in some comparisons. See [`kafkavm_runtime::value::Text::key`].
    StringKey,
    /// `(guarded string)`: that word of its bytes. The guard shows it to be short, and to reach that far.
    StringWord(u8),
    /// `(state, word)`: one step of `hash`, which folds the wide product of their xor and its multiplier.
    Mix,
    /// `(state, guarded string)`: that step for each of the words of a string, which the guard shows to be short.
    MixString,
    /// `(byte)`, which is guarded unless it is a string's.
    OneByteString,
    /// `(kind)`: its name.
    KindName,
    /// `(any)`: the tag of what is under all its wrappers.
    BareTag,
    /// `(tag)`: its entry in the table of that index in [`super::Graph::tables`].
    ClassEntry(u32),

    /// `(array or string)`, which may be a wrapper's zero.
    Length,
    /// `(string, guarded index, its length)`
    Byte,
    /// `(object)`
    LoadField(Member),
    /// `(object, value)`
    StoreField(Member),
    /// `(array, guarded index)`
    LoadItem(Slot),
    /// `(array, index, value)`
    StoreItem(Slot),
    /// `(any)`: the value under the tag of its monotonic state, if it has one.
    Current,
    /// `(object)`: gives it this state, which its items fit.
    SetState(Tag),
    /// `(fields or items..)`
    Allocate(Tag),
    /// `(guarded length, item)`: an array of whole words, with at most [`Op::LONGEST_FILLED`] items.
    AllocateFilled(Tag),
    /// Collects if that is due. It and calls are the only places where objects move.
    HeapCheck,

    /// `(state, contents..)`: where the nodes that can fail go back to. Nothing between it and them has
    /// an effect, so the interpreter can do it all again. It is the last input of each.
    Checkpoint(ExitReason),
    /// `(condition, checkpoint)`: leaves unless the condition has this value.
    Guard(bool),
    /// `(condition)`: stands where the condition is known to have this value, as after a branch. It never moves.
    Assume(bool),
    /// `(value, guard)`: the value, for the uses that are only safe once that `Guard` or `Assume` has held. Being
    /// their input, it keeps them below the guard. A constant in the guard's place says that the test always passes.
    Guarded,
    /// `(checkpoint)`: burns fuel, and leaves if it has run out or the program is interrupted.
    Poll,
    /// `(checkpoint)`
    CheckStack,
    /// `(any, checkpoint)` or `(any, wrapper, checkpoint)`: a cast through the inline cache. One that
    /// `refines` may change states and items.
    Recast {
        cast: CastSource,
        refines: bool,
    },
    /// `(wrapper)`: that cast, of a method's result. It is no root, so it comes right before its call.
    ResultCast(WrapperSite),
    /// `(any)`: the [`kafkavm_runtime::Passage`] of its class, for the method of that cast.
    Passage(WrapperSite),
    /// `(anys.., checkpoint)`: an operation that the run time does.
    Slow(SlowOperation),
    /// `(arguments..)`: the call of that index in [`super::Graph::calls`]. If a handler covers it, a checkpoint
    /// comes last, whose innermost frame is at that handler.
    Call(u32),
}

/// How freely the passes may treat an operation, from most to least.
#[derive(Clone, Copy, PartialEq)]
enum Placement {
    Floating,
    Pure,
    /// It goes if nothing uses it.
    Pinned,
    Needed,
    Effect,
}

impl Op {
    pub const LONGEST_FILLED: u64 = 32;

    pub fn floats(self) -> bool {
        self.placement() == Placement::Floating
    }

    /// Whether its value depends on its inputs alone, and it does nothing else.
    pub fn is_pure(self) -> bool {
        self.placement() == Placement::Pure
    }

    /// Whether it must stay even if nothing uses its value.
    pub fn is_needed(self) -> bool {
        matches!(self.placement(), Placement::Needed | Placement::Effect)
    }

    /// Whether the interpreter must not do it again, so that no checkpoint before it serves a node after it.
    pub fn has_effect(self) -> bool {
        self.placement() == Placement::Effect
    }

    fn placement(self) -> Placement {
        use Op::*;
        match self {
            Constant(_) | Object(_) | Box(_) | Wrapped(_) | Deferred(_) | View => Placement::Floating,
            State(_) | VirtualObject(_) | VirtualState => Placement::Floating,
            TagOf
            | LabelsOf
            | Relabel(_)
            | Unbox { .. }
            | ToPointer
            | Guarded
            | Int(_)
            | Float(_)
            | Unary(_)
            | Math(_)
            | Compare(_)
            | Below
            | Identical
            | StringsEqual
            | StringBelow
            | StringKey
            | StringWord(_)
            | Mix
            | MixString
            | OneByteString
            | KindName
            | BareTag
            | Referent
            | Passage(_)
            | ClassEntry(_)
            | Length
            | Byte
            | LoadField(Member { mutable: false, .. }) => Placement::Pure,
            Recast { refines: true, .. } | SetState(_) => Placement::Effect,
            Parameter(_)
            | Current
            | Register(_)
            | Phi
            | LoadField(Member { mutable: true, .. })
            | LoadItem(_)
            | Allocate(_)
            | AllocateFilled(_)
            | Checkpoint(_)
            | Assume(_)
            | ResultCast(_) => Placement::Pinned,
            Slow(operation) if operation.has_effect() => Placement::Effect,
            HeapCheck | Guard(_) | Poll | CheckStack | Recast { .. } | Slow(_) => Placement::Needed,
            StoreField(_) | StoreItem(_) | Call(_) => Placement::Effect,
        }
    }

    /// Whether it may change what the load `other` gives.
    pub fn clobbers(self, other: Op) -> bool {
        match (self, other) {
            (Op::StoreField(stored), Op::LoadField(loaded)) => stored == loaded,
            (Op::StoreItem(stored), Op::LoadItem(loaded)) => stored == loaded,
            (Op::StoreField(_), Op::LoadItem(_)) | (Op::StoreItem(_), Op::LoadField(_)) => false,
            (Op::StoreField(_) | Op::StoreItem(_), Op::Current) => false,
            (Op::SetState(_), load) => load == Op::Current,
            (Op::Recast { .. }, Op::LoadField(_)) => false,
            (Op::Slow(operation), Op::LoadItem(_)) => operation.writes_items(),
            (Op::Slow(_), Op::LoadField(_)) => false,
            (effect, load) => effect.has_effect() && !load.is_pure(),
        }
    }
}
