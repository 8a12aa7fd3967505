//! Tests of the front end that need no machine: what it rejects, and the shape of what it makes.

use crate::{
    Convertibility, EraseMode, FileImporter, Granularity, HostFunction, Importer, Language, NoImports,
    Rejection, Semantics, Settings, limits,
};
use kafkavm_bytecode::{self as bytecode, Code, Instruction, Program};
use std::path::Path;

fn settings(semantics: Semantics, erase: &[&str]) -> Settings {
    let mut settings = Settings::default();
    settings.semantics = semantics;
    settings.erase = erase.iter().map(|&name| name.to_owned()).collect();
    settings
}

fn erasing(semantics: Semantics, erase: Vec<String>, erase_mode: EraseMode) -> Settings {
    let mut settings = settings(semantics, &[]);
    settings.erase = erase;
    settings.erase_mode = erase_mode;
    settings
}

fn hosting(semantics: Semantics, hosts: Vec<HostFunction>) -> Settings {
    let mut settings = settings(semantics, &[]);
    settings.hosts = hosts;
    settings
}

fn compile_with(
    name: &str,
    text: &str,
    settings: &Settings,
    importer: &mut dyn Importer,
) -> Result<Program, Rejection> {
    let program = crate::compile(Language::Kf, name, text.as_bytes(), settings, importer)?;
    match bytecode::verify(program) {
        Ok(verified) => Ok(verified.into_inner()),
        Err(error) => panic!("{name} is ill-typed under {settings:?}: {}", error.message),
    }
}

fn compile(text: &str, settings: &Settings) -> Result<Program, Rejection> {
    compile_with("test.kf", text, settings, &mut NoImports)
}

fn code(text: &str) -> Option<Code> {
    compile(text, &Settings::default()).err().map(|rejection| rejection.diagnostic.code)
}

fn units(text: &str, granularity: Granularity) -> Vec<String> {
    crate::units("test.kf", text.as_bytes(), granularity, &mut NoImports).unwrap().names
}

fn listing(text: &str, settings: &Settings) -> String {
    bytecode::disassemble(&compile(text, settings).unwrap())
}

/// The text from each cast's label to the end of its line, in the function called `name`.
fn blamed_in(program: &Program, name: &str) -> Vec<String> {
    let functions =
        program.functions.items().iter().filter(|function| function.name == name && !function.synthetic);
    let labels = functions.flat_map(|function| &function.code).filter_map(|instruction| match instruction {
        Instruction::Cast { label, .. } => *label,
        _ => None,
    });
    let text = |span: bytecode::Span| {
        &program.sources[span.source as usize].text[span.start as usize..span.end as usize]
    };
    labels.map(|label| text(program.labels[label].span).to_owned()).collect()
}

struct Files(&'static [(&'static str, &'static str)]);

impl Importer for Files {
    fn import(&mut self, _: &str, path: &str) -> Result<(String, Vec<u8>), String> {
        let found = self.0.iter().find(|(name, _)| *name == path).ok_or("no such file")?;
        Ok((path.to_owned(), found.1.into()))
    }
}

const SHAPES: &str = "
    interface Shape { area(): float }
    class Circle { r: float  area(): float { this.r * this.r } }
    fn total(shapes: [Shape], unused: any): float {
        let sum = 0.0;
        for i in 0..len(shapes) { let sum: float = sum + shapes[i].area(); }
        (fn(x: float) { x })(sum) as float as float
    }
    total(new [Shape](2, new Circle(1.0)), 0)";

#[test]
fn real_programs_translate_to_well_typed_code_however_they_are_erased() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let files =
        ["examples", "benches/programs"].iter().flat_map(|folder| root.join(folder).read_dir().unwrap());
    for path in
        files.map(|entry| entry.unwrap().path()).filter(|path| path.extension().is_some_and(|it| it == "kf"))
    {
        let name = path.to_str().unwrap();
        let text = std::fs::read_to_string(&path).unwrap();
        for granularity in [Granularity::Declaration, Granularity::Annotation] {
            let units = crate::units(name, text.as_bytes(), granularity, &mut FileImporter).unwrap().names;
            for (skip, semantics) in Semantics::ALL.into_iter().enumerate() {
                for erase_mode in [EraseMode::Plain, EraseMode::Boundary] {
                    let erase = units.iter().skip(skip).step_by(3).cloned().collect();
                    let settings = erasing(semantics, erase, erase_mode);
                    if let Err(rejection) = compile_with(name, &text, &settings, &mut FileImporter) {
                        panic!("{name} under {settings:?}: {:?}", rejection.diagnostic);
                    }
                }
            }
        }
    }
}

#[test]
fn units_have_readable_names() {
    assert_eq!(units(SHAPES, Granularity::Declaration), ["Shape", "Circle", "total", "main"]);
    assert_eq!(units(SHAPES, Granularity::File), ["test.kf"]);
    assert_eq!(
        units(SHAPES, Granularity::Annotation).join(" "),
        "Shape.area.return Circle.r Circle.area.return total.shapes total.return total.let.sum total.let.sum.2 \
         total.fn.x total.as total.as.2 main.new"
    );
    assert_eq!(
        units("fn all() {} class f {} fn f() {} fn main() {}", Granularity::Declaration),
        ["::all", "f", "main"]
    );
}

