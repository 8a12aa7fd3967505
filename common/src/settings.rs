//! The choices that shape a program before it runs.

use kafkavm_bytecode::BlameMode;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Semantics {
    Optional,
    Transient,
    Concrete,
    #[default]
    Behavioral,
}

impl Semantics {
    pub const ALL: [Semantics; 4] =
        [Semantics::Optional, Semantics::Transient, Semantics::Concrete, Semantics::Behavioral];

    pub fn name(self) -> &'static str {
        match self {
            Semantics::Optional => "optional",
            Semantics::Transient => "transient",
            Semantics::Concrete => "concrete",
            Semantics::Behavioral => "behavioral",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Convertibility {
    /// A subtype once each `any`, at any depth, may match anything.
    #[default]
    Consistent,
    /// The paper's rule: a subtype, or `any` on one side at the top.
    Strict,
}

/// Which class types are compared by their names, and not by their methods.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subtyping {
    /// Those that are declared `nominal`, and their descendants.
    #[default]
    Structural,
    /// All of them.
    Nominal,
}

/// What typed units see of an erased class or function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EraseMode {
    /// Its erased type.
    #[default]
    Plain,
    /// Its written type, which is enforced where they name it.
    Boundary,
}

/// A function that the host offers to the program.
#[derive(Clone, Debug, PartialEq)]
pub struct HostFunction {
    pub name: String,
    /// A function type in `.kf` syntax, such as `(int, string)->bool`. It may name the program's classes.
    pub ty: String,
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    pub semantics: Semantics,
    /// The names of units, of any granularity, or `all`.
    pub erase: Vec<String>,
    pub erase_mode: EraseMode,
    pub convertibility: Convertibility,
    pub subtyping: Subtyping,
    /// If absent: D for the lambda calculus, what a core program declares, and otherwise UD.
    pub blame: Option<BlameMode>,
    pub hosts: Vec<HostFunction>,
}
