//! Programs around one counting loop over ints and floats, of the kind that gets vectors or just fails to.
//!
//! The loop is called with arrays that alias, ranges that overrun, and the numbers at which lanes could differ.

use fastrand::Rng;

const INTS: [&str; 3] = ["xs", "ys", "zs"];
const FLOATS: [&str; 2] = ["fs", "gs"];
const CALLS: usize = 14;

const PRELUDE: &str = "\
fn ints(count: int, seed: int): [int] {
    let odd = [0, -1, 9223372036854775807, -9223372036854775807 - 1, 9007199254740993, -7, 64];
    let items = new [int](count, 0);
    for i in 0..count { items[i] = if (i + seed) % 9 == 0 { odd[(i + seed) % 7] } else { (i * seed * 37) % 201 - 100 }; }
    items
}
fn floats(count: int, seed: int): [float] {
    let odd = [0.0, -0.0, 0.0 / 0.0, 1.0 / 0.0, -1.0 / 0.0, 1e-320, 1e300];
    let items = new [float](count, 0.0);
    for i in 0..count { items[i] = if (i + seed) % 11 == 0 { odd[(i + seed) % 7] } else { float(i * seed % 53) / 3.0 - 8.0 }; }
    items
}
";

struct Generator(Rng);

pub fn array_loop(seed: u64) -> String {
    let mut it = Generator(Rng::with_seed(seed));
    let body: String = (0..it.0.u8(1..4)).map(|_| it.statement(2)).collect();
    let looped = match it.0.u8(..6) {
        0 => format!("let i = low; while i <= high {{\n{body}i += 1; j += 1;\n}}"),
        1 => format!("let i = low; while i < high && j < len(ys) {{\n{body}i += 1; j += 1;\n}}"),
        2 => format!("for i in low..len(xs) - 20 {{\n{body}j += 1;\n}}"),
        _ => format!("for i in low..high {{\n{body}j += 1;\n}}"),
    };
    let calls: String = (0..CALLS).map(|call| it.call(call >= CALLS / 3)).collect();
    format!(
        "{PRELUDE}fn kernel(xs: [int], ys: [int], zs: [int], fs: [float], gs: [float], low: int, high: int, k: int, scale: float): int {{
let sum = k; let least = 50; let most = -50; let bits = 5; let total = 0.0; let j = 1;
{looped}
print(f\"{{least}} {{most}} {{bits}} {{total}} {{j}}\");
sum
}}
{calls}"
    )
}

