//! A seeded generator of well-typed, cast-heavy programs.
//!
//! Every expression is made for a *true* type, which its values always have. Each annotation is that type
//! with parts *blurred* to `any`. So casts are everywhere, and none fails until a fault is planted.
//! Calls go only to code made earlier, within a budget, so every program ends.
//!
//! A program's argument is the number of turns of its main loop. Kinds and classes change halfway, and any
//! fault comes in the last turn but one.

mod aliases;
mod array_loops;
mod cast_sequences;
mod coverage;
mod declarations;
mod expressions;
mod faults;
mod features;
mod globals;
mod handlers;
mod hierarchies;
mod holders;
mod kernels;
mod module;
mod patterns;
mod primitives;
mod roles;
mod scenarios;
mod sites;
mod statements;
mod tables;
mod trips;
mod tuples;
mod types;

use fastrand::Rng;

pub use aliases::aliases;
pub use array_loops::array_loop;
pub use cast_sequences::cast_sequence;
use features::Feature;
pub use handlers::{BLAME, CAUGHT_CAST, MESSAGE};
pub use kernels::{KERNEL_UNITS, kernel};
pub use module::EmbeddedModule;
pub use roles::roles;
pub use tables::MISMATCH;
pub use trips::trips;
use types::{Shape, Signature, Type};

pub struct Program {
    pub text: String,
    /// The names that `--erase` accepts.
    pub units: Vec<String>,
    /// Values are made at their true types, so the concrete semantics accepts the program.
    pub sharp: bool,
    /// It runs under `--subtyping nominal` too.
    pub declares_subtypes: bool,
    pub has_fault: bool,
    /// The fault is an object with a wrong signature.
    pub has_impostor: bool,
}

/// What the main loop prints as it enters the turn in which a fault may come.
pub const LATE: &str = "late";

const HELPERS: &str = r#"fn pass(x) { x }
fn twice(x) { x + x }
fn clip(s: string): string { if len(s) > 24 { slice(s, 5, 17) } else { s } }
fn digest(v): int {
let k = kind(v);
if k == "int" { return v; }
if k == "float" { return int(v * 64.0); }
if k == "bool" { return if v { 3 } else { 5 }; }
if k == "string" { return if v == "" { 7 } else { len(v) + byte(v, len(v) - 1) }; }
if k == "array" { len(v) } else { len(k) }
}
"#;

#[derive(Clone)]
struct Variable {
    /// A name, `this` or `this.FIELD`.
    name: String,
    ty: Type,
    assignable: bool,
    /// A function in it may be called from here.
    callable: bool,
}

/// A top-level function, a method's name, or a closure that is only ever called by name.
#[derive(Clone)]
struct Routine {
    name: String,
    signature: Signature,
    /// About how many operations a call takes. Absent until its body is made.
    cost: Option<usize>,
    /// It calls no function value, so any function value may call it.
    leaf: bool,
    /// It may be used as a value.
    first_class: bool,
}

/// Where in the program code is being made.
#[derive(Clone, Default)]
struct Scope {
    variables: Vec<Variable>,
    closures: Vec<Routine>,
    result: Option<Type>,
    in_loop: bool,
    /// A handler is waiting, so this code may fail.
    in_try: bool,
    /// Only leaves may be called.
    leaf: bool,
    /// How often this code runs for each run of its function.
    repeats: usize,
    /// The percentage of annotations that are blurred.
    blur: u32,
}

struct Generator {
    rng: Rng,
    sharp: bool,
    /// The last turn may fail.
    has_fault: bool,
    features: Vec<Feature>,
    shapes: Vec<Shape>,
    enums: Vec<patterns::Cases>,
    /// The constants too. They start every scope.
    globals: Vec<Variable>,
    /// Every class that has a method of one name gives it this signature, or narrows its result.
    methods: Vec<Routine>,
    functions: Vec<Routine>,
    scope: Scope,
    /// Operations spent in the present function, and how many it may have before it stops making calls.
    spent: usize,
    budget: usize,
    names: usize,
    declarations: String,
    units: Vec<String>,
    has_impostor: bool,
}

