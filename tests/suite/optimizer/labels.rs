//! What a wrapper costs beyond its checks: its labels, its object, and its class.

use std::fs;

use super::listing::{self, Listing, Run};
use crate::support;

/// The items of `all` have wrappers of one shape, with three labels.
fn run(work: &str) -> Run {
    let program = format!(
        "interface Link {{ next(): Link  size(): int }}
         class Ring {{ other; tie(to) {{ this.other = to; }} next() {{ this.other }} size() {{ 1 }} }}
         class Holder {{ held: Link  hold(link: Link): unit {{ this.held = link; }} }}
         fn ring(): any {{ let made = new Ring(null); made.tie(made); made }}
         fn far(link: Link, steps: int): Link {{ let at = link; for i in 0..steps {{ at = at.next(); }} at }}
         fn work(all: [Link], holder: Holder): int {{
             let sum = 0;
             for i in 0..400 {{ let link = all[i % 3]; {work} }}
             sum
         }}
         let all: [Link] = [ring() as Link, ring() as Link, ring() as Link];
         for turn in 0..250 {{ work(all, new Holder(null)); }}"
    );
    listing::run(&program, "--jit-threshold 50 --proofs off")
}

fn loop_of(work: &str) -> Listing {
    run(work).code_of("work").loops()
}

fn run_cliff(name: &str, flags: &str) -> Run {
    let path = support::root().join(format!("benches/cliffs/types/{name}.kf"));
    listing::run(&fs::read_to_string(path).unwrap(), flags)
}

#[test]
fn labels_that_only_an_exit_needs_are_not_looked_up() {
    needs_jit!();
    loop_of("sum += link.next().next().size();").lacks(&["Relabel", "Recast", "Call"]);
}

#[test]
fn a_run_of_casts_takes_one_look_up() {
    needs_jit!();
    let body = loop_of("holder.hold(link as any as Link as any as Link);");
    body.has(1, "Relabel");
    body.lacks(&["Recast", "Call"]);
}

#[test]
fn fields_items_parameters_and_results_take_no_wrapper_objects() {
    needs_jit!();
    for work in
        ["holder.hold(link.next());", "all[i % 3] = link.next();", "sum += far(link.next(), i & 3).size();"]
    {
        // There are 100,000 turns, of which the interpreter takes the first.
        let made = run(work).statistics.wrappers_made;
        assert!(made < 3_000, "{work} made {made}");
    }
}

#[test]
fn two_casts_of_any_class_share_a_look_up() {
    needs_jit!();
    let run = run_cliff("classes-24", "--erase charge,Rule1,Rule4,Rule7 --jit-threshold 200 -- 20");
    // The rule is cast to `Rule` and back to `any`. The other two are for its wrapper's argument and result.
    run.code_of("checkout").loops().has(3, "Recast");
}

#[test]
fn a_cast_that_waits_on_a_tail_call_does_not_keep_failing_a_guess() {
    needs_jit!();
    let flags = "--erase-mode boundary --erase Widget,Label,Icon,Gap,Small,Row,Column,frame --jit-threshold 300 -- 900";
    let failures = run_cliff("widget-layout", flags).statistics.deoptimizations;
    assert!(failures <= 12, "{failures}");
}

#[test]
fn roles_in_random_order_stop_making_wrapper_classes() {
    for (name, proofs) in [("roles-3", "off"), ("roles-6", "on"), ("roles-6", "off")] {
        let classes = |rounds| {
            run_cliff(name, &format!("--erase Creature --proofs {proofs} -- {rounds}"))
                .statistics
                .wrapper_classes
        };
        assert_eq!(classes(500), classes(1500), "{name}");
    }
}
