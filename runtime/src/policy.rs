//! How casts behave. The rest of the VM asks these questions, and never looks at the modes themselves.

use kafkavm_bytecode::{BlameMode, Discipline, Kind, Program, TypeId, Types};

/// How the wrappers of [`Discipline::Wrapping`] are kept. The other disciplines have only the first way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Enforcement {
    /// Coercions are composed, and a doomed one fails when it is used.
    #[default]
    LazyCoercions,
    /// Coercions are composed, and a doomed one fails at once.
    EagerCoercions,
    /// Each cast adds a wrapper, as in the calculus.
    Chains,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct CastPolicy {
    enforcement: Enforcement,
    discipline: Discipline,
    blame: BlameMode,
    mixed: bool,
    keeps_tail_frames: bool,
}

impl CastPolicy {
    pub fn new(enforcement: Enforcement, blame: BlameMode) -> CastPolicy {
        CastPolicy { enforcement, blame, ..CastPolicy::default() }
    }

    pub fn of(program: &Program, enforcement: Enforcement, merge_tail_casts: bool) -> CastPolicy {
        CastPolicy {
            enforcement: match program.discipline {
                Discipline::Wrapping => enforcement,
                Discipline::Monotonic | Discipline::Forgetful => Enforcement::LazyCoercions,
            },
            discipline: program.discipline,
            blame: program.blame,
            mixed: program.mixed,
            keeps_tail_frames: !merge_tail_casts,
        }
    }

    pub fn enforcement(self) -> Enforcement {
        self.enforcement
    }

    /// Whether a cast drops the wrapper that a value has.
    pub fn forgets(self) -> bool {
        self.discipline == Discipline::Forgetful
    }

    pub fn refines_objects(self) -> bool {
        self.discipline == Discipline::Monotonic
    }

    /// Whether a cast makes the values of this type more precise, in place of wrapping them.
    pub fn is_monotonic(self, types: &Types, ty: TypeId) -> bool {
        match types[ty].holder() {
            Some((holder, _)) => holder.is_monotonic() || self.refines_objects(),
            None => self.refines_objects() && types.kind(ty) == Some(Kind::Object),
        }
    }

    /// Whether what a wrapper wraps may be a wrapper too.
    pub fn nests_wrappers(self) -> bool {
        match self.enforcement {
            Enforcement::LazyCoercions | Enforcement::EagerCoercions => false,
            Enforcement::Chains => true,
        }
    }

    /// Whether a bare failure inside a coercion fails the whole. Composition is then not associative.
    pub fn is_eager(self) -> bool {
        match self.enforcement {
            Enforcement::LazyCoercions | Enforcement::Chains => false,
            Enforcement::EagerCoercions => true,
        }
    }

    /// Whether the casts that wait on a tail call become one, rather than keep a frame each.
    pub fn merges_tail_casts(self) -> bool {
        !self.keeps_tail_frames && !self.nests_wrappers()
    }

    pub fn has_labels(self) -> bool {
        match self.blame {
            BlameMode::Ud | BlameMode::D => true,
            BlameMode::Off => false,
        }
    }

    /// Whether a value enters `any` by way of its untyped type, rather than at its own.
    pub fn injects_at_ground(self) -> bool {
        match self.blame {
            BlameMode::Ud | BlameMode::Off => true,
            BlameMode::D => false,
        }
    }

    /// Whether a structural cast may have put a typed reference in `any`, with no wrapper.
    pub fn is_mixed(self) -> bool {
        self.mixed
    }
}
