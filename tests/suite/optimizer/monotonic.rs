//! Under monotonic, fully typed code is what it would be if no cast could reach its values.

use super::listing;

/// What `work` compiles to, when the array that it is given has been refined from `[any]`.
fn loop_over(item: &str, items: &str, body: &str) -> listing::Listing {
    let program = format!(
        "fn work(items: [{item}]) {{ for i in 1..len(items) {{ {body} }} }}
         let loose: [any] = {items};
         for turn in 0..40 {{ work(loose); }}"
    );
    listing::run(&program, "--semantics monotonic --proofs off --jit-threshold 50").code_of("work").loops()
}

#[test]
fn typed_loads_and_stores_have_no_check() {
    needs_jit!();
    for (item, items, body) in [
        ("int", "[1, 2, 3]", "items[i] = items[i - 1] + 1;"),
        ("float", "[1.5, 2.5, 3.5]", "items[i] = items[i - 1] * 0.5;"),
        ("string", "[\"a\", \"b\", \"c\"]", "items[i] = items[i - 1];"),
    ] {
        loop_over(item, items, body).lacks(&["Guard", "Current", "Recast", "Call"]);
    }
}

#[test]
fn a_store_at_a_type_with_any_reads_the_effective_type() {
    needs_jit!();
    assert!(loop_over("any", "[1, 2, 3]", "let ints: [int] = items; items[i] = i;").count("Current") > 0);
}
