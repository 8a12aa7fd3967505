//! How a VM compiles and runs its program. Each option has a flag, spelt as on the command line.

use std::path::PathBuf;
use std::str::FromStr;

use kafkavm_bytecode::{BlameMode, Code};
use kafkavm_common::{Convertibility, EraseMode, Settings, Subtyping};
use kafkavm_runtime::{Folders, Proving};

use crate::error::Error;
use crate::front_end;

/// The default is first.
pub(crate) const BUILT_IN_SEMANTICS: &[&str] =
    &["behavioral", "optional", "transient", "concrete", "monotonic", "forgetful"];

pub(crate) const DEFAULT_JIT_THRESHOLD: u32 = 500;

/// What a behavioral cast does to a value that already has a wrapper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Wrappers {
    /// It composes the two coercions, so that a value has one wrapper at most.
    #[default]
    Compose,
    /// It adds another wrapper, as the calculus does.
    Chain,
}

/// When a cast fails whose function or method could never be called without failing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Checking {
    /// At the call.
    #[default]
    Lazy,
    /// At the cast.
    Eager,
}

/// What becomes of the casts that wait for a tail call's result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TailCasts {
    /// They merge into one, and take no stack.
    #[default]
    Merge,
    /// Each keeps a frame.
    Stack,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tier {
    /// Interpret, and compile what gets hot.
    #[default]
    Auto,
    Interp,
    /// Compile each function before its first run.
    Jit,
}

/// When and where machine code is made under [`Tier::Auto`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compiling {
    /// [`Compiling::Foreground`] in a host. The command chooses by its other flags.
    #[default]
    Auto,
    /// The program waits for its code, so each run compiles the same units at the same points.
    Foreground,
    /// The program goes on in the interpreter while other threads do most of the work.
    Background,
    /// As [`Compiling::Foreground`], but at the threshold itself even if that is the default.
    Exact,
}

/// How the old generation is collected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pauses {
    /// [`Pauses::Long`] if the program is [standalone](Options::standalone), and else [`Pauses::Short`].
    #[default]
    Auto,
    /// It is marked a step at a time, and grows by about a third between collections.
    Short,
    /// It is marked at once, after it has doubled. That takes the least time in all.
    Long,
}

/// Start from [`Options::default`], and assign to the fields or call [`Options::set`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    pub settings: Settings,
    pub wrappers: Wrappers,
    pub checking: Checking,
    /// [`Wrappers::Chain`] overrides this: see [`Options::merges_tail_casts`].
    pub tail_casts: TailCasts,
    /// Leave out the checks and wrappers that are proved unable to fail: see [`Options::proves`].
    pub proofs: bool,
    /// The host will only run the program, so nothing else can pass it values. [`crate::Vm::guest`] then fails.
    pub standalone: bool,
    /// All that the host will name: see [`crate::Vm::declare_entry`]. Without it the host may name anything.
    pub entries: Option<Vec<String>>,
    pub tier: Tier,
    /// Calls or loop turns before [`Tier::Auto`] compiles a function. The default is only the least number:
    /// each compilation then waits until it is likely to pay.
    pub jit_threshold: u32,
    pub compiling: Compiling,
    pub pauses: Pauses,
    /// Collect at every allocation.
    pub gc_stress: bool,
    /// In bytes.
    pub max_heap: usize,
    /// In bytes.
    pub max_stack: usize,
    /// Stop after about this many calls and loop turns.
    pub fuel: Option<u64>,
    /// The folders in which the program may read files. A relative path starts from the working directory.
    pub allow_read: Vec<PathBuf>,
    /// The folders in which it may create and replace files. That does not let it read them.
    pub allow_write: Vec<PathBuf>,
    /// Whether another thread can stop a running program. Loops are a little faster without.
    pub interruptible: bool,
    /// Count what each cast site costs.
    pub profile: bool,
    /// Interpret, and keep the totals of [`crate::Vm::counts`]. Unlike `profile`, it leaves the proofs on.
    pub count: bool,
    pub print_ir: bool,
    pub print_asm: bool,
    /// Name compiled functions for `perf`, in `/tmp/perf-PID.map`.
    pub perf_map: bool,
    /// Every Nth guard that runs fails.
    pub deopt_stress: Option<u32>,
    /// The Nth allocation fails.
    pub fail_allocation: Option<u64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            wrappers: Wrappers::default(),
            checking: Checking::default(),
            tail_casts: TailCasts::default(),
            proofs: true,
            standalone: false,
            entries: None,
            tier: Tier::default(),
            jit_threshold: DEFAULT_JIT_THRESHOLD,
            compiling: Compiling::default(),
            pauses: Pauses::default(),
            gc_stress: false,
            max_heap: usize::try_from(4u64 << 30).unwrap_or(usize::MAX),
            max_stack: 384 << 20,
            fuel: None,
            allow_read: Vec::new(),
            allow_write: Vec::new(),
            interruptible: true,
            profile: false,
            count: false,
            print_ir: false,
            print_asm: false,
            perf_map: false,
            deopt_stress: None,
            fail_allocation: None,
        }
    }
}

