//! What the parser and the checker refuse, and how the printer spells what they accept.

use crate::{Language, NoImports, Settings, compile, limits, translate};
use kafkavm_bytecode::{BlameMode, Code, Mode, verify};

#[track_caller]
fn refuses(code: Code, cases: &[(&str, &str)]) {
    for (text, words) in cases {
        let outcome =
            compile(Language::Core, "test.kfc", text.as_bytes(), &Settings::default(), &mut NoImports);
        let diagnostic = outcome.map(drop).expect_err(text).diagnostic;
        assert!(
            diagnostic.code == code && format!("{diagnostic:?}").contains(words),
            "{text:.200}: {diagnostic:?}"
        );
    }
}

fn printed(text: &str) -> String {
    translate(Language::Core, "test.kfc", text.as_bytes(), &Settings::default(), &mut NoImports).unwrap()
}

#[test]
fn syntax_errors_say_what_is_wrong() {
    refuses(
        Code::Syntax,
        &[
            ("class A { m(x: A): A { this.m(x) } }", "must give the method's signature"),
            ("class A {", "found the end of the file"),
            ("<|int> 1", "expected `|>`"),
            ("1 < 2 < 3", "do not chain"),
            ("1 2", "expected `;`"),
            ("1 + 2 = 3", "cannot be assigned to"),
            ("if true { 1 } else { 2 } - 3", "would not subtract"),
            ("9223372036854775808", "64 bits"),
            ("\"open", "never closed"),
            ("/* open", "never closed"),
            (r#""\q""#, "unknown escape"),
            (r#""\x4""#, "unknown escape"),
            ("1 ~ 2", "unexpected character"),
            ("#blame all", "`ud` or `d` or `off`"),
            ("#strict", "unknown directive"),
            ("import \"a.kf\";", "cannot import"),
            ("class A { f: ?A }", "no like types"),
            ("const A = 1 + 2;", "is a literal"),
        ],
    );
}

#[test]
fn subtyping_is_the_only_conversion() {
    refuses(
        Code::Type,
        &[
            ("class A { m(x: A): any { x } }", "converts nothing"),
            ("class A { m(x: any): A { x } }", "converts nothing"),
            ("class A { m(x: any): any { this@m(this) } }", "converts nothing"),
            ("class A { f: any } new A(1)", "converts nothing"),
            ("<any> 1 as int", "converts nothing"),
            ("class A {} class B { m(x: B): B { new A() } }", "no method `m` that fits"),
            ("let f: (any)->any = fn(x: int): int { x };", "expected `(any)->any`"),
            ("print(if true { 1 } else { 1.0 })", "no common type"),
            ("[null]", "not known"),
        ],
    );
}

#[test]
fn calls_must_fit_what_they_call() {
    refuses(
        Code::Type,
        &[
            ("class A { m(x: A): A { x } } new A().m : any -> any (<any> 1)", "it has `m` at `(A)->A`"),
            ("class A { grow(x: A): A { x } } new A().grew : A -> A (new A())", "did you mean `grow`"),
            ("(<any> 1).m : any -> any (<any> 1)", "call it dynamically"),
            ("(<any> 1)@m : int -> int (1)", "only `any`"),
            ("(<any> 1)(2)", "not a function type"),
            ("(<any> 1)[0]", "not an array type"),
            ("fn f(x: int): int { f() }", "expected 1 argument, found 0"),
            ("interface I {} new I()", "cannot make"),
            ("1 + 1.0", "does not take (int, float)"),
            ("if 1 {}", "expected `bool`"),
            ("$part(new $tuple(int)(1), 1)", "no part 1"),
        ],
    );
}

#[test]
fn names_are_declared_once_and_used_in_scope() {
    refuses(
        Code::Type,
        &[
            ("class A { m(x: A): A { x } m(x: int): int { x } }", "at most one typed and one untyped"),
            ("class A { m(x) { x } m() { this } }", "at most one typed and one untyped"),
            ("class A { f f }", "defined twice"),
            ("class int {}", "defined twice"),
            ("fn f(x, x) { x }", "defined twice"),
            ("fn f() { f } const f = 1;", "defined twice"),
            ("{ let inner = 1; } inner", "unknown name"),
            ("let x = 1; fn f(): int { x }", "unknown name"),
            ("fn f(x: Missing) { x }", "unknown type"),
            ("class A { m() { this.f } }", "unknown field"),
            ("class A { f } new A(<any> 1).f", "private"),
            ("this", "outside a class"),
            ("return 1", "outside a function"),
            ("while true { fn() { break } }", "outside a loop"),
            ("fn f() { f = f }", "not a variable"),
            ("#type T = T", "can only name"),
        ],
    );
}

#[test]
fn deep_nesting_is_a_limit() {
    let deep = limits::NESTING + 1;
    let openers =
        ["(", "{", "[", "<any> ", "-", "1 + ", "x = ", "f(", "fn() {", "if true {} else ", "return "];
    let nests = openers.map(|opener| opener.repeat(deep) + "x");
    let chains = ["@m()", "[0]", " as int"].map(|link| format!("x{}", link.repeat(deep)));
    let chains_of_chains = "(".repeat(200) + "1" + &(" + 1".repeat(200) + ")").repeat(200);
    let types = ["[", "() -> "].map(|opener| format!("let x: {}int", opener.repeat(limits::TYPE_NESTING)));
    let inferred = format!("let x = 1; {}", "let x = [x];".repeat(limits::TYPE_NESTING + 1));
    for text in nests.iter().chain(&chains).chain(&types).chain([&chains_of_chains, &inferred]) {
        refuses(Code::Limit, &[(text, "nesting")]);
    }
}

#[test]
fn nesting_just_under_the_limit_compiles_and_prints() {
    let deep = limits::NESTING - 5;
    for text in [
        "<any> ".repeat(deep) + "1",
        "print(".repeat(deep) + "1" + &")".repeat(deep),
        "if false {} else ".repeat(deep) + "{}",
    ] {
        let again = printed(&text);
        verify(
            compile(Language::Core, "test.kfc", again.as_bytes(), &Settings::default(), &mut NoImports)
                .unwrap(),
        )
        .unwrap();
    }
}

#[test]
fn directives_set_the_header_and_a_flag_overrides_the_blame() {
    let header = |text: &str, blame| {
        let mut settings = Settings::default();
        settings.blame = blame;
        let program =
            compile(Language::Core, "test.kfc", text.as_bytes(), &settings, &mut NoImports).unwrap();
        (program.blame, program.mixed, program.twins, program.host_mode)
    };
    let all = "#blame d  #mixed off  #twins on  #host_mode checked";
    assert_eq!(header("", None), (BlameMode::Ud, true, false, Mode::Guarded));
    assert_eq!(header(&printed(all), None), (BlameMode::D, false, true, Mode::Checked));
    assert_eq!(header(all, Some(BlameMode::Off)).0, BlameMode::Off);
}

#[test]
fn the_printer_keeps_text_that_is_already_in_its_layout() {
    let text = r#"#host report(_)
#type T = ()->T

interface Wide {}

class A {
    f: (int)->int
    m(x: A): A { this }
    m(x: any): any { <any> this.m : A -> A (<A> x) }
    n(g: (int)->int): int { (this.f)(this.n : ((int)->int) -> int (g)) }
}

fn forever(): T { forever }

let a: A = new A(fn(x: int): int { -(x + 1) * 2 });
let wrapped: any = <|any "a \"label\""|> (a as Wide);
wrapped@|[0] = report(wrapped@m(<any> "\xff\x01é"));
if len([a, a]) < 1 || !(1 < 2) { print([] as [A]); };
-1.5
"#;
    assert_eq!(printed(text), text);
}

#[test]
fn the_printer_separates_names_and_breaks_long_lines() {
    let long = "\"a string that is long enough to matter\"";
    let text = format!("let x = 1; {{ let x = x; let len = x; }} print([{long}, {long}, {long}]);");
    let wanted = format!(
        "let x: int = 1;\nlet x_2: int = x;\nlet len_2: int = x_2;\nprint([\n    {long},\n    {long},\n    {long}\n]);\n"
    );
    assert_eq!(printed(&text), wanted);
}
