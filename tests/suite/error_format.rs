//! `--error-format json`, and the two parties that it names for a failed cast.

use serde_json::{Value, json};

use crate::lattice::Lab;

const LIBRARY: &str = "
fn give() { \"s\" }
fn apply(f) { f(\"x\"); }
fn need(n: int): int { n + 1 }
fn relay(n): int { n }
fn call(f: ()->any) { need(1); let n: int = f(); }
class Box { put(n: int): int { n } }
global total: int = 0;
";

fn errors(lab: &Lab, status: i32, arguments: &str) -> Vec<Value> {
    let stderr = lab.expect(status, &format!("kafkavm {arguments} --error-format json")).stderr;
    stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_failed_cast_names_both_parties() {
    let party = |name: &str| match name.split_once('@') {
        Some((unit, file)) => json!({ "unit": unit, "file": file }),
        None => Value::Null,
    };
    for (semantics, program, side, value, context) in [
        ("behavioral", "fn pass(v) { need(v) } pass(\"é\");", "value", "pass@p.kf", "need@lib.kf"),
        ("transient", "fn pass(v) { need(v) } pass(\"é\");", "value", "pass@p.kf", "need@lib.kf"),
        ("concrete", "new Box().put(give());", "value", "main@p.kf", "Box@lib.kf"),
        ("behavioral", "let x: int = give(); need(x);", "value", "give@lib.kf", "main@p.kf"),
        ("behavioral", "fn inc(n: int): int { n } apply(inc);", "context", "main@p.kf", "apply@lib.kf"),
        ("behavioral", "relay(true);", "value", "relay@lib.kf", "main@p.kf"),
        ("behavioral", "total = true as any;", "value", "main@p.kf", "total@lib.kf"),
        ("behavioral", "call(fn() { true });", "value", "unknown", "call@lib.kf"),
        ("behavioral", "import \"m.kf\" as m; m.f(give());", "value", "main@p.kf", "m.kf::f@m.kf"),
    ] {
        let program = format!("import \"lib.kf\";\n{program}");
        let lab = Lab::with(&[("p.kf", &program), ("lib.kf", LIBRARY), ("m.kf", "fn f(n: int): int { n }")]);
        let [error] = &errors(&lab, 1, &format!("run p.kf --semantics {semantics}"))[..] else { panic!() };
        let found = ["side", "value", "context"].map(|key| error["blame"][key].clone());
        assert_eq!(found, [json!(side), party(value), party(context)], "{program}");
    }
}

#[test]
fn each_error_is_one_object_with_the_same_keys() {
    let lab = Lab::with(&[
        ("bad.kf", "let a: int = true;\nlet b: bool = 1;"),
        ("fails.kf", "fn f() { fail(\"two\\nlines\"); }\nf();"),
        ("idle.kf", "fn main() {}"),
        ("p.grift", "(define (f [x : Int]) x)\n(define (g y) (f y))\n(g #t)"),
    ]);
    let lines: Vec<Value> =
        errors(&lab, 3, "check bad.kf").iter().map(|e| e["position"]["line"].clone()).collect();
    assert_eq!(lines, [1, 2]);
    let at = |line, column| json!({ "file": "fails.kf", "line": line, "column": column });
    let trace =
        json!([{ "function": "f", "position": at(1, 10) }, { "function": "main", "position": at(2, 1) }]);
    let expected = json!({ "code": "user", "message": "two\nlines", "position": at(1, 10), "blame": null, "trace": trace });
    assert_eq!(errors(&lab, 1, "run fails.kf"), [expected]);
    let blame = &errors(&lab, 1, "run p.grift")[0]["blame"];
    assert_eq!([&blame["value"]["unit"], &blame["context"]["unit"]], ["g", "f"]);
    for (status, arguments, code) in
        [(2, "run missing.kf", "usage"), (2, "run --fast", "usage"), (0, "run idle.kf", "hint")]
    {
        assert_eq!(errors(&lab, status, arguments)[0]["code"], code);
    }
}
