//! Casts and projections of tuples stay in compiled code, and allocate only what escapes.

use super::listing::{self, Listing};

/// The loop of `(work turns)`.
fn hot_loop(declarations: &str, proofs: &str) -> Listing {
    let program = format!("{declarations} (repeat (turn 0 40) (work 500))");
    listing::run_lambda(&program, &format!("--jit-threshold 50 --proofs {proofs}")).code_of("work").loops()
}

#[test]
fn a_rebuilt_tuple_that_does_not_escape_is_never_allocated() {
    needs_jit!();
    let declarations = "
        (define (swap [p : (Tuple Dyn Int)]) : (Tuple Int Int) (tuple (tuple-proj p 1) (tuple-proj p 0)))
        (define (work [turns : Int]) : Int
          (let ([pairs (vector 8 (tuple 2 3))])
            (repeat (i 0 turns) (sum : Int 0)
              (+ sum (tuple-proj (swap (vector-ref pairs (binary-and i 7))) 0)))))";
    for proofs in ["on", "off"] {
        hot_loop(declarations, proofs).lacks(&["Allocate", "Slow", "Call"]);
    }
}

#[test]
fn a_part_of_a_dyn_needs_no_helper_among_several_lengths() {
    needs_jit!();
    let declarations = "
        (define (area r) (* (tuple-proj r 0) (tuple-proj r 1)))
        (define (work [turns : Int]) : Int
          (let ([shapes (vector 8 (: (tuple 2 3) Dyn))])
            (begin
              (vector-set! shapes 1 (tuple 4 5 6))
              (repeat (i 0 turns) (sum : Int 0) (+ sum (area (vector-ref shapes (binary-and i 7))))))))";
    for proofs in ["on", "off"] {
        hot_loop(declarations, proofs).lacks(&["Allocate", "Slow", "Call"]);
    }
}

const STREAM: &str = "
    (define (from n) (tuple n (lambda () (from (+ n 1)))))
    (define (rest [s : (Rec S (Tuple Int (-> S)))]) : (Rec S (Tuple Int (-> S))) ((tuple-proj s 1)))
    (define (work [turns : Int]) : Int
      (tuple-proj (repeat (i 0 turns) (s : (Rec S (Tuple Int (-> S))) (from 0)) (rest s)) 0))";

#[test]
fn a_recursive_tuple_type_is_cast_in_line() {
    needs_jit!();
    hot_loop(STREAM, "off").lacks(&["Slow"]);
}

#[test]
fn a_stream_that_is_proved_to_fit_gets_no_wrappers() {
    let wrapper_classes = |proofs| {
        let flags = format!("--tier interp --proofs {proofs}");
        listing::run_lambda(&format!("{STREAM} (work 5)"), &flags).statistics.wrapper_classes
    };
    assert_eq!(wrapper_classes("on"), 0);
    assert!(wrapper_classes("off") > 0);
}
