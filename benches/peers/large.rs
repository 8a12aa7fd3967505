//! Generates a large program, and its JavaScript twin, in which every function is warm and none is hot.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use crate::Result;
use crate::program::Program;

const NAME: &str = "large";
/// Each has ten lines.
const FUNCTIONS: u32 = 2_000;
const FUNCTIONS_IN_A_GROUP: u32 = 20;
/// How often each is called.
const CALLS: u32 = 700;

/// Bodies in both languages, where `#` stands for a constant. No int outgrows 31 bits.
const BODIES: [[&str; 2]; 4] = [
    [
        "let sum = x & 255;\nfor i in 0..4 {\nsum += items[(i + #) & 15];\nif sum > # {\nsum -= i;\n}\n}\nsum & 65535",
        "let sum = x & 255;\nfor (let i = 0; i < 4; i++) {\nsum += items[(i + #) & 15];\nif (sum > #) {\nsum -= i;\n}\n}\nreturn sum & 65535;",
    ],
    [
        "let y = x * 3 + #;\nif y % 5 == 0 {\ny = y >> 1;\n} else if y % 3 == 1 {\ny += items[y & 15];\n}\nitems[# & 15] = y & 1023;\n(y ^ #) & 65535",
        "let y = x * 3 + #;\nif (y % 5 === 0) {\ny = y >> 1;\n} else if (y % 3 === 1) {\ny += items[y & 15];\n}\nitems[# & 15] = y & 1023;\nreturn (y ^ #) & 65535;",
    ],
    [
        "let point = new Point(x & 127, # & 63);\nlet other = point.moved(items[x & 15] & 31);\nlet near = other.distance(point);\nif near > 20 {\nnear = other.moved(#).distance(point);\n}\nlet mixed = near * 7 + x;\nmixed & 65535",
        "const point = new Point(x & 127, # & 63);\nconst other = point.moved(items[x & 15] & 31);\nlet near = other.distance(point);\nif (near > 20) {\nnear = other.moved(#).distance(point);\n}\nconst mixed = near * 7 + x;\nreturn mixed & 65535;",
    ],
    [
        "let scale = float(x & 63) + 0.5;\nlet steps = 0;\nwhile scale < 100.0 {\nscale = scale * 2.5 + float(# & 7);\nsteps += 1;\n}\nlet whole = int(scale) + steps;\n(whole + x + #) & 65535",
        "let scale = (x & 63) + 0.5;\nlet steps = 0;\nwhile (scale < 100) {\nscale = scale * 2.5 + (# & 7);\nsteps += 1;\n}\nconst whole = Math.trunc(scale) + steps;\nreturn (whole + x + #) & 65535;",
    ],
];

const POINTS: [&str; 2] = [
    "class Point {
         x: int
         y: int
         x(): int { this.x }
         y(): int { this.y }
         moved(by: int): Point { new Point(this.x + by, this.y - by) }
         distance(other: Point): int { abs(this.x - other.x()) + abs(this.y - other.y()) }
     }\n",
    "class Point {
         constructor(x, y) { this.x = x; this.y = y; }
         moved(by) { return new Point(this.x + by, this.y - by); }
         distance(other) { return Math.abs(this.x - other.x) + Math.abs(this.y - other.y); }
     }\n",
];

pub fn generate(folder: &Path) -> Result<Program> {
    let mut texts = POINTS.map(String::from);
    let mut define = |name: String, bodies: [String; 2]| {
        writeln!(texts[0], "fn {name}(x: int, items: [int]): int {{\n{}\n}}", bodies[0])?;
        writeln!(texts[1], "function {name}(x, items) {{\n{}\n}}", bodies[1])
    };
    let chain = |prefix: &str, callees: std::ops::Range<u32>| {
        let calls: String = callees.map(|callee| format!("x = {prefix}{callee}(x, items);\n")).collect();
        [format!("{calls}x"), format!("{calls}return x;")]
    };
    let mut rng = fastrand::Rng::with_seed(1);
    for function in 0..FUNCTIONS {
        let constant = rng.u32(1..1_000).to_string();
        define(
            format!("f{function}"),
            BODIES[rng.usize(..BODIES.len())].map(|body| body.replace('#', &constant)),
        )?;
    }
    let groups = FUNCTIONS / FUNCTIONS_IN_A_GROUP;
    for group in 0..groups {
        define(
            format!("g{group}"),
            chain("f", group * FUNCTIONS_IN_A_GROUP..(group + 1) * FUNCTIONS_IN_A_GROUP),
        )?;
    }
    define("all".to_owned(), chain("g", 0..groups))?;
    let [program, twin] = texts;
    let program = program
        + "let items = new [int](16, 1);
           let x = 1;
           for round in 0..int(args()[0]) { x = all(x + round, items); }
           print(x);\n";
    let twin = twin
        + "export function run(size) {
               const items = new Array(16).fill(1);
               let x = 1;
               for (let round = 0; round < size; round++) x = all(x + round, items);
               return String(x);
           }\n";
    let large =
        Program { name: NAME.to_owned(), folder: folder.to_owned(), size: CALLS, size_without_jit: CALLS };
    fs::write(large.file("kf"), program)?;
    fs::write(large.file("js"), twin)?;
    fs::write(folder.join("package.json"), r#"{ "type": "module" }"#)?;
    Ok(large)
}
