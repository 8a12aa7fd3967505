//! What every build can do, whichever of the features `jit` and `lang` it has.

use kafkavm_vm::{Code, Format, Options, Value, Vm};

const CALLS_ITS_HOST: &[u8] = include_bytes!("../../tests/fixtures/version-2/host.kbc");
const FAILS_A_CAST: &[u8] = include_bytes!("../../tests/fixtures/version-1/concrete.kbc");

#[test]
fn bytecode_runs_and_calls_its_host() {
    let (sender, received) = std::sync::mpsc::channel();
    let mut vm = Vm::new(Options::default()).unwrap();
    vm.register("subtract", "(int, int)->int", move |_, arguments| {
        sender.send([arguments[0].int()?, arguments[1].int()?]).unwrap();
        Ok(Value::from(0))
    })
    .unwrap();
    vm.load(Format::Bytecode, "host.kbc", CALLS_ITS_HOST).unwrap();
    vm.run().unwrap();
    assert_eq!(received.try_iter().collect::<Vec<_>>(), [[50, 8]]);
}

#[test]
fn a_host_function_is_held_to_its_declared_type() {
    let mut vm = Vm::new(Options::default()).unwrap();
    let unreached = |_: &mut kafkavm_vm::Guest, _: &[Value]| Ok(Value::from(0));
    assert_eq!(vm.register("subtract", "(int, [int)->int", unreached).unwrap_err().code(), Code::Usage);
    vm.register("subtract", "(संख्या, /* not an int */ float)->int", unreached).unwrap();
    vm.load(Format::Bytecode, "host.kbc", CALLS_ITS_HOST).unwrap();
    let error = vm.run().unwrap_err();
    assert_eq!(error.message(), "argument 2 of the host's `subtract` should be a float, but is the int 8");
}

#[test]
fn every_tier_runs_and_only_a_jit_compiles() {
    let supported = cfg!(all(
        any(target_arch = "x86_64", target_arch = "aarch64"),
        target_os = "linux",
        not(kafkavm_no_jit)
    ));
    assert_eq!(kafkavm_vm::HAS_JIT, cfg!(feature = "jit") && supported);
    for tier in ["interp", "jit", "auto"] {
        let mut vm = Vm::new(Options::default()).unwrap();
        vm.set_option("tier", tier).unwrap();
        vm.load(Format::Bytecode, "concrete.kbc", FAILS_A_CAST).unwrap();
        let error = vm.run().unwrap_err();
        assert_eq!((error.code(), error.position().unwrap().line), (Code::Cast, 16));
        assert_eq!(vm.statistics().functions_compiled > 0, kafkavm_vm::HAS_JIT && tier != "interp");

        let mut guest = vm.guest().unwrap();
        let count = guest.function("count").unwrap();
        assert_eq!(guest.call(count, &[1000.into(), 0.into()]).unwrap().int().unwrap(), 500_500);
    }
}

#[test]
fn source_needs_the_front_ends() {
    for format in [Format::Source, Format::Core, Format::Lambda] {
        let mut vm = Vm::new(Options::default()).unwrap();
        let refusal = vm.load(format, "one", b"1").err().map(|error| error.code());
        assert_eq!(refusal, if cfg!(feature = "lang") { None } else { Some(Code::Usage) });
    }
}

#[cfg(feature = "lang")]
#[test]
fn a_host_function_may_have_a_name_in_any_script() {
    let mut vm = Vm::new(Options::default()).unwrap();
    vm.register("संख्या", "()->int", |_, _| Ok(Value::from(7))).unwrap();
    vm.load(Format::Source, "a.kf", "fn caf\u{e9}(): int { संख्या() }".as_bytes()).unwrap();
    let mut guest = vm.guest().unwrap();
    assert!(guest.function("cafe\u{301}").unwrap_err().to_string().contains("the same in NFC"));
    let function = guest.function("caf\u{e9}").unwrap();
    assert_eq!(guest.call(function, &[]).unwrap().int().unwrap(), 7);
}