impl Options {
    /// Sets the option that `--FLAG VALUE` sets on the command line. A switch takes `true` or `false`.
    /// `allow-read` and `allow-write` add a folder each time.
    ///
    /// ```
    /// let mut options = kafkavm_vm::Options::default();
    /// options.set("max-heap", "64M")?;
    /// assert_eq!(options.max_heap, 64 << 20);
    /// # Ok::<(), kafkavm_vm::Error>(())
    /// ```
    pub fn set(&mut self, flag: &str, value: &str) -> Result<(), Error> {
        let name = flag.strip_prefix("--").unwrap_or(flag);
        let Some(flag) = Flag::ALL.iter().find(|flag| flag.name == name) else {
            return Err(Error::plain(Code::Usage, format!("there is no option `--{name}`")));
        };
        (flag.apply)(self, value).ok_or_else(|| {
            Error::plain(Code::Usage, format!("`--{name}` takes {}, not `{value}`", flag.expected()))
        })
    }

    /// Refuses options that contradict each other, that leave a program no room, or that allow what is no folder.
    pub fn validate(&self) -> Result<(), Error> {
        self.settings.validate().map_err(|fault| Error::new(fault, &[]))?;
        self.validate_running()
    }

    /// All but the settings, which a host may change one by one in any order, and which loading checks.
    pub(crate) fn validate_running(&self) -> Result<(), Error> {
        let fault = if self.wrappers == Wrappers::Chain && self.checking == Checking::Eager {
            "`--checking eager` needs `--wrappers compose`: only composing finds a fault early"
        } else if self.max_heap == 0 || self.max_stack == 0 {
            "`--max-heap` and `--max-stack` must be above zero"
        } else if self.deopt_stress == Some(0) || self.fail_allocation == Some(0) {
            "`--deopt-stress` and `--fail-allocation` count from 1"
        } else {
            return self.folders().map(drop);
        };
        Err(Error::plain(Code::Usage, fault))
    }

    pub(crate) fn folders(&self) -> Result<Folders, Error> {
        Folders::open(&self.allow_read, &self.allow_write).map_err(|fault| Error::new(fault, &[]))
    }

    /// Proofs need to know what the host can reach, and [`Wrappers::Chain`] is there to do all that the calculus does.
    pub fn proves(&self) -> bool {
        self.proofs && (self.standalone || self.entries.is_some()) && self.wrappers == Wrappers::Compose
    }

    pub(crate) fn proving(&self) -> Proving {
        match self.entries {
            _ if !self.proves() => Proving::Off,
            Some(_) => Proving::Hosted,
            None => Proving::Standalone,
        }
    }

    pub(crate) fn has_short_pauses(&self) -> bool {
        self.pauses == Pauses::Short || self.pauses == Pauses::Auto && !self.standalone
    }

    pub fn merges_tail_casts(&self) -> bool {
        self.tail_casts == TailCasts::Merge && self.wrappers == Wrappers::Compose
    }
}

/// One option, as [`Options::set`] and the command line know it.
#[derive(Debug)]
pub struct Flag {
    /// Without the leading dashes.
    pub name: &'static str,
    pub value: FlagValue,
    pub topic: Topic,
    pub help: &'static str,
    apply: fn(&mut Options, &str) -> Option<()>,
}

/// What a flag takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlagValue {
    Switch,
    /// The default is first.
    Choice(&'static [&'static str]),
    Number,
    Size,
    Units,
    /// The flag may be repeated, and each adds one.
    Folder,
}

/// What a flag affects.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Topic {
    /// The program that is compiled.
    Language,
    Casts,
    Tiers,
    Limits,
    /// Looking into, and testing, the VM itself.
    Debugging,
    /// What only a host of the library can use.
    Embedding,
    /// What the program may read and write.
    Files,
}

