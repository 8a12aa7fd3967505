//! A chain of `is`, casts and getters takes one test of the tag for each arm.

use super::listing;

const SHAPES: &str = "
    #mixed off
    nominal interface Shape {}
    nominal interface Disc extends Shape { `%0`(): int }
    nominal interface Square extends Shape { `%0`(): int }
    nominal class OneDisc extends Disc role case \"Shape.Disc\" { r: int  `%0`(): int { this.r } }
    nominal class OneSquare extends Square role case \"Shape.Square\" { s: int  `%0`(): int { this.s } }
    nominal class Dot extends Shape role case \"Shape.Dot\" {}";

#[test]
fn a_match_tests_each_tag_once() {
    needs_jit!();
    for (ty, cast) in [("Shape", ""), ("any", "<|any|>")] {
        let program = format!(
            "{SHAPES}
             fn work(shape: {ty}): int {{
                 if shape is Disc {{ (<Disc> shape).`%0` : () -> int () }}
                 else if shape is Square {{ (<Square> shape).`%0` : () -> int () }}
                 else {{ 0 }}
             }}
             let shapes: [{ty}] = [{cast} new OneDisc(1), {cast} new OneSquare(2), {cast} new Dot()];
             for turn in 0..40 {{ work(shapes[turn % 3]); work(shapes[0]); }}"
        );
        let code = listing::run_core(&program, "--jit-threshold 50").code_of("work");
        code.has(2, "Equal");
        code.lacks(&["Guard", "Call", "Slow", "Recast", "ClassEntry"]);
    }
}

#[test]
fn the_proofs_follow_is() {
    let proved = |condition: &str| {
        let program = format!(
            "{SHAPES}
             let shapes = [new OneDisc(1), new Dot()] as [Shape];
             for i in 0..2 {{ let shape = shapes[i]; if {condition} {{ <Disc> shape; }} }}"
        );
        listing::run_core(&program, "--profile").profile[0].proved
    };
    assert!(proved("shape is Disc") && !proved("i == 0"));
}

#[test]
fn a_test_that_only_arrays_have_met_shares_the_guard_of_their_access() {
    needs_jit!();
    let code_of = |access: &str| {
        let program = format!(
            "interface HasGet {{ get(i: any): any }}
             class Table {{ get(i: any): any {{ i }} }}
             fn work(items: any, i: int): any {{ {access} }}
             for turn in 0..40 {{ work(<any> [1, 2], 0); work(<any> [1, 2], 1); }}"
        );
        listing::run_core(&program, "--jit-threshold 50 --proofs off").code_of("work")
    };
    let plain = code_of("items@[i]");
    let tested = code_of("if items is HasGet { items@get(<any> i) } else { items@[i] }");
    tested.has(plain.count(" = "), " = ");
    tested.has(plain.count("Guard"), "Guard");
}

#[test]
fn a_round_trip_from_a_nominal_type_makes_no_wrapper() {
    let program = format!(
        "{SHAPES}
         let discs = <|[Disc]|> <|any|> ([new OneDisc(1)] as [Disc]);
         (<|Disc|> <|any|> discs[0]).`%0` : () -> int ();"
    );
    let wrappers = |flags| listing::run_core(&program, flags).statistics.wrappers_made;
    assert_eq!(wrappers("--proofs off"), 0);
    assert!(wrappers("--wrappers chain") > 0);
}
