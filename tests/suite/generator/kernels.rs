//! Small programs around one hot loop, which is called in one way until it is compiled, and then in others.
//!
//! These test what an optimizer assumes: that indices stay in range, that references do not alias, that a test
//! in a loop protects the load after it, and that an object which was never allocated can be rebuilt.

use fastrand::Rng;

pub const KERNEL_UNITS: [&str; 4] = ["Cell", "Other", "kernel", "main"];

const CLASSES: &str = "\
global shared = 0;
class Cell {
    n: int
    held: any
    n(): int { this.n }
    add(n: int): int { this.n += n }
    held(): any { this.held }
    hold(value: any): unit { this.held = value; }
}
class Other {
    held: any
    scale: float
    n: int
    n(): int { this.n * int(this.scale) }
    add(n: int): int { this.n -= n }
    held(): any { this.held }
    hold(value: any): unit { this.held = value; }
}
";

/// The name, the type, and the argument while the loop warms up.
const PARAMETERS: [(&str, &str, &str); 9] = [
    ("xs", "[int]", "numbers"),
    ("ys", "[int]", "new [int](12, 5)"),
    ("c", "Cell", "cell"),
    ("d", "Cell", "new Cell(3, 4)"),
    ("maybe", "Cell", "new Cell(5, 6)"),
    ("v", "any", "7"),
    ("low", "int", "2"),
    ("high", "int", "8"),
    ("k", "int", "1"),
];

/// Arguments that are new to the compiled loop. Most loops survive them.
const SURPRISES: &[(&str, &str)] = &[
    ("ys", "numbers"),
    ("ys", "numbers as any"),
    ("xs", "[1, 2, 3, 4, 5, 6, 7, 8, 9, 10] as [any]"),
    ("d", "cell"),
    ("d", "cell as any"),
    ("c", "new Other(1, 2.0, 3)"),
    ("maybe", "null"),
    ("maybe", "null"),
    ("maybe", "cell"),
    ("v", "2.5"),
    ("v", "\"text\""),
    ("v", "null"),
    ("v", "numbers"),
    ("v", "cell"),
    ("high", "-5"),
    ("low", "99"),
    ("k", "2"),
    ("k", "0"),
    ("c", "new Cell(1, 1.5)"),
    ("d", "new Cell(1, \"text\")"),
];

/// Arguments that most loops do not survive.
const FAULTS: &[(&str, &str)] = &[
    ("high", "13"),
    ("high", "12"),
    ("high", "500"),
    ("low", "-1"),
    ("low", "0"),
    ("k", "5"),
    ("k", "-3"),
    ("k", "9223372036854775807"),
    ("k", "-9223372036854775808"),
    ("ys", "[1, 2, 3, 4]"),
    ("xs", "new [int](7, 1)"),
    ("xs", "[1, 2, 3, 4, 5.5, 6, 7, 8, 9, 10] as any"),
    ("c", "null"),
];

