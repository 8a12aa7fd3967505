//! `Map`, `Set` and `hash`, which the program itself holds to a model.

use super::Generator;
use super::types::Type;

/// What a program prints when the library and the model disagree.
pub const MISMATCH: &str = "the model disagrees";

/// A log of entries in order of insertion, searched from end to end. A removed entry is `null`.
const MODEL: &str = "class Model {
log = new [any](64, null);
pub let used: int = 0;
pub let count: int = 0;
find(key) { for at in 0..this.used { if this.log[at] != null && this.log[at][0] == key { return at; } } return -1; }
put(key, value) {
let at = this.find(key);
if at >= 0 { this.log[at][1] = value; } else { this.log[this.used] = [key, value]; this.used += 1; this.count += 1; }
}
remove(key) { let at = this.find(key); if at >= 0 { this.log[at] = null; this.count -= 1; } at >= 0 }
after(at) { at += 1; while at < this.used && this.log[at] == null { at += 1; } at }
entry(at) { this.log[at] }
pack() {
let kept = 0;
for at in 0..this.used { if this.log[at] != null { this.log[kept] = this.log[at]; kept += 1; } }
this.used = kept;
}
}
";

impl Generator {
    pub fn declare_expectations(&mut self) {
        self.declarations += &format!(
            "fn expect(holds: bool): bool {{ if !holds {{ print(\"{MISMATCH}\"); }} holds }}\n\
             fn alike(a, b): bool {{ a == b || a != a && b != b }}\n"
        );
    }

    /// A value hashes as it does after casts, and as any other that equals it.
    pub fn hash_test(&mut self, depth: u32) -> String {
        let ty = self.printable_type();
        let one = self.expression(&ty, depth);
        let other = if self.rng.bool() { self.cast_around("one", &ty) } else { self.expression(&ty, depth) };
        format!(
            "({{ let one = {one}; let other = {other}; expect(one != other || hash(one) == hash(other)) }})"
        )
    }

    /// A map or a set and its model take the same random changes, some of them while it is iterated.
    pub(super) fn modelled_table(&mut self, name: &str) -> (String, String) {
        if !self.units.iter().any(|unit| unit == "Model") {
            self.declare("Model", MODEL);
        }
        let key = if self.chance(25) { Type::Any } else { self.printable_type() };
        let value = self.rng.bool().then(|| self.printable_type());
        let count = self.rng.usize(4..12);
        let keys: Vec<_> = (0..count)
            .map(|_| {
                let ty = if key == Type::Any { self.printable_type() } else { key.clone() };
                self.nested(|this| {
                    this.scope.variables.retain(|variable| !["turn", "warm"].contains(&&*variable.name));
                    this.construction(&ty, 1)
                })
            })
            .collect();
        let table = |this: &mut Self| match &value {
            Some(value) => format!("Map<{}, {}>", this.inherent(&key), this.inherent(value)),
            None => format!("Set<{}>", this.inherent(&key)),
        };
        let seen_as = if self.chance(25) { "any".into() } else { table(self) };
        let before = format!(
            "let {name}: {seen_as} = new {}();\nlet {name}_model = new Model();\nlet {name}_keys: [any] = [{}];\n",
            table(self),
            keys.join(", ")
        );
        let changes = |this: &mut Self, most: u8| -> String {
            (0..this.rng.u8(1..=most)).map(|_| this.table_change(name, count, &key, value.as_ref())).collect()
        };
        let (pattern, same_value) = if value.is_some() { ("(key, value)", "value") } else { ("key", "()") };
        let each_turn = format!(
            "{{\nlet model = {name}_model;\nlet at = -1;\nmodel.pack();\n{}\
             for {pattern} in {name} {{\nat = model.after(at);\n\
             expect(at < model.used && alike(key, model.entry(at)[0]) && alike({same_value}, model.entry(at)[1]));\n\
             if (at + turn) % 3 == 0 {{\n{}}}\n}}\n\
             expect(model.after(at) >= model.used && len({name}) == model.count);\nsum += len({name});\n}}\n",
            changes(self, 4),
            changes(self, 2)
        );
        (before, each_turn)
    }

    fn table_change(&mut self, name: &str, keys: usize, key: &Type, value: Option<&Type>) -> String {
        let chosen =
            format!("{name}_keys[(turn * {} + at + {}) % {keys}]", self.rng.u8(1..8), self.rng.u8(1..9));
        let chosen = if self.rng.bool() { self.cast_around(&chosen, key) } else { chosen };
        let change = match (self.rng.u8(..6), value) {
            (0..3, Some(value)) => format!(
                "if model.used < 40 {{ let value = {}; {name}[key] = value; model.put(key, value); }}",
                self.expression(value, 1)
            ),
            (0..3, None) => format!("if model.used < 40 {{ {name}.add(key); model.put(key, ()); }}"),
            (3, Some(_)) => {
                format!(
                    "if model.find(key) >= 0 {{ expect(alike({name}[key], model.entry(model.find(key))[1])); }}"
                )
            }
            _ => format!("expect({name}.remove(key) == model.remove(key));"),
        };
        format!("{{ let key = {chosen}; expect({name}.has(key) == (model.find(key) >= 0)); {change} }}\n")
    }
}
