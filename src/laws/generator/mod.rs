//! A seeded generator of small, well-typed programs that are full of conversions.
//!
//! Every expression is made for a *true* type. Each annotation is that type with parts *blurred* to `any`, so the checker
//! accepts the program. A *lie* is a value of another type that arrives through `any`. Calls by name go only to code
//! that was made earlier, so nearly every program ends.

mod declarations;
mod expressions;
mod statements;
mod types;

use fastrand::Rng;
use kafkavm_lang::{Convertibility, Settings, Subtyping};

use super::draft::item;
use declarations::{Object, Routine};
use types::Type;

/// Programs grow to this size, and then start small again.
const LARGEST: usize = 12;

/// The percentages of blurred types and of lies. A program with neither has no `any`.
const MIXES: [(u32, u32); 10] =
    [(0, 0), (0, 0), (0, 0), (8, 0), (30, 0), (60, 0), (0, 8), (0, 25), (15, 5), (40, 15)];

/// What a program gets if it mentions the name.
const PRELUDE: [(&str, &str); 6] = [
    ("Cell", "class Cell<T> {⟦pub let item: T⟧⟦get(): T {this.item}⟧⟦put(item: T): T {this.item = item}⟧}"),
    ("Maybe", "enum Maybe<T> {None, Some(value: T)}"),
    ("Nest", "type Nest = [Nest];"),
    ("same", "fn same<T>(x: T): T {x}"),
    ("count", "fn count(n: int): Stream {fn(): (int, Stream) {(n, count(n + 1))}}"),
    ("Stream", "type Stream = ()->(int, Stream);"),
];

/// A variable, `this` or `this.FIELD`.
#[derive(Clone)]
struct Variable {
    name: String,
    ty: Type,
}

/// Where in the program code is being made.
#[derive(Clone, Default)]
struct Scope {
    variables: Vec<Variable>,
    /// How many of the methods, and of the functions, may be called.
    methods: usize,
    functions: usize,
    result: Option<Type>,
}

struct Generator {
    rng: Rng,
    size: usize,
    /// The percentages of types that are blurred, and of converted values that are lies.
    blur: u32,
    lies: u32,
    /// Only a whole annotation is blurred.
    blurs_wholly: bool,
    /// Every subtype says so, as `--subtyping nominal` needs.
    declares_subtypes: bool,
    objects: Vec<Object>,
    /// A method has one true signature, in whatever class.
    methods: Vec<Routine>,
    functions: Vec<Routine>,
    scope: Scope,
    names: usize,
}

/// The draft of a seed's program of that number.
pub fn generate(seed: u64, number: u32, settings: &Settings) -> String {
    let mut rng = Rng::with_seed(Rng::with_seed(seed).u64(..) ^ Rng::with_seed(number.into()).u64(..));
    let (blur, lies) = MIXES[rng.usize(..MIXES.len())];
    let mut generator = Generator {
        size: 1 + number as usize % LARGEST,
        blur,
        lies,
        blurs_wholly: settings.convertibility == Convertibility::Strict || rng.u8(..4) == 0,
        declares_subtypes: settings.subtyping == Subtyping::Nominal,
        rng,
        objects: Vec::new(),
        methods: Vec::new(),
        functions: Vec::new(),
        scope: Scope::default(),
        names: 0,
    };
    let program = generator.declarations() + &generator.main();
    PRELUDE.iter().fold(program, |program, (name, declaration)| match program.contains(name) {
        true => item(declaration) + &program,
        false => program,
    })
}

impl Generator {
    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        self.rng.choice(choices).cloned()
    }

    fn fresh(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    /// Gives the name of a new variable.
    fn bind(&mut self, ty: &Type) -> String {
        let name = self.fresh("v");
        self.scope.variables.push(Variable { name: name.clone(), ty: ty.clone() });
        name
    }

    /// Recent ones are likelier, so that values travel far.
    fn variable(&mut self, is_wanted: impl Fn(&Variable) -> bool) -> Option<Variable> {
        let wanted: Vec<_> = self.scope.variables.iter().filter(|variable| is_wanted(variable)).collect();
        let last = wanted.len().checked_sub(1)?;
        Some(wanted[self.rng.usize(..=last).max(self.rng.usize(..=last))].clone())
    }

    /// Makes something in an inner scope.
    fn nested<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.clone();
        let made = make(self);
        self.scope = outer;
        made
    }
}
