//! What the host passes is enforced as any other `any` is.

use crate::{code, configurations, load, vm_with};
use kafkavm_vm::{Code, Format, Guest, Kind, Value};

const SHAPES: &str = "
interface Shape { area(): int }
class Square { side: int  area(): int { this.side * this.side }  grow(by: int): Square { new Square(this.side + by) } }
class Loose { side  area() { this.side } }
class Holder { shape: Shape  scale: (int)->int  sizes: [int]  value(): int { (this.scale)(this.shape.area()) + this.sizes[0] } }
fn double(x: int): int { 2 * x }
fn shout(text: string): string { text + \"!\" }
fn apply(f: (int)->int, x: int): int { f(x) + 1 }
fn untyped(f, x) { f(x) }
fn adder(n: int): (int)->int { fn(x: int): int { x + n } }
fn area(shape: Shape): int { shape.area() }
fn sum(items: [int]): int { let sum = 0; for i in 0..len(items) { sum += items[i]; } sum }
fn squares(n: int): [int] { let all = new [int](n, 0); for i in 0..n { all[i] = i * i; } all }
fn seven(a: int, b: float, c: bool, d, e: string, f: int, g: int): string { str([a, b, c, d, e, f, g]) }
";

fn call(guest: &mut Guest, name: &str, arguments: &[Value]) -> Result<Value, kafkavm_vm::Error> {
    let function = guest.function(name)?;
    guest.call(function, arguments)
}

#[test]
fn right_values_give_the_same_results_everywhere() {
    for flags in configurations() {
        println!("{flags}");
        let mut vm = load(vm_with(&flags), SHAPES);
        let guest = &mut vm.guest().unwrap();
        for turn in 0..4 {
            let double = guest.function("double").unwrap();
            let three = Value::from(3);
            let add = call(guest, "adder", &[turn.into()]).unwrap();
            assert_eq!(guest.call(add, &[three]).unwrap().int().unwrap(), turn + 3);
            assert_eq!(call(guest, "apply", &[double, three]).unwrap().int().unwrap(), 7);
            assert_eq!(call(guest, "untyped", &[add, three]).unwrap().int().unwrap(), turn + 3);

            let square = guest.construct("Square", &[three]).unwrap();
            let grown = guest.call_method(square, "grow", &[1.into()]).unwrap();
            assert_eq!(call(guest, "area", &[grown]).unwrap().int().unwrap(), 16);
            let sizes = guest.new_array("int", &[100_i64, 20]).unwrap();
            let holder = guest.construct("Holder", &[square, double, sizes]).unwrap();
            guest.set(sizes, 0, 200.into()).unwrap();
            assert_eq!(guest.call_method(holder, "value", &[]).unwrap().int().unwrap(), 218);

            let squares = call(guest, "squares", &[5.into()]).unwrap();
            let mut read = [0_i64; 3];
            guest.write(squares, 0, &[7_i64, 8, 9]).unwrap();
            guest.read(squares, 2, &mut read).unwrap();
            assert_eq!((read, call(guest, "sum", &[squares]).unwrap().int().unwrap()), ([9, 9, 16], 49));

            let text = guest.new_string(b"a\0b").unwrap();
            let all = [three, 0.5.into(), true.into(), Value::NULL, text, 6.into(), 7.into()];
            let shown = call(guest, "seven", &all).unwrap();
            assert_eq!(guest.bytes(shown).unwrap(), b"[3, 0.5, true, null, a\0b, 6, 7]");
        }
    }
}

/// Every function meets every kind of value. None may get through as what it is not.
#[test]
fn wrong_values_are_errors_everywhere() {
    for flags in configurations() {
        let mut vm = load(vm_with(&flags), SHAPES);
        let guest = &mut vm.guest().unwrap();
        let text = guest.new_string("text").unwrap();
        let wrong = [
            Value::UNIT,
            true.into(),
            0.5.into(),
            Value::from_char(b'c'),
            text,
            guest.function("shout").unwrap(),
            guest.new_array("any", &[text]).unwrap(),
            guest.construct("Loose", &[text]).unwrap(),
            guest.new_host_object(1_u8).unwrap(),
        ];
        let sound = !flags.contains("optional") && !flags.contains("transient");
        for (name, rest) in [("double", &[][..]), ("apply", &[1.into()]), ("area", &[]), ("sum", &[])] {
            for value in wrong {
                match call(guest, name, &[&[value], rest].concat()) {
                    Err(error) if sound => assert_eq!(error.code(), Code::Cast, "{flags}: {error}"),
                    Err(error) => assert_ne!(error.code(), Code::Internal, "{flags}: {error}"),
                    // Without sound types, this function only passes on what the object gives.
                    Ok(result) => assert!(!sound && name == "area" && result.kind() == Kind::String),
                }
            }
        }
        let numbers = call(guest, "squares", &[2.into()]).unwrap();
        for value in wrong.into_iter().filter(|_| sound) {
            assert_eq!(code(guest.construct("Square", &[value])), Code::Cast, "{flags}");
            assert_eq!(code(guest.set(numbers, 0, value)), Code::Cast, "{flags}");
            assert_eq!(code(guest.new_array("int", &[value])), Code::Cast, "{flags}");
            assert_eq!(code(guest.write(numbers, 0, &[0.5, 1.5])), Code::Cast, "{flags}");
        }
    }
}

#[test]
fn a_call_that_has_succeeded_still_checks_the_next_one() {
    let mut vm = load(vm_with("jit-threshold=3"), SHAPES);
    let guest = &mut vm.guest().unwrap();
    let double = guest.function("double").unwrap();
    let gone = guest.new_string("").unwrap();
    guest.release(gone).unwrap();
    for _ in 0..8 {
        assert_eq!(code(guest.call(double, &[gone])), Code::Usage);
        assert_eq!(guest.call(double, &[4.into()]).unwrap().int().unwrap(), 8);
        assert_eq!(code(guest.call(double, &[4.0.into()])), Code::Cast);
        assert_eq!(code(guest.call(double, &[])), Code::Method);
        assert_eq!(code(guest.call(double, &[Value::UNIT; 300])), Code::Method);
    }
}

#[test]
fn a_bulk_copy_honours_wrappers_that_conflict() {
    let source = "fn confused() { ((new [int](3, 1) as any) as [bool]) as any }";
    let mut vm = load(vm_with(""), source);
    let guest = &mut vm.guest().unwrap();
    let array = call(guest, "confused", &[]).unwrap();
    assert_eq!(code(guest.read(array, 0, &mut [0_i64; 3])), Code::Cast);
    assert_eq!(code(guest.write(array, 0, &[0_i64; 3])), Code::Cast);
}

#[test]
fn a_core_program_gets_the_casts_that_it_declares() {
    for directives in ["", "#mixed off\n", "#host_mode checked\n"] {
        let mut vm = vm_with("gc-stress=true");
        let source = format!("{directives}class Box {{ n: int  get(): int {{ this.n }} }}\n0");
        vm.load(Format::Core, "box.kfc", source.as_bytes()).unwrap();
        let guest = &mut vm.guest().unwrap();
        assert_eq!(code(guest.construct("Box", &[true.into()])), Code::Cast);
        let object = guest.construct("Box", &[5.into()]).unwrap();
        // Only a guarded call reaches a method that has no untyped overload.
        let wanted = if directives.contains("checked") { Err(Code::Method) } else { Ok(5) };
        let got = guest.call_method(object, "get", &[]).and_then(Value::int);
        assert_eq!(got.map_err(|error| error.code()), wanted);
    }
}
