//! Makes each allocation fail in turn. The VM must report `heap`, and then be as good as new.

use super::TIERS;
use crate::support;
use kafkavm_vm::{Code, Format, Options, Vm};

/// Objects, closures, shared variables, arrays small and large, strings and wrappers.
const SOURCE: &str = r#"
class Cell { it  get() { this.it } }
interface Ints { get(): int }
class Holder { ints: Ints  sum(): int { this.ints.get() } }
fn turn(n: int): string {
    let count = n;
    let next: (int)->int = fn(by) { count += by } as any;
    let held = new Holder(new Cell(next(1)) as any);
    let items: [any] = [held, next, 1.5, new [int](10000, n), new [Cell](2, new Cell(n)), args()];
    let view: [int] = new [any](1, n) as any;
    str(items[0].sum()) + char(65 + view[0]) + slice("abcdef", 1, 4) + fixed(items[2], 1) + input() + str([view])
}
let text = "";
for n in 0..3 { text += turn(n); }
if text != "1Abcd1.5[[0]]2Bbcd1.5[[1]]3Cbcd1.5[[2]]" { fail(text) }
"#;

/// Boxes, vectors, and tuples that a cast rebuilds. A wrong sum reads outside the vector.
/// The vectors are large, since compiled code makes small objects in line, where no failure is injected.
const LAMBDA: &str = "
(define (turn n) (tuple (box n) (make-vector 10000 n) (lambda (x) (+ x n))))
(define (use [t : (Tuple (Ref Int) (Vect Int) (Int -> Int))]) : Int
  ((tuple-proj t 2) (+ (unbox (tuple-proj t 0)) (vector-ref (tuple-proj t 1) 1))))
(vector-ref (make-vector 1 0) (- (repeat (i 0 4) (sum 0) (+ sum (use (turn i)))) 18))
";

/// Whether the first run got past the allocation that was to fail.
fn survives(format: Format, program: &str, flags: &[(&str, &str)], point: u64) -> bool {
    let mut options = Options::default();
    flags.iter().for_each(|(flag, value)| options.set(flag, value).unwrap());
    (options.fail_allocation, options.jit_threshold) = (Some(point), 2);
    let mut vm = Vm::new(options).unwrap();
    vm.load(format, "test", program.as_bytes()).unwrap();
    let Err(error) = vm.run() else { return true };
    assert_eq!(error.code(), Code::Heap, "{flags:?} at {point}: {error}");
    vm.run().unwrap_or_else(|error| panic!("{flags:?}, after failing at {point}: {error}"));
    false
}

#[test]
fn each_allocation_may_fail() {
    let programs = [
        (Format::Source, SOURCE, "compose"),
        (Format::Source, SOURCE, "chain"),
        (Format::Lambda, LAMBDA, "compose"),
    ];
    let runs: Vec<_> = TIERS.into_iter().flat_map(|tier| programs.map(|program| (tier, program))).collect();
    support::check_all(&runs, |&(tier, (format, program, wrappers))| {
        let flags = [("tier", tier), ("wrappers", wrappers)];
        match (1..500).find(|&point| survives(format, program, &flags, point)) {
            Some(4..) => Ok(()),
            first => Err(format!("{format:?} {flags:?}: the first point that does not fail is {first:?}")),
        }
    });
}
