//! The `kafkavm` command with one more semantics, `spot`, which checks nested data by sampling.
//!
//! Transient checks only the outside of a value, so `["a"]` passes for a `[int]` until typed code reads the string.
//! Checking every item would find that at once, in time that grows with the data. `spot` follows one random path
//! instead: every part of a tuple, and one item of each array. A check takes time that depends only on the type, and
//! nothing is wrapped. An array with one bad item in `n` gets through `k` checks with a chance of `(1 - 1/n)^k`.
//!
//! ```sh
//! cargo run --release --example spot -- laws --semantics spot
//! cargo run --release --example spot -- compare rare.kf --semantics every
//! ```

use std::collections::HashMap;
use std::process::ExitCode;

use kafkavm_command::semantics::{
    self, Builder, Conversion, Origin, Read, Shape, Translation, Trust, Type, Value,
};

/// Core text that each program with a check gets. Every run starts from one seed, so that a failure can be repeated.
const DICE: &str = "
#global state: int
#initializer reset
fn reset(): unit { state = 1; }
fn below(count: int): int {
    state = state * 6364136223846793005 + 1442695040888963407;
    ((state >> 33) & 0x7fffffff) % count
}";

#[derive(Default)]
struct Spot {
    /// The name of the core function that samples each array type and tuple type.
    samplers: HashMap<Type, String>,
    /// The types whose samplers are being written.
    unfinished: Vec<Type>,
}

impl Translation for Spot {
    /// A sample proves nothing about the rest, so no annotation can be relied on.
    fn trust(&self) -> Trust {
        Trust::Nothing
    }

    fn convert(&mut self, builder: &mut Builder, value: Value, conversion: Conversion) -> Value {
        if conversion.source() == conversion.target() {
            value
        } else {
            self.check(builder, value, conversion)
        }
    }

    /// Untyped code converts no arguments, so a function checks its own. That also samples data again as it is used.
    fn read(&mut self, builder: &mut Builder, value: Value, read: Read) -> Value {
        if read.origin() == Origin::Parameter { self.check(builder, value, read.conversion()) } else { value }
    }
}

impl Spot {
    fn check(&mut self, builder: &mut Builder, value: Value, conversion: Conversion) -> Value {
        match self.sampler(builder, conversion.target()) {
            Some(sampler) => builder.evaluate(value, &format!("{sampler}(<any> value); value")),
            None => builder.structural_cast(value, conversion),
        }
    }

    /// A statement that checks `part`, an expression of type `any`.
    fn statement(&mut self, builder: &mut Builder, part: &str, ty: Type) -> String {
        match self.sampler(builder, ty) {
            Some(sampler) => format!("{sampler}({part});"),
            None => format!("<{}> {part};", builder.spell(ty)),
        }
    }

    /// There is none where a shallow check is all that can be done.
    fn sampler(&mut self, builder: &mut Builder, ty: Type) -> Option<String> {
        let shape = builder.shape(ty);
        // A value of a type such as `type Nest = [Nest]` may hold itself, so a path ends where its type comes again.
        if !matches!(shape, Shape::Array(_) | Shape::Tuple(_)) || self.unfinished.contains(&ty) {
            return None;
        }
        if let Some(known) = self.samplers.get(&ty) {
            return Some(known.clone());
        }
        if self.samplers.is_empty() {
            builder.define(DICE);
        }
        let name = format!("sample_{}", self.samplers.len());
        self.samplers.insert(ty, name.clone());

        self.unfinished.push(ty);
        let mut inside = String::new();
        if let Shape::Array(item) = shape {
            let check = self.statement(builder, "data[below(len(data))]", item);
            inside = format!("if len(data) > 0 {{ {check} }}");
        } else if let Shape::Tuple(parts) = shape {
            for (place, part) in parts.into_iter().enumerate() {
                inside += &self.statement(builder, &format!("$part(data, {place})"), part);
            }
        }
        self.unfinished.pop();

        let shallow = builder.spell(ty);
        builder.define(&format!("fn {name}(value: any): unit {{ let data = <{shallow}> value; {inside} }}"));
        Some(name)
    }
}

fn main() -> ExitCode {
    semantics::register("spot", Spot::default).expect("no other semantics has this name");
    kafkavm_command::main()
}
