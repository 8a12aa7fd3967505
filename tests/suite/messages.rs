//! What errors and hints say about names, braces and types that are easy to confuse.

use crate::command::Scratch;
use crate::support::Finished;

const COMPOSED: &str = "caf\u{e9}";
const DECOMPOSED: &str = "cafe\u{301}";

fn run(extension: &str, program: &str, flags: &str) -> Finished {
    let scratch = Scratch::with("");
    scratch.write(&format!("a.{extension}"), program);
    scratch.run(&format!("run a.{extension} {flags}"))
}

#[track_caller]
fn assert_says(finished: &Finished, code: &str, words: &str) {
    assert!(finished.code() == Some(code) && finished.stderr.contains(words), "{words}\n{finished:?}");
}

#[test]
fn an_unknown_name_that_is_a_known_one_in_nfc_is_explained() {
    // `KNOWN` is declared, and `USED` is looked up.
    let programs = [
        ("kf", "type", "let KNOWN = 1; USED"),
        ("kf", "type", "let KNOWN = 1; USED = 2;"),
        ("kf", "type", "fn KNOWN() {} USED()"),
        ("kf", "type", "const KNOWN = 1; USED"),
        ("kf", "type", "class KNOWN {} new USED()"),
        ("kf", "type", "interface KNOWN {} fn f(x: [?USED]) {}"),
        ("kf", "type", "class A { KNOWN  m() { this.USED } }"),
        ("kf", "type", "class A { KNOWN() {} } new A().USED()"),
        ("kf", "type", "class A { KNOWN() {} } interface I { USED() } new A() as I"),
        ("kf", "method", "class A { KNOWN() {} } (new A() as any).USED()"),
        ("kf", "cast", "class A { KNOWN() {} } interface I { USED() } new A() as any as I"),
        ("kfc", "type", "let KNOWN = 1; USED"),
        ("kfc", "type", "class KNOWN {} new USED()"),
        ("kfc", "type", "class A { KNOWN: any  m(): any { this.USED } }"),
        ("kfc", "type", "class A { KNOWN(x: A): A { x } } new A().USED : A -> A (new A())"),
        ("kfc", "type", "class A { KNOWN(): int { 1 } } interface I { USED(): int } let i: I = new A();"),
        ("grift", "type", "(define KNOWN 1) USED"),
        ("grift", "type", "(let ([KNOWN (lambda () 1)]) (USED))"),
        ("grift", "type", "(lambda ([s : (Rec KNOWN (-> USED))]) 1)"),
    ];
    for (extension, code, program) in programs {
        for (known, used) in [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED)] {
            let finished = run(extension, &program.replace("KNOWN", known).replace("USED", used), "");
            assert_says(&finished, code, &format!("`{known}` is the same in NFC"));
        }
    }
    let erased = run("kf", &format!("fn {COMPOSED}() {{}}"), &format!("--erase {DECOMPOSED}"));
    assert_says(&erased, "usage", "the same in NFC");
}

#[test]
fn names_that_are_the_same_in_nfc_stay_different_names() {
    let program = format!("let {COMPOSED} = 1; let {DECOMPOSED} = 2; [{COMPOSED}, {DECOMPOSED}]");
    assert_eq!(run("kf", &program, "").stdout, "[1, 2]\n");
}

#[test]
fn seventeen_hex_digits_are_too_many() {
    for extension in ["kf", "kfc"] {
        for number in ["0x10000000000000000", "-0x1_0000_0000_0000_0000", "18446744073709551615"] {
            assert_says(&run(extension, number, ""), "syntax", "64 bits");
        }
    }
}

#[test]
fn a_missing_brace_is_suggested_where_a_declaration_follows() {
    let programs = [
        "fn a() { for i in 0..2 { print(i); }\nfn b() { 2 }",
        "fn a() { 1\nfn b() { 2 }",
        "fn a() { 1\nclass B {}",
        "while true { print(1);\nconst N = 1;",
        "let f = fn() { print(1);\nfn b() { 2 }",
        "class A { a() { 1 }\nfn b() { 2 }",
        "interface A { a()\nfn b() { 2 }",
        "class A { a() { if true { 1; }\n b() { 2 } }",
        "class A { a() { print(1);\n b(x: int, f: (int)->int) { 2 } }",
        "class A { a() { 1\n b(): int { 2 } }",
        "class A { a() { print(1);\n b: int }",
    ];
    for program in programs {
        for extension in ["kf", "kfc"] {
            let finished = run(extension, program, "");
            assert_says(&finished, "syntax", "is a `}` missing above?");
            assert!(finished.stderr.contains(&format!("a.{extension}:2:")), "{finished:?}");
        }
    }
}

#[test]
fn a_misplaced_function_is_not_put_down_to_a_brace() {
    assert_says(&run("kf", "fn a() { fn b() { 2 } }", ""), "syntax", "write `let f = fn(..)");
    assert_says(&run("kf", "class A { fn b() { 2 } }", ""), "syntax", "without `fn`");
    assert_says(&run("kf", "class A { a() { print(1); f(1) + 2 }", ""), "syntax", "the end of the file");
}

