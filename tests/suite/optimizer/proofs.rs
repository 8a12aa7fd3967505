//! Counts what proofs leave of the wrappers and checks. `tests/cases/proofs` holds them to their outcomes.

use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::causes::run;
use super::listing;
use crate::support;

fn wrapper_classes(program: &str, flags: &str) -> u64 {
    listing::run(program, &format!("--tier interp {flags}")).statistics.wrapper_classes
}

#[test]
fn an_erased_class_crosses_a_boundary_bare() {
    assert_eq!(run("boundary_objects", "").statistics.wrapper_classes, 0);
    needs_jit!();
    let body = |flags| run("boundary_objects", flags).code_of("work, loop").loops();
    assert!(body("--proofs off").count("wrapped") > 0);
    body("").lacks(&["Recast", "wrapped", "HeapCheck", "Call", "Slow"]);
}

#[test]
fn a_call_reaches_typed_and_erased_classes_through_one_row() {
    needs_jit!();
    let run = run("mixed_dispatch", "");
    let body = run.code_of("work, loop").loops();
    body.has(1, "Call by class");
    body.lacks(&["TagOf"]);
    let bridge = run.code_of("bridge to A.after");
    bridge.has(1, "= Add");
    bridge.lacks(&["Call", "Guard"]);
}

#[test]
fn a_wrong_guess_in_a_bridge_is_not_made_again() {
    needs_jit!();
    let classes = (0..6)
        .map(|n| format!("class C{n} {{ half(n) {{ if n < 20000 {{ n / 2 }} else {{ shift(n) }} }} }}"));
    let program = format!(
        "interface Halver {{ half(n: int): int }} {}
         fn shift(n) {{ n >> 1 }}
         let all: [Halver] = [new C0(), new C1(), new C2(), new C3(), new C4(), new C5()];
         for i in 0..60000 {{ if all[i % 6].half(i) != i / 2 {{ fail(i); }} }}",
        classes.collect::<String>()
    );
    let run = listing::run(&program, "");
    assert_eq!(run.statistics.deoptimizations, 6);
    run.code_of("bridge to C0.half").has(1, "ShiftRight");
}

#[test]
fn the_items_of_an_erased_array_need_no_test() {
    needs_jit!();
    run("wrapped_array", "").code_of("work, loop").loops().lacks(&["TagOf", "Slow"]);
}

#[test]
fn no_cast_waits_for_an_object_that_is_proved_to_fit() {
    needs_jit!();
    for semantics in ["behavioral", "transient"] {
        let waiting = |proofs| {
            let run = run("tail_objects", &format!("--semantics {semantics} --proofs {proofs}"));
            run.code_of("even").count("waiting")
        };
        assert_eq!(waiting("on"), 0, "{semantics}");
        assert!(semantics == "transient" || waiting("off") > 0);
    }
}

#[test]
fn a_doubtful_class_costs_no_other_its_proof() {
    let program = "
        interface Sized { size(): int }
        class Sure { size() { 1 } }
        class Doubtful { size() { if len(args()) > 0 { \"big\" } else { 1 } } }
        let sizes: [Sized] = [new Sure(), new Doubtful()];
        print(sizes[0].size() + sizes[1].size());";
    assert_eq!([wrapper_classes(program, ""), wrapper_classes(program, "--proofs off")], [1, 2]);
}

#[test]
fn a_thousand_classes_at_ten_thousand_sites_are_within_the_steps() {
    let sum = (0..10).map(|_| "(o as Stepper).after(1)").collect::<Vec<_>>().join(" + ");
    let mut program = "interface Stepper { after(n: int): int }\n".to_owned();
    for n in 0..1000 {
        program += &format!("class C{n} {{ after(n) {{ n + 1 }} }} fn f{n}(o) {{ {sum} }}\n");
    }
    program +=
        &format!("let all: [any] = [{}];", (0..1000).map(|n| format!("new C{n}(),")).collect::<String>());
    program.extend((0..1000).map(|n| format!("f{n}(all[{n}]);")));
    assert_eq!(wrapper_classes(&program, ""), 0);
}

#[test]
fn no_sampled_configuration_of_a_benchmark_has_a_wrapper() {
    let mut files = support::files("benches/mixes", &["kf"]);
    // These mix values of several types in `any`, and the analysis does not tell them apart.
    files.retain(|file| {
        ["containers.kf", "downcasts.kf", "generics.kf"].iter().all(|name| !file.ends_with(name))
    });
    let spared = AtomicUsize::new(0);
    support::check_all(&files, |file| {
        let program = fs::read_to_string(support::root().join(file)).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        let units = crate::benchmarks::units(file);
        let wrapped = ["plain", "boundary", "boundary --checking eager", "boundary --blame d"]
            .iter()
            .find_map(|mode| {
                let erased = rng.choose_multiple(units.iter().cloned(), units.len() / 2).join(",");
                let flags = format!("--erase-mode {mode} --erase {erased} -- 1");
                if *mode == "boundary" && wrapper_classes(&program, &format!("--proofs off {flags}")) > 0 {
                    spared.fetch_add(1, Ordering::Relaxed);
                }
                (wrapper_classes(&program, &flags) > 0).then(|| format!("{} {flags}", file.display()))
            });
        wrapped.map_or(Ok(()), Err)
    });
    let spared = spared.into_inner();
    assert!(2 * spared > files.len(), "only {spared} would have had a wrapper without proofs");
}

#[test]
fn a_doubtful_array_costs_none_that_is_made_elsewhere_its_proof() {
    let program = "
        fn first(items: [int]): int { items[0] }
        let doubtful: any = [1, \"two\"];
        let sum = first(doubtful);
        for i in 0..100 { let sure: any = [i, i]; sum += first(sure); }
        if sum != 4951 { fail(sum); }";
    for tier in ["interp", "jit"] {
        let made = |proofs| {
            listing::run(program, &format!("--tier {tier} --proofs {proofs}")).statistics.wrappers_made
        };
        assert!(made("on") <= 2 && (tier == "jit" || made("off") == 102), "{tier}");
    }
}

#[test]
fn a_test_for_null_or_for_a_kind_keeps_other_values_out() {
    let program = |condition: &str| {
        format!(
            "class Passer {{ get(v) {{ if {condition} {{ v }} else {{ 0 }} }} }}
             interface Getter {{ get(v: any): int }}
             let getter: Getter = new Passer();
             let values: [any] = [1, null];
             print(getter.get(values[0]) + getter.get(values[0]));"
        )
    };
    for condition in ["v != null", "!(null == v)", "kind(v) == \"int\"", "\"null\" != kind(v) && true"] {
        assert_eq!(wrapper_classes(&program(condition), ""), 0, "{condition}");
    }
    for condition in ["true", "kind(v) != \"string\"", "v != null || true"] {
        assert_eq!(wrapper_classes(&program(condition), ""), 1, "{condition}");
    }
}

#[test]
fn a_cast_in_an_arm_that_no_value_takes_makes_no_class_doubtful() {
    let wrappers = |subject: &str| {
        let program = format!(
            "interface Sized {{ size(): int }}
             interface Named {{ size(): string }}
             class One {{ size() {{ 1 }} }}
             fn size(subject, one): int {{
                 if subject is int {{ (one as Sized).size() }} else {{ len((one as Named).size()) }}
             }}
             size({subject}, new One());"
        );
        wrapper_classes(&program, "")
    };
    assert_eq!([wrappers("1"), wrappers("if len(args()) > 0 { 1.5 as any } else { 1 as any }")], [0, 1]);
}
