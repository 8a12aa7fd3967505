//! Writes programs whose main loop makes, converts and takes apart values of a few random types.
//!
//! Branches depend on the turn of the loop, so that code which was compiled meets new values later.
//! Every program ends: what is stored in a box or a vector never refers to one that existed before.

use fastrand::Rng;

use super::types::{Recursion, Type, Writer};

const TURNS: usize = 12;
/// The program reads one of these in each turn.
pub const INPUT: &str = "#t #t #t #f #t #f #f #t #f #f #t #t";

/// Untyped functions, which meet values of every type.
const PRELUDE: &str = "\
(define clock (box 0))
(define coin (box #t))
(define (same x) x)
(define (first p) (tuple-proj p 0))
(define (second p) (tuple-proj p 1))
(define (mix [a : Int] [b : Int]) : Int (+ (* a 31) b))
(define (bounded [x : Float]) : Float (flmax -1e6 (flmin x 1e6)))
";

const UNARY: [&str; 10] = [
    "flround",
    "flfloor",
    "flceiling",
    "fltruncate",
    "fltan",
    "flasin",
    "flacos",
    "flatan",
    "flnegate",
    "flsqrt",
];
const BINARY: [&str; 7] = ["fl+", "fl*", "fl/", "flmin", "flmax", "flmodulo", "flexpt"];
const FLOATS: [&str; 10] =
    ["0.5", "-2.5", "-0.0", "0.49999999999999994", "1.0", "7.25", "-0.75", "1e18", "+nan.0", "-inf.0"];

struct Generator {
    /// Shapes the program. The writer has its own, so that blurring changes only the annotations.
    random: Rng,
    writer: Writer,
    /// The types that the program mostly uses, so that its variables often fit.
    favourites: Vec<Type>,
    /// Whether only tuples and base values are cast, which lets the proofs rule out every wrapper.
    plain: bool,
    scope: Vec<(String, Type)>,
    names: usize,
    terms: usize,
    /// Which terms, counted as they are written, have the wrong type in later turns.
    faults: Vec<usize>,
}

/// A program with `blur` percent of the parts of its types as `Dyn`, and up to `faults` planted faults.
pub fn program(seed: u64, blur: u8, faults: usize) -> String {
    let mut random = Rng::with_seed(seed);
    let plain = random.u8(..3) == 0;
    let favourites = [1, 2, 2, 3].map(|depth| Type::random(&mut random, depth, plain)).into();
    let mut planter = random.fork();
    let faults = (0..faults).map(|_| planter.usize(..150)).collect();
    let writer = Writer { random: random.fork(), blur };
    Generator { random, writer, favourites, plain, scope: Vec::new(), names: 0, terms: 0, faults }.program()
}

impl Generator {
    fn program(&mut self) -> String {
        let mut text = PRELUDE.to_owned();
        let mut turn = "(box-set! clock turn) (box-set! coin (read-bool))".to_owned();
        let mut shown = Vec::new();
        for _ in 0..2 {
            let from = vec![self.ty(), self.ty()];
            let to = self.ty();
            let name = self.name();
            let (parameters, body) = self.function(&from, &to, 2);
            text += &format!("(define ({name} {parameters}) {body})\n");
            self.scope.push((name, Type::Function(from, to.clone().into())));
            shown.push(self.call_of_last(1));
        }
        let kept = self.ty();
        let name = self.name();
        let ty = Type::Vector(kept.clone().into());
        let annotation = if self.plain { String::new() } else { self.annotation(&ty) };
        text += &format!("(define {name} {annotation} {})\n", self.make(&ty, 0));
        turn += &format!("\n  (vector-set! {name} (%% turn 2) {})", self.fresh_term(&kept, 1));
        self.scope.push((name.clone(), ty.clone()));
        shown.push((name, ty));
        for _ in 0..2 {
            let ty = self.ty();
            shown.push((self.term(&ty, 3), ty));
        }
        for (term, ty) in shown {
            turn += &format!("\n  (print-int {}) (display-char #\\space)", self.digest(&term, &ty));
        }
        let last = self.ty();
        let result = self.term(&last, 1);
        // The value is printed by its static type, which blurring must not change.
        let last = Writer { random: self.random.fork(), blur: 0 }.write(&last);
        text + &format!("(repeat (turn 0 {TURNS}) (begin {turn}))\n(time (: {result} {last}))\n")
    }

    fn ty(&mut self) -> Type {
        match self.random.u8(..5) {
            0 => Type::random(&mut self.random, 1, self.plain),
            _ => self.random.choice(&self.favourites).unwrap().clone(),
        }
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    /// Usually `: T`, and sometimes nothing.
    fn annotation(&mut self, ty: &Type) -> String {
        if self.random.u8(..5) == 0 { String::new() } else { format!(": {}", self.writer.write(ty)) }
    }

    /// A new variable's name, and a term in its scope.
    fn binding(&mut self, bound: &Type, ty: &Type, depth: usize) -> (String, String) {
        let name = self.name();
        self.scope.push((name.clone(), bound.clone()));
        let body = self.term(ty, depth);
        self.scope.pop();
        (name, body)
    }

    /// The parameters of a function, and what follows them.
    fn function(&mut self, from: &[Type], to: &Type, depth: usize) -> (String, String) {
        let outer = self.scope.len();
        let mut parameters = Vec::new();
        for ty in from {
            let name = self.name();
            parameters.push(format!("[{name} : {}]", self.writer.write(ty)));
            self.scope.push((name, ty.clone()));
        }
        let body = format!("{} {}", self.annotation(to), self.term(to, depth));
        self.scope.truncate(outer);
        (parameters.join(" "), body)
    }

    fn call_of_last(&mut self, depth: usize) -> (String, Type) {
        let Some((name, Type::Function(from, to))) = self.scope.last().cloned() else {
            panic!("the last variable is no function")
        };
        (format!("({name} {})", self.terms(&from, depth)), *to)
    }

    /// A test that comes out differently in different turns.
    fn condition(&mut self) -> String {
        match self.random.u8(..3) {
            0 => "(unbox coin)".to_owned(),
            1 => format!("(< (unbox clock) {})", self.random.usize(1..TURNS)),
            _ => format!("(< 0 (%% (unbox clock) {}))", self.random.u8(2..5)),
        }
    }

    fn terms(&mut self, types: &[Type], depth: usize) -> String {
        types.iter().map(|ty| self.term(ty, depth)).collect::<Vec<_>>().join(" ")
    }

    /// A term that may be stored, since it uses only the variables that hold plain data.
    fn fresh_term(&mut self, ty: &Type, depth: usize) -> String {
        let outer = self.scope.clone();
        self.scope.retain(|(_, ty)| ty.is_plain());
        let term = self.term(ty, depth);
        self.scope = outer;
        term
    }

    /// A term whose static type is `ty`, or a less precise one.
    fn term(&mut self, ty: &Type, depth: usize) -> String {
        let is_faulty = self.faults.contains(&self.terms);
        self.terms += 1;
        let mut term = match self.variable(ty).filter(|_| self.random.usize(..depth + 2) < 2) {
            Some(variable) => variable,
            None if depth == 0 || self.random.u8(..5) == 0 => self.make(ty, depth.saturating_sub(1)),
            None => self.compute(ty, depth - 1),
        };
        if is_faulty {
            // With two wrong parts, it shows which of them a cast looks at first.
            let mut spoiled = ty.spoiled(&mut self.random);
            if self.random.bool() {
                spoiled = spoiled.spoiled(&mut self.random);
            }
            let wrong = self.make(&spoiled, 0);
            let turn = self.random.usize(TURNS / 2..TURNS);
            term = format!("(if (< (unbox clock) {turn}) (: {term} Dyn) (: {wrong} Dyn))");
        }
        if self.random.bool() { format!("(: {term} {})", self.writer.write(ty)) } else { term }
    }

    /// A variable of this type, or a part of one.
    fn variable(&mut self, ty: &Type) -> Option<String> {
        let mut fitting = Vec::new();
        let mut places: Vec<(String, &Type)> =
            self.scope.iter().map(|(name, ty)| (name.clone(), ty)).collect();
        while let Some((place, own)) = places.pop() {
            match own {
                _ if own == ty => fitting.push(place),
                Type::Tuple(parts) => {
                    let parts = parts.iter().enumerate();
                    places.extend(parts.map(|(index, part)| (format!("(tuple-proj {place} {index})"), part)));
                }
                Type::Box(item) => places.push((format!("(unbox {place})"), item)),
                Type::Vector(item) => places.push((format!("(vector-ref {place} 1)"), item)),
                _ => {}
            }
        }
        self.random.choice(fitting)
    }

    /// A term that builds a value of the type.
    fn make(&mut self, ty: &Type, depth: usize) -> String {
        match ty {
            Type::Int if depth == 0 => format!("(+ (unbox clock) {})", self.random.i8(..)),
            Type::Int if self.random.bool() => format!("(- {})", self.terms(&[Type::Int, Type::Int], depth)),
            Type::Int => format!("(flquotient (bounded {}) -0.75)", self.term(&Type::Float, depth)),
            Type::Float => self.float(depth),
            Type::Bool => self.condition(),
            Type::Char => format!("#\\u{:x}", self.random.u8(..128)),
            Type::Unit => "()".to_owned(),
            Type::Box(item) => format!("(box {})", self.term(item, depth)),
            Type::Vector(item) => format!("(vector 2 {})", self.term(item, depth)),
            Type::Tuple(parts) => format!("(tuple {})", self.terms(parts, depth)),
            Type::Function(from, to) => {
                let (parameters, body) = self.function(from, to, depth);
                format!("(lambda ({parameters}) {body})")
            }
            Type::Recursive(recursion, item) => self.recursive(ty, *recursion, item),
        }
    }

    fn float(&mut self, depth: usize) -> String {
        let literal = self.random.choice(FLOATS).unwrap();
        let operand = match self.random.u8(..3) {
            _ if depth > 0 => self.term(&Type::Float, depth),
            0 => literal.to_owned(),
            _ => "(fl* 0.25 (int->float (- (unbox clock) 6)))".to_owned(),
        };
        match self.random.u8(..4) {
            0 => operand,
            1 => format!("({} {operand})", self.random.choice(UNARY).unwrap()),
            2 => format!("({} {operand} {literal})", self.random.choice(BINARY).unwrap()),
            _ => format!("({} {literal} {operand})", self.random.choice(BINARY).unwrap()),
        }
    }

    fn recursive(&mut self, ty: &Type, recursion: Recursion, item: &Type) -> String {
        let (count, item) = self.binding(&Type::Int, item, 0);
        let own = self.annotation(ty);
        match recursion {
            Recursion::Stream => {
                let pair = format!("(tuple {item} (lambda () (from (+ {count} 1))))");
                format!("(letrec ([from (lambda ([{count} : Int]) {own} {pair})]) (from 0))")
            }
            Recursion::Ring => format!(
                "(let ([knot (box (: () Dyn))] [{count} 1]) \
                 (let ([pair {own} (tuple {item} knot)]) (box-set! knot pair) pair))"
            ),
            Recursion::Tree => format!(
                "(let ([leaf {own} (let ([{count} 2]) (tuple {item} (vector 0 (: () Dyn))))] [{count} 1]) \
                 (tuple {item} (vector 1 leaf)))"
            ),
            Recursion::List => format!("(repeat ({count} 0 3) (rest : Dyn ()) (tuple {item} rest))"),
        }
    }

    /// A tuple type that has `ty` at `index`.
    fn tuple_around(&mut self, ty: &Type, index: usize) -> Type {
        let length = index + self.random.usize(1..3);
        let part = |place| {
            if place == index { ty.clone() } else { Type::random(&mut self.random, place % 2, self.plain) }
        };
        Type::Tuple((0..length).map(part).collect())
    }

    /// A term that gets a value of the type out of something else.
    fn compute(&mut self, ty: &Type, depth: usize) -> String {
        let other = self.ty();
        let item = Box::new(ty.clone());
        let index = self.random.usize(..3);
        match self.random.u8(..15) {
            0 | 4..=6 if self.plain => self.compute(ty, depth),
            0 => {
                let function = self.term(&Type::Function(vec![other.clone()], item), depth);
                format!("({function} {})", self.term(&other, depth))
            }
            1 => {
                let tuple = self.tuple_around(ty, index);
                format!("(tuple-proj {} {index})", self.term(&tuple, depth))
            }
            2 => {
                // One projection meets tuples of two lengths, or of one length and two types.
                let [left, right] = [(); 2].map(|()| {
                    let tuple = self.tuple_around(ty, index);
                    self.term(&tuple, depth)
                });
                format!("(tuple-proj (if {} (: {left} Dyn) (: {right} Dyn)) {index})", self.condition())
            }
            3 => {
                let tuple = self.tuple_around(ty, index % 2);
                format!("({} {})", ["first", "second"][index % 2], self.term(&tuple, depth))
            }
            4 => {
                let recursion = self.random.choice([Recursion::Stream, Recursion::Ring]).unwrap();
                let pair = self.term(&Type::Recursive(recursion, item), depth);
                format!("(tuple-proj {} 0)", next(recursion, &pair))
            }
            5 => {
                let cell = self.term(&Type::Box(item), depth);
                let value = self.fresh_term(ty, depth);
                format!(
                    "(let ([cell {cell}]) (if {} (box-set! cell {value}) ()) (unbox cell))",
                    self.condition()
                )
            }
            6 => {
                let vector = self.term(&Type::Vector(item), depth);
                let value = self.fresh_term(ty, depth);
                format!("(let ([v {vector}]) (vector-set! v 1 {value}) (vector-ref v (%% (unbox clock) 2)))")
            }
            7 => format!("(if {} {} {})", self.condition(), self.term(ty, depth), self.term(ty, depth)),
            8 => {
                // One cast meets values that were made at two precisions.
                let [left, right] =
                    [(); 2].map(|()| format!("(: {} {})", self.term(ty, depth), self.writer.write(ty)));
                format!(
                    "(: (if {} (: {left} Dyn) (: {right} Dyn)) {})",
                    self.condition(),
                    self.writer.write(ty)
                )
            }
            9 => {
                let start = self.term(ty, depth);
                let (name, step) = self.binding(ty, ty, depth);
                format!("(repeat (i 0 3) ({name} {} {start}) {step})", self.annotation(ty))
            }
            10 => {
                let start = self.term(ty, depth);
                let (name, step) = self.binding(ty, ty, depth);
                let [ping, pong] = [(); 2].map(|()| {
                    format!("lambda ([n : Int] [{name} : {}]) {}", self.writer.write(ty), self.annotation(ty))
                });
                format!(
                    "(letrec ([ping ({ping} (if (= n 0) {name} (pong n {step})))] \
                     [pong ({pong} (ping (- n 1) {name}))]) (ping 2 {start}))"
                )
            }
            11 => format!("({} {})", self.random.choice(["same", "time"]).unwrap(), self.term(ty, depth)),
            12 if *ty == Type::Int => {
                let term = self.term(&other, depth);
                self.digest(&term, &other)
            }
            _ => {
                let value = self.term(&other, depth);
                let (name, body) = self.binding(&other, ty, depth);
                format!("(let ([{name} {} {value}]) {body})", self.annotation(&other))
            }
        }
    }

    /// An `Int` that depends on every part of the term's value.
    fn digest(&mut self, term: &str, ty: &Type) -> String {
        match ty {
            Type::Int => term.to_owned(),
            Type::Float => format!("(float->int (fl* 4096.0 (bounded {term})))"),
            Type::Bool => format!("(if {term} 1 2)"),
            Type::Char => format!("(char->int {term})"),
            Type::Unit => format!("(begin (: {term} {}) 3)", self.writer.write(ty)),
            Type::Box(item) => self.digest(&format!("(unbox {term})"), item),
            Type::Vector(item) => self.digest(&format!("(vector-ref {term} (%% (unbox clock) 2))"), item),
            Type::Function(from, to) => {
                let call = format!("({term} {})", self.terms(from, 0));
                self.digest(&call, to)
            }
            Type::Tuple(parts) => {
                let name = self.name();
                let mut sum = "0".to_owned();
                for (index, part) in parts.iter().enumerate() {
                    sum =
                        format!("(mix {sum} {})", self.digest(&format!("(tuple-proj {name} {index})"), part));
                }
                format!("(let ([{name} {} {term}]) {sum})", self.annotation(ty))
            }
            Type::Recursive(recursion, item) => {
                let name = self.name();
                let own = self.digest(&format!("(tuple-proj {name} 0)"), item);
                format!(
                    "(letrec ([walk (lambda ([n : Int] [{name} : {}]) \
                     (mix {own} (if (= n 0) 0 (walk (- n 1) {}))))]) (walk 1 {term}))",
                    self.writer.write(ty),
                    next(*recursion, &name)
                )
            }
        }
    }
}

/// The pair that follows `pair`.
fn next(recursion: Recursion, pair: &str) -> String {
    let link = format!("(tuple-proj {pair} 1)");
    match recursion {
        Recursion::Stream => format!("({link})"),
        Recursion::Ring => format!("(unbox {link})"),
        Recursion::Tree => format!("(vector-ref {link} 0)"),
        Recursion::List => link,
    }
}
