//! A site that has seen more classes than it tests for one by one still runs in compiled code.

use super::listing::{self, Listing};

/// The loop of `work(all)`, where `all` holds the items, with no proofs.
fn hot_loop(declarations: &str, items: &[String]) -> Listing {
    let items = items.join(", ");
    let program = format!("{declarations} let all: [any] = [{items}]; for turn in 0..40 {{ work(all); }}");
    listing::run(&program, "--jit-threshold 50 --proofs off").code_of("work").loops()
}

fn classes(count: usize) -> String {
    (0..count)
        .map(|n| format!("class C{n} {{ f{n}(): int {{ 0 }} size(x: int): int {{ x + {n} }} }}"))
        .collect()
}

#[test]
fn loads_and_lengths_need_no_helper_for_any_number_of_array_types() {
    needs_jit!();
    for count in [2, 4, 5, 12, 40] {
        let makers: String = (0..count).map(|n| format!("fn make{n}(): [C{n}] {{ [new C{n}()] }}")).collect();
        let work = "fn work(all: [any]) {
                        let last: any = null;
                        for i in 0..400 { let row = all[i % len(all)]; last = row[len(row) - 1]; }
                        last
                    }";
        let items: Vec<_> = (0..count).map(|n| format!("make{n}()")).collect();
        hot_loop(&format!("{} {makers} {work}", classes(count)), &items).lacks(&["Slow", "Call"]);
    }
}

#[test]
fn an_untyped_call_needs_no_helper_for_any_number_of_classes() {
    needs_jit!();
    for count in [4, 5, 25, 60] {
        let work = "fn work(all: [any]) {
                        let sum = 0;
                        for i in 0..400 { sum = all[i % len(all)].size(sum); }
                        sum
                    }";
        let items: Vec<_> = (0..count).map(|n| format!("new C{n}()")).collect();
        hot_loop(&format!("{} {work}", classes(count)), &items).lacks(&["Slow"]);
    }
}
