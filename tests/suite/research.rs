//! What a study needs of `lattice` and `report`: exact counts, the search, exports, and files that others have saved.

use serde_json::Value;

use crate::lattice::{Lab, Row, TINY};

const WRAPPED: &str = "
fn apply(f: (int)->int, n: int): int { f(n) }
let total = 0;
for i in 0..20 { total += apply(fn(n: int): int { n + 1 }, i); }
print(total);
";
const COUNTS: [&str; 4] = ["checks", "wrappers_made", "calls_through", "steps"];
const TIMED: &str = "--runs 1 --repeat-for 0";

fn lattice(lab: &Lab, arguments: &str) -> String {
    lab.expect(0, &format!("kafkavm lattice --out out {arguments}")).stdout
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// The last object that the command prints.
fn json(lab: &Lab, arguments: &str) -> Value {
    let output = lab.expect(0, &format!("kafkavm {arguments}")).stdout;
    serde_json::from_str(&output[output.find('{').unwrap()..]).unwrap()
}

#[test]
fn counts_are_the_same_in_every_lattice_and_follow_the_proofs() {
    let lab = Lab::with(&[("p.kf", WRAPPED)]);
    let columns = [&["series", "configuration"][..], &COUNTS].concat();
    lattice(&lab, "p.kf --compare proofs=on,off --runs 2 --repeat-for 0");
    let beside_times = lab.distinct(&columns);
    assert_eq!(beside_times.len(), 2 * 5);
    assert!(
        lab.table("out/runs.csv").iter().all(|row| row["settled"] == "yes" && number(row, "repeats") >= 5.0)
    );
    lattice(&lab, "p.kf --compare proofs=on,off --counts-only --overwrite --seed 9 --tier jit");
    assert_eq!(
        (lab.distinct(&columns), lab.distinct(&["seconds", "run"])),
        (beside_times, vec![" 1".to_owned()])
    );

    let rows = lab.table("out/runs.csv");
    let find = |proofs, digits| {
        rows.iter().find(|r| r["series"].ends_with(proofs) && r["configuration"] == digits).unwrap()
    };
    let (on, off) = (find("on", "10"), find("off", "10"));
    assert!(number(on, "steps") < number(off, "steps") && number(off, "calls_through") == 20.0);
    assert_eq!([&on["calls_through"], &on["checks_without_proofs"]], ["0", &off["checks"]]);
    let profile = json(&lab, "profile p.kf --erase main --json");
    for count in &COUNTS[..3] {
        let total: f64 =
            profile["sites"].as_array().unwrap().iter().map(|site| site[count].as_f64().unwrap()).sum();
        assert_eq!(total, number(off, count), "{count}");
    }
    let unlabelled = json(&lab, "run p.kf --erase main --proofs off --blame off --count --stats -");
    assert!(COUNTS.iter().all(|count| unlabelled["counts"][count].as_u64().unwrap() >= 20), "{unlabelled}");

    for count in COUNTS {
        lab.expect(0, &format!("kafkavm report out --metric {count}"));
        let summary = lab.table("out/summary.csv");
        let own = rows.iter().filter(|row| row["series"] == summary[1]["series"]);
        let most = own.map(|row| number(row, count)).fold(1.0, f64::max);
        let expected = most / number(find("off", "baseline"), count).max(1.0);
        assert_eq!(summary[1]["worst"], format!("{expected:.4}"));
        assert_eq!([&summary[1]["proofs"], &summary[1]["checks_removed"]], ["off", "0.0000"]);
        assert!(number(&summary[0], "checks_removed") > 0.5 && number(&summary[0], "sites_removed") > 0.5);
        assert!(lab.read("out/p-typed-units.svg").contains(&count.replace('_', " ")));
    }
}

#[test]
fn steps_are_bytecode_instructions() {
    let lab = Lab::with(&[("p.kf", "let n = int(args()[0]); let i = 0; while i < n { i = i + 1; }")]);
    let steps = |turns| {
        json(&lab, &format!("run p.kf --count --stats - -- {turns}"))["counts"]["steps"].as_u64().unwrap()
    };
    // A turn is a loop's head, a comparison, a branch, a constant, an addition and a jump, which the interpreter fuses.
    assert_eq!(steps(3000) - steps(0), 6 * 3000);
    assert!(json(&lab, "run p.kf --stats - -- 1").get("counts").is_none());
}

#[test]
fn repeats_go_on_until_compilation_has_settled() {
    let lab = Lab::with(&[("p.kf", TINY)]);
    let compiled = |flags| {
        let runs =
            json(&lab, &format!("run p.kf --jit-threshold 4 --settle 5 --stats - {flags}"))["runs"].clone();
        runs.as_array().unwrap().iter().map(|run| run["compile_seconds"] != 0.0).collect::<Vec<_>>()
    };
    let runs = compiled("");
    assert_eq!(runs.iter().rposition(|&compiled| compiled), kafkavm_vm::HAS_JIT.then(|| runs.len() - 6));
    assert_eq!(compiled("--settle-within 0").len(), 1);

    lattice(&lab, &format!("p.kf --semantics optional --samples ends --no-counts {TIMED}"));
    lab.write("out/runs.csv", &lab.read("out/runs.csv").replacen(",yes,", ",no,", 1));
    assert!(lab.expect(0, "kafkavm report out").stdout.contains("never settled in 1 of 5 runs"));
}

#[test]
fn the_search_finds_the_most_steps_within_its_budget_and_resumes() {
    let step = |n| format!("fn f{n}(n: int): int {{ f{}(n) + {n} }}\n", n + 1);
    let program = (0..5).map(step).collect::<String>() + "fn f5(n: int): int { n } print(f0(1));";
    let lab = Lab::with(&[("p.kf", &program)]);
    let flags = "p.kf --semantics transient --proofs off --pin-typed main";
    let most = || lab.table("out/runs.csv").iter().map(|row| number(row, "steps")).fold(0.0, f64::max);
    lattice(&lab, &format!("{flags} --counts-only"));
    let highest = most();

    let sampled = format!("{flags} {TIMED} --samples 2x1");
    lattice(&lab, &format!("{sampled} --overwrite"));
    let figures = || {
        ["configurations", "mean", "within_2", "noise"]
            .map(|name| lab.table("out/summary.csv")[0][name].clone())
    };
    let before = figures();
    assert!(lattice(&lab, &format!("{sampled} --search worst --budget 16")).contains("after 16 runs"));
    assert_eq!((most(), figures()), (highest, before));
    let searched = || {
        let rows = lab.table("out/runs.csv").into_iter().filter(|row| row["chosen_by"] == "search");
        rows.map(|row| (row["configuration"].clone(), row["seconds"].is_empty())).collect::<Vec<_>>()
    };
    let whole = searched();
    assert_eq!(whole.iter().filter(|(_, is_untimed)| !is_untimed).count(), 5);
    let text = lab.read("out/runs.csv");
    lab.write("out/runs.csv", &text.split_inclusive('\n').take(text.lines().count() - 7).collect::<String>());
    lattice(&lab, &format!("{sampled} --search worst --budget 16"));
    assert_eq!(searched(), whole);
    lab.refuses("lattice p.kf --dry-run --search worst --shard 1/2", "--shard");
}

#[test]
fn the_pages_command_repeats_the_measurement() {
    let lab = Lab::with(&[("it's.kf", TINY), ("data", "7")]);
    for flags in [
        "--series 'a b=--tier interp' --series 'c=--semantics transient' --compare blame=d,off --samples ends",
        "--semantics optional,concrete --max-heap 9M --by annotation --samples 2x1 --seed 4 --pin-erased twice.n",
    ] {
        lattice(
            &lab,
            &format!("*.kf --counts-only --overwrite --input data --ignore '^-' {flags} -- '$x' -y"),
        );
        let page = lab.read("out/report.html");
        assert!(page.contains("<blockquote>We measured with kafkavm") && page.contains("were on, and"));
        let commands = page.rsplit_once("<pre>").unwrap().1.split_once("</pre>").unwrap().0;
        commands.lines().for_each(|command| drop(lab.expect(0, command)));
        for file in ["lattice.json", "runs.csv", "summary.csv"] {
            assert_eq!(lab.read(&format!("again/{file}")), lab.read(&format!("out/{file}")), "{commands}");
        }
        std::fs::remove_dir_all(lab.path("again")).unwrap();
    }
}

#[test]
fn released_results_keep_their_figures_and_export() {
    let lab = Lab::with_fixture();
    let summary = lab.expect(0, "kafkavm report out --export latex,gtp").stdout;
    let released = include_str!("../fixtures/lattice-v1/summary.csv");
    for (old, new) in released.lines().zip(lab.read("out/summary.csv").lines().chain(std::iter::repeat(""))) {
        assert!(new.starts_with(&format!("{old},")), "{old}\n{new}");
    }
    assert!(lab.table("out/summary.csv").iter().all(|row| row["mean_steps"].is_empty()));
    assert!(lab.read("out/summary.tex").contains(r"=stack.kf & behavioral & 4/4 & 4.00$\times$"));
    assert!(summary.contains("concrete is no whole lattice: 2 of its configurations failed"), "{summary}");
    let data = lab.read("out/stack-behavioral.out");
    assert_eq!(data.lines().nth(3), Some(r#"("10" ("cpu time: 4000 real time: 4000 gc time: 10"))"#));
    assert!(lab.read("out/gtp.csv").ends_with("stack-behavioral.out,'=stack.kf,behavioral,time,1\n"));
    assert!(lab.expect(0, "kafkavm report out --metric steps").stdout.contains("steps: not measured"));
    lab.refuses("report out --metric steps --export gtp", "nothing to export");
}

#[test]
fn a_file_that_a_spreadsheet_saved_reports_and_resumes_with_every_row() {
    let lab = Lab::with(&[("p.kf", TINY)]);
    let flags = format!("p.kf --semantics transient --no-counts {TIMED}");
    let summary = lattice(&lab, &flags);
    let rows = lab.table("out/runs.csv");
    let lines: Vec<String> = lab.read("out/runs.csv").lines().map(|line| format!("mine,{line}")).collect();
    lab.write("out/runs.csv", &format!("\u{feff}{}", lines.join("\r")));
    assert_eq!(lab.expect(0, "kafkavm report out").stdout, summary);
    lattice(&lab, &format!("{flags} --runs 2"));
    let mut resumed = lab.table("out/runs.csv");
    let mine: String = resumed.iter_mut().map(|row| row.remove("mine").unwrap()).collect();
    assert_eq!((&resumed[..7], resumed.len(), mine), (&rows[..], 11, "mine".repeat(7)));

    let text = lab.read("out/runs.csv");
    lab.write("out/runs.csv", &text[..text.len() - 3]);
    assert!(lab.expect(0, "kafkavm report out").stdout.contains("line 12 of out/runs.csv is cut short"));
    lab.write("out/runs.csv", &text.replace(',', ";"));
    lab.refuses(&format!("lattice --out out {flags}"), "semicolons");
    assert_eq!(lab.read("out/runs.csv"), text.replace(',', ";"));
}

#[test]
fn a_unit_that_is_pinned_as_erased_is_checked_as_erased() {
    let lab = Lab::with(&[
        ("p.kf", "import \"library.kf\"; let n: int = loose(true); print(n);"),
        ("library.kf", "fn loose(b: bool): string { if b { 1 } else { 2 } }"),
        ("p.grift", "(define (f [b : Bool]) : Bool 1) (begin (: (f #t) Int) 5)"),
    ]);
    for flags in ["p.kf --by file --pin-erased library.kf", "p.grift --pin-erased f"] {
        lattice(&lab, &format!("{flags} --semantics behavioral --counts-only --overwrite"));
        assert_eq!((lab.distinct(&["outcome"]), lab.table("out/runs.csv").len()), (vec!["ok".to_owned()], 3));
    }
    assert_eq!(
        lab.expect(3, "kafkavm lattice p.kf --by file --pin-erased p.kf --dry-run").code(),
        Some("type")
    );
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn a_file_system_with_no_locks_gets_a_warning() {
    let no_locks = "#include <errno.h>\nint flock(int file, int how) { errno = ENOLCK; return -1; }";
    let lab = Lab::with(&[("p.kf", TINY), ("no-locks.c", no_locks)]);
    lab.expect(0, "cc -shared -fPIC no-locks.c -o no-locks.so");
    let command =
        "env LD_PRELOAD=./no-locks.so kafkavm lattice p.kf --out out --semantics optional --counts-only -q";
    assert!(
        lab.expect(0, command).stderr.starts_with("warning: cannot lock out/runs.csv: No locks available")
    );
    assert_eq!(lab.table("out/runs.csv").len(), 5);
}
