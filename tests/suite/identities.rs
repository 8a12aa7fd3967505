//! What hashing by identity costs the collector, and that no choice of the VM's shows in a hash.

use std::fs;

use crate::support::{self, Finished};

fn run(source: &str, flags: &str) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("main.kfc"), source).unwrap();
    let line = ["run", "main.kfc"].into_iter().chain(flags.split(' '));
    let finished = support::finish(support::command(line).current_dir(&folder), b"");
    assert_eq!(finished.status, Some(0), "{finished:?}");
    finished
}

#[test]
fn hashes_are_the_same_in_every_run_and_tier() {
    let source = r#"
        class Point { x: int }
        let sum = 0;
        for i in 0..300 {
            hash(new Point(i));
            let pair = <|any|> new $tuple(int, int)(i, i);
            sum += hash(new Point(i)) + hash([i]) + hash(pair) + hash(str(i)) + hash(0.0 / float(i)) + hash(null);
        }
        print(sum);"#;
    let wanted = run(source, "--tier interp").stdout;
    for flags in ["--tier jit", "--jit-threshold 2 --deopt-stress 7", "--gc-stress", "--proofs off"] {
        assert_eq!(run(source, flags).stdout, wanted, "{flags}");
    }
}

#[test]
fn minor_collections_skip_the_old_keys() {
    let source = r#"
        let keys = new [[int]](1000000, [0]);
        let sum = 0;
        for i in 0..len(keys) { keys[i] = [i]; sum += hash(keys[i]); }
        for i in 0..50000 { sum += len(new [int](5000, i)) - 5000; }
        for i in 0..len(keys) { sum -= hash(keys[i]); }
        if sum != 0 { fail("a hash has changed"); }"#;
    let statistics: serde_json::Value = serde_json::from_str(&run(source, "--stats -").stdout).unwrap();
    let count = |key: &str| statistics[key].as_u64().unwrap();
    assert!(count("minor_collections") > 50 && count("roots_scanned") < 6_000_000, "{statistics}");
}
