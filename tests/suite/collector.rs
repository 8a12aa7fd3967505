//! The collector's work grows no faster than the program's. Most of the programs are in `benches/cliffs/growth`.

use std::fs;

use kafkavm_vm::Statistics;

use crate::{fuzzing, support};

fn run(program: &str, flags: &str) -> Statistics {
    let outcome =
        fuzzing::run("kf", program.as_bytes(), &format!("--fuel 1000000000 --max-stack 256M {flags}"));
    assert_eq!(outcome.code(), None);
    outcome.statistics.unwrap()
}

fn run_cliff(name: &str, flags: &str) -> Statistics {
    run(&fs::read_to_string(support::root().join(format!("benches/cliffs/growth/{name}.kf"))).unwrap(), flags)
}

/// Frames have a few roots each, and are scanned twice. Scanning them all each time would go far past this.
#[track_caller]
fn assert_few_scans(statistics: &Statistics, depth: u64) {
    let Statistics { minor_collections, major_collections, roots_scanned, .. } = *statistics;
    assert!(minor_collections > 40, "{statistics:?}");
    assert!(roots_scanned < 4 * depth * (2 + major_collections) + 500 * minor_collections, "{statistics:?}");
}

#[test]
fn a_minor_collection_scans_only_the_frames_that_have_run() {
    for tier in ["interp", "auto", "jit"] {
        // A small heap keeps eden small.
        let flags = format!("--tier {tier} --max-heap 4M -- 20000");
        assert_few_scans(&run_cliff("deep-stack", &flags), 20_000);
        assert_few_scans(&run_cliff("unwinding-stack", &flags), 20_000);
    }
}

#[test]
fn frames_are_skipped_where_casts_wait_between_them() {
    let program = "fn litter(slot: [any]) { for i in 0..2000000 { slot[0] = [i]; } }
                   fn typed(n: int): int { untyped(n) }
                   fn untyped(n) { if n < 0 { null } else if n == 0 { litter([0]); 0 } else if n % 2 == 0 { typed(n - 1) } else { typed(n - 1) + 1 } }
                   typed(20000);";
    for flags in ["--tier jit", "--tier jit --tail-casts stack"] {
        assert_few_scans(&run(program, &format!("--max-heap 4M --proofs off {flags}")), 20_000);
    }
}

#[test]
fn short_lived_large_objects_force_no_major_collections() {
    for (name, size) in
        [("large-temporaries", 20_000), ("growing-temporaries", 100_000), ("large-pages-of-text", 500)]
    {
        let statistics = run_cliff(name, &format!("--max-heap 1G -- {size}"));
        assert!(
            statistics.major_collections <= 2 && statistics.peak_heap_bytes < 20 << 20,
            "{name}: {statistics:?}"
        );
    }
}

#[test]
fn the_first_arrays_of_some_megabytes_start_old() {
    let program = "let a = new [int](250000, 0);  let b = new [int](250000, 0);  len(a) + len(b);";
    assert_eq!(run(program, "").minor_collections, 0);
}
#[test]
fn a_deep_stack_makes_major_collections_rarer() {
    let majors = |depth: u32| {
        let program = format!(
            "fn churn(): int {{
                 let ring = new [[int]](2200, [0]);
                 for i in 0..150000 {{ ring[i % 2200] = new [int](500, i); }}
                 0
             }}
             fn descend(n: int): int {{ if n == 0 {{ churn() }} else {{ descend(n - 1) ^ n }} }}
             descend({depth});"
        );
        run(&program, "--tier jit --max-heap 64M").major_collections
    };
    let shallow = majors(0);
    let deep = majors(1_000_000);
    assert!(3 * deep < 2 * shallow, "{deep} under a deep stack, and {shallow} under none");
}