pub fn generate(seed: u64) -> Program {
    let mut rng = Rng::with_seed(seed);
    let sharp = rng.u8(..3) == 0;
    let has_fault = rng.bool();
    let mut generator = Generator {
        features: features::chosen(&mut rng),
        rng,
        enums: vec![],
        globals: vec![],
        sharp,
        has_fault,
        shapes: vec![],
        methods: vec![],
        functions: vec![],
        scope: Scope::default(),
        spent: 0,
        budget: 0,
        names: 0,
        declarations: HELPERS.into(),
        units: ["main", "clip", "digest"].map(String::from).into(),
        has_impostor: false,
    };
    generator.declare_all();
    let main = generator.main();
    let declares_subtypes = generator.uses(Feature::DeclaredSubtypes);
    let Generator { declarations, units, has_impostor, .. } = generator;
    Program {
        text: indented(&(declarations + &main)),
        units,
        sharp,
        declares_subtypes,
        has_fault,
        has_impostor,
    }
}

impl Generator {
    fn main(&mut self) -> String {
        self.enter_unit(3000);
        let mut text = "let turns = int(args()[0]);\nlet sum = 0;\n".to_owned();
        self.bind("sum", Type::Int, true);
        for _ in 0..self.rng.usize(3..8) {
            text += &self.binding();
        }
        let lasting = self.scope.variables.clone();
        let scenarios: Vec<_> = (0..self.rng.usize(..3)).map(|_| self.scenario()).collect();
        self.bind("turn", Type::Int, false);
        self.bind("warm", Type::Bool, false);
        let mut body =
            format!("let warm = turn > turns / 2;\nif turn == turns - 2 {{ print(\"{LATE}\"); }}\n");
        body += &self.statements(3, 4..10);
        for scenario in scenarios {
            text += &scenario.before;
            body += &scenario.each_turn;
        }
        if self.has_fault {
            body += &self.fault();
        }
        for variable in lasting.iter().filter(|variable| variable.name != "sum") {
            body += &self.mix(&variable.name, &variable.ty);
        }
        body += "if turn % 4 == 0 { print(sum); }\n";
        format!("{text}for turn in 0..turns {{\n{body}}}\nsum\n")
    }

    /// Starts a body outside any other, which is typed, untyped or in between.
    fn enter_unit(&mut self, budget: usize) {
        self.scope =
            Scope { variables: self.globals.clone(), repeats: 1, blur: self.unit_blur(), ..Scope::default() };
        (self.spent, self.budget) = (0, budget);
    }

    fn unit_blur(&mut self) -> u32 {
        self.pick(&[0, 0, 15, 40, 100])
    }

    /// Makes something in an inner scope.
    fn nested<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.clone();
        let made = make(self);
        self.scope = outer;
        made
    }

    fn bind(&mut self, name: &str, ty: Type, assignable: bool) {
        let callable = !self.scope.leaf;
        self.scope.variables.push(Variable { name: name.into(), ty, assignable, callable });
    }

    fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn affords(&self, cost: usize) -> bool {
        self.spent + cost * self.scope.repeats <= self.budget
    }

    fn spend(&mut self, cost: usize) {
        self.spent += cost * self.scope.repeats;
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn pick_variable(&mut self, wanted: impl Fn(&Self, &Variable) -> bool) -> Option<Variable> {
        let fitting: Vec<_> = self.scope.variables.iter().filter(|variable| wanted(self, variable)).collect();
        self.rng.choice(fitting).cloned()
    }
}

/// How many more braces a line opens than it closes. Those in generated strings come in pairs.
pub fn braces_opened(line: &str) -> isize {
    line.matches('{').count() as isize - line.matches('}').count() as isize
}

fn indented(text: &str) -> String {
    let mut depth = 0;
    let indent = |line: &str| {
        let level = depth - isize::from(line.starts_with('}'));
        depth += braces_opened(line);
        format!("{}{line}\n", "    ".repeat(level as usize))
    };
    text.lines().map(indent).collect()
}
