//! Programs that cast a few shared arrays, objects and functions to many types, and use them through every alias.
//!
//! Each value has a true type, which its annotations blur or now and then get wrong. Each step is one line, and
//! catches its own error, so a program goes on to show what a failed cast has left behind.

use fastrand::Rng;

const SHAPES: usize = 3;
/// Each shape has this many classes, and as many interfaces.
const VARIANTS: usize = 3;
const METHODS: [&str; 4] = ["get", "put", "me", "via"];
const TURNS: usize = 24;

#[derive(Clone)]
enum Type {
    Int,
    String,
    Array(Box<Type>),
    Function(Box<Type>),
    Pair(Box<Type>),
    Object(usize),
}

struct Aliases {
    rng: Rng,
    has_tuples: bool,
    /// The percentage of parts that are written `any`.
    blur: u32,
    /// One type or value in this many is wrong.
    rarity: u32,
    /// What the objects of each shape hold.
    items: Vec<Type>,
    /// The true type of each `v` and `a`. A `v` is an `any`, and an `a` has the type that its value was made at.
    pool: Vec<Type>,
}

/// Without `has_tuples`, only the handlers are newer than the first release.
pub fn aliases(seed: u64, has_tuples: bool) -> String {
    let mut rng = Rng::with_seed(seed);
    let blur = rng.choice([10, 30, 30, 50]).unwrap();
    let rarity = rng.choice([12, 40, 150, 100_000]).unwrap();
    let mut it = Aliases { rng, has_tuples, blur, rarity, items: vec![], pool: vec![] };
    for _ in 0..SHAPES {
        let item = it.true_type(2);
        it.items.push(item);
    }
    let mut text: String =
        (0..SHAPES * VARIANTS).map(|at| it.declare(at / VARIANTS, at % VARIANTS)).collect();
    let rarity = std::mem::replace(&mut it.rarity, u32::MAX);
    for index in 0..it.rng.usize(2..5) {
        let ty = it.reference_type(3);
        text += &format!("let a{index} = {};\nlet v{index}: any = a{index};\n", it.fresh(&ty));
        it.pool.push(ty);
    }
    it.rarity = rarity;
    text += &format!("for turn in 0..{TURNS} {{\n");
    for number in 0..it.rng.usize(6..16) {
        let from = if it.rng.bool() { 0 } else { it.rng.usize(..TURNS) };
        let handler = "catch e { print(e.code() + e.blame()); }";
        text += &format!("if turn >= {from} {{ print({number}); try {{ {} }} {handler} }}\n", it.step());
    }
    text + "}\n"
}

impl Aliases {
    fn is_wrong(&mut self) -> bool {
        self.rng.u32(..self.rarity) == 0
    }

    fn true_type(&mut self, depth: u32) -> Type {
        match self.rng.u8(..6) {
            0..4 if depth > 0 => self.reference_type(depth),
            0 => Type::String,
            _ => Type::Int,
        }
    }

    fn reference_type(&mut self, depth: u32) -> Type {
        let part = Box::new(self.true_type(depth - 1));
        match self.rng.u8(..8) {
            0..3 if !self.items.is_empty() => Type::Object(self.rng.usize(..self.items.len())),
            3 | 4 => Type::Function(part),
            5 if self.has_tuples => Type::Pair(part),
            _ => Type::Array(part),
        }
    }

    fn written(&mut self, ty: &Type) -> String {
        if self.rng.u32(..100) < self.blur {
            return "any".into();
        } else if self.is_wrong() {
            let other = self.true_type(1);
            return self.outline(&other);
        }
        self.outline(ty)
    }

    /// A written type at which every use of the true one is well typed.
    fn usable(&mut self, ty: &Type) -> String {
        if self.rng.u32(..100) < self.blur { "any".into() } else { self.outline(ty) }
    }

