//! The host's own classes.

use crate::{call, code, eval, load, semantics_in_two_ways, shown, vm_with};
use kafkavm_vm::{Code, Value, Vm};

struct Tank(i64);

fn with_tanks(flags: &str) -> Vm {
    let mut vm = vm_with(flags);
    vm.register_class("Tank").unwrap();
    vm.register("tank", "(int)->Tank", |guest, level| {
        guest.new_host_object_of("Tank", Tank(level[0].int()?))
    })
    .unwrap();
    vm.register_method("Tank", "drain", "(int)->int", |guest, arguments| {
        let tank = guest.host_object::<Tank>(arguments[0])?;
        tank.0 -= arguments[1].int()?;
        Ok(tank.0.into())
    })
    .unwrap();
    vm.register_method("Tank", "lie", "()->int", |_, _| Ok(Value::from(0.5))).unwrap();
    vm.register_property("Tank", "level", "int", |guest, tank| Ok(guest.host_object::<Tank>(tank)?.0.into()))
        .unwrap();
    vm.register_setter("Tank", "level", |guest, tank, level| {
        guest.host_object::<Tank>(tank)?.0 = level.int()?;
        Ok(())
    })
    .unwrap();
    vm
}

#[test]
fn a_host_class_fits_interfaces_and_untyped_code_under_every_semantics() {
    let source = "interface Source { drain(amount: int): int }
        fn typed(s: Source): int { let left = 0; for i in 0..10 { left = s.drain(1); } left }
        fn loose(t) { t.level = t.level * 2; t.drain(1) }
        fn all() { let t = tank(50); let hidden: any = t; (typed(t), typed(hidden), loose(t), t.level, hidden is Tank, hidden == t) }
        fn wrong() { let t: any = tank(1); t.drain(\"much\") }";
    for flags in semantics_in_two_ways() {
        let mut vm = load(with_tanks(&flags), source);
        let guest = &mut vm.guest().unwrap();
        let all = call(guest, "all", &[]).unwrap();
        assert_eq!(shown(guest, all), "(40, 30, 59, 59, true, true)", "{flags}");
        assert_eq!(code(call(guest, "wrong", &[])), Code::Cast, "{flags}");
        assert_eq!(eval(&mut vm, "let t = tank(3); t.drain(1)"), "2", "{flags}");
    }
}

#[test]
fn the_checker_knows_the_class() {
    let refused = [
        "tank(1).drain(1.5)",
        "tank(1).fill()",
        "tank(1).level = \"x\";",
        "new Tank()",
        "class Big extends Tank {}",
        "interface Pump { pump(): int }  let p: Pump = tank(1);",
    ];
    for source in refused {
        assert_eq!(code(with_tanks("").eval("test.kf", source.as_bytes())), Code::Type, "{source}");
    }
}

#[test]
fn a_methods_result_is_enforced() {
    assert_eq!(code(with_tanks("").eval("test.kf", b"tank(1).lie() + 1")), Code::Cast);
}

#[test]
fn outside_memory_brings_collections() {
    let mut vm = vm_with("max-heap=64M");
    vm.register("image", "()->any", |guest, _| {
        let image = guest.new_host_object(())?;
        guest.set_outside_bytes(image, 4 << 20).map(|()| image)
    })
    .unwrap();
    eval(&mut vm, "for i in 0..500 { image(); }");
    assert!(vm.statistics().minor_collections > 20);
    assert_eq!(
        code(vm.eval("test.kf", b"let all = new List<any>(); while true { all.push(image()); }")),
        Code::Heap
    );
}
