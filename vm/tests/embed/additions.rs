//! Modules and snippets that are added to a running program.

use crate::{call, code, eval, load, semantics_in_two_ways, vm_with};
use kafkavm_vm::{Code, Error, HAS_JIT, Importer, Vm};

fn add(vm: &mut Vm, name: &str, source: &str) -> Result<(), Error> {
    vm.load_more(name, source.as_bytes())
}

#[test]
fn new_code_is_reached_from_old_code_handles_and_values() {
    let first = "class Walker { pub let at: int  step() { this.at += pace(); } }
                 fn pace(): int { 1 }
                 global walker: Walker = new Walker(0);
                 global paces: [()->int] = [pace];
                 fn walk(n: int): int { for i in 0..n { walker.step(); } walker.at }";
    for flags in semantics_in_two_ways() {
        let mut vm = load(vm_with(&flags), first);
        let walk = vm.guest().unwrap().function("walk").unwrap();
        let walked = |vm: &mut Vm| vm.guest().unwrap().call(walk, &[10.into()]).unwrap().int().unwrap();
        assert_eq!(walked(&mut vm), 10);
        add(&mut vm, "patch.kf", "fn pace(): int { 2 }").unwrap();
        assert_eq!((walked(&mut vm), &*eval(&mut vm, "paces[0]()")), (30, "2"), "{flags}");
        add(&mut vm, "patch2.kf", "class Walker { pub let at: int  step() { this.at -= pace(); } }").unwrap();
        assert_eq!(walked(&mut vm), 10, "{flags}");
    }
}

#[test]
fn a_file_is_reloaded_under_its_name() {
    for flags in semantics_in_two_ways() {
        let mut vm = load(
            vm_with(&flags),
            "global n: int = 1;  fn bump(): int { n += 1; n }  fn later() { fn() { \"old\" } }",
        );
        eval(&mut vm, "bump(); let closure = later();");
        add(&mut vm, "test.kf", "global n: int = 1;  global by: int = 10;\nfn bump(): int { n += by; n }  fn later() { fn() { \"new\" } }").unwrap();
        assert_eq!(eval(&mut vm, "f\"{bump()} {closure()} {later()()}\""), "12 old new", "{flags}");
    }
}

#[test]
fn a_later_class_fits_an_earlier_interface_and_extends_an_earlier_class() {
    let first = "interface Shape { area(): int }
                 class Square { side: int  area(): int { this.side * this.side } }
                 fn sum(shape: Shape): int { let s = 0; for i in 0..9 { s += shape.area(); } s }
                 fn square(it: Square): int { it.area() }
                 fn loose(it) { it.area() }
                 sum(new Square(2)); square(new Square(1)); loose(new Square(1));";
    for flags in semantics_in_two_ways() {
        let mut vm = load(vm_with(&flags), first);
        vm.run().unwrap();
        eval(
            &mut vm,
            "class Line { area(): int { 0 } }  class Cube extends Square { area(): int { 6 * super.area() } }",
        );
        let seen =
            eval(&mut vm, "(sum(new Line()), sum(new Cube(1)), square(new Cube(2)), loose(new Cube(1)))");
        assert_eq!(seen, "(0, 54, 24, 6)", "{flags}");
    }
}

#[test]
fn enums_generics_and_the_library_span_snippets() {
    for flags in semantics_in_two_ways() {
        let mut vm = vm_with(&flags);
        eval(
            &mut vm,
            "enum Tree<T> { Leaf, Node(rest: Tree<T>, item: T) }  let names = new Map<string, int>();",
        );
        eval(
            &mut vm,
            "fn depth<T>(t: Tree<T>): int { match t { Tree.Leaf => 0, Tree.Node(rest, _) => 1 + depth(rest) } }",
        );
        eval(&mut vm, "let t: Tree<float> = Tree.Node(Tree.Leaf, 1.5); names[\"a\"] = depth(t);");
        eval(&mut vm, "let (left, right) = (Tree.Node(t, 2.5), 4);");
        assert_eq!(
            eval(&mut vm, "(names[\"a\"], depth(left), right, t == Tree.Node(Tree.Leaf, 1.5))"),
            "(1, 2, 4, true)",
            "{flags}"
        );
    }
}

#[test]
fn a_snippets_variable_can_be_declared_anew_at_another_type() {
    let mut vm = vm_with("");
    eval(&mut vm, "let x = 1;");
    eval(&mut vm, "fn first(): int { x }");
    eval(&mut vm, "let x = \"two\";");
    assert_eq!(eval(&mut vm, "(first(), x)"), "(1, two)");
}

#[test]
fn a_failed_load_changes_nothing() {
    let faults = [
        ("fn fresh() {}  fn f(): int { 2 }  fn (", Code::Syntax),
        ("fn fresh() {}  fn f(): float { 2.0 }", Code::Type),
        ("fn fresh() {}  class Box { n: float }", Code::Type),
        ("fn fresh() {}  global g: string = \"\";", Code::Type),
        (
            "fn fresh() {}  fn f(): int { 2 }  global broken: int = 1 / (g - 1);  fn uses() { broken }",
            Code::Divide,
        ),
    ];
    for flags in ["tier=interp", "tier=jit"] {
        let mut vm = load(vm_with(flags), "class Box { n: int }  global g: int = 1;  fn f(): int { g }");
        let before = vm.guest().unwrap().declarations();
        for (source, wanted) in faults {
            assert_eq!(code(add(&mut vm, "more.kf", source)), wanted, "{source}");
            let guest = &mut vm.guest().unwrap();
            assert_eq!(call(guest, "f", &[]).unwrap().int().unwrap(), 1);
            assert_eq!((code(guest.function("fresh")), guest.declarations()), (Code::Usage, before.clone()));
        }
    }
}

#[test]
fn blame_and_traces_name_the_load_that_they_came_from() {
    let mut vm = load(vm_with(""), "fn half(n: int): int { n / 2 }");
    add(&mut vm, "loose.kf", "\nfn pass(x) { half(x) + 1 }").unwrap();
    let error = vm.eval("snippet", b"pass(\"s\");").unwrap_err();
    assert_eq!(error.blame().unwrap().to_string(), "loose.kf:2:19 (value)");
    assert_eq!(error.trace().last().unwrap().position.file, "snippet");
}

#[test]
fn an_added_module_imports_a_file_once() {
    struct Counter;
    impl Importer for Counter {
        fn import(&mut self, _: &str, path: &str) -> Result<(String, Vec<u8>), String> {
            Ok((path.to_owned(), b"global count: int = 0;  fn next(): int { count += 1; count }".to_vec()))
        }
    }
    let mut vm = vm_with("");
    vm.set_importer(Counter);
    assert_eq!(eval(&mut vm, "import \"counter.kf\" as first; first.next()"), "1");
    assert_eq!(eval(&mut vm, "import \"counter.kf\" as second; (second.next(), first.next())"), "(2, 3)");
}

#[test]
fn snippets_are_compiled_and_keep_what_was_compiled() {
    let mut vm = vm_with("");
    eval(&mut vm, "fn sum(n: int): int { let s = 0; for i in 0..n { s += i; } s }");
    assert_eq!(eval(&mut vm, "for i in 0..2000 { sum(10); } sum(100000)"), "4999950000");
    let compiled = vm.statistics().functions_compiled;
    assert_eq!(compiled > 0, HAS_JIT);
    assert_eq!(
        (&*eval(&mut vm, "sum(100000)"), vm.statistics().functions_compiled),
        ("4999950000", compiled)
    );
}
