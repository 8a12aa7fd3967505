//! Small programs that cast one object again and again among unrelated recursive types, and then use it.
//!
//! These test the composer where it has no proof: layers that hide methods, and faults under several arguments.

use fastrand::Rng;

/// Each method may call only those before it, so every program ends. No class has the last.
const METHODS: [(&str, bool); 5] = [("a", false), ("b", true), ("c", true), ("d", true), ("missing", false)];
const CLASSES: usize = 2;

struct Sequence {
    rng: Rng,
    interfaces: usize,
    /// One type in this many is `int`, which no object has.
    rarity: u32,
}

pub fn cast_sequence(seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let mut sequence = Sequence { interfaces: rng.usize(2..6), rarity: rng.u32(8..80), rng };
    let mut text: String = (0..CLASSES).map(|class| sequence.class(class)).collect();
    text.extend((0..sequence.interfaces).map(|interface| sequence.interface(interface)));
    text += "let v: any = new K0();\n";
    for step in 0..sequence.rng.usize(1..4) {
        let casts = sequence.casts("v", 9);
        let call = sequence.call("v", METHODS.len() - 1, "v");
        text += &format!("for i in 0..{} {{ v = {casts}; }}\n", sequence.rng.u8(1..4));
        text += &format!("print({step});\nv = {call};\n");
    }
    text + "v\n"
}

impl Sequence {
    fn object_type(&mut self) -> String {
        match self.rng.u8(..8) {
            0 => format!("K{}", self.rng.usize(..CLASSES)),
            _ => format!("I{}", self.rng.usize(..self.interfaces)),
        }
    }

    fn part_type(&mut self) -> String {
        match self.rng.u8(..4) {
            _ if self.rng.u32(..self.rarity) == 0 => "int".into(),
            0 => "any".into(),
            _ => self.object_type(),
        }
    }

    fn signature(&mut self, method: usize) -> String {
        let (name, takes_argument) = METHODS[method];
        let parameter = if takes_argument { format!("x: {}", self.part_type()) } else { String::new() };
        format!("{name}({parameter}): {}", self.part_type())
    }

    fn class(&mut self, class: usize) -> String {
        let mut text = format!("class K{class} {{\n");
        for method in 0..METHODS.len() - 1 {
            let result = match self.rng.u8(..6) {
                0..3 if method > 0 => self.call("(x as any)", method, "this"),
                3 if method > 0 => "x".into(),
                _ => self.object("this"),
            };
            text += &format!("    {} {{ {result} as any }}\n", self.signature(method));
        }
        text + "}\n"
    }

    fn interface(&mut self, interface: usize) -> String {
        let mut text = format!("interface I{interface} {{\n");
        for method in 0..METHODS.len() {
            let is_missing = method == METHODS.len() - 1;
            let listed = if is_missing { self.rng.u32(..self.rarity) == 0 } else { self.rng.u8(..5) < 3 };
            if listed {
                text += &format!("    {}\n", self.signature(method));
            }
        }
        text + "}\n"
    }

    fn object(&mut self, at_hand: &str) -> String {
        if self.rng.u8(..3) == 0 { at_hand.into() } else { format!("new K{}()", self.rng.usize(..CLASSES)) }
    }

    /// The value, cast up to `most` times, and left in `any`.
    fn casts(&mut self, value: &str, most: usize) -> String {
        let casts: String =
            (0..self.rng.usize(..=most)).map(|_| format!(" as {} as any", self.object_type())).collect();
        format!("({value} as any{casts})")
    }

    /// A dynamic call of one of the first `methods`.
    fn call(&mut self, receiver: &str, methods: usize, at_hand: &str) -> String {
        let (name, takes_argument) = METHODS[self.rng.usize(..methods)];
        let object = self.object(at_hand);
        format!("{receiver}.{name}({})", if takes_argument { self.casts(&object, 2) } else { String::new() })
    }
}
