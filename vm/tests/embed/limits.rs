//! The limits hold across the boundary too.

use crate::{TIERS, code, load, vm_with};
use kafkavm_vm::{Code, Error, Value, Vm};
use std::sync::Arc;

#[test]
fn endless_recursion_through_the_host_fills_the_stack() {
    for tier in TIERS {
        let mut vm = vm_with(tier);
        vm.register("back", "(any)->int", |guest, arguments| guest.call(arguments[0], &[])).unwrap();
        let mut vm = load(vm, "fn again(): int { back(again) + 1 }  again()");
        assert_eq!(code(vm.run()), Code::Stack, "{tier}");
    }
}

#[test]
fn a_host_that_has_promised_only_to_run_cannot_call() {
    let source = "fn twice(f: (int)->int): int { f(f(1)) }  twice(fn(n) { n + 1 })";
    for (flags, can_call) in [("", true), ("standalone=true", false)] {
        let mut vm = load(vm_with(flags), source);
        vm.run().unwrap();
        assert_eq!(vm.statistics().wrapper_classes > 0, can_call);
        assert_eq!(
            vm.guest().map(drop).map_err(|error| error.code()),
            if can_call { Ok(()) } else { Err(Code::Usage) }
        );
    }
}

#[test]
fn a_callback_can_neither_refill_the_fuel_nor_swallow_an_interrupt() {
    let source = "fn spin() { while true {} }  fn one(): int { 1 }  while true { attempt(spin); }";
    for (tier, limit) in TIERS.into_iter().flat_map(|tier| [(tier, Code::Fuel), (tier, Code::Interrupt)]) {
        let mut vm = vm_with(&format!("{tier} fuel=100000"));
        let interrupter = vm.interrupter();
        vm.register("attempt", "(any)->unit", move |guest, arguments| {
            if limit == Code::Interrupt {
                interrupter.interrupt();
            }
            assert_eq!(code(guest.call(arguments[0], &[])), limit);
            Ok(Value::UNIT)
        })
        .unwrap();
        let mut vm = load(vm, source);
        assert_eq!(code(vm.run()), limit, "{tier}");
        let guest = &mut vm.guest().unwrap();
        let one = guest.function("one").unwrap();
        assert_eq!(guest.call(one, &[]).unwrap().int().unwrap(), 1);
    }
}

#[test]
fn a_host_that_only_allocates_stays_within_the_heap() {
    let mut vm = load(vm_with("max-heap=1M"), "");
    let mut guest = vm.guest().unwrap();
    let count = Arc::new(());
    for turn in 0..100_000 {
        guest.scope(|guest| {
            guest.new_host_object(count.clone()).unwrap();
            guest.new_string(vec![0; if turn % 1000 == 0 { 400_000 } else { 50 }]).unwrap();
        });
    }
    assert!(Arc::strong_count(&count) < 5_000);
    assert!(vm.statistics().peak_heap_bytes < 2 << 20);
}

#[test]
fn each_allocation_may_fail() {
    fn use_once(vm: &mut Vm, count: &Arc<()>) -> Result<(), Error> {
        let guest = &mut vm.guest()?;
        let text = guest.new_string("text")?;
        let object = guest.new_host_object(count.clone())?;
        let array = guest.new_array("any", &[text])?;
        let pair = guest.construct("Pair", &[text, object])?;
        guest.set(array, 0, pair)?;
        let work = guest.function("work")?;
        let result = guest.call(work, &[array])?;
        assert_eq!(guest.bytes(result)?, b"[<Pair>][<Pair>]");
        Ok(())
    }
    for tier in TIERS {
        let succeeds = |point: &u32| {
            let mut vm = vm_with(&format!("{tier} fail-allocation={point}"));
            let count = Arc::new(());
            vm.register("show", "(any)->string", |guest, arguments| guest.show(arguments[0])).unwrap();
            let mut vm = load(vm, "class Pair { a  b }  fn work(it): string { show(it) + show(it) }");
            let outcome = use_once(&mut vm, &count).map_err(|error| assert_eq!(error.code(), Code::Heap));
            outcome.or_else(|()| use_once(&mut vm, &count)).unwrap();
            drop(vm);
            assert_eq!(Arc::strong_count(&count), 1);
            outcome.is_ok()
        };
        assert!((1..100).find(succeeds).unwrap() > 6, "{tier}");
    }
}

#[test]
fn an_interrupt_stops_a_built_in_that_would_run_long() {
    // Nothing but the built-in looks at the flag between `stop` and the end.
    let shared = "let a: any = [1];  for i in 0..40 { a = [a, a]; }";
    for (tier, call) in
        TIERS.into_iter().flat_map(|tier| ["str(a)", "print(a)", "input()"].map(|it| (tier, it)))
    {
        let mut vm = vm_with(&format!("{tier} max-heap=16M"));
        let interrupter = vm.interrupter();
        vm.register("stop", "()->unit", move |_, _| {
            interrupter.interrupt();
            Ok(Value::UNIT)
        })
        .unwrap();
        vm.set_input(std::io::repeat(b'x'));
        let mut vm = load(vm, &format!("{shared}  stop();  {call};"));
        assert_eq!(code(vm.run()), Code::Interrupt, "{tier} {call}");
    }
}

#[test]
fn an_interrupt_stops_one_long_show_of_the_hosts() {
    let source = "fn shared() { let a: any = [1];  for i in 0..40 { a = [a, a]; }  a }";
    let mut vm = load(vm_with("max-heap=16M"), source);
    let interrupter = vm.interrupter();
    let guest = &mut vm.guest().unwrap();
    let shared = guest.function("shared").unwrap();
    let array = guest.call(shared, &[]).unwrap();
    interrupter.interrupt();
    assert_eq!(code(guest.show(array)), Code::Interrupt);
    guest.call(shared, &[]).unwrap();
}

#[test]
fn each_tier_counts_the_wrappers_that_it_allocates() {
    let source = "let kept = new [((int)->int, int)](100, (fn(n: int): int { n }, 0));
                  for i in 0..100 { let f: (int)->int = fn(n) { i }; kept[i] = (f, i); }";
    for tier in TIERS {
        let mut vm = load(vm_with(tier), source);
        vm.run().unwrap();
        assert_eq!(vm.statistics().wrappers_made, 100, "{tier}");
    }
}

#[test]
fn the_host_reads_a_rope_as_one_run_of_bytes() {
    let source = "fn rope(n: int): string { let part = str(new [int](n, 7)); part + part }";
    let part = |n| format!("{:?}", vec![7; n]);
    for flags in ["", "gc-stress=true", "max-heap=1M"] {
        let mut vm = load(vm_with(flags), source);
        let mut guest = vm.guest().unwrap();
        let function = guest.function("rope").unwrap();
        for n in [200, 20_000].repeat(20) {
            let rope = guest.call(function, &[Value::from(n as i64)]).unwrap();
            assert_eq!(guest.length(rope).unwrap(), 6 * n);
            assert_eq!(guest.bytes(rope).unwrap(), part(n).repeat(2).as_bytes());
            guest.release(rope).unwrap();
        }
    }
}
