//! Machine code is freed once it is discarded, and not while a call is in it. It works wherever it lies.

use crate::{load, vm_with};
use kafkavm_vm::{HAS_JIT, Value};

#[test]
fn discarded_code_is_freed_by_the_next_full_collection() {
    let mut vm = load(vm_with("jit-threshold=5"), "fn twice(x) { x + x }");
    let mut code_after = |argument: Value, calls| {
        let guest = &mut vm.guest().unwrap();
        let twice = guest.function("twice").unwrap();
        (0..calls).for_each(|_| assert!(guest.call(twice, &[argument]).is_ok()));
        guest.collect().unwrap();
        vm.statistics().code_bytes
    };
    let compiled = code_after(1.into(), 20);
    assert_eq!(code_after(2.into(), 20), compiled);
    assert_eq!(code_after(1.5.into(), 1) < compiled, HAS_JIT);
}

#[test]
fn discarded_code_stays_while_calls_are_in_it() {
    // At the bottom of the recursion a guess fails, the heap is collected, and other code is compiled.
    let source = "fn other(n: int): int { n * 3 + 1 }
                  fn bottom(x) { let sum = x + x;  collect();  sum }
                  fn churn(turns: int): int { let sum = 0;  for i in 0..turns { sum += other(i); }  sum }
                  fn deep(n: int, x, turns: int): int {
                      if n == 0 { int(bottom(x)) + churn(turns) } else { deep(n - 1, x, turns) + len(str(n)) }
                  }
                  for i in 0..20 { deep(20, 1, 0); }
                  if deep(1000, 2.5, 100) != 5 + 14950 + 2893 { fail(0); }";
    let mut vm = vm_with("jit-threshold=5");
    vm.register("collect", "()->unit", |guest, _| guest.collect().map(|()| Value::UNIT)).unwrap();
    let mut vm = load(vm, source);
    vm.run().unwrap();
    assert_eq!(vm.statistics().deoptimizations > 0, HAS_JIT);
}

#[test]
fn calls_reach_code_that_is_far_away() {
    // A float makes each function discard its code, while frames that will call it again are in that code.
    let source = "fn left(n: int, x) { if n == 0 { x + x } else { left(n - 1, x) + left(n - 1, x) } }
                  fn right(n: int, x) { if n == 0 { x * x } else { right(n - 1, x) + right(n - 1, x) + left(n, x) } }
                  if right(8, 3) != 14592 || right(8, 0.5) != 2112.0 { fail(0); }";
    // Under this stress, units go to the two ends of code memory by turns.
    let mut vm = load(vm_with("jit-threshold=20 deopt-stress=1000000000 perf-map=true"), source);
    vm.run().unwrap();
    if HAS_JIT {
        let path = format!("/tmp/perf-{}.map", std::process::id());
        let map = std::fs::read_to_string(&path).unwrap();
        std::fs::remove_file(path).unwrap();
        let first_address = |name| {
            let line = map.lines().find(|line| line.ends_with(name)).expect(&map);
            u64::from_str_radix(line.split(' ').next().unwrap(), 16).unwrap()
        };
        assert!(first_address(" left").abs_diff(first_address(" right")) > 255 << 20, "{map}");
        assert!(vm.statistics().deoptimizations >= 2, "{map}");
    }
}
