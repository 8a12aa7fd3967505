//! A monotonic cast goes through all that it refines, however long or deep that is.

use super::{check_in_every_tier, fails, prints};

const FLAGS: &str = "--semantics monotonic --proofs off";

#[test]
fn refining_does_not_recurse_on_the_depth_of_a_value() {
    let nest = "type Nest = [Nest];
        let outer: [any] = [];
        for i in 0..100000 { outer = new [any](1, outer); }";
    check_in_every_tier(&[
        prints("a.kf", format!("{nest} len(outer as Nest)"), 1).with(FLAGS),
        prints("a.kf", format!("{nest} outer[0] = outer; len(outer as Nest)"), 1).with(FLAGS),
    ]);
}

#[test]
fn a_cast_that_fails_at_the_last_item_restores_all_the_others() {
    let program = "let rows = new [any](100000, 0);
        for i in 0..len(rows) { rows[i] = new [any](1, i); }
        rows[len(rows) - 1] = new [any](1, \"last\");";
    let caught = "try { rows as [[int]]; } catch e { rows[0][0] = e.code(); } rows[0][0]";
    check_in_every_tier(&[
        fails("a.kf", format!("{program} rows as [[int]]"), "cast").with(FLAGS),
        prints("a.kf", format!("{program} {caught}"), "cast").with(FLAGS),
    ]);
}

#[test]
fn the_wrappers_that_refining_makes_count_against_the_heap() {
    let program = "let all = new [any](300000, fn(x) { x }); len(all as [(int)->int])";
    check_in_every_tier(&[
        prints("a.kf", program, 300000).with(FLAGS),
        fails("a.kf", program, "heap").with(FLAGS).with("--max-heap 4M"),
    ]);
}
