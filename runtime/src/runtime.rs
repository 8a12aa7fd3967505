//! Owns the parts of a loaded program's state, apart from its stack, and lends them out.

use crate::builtins::Services;
use crate::coercion::Composer;
use crate::heap::{Constants, Effort, Heap, HeapOptions, Tracer};
use crate::mutator::Transaction;
use crate::{
    Budget, CastPolicy, ClassTable, Enforcement, Fault, Globals, LoadedProgram, Mutator, Planner, Streams,
    Tag,
};
use kafkavm_bytecode::{Code, Diagnostic, Type, TypeId, Types, Verified};
use std::rc::Rc;
use std::time::{Duration, Instant};

/// A sweep forgets what the casts have worked out, so it waits until the tables hold more than each site's share.
const TABLE_BYTES_PER_SITE: usize = 4 << 10;

#[derive(Clone, Copy, Debug)]
pub struct RuntimeOptions {
    pub heap: HeapOptions,
    pub enforcement: Enforcement,
    /// Merge the casts that wait on tail calls rather than keep a frame for each.
    pub merge_tail_casts: bool,
    pub profile: bool,
    pub proving: Proving,
}

/// Whether to leave out the checks and wrappers that cannot fail, and what the host may then do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proving {
    Off,
    /// It only runs the program.
    Standalone,
    /// It also uses the program's exports, its declared globals, and all that those give it.
    Hosted,
}

#[repr(C)]
pub struct Runtime {
    /// The first two are first so that compiled code reaches them with short offsets.
    pub heap: Heap,
    pub budget: Budget,
    pub planner: Planner,
    pub constants: Constants,
    pub globals: Globals,
    pub streams: Streams,
    pub collection_time: Duration,
    transaction: Transaction,
}

impl Runtime {
    pub fn new(program: Verified, options: RuntimeOptions, budget: Budget) -> Result<Runtime, Fault> {
        let mut program = program.into_inner();
        let mut types = std::mem::take(&mut program.types);
        let untyped_array = add_own_types(&mut types, crate::program::has_handlers(&program));
        let policy = CastPolicy::of(&program, options.enforcement, options.merge_tail_casts);
        let mut composer = Composer::new(types, policy);
        composer.note_adapters(&program);
        check_class_count(program.classes.len(), composer.types())?;
        let heap = Heap::new(options.heap, program.labels.len() * TABLE_BYTES_PER_SITE)?;
        let globals = Globals::new(program.globals.len());
        let classes = ClassTable::new(&program, &composer, untyped_array);
        let program = Rc::new(LoadedProgram::new(program));
        let mut planner = Planner::new(program, composer, classes, policy, options.heap.max_bytes);
        planner.profile = options.profile.then(Default::default);
        if options.proving != Proving::Off {
            planner.proofs = planner.prove(options.proving);
            let Planner { classes, proofs, .. } = &mut planner;
            // SAFETY: nothing has run, and the proofs have found all that each item, field and part can be.
            unsafe {
                proofs.twinned.iter().for_each(|&(class, slot)| classes.add_twin(class, slot));
                proofs.unboxed_fields.iter().for_each(|(&class, fields)| classes.set_slots(class, fields));
                classes.share_among_tuples(&proofs.tuple_layouts);
            }
        }
        planner.prepare_refinement();
        Ok(Runtime {
            transaction: Transaction::default(),
            heap,
            budget,
            planner,
            constants: Constants::default(),
            globals,
            streams: Streams::default(),
            collection_time: Duration::ZERO,
        })
    }

    #[inline]
    pub fn mutator(&mut self) -> Mutator<'_> {
        let Runtime { planner, heap, budget, transaction, .. } = self;
        Mutator { planner, heap, budget, transaction }
    }

    /// For a built-in function whose result goes to a register of type `destination`.
    #[inline]
    pub fn services(&mut self, destination: TypeId) -> Services<'_> {
        let Runtime { heap, planner, streams, budget, .. } = self;
        Services { heap, classes: &planner.classes, streams, budget, destination }
    }

    /// Collects: the nursery, and the old generation and the weak tables as far as `effort` asks or is due.
    ///
    /// # Safety
    /// `roots` must report every value that is used afterwards, and in a major collection every tag and cast.
    pub unsafe fn collect(&mut self, effort: Effort, roots: impl FnOnce(&mut Tracer)) -> Result<(), Fault> {
        let started = Instant::now();
        let classes = &self.planner.classes;
        let roots = |tracer: &mut Tracer| {
            self.globals.trace(tracer);
            roots(tracer);
        };
        // SAFETY: the caller's contract covers every root but the globals.
        let major = unsafe { self.heap.collect(classes.layouts(), effort, roots)? };
        let was_whole = major.as_ref().map(|major| major.was_whole);
        if let Some(mut live) = major.map(|major| major.live) {
            live.wrappers.resize(classes.wrapper_bound(), false);
            self.heap.note_sweep_of_tables();
            self.planner.sweep_tables(live.wrappers, live.casts);
            self.heap.set_table_bytes(self.planner.bytes());
        }
        let outcome = self.heap.settle(was_whole);
        self.collection_time += started.elapsed();
        outcome
    }
}

/// Adds the types of the values that the run time makes itself, and gives `[any]`.
pub(crate) fn add_own_types(types: &mut Types, has_handlers: bool) -> TypeId {
    let untyped_array = types.intern(Type::Array(TypeId::ANY));
    if has_handlers {
        types.intern(crate::class::caught_type());
    }
    untyped_array
}

pub(crate) fn check_class_count(classes: usize, types: &Types) -> Result<(), Fault> {
    if classes + types.all().len() + Tag::FIRST_CLASS as usize <= Tag::FIRST_WRAPPER as usize {
        return Ok(());
    }
    Err(Diagnostic::new(
        Code::Limit,
        format!("the program has over {} classes and types", Tag::FIRST_WRAPPER),
    ))
}
