//! Pins each cause of overhead in `benches/causes`, in the configuration that its header names as the worst.
//! These are the fixes that hold without proofs.

use std::fs;

use kafkavm_vm::Boundary;

use super::listing::{self, Listing, Run};
use crate::support;

pub fn run(cause: &str, more_flags: &str) -> Run {
    let program = fs::read_to_string(support::root().join(format!("benches/causes/{cause}.kf"))).unwrap();
    let worst = program.lines().find_map(|line| line.strip_prefix("// worst: ")).unwrap();
    listing::run(&program, &format!("{worst} {more_flags}"))
}

fn hot_loop(cause: &str) -> Listing {
    let body = run(cause, "--proofs off").code_of("work, loop").loops();
    body.lacks(&["Call", "Slow", "Allocate"]);
    body
}

fn total(cause: &str, flags: &str, count: fn(&Boundary) -> u64) -> u64 {
    run(cause, &format!("--profile {flags}")).profile.iter().map(count).sum()
}

#[test]
fn a_cast_to_any_allocates_nothing() {
    // One word for each step would fill the nursery.
    assert_eq!(run("cast_to_any", "--tier interp --proofs off -- 200000").statistics.minor_collections, 0);
    needs_jit!();
    hot_loop("cast_to_any").has(3, "StoreItem");
}

#[test]
fn a_harmless_round_trip_leaves_no_wrapper() {
    for cause in ["round_trip", "erased_interface"] {
        assert!(total(cause, "--wrappers chain -- 20", |site| site.calls_through) >= 20, "{cause}");
        assert_eq!(total(cause, "", |site| site.calls_through), 0, "{cause}");
        assert!(total(cause, "", |site| site.wrappers_made) <= 1, "{cause}");
    }
}

#[test]
fn labels_do_not_split_a_call_site() {
    assert_eq!(total("labels", "", |site| site.calls_through.min(1)), 6);
    needs_jit!();
    let body = hot_loop("labels");
    body.has(1, "TagOf");
    body.has(1, "= Equal");
}

#[test]
fn a_transient_check_that_a_guard_has_shown_is_gone() {
    assert!(total("transient_checks", "", |site| site.checks) >= 3 * 5_000);
    needs_jit!();
    let body = hot_loop("transient_checks");
    // One is for the index, and one for the class.
    body.has(2, "Guard");
    body.has(1, "TagOf");
}

#[test]
fn the_test_for_a_wrapped_array_is_outside_the_loop() {
    assert_eq!(total("wrapped_array", "", |site| site.calls_through), 5_000);
    needs_jit!();
    let body = hot_loop("wrapped_array");
    body.lacks(&["TagOf (view", "Length"]);
    // The item is an `any`, and has to be tested.
    body.has(1, "TagOf");
}

#[test]
fn a_tail_call_whose_result_is_known_to_fit_merges_nothing() {
    needs_jit!();
    let code = run("tail_casts", "--proofs off").code_of("even");
    assert!(code.count("TailCall") + code.count(": loop") > 0, "{code}");
    code.lacks(&["waiting", "generic", "Slow"]);
}

#[test]
fn a_closure_is_not_inlined_before_it_has_run() {
    needs_jit!();
    hot_loop("late_closure").has(2, "TagOf");
}
