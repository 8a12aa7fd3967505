//! The host's functions and objects.

use crate::{TIERS, code, configurations, load, vm_with};
use kafkavm_vm::{Code, Error, Value};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

#[test]
fn frames_survive_collections_within_callbacks() {
    let source = "
        class Node { name: string  size(): int { len(this.name) } }
        fn work(n: int): int {
            let sum = 0; let node = new Node(str(n)); let loose: any = [str(n) + \"!\"]; let half = 0.5;
            for i in 0..n { sum += len(visit(fn(text: string): string { text + str(i) })); half += 1.0; }
            sum + node.size() + len(loose[0]) + int(half)
        }";
    for flags in configurations() {
        let mut vm = vm_with(&flags);
        vm.register("visit", "((string)->string)->string", |guest, arguments| {
            let text = guest.new_string("ab")?;
            guest.collect()?;
            let longer = guest.call(arguments[0], &[text])?;
            guest.collect()?;
            Ok(longer)
        })
        .unwrap();
        let mut vm = load(vm, source);
        let guest = &mut vm.guest().unwrap();
        let work = guest.function("work").unwrap();
        for _ in 0..4 {
            assert_eq!(guest.call(work, &[10.into()]).unwrap().int().unwrap(), 30 + 2 + 3 + 10, "{flags}");
        }
    }
}

#[test]
fn arguments_have_their_declared_kinds_under_every_semantics() {
    for flags in configurations() {
        let mut vm = vm_with(&flags);
        vm.register("take", "(int)->unit", |_, arguments| panic!("it was given {arguments:?}")).unwrap();
        assert_eq!(code(load(vm, "let x: any = 0.5; take(x)").run()), Code::Cast, "{flags}");
    }
}

#[test]
fn arguments_that_do_not_fit_in_registers_arrive_in_order() {
    for tier in TIERS {
        let mut vm = vm_with(tier);
        vm.register("gather", "(int, float, string, bool, any, int)->[any]", |guest, all| {
            guest.new_array("any", all)
        })
        .unwrap();
        let mut vm = load(vm, "fn work(n: int) { gather(n, 0.5, str(n), true, [n], -n) }");
        let guest = &mut vm.guest().unwrap();
        let work = guest.function("work").unwrap();
        for n in 1..8 {
            let shown = guest.call(work, &[n.into()]).and_then(|all| guest.show(all)).unwrap();
            assert_eq!(guest.bytes(shown).unwrap(), format!("[{n}, 0.5, {n}, true, [{n}], -{n}]").as_bytes());
        }
    }
}

#[test]
fn a_panic_is_an_error_and_crosses_no_frame() {
    struct Grenade(#[expect(dead_code, reason = "only its count matters")] Arc<()>);
    impl Drop for Grenade {
        fn drop(&mut self) {
            resume_unwind(Box::new("in a finalizer"));
        }
    }
    for tier in TIERS {
        let mut vm = vm_with(tier);
        let count = Arc::new(());
        vm.register("explode", "()->int", |_, _| resume_unwind(Box::new("bang"))).unwrap();
        let mut vm = load(vm, "explode() + 1");
        for _ in 0..4 {
            let error = vm.run().unwrap_err();
            assert_eq!((error.code(), error.message()), (Code::Host, "the host's `explode` panicked: bang"));
        }
        let mut guest = vm.guest().unwrap();
        let scope = catch_unwind(AssertUnwindSafe(|| {
            guest.scope(|guest| {
                resume_unwind(Box::new(guest.new_host_object(Grenade(count.clone())).unwrap()))
            })
        }));
        let made: Value = *scope.map(|(): ()| ()).unwrap_err().downcast().unwrap();
        assert_eq!(code(guest.keep(made)), Code::Usage);
        (0..2).for_each(|_| _ = guest.new_host_object(Grenade(count.clone())).unwrap());
        guest.collect().unwrap();
        assert_eq!(Arc::strong_count(&count), 3);
        drop(vm);
        assert_eq!(Arc::strong_count(&count), 1);
    }
}

#[test]
fn host_objects_keep_their_type() {
    let mut vm = load(vm_with("gc-stress=true"), "interface Empty {}  fn pass(it: Empty): Empty { it }");
    let guest = &mut vm.guest().unwrap();
    let pass = guest.function("pass").unwrap();
    let object = guest.new_host_object(vec![1_u8]).unwrap();
    let passed = guest.call(pass, &[object]).unwrap();
    guest.host_object::<Vec<u8>>(passed).unwrap().push(2);
    assert_eq!(guest.host_object::<Vec<u8>>(object).unwrap(), &[1, 2]);
    assert_eq!(code(guest.host_object::<String>(object)), Code::Cast);
    assert_eq!(code(guest.host_object::<Vec<u8>>(pass)), Code::Cast);
    assert_eq!(code(guest.call_method(object, "pass", &[])), Code::Method);
}

#[test]
fn an_error_of_another_vm_is_passed_on_whole() {
    let mut vm = vm_with("");
    vm.register("inner", "()->unit", |_, _| load(vm_with(""), "\n\n  1 / 0").run().map(Value::from)).unwrap();
    vm.register("plain", "()->unit", |_, _| Err(Error::host("no"))).unwrap();
    let mut vm = load(vm, "fn other() { plain() }\ninner()");
    let error = vm.run().unwrap_err();
    assert_eq!((error.code(), error.position().unwrap().line), (Code::Divide, 3));
    let guest = &mut vm.guest().unwrap();
    let other = guest.function("other").unwrap();
    let error = guest.call(other, &[]).unwrap_err();
    assert_eq!((error.code(), error.position().unwrap().to_string()), (Code::Host, "test.kf:1:14".into()));
}