impl Flag {
    /// The names that it takes, with the default first. Those of `semantics` include what the host has registered.
    pub fn choices(&self) -> Vec<&'static str> {
        let FlagValue::Choice(names) = self.value else { return Vec::new() };
        let mut names = names.to_vec();
        if self.name == "semantics" {
            names
                .extend(front_end::semantics().into_iter().filter(|name| !BUILT_IN_SEMANTICS.contains(name)));
        }
        names
    }

    fn expected(&self) -> String {
        match self.value {
            FlagValue::Switch => "`true` or `false`".into(),
            FlagValue::Choice(_) => format!("one of `{}`", self.choices().join("`, `")),
            FlagValue::Number => "a whole number such as `1000`".into(),
            FlagValue::Size => "a size such as `512K`, `64M` or `4G`".into(),
            FlagValue::Units => "`all`, or names with commas between them".into(),
            FlagValue::Folder => "the path of a folder".into(),
        }
    }
}

/// A row of the table: `name [Topic] field = what it takes, "help"`.
macro_rules! flag {
    ($name:literal [$topic:ident] $field:ident += Folder, $help:literal) => {
        Flag {
            name: $name,
            value: FlagValue::Folder,
            topic: Topic::$topic,
            help: $help,
            apply: |options, text| (!text.is_empty()).then(|| options.$field.push(text.into())),
        }
    };
    ($name:literal [$topic:ident] $($field:ident).+ = { $($word:literal => $choice:expr),+ }, $help:literal) => {
        flag!($name [$topic] $($field).+ = Choice(&[$($word),+]) by |text| match text {
            $($word => Some($choice),)+
            _ => None,
        }, $help)
    };
    ($name:literal [$topic:ident] $($field:ident).+ = $value:ident $(($names:expr))? by $parse:expr, $help:literal) => {
        Flag {
            name: $name,
            value: FlagValue::$value $(($names))?,
            topic: Topic::$topic,
            help: $help,
            apply: |options, text| Some(text).and_then($parse).map(|value| options.$($field).+ = value),
        }
    };
}

impl Flag {
    pub const ALL: &[Flag] = &[
        Flag {
            name: "semantics",
            value: FlagValue::Choice(BUILT_IN_SEMANTICS),
            topic: Topic::Language,
            help: "How types are enforced at run time",
            apply: |options, name| {
                front_end::semantics().contains(&name).then(|| options.settings.choose_semantics(name))
            },
        },
        flag!("erase" [Language] settings.erase = Units by units,
            "Read the types in these declarations, files, annotations or parts as `any`, or `Dyn`"),
        flag!("erase-mode" [Language] settings.erase_mode = {
                "plain" => EraseMode::Plain, "boundary" => EraseMode::Boundary
            }, "Whether typed units see an erased one at its erased type, or at its written type"),
        flag!("convertibility" [Language] settings.convertibility = {
                "consistent" => Convertibility::Consistent, "strict" => Convertibility::Strict
            }, "Whether `any` matches at every depth of a type, or only at the top"),
        flag!("subtyping" [Language] settings.subtyping = {
                "structural" => Subtyping::Structural, "nominal" => Subtyping::Nominal
            }, "Whether a class has a type by its methods, unless that is declared nominal, or always by naming it"),
        flag!("blame" [Language] settings.blame = {
                "ud" => Some(BlameMode::Ud), "d" => Some(BlameMode::D), "off" => Some(BlameMode::Off)
            }, "Blame upcasts and downcasts, only downcasts (as lambda programs do by default), or nothing"),
        flag!("blame-history" [Language] settings.blame_history = Switch by switch,
            "Under transient, record conversions, and name those that may be at fault when a check fails"),
        flag!("wrappers" [Casts] wrappers = { "compose" => Wrappers::Compose, "chain" => Wrappers::Chain },
            "Keep one wrapper at most, or add one at each cast"),
        flag!("checking" [Casts] checking = { "lazy" => Checking::Lazy, "eager" => Checking::Eager },
            "Fail a doomed cast at the call, or at once"),
        flag!("tail-casts" [Casts] tail_casts = { "merge" => TailCasts::Merge, "stack" => TailCasts::Stack },
            "Merge the casts that wait on a tail call, or keep a frame for each"),
        flag!("proofs" [Casts] proofs = { "on" => true, "off" => false },
            "Leave out the checks and wrappers that are proved unable to fail"),
        flag!("tier" [Tiers] tier = { "auto" => Tier::Auto, "interp" => Tier::Interp, "jit" => Tier::Jit },
            "Compile hot code, nothing, or everything before its first run"),
        flag!("jit-threshold" [Tiers] jit_threshold = Number by number,
            "Calls or loop turns before `auto` compiles [default: 500]"),
        flag!("compiling" [Tiers] compiling = {
                "auto" => Compiling::Auto, "foreground" => Compiling::Foreground,
                "background" => Compiling::Background, "exact" => Compiling::Exact
            }, "Make machine code while the program waits, as `auto` does in a host, or goes on, or waits at the threshold itself"),
        flag!("max-heap" [Limits] max_heap = Size by size, "Stop with `heap` past this size [default: 4G]"),
        flag!("pauses" [Limits] pauses = { "auto" => Pauses::Auto, "short" => Pauses::Short, "long" => Pauses::Long },
            "Collect in short steps and keep the heap small, as `auto` does in a host, or take the least time in all"),
        flag!("max-stack" [Limits] max_stack = Size by size,
            "Stop with `stack` past this size [default: 384M]"),
        flag!("fuel" [Limits] fuel = Number by |text| number(text).map(Some),
            "Stop with `fuel` after about N calls and loop turns"),
        flag!("allow-read" [Files] allow_read += Folder, "Let the program read the files within this folder"),
        flag!("allow-write" [Files] allow_write += Folder,
            "Let the program create and replace files within this folder"),
        flag!("print-ir" [Debugging] print_ir = Switch by switch,
            "Print each compiled function's optimized IR to standard error"),
        flag!("print-asm" [Debugging] print_asm = Switch by switch,
            "Print each compiled function's machine code to standard error"),
        flag!("perf-map" [Debugging] perf_map = Switch by switch,
            "Name compiled functions for `perf`, in /tmp/perf-PID.map"),
        flag!("gc-stress" [Debugging] gc_stress = Switch by switch, "Collect at every allocation"),
        flag!("deopt-stress" [Debugging] deopt_stress = Number by |text| number(text).map(Some),
            "Make every Nth guard fail"),
        flag!("fail-allocation" [Debugging] fail_allocation = Number by |text| number(text).map(Some),
            "Make the Nth allocation fail"),
        flag!("interruptible" [Embedding] interruptible = Switch by switch,
            "Let another thread stop a running program"),
        flag!("standalone" [Embedding] standalone = Switch by switch,
            "Promise only to run the program, which allows proofs"),
        flag!("profile" [Embedding] profile = Switch by switch, "Count what each cast site costs"),
    ];
}

