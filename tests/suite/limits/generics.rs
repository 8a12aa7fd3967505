//! What could make the writing out of generics, inheritance and patterns endless, and keys that could make a map slow.

use super::{check_in_every_tier, fails, joined, lines, nested, prints};
use crate::support;

#[test]
fn endless_instantiation_is_refused() {
    check_in_every_tier(&[
        fails("function.kf", "fn f<T>(x: T) { f([x]) }", "limit"),
        fails("branching.kf", "fn f<T>(x: T) { f([x]); f((x, x)); f(fn(): T { x }) }", "limit"),
        fails("class.kf", "class Box<T> { wrap(): Box<Box<T>> { null } }", "limit"),
        fails("method.kf", "class A { m<T>(x: T) { this.m([x]); new A().m((x, 1)) } }", "limit"),
        fails("alias.kf", "type A<T> = ()->(A<[T]>, A<(T, T)>);", "limit"),
        fails(
            "compared.kf",
            "interface A<T> { m(): A<[T]>  n(): A<(T, T)> } interface B<T> { m(): B<[T]>  n(): B<(T, T)> }
             fn f(a: A<int>): B<int> { a }",
            "limit",
        ),
    ]);
}

#[test]
fn long_chains_of_declarations_are_refused() {
    let count = 20_000;
    check_in_every_tier(&[
        fails(
            "extends.kf",
            lines(count, |n| format!("class C{n} extends C{} {{}}", n + 1)) + &format!("class C{count} {{}}"),
            "limit",
        ),
        fails(
            "aliases.kf",
            lines(count, |n| format!("type A{n} = [A{}];", n + 1)) + &format!("type A{count} = int;"),
            "limit",
        ),
        fails(
            "constants.kf",
            lines(count, |n| format!("const A{n} = A{} + 1;", n + 1)) + &format!("const A{count} = 0;"),
            "limit",
        ),
        fails(
            "doubling.kf",
            lines(60, |n| format!("const A{} = A{n} + A{n};", n + 1)) + "const A0 = \"ab\";",
            "limit",
        ),
    ]);
}

#[test]
fn deep_patterns_and_interpolations_are_refused() {
    let depth = 50_000;
    check_in_every_tier(&[
        fails("tuples.kf", format!("let {} = null;", nested(depth, "(_, ", "x", ")")), "limit"),
        fails(
            "cases.kf",
            format!("match null {{ {} => 1 }}", nested(depth, "Option.Some(", "_", ")")),
            "limit",
        ),
        fails("strings.kf", nested(depth, "f\"{", "1", "}\""), "limit"),
        fails("arms.kf", format!("match 1 {{ {} }}", joined(depth, ", ", |n| format!("{n} => 0"))), "limit"),
    ]);
}

#[test]
fn large_uses_of_each_form_run() {
    let cases = joined(500, ", ", |n| format!("C{n}(value: int)"));
    let arms = joined(500, ", ", |n| format!("E.C{n}(value) => value + {n}"));
    let descendants =
        lines(200, |n| format!("class C{} extends C{n} {{ depth(): int {{ {n} + 1 }} }}", n + 1));
    let trials = [
        prints("enum.kf", format!("enum E {{ {cases} }} match E.C477(1) {{ {arms} }}"), 478),
        prints(
            "lineage.kf",
            format!(
                "nominal class C0 {{ depth(): int {{ 0 }} }} {descendants} (new C200() as any as C7).depth()"
            ),
            200,
        ),
        prints("strings.kf", nested(1000, "f\"{", "1", "}\""), 1),
        prints(
            "shared.kf",
            lines(200, |n| format!("type T{} = (T{n}, T{n});", n + 1))
                + "type T0 = int; fn f(x: T200): T200 { x } 1",
            1,
        ),
    ];
    support::check_all(&trials, |trial| trial.check("auto"));
}

/// Each probe of a slot takes fuel, and 2,000 keys in one run of slots would need millions.
#[test]
fn keys_that_collide_do_not_make_a_map_quadratic() {
    let is_chosen = |key: &i64| kafkavm_runtime::builtins::hash_of_int(*key) % 8192 == 0;
    let keys: Vec<String> = (0..).filter(is_chosen).take(2000).map(|key| key.to_string()).collect();
    let program = format!(
        "let keys = [{}];
         let map = new Map<int, int>();
         for key in keys {{ map[key] = hash(key) % 8192 + 1; }}
         let sum = 0;
         for key in keys {{ sum += map[key]; map.remove(key); }}
         let floats = new Set<float>();
         for key in keys {{ floats.add(0.0 / 0.0); }}
         (sum, len(map), len(floats))",
        keys.join(", ")
    );
    check_in_every_tier(&[prints("keys.kf", program, "(2000, 0, 2000)").with("--fuel 400000")]);
}
