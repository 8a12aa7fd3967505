//! Times the loops of `loops.kf`, and the compilers.

use std::time::Duration;

use criterion::{Bencher, Criterion, Throughput};
use kafkavm_vm::{Format, HAS_JIT, Options, Value, Vm};

const LOOPS: &[u8] = include_bytes!("loops.kf");
const RICHARDS: &[u8] = include_bytes!("../programs/richards.kf");
/// The turns of a loop in one call from the host, so many that the call itself does not show.
const STEPS: i64 = 10_000;

type Flags<'a> = &'a [(&'a str, &'a str)];

fn load(program: &[u8], flags: Flags) -> Vm {
    let mut options = Options::default();
    options.interruptible = false;
    flags.iter().for_each(|(flag, value)| options.set(flag, value).unwrap());
    let mut vm = Vm::new(options).unwrap();
    vm.load(Format::Source, "part.kf", program).unwrap();
    vm
}

/// Every loop gives the number of steps that it took.
fn time_loop(bencher: &mut Bencher, vm: &mut Vm, function: Value) {
    let mut guest = vm.guest().unwrap();
    bencher.iter(|| assert_eq!(guest.call(function, &[STEPS.into()]).unwrap().int().unwrap(), STEPS));
}

/// Each row has a benchmark's name, its function and its flags.
fn measure_loops(criterion: &mut Criterion, group: &str, rows: &[(&str, &str, Flags)]) {
    let mut group = criterion.benchmark_group(group);
    group.throughput(Throughput::Elements(STEPS as u64));
    for &(name, function, flags) in rows {
        let mut vm = load(LOOPS, flags);
        let function = vm.guest().unwrap().function(function).unwrap();
        group.bench_function(name, |bencher| time_loop(bencher, &mut vm, function));
    }
}

/// Calls through the wrapper that is left by one round trip, and by ten million.
fn measure_round_trips(criterion: &mut Criterion) {
    let has = |flag| std::env::args().any(|argument| argument == flag);
    let many: i64 = if has("--bench") && !has("--test") { 10_000_000 } else { 100 };
    let mut group = criterion.benchmark_group("round trips");
    group.throughput(Throughput::Elements(STEPS as u64));
    for (name, trips) in [("first call", 1), ("last call", many)] {
        let mut vm = load(LOOPS, &[("max-heap", "32M")]);
        let mut travelled = None;
        group.bench_function(name, |bencher| {
            let function = *travelled.get_or_insert_with(|| {
                let mut guest = vm.guest().unwrap();
                let prepare = guest.function("calls_after").unwrap();
                guest.call(prepare, &[trips.into()]).unwrap()
            });
            time_loop(bencher, &mut vm, function);
        });
    }
}

fn measure_compiling(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("compiling richards");
    group.bench_function("to bytecode", |bencher| bencher.iter_with_large_drop(|| load(RICHARDS, &[])));
    if HAS_JIT {
        let compile_time = |_| {
            let mut vm = load(RICHARDS, &[]);
            vm.set_arguments(vec![b"1".to_vec()]);
            vm.run().unwrap();
            Duration::from_secs_f64(vm.statistics().compile_seconds)
        };
        group.bench_function("to machine code", |bencher| {
            bencher.iter_custom(|runs| (0..runs).map(compile_time).sum());
        });
    }
}

pub fn measure(criterion: &mut Criterion) {
    let (chain, interpreted): (Flags, Flags) = (&[("wrappers", "chain")], &[("tier", "interp")]);
    measure_loops(criterion, "casting", &[("compose", "round_trips", &[]), ("chain", "round_trips", chain)]);
    let calls = ["direct", "monomorphic", "polymorphic", "megamorphic", "dynamic", "wrapped"];
    measure_loops(criterion, "dispatch", &calls.map(|name| (name, name, &[] as Flags)));
    let allocations = ["objects", "arrays", "closures"];
    measure_loops(criterion, "allocation", &allocations.map(|name| (name, name, &[] as Flags)));
    let tiers: [(_, _, Flags); 4] = [
        ("calls, interpreted", "typed_calls", interpreted),
        ("calls, compiled", "typed_calls", &[]),
        ("loop, interpreted", "typed_loop", interpreted),
        ("loop, compiled", "typed_loop", &[]),
    ];
    measure_loops(criterion, "tiers", &tiers.into_iter().filter(|_| HAS_JIT).collect::<Vec<_>>());
    measure_round_trips(criterion);
    measure_compiling(criterion);
}
