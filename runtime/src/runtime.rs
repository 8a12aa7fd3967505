//! The state of one loaded program, apart from its stack.

use crate::builtins::Services;
use crate::cast::Casts;
use crate::coercion::{Composer, Variant};
use crate::constants::Constants;
use crate::heap::{Heap, HeapOptions, Tracer};
use crate::tail_calls::TailCalls;
use crate::{Budget, Cast, CastCache, ClassTable, Fault, Proofs, Raw, SiteCounts, Slot, Streams, Tag, Value};
use kafkavm_bytecode::{
    Access, CastKind, Code, Constant, Diagnostic, FunctionId, GlobalId, Instruction, LabelId, Liveness, Mode,
    Pc, Program, Register, Subtyping, Table, Type, TypeId, Types, Verified,
};
use rustc_hash::FxHashMap;
use std::cell::OnceCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

/// Structural casts remember the pairs of types that they compare. Each counts this much against the heap's limit.
const PAIR_BYTES: usize = 256;
pub(crate) const FEWEST_PAIRS: usize = 100_000;

/// A sweep forgets what the casts have worked out, so it waits until the tables hold more than each site's share.
const TABLE_BYTES_PER_SITE: usize = 4 << 10;

#[derive(Clone, Copy, Debug)]
pub struct RuntimeOptions {
    pub heap: HeapOptions,
    /// Nest wrappers rather than compose them.
    pub chain: bool,
    pub eager: bool,
    /// Merge the casts that wait on tail calls rather than keep a frame for each.
    pub merge_tail_casts: bool,
    pub profile: bool,
    /// Leave out the checks and wrappers that cannot fail. The host must then do nothing but run the program.
    pub prove: bool,
}

#[repr(C)]
pub struct Runtime {
    /// First, so that compiled code reaches it with short offsets.
    pub heap: Heap,
    pub budget: Budget,
    pub program: Rc<Program>,
    /// The program's types, and the untyped form of each.
    pub types: Rc<Types>,
    pub options: RuntimeOptions,
    pub classes: ClassTable,
    pub composer: Composer,
    pub cache: CastCache,
    pub streams: Streams,
    /// Each as an `any`. They never move.
    pub globals: Box<[Raw]>,
    pub profile: FxHashMap<LabelId, SiteCounts>,
    pub collection_time: Duration,

    pub(crate) casts: Casts,
    pub(crate) subtyping: Subtyping,
    pub proofs: Proofs,
    /// Whether the program or its host makes any.
    pub has_behavioral_casts: bool,

    tail_calls: TailCalls,
    liveness: Table<FunctionId, OnceCell<Liveness>>,
    constants: Constants,
}

impl Runtime {
    pub fn new(program: Verified, options: RuntimeOptions, budget: Budget) -> Result<Runtime, Fault> {
        let mut program = program.into_inner();
        let mut types = std::mem::take(&mut program.types);
        let untyped_array = types.intern(Type::Array(TypeId::ANY));
        let composer = Composer::new(
            types,
            Variant { blame: program.blame, eager: options.eager, mixed: program.mixed },
        );
        let types = composer.types().clone();
        if program.classes.len() + types.all().len() + Tag::FIRST_CLASS as usize > Tag::FIRST_WRAPPER as usize
        {
            let message = format!("the program has over {} classes and types", Tag::FIRST_WRAPPER);
            return Err(Diagnostic::new(Code::Limit, message));
        }
        let mut code = program.functions.items().iter().flat_map(|function| &function.code);
        let cast_sites = program.labels.len();
        let mut runtime = Runtime {
            heap: Heap::new(options.heap, cast_sites * TABLE_BYTES_PER_SITE)?,
            options,
            classes: ClassTable::new(&program, &types, untyped_array),
            composer,
            cache: CastCache::new(cast_sites),
            streams: Streams::default(),
            globals: vec![Raw::default(); program.globals.len()].into(),
            profile: FxHashMap::default(),
            collection_time: Duration::ZERO,
            casts: Casts::default(),
            proofs: Proofs::default(),
            subtyping: Subtyping::limited(
                program.twins,
                (options.heap.max_bytes / PAIR_BYTES).max(FEWEST_PAIRS),
            ),
            has_behavioral_casts: program.host_mode == Mode::Guarded || code.any(is_behavioral),

            tail_calls: TailCalls::of(&program),
            liveness: program.functions.ids().map(|_| OnceCell::new()).collect(),
            constants: Constants::default(),
            budget,
            types,
            program: Rc::new(program),
        };
        if options.prove {
            runtime.proofs = Proofs::of(&runtime);
        }
        Ok(runtime)
    }

