//! `kafkavm laws`: the built-in semantics keep the laws, and wrong ones are caught with small programs.

use kafkavm_command::laws::{self, Counterexample, Law};
use kafkavm_lang::semantics::{Builder, Conversion, Shape, Trust, Type, Value};
use kafkavm_vm::Code;

use crate::compare::rows;
use crate::own_semantics::{Convert, registered};
use crate::support::{self, kafkavm};

#[test]
fn each_built_in_semantics_keeps_the_laws_and_has_a_row_of_its_own() {
    let table = [
        ("optional", "runs runs runs runs runs runs runs"),
        ("transient", "stops runs runs runs runs runs runs"),
        ("behavioral", "stops runs stops runs runs stops stops"),
        ("concrete", "stops stops stops stops stops stops stops"),
        ("monotonic", "stops stops stops runs stops stops stops"),
        ("forgetful", "stops runs runs runs runs runs stops"),
    ];
    let seeded: Vec<_> = table.into_iter().zip(1..).collect();
    support::check_all(&seeded, |((name, row), seed)| {
        let finished = kafkavm(format!("laws --semantics {name} --programs 12 --seed {seed}").split(' '));
        let is_right = finished.status == Some(0)
            && rows(&finished)[0].join(" ") == format!("{name} {row}")
            && finished.stdout.matches(" holds in ").count() == 3
            && finished.stdout.contains("of which 0 were discarded");
        if is_right { Ok(()) } else { Err(format!("{finished:?}")) }
    });
}

#[test]
fn runs_that_meet_a_limit_prove_nothing() {
    let finished = kafkavm("laws --programs 2 --fail-allocation 1 --max-stack 1".split(' '));
    assert!(!finished.stdout.contains(" holds in ") && finished.status != Some(0), "{finished:?}");
    let endless: Convert = |builder, value, _| builder.evaluate(value, "while true {} value");
    let findings = laws::test(&registered("endless", Trust::Nothing, endless), 3, 1).unwrap();
    assert!(
        findings.discarded > 0 && findings.verdicts.iter().all(|verdict| verdict.counterexample.is_none())
    );
    assert_eq!(kafkavm(["laws", "--erase", "all"]).code(), Some("usage"));
}

#[test]
fn an_unknown_name_is_no_broken_law() {
    let mut options = kafkavm_vm::Options::default();
    options.settings.choose_semantics("unheard-of");
    assert_eq!(laws::test(&options, 1, 1).unwrap_err().code(), Code::Usage);
}

/// The semantics must break this law and no other, within a few programs.
#[track_caller]
fn caught(name: &str, trust: Trust, law: Law, programs: u32, convert: Convert) -> Counterexample {
    let findings = laws::test(&registered(name, trust, convert), programs, 1).unwrap();
    let mut broken = findings.verdicts.iter().filter_map(|it| Some((it.law, it.counterexample.clone()?)));
    let (found, counterexample) = broken.next().unwrap_or_else(|| panic!("{findings:#?}"));
    assert!(found == law && broken.next().is_none(), "{findings:#?}");
    let Counterexample { program, explanation, .. } = &counterexample;
    println!("{:?}\n{program}{explanation}", findings.verdicts.iter().map(|it| it.kept).collect::<Vec<_>>());
    assert!(program.lines().count() <= 5 && program.len() < 200, "{program}");
    counterexample
}

/// Evaluates the text where the target has the shape.
fn at(
    builder: &mut Builder,
    value: Value,
    conversion: Conversion,
    is_meant: fn(&Shape) -> bool,
    text: &str,
) -> Value {
    if !is_meant(&builder.shape(conversion.target())) {
        return value;
    }
    let value = builder.structural_cast(value, conversion);
    builder.evaluate(value, text)
}

#[test]
fn trust_with_no_cast_breaks_law_1() {
    let found = caught("trusting", Trust::Everything, Law::WellTyped, 12, |builder, value, conversion| {
        if conversion.target().is_primitive() { value } else { builder.behavioral_cast(value, conversion) }
    });
    assert!(found.explanation.contains("`convert` gave `any`"), "{found:?}");
}

#[test]
fn copying_an_array_breaks_law_2() {
    let found = caught("copying", Trust::Nothing, Law::OnlyStops, 100, |builder, value, conversion| {
        let copy =
            "let copy = new [any](len(value), <any> 0); for i in 0..len(value) { copy[i] = value[i]; } copy";
        at(builder, value, conversion, |shape| matches!(shape, Shape::Array(_)), copy)
    });
    assert!(found.explanation.contains("where optional prints"), "{found:?}");
}

#[test]
fn forgetting_that_an_array_may_be_empty_breaks_law_2() {
    let found = caught("peeking", Trust::Nothing, Law::OnlyStops, 100, |builder, value, conversion| {
        at(builder, value, conversion, |shape| matches!(shape, Shape::Array(_)), "value[0]; value")
    });
    assert!(found.explanation.contains("fails with `bounds`") && found.program.contains("[]"), "{found:?}");
}

#[test]
fn trying_a_function_out_breaks_law_2() {
    caught("probing", Trust::Nothing, Law::OnlyStops, 100, |builder, value, conversion| {
        let is_thunk =
            |shape: &Shape| matches!(shape, Shape::Function { parameters, .. } if parameters.is_empty());
        at(builder, value, conversion, is_thunk, "value(); value")
    });
}

#[test]
fn mending_a_wrong_value_breaks_law_2() {
    caught("mending", Trust::Nothing, Law::OnlyStops, 100, |builder, value, conversion| {
        match builder.shape(conversion.target()) {
            Shape::Int => builder.evaluate(value, "let v = <any> value; if v is int { v } else { <any> 0 }"),
            _ => value,
        }
    });
}

#[test]
fn refusing_null_breaks_law_3() {
    let found =
        caught("no-null", Trust::Nothing, Law::NoCastWithoutAny, 100, |builder, value, conversion| {
            let is_object = |shape: &Shape| matches!(shape, Shape::Object { .. });
            at(builder, value, conversion, is_object, "if value == null { <int> <any> value; } value")
        });
    assert!(!found.erased && found.program.contains("null") && !found.program.contains("any"), "{found:?}");
}

#[test]
fn a_check_that_outlives_erasure_breaks_law_3() {
    let found =
        caught("suspicious", Trust::Nothing, Law::NoCastWithoutAny, 12, |builder, value, conversion| {
            match builder.shape(conversion.source()) {
                Shape::Float if conversion.target() == Type::ANY => {
                    builder.evaluate(value, "<int> <any> value")
                }
                _ => value,
            }
        });
    assert!(found.erased, "{found:?}");
}
