//! Proves, before a program runs, which of its casts cannot fail and which of its classes need no wrapper.
//!
//! A flow analysis of the whole program finds the classes that can reach each register, field and item.
//! A wrapper only shows by failing, so a class goes *unwrapped* if all that its methods can be passed or can
//! return fits every type that it is cast to, and goes unwrapped too. Typed code then holds such a value
//! bare, and a call or a load converts between representations with no check.
//!
//! Invariant: the sets hold at least what any run puts in their places, so a host may do no more than
//! `host.rs` allows for. Memory safety rests on this, as it does on the verifier.

mod code;
mod conclusions;
mod conditions;
mod duties;
mod flow;
mod host;
mod members;
mod placeholders;
mod sets;
mod tuples;
mod unboxing;
mod views;

use crate::coercion::Composer;
use crate::{CastPolicy, ClassTable, LoadedProgram, Slot, Tag};
use flow::Analysis;
use kafkavm_bytecode::{
    Access, CastKind, FunctionId, Instruction, LabelId, Mode, Pc, Register, TypeId, Types,
};
use members::Members;
use rustc_hash::{FxHashMap, FxHashSet};

/// The steps that the analysis may take: to start with, for each instruction, and at most.
/// Past them it proves nothing, which costs only speed.
const FIRST_STEPS: usize = 500_000;
const STEPS_PER_INSTRUCTION: usize = 100;
const MOST_STEPS: usize = 10_000_000;

/// The pairs of types that the analysis may compare. A run may always compare as many, so a proof never
/// spares a program that limit.
pub(crate) const FEWEST_PAIRS: usize = 100_000;

/// What the analysis reads.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub program: &'a LoadedProgram,
    pub types: &'a Types,
    pub policy: CastPolicy,
    pub classes: &'a ClassTable,
    pub composer: &'a Composer,
}

impl Subject<'_> {
    fn slot(self, ty: TypeId) -> Slot {
        Slot::of(self.types, ty)
    }
}

/// By default, nothing is proved.
#[derive(Default)]
pub struct Proofs {
    /// The cast instructions that pass all their values as they are.
    idle_casts: FxHashSet<(FunctionId, Pc)>,
    idle_labels: FxHashSet<LabelId>,
    /// Of each `Is`.
    outcomes: FxHashMap<(FunctionId, Pc), [bool; 2]>,
    /// For each base class.
    unwrapped: Vec<bool>,
    /// The classes of array that have a twin, which is unwrapped or unboxed, with the slot for its items. The twins
    /// follow all other base classes, in this order.
    pub(crate) twinned: Vec<(Tag, Slot)>,
    /// For each class, the fields of type `any` that need only a narrower slot.
    pub(crate) unboxed_fields: FxHashMap<Tag, Vec<(u32, Slot)>>,
    tags: FxHashMap<Origin, Tag>,
    /// The instructions that make arrays of such a twin.
    classes_made: FxHashMap<(FunctionId, Pc), Tag>,
    /// The branches past which more is known of a register.
    narrowed: FxHashMap<(FunctionId, Pc), Register>,
    /// The base classes that can reach each method call, load and store.
    receivers: Option<FxHashMap<(FunctionId, Pc), Members>>,
    arrays: FxHashMap<(FunctionId, Pc), Arrays>,
    /// For each length of tuple that casts would rebuild and need not, slots that suit all such tuples.
    pub(crate) tuple_layouts: Vec<Box<[Slot]>>,
    /// For the base classes that have wrappers.
    pub(crate) guarding: FxHashMap<Tag, duties::Guarding>,
    /// The types that a cast may give to a value with a wrapper, if the analysis has ended.
    pub(crate) wrapped_types: Option<Vec<TypeId>>,
    /// Whether no value ever has a wrapper.
    pub(crate) wrapperless: bool,
    /// Whether a typed function's pointer may reach a caller as an `any`, and so needs its tag beside it.
    pub tags_results: bool,
}

/// What reaches a load or a store, where its type does not tell how to do that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arrays {
    /// Bare arrays of this one class, which need no cast.
    Only(Tag),
    /// Several classes, some of which hold their items in another way than the access's static type does.
    Foreign,
}

/// Where a function gets values that its own code does not make.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    Parameter(FunctionId, Register),
    /// A call, or a load of a field, an item or a global.
    Result(FunctionId, Pc),
}

