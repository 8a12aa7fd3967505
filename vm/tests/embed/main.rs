//! The Rust API, as a host uses it. The C tests in `capi/` cover the same ground through the C API.

mod additions;
mod boundary;
mod budgets;
mod callbacks;
mod classes;
mod code;
mod collector;
mod core;
#[path = "../../examples/host.rs"]
#[expect(dead_code, reason = "the test calls what its `main` does")]
mod example;
mod inspection;
mod language;
mod limits;
mod loans;

use kafkavm_vm::{Code, Error, Format, Guest, Options, Value, Vm};
use std::fmt::Debug;

const SEMANTICS: [&str; 6] = ["optional", "transient", "concrete", "behavioral", "monotonic", "forgetful"];
/// Each tier, and the way from one to the other.
const TIERS: [&str; 3] = ["tier=interp", "tier=jit", "jit-threshold=2"];

/// A VM with options such as `tier=jit gc-stress=true`.
fn vm_with(flags: &str) -> Vm {
    let mut vm = Vm::new(Options::default()).unwrap();
    for (flag, value) in flags.split_whitespace().map(|flag| flag.split_once('=').unwrap()) {
        vm.set_option(flag, value).unwrap();
    }
    vm
}

fn load(mut vm: Vm, source: &str) -> Vm {
    vm.load(Format::Source, "test.kf", source.as_bytes()).unwrap();
    vm
}

#[track_caller]
fn code<T: Debug>(outcome: Result<T, Error>) -> Code {
    outcome.unwrap_err().code()
}

/// A snippet's value, as it prints.
#[track_caller]
fn eval(vm: &mut Vm, source: &str) -> String {
    let value = vm.eval("snippet", source.as_bytes()).unwrap();
    shown(&mut vm.guest().unwrap(), value)
}

fn shown(guest: &mut Guest, value: Value) -> String {
    let text = guest.show(value).unwrap();
    String::from_utf8_lossy(guest.bytes(text).unwrap()).into_owned()
}

fn call(guest: &mut Guest, name: &str, arguments: &[Value]) -> Result<Value, Error> {
    guest.function(name).and_then(|function| guest.call(function, arguments))
}

/// Each semantics, interpreted under `--gc-stress` and compiled without.
fn semantics_in_two_ways() -> impl Iterator<Item = String> {
    SEMANTICS.into_iter().flat_map(|name| {
        ["tier=interp gc-stress=true", "jit-threshold=2"].map(|way| format!("semantics={name} {way}"))
    })
}

/// The options for each semantics in each tier, and for behavioral's variants. Each comes with and
/// without `--gc-stress`, under which no call is remembered for long enough to be taken again.
fn configurations() -> Vec<String> {
    let semantics = SEMANTICS.map(|semantics| format!("semantics={semantics}"));
    let variants = ["blame=d", "blame=off", "wrappers=chain", "checking=eager", "blame=d wrappers=chain"];
    let all = semantics.iter().map(String::as_str).chain(variants);
    let all = all.flat_map(|flags| TIERS.map(|tier| format!("{flags} {tier}")));
    all.flat_map(|flags| [format!("{flags} gc-stress=true"), flags]).collect()
}

#[test]
fn the_example_prints_its_bills() {
    let mut out = Vec::new();
    example::shop(&mut out).unwrap();
    let wanted = "total: 11\nhost: that is not for sale\ncast: blame shop.kf:7:9 (context)\n";
    assert_eq!(String::from_utf8(out).unwrap(), wanted);
}
