//! Minor collections skip the handles, host objects and frames that have not changed, and miss none that have.

use crate::{TIERS, call, load, vm_with};
use kafkavm_vm::{Error, Value};
use std::time::Duration;

const LITTER: &str =
    "fn litter(turns: int) { let slot = new [any](1, null);  for i in 0..turns { slot[0] = [i]; } }";

#[test]
fn old_handles_and_host_objects_cost_a_minor_collection_nothing() {
    const COUNT: u64 = 10_000;
    let mut vm = load(vm_with("max-heap=4M"), LITTER);
    let guest = &mut vm.guest().unwrap();
    let objects: Vec<_> = (0..COUNT).map(|key| guest.new_host_object(key).unwrap()).collect();
    let litter = guest.function("litter").unwrap();
    guest.call(litter, &[1_000_000.into()]).unwrap();
    for (key, object) in (0..).zip(objects) {
        assert_eq!(*guest.host_object::<u64>(object).unwrap(), key);
    }
    let statistics = vm.statistics();
    assert!(statistics.minor_collections > 40 && statistics.roots_scanned < 10 * COUNT, "{statistics:?}");
}

#[test]
fn a_slot_that_gets_a_new_handle_is_scanned_again() {
    let mut vm = load(vm_with("gc-stress=true"), LITTER);
    let guest = &mut vm.guest().unwrap();
    let litter = guest.function("litter").unwrap();
    for key in 0..40_i64 {
        let object = guest.new_host_object(key).unwrap();
        guest.call(litter, &[(key % 5).into()]).unwrap();
        assert_eq!(*guest.host_object::<i64>(object).unwrap(), key);
        guest.release(object).unwrap();
    }
}

#[test]
fn frames_are_scanned_again_after_an_error_has_unwound_those_above_them() {
    let source = format!(
        "{LITTER}
         fn doomed(n: int, held: [int]): int {{ if n == 0 {{ litter(3);  refuse() }} else {{ doomed(n - 1, [n]) + held[0] }} }}
         fn outer(n: int): int {{
             if n == 0 {{ return 0; }}
             let sum = outer(n - 1);
             let held = [n];
             attempt(fn() {{ doomed(20 + n, held) }});
             sum + held[0]
         }}"
    );
    for tier in TIERS {
        let mut vm = vm_with(&format!("{tier} gc-stress=true"));
        vm.register("refuse", "()->int", |_, _| Err(Error::host("no"))).unwrap();
        vm.register("attempt", "(any)->unit", |guest, arguments| {
            assert!(guest.call(arguments[0], &[]).is_err());
            Ok(Value::UNIT)
        })
        .unwrap();
        let mut vm = load(vm, &source);
        let guest = &mut vm.guest().unwrap();
        let outer = guest.function("outer").unwrap();
        assert_eq!(guest.call(outer, &[30.into()]).unwrap().int().unwrap(), 465, "{tier}");
    }
}

/// Stores move the only references to old objects behind the marker's back, at each step of a cycle.
#[test]
fn what_is_shuffled_while_marking_goes_on_survives() {
    let source = "class Cell { pub let next: Cell  pub let items: [int] }
        global table: [Cell] = new [Cell](3000, null);
        global spare: Cell = null;
        fn chain(n: int): Cell { if n == 0 { null } else { new Cell(chain(n - 1), new [int](20, n)) } }
        fn fill() { for i in 0..len(table) { table[i] = chain(12); } spare = chain(12); }
        fn shuffle(seed: int) { for k in 0..300 {
            let (i, j) = ((seed * 301 + k) * 7919 % len(table), (seed + k * k) * 104729 % len(table));
            let (a, b, rest) = (table[i], table[j], table[i].next);
            a.next = b.next;  b.next = rest;
            table[j] = spare;  spare = b;
            if k % 8 == 0 { table[i] = chain(12); }
        } }
        fn total(): int { let sum = 0; for cell in table { let at = cell; while at != null { sum += at.items[19]; at = at.next; } } sum }";
    for tier in ["tier=interp", "tier=jit"] {
        let mut vm = load(vm_with(tier), source);
        let guest = &mut vm.guest().unwrap();
        call(guest, "fill", &[]).unwrap();
        let mut steps = 0;
        for seed in 0..500 {
            call(guest, "shuffle", &[seed.into()]).unwrap();
            steps += usize::from(guest.collect_step(Duration::ZERO).unwrap());
        }
        assert_eq!(call(guest, "total", &[]).unwrap().int().unwrap(), 3000 * 78);
        let statistics = vm.statistics();
        assert!(steps > 20 && statistics.major_collections > 1, "{steps} steps, {statistics:?}");
    }
}