impl Generator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.0.usize(..choices.len())]
    }

    fn item(&mut self, arrays: &[&'static str]) -> String {
        let index = match self.0.u8(..8) {
            0 => self.pick(&[
                "i + 1",
                "i - 1",
                "i + 2",
                "i + 17",
                "i + k",
                "i - k",
                "k + i - low + 1",
                "j",
                "k",
                "3",
                "high - i",
            ]),
            _ => "i",
        };
        format!("{}[{index}]", self.pick(arrays))
    }

    fn int(&mut self, depth: u8) -> String {
        if depth == 0 || self.0.u8(..4) == 0 {
            return if self.0.bool() {
                self.item(&INTS)
            } else {
                self.pick(&["i", "j", "k", "3", "-1", "len(zs)"]).into()
            };
        }
        let (left, right) = (self.int(depth - 1), self.int(depth - 1));
        match self.0.u8(..10) {
            0 => format!(
                "({left} {})",
                self.pick(&["/ 4", "% 8", "* 16", ">> 3", "<< 61", ">> k", "<< k", "/ 3"])
            ),
            1 => format!("{}({left}, {right})", self.pick(&["min", "max"])),
            2 => format!("{}({left})", self.pick(&["abs", "-"])),
            3 => format!("(if {} {{ {left} }} else {{ {right} }})", self.test()),
            _ => format!("({left} {} {right})", self.pick(&["+", "+", "-", "*", "&", "|", "^"])),
        }
    }

    fn float(&mut self, depth: u8) -> String {
        if depth == 0 || self.0.u8(..4) == 0 {
            return if self.0.bool() {
                self.item(&FLOATS)
            } else {
                self.pick(&["scale", "0.0", "0.1", "float(i)"]).into()
            };
        }
        let (left, right) = (self.float(depth - 1), self.float(depth - 1));
        match self.0.u8(..10) {
            0 => format!("float({})", self.int(depth - 1)),
            1 => format!("{}({left}, {right})", self.pick(&["min", "max"])),
            2 => format!("{}({left})", self.pick(&["abs", "-", "sqrt"])),
            3 => format!("(if {} {{ {left} }} else {{ {right} }})", self.test()),
            _ => format!("({left} {} {right})", self.pick(&["+", "-", "*", "/"])),
        }
    }

    fn test(&mut self) -> String {
        let relation = self.pick(&["<", "<=", ">", ">=", "==", "!="]);
        match self.0.u8(..12) {
            0 => format!("({} {} {})", self.test(), self.pick(&["&&", "||"]), self.test()),
            1 => format!("!({})", self.test()),
            2..6 => format!("{} {relation} {}", self.item(&FLOATS), self.float(0)),
            _ => format!("{} {relation} {}", self.item(&INTS), self.int(1)),
        }
    }

    fn statement(&mut self, depth: u8) -> String {
        match self.0.u8(..if depth == 0 { 20 } else { 26 }) {
            0..6 => format!("{} = {};\n", self.item(&INTS), self.int(2)),
            6..11 => format!("{} = {};\n", self.item(&FLOATS), self.float(2)),
            11..14 => format!("sum {} {};\n", self.pick(&["+=", "-="]), self.int(2)),
            14 => format!("least = min(least, {});\n", self.int(1)),
            15 => format!("bits = bits {} {};\n", self.pick(&["^", "|", "&"]), self.int(1)),
            16..18 => {
                let (item, relation) = (self.item(&INTS), self.pick(&["<", "<=", ">", ">="]));
                format!("if {item} {relation} most {{ most = {item}; }}\n")
            }
            18 => format!("if {} {{ sum += 1; }}\n", self.test()),
            // None of these may get vectors.
            19 => self
                .pick(&[
                    "total += fs[i];\n",
                    "zs[i] = sum;\n",
                    "sum = xs[i] - sum;\n",
                    "if xs[i] == 64 { break; }\n",
                ])
                .into(),
            20..23 => format!("if {} {{\n{}}}\n", self.test(), self.statement(depth - 1)),
            _ => format!(
                "if {} {{\n{}}} else {{\n{}}}\n",
                self.test(),
                self.statement(depth - 1),
                self.statement(0)
            ),
        }
    }

    fn call(&mut self, may_overrun: bool) -> String {
        let mut fresh = |maker: &str| {
            let length = if may_overrun && self.0.u8(..8) == 0 { self.0.u8(..90) } else { 110 };
            format!("{maker}({length}, {})", self.0.u8(1..))
        };
        let [xs, ys, zs] = ["ints"; 3].map(&mut fresh);
        let [fs, gs] = ["floats"; 2].map(&mut fresh);
        let ints =
            self.pick(&["xs, ys, zs", "xs, ys, zs", "xs, xs, zs", "xs, ys, xs", "xs, ys, ys", "xs, xs, xs"]);
        let floats = self.pick(&["fs, gs", "fs, fs"]);
        let (low, high) =
            if may_overrun { (self.0.i8(-1..22), self.0.i8(..120)) } else { (20, self.0.i8(60..85)) };
        let high = if high < -10 { 90 } else { high };
        let k =
            self.pick(&["0", "1", "2", "7", "15", "16", "19", "-1", "65"][..if may_overrun { 9 } else { 7 }]);
        format!(
            "if true {{
let xs = {xs}; let ys = {ys}; let zs = {zs}; let fs = {fs}; let gs = {gs};
try {{ print(kernel({ints}, {floats}, {low}, {high}, {k}, 1.5)); }} catch error {{ print(error.message()); }}
print([xs, ys, zs]); print([fs, gs]);
}}\n"
        )
    }
}