#[test]
fn a_main_that_nothing_calls_gets_a_hint_and_still_succeeds() {
    let scratch = Scratch::with("const N = 1;\nfn main() { print(N); }");
    scratch.write("a.kfc", "\nfn main(): unit { print(1); }");
    scratch.run("compile a.kf");
    for line in ["run a.kf", "run a.kf --semantics optional", "run a.kfc", "run a.kbc", "check a.kf"] {
        let finished = scratch.run(line);
        assert_eq!((finished.status, &*finished.stdout), (Some(0), ""));
        assert!(finished.stderr.starts_with("hint: nothing calls `fn main` at a.kf"), "{finished:?}");
    }
    assert_eq!(scratch.run("compare a.kf").stderr.matches("add `main();`").count(), 1);
    for program in ["fn main() {} main();", "fn main() {} 1", "fn other() {}", "class main {}", ""] {
        assert_eq!(run("kf", program, "").stderr, "", "{program}");
    }
}

#[test]
fn types_that_would_read_the_same_are_told_apart() {
    let ints = "int, ".repeat(40);
    let lambda_ints = "Int ".repeat(70);
    let long = "A".repeat(200);
    let programs = [
        (
            "kf",
            "type",
            format!("fn f(g: ({ints}int)->int) {{ let h: ({ints}bool)->int = g; }}"),
            "type bool where",
        ),
        (
            "kf",
            "type",
            format!("fn f(g: ({ints})->int) {{ let h: ({ints}int)->int = g; }}"),
            "arity 41 where",
        ),
        (
            "kf",
            "type",
            format!("class {long}x {{}} class {long}y {{ m() {{}} }} new {long}x() as {long}y"),
            "AAy where",
        ),
        (
            "kf",
            "type",
            format!(
                "class {COMPOSED} {{}} class {DECOMPOSED} {{ m() {{}} }} new {COMPOSED}() as {DECOMPOSED}"
            ),
            r"class cafe\u{301} where",
        ),
        ("kfc", "type", "class char {} let c: $char = new char();".to_owned(), "the class char where"),
        ("kfc", "cast", "class char {} <$char> <any> new char()".to_owned(), "the class char where"),
        (
            "kfc",
            "cast",
            format!("fn f(g: ({ints}int)->int): int {{ 1 }} <(({ints}bool)->int)->int> <any> f"),
            "type bool where",
        ),
        (
            "kfc",
            "cast",
            "fn f(n: int): int { n } <(int)->int> <|any|> f".to_owned(),
            "inside the wrapper of an earlier cast",
        ),
        (
            "grift",
            "type",
            format!("(lambda ([t : (Tuple {lambda_ints} Int)]) (: t (Tuple {lambda_ints} Bool)))"),
            "type Bool where",
        ),
    ];
    for (extension, code, program, words) in programs {
        assert_says(&run(extension, &program, ""), code, words);
    }
}

#[test]
fn the_erased_class_is_named_so_in_static_errors_and_in_profiles() {
    let flags = "--erase Meter --erase-mode boundary";
    let scratch =
        Scratch::with("class Meter { read(): int { 3 } } fn poll(m: Meter) { m.read() } poll(new Meter())");
    let ill_typed = "class Meter { read(): int { 3 }  me() { let n: int = this; } }";
    let refused = run("kf", ill_typed, "--erase Meter.read.return --erase-mode boundary");
    assert_says(&refused, "type", "expected int, found erased Meter");
    assert!(scratch.run(&format!("profile a.kf {flags}")).stdout.contains("erased Meter => Meter"));
}

#[test]
fn a_lambda_program_is_told_of_types_and_values_in_its_own_notation() {
    let programs = [
        ("(: (: (tuple 1 #t) Dyn) (Tuple Int Int))", "should be `Int`, but is the Bool #t"),
        ("(unbox (: #\\space Dyn))", "should be `(Ref Dyn)`, but is the Char #\\space"),
        ("(+ (: 1.5 Dyn) 1)", "should be `Int`, but is the Float 1.5"),
        ("(+ (: (make-vector 1 (box 0)) Dyn) 1)", "a vector of type `(Vect (Ref Int))`"),
        ("((: (lambda (x [y : Int]) : Bool #t) Dyn) 2)", "a function of type `(Dyn Int -> Bool)`"),
        ("((: (lambda ([f : (Int -> Int)]) 1) Dyn) 2)", "but is the Int 2"),
        ("(vector-ref (make-vector 2 0) 3)", "outside a vector of length 2"),
        ("(make-vector -1 0)", "a vector cannot have length -1"),
    ];
    for (program, words) in programs {
        let scratch = Scratch::with("");
        scratch.write("a.grift", program);
        let finished = scratch.run("run a.grift");
        assert!(finished.stderr.contains(words), "{words}\n{finished:?}");
    }
}