impl Proofs {
    /// Unless it `is_hosted`, the host must do nothing but run the program.
    pub(crate) fn of(subject: Subject, is_hosted: bool) -> Proofs {
        let program = subject.program;
        let wraps = program.has_behavioral_casts || is_hosted && program.host_mode == Mode::Guarded;
        let can_see_wrappers = || {
            program.mixed
                || program.twins
                || is_hosted && program.host_mode != Mode::Guarded
                || program.instructions().any(|it| sees_wrappers(subject.types, it))
        };
        if !is_hosted && !program.hosts.is_empty() || wraps && can_see_wrappers() {
            return Proofs::default();
        }
        let may_fail =
            |it: &Instruction| matches!(*it, Instruction::Cast { target, .. } if target != TypeId::ANY);
        let is_dynamic = |it: &Instruction| matches!(it.access(), Some(Access::Dynamic(..)));
        let needs_analysis = wraps || program.instructions().any(|it| may_fail(it) || is_dynamic(it));
        let steps = (FIRST_STEPS + STEPS_PER_INSTRUCTION * program.instructions().count()).min(MOST_STEPS);
        let prove = || {
            let mut analysis = Analysis::new(subject, wraps, steps);
            if is_hosted {
                analysis.add_host();
            }
            analysis.prove()
        };
        let proofs = needs_analysis.then(prove).flatten();
        proofs.unwrap_or(Proofs { wrapperless: !wraps, ..Proofs::default() })
    }

    /// Some classes of array have been given another layout. Finds the accesses whose types no longer tell it.
    pub(crate) fn note_layouts(&mut self, program: &LoadedProgram, classes: &ClassTable) {
        for (&(id, pc), receivers) in self.receivers.iter().flatten() {
            let function = &program.functions[id];
            let (Instruction::Load { array, .. } | Instruction::Store { array, .. }) =
                function.code[pc as usize]
            else {
                continue;
            };
            let Some(own) = Some(function.registers[array]).filter(|&ty| ty != TypeId::ANY) else { continue };
            let slot = classes.item_slot(classes.of_sequence(own));
            let mut arrays = receivers.iter().map(|class| Tag(class.into()));
            if arrays.any(|class| classes.item_slot(class) != slot && self.is_unwrapped(class)) {
                self.arrays.entry((id, pc)).or_insert(Arrays::Foreign);
            }
        }
    }

    pub fn is_idle(&self, function: FunctionId, pc: Pc) -> bool {
        self.idle_casts.contains(&(function, pc))
    }

    /// Whether an `Is` can be false, and whether it can be true.
    pub fn outcomes_at(&self, function: FunctionId, pc: Pc) -> [bool; 2] {
        self.outcomes.get(&(function, pc)).copied().unwrap_or([true; 2])
    }

    /// Whether all that this label stands for is left out of a run.
    pub fn removes(&self, label: LabelId) -> bool {
        self.idle_labels.contains(&label)
    }

    /// Whether a behavioral cast leaves the values with this tag bare, once it has checked their kind and methods.
    #[inline]
    pub fn is_unwrapped(&self, tag: Tag) -> bool {
        self.unwrapped.get(tag.0 as usize).is_some_and(|&unwrapped| unwrapped)
    }

    /// Whether a base class can be the receiver or the array of an instruction. What is proved of a method's
    /// arguments or an array's items holds only for those, so the compiler must not specialize for another.
    pub fn may_receive(&self, function: FunctionId, pc: Pc, base: Tag) -> bool {
        let receivers = self.receivers.as_ref().map(|all| all.get(&(function, pc)));
        receivers.is_none_or(|tags| tags.is_some_and(|tags| tags.contains(base.index())))
    }

    pub(crate) fn has_receivers(&self) -> bool {
        self.receivers.is_some()
    }

    /// Whether an instruction's receiver or array may be of a class that is not proved to go unwrapped.
    pub(crate) fn may_receive_wrapped(&self, function: FunctionId, pc: Pc) -> bool {
        let is_wrapped = |class: u32| !self.is_unwrapped(Tag(class.into()));
        let receivers = self.receivers.as_ref().map(|all| all.get(&(function, pc)));
        receivers.is_none_or(|tags| tags.is_some_and(|tags| tags.iter().any(is_wrapped)))
    }

    /// The class of what an instruction makes, if it is not that of its type.
    #[inline]
    pub(crate) fn class_made_at(&self, function: FunctionId, pc: Pc) -> Option<Tag> {
        self.classes_made.get(&(function, pc)).copied()
    }

    /// The register of which something is proved only past this branch. Its uses must stay below the branch.
    pub fn narrowed_at(&self, function: FunctionId, pc: Pc) -> Option<Register> {
        self.narrowed.get(&(function, pc)).copied()
    }

    pub fn arrays_at(&self, function: FunctionId, pc: Pc) -> Option<Arrays> {
        self.arrays.get(&(function, pc)).copied()
    }

    /// The tag of all the values from there, if they have one and their type does not tell it.
    pub fn tag_from(&self, origin: Origin) -> Option<Tag> {
        self.tags.get(&origin).copied()
    }
}

/// Whether its outcome can depend on the signatures that a wrapper gives to a value.
fn sees_wrappers(types: &Types, instruction: &Instruction) -> bool {
    match *instruction {
        Instruction::Cast { kind, target, .. } => {
            kind == CastKind::Structural && !target.is_primitive_or_any() && !types.is_nominal(target)
        }
        _ => matches!(instruction.access(), Some(Access::Dynamic(Mode::Plain | Mode::Checked, _))),
    }
}
