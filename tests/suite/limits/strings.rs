//! What long strings cost. Copying allocates, so the count of collections bounds the bytes that were copied.

use super::{check_in_every_tier, fails, prints, statistic};

/// A text of a megabyte, in one run.
const TEXT: &str = r#"let s = "0123456789abcdef"; for i in 0..16 { s += s; } s = str([s]);"#;

#[test]
fn edits_of_a_long_string_do_not_copy_it() {
    let edits = [
        r#"s = "x" + s"#,
        r#"s = "(" + s + ")""#,
        "s = slice(s, 1, len(s))",
        "s = slice(s, 0, len(s) - 1)",
        r#"s = slice(s, 1, len(s)) + "x""#,
        r#"s = slice(s + "xy", 0, len(s) + 1)"#,
        r#"s = s + "x"; s = slice(s, 0, len(s) - 1); s = "x" + s; s = slice(s, 1, len(s))"#,
        r#"let one = s + "a"; let other = s + "b"; s = if one < other { other } else { one }"#,
        r#"let other = s + str(turn); if byte(other, len(s)) == 0 { s = other; }"#,
        r#"s = slice(s, 0, turn * 97) + "x" + slice(s, turn * 97, len(s))"#,
        "s = slice(s, len(s) / 3, len(s)) + slice(s, 0, len(s) / 3)",
    ];
    for edit in edits {
        let program = format!("{TEXT} let sum = 0; for turn in 0..10000 {{ {edit}; sum += byte(s, turn); }}");
        // A copy on each turn would be 10 GB, which takes over 1,000 collections in this heap.
        let count = |key| statistic(&program, "--max-heap 8M", key);
        let collections = count("minor_collections") + count("major_collections");
        assert!(collections < 100, "{collections} collections for `{edit}`");
    }
}

#[test]
fn a_small_slice_does_not_keep_a_large_string() {
    let program = |parts: &str| {
        format!(
            "{TEXT} let kept = new [any](100, null);
             for i in 0..100 {{ let large = str([s, i]); kept[i] = {parts}; }}
             let first = str(kept[0]); let same = 0;
             for i in 0..100 {{ if str(kept[i]) == first {{ same += 1; }} }}
             [same, slice(first, 0, 8)]"
        )
    };
    let trials = [
        prints("one.kf", program("slice(large, 5, 305)"), "[100, 3456789a]"),
        prints("ends.kf", program("slice(large, 5, 305) + slice(large, 900000, 900600)"), "[100, 3456789a]"),
        prints("overlapping.kf", program("[slice(large, 9, 999), slice(large, 5, 2000)]"), "[100, [789abcd]"),
    ];
    check_in_every_tier(&trials.map(|trial| trial.with("--max-heap 12M")));
}

#[test]
fn a_string_that_is_longer_than_the_heap_is_refused() {
    let doubling = "let s = \"x\"; for i in 0..100 { s += s; } len(s)";
    check_in_every_tier(&[
        fails("a.kf", doubling, "heap"),
        fails("a.kf", doubling, "heap").with(&format!("--max-heap {}", u64::MAX)),
        fails("a.kf", format!("{TEXT} len(s + s + s + s + s)"), "heap").with("--max-heap 5M"),
        fails("a.kf", "let s = \"\"; while true { s = \"0123456789\" + s; }", "heap").with("--max-heap 1M"),
    ]);
}

#[test]
fn a_rope_of_many_pieces_needs_no_stack() {
    let program = "let piece = str(new [int](200, 7)); let s = \"\";
        for i in 0..50000 { s = if i % 3 == 0 { piece + s } else { s + piece }; }
        [len(str([s])), s < s + \"x\"]";
    check_in_every_tier(&[prints("a.kf", program, "[30000002, true]").with("--max-stack 64K")]);
}
