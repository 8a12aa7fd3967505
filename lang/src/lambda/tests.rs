//! Tests of what is decided before a program runs. The cases in `tests/cases/lambda` run programs.

use super::reader::read;
use super::types::{BASE_TYPES, Relations};
use crate::{Language, NoImports, Settings, large_stack, limits};
use kafkavm_bytecode::{Code, Discipline, Notation, Source, Span, TypeId, Types, verify};
use rustc_hash::FxHashSet;

fn rejection(text: &str) -> Option<(Code, String)> {
    let source = Source { name: "test.grift".to_owned(), text: text.to_owned() };
    let error = large_stack::try_on_large_stack(|| {
        super::parse(&source, &Settings::default(), Discipline::Wrapping).err()
    })
    .unwrap()?;
    Some((error.code, error.message))
}

#[derive(Default)]
struct Table(Relations, Types);

impl Table {
    fn read(&mut self, text: &str) -> TypeId {
        self.0.read(&mut self.1, &read(text).unwrap()[0], BASE_TYPES).unwrap()
    }

    fn meet(&mut self, left: &str, right: &str) -> Option<String> {
        let left = self.read(left);
        let right = self.read(right);
        self.0
            .meet(&mut self.1, left, right, Span::default())
            .unwrap()
            .map(|meet| Notation::Lambda.show(&self.1, meet))
    }
}

#[test]
fn bad_programs_are_told_what_is_wrong() {
    for (text, code, message) in [
        ("(unbox (mbox 1))", Code::Type, "a box"),
        ("(let* ([x 1]) x)", Code::Syntax, "`let*` is not supported"),
        ("(let loop ([x 1]) x)", Code::Syntax, "named `let`"),
        ("(: 1 (List Int))", Code::Syntax, "`(List ..)` is not supported"),
        ("'a", Code::Syntax, "`quote`"),
        ("\"text\"", Code::Syntax, "a string"),
        ("#lang racket", Code::Syntax, "`#lang`"),
        ("1/2", Code::Syntax, "fraction"),
        ("#\\é", Code::Syntax, "ASCII"),
        ("#\\", Code::Syntax, "ASCII"),
        ("#\\ue9", Code::Syntax, "ASCII"),
        ("#\\u+41", Code::Syntax, "ASCII"),
        ("#x1cbf29ce484222325", Code::Syntax, "does not fit"),
        ("#x-+1", Code::Syntax, "not a number"),
        ("1\n#!/bin/sh", Code::Syntax, "`#!/bin/sh` is not supported"),
        ("(time 1 2)", Code::Type, "expected 1 argument, found 2"),
        ("(+ 1 (time #t))", Code::Type, "expected Int, found Bool"),
        ("(: 1 (Rec μ (Ref (μ X Int))))", Code::Syntax, "expected `(Rec X T)`"),
        ("9223372036854775808", Code::Syntax, "does not fit"),
        ("(+ 1 2]", Code::Syntax, "expected `)`"),
        ("(+ 1 2", Code::Syntax, "no closing"),
        ("1)", Code::Syntax, "closes nothing"),
        ("#| #| |# é", Code::Syntax, "no `|#`"),
        ("(1 #;)", Code::Syntax, "`#;`"),
        ("(if #t 1)", Code::Syntax, "(if e e e)"),
        ("(cond [#t 1])", Code::Syntax, "no `else`"),
        ("(lambda (x x) x)", Code::Syntax, "`x` is bound twice"),
        ("(lambda (x) (define y x))", Code::Syntax, "must end in an expression"),
        ("((lambda (f) f) +)", Code::Syntax, "`+` is not supported as a value"),
        ("x", Code::Type, "unknown name `x`"),
        ("(: 1 X)", Code::Type, "unknown type `X`"),
        ("(: 1 (Rec X (Rec Y X)))", Code::Type, "only itself"),
        ("(: 1 (Tuple Int (Rec X X)))", Code::Type, "only itself"),
        ("(+ 1 #t)", Code::Type, "expected Int, found Bool"),
        ("(+ 1 2 3)", Code::Type, "expected 2 arguments, found 3"),
        ("(if #t 1 #f)", Code::Type, "this branch is Bool"),
        ("(1 2)", Code::Type, "expected a function"),
        ("(unbox (vector 1 1))", Code::Type, "expected a box, found (Vect Int)"),
        ("(tuple-proj (tuple 1) 1)", Code::Type, "no part 1"),
        ("(: (tuple 1 2) (Tuple Int))", Code::Type, "expected (Tuple Int)"),
    ] {
        let found = rejection(text).unwrap_or_else(|| panic!("{text} was accepted"));
        assert!(found.0 == code && found.1.contains(message), "{text}: {found:?}");
    }
}

#[test]
fn depth_is_limited() {
    let nested =
        |open: &str, inner: &str, depth| format!("{}{inner}{}", open.repeat(depth), ")".repeat(depth));
    assert_eq!(rejection(&nested("(letrec () ", "1", limits::NESTING - 1)), None);
    assert_eq!(rejection(&format!("(and {})", "#t ".repeat(20_000))), None);
    for text in [
        nested("(not ", "#t", 200_000),
        format!("(lambda ([x : {}]) x)", nested("(Vect ", "Int", limits::TYPE_NESTING)),
        format!("(cond {} [else 0])", "[#f 1]".repeat(limits::NESTING + 1)),
    ] {
        assert_eq!(rejection(&text).map(|(code, _)| code), Some(Code::Limit));
    }
}