#[test]
fn erasing_every_unit_is_erasing_all() {
    for semantics in Semantics::ALL {
        let baseline = listing(SHAPES, &settings(semantics, &["all"]));
        for granularity in [Granularity::Declaration, Granularity::File, Granularity::Annotation] {
            for erase_mode in [EraseMode::Plain, EraseMode::Boundary] {
                let settings = erasing(semantics, units(SHAPES, granularity), erase_mode);
                assert_eq!(listing(SHAPES, &settings), baseline, "{settings:?}");
            }
        }
    }
}

#[test]
fn a_boundary_is_enforced_where_typed_code_names_erased_code() {
    let text =
        "class A { n: int  get(): int { this.n } } fn f(n: int): int { n } fn g(): int { f(new A(1).get()) }";
    let mut settings = settings(Semantics::Behavioral, &["A", "f"]);
    assert_eq!(blamed_in(&compile(text, &settings).unwrap(), "g"), ["f(new A(1).get())"]);
    settings.erase_mode = EraseMode::Boundary;
    assert_eq!(blamed_in(&compile(text, &settings).unwrap(), "g"), ["f", "new A(1)"]);
    settings.convertibility = Convertibility::Strict;
    assert!(compile(text, &settings).is_ok());
    let from_erased_code = "class A { get(): int { 1 } } fn typed(a: A) {} fn f() { typed(new A()) }";
    assert!(compile(from_erased_code, &settings).is_ok());
}

#[test]
fn inference_of_any_is_reported() {
    let text =
        "let a = null; let b = [1, 2.0]; let c = 1; let d = c as any; let e = if true { 1 } else { () };";
    let spans = crate::units("test.kf", text.as_bytes(), Granularity::Declaration, &mut NoImports)
        .unwrap()
        .inferred_any;
    let marked: Vec<&str> = spans.iter().map(|span| &text[span.start as usize..span.end as usize]).collect();
    assert_eq!(marked, ["a", "[1, 2.0]", "if true { 1 } else { () }"]);
}

#[test]
fn transient_keeps_only_the_tail_checks_that_can_fail() {
    let text = "
        fn even(n: int): bool { if n == 0 { true } else { odd(n - 1) } }
        fn odd(n: int): bool { if n == 0 { return false; } return even(n - 1); }
        fn liar(x): bool { x }
        fn asks(): bool { liar(1) }
        class A { m(): int { 1 }  n(): int { 1 }  both(c): int { if c { this.m() } else { this.n() } } }
        class B { f: int  n(x): int { this.f = x } }";
    let program = compile(text, &settings(Semantics::Transient, &[])).unwrap();
    assert_eq!(blamed_in(&program, "even"), ["n"]);
    assert_eq!(blamed_in(&program, "odd"), ["n"]);
    assert_eq!(blamed_in(&program, "asks"), ["liar(1)"]);
    assert_eq!(blamed_in(&program, "A.both"), ["this.n()"]);
}

#[test]
fn the_host_offers_only_what_the_program_names_and_does_not_define() {
    let host = |name: &str, ty: &str| HostFunction { name: name.into(), ty: ty.into() };
    let hosts = vec![host("used", "(A, int)->A"), host("unused", "(Missing)->int"), host("own", "()->int")];
    let text = "class A {} fn own(x) { x } own(used(new A(), 1))";
    for semantics in Semantics::ALL {
        let program = compile(text, &hosting(semantics, hosts.clone())).unwrap();
        let names: Vec<&str> = program.hosts.items().iter().map(|host| host.name.as_str()).collect();
        assert_eq!(names, ["used"]);
    }
    let code =
        |text, hosts| compile(text, &hosting(Semantics::default(), hosts)).unwrap_err().diagnostic.code;
    assert_eq!(code("f(true)", vec![host("f", "(int)->int")]), Code::Type);
    assert_eq!(code("1", vec![host("f", "int")]), Code::Usage);
    assert_eq!(code("1", vec![host("f", "(int")]), Code::Usage);
}

#[test]
fn each_file_is_imported_once_and_is_a_unit() {
    let mut files = Files(&[
        ("test.kf", "import \"a,b.kf\"; import \"lib/c.kf\"; fn t(): int { a() }"),
        ("a,b.kf", "import \"lib/c.kf\"; import \"test.kf\"; fn a(): int { c() } let ignored: int = 1;"),
        ("lib/c.kf", "fn c(): int { t() }"),
    ]);
    let text = files.0[0].1.as_bytes();
    let mut names = |granularity| crate::units("test.kf", text, granularity, &mut files).unwrap().names;
    assert_eq!(names(Granularity::File), ["test.kf", "a%2Cb.kf", "lib/c.kf"]);
    assert_eq!(names(Granularity::Annotation), ["t.return", "a.return", "c.return"]);
}

