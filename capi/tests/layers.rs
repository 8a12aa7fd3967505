//! What every build of the library can do, whichever of the features `jit` and `lang` it has.

#[path = "c/build.rs"]
#[expect(dead_code, reason = "the other tests use the rest")]
mod build;

use build::{finish, here};

#[test]
fn a_c_host_runs_bytecode_and_finds_the_layers_that_were_built() {
    let host = build::scratch().join("layers");
    finish(&mut build::compiler(&[here().join("tests/layers.c")], &host));
    let source = if cfg!(feature = "lang") { "ok" } else { "usage" };
    let wanted = format!("difference: 42\nsource: {source}\njit: {}\n", kafkavm_vm::HAS_JIT);
    assert_eq!(finish(build::built(host).arg(here().join("../tests/fixtures/version-1/host.kbc"))), wanted);
}
