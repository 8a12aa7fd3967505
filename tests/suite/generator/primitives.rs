//! Literals, operators and built-ins, with operands kept where they cannot fail.

use super::Generator;
use super::types::Type;

const INTS: &[&str] = &[
    "0",
    "1",
    "(-1)",
    "63",
    "64",
    "255",
    "0x7fffffff",
    "(-2147483648)",
    "4294967296",
    "9007199254740993",
    "9223372036854775807",
    "(-9223372036854775808)",
];
const FLOATS: &[&str] =
    &["0.0", "(-0.0)", "0.1", "1e16", "1e-7", "9.3e18", "1.7e308", "5e-324", "(0.0 / 0.0)"];
const STRINGS: &[&str] =
    &["\"\"", "\"a\"", "\"ab\"", "\"int\"", "\"é日本\"", "\"tab\\t\\0\"", "\"0123456789\""];

// Each letter after `$` is an operand: an int, a float, a bool, a string, an array or any value.
const INT_FORMS: &[&str] = &[
    "($i + $i)",
    "($i + $i)",
    "($i - $i)",
    "($i * $i)",
    "($i & $i)",
    "($i | $i)",
    "($i ^ $i)",
    "($i << $i)",
    "($i >> $i)",
    "($i / ($i | 1))",
    "($i % ($i | 1))",
    "($i / 8)",
    "($i / -1)",
    "($i % 7)",
    "($i % -16)",
    "($i + 1)",
    "(-($i))",
    "abs($i)",
    "min($i, $i)",
    "max($i, $i)",
    "int($f)",
    "int($i)",
    "int(str($i))",
    "len($s)",
    "len($a)",
    "byte($s + \"xy\", $i & 1)",
    "digest($v)",
    "twice($i)",
];
const FLOAT_FORMS: &[&str] = &[
    "($f + $f)",
    "($f + $f)",
    "($f - $f)",
    "($f * $f)",
    "($f / $f)",
    "($f * 0.5)",
    "($f * $f + $f)",
    "(-($f))",
    "abs($f)",
    "min($f, $f)",
    "max($f, $f)",
    "float($i)",
    "float($i % 100)",
    "float($f)",
    "float(str($i))",
    "sqrt(abs($f))",
    "sin($f)",
    "cos($f)",
    "exp(sin($f))",
    "log(abs($f) + 1.0)",
    "floor($f)",
    "pow(abs($f), 0.25)",
    "twice($f)",
];
const BOOL_FORMS: &[&str] = &[
    "($i < $i)",
    "($i <= $i)",
    "($i > $i)",
    "($i >= $i)",
    "($i == $i)",
    "($i != $i)",
    "($i & 1 == 0)",
    "($i % 3 == 0)",
    "($f < $f)",
    "($f <= $f)",
    "($f > $f)",
    "($f >= $f)",
    "($f == $f)",
    "($f != $f)",
    "($s < $s)",
    "($s <= $s)",
    "($s > $s)",
    "($s >= $s)",
    "($s == $s)",
    "($s == \"0123456789\")",
    "(\"ab\" <= $s)",
    "(kind($v) == \"int\")",
    "(\"array\" != kind($v))",
    "(kind($v) == \"object\")",
    "(kind($v) == \"function\")",
    "(kind($v) == kind($v))",
    "($v == $v)",
    "($v != null)",
    "($b && $b)",
    "($b || $b)",
    "(!$b)",
    "($b == $b)",
    "($b != $b)",
];
const STRING_FORMS: &[&str] = &[
    "clip($s + $s)",
    "clip($s + $s)",
    "clip(twice($s))",
    "str($i)",
    "str($f)",
    "str($b)",
    "kind($v)",
    "char($i & 127)",
    "slice($s + \"xy\", 1, 2)",
    "clip(fixed($f, $i & 7))",
    "slice($s + \"xyz\", $i & 1, 3)",
];

impl Generator {
    pub fn literal(&mut self, ty: &Type) -> String {
        match ty {
            Type::Int if self.chance(15) => self.pick(INTS).into(),
            Type::Int => self.rng.u8(..100).to_string(),
            Type::Float if self.chance(10) => self.pick(FLOATS).into(),
            Type::Float => format!("{}.{}", self.rng.u8(..20), self.rng.u8(..100)),
            Type::Bool => self.rng.bool().to_string(),
            Type::String => self.pick(STRINGS).into(),
            _ => "()".into(),
        }
    }

    pub fn operation(&mut self, ty: &Type, depth: u32) -> String {
        let forms = match ty {
            Type::Bool if self.chance(15) => {
                let ty = self.any_type();
                return format!("({} == {})", self.expression(&ty, depth), self.expression(&ty, depth));
            }
            Type::String if self.chance(15) => {
                let ty = self.printable_type();
                return format!("clip(str({}))", self.expression(&ty, depth));
            }
            Type::Int => INT_FORMS,
            Type::Float => FLOAT_FORMS,
            Type::Bool => BOOL_FORMS,
            Type::String => STRING_FORMS,
            _ => return self.literal(ty),
        };
        let form = self.pick(forms);
        self.filled(form, depth)
    }

    /// The form, with an expression for each of its operands.
    pub fn filled(&mut self, form: &str, depth: u32) -> String {
        let mut pieces = form.split('$');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for (letter, rest) in pieces.map(|piece| piece.split_at(1)) {
            let ty = match letter {
                "i" => Type::Int,
                "f" => Type::Float,
                "b" => Type::Bool,
                "s" => Type::String,
                "a" => Type::Array(Box::new(self.type_over(&[], 0))),
                _ => Type::Any,
            };
            text += &self.expression(&ty, depth);
            text += rest;
        }
        text
    }
}