#[test]
fn slips_get_hints() {
    for (text, hint) in [
        ("fn f(): unit { 1 }", "end it with `;`"),
        ("fn f(): int { 1; }", "remove the `;`"),
        ("class A { f  m() { this.f(1) } }", "(this.f)(..)"),
        ("class A { f  m() { f } }", "this.f"),
        ("1 + 2.0", "float(x)"),
        ("let x: float = 1;", "`1.0`"),
        ("let total = 1; totla", "`total`"),
        ("prnt(1)", "`print`"),
        ("class Circle {} let c: Cirlce = null;", "`Circle`"),
        ("class A { area() { 1 } } new A().aera()", "`area`"),
        ("let x = 1; fn f() { x }", "only in main"),
        ("let x = 1; if x = 2 {}", "`==`"),
        ("1 < 2 < 3", "do not chain"),
        ("var x = 1;", "`let`"),
        ("fn f() -> int { 1 }", "colon"),
        ("class A { fn m() {} }", "without `fn`"),
        ("let i = 0; i++;", "`+= 1`"),
        ("[1].length", "`len(x)`"),
        ("for x in 3 {}", "0..n"),
        ("def f(x): return x", "`fn`"),
        ("function f(x) { x }", "`fn`"),
        ("if true {} elif (false) {}", "`else if`"),
        ("fn f(x: &mut int) {}", "no references"),
        ("fn f(x) {} let y = 1; f(&mut y)", "no references"),
        ("list([1]).length", "`len(x)`"),
        ("list([1]).append(2)", "`push`"),
        ("[1].append(2)", "`push`"),
    ] {
        let help = compile(text, &Settings::default()).unwrap_err().diagnostic.help.unwrap_or_default();
        assert!(help.contains(hint), "{text}: {help}");
    }
}

#[test]
fn input_past_a_limit_is_refused() {
    let count = 200_000;
    for (open, middle, close) in [
        ("(", "1", ")"),
        ("[", "1", "]"),
        ("{", "1", "}"),
        ("-", "x", ""),
        ("f(", "1", ")"),
        ("1+", "1", ""),
        ("x=", "1", ""),
        ("", "f", "()"),
        ("", "1", " as any"),
        ("fn(){", "1", "}"),
        ("if x {} else ", "{}", ""),
        ("let x = 1;", "", ""),
    ] {
        assert_eq!(
            code(&[&open.repeat(count), middle, &close.repeat(count)].concat()),
            Some(Code::Limit),
            "{open}{close}"
        );
    }
    assert_eq!(code(&format!("let x: {}int", "[".repeat(count))), Some(Code::Limit));
    assert_eq!(
        code(&format!("let x = 1; {}", "let x = [x];".repeat(limits::TYPE_NESTING + 1))),
        Some(Code::Limit)
    );
    let parameters = |count| (0..count).map(|index| format!("p{index}, ")).collect::<String>();
    assert_eq!(code(&format!("fn f({}) {{}}", parameters(limits::PARAMETERS))), None);
    assert_eq!(code(&format!("fn f({}) {{}}", parameters(limits::PARAMETERS + 1))), Some(Code::Limit));
}

#[test]
fn input_at_a_limit_is_compiled() {
    let depth = limits::NESTING - 5;
    for (open, middle, close, count) in [
        ("(", "1", ")", depth),
        ("{", "1", "}", depth),
        ("f(", "1", ")", depth),
        ("f(1)+", "1", "", depth),
        ("if true {1} else ", "{2}", "", depth),
        ("fn(){", "1", "}", depth / 2),
        ("[", "1", "]", limits::TYPE_NESTING),
        ("let x = 1;", "x", "", limits::LOCALS),
    ] {
        let text = ["fn f(x: int): int { x } ", &open.repeat(count), middle, &close.repeat(count)].concat();
        let outcome = compile(&text, &settings(Semantics::Transient, &[]));
        assert!(outcome.is_ok(), "{open}{close}: {}", outcome.unwrap_err().diagnostic.message);
    }
}

#[test]
fn deep_arrays_and_rings_of_classes_are_related_in_polynomial_time() {
    let nested = |element| format!("{}{element}{}", "[".repeat(40), "]".repeat(40));
    let convert = |to| format!("fn f(x: {}): {} {{ x }}", nested("int"), nested(to));
    assert_eq!(code(&convert("any")), None);
    assert_eq!(code(&convert("bool")), Some(Code::Type));
    let ring = |name: &str, size: usize| -> String {
        let class = |at| {
            format!(
                "interface {name}{at} {{ a(x: {name}{0}): {name}{0}  b(): [{name}{0}] }}",
                (at + 1) % size
            )
        };
        (0..size).map(class).collect()
    };
    assert_eq!(code(&format!("{} {} fn f(x: A0): B0 {{ x }}", ring("A", 40), ring("B", 41))), None);
}

#[test]
fn only_a_call_of_input_reads_it() {
    assert!(super::calls_input("print(input ())"));
    assert!(!super::calls_input("let input = make_input(); // the input"));
}