#[test]
fn lifting_takes_no_function_past_the_limit_on_parameters() {
    for count in limits::PARAMETERS - 8..=limits::PARAMETERS {
        let parameters: String = (0..count).map(|index| format!("p{index} ")).collect();
        let text = format!("(lambda (a b c d e f) (letrec ([g (lambda ({parameters}) a b c d e f)]) g))");
        verify(
            crate::compile(Language::Lambda, "", text.as_bytes(), &Settings::default(), &mut NoImports)
                .unwrap(),
        )
        .unwrap();
    }
}

#[test]
fn the_meet_takes_the_precise_part_of_each() {
    let mut table = Table::default();
    assert_eq!(table.meet("(Dyn Int -> Dyn)", "(Bool Dyn -> Dyn)").unwrap(), "(Bool Int -> Dyn)");
    assert_eq!(table.meet("(Ref Int)", "(Vect Int)"), None);
    let left = "(Rec S (Tuple Int Dyn (-> S)))";
    let right = "(Rec S (Tuple Dyn Bool (-> S)))";
    assert_eq!(table.meet(left, right).unwrap(), "(Rec X (Tuple Int Bool (-> X)))");
    assert_eq!(table.meet("(Rec S (Int -> S))", "(Rec S (Dyn -> (Bool -> S)))"), None);
}

fn random_type(random: &mut fastrand::Rng, depth: usize, bound: usize) -> String {
    if bound > 0 && (depth == 0 || random.u8(..3) == 0) {
        return if random.u8(..12) == 0 { "Int".to_owned() } else { format!("X{}", random.usize(..bound)) };
    }
    let (head, count) = [("Ref", 1), ("Tuple", 2), ("Tuple", 2)][random.usize(..3)];
    let parts: Vec<_> = (0..count).map(|_| random_type(random, depth - 1, bound + 1)).collect();
    format!("(Rec X{bound} ({head} {}))", parts.join(" "))
}

#[test]
fn recursive_types_have_one_id_just_if_they_are_equal() {
    let mut table = Table::default();
    let mut random = fastrand::Rng::with_seed(6);
    let mut ids = FxHashSet::default();
    for _ in 0..400 {
        let text = random_type(&mut random, 3, 0);
        let id = table.read(&text);
        assert_eq!(table.read(&Notation::Lambda.show(&table.1, id)), id, "{text}");
        ids.insert(id);
    }
    assert!((50..350).contains(&ids.len()), "{} types", ids.len());
    let mut subtyping = kafkavm_bytecode::Subtyping::new(false);
    for left in table.1.all().ids() {
        for right in table.1.all().ids() {
            assert_eq!(subtyping.equivalent(&table.1, left, right), left == right);
        }
    }
    let endless = table.read("(Rec X (Tuple X X))");
    assert_eq!(table.read("(Rec Y (Tuple Y (Rec X (Tuple X X))))"), endless);
}

#[test]
fn a_mangled_program_is_refused_or_compiles_to_valid_bytecode() {
    let cases = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases/lambda");
    let programs = ["scopes.grift", "sieve.grift", "faults.grift", "integrate.grift"]
        .map(|name| std::fs::read_to_string(cases.join(name)).unwrap());
    let rounds = std::env::var("KAFKAVM_SEEDS").map_or(1000, |count| count.parse().unwrap());
    let mut accepted = 0;
    for seed in 0..rounds {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut text = programs[random.usize(..programs.len())].clone();
        for _ in 0..random.usize(1..3) {
            let Ok(forms) = read(&text) else { break };
            let mut spans = Vec::new();
            let mut pending = Vec::from_iter(&forms);
            while let Some(datum) = pending.pop() {
                spans.push(datum.span.start as usize..datum.span.end as usize);
                pending.extend(datum.list().into_iter().flatten());
            }
            let [from, to] = [(); 2].map(|()| spans[random.usize(..spans.len())].clone());
            let replacement = match random.u8(..6) {
                0 => random.choice(["", "Dyn", "(", "#", "\"", "#\\", "é", "#;"]).unwrap().to_owned(),
                1 => format!("(: {} Dyn)", &text[to.clone()]),
                2 => format!("(letrec ([f (lambda () {})]) (f))", &text[to.clone()]),
                3 => format!("(begin (define v {}) (define (f) v) (f))", &text[to.clone()]),
                _ => text[from].to_owned(),
            };
            text.replace_range(to, &replacement);
        }
        match crate::compile(Language::Lambda, "", text.as_bytes(), &Settings::default(), &mut NoImports) {
            Ok(program) => accepted += u64::from(verify(program).map(|_| true).expect(&text)),
            Err(error) => assert!(matches!(error.diagnostic.code, Code::Syntax | Code::Type), "{text}"),
        }
    }
    assert!(accepted > rounds / 10, "only {accepted} were accepted");
}