// `$i` is an int, `$x` an index, `$a` an array, `$c` a cell, `$v` any value and `$s` a statement.
const STATEMENTS: &[&str] = &[
    "t = t * 3 + $i;",
    "t = t * 3 + $i;",
    "t += $a[$x];",
    "$a[$x] = $i;",
    "$a[$x] += 1;",
    "$c.add($i);",
    "local.add($i);",
    "$c.hold($v);",
    "tiny[1] += $i;",
    "count($i);",
    "t += weigh($v);",
    "t += weigh($v);",
    "if i & 1 == 0 { $s } else { $s }",
    "if i == 5 + k { $s }",
    "if maybe != null { t += maybe.n(); }",
    "if maybe == null { break; } t += maybe.n();",
    "if maybe == null { continue; } t += weigh(maybe.held());",
    "if k + 9 >= len(ys) { break; } t += ys[k + 9];",
    "if kind(v) != \"int\" { continue; } t += v;",
    "if k == 0 { break; } t += high / k;",
    "for j in 0..k & 3 { $s }",
    "{ let fresh = new Cell($i, $v); fresh.add(i); $s t += fresh.n() + weigh(fresh.held()); }",
    "if k == 2 { d.hold(local); }",
    "try { $s $s } catch e { t += len(e.code()) + local.n(); }",
    "try { t += 1; local.add(i); t += 60 / (i - 3 * k); $s } catch e { $s }",
    "try { let fresh = new Cell($i, $v); try { $s fresh.add(ys[i * k]); } catch e { t += fresh.n(); fail(e); } } catch e { print(e.message() + e.blame()); }",
    "{ let pair = ($i, $v); $s let (n, held) = pair; t += n + weigh(held); }",
    "match (i & 1, $v as any) { (0, 7) => { $s } (_, held) => { t += weigh(held); } }",
    "for x in $a { t += x; if x == k { break; } }",
    "if v is Cell { t += v.n(); }",
    "shared += $i;",
    "{ let other = xs; xs = ys; ys = other; }",
];
const INTS: &[&str] =
    &["i", "k", "t", "$a[$x]", "$c.n()", "$c.n()", "len($a)", "tiny[1]", "counted", "shared", "($i + $i)"];
const INDICES: &[&str] = &["i", "i", "i + k", "i - k", "k + i", "i + 1", "i - 1", "k", "3"];
const VALUES: &[&str] = &["v", "v", "i", "$c.held()", "float(i)"];
const LOOPS: &[&str] = &[
    "for i in low..high {",
    "for i in low..high {",
    "for i in 2..len(xs) - 2 {",
    "let at = low; while at < high { let i = at; at += 1;",
    "let i = high; while i > low { i -= 1;",
];

fn pick<T: Copy>(choices: &[T], rng: &mut Rng) -> T {
    choices[rng.usize(..choices.len())]
}

fn filled(form: &str, rng: &mut Rng) -> String {
    let Some((before, rest)) = form.split_once('$') else { return form.into() };
    let choices = match &rest[..1] {
        "i" => INTS,
        "x" => INDICES,
        "a" => &["xs", "ys"],
        "c" => &["c", "d", "local"],
        "v" => VALUES,
        _ => STATEMENTS,
    };
    format!("{before}{}{}", filled(pick(choices, rng), rng), filled(&rest[1..], rng))
}

fn call(changes: &[(&str, &str)]) -> String {
    let argument =
        |(name, _, usual)| changes.iter().find(|change| change.0 == name).map_or(usual, |change| change.1);
    format!("print(kernel({}));\n", PARAMETERS.map(argument).join(", "))
}

pub fn kernel(seed: u64) -> String {
    let rng = &mut Rng::with_seed(seed);
    let parameters = PARAMETERS.map(|(name, ty, _)| format!("{name}: {ty}")).join(", ");
    let body: String = (0..rng.u8(1..6)).map(|_| filled("        $s\n", rng)).collect();
    let surprises: String =
        (0..rng.u8(..4)).map(|_| call(&[pick(SURPRISES, rng), pick(SURPRISES, rng)])).collect();
    let head = pick(LOOPS, rng);
    let warm = call(&[]);
    let fault = call(&[pick(FAULTS, rng)]);
    format!(
        "{CLASSES}\
fn weigh(v) {{ if kind(v) == \"int\" {{ v }} else {{ len(kind(v)) }} }}
fn kernel({parameters}): int {{
    let t = 1;
    let local = new Cell(k, low);
    let tiny = [low, high];
    let counted = 0;
    let count = fn(n: int): int {{ counted += n }};
    {head}
{body}    }}
    t + local.n() * 5 + weigh(local.held()) + tiny[1] * 7 + counted * 11
}}
let numbers = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8];
let cell = new Cell(1, 2);
for turn in 0..12 {{
    {warm}}}
{surprises}print(numbers);
{fault}print(cell.n());
"
    )
}
