//! Random well-typed core programs that mix what no translation does: both kinds of cast, every mode of
//! access, twins and overloads. However they end, they may only print values that they made.

use fastrand::Rng;
use kafkavm_vm::Code;

use crate::fuzzing;

/// Types with their one value each.
const BASE: [(&str, &str); 3] = [("int", "7"), ("float", "1.5"), ("string", "\"s\"")];

/// A type's structure, and the parts of it that are `any`.
#[derive(Clone)]
struct Type {
    shape: Shape,
    any: bool,
    /// Whether an object's type shows `n`, which every class has.
    wide: bool,
}

#[derive(Clone)]
enum Shape {
    Base(usize),
    Array(Box<Type>),
    Function(Box<[Type; 2]>),
    /// The signature of its method `m`.
    Object(Box<[Type; 2]>),
}

struct Writer {
    rng: Rng,
    declarations: Vec<String>,
    /// One in this many casts is structural.
    structural: u8,
}

impl Writer {
    fn ty(&mut self, depth: u8) -> Type {
        let shape = match if depth == 0 { 0 } else { self.rng.u8(1..4) } {
            0 => Shape::Base(self.rng.usize(..BASE.len())),
            1 => Shape::Array(Box::new(self.part(depth))),
            2 => Shape::Function(Box::new([self.part(depth), self.part(depth)])),
            _ => Shape::Object(Box::new([self.part(depth), self.part(depth)])),
        };
        Type { shape, any: false, wide: true }
    }

    fn part(&mut self, depth: u8) -> Type {
        let depth = self.rng.u8(..depth);
        self.ty(depth)
    }

    /// A type like `ty`, with other parts `any`, and now and then another base type.
    fn vary(&mut self, ty: &Type) -> Type {
        let shape = match &ty.shape {
            _ if self.rng.u8(..3) == 0 => ty.shape.clone(),
            Shape::Base(_) if self.rng.u8(..30) == 0 => self.ty(0).shape,
            Shape::Base(base) => Shape::Base(*base),
            Shape::Array(element) => Shape::Array(Box::new(self.vary(element))),
            Shape::Function(parts) => Shape::Function(Box::new(parts.each_ref().map(|part| self.vary(part)))),
            Shape::Object(parts) => Shape::Object(Box::new(parts.each_ref().map(|part| self.vary(part)))),
        };
        Type { shape, any: self.rng.u8(..5) < 2, wide: self.rng.bool() }
    }

    fn declare(&mut self, keyword: &str, members: String) -> String {
        let name = format!("C{}", self.declarations.len());
        self.declarations.push(format!("{keyword} {name} {{ {members} }}\n"));
        name
    }

    fn spell(&mut self, ty: &Type) -> String {
        match &ty.shape {
            _ if ty.any => "any".into(),
            Shape::Base(base) => BASE[*base].0.into(),
            Shape::Array(element) => format!("[{}]", self.spell(element)),
            Shape::Function(parts) => format!("({})->{}", self.spell(&parts[0]), self.spell(&parts[1])),
            Shape::Object(parts) => {
                let method = format!("m(x: {}): {}", self.spell(&parts[0]), self.spell(&parts[1]));
                self.declare("interface", method + if ty.wide { " n(): int" } else { "" })
            }
        }
    }

    fn cast(&mut self, value: &str, target: &Type) -> String {
        let structural = self.rng.u8(..if target.any { self.structural } else { 3 * self.structural }) == 0;
        let bar = if structural { "" } else { "|" };
        let target = self.spell(target);
        let cast = format!("(<{bar}{target}{bar}> {value})");
        // Two of these in a row make a cast wait for a tail call.
        if self.rng.bool() { format!("(fn(): {target} {{ {cast} }})()") } else { cast }
    }

    fn method(&mut self, [parameter, result]: &[Type; 2]) -> String {
        let uses = self.exercise("x", parameter);
        let makes = self.value(result);
        format!("(x: {}): {} {{ {uses} {makes} }}", self.spell(parameter), self.spell(result))
    }

