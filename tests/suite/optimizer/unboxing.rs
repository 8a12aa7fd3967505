//! Untyped fields and items that only ever hold one kind of value.

use super::compiled;
use crate::fuzzing;

const SUM: &str = "class Body { mass  mass() { this.mass } }
                   fn work(bodies, weights) {
                       let sum = 0.0;
                       for i in 0..len(bodies) { sum = sum + bodies[i].mass() * weights[i]; }
                       sum
                   }";

#[test]
fn fields_and_items_of_one_kind_need_no_tags() {
    needs_jit!();
    let code = compiled(SUM, "work(new [any](100, new Body(2.0)), new [any](100, 0.5))");
    code.loops().has(1, "Float = LoadItem");
    code.loops().lacks(&[": Any", "TagOf"]);
}

#[test]
fn a_store_of_another_kind_keeps_the_tags_though_it_never_runs() {
    needs_jit!();
    let call = "let weights = new [any](100, 0.5); if turn < 0 { weights[0] = 1; } work(new [any](100, new Body(2.0)), weights)";
    compiled(SUM, call).loops().has(1, "Any = LoadItem");
}

#[test]
fn an_array_of_one_kind_takes_half_the_room() {
    let peak = |flags| {
        let outcome = fuzzing::run(
            "kf",
            b"let items = new [any](1000000, 1); let all: any = items; all[5] = 2; all[5]",
            flags,
        );
        assert_eq!(outcome.output, "2\n");
        outcome.statistics.unwrap().peak_heap_bytes
    };
    assert!(3 * peak("--proofs on") < 2 * peak("--proofs off"));
}
