//! `kafkavm profile`.

use serde_json::Value;

use crate::command::Scratch;
use crate::compare::rows;

/// Line 3 wraps a function once, and it is called 1,000 times. Line 5 checks an int 10 times.
const PROGRAM: &str = "\
let loose: any = fn(x) { x };
let seven: any = 7;
let tight: (int)->int = loose;
for i in 0..1000 { tight(i); }
for i in 0..10 { let n: int = seven; }
print(\"done\");
";

fn profile(program: &str, flags: &str) -> Value {
    let finished = Scratch::with(program).run(&format!("profile a.kf --json {flags}"));
    serde_json::from_str(&finished.stdout).unwrap_or_else(|_| panic!("{finished:?}"))
}

fn site_on(line: u64, profile: &Value) -> &Value {
    let site = profile["sites"].as_array().unwrap().iter().find(|site| site["position"]["line"] == line);
    site.unwrap_or_else(|| panic!("no site on line {line} in {profile}"))
}

#[test]
fn counts_are_exact_in_every_tier() {
    let interpreted = profile(PROGRAM, "--tier interp");
    let wrapping = site_on(3, &interpreted);
    let checking = site_on(5, &interpreted);
    assert_eq!(&interpreted["sites"][0], wrapping);
    assert_eq!(wrapping["source_line"], "let tight: (int)->int = loose;");
    assert_eq!(
        ["wrappers_made", "calls_through", "longest_chain"].map(|key| wrapping[key].clone()),
        [1, 1000, 1]
    );
    assert_eq!(["checks", "wrappers_made"].map(|key| checking[key].clone()), [10, 0]);
    assert_eq!(profile(PROGRAM, "--tier jit"), interpreted);
    assert_eq!(profile(PROGRAM, "--jit-threshold 3"), interpreted);
}

#[test]
fn a_site_is_proved_only_if_a_run_leaves_it_out() {
    let proved = |program: &str, flags| {
        let profile = profile(program, flags);
        [3, 5].map(|line| site_on(line, &profile)["proved"].clone())
    };
    assert_eq!(proved(PROGRAM, ""), [true, true]);
    assert_eq!(proved(&PROGRAM.replace("{ x }", "{ if x < 0 { \"no\" } else { x } }"), ""), [false, true]);
    assert_eq!(proved(PROGRAM, "--proofs off"), [false, false]);
}

#[test]
fn only_a_monotonic_cast_leaves_an_array_bare() {
    let program = "let loose: [any] = [1, 2];\nlet ints: [int] = loose;\nfor i in 0..10 { ints[0]; }";
    let counts = |semantics| {
        let profile = profile(program, &format!("--semantics {semantics}"));
        ["wrappers_made", "calls_through"].map(|key| site_on(2, &profile)[key].as_u64().unwrap())
    };
    assert_eq!(["behavioral", "forgetful", "monotonic"].map(counts), [[1, 10], [1, 10], [0, 0]]);
}

#[test]
fn a_chain_grows_where_a_composed_wrapper_does_not() {
    let program = "let f: (int)->int = fn(x) { x };\nfor i in 0..20 { f = f as any; }\nf(1);";
    let longest = |flags| {
        let sites = profile(program, flags)["sites"].take();
        sites.as_array().unwrap().iter().filter_map(|site| site["longest_chain"].as_u64()).max()
    };
    assert_eq!((longest("--wrappers chain"), longest("--wrappers compose")), (Some(41), Some(1)));
}

#[test]
fn the_table_follows_the_output_also_when_the_program_fails() {
    let finished = Scratch::with(format!("{PROGRAM}fail(1);")).run("profile a.kf --top 1");
    assert!(
        finished.stdout.starts_with("done\n") && finished.stdout.contains("These are 1 of "),
        "{finished:?}"
    );
    assert_eq!(
        rows(&finished)[0][5..],
        ["yes", "a.kf:3:25", "any => (int)->int", "let tight: (int)->int = loose;"]
    );
    assert_eq!((finished.status, finished.code()), (Some(1), Some("user")));
}
