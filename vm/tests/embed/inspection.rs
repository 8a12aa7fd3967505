//! Globals, fields, names and compound values, under each semantics.

use crate::{call, code, load, semantics_in_two_ways, shown, vm_with};
use kafkavm_vm::{Code, Value};

const PROGRAM: &str = "class Point { pub let x: int  y: int }
interface Sized { size(): int }
enum Shape { Circle(r: float), Dot }
type Pair = (int, string);
const LIMIT = 3;
global origin: Point = new Point(1, 2);
fn swap(pair: Pair): (string, int) { let (a, b) = pair; (b, a) }
fn radius(s: Shape): float { match s { Shape.Circle(r) => r, Shape.Dot => 0.0 } }
fn lengths(names: List<string>): Map<string, int> { let all = new Map<string, int>(); for n in names { all[n] = len(n); } all }
fn or_zero(it: Option<int>): int { match it { Option.Some(n) => n, Option.None => 0 } }";

#[test]
fn declarations_have_their_kinds_and_types() {
    let mut vm = load(vm_with(""), PROGRAM);
    let all = vm.guest().unwrap().declarations();
    let lines: Vec<_> = all
        .iter()
        .map(|it| format!("{} {} {} {}", it.position.line, it.kind.name(), it.name, it.ty))
        .collect();
    let wanted = [
        "1 class Point {y: int, pub let x: int}",
        "2 interface Sized {size()->int}",
        "3 enum Shape {Circle(float), Dot}",
        "4 alias Pair (int, string)",
        "5 constant LIMIT int",
        "6 global origin Point",
        "7 function swap ((int, string))->(string, int)",
    ];
    assert_eq!(lines[..7], wanted);
}

#[test]
fn globals_and_fields_are_read_and_written() {
    for flags in semantics_in_two_ways() {
        let mut vm = load(vm_with(&flags), PROGRAM);
        let guest = &mut vm.guest().unwrap();
        let point = guest.construct("Point", &[5.into(), 6.into()]).unwrap();
        guest.set_global("origin", point).unwrap();
        guest.set_field(point, "x", 7.into()).unwrap();
        let origin = guest.global("origin").unwrap();
        assert_eq!(guest.field(origin, "x").unwrap().int().unwrap(), 7, "{flags}");
        assert_eq!(guest.class_name(origin).unwrap(), "Point");
        assert_eq!(code(guest.field(origin, "y")), Code::Method);
        assert_eq!(code(guest.set_global("LIMIT", 1.into())), Code::Usage);
    }
}

#[test]
fn compound_values_are_made_and_read() {
    for flags in semantics_in_two_ways() {
        let mut vm = load(vm_with(&flags), PROGRAM);
        let guest = &mut vm.guest().unwrap();
        let word = guest.new_string("word").unwrap();
        let made = [
            ("swap", guest.new_tuple(&[1.into(), word]), "(word, 1)"),
            ("radius", guest.construct("Shape.Circle", &[1.5.into()]), "1.5"),
            ("radius", guest.construct("Shape.Dot", &[]), "0.0"),
            ("or_zero", guest.construct("Option<int>.Some", &[4.into()]), "4"),
        ];
        for (function, value, wanted) in made {
            let result = call(guest, function, &[value.unwrap()]).unwrap();
            assert_eq!(shown(guest, result), wanted, "{flags}");
        }
        let names = guest.new_collection("List<string>", &[word]).unwrap();
        let lengths = call(guest, "lengths", &[names]).unwrap();
        // The program names no set.
        let set = guest.new_collection("Set<float>", &[0.5.into(), 0.5.into()]).unwrap();
        let triple = guest.new_tuple(&[Value::NULL, set, word]).unwrap();
        for (value, wanted) in [(lengths, "[word, 4]"), (set, "[0.5]"), (names, "[word]")] {
            let contents = guest.contents(value).unwrap();
            assert_eq!(shown(guest, contents), wanted, "{flags}");
        }
        assert_eq!(guest.contents(triple).and_then(|parts| guest.length(parts)).unwrap(), 3);
    }
}

#[test]
fn a_wrong_argument_to_a_method_says_that_the_host_passed_it() {
    let mut vm = load(vm_with(""), "class Counter { add(k: int) { k } }");
    let guest = &mut vm.guest().unwrap();
    let counter = guest.construct("Counter", &[]).unwrap();
    let error = guest.call_method(counter, "add", &[true.into()]).unwrap_err();
    assert_eq!(error.blame().unwrap().to_string(), "test.kf:1:7 (context)");
    assert!(error.to_string().contains("the host passed"), "{error}");
}