    /// A written type that is not itself `any`.
    fn outline(&mut self, ty: &Type) -> String {
        match ty {
            Type::Int => "int".into(),
            Type::String => "string".into(),
            Type::Array(item) => format!("[{}]", self.written(item)),
            Type::Function(item) => format!("({})->{}", self.written(item), self.written(item)),
            Type::Pair(item) => format!("({}, {})", self.written(item), self.written(item)),
            Type::Object(shape) => {
                format!("{}{shape}_{}", if self.rng.bool() { "K" } else { "I" }, self.rng.usize(..VARIANTS))
            }
        }
    }

    fn signature(&mut self, method: &str, shape: usize) -> String {
        let item = self.items[shape].clone();
        match method {
            "get" => format!("get(): {}", self.written(&item)),
            "me" => format!("me(): {}", self.written(&Type::Object(shape))),
            _ => format!("{method}(x: {}): {}", self.written(&item), self.written(&item)),
        }
    }

    fn declare(&mut self, shape: usize, variant: usize) -> String {
        let bodies = ["this.held", "this.held = x; x", "this", "this.put(x as any)"];
        let mut text = format!("class K{shape}_{variant} {{\n    held: any\n");
        for (method, body) in METHODS.into_iter().zip(bodies) {
            text += &format!("    {} {{ {body} as any }}\n", self.signature(method, shape));
        }
        text += &format!("}}\ninterface I{shape}_{variant} {{\n");
        let count = if variant == 0 && self.rng.bool() { 2 } else { METHODS.len() };
        for method in &METHODS[..count] {
            text += &format!("    {}\n", self.signature(method, shape));
        }
        text + "}\n"
    }

    fn fresh(&mut self, ty: &Type) -> String {
        match ty {
            Type::Int => self.rng.u8(..).to_string(),
            Type::String => "\"s\"".into(),
            Type::Array(item) => format!("new [{}](2, {})", self.written(item), self.value(item)),
            Type::Function(item) => {
                let result = if self.rng.bool() { "x as any".into() } else { self.value(item) };
                format!("(fn(x: {}): {} {{ {result} }})", self.written(item), self.written(item))
            }
            Type::Pair(item) => format!("({}, {})", self.fresh(item), self.value(item)),
            &Type::Object(shape) => {
                let item = self.items[shape].clone();
                format!("new K{shape}_{}({})", self.rng.usize(..VARIANTS), self.value(&item))
            }
        }
    }

    /// Of type `any`.
    fn value(&mut self, ty: &Type) -> String {
        if self.is_wrong() {
            return format!("v{}", self.rng.usize(..self.pool.len()));
        }
        format!("({} as any)", self.fresh(ty))
    }

    fn step(&mut self) -> String {
        let index = self.rng.usize(..self.pool.len());
        let ty = self.pool[index].clone();
        let term = match self.rng.u8(..10) {
            0 => return format!("v{index} = {};", self.value(&ty)),
            1 | 2 => return format!("v{index} = v{index} as {};", self.written(&ty)),
            3..6 => format!("a{index}"),
            6 => format!("({} as {})", self.value(&ty), self.usable(&ty)),
            _ => format!("(v{index} as {})", self.usable(&ty)),
        };
        self.used(term, ty)
    }

    /// A statement that follows a term's true type some way in.
    fn used(&mut self, term: String, ty: Type) -> String {
        let (inner, ty) = match ty {
            Type::Int | Type::String => return format!("print(kind({term}));"),
            Type::Array(item) if self.rng.u8(..3) == 0 => {
                return format!("{term}[1] = {};", self.value(&item));
            }
            Type::Array(item) => (format!("{term}[turn % 2]"), *item),
            Type::Function(item) => (format!("{term}({})", self.value(&item)), *item),
            Type::Pair(item) => (format!("{term}.{}", self.rng.u8(..2)), *item),
            Type::Object(shape) => {
                let item = self.items[shape].clone();
                match METHODS[self.rng.usize(..METHODS.len())] {
                    "get" => (format!("{term}.get()"), item),
                    "me" => (format!("({term} as any).me()"), ty),
                    "put" => (format!("{term}.put({})", self.value(&item)), item),
                    _ => (format!("({term} as any).via({})", self.value(&item)), item),
                }
            }
        };
        let written = self.usable(&ty);
        self.used(format!("({inner} as any as {written})"), ty)
    }
}
