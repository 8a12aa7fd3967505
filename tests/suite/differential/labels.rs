//! Blame is the same however the labels of a value with a long history are worked out.

use super::{BEHAVIORAL_MODES, CHAIN_AND_COMPOSE, WITHOUT_AND_WITH_PROOFS, hold, identical, same};
use crate::fuzzing::{self, Outcome};
use crate::generator::{roles, trips};

fn blames_something(outcome: &Outcome) -> bool {
    assert!(outcome.error.is_none(), "only a probe may fail:\n{outcome}");
    outcome.output.contains("cast ")
}

#[test]
fn compiled_code_keeps_the_labels_that_the_interpreter_does() {
    let modes = ["", "--deopt-stress 37", "--gc-stress", "--max-heap 2M", "--tail-casts stack"];
    let blaming = fuzzing::seeds(30).filter(|&seed| {
        let language =
            ["", "", "--semantics forgetful", "--blame off", BEHAVIORAL_MODES[1], BEHAVIORAL_MODES[2]];
        let shared = format!(
            "{} {} -- 400",
            language[seed as usize / 2 % 6],
            WITHOUT_AND_WITH_PROOFS[seed as usize % 2]
        );
        let compiled = format!("--jit-threshold {} {}", 5 + seed % 40, modes[seed as usize % modes.len()]);
        let [interpreted, _] = hold(seed, &roles(seed), ["--tier interp", &compiled], &shared, same);
        blames_something(&interpreted)
    });
    assert!(blaming.count() >= 15);
}

#[test]
fn proofs_keep_every_label_that_can_be_blamed() {
    let blaming = fuzzing::seeds(40).filter(|&seed| {
        blames_something(
            &hold(seed, &roles(seed), WITHOUT_AND_WITH_PROOFS, "--tier interp -- 130", identical)[0],
        )
    });
    assert!(blaming.count() >= 20);
}

#[test]
fn composed_layers_keep_the_labels_that_chains_blame() {
    let blaming = fuzzing::seeds(60).filter(|&seed| {
        blames_something(&hold(seed, &roles(seed), CHAIN_AND_COMPOSE, "--tier interp -- 16", same)[0])
    });
    assert!(blaming.count() >= 30);
}

#[test]
fn dropping_and_sorting_trips_keeps_the_labels_that_chains_blame() {
    let blaming = fuzzing::seeds(60).filter(|&seed| {
        let shared = format!("--tier interp {}", WITHOUT_AND_WITH_PROOFS[seed as usize % 2]);
        blames_something(&hold(seed, &trips(seed), CHAIN_AND_COMPOSE, &shared, same)[0])
    });
    assert!(blaming.count() >= 50);
}