    /// Whether any value can have a wrapper.
    pub fn has_wrappers(&self) -> bool {
        self.has_behavioral_casts && !self.proofs.wrapperless
    }

    /// The tag that all values of a type have.
    pub fn only_tag(&self, ty: TypeId) -> Option<Tag> {
        match (&self.types[ty], self.slot(ty)) {
            (&Type::Instance { class, .. }, _) => Some(ClassTable::of_class(class)),
            (Type::String, _) => Some(Tag::STRING),
            (Type::Null, _) => Some(Tag::NULL),
            (_, Slot::Any | Slot::Pointer) => None,
            (_, slot) => Some(slot.tag()),
        }
    }

    #[inline]
    pub fn slot(&self, ty: TypeId) -> Slot {
        Slot::of(&self.types, ty)
    }

    /// The registers whose values, before the instruction at `pc`, may still be read.
    pub fn live_registers(&self, id: FunctionId, pc: Pc) -> Vec<Register> {
        let function = &self.program.functions[id];
        self.liveness[id].get_or_init(|| Liveness::of(function)).before(function, pc)
    }

    pub fn constant(&mut self, constant: &Constant) -> Value {
        self.constants.value(constant, &mut self.heap, &self.classes)
    }

    /// For a built-in function whose result goes to a register of type `destination`.
    #[inline]
    pub fn services(&mut self, destination: TypeId) -> Services<'_> {
        let Runtime { heap, classes, constants, streams, budget, .. } = self;
        Services { heap, classes, constants, streams, budget, destination }
    }

    pub fn global(&self, global: GlobalId) -> Result<Value, Fault> {
        let raw = self.globals[global.0 as usize];
        if raw.tag == Tag::UNSET.0 {
            let message = format!("`{}` is used before it has a value", self.program.globals[global].name);
            return Err(Diagnostic::new(Code::Null, message));
        }
        // SAFETY: globals hold values, and are roots.
        Ok(unsafe { raw.value(Slot::Any) })
    }

    /// If the call at `pc` must give up its caller's frame, the casts that wait for its result, in
    /// order and merged where they can be.
    ///
    /// Only a tail call that can recur must. The others cannot make the stack grow without bound, and
    /// as ordinary calls they are faster and show in traces.
    pub fn tail_call(&mut self, id: FunctionId, pc: Pc) -> Option<Vec<Cast>> {
        let program = self.program.clone();
        let code = &program.functions[id].code[pc as usize..];
        let Instruction::Call { callee, ref arguments, tail: true, .. } = code[0] else { return None };
        if !self.tail_calls.can_recur(id, callee, arguments.len()) {
            return None;
        }
        let mut waiting: Vec<Cast> = Vec::new();
        let casts =
            code[1..].iter().take_while(|instruction| matches!(instruction, Instruction::Cast { .. }));
        for (pc, _) in (pc + 1..).zip(casts) {
            if !self.options.merge_tail_casts {
                return None;
            }
            if self.proofs.is_idle(id, pc) {
                continue;
            }
            let cast = self.cast_at(id, pc);
            let merged = waiting.last().and_then(|&last| self.merge(last, cast));
            waiting.truncate(waiting.len() - usize::from(merged.is_some()));
            waiting.push(merged.unwrap_or(cast));
        }
        Some(waiting)
    }

    /// Collects: the whole heap and the weak tables if `full` or if that is due, and else the nursery.
    ///
    /// # Safety
    /// `roots` must report every value that is used afterwards, and in a major collection every tag and cast.
    pub unsafe fn collect(&mut self, full: bool, roots: impl FnOnce(&mut Tracer)) -> Result<(), Fault> {
        let started = Instant::now();
        let roots = |tracer: &mut Tracer| {
            // SAFETY: globals hold values, or a tag that has no pointer.
            self.globals.iter_mut().for_each(|global| unsafe { tracer.any(global) });
            roots(tracer);
        };
        // SAFETY: the caller's contract covers every root but the globals.
        let live =
            unsafe { self.heap.collect(self.classes.layouts(), self.classes.wrapper_bound(), full, roots)? };
        let major = live.map(|live| self.sweep_tables(live.wrappers, live.casts)).is_some();
        self.collection_time += started.elapsed();
        self.heap.settle(major)
    }
}

pub(crate) fn is_behavioral(instruction: &Instruction) -> bool {
    matches!(instruction, Instruction::Cast { kind: CastKind::Behavioral, .. })
        || matches!(instruction.access(), Some(Access::Dynamic(Mode::Guarded, _)))
}