fn switch(text: &str) -> Option<bool> {
    if text.is_empty() { Some(true) } else { text.parse().ok() }
}

fn number<T: FromStr>(text: &str) -> Option<T> {
    text.replace('_', "").parse().ok()
}

/// Bytes, or powers of 1024 with a letter: `64M`, `64m`, `64MB` and `64MiB` are the same.
fn size(text: &str) -> Option<usize> {
    let digits = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let shift = match text[digits.len()..].to_ascii_uppercase().as_str() {
        "" | "B" => 0,
        "K" | "KB" | "KIB" => 10,
        "M" | "MB" | "MIB" => 20,
        "G" | "GB" | "GIB" => 30,
        "T" | "TB" | "TIB" => 40,
        _ => return None,
    };
    number::<usize>(digits)?.checked_mul(1usize.checked_shl(shift)?)
}

fn units(text: &str) -> Option<Vec<String>> {
    Some(text.split(',').map(str::trim).filter(|name| !name.is_empty()).map(String::from).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_powers_of_1024() {
        for text in ["64M", "64m", "64MB", "64MiB", "65_536K", "67108864"] {
            assert_eq!(size(text), Some(64 << 20), "{text}");
        }
        for text in ["", "M", "-1M", "1.5G", "64 M", "64Q", "６４M", "99999999999999T"] {
            assert_eq!(size(text), None, "{text}");
        }
    }

    #[test]
    fn the_first_choice_is_the_default() {
        for flag in Flag::ALL.iter().filter(|flag| flag.name != "blame") {
            if let FlagValue::Choice(names) = flag.value {
                for (index, name) in names.iter().enumerate() {
                    let mut options = Options::default();
                    options.set(flag.name, name).unwrap();
                    let unchanged = format!("{options:?}") == format!("{:?}", Options::default());
                    assert_eq!(unchanged, index == 0, "--{} {name}", flag.name);
                }
            }
        }
    }

    #[test]
    fn a_wrong_value_is_named_and_changes_nothing() {
        let mut options = Options::default();
        let error = options.set("tier", "fast").unwrap_err();
        assert_eq!(error.message(), "`--tier` takes one of `auto`, `interp`, `jit`, not `fast`");
        assert_eq!(options.set("teir", "jit").unwrap_err().code(), Code::Usage);
        assert_eq!(options.tier, Tier::Auto);
    }

    #[test]
    fn chain_cannot_be_eager() {
        let options = Options { wrappers: Wrappers::Chain, checking: Checking::Eager, ..Options::default() };
        assert_eq!(options.validate().unwrap_err().code(), Code::Usage);
        assert!(!options.merges_tail_casts());
    }
}