    fn value(&mut self, ty: &Type) -> String {
        let made = match &ty.shape {
            Shape::Base(base) => BASE[*base].1.into(),
            Shape::Array(element) => format!("new [{}](1, {})", self.spell(element), self.value(element)),
            Shape::Function(parts) => format!("(fn{})", self.method(parts)),
            Shape::Object(_) if self.rng.u8(..40) == 0 => {
                format!("(null as {})", self.spell(&Type { any: false, ..ty.clone() }))
            }
            Shape::Object(parts) => {
                let overloaded = self.rng.u8(..10) == 0 && !parts.iter().all(|part| part.any);
                let methods = format!(
                    "n(): int {{ 7 }} m{} {}",
                    self.method(parts),
                    if overloaded { "m(x) { <any> 7 }" } else { "" }
                );
                format!("new {}()", self.declare("class", methods))
            }
        };
        if ty.any { self.cast(&made, ty) } else { made }
    }

    /// Statements that cast `value` some more, and then use every part of it.
    fn exercise(&mut self, value: &str, ty: &Type) -> String {
        let mut value = value.to_owned();
        let mut ty = ty.clone();
        while self.rng.u8(..5) < 3 {
            ty = self.vary(&ty);
            value = self.cast(&value, &ty);
        }
        let sign = if ty.any { ["@|", "@|", "@|", "@", "@!"][self.rng.usize(..5)] } else { "" };
        let seen = |part: &Type| Type { any: part.any || ty.any, ..part.clone() };
        let uses = match &ty.shape {
            Shape::Base(_) => "print(v);".into(),
            Shape::Array(element) => {
                let item = self.value(&seen(element));
                let loads = self.exercise(&format!("v{sign}[0]"), &seen(element));
                format!("{loads} v{sign}[0] = {item}; {loads}")
            }
            Shape::Function(parts) | Shape::Object(parts) => {
                let method = match ty.shape {
                    Shape::Function(_) => String::new(),
                    _ if ty.any => "m".into(),
                    _ => format!(".m : ({}) -> {} ", self.spell(&parts[0]), self.spell(&parts[1])),
                };
                let call = format!("v{sign}{method}({})", self.value(&seen(&parts[0])));
                self.exercise(&call, &seen(&parts[1]))
            }
        };
        format!("{{ let v = {value};\n{uses} }}")
    }
}

#[test]
fn values_keep_their_types() {
    let mut finished = 0;
    let mut compared = 0;
    for seed in fuzzing::seeds(400) {
        let mut rng = Rng::with_seed(seed);
        let mut choose = |choices: &[&'static str]| choices[rng.usize(..choices.len())];
        // A program that says it is not mixed may be lying.
        let mixed = choose(&["on", "on", "off"]);
        let blame = choose(&["ud", "d"]);
        let header = format!("#blame {blame} #mixed {mixed} #twins {}\n", choose(&["off", "off", "on"]));
        let third = choose(&[
            "--tier interp --checking eager",
            "--tier interp --gc-stress",
            "--tier interp --blame off",
            "--tier jit",
        ]);

        let mut writer = Writer { structural: rng.u8(1..5), rng, declarations: Vec::new() };
        let first = writer.ty(1 + seed as u8 % 2);
        let ty = writer.vary(&first);
        let value = writer.value(&ty);
        let main = writer.exercise(&value, &ty);
        let text = format!("{header}{}{main}", writer.declarations.concat());

        let ways = ["--tier interp --wrappers chain", "--tier interp --proofs off", "--tier interp", third];
        let [chain, composed, proved, _] = ways.map(|flags| {
            let outcome = fuzzing::run("kfc", text.as_bytes(), flags);
            let is_safe =
                matches!(outcome.code(), None | Some(Code::Cast | Code::Method | Code::Null | Code::Operand))
                    && outcome.output.lines().all(|line| ["7", "1.5", "s"].contains(&line));
            assert!(is_safe, "KAFKAVM_FUZZ_SEED={seed}\n{text}\n// run: {flags}\n{outcome}");
            outcome
        });
        // The composer drops a cast that changes nothing, and with it the refusal of an overloaded class.
        let overloaded = chain.error.as_ref().is_some_and(|error| error.message().contains("overloaded"));
        if mixed == "on" && !overloaded {
            for other in [&composed, &proved] {
                assert!(
                    (&chain.output, chain.code()) == (&other.output, other.code()),
                    "KAFKAVM_FUZZ_SEED={seed}\n{text}\n--- chain\n{chain}\n--- compose\n{other}"
                );
            }
            compared += 1;
        }
        finished += usize::from(composed.error.is_none());
    }
    assert!(
        finished > 60 && compared > 200,
        "only {finished} ran to their ends, and {compared} were compared"
    );
}
