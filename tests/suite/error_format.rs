//! `--error-format json`, and the two parties that it names for a failed cast.

use serde_json::{Value, json};

use crate::lattice::Lab;

fn errors(lab: &Lab, status: i32, arguments: &str) -> Vec<Value> {
    let stderr = lab.expect(status, &format!("kafkavm {arguments} --error-format json")).stderr;
    stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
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
    for (status, arguments, code) in
        [(2, "run missing.kf", "usage"), (2, "run --fast", "usage"), (0, "run idle.kf", "hint")]
    {
        assert_eq!(errors(&lab, status, arguments)[0]["code"], code);
    }
}
