//! The choices that shape a program before it runs.

use kafkavm_bytecode::{BlameMode, Code, Diagnostic};

/// The four semantics of the KafKa paper. [`Settings::semantics_name`] chooses any other.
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

    pub fn named(name: &str) -> Option<Semantics> {
        Semantics::ALL.into_iter().find(|semantics| semantics.name() == name)
    }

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

/// A class whose instances are the host's own objects.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct HostClass {
    pub name: String,
    pub methods: Vec<HostFunction>,
    pub properties: Vec<HostProperty>,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HostProperty {
    pub name: String,
    pub ty: String,
    pub is_writable: bool,
}

impl HostClass {
    pub fn new(name: &str) -> HostClass {
        HostClass { name: name.to_owned(), ..HostClass::default() }
    }
}

impl HostProperty {
    pub fn new(name: &str, ty: &str, is_writable: bool) -> HostProperty {
        HostProperty { name: name.to_owned(), ty: ty.to_owned(), is_writable }
    }
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    pub semantics: Semantics,
    /// A name from the registry of semantics, such as `monotonic` or one of the host's own. It overrides `semantics`.
    pub semantics_name: Option<String>,
    /// Under transient, record conversions, so that a failed check can name those that may be at fault.
    pub blame_history: bool,
    /// The names of units, of any granularity, or `all`.
    pub erase: Vec<String>,
    pub erase_mode: EraseMode,
    pub convertibility: Convertibility,
    pub subtyping: Subtyping,
    /// If absent: D for the lambda calculus, what a core program declares, and otherwise UD.
    pub blame: Option<BlameMode>,
    pub hosts: Vec<HostFunction>,
    pub host_classes: Vec<HostClass>,
    /// Add what a host needs to look inside the program, and to make values of all the types that it names.
    pub for_host: bool,
}

impl Settings {
    /// The name of the semantics in force.
    pub fn chosen_semantics(&self) -> &str {
        self.semantics_name.as_deref().unwrap_or(self.semantics.name())
    }

    /// Chooses a semantics by name. An unknown one is refused when a program is compiled.
    pub fn choose_semantics(&mut self, name: &str) {
        let listed = Semantics::named(name);
        self.semantics = listed.unwrap_or_default();
        self.semantics_name = listed.is_none().then(|| name.to_owned());
    }

    /// Refuses settings that contradict each other.
    pub fn validate(&self) -> Result<(), Box<Diagnostic>> {
        let chosen = self.chosen_semantics();
        if self.blame_history && chosen != Semantics::Transient.name() {
            let message = format!("`--blame-history` needs `--semantics transient`, and not `{chosen}`");
            return Err(Diagnostic::new(Code::Usage, message));
        }
        Ok(())
    }
}
