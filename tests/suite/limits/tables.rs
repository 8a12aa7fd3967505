//! The class table and the memo tables stay small, however many casts a program makes.

use super::{check_in_every_tier, fails, joined, lines, statistic};
use crate::support;

fn eight_interfaces() -> String {
    let ty = |n: usize| if n.is_multiple_of(5) { "any".into() } else { format!("I{}", n % 8) };
    lines(8, |n| {
        let a = ty(3 * n + 1);
        let b = ty(n + 2);
        let c = ty(7 * n + 3);
        format!("interface I{n} {{ a(x: {a}): I{} b(x: {b}): {c} }}", (n + 1) % 8)
    })
}

#[test]
fn casts_that_merge_in_compiled_code_fit_a_small_heap() {
    let next = "go(left - 1, (seed * 1103515245 + 12345) % 2147483648)";
    let functions = lines(8, |n| format!("fn f{n}(left: int, seed: int): I{n} {{ {next} }}"));
    let calls = lines(8, |n| format!("if (seed >> 16) % 8 == {n} {{ return f{n}(left, seed); }}"));
    let program = format!(
        "{} {functions}
         fn go(left: int, seed: int): any {{ if left > 0 {{ {calls} }} null }}
         go(30000, 1);",
        eight_interfaces()
    );
    // Nothing here allocates, and the casts that it makes would take several times this heap.
    let peak = statistic(&program, "--max-heap 2M --proofs off --tier jit", "peak_heap_bytes");
    assert!((1 << 20..=2 << 20).contains(&peak), "{peak}");
}

#[test]
fn random_casts_among_recursive_interfaces_fit_a_small_heap() {
    let interfaces = eight_interfaces();
    let casts = lines(8, |n| format!("if pick == {n} {{ v = v as I{n} as any; }}"));
    let program = format!(
        "class K {{ a(x) {{ this }} b(x) {{ x }} }} {interfaces}
         let v: any = new K(); let seed = 1;
         for i in 0..2000 {{
             seed = (seed * 1103515245 + 12345) % 2147483648;
             let pick = (seed >> 16) % 8;
             {casts}
         }}"
    );
    support::check_all(&["--blame ud", "--blame d", "--blame off", "--checking eager"], |mode| {
        // The classes that the run makes would take several times this heap.
        let collections =
            statistic(&program, &format!("--max-heap 2M --proofs off {mode}"), "major_collections");
        if collections >= 4 { Ok(()) } else { Err(format!("{mode}: only {collections} collections")) }
    });
}

#[test]
fn wrapper_classes_grow_in_step_with_the_cast_sites() {
    let wrapper_classes = |classes, rounds| {
        let program = [
            lines(classes, |n| format!("class C{n} {{ m(x) {{ x + 1 }} own{n}() {{ 0 }} }}")),
            lines(10, |n| format!("interface I{n} {{ m(x: int): int }}")),
            lines(classes, |n| {
                format!("fn f{n}(o) {{ {} }}", joined(10, " + ", |at| format!("(o as I{at}).m(1)")))
            }),
            format!("for round in 0..{rounds} {{ {} }}", lines(classes, |n| format!("f{n}(new C{n}());"))),
        ];
        statistic(&program.concat(), "--tier interp --proofs off", "wrapper_classes")
    };
    assert_eq!(wrapper_classes(200, 10), 10 * wrapper_classes(20, 1));
    assert!(wrapper_classes(20, 1) >= 200);
}

#[test]
fn a_structural_cast_compares_only_the_types_that_the_heap_has_room_for() {
    let ring = |name: &str, size| {
        lines(size, |n| format!("interface {name}{n} {{ m(): {name}{} }}", (n + 1) % size))
    };
    let program = ring("A", 500) + &ring("B", 501) + "class C { m(): A0 { null } } <B0> <any> new C()";
    check_in_every_tier(&[fails("rings.kfc", program, "heap").with("--max-heap 16M")]);
}
