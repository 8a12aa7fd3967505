//! What one call may use, and what the VM keeps afterwards.

use crate::{TIERS, call, code, load, vm_with};
use kafkavm_vm::{Code, Value};

#[test]
fn fuel_that_is_set_for_one_call_stops_code_that_was_compiled_without() {
    for tier in TIERS {
        let mut vm = load(vm_with(tier), "fn spin(n: int): int { let s = 0; for i in 0..n { s ^= i; } s }");
        let guest = &mut vm.guest().unwrap();
        call(guest, "spin", &[5000.into()]).unwrap();
        guest.set_fuel(1000).unwrap();
        assert_eq!(code(call(guest, "spin", &[i64::MAX.into()])), Code::Fuel);
        assert_eq!(guest.fuel_left(), Some(0));
        guest.set_fuel(1000).unwrap();
        call(guest, "spin", &[100.into()]).unwrap();
        assert!((800..=900).contains(&guest.fuel_left().unwrap()), "{tier}: {:?}", guest.fuel_left());
        call(guest, "spin", &[5000.into()]).unwrap();
        assert_eq!(guest.fuel_left(), None);
    }
}

#[test]
fn an_interrupt_that_a_host_function_swallows_fails_the_outermost_call() {
    for tier in TIERS {
        let mut vm = vm_with(tier);
        let interrupter = vm.interrupter();
        vm.register("shield", "()->unit", move |guest, _| {
            interrupter.interrupt();
            assert_eq!(code(call(guest, "spin", &[])), Code::Interrupt);
            Ok(Value::UNIT)
        })
        .unwrap();
        let mut vm =
            load(vm, "fn spin() { while true {} }  fn outer(): int { shield(); 1 }  fn one(): int { 1 }");
        let guest = &mut vm.guest().unwrap();
        assert_eq!(code(call(guest, "outer", &[])), Code::Interrupt, "{tier}");
        assert_eq!(call(guest, "one", &[]).unwrap().int().unwrap(), 1);
    }
}

#[test]
fn entries_let_the_proofs_remove_what_the_host_cannot_reach() {
    let source = "class Loose { get() { 1 } }  interface Typed { get(): int }
                  fn inner(it: Typed): int { it.get() }
                  fn outer(n: int): int { let it: any = new Loose(); inner(it) + n }";
    let wrappers = |entries: &[&str]| {
        let mut vm = vm_with("tier=interp");
        entries.iter().for_each(|entry| vm.declare_entry(entry).unwrap());
        let mut vm = load(vm, source);
        let guest = &mut vm.guest().unwrap();
        assert_eq!(call(guest, "outer", &[1.into()]).unwrap().int().unwrap(), 2);
        assert_eq!(code(call(guest, "outer", &[Value::NULL])), Code::Cast);
        vm.statistics().wrapper_classes
    };
    assert!(wrappers(&["outer"]) < wrappers(&[]));
}
