//! The Rust API, as a host uses it. The C tests in `capi/` cover the same ground through the C API.

mod boundary;
mod callbacks;
mod code;
mod collector;
mod core;
#[path = "../../examples/host.rs"]
#[expect(dead_code, reason = "the test calls what its `main` does")]
mod example;
mod language;
mod limits;

use kafkavm_vm::{Code, Error, Format, Options, Vm};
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
