//! `kafkavm lattice` and `kafkavm report`, run as a user runs them. No test depends on a measured time.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::support::{self, Finished};

/// Under concrete, an erased `Box` is no `Sized`, which fails where `measure` and `Sized` are typed.
pub const BOXES: &str = "
interface Sized { size(): int }
class Box { size(): int { 7 } }
fn measure(thing: Sized): int { thing.size() }
print(measure(new Box()));
";
pub const TINY: &str = "fn twice(n: int): int { 2 * n }\nprint(twice(21));\n";
const ENDLESS: &str = "while true {}\n";
/// Counting has tests of its own, in `research.rs`.
const QUICK: &str = "--runs 1 --repeat-for 0 --no-counts";

pub type Row = BTreeMap<String, String>;

/// A scratch folder, in which commands run.
pub struct Lab(tempfile::TempDir);

impl Lab {
    pub fn with(files: &[(&str, &str)]) -> Lab {
        let lab = Lab(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| lab.write(name, text));
        lab
    }

    pub fn with_fixture() -> Lab {
        let read =
            |name| fs::read_to_string(support::root().join("tests/fixtures/lattice-v1").join(name)).unwrap();
        Lab::with(&[("out/lattice.json", &read("lattice.json")), ("out/runs.csv", &read("runs.csv"))])
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    fn shell(&self, line: &str) -> Command {
        let binaries = std::path::Path::new(support::BINARY).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap_or_default());
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec {line}")]).env("PATH", path).current_dir(self.0.path());
        shell
    }

    #[track_caller]
    pub fn expect(&self, status: i32, line: &str) -> Finished {
        let finished = support::finish(&mut self.shell(line), b"");
        assert_eq!(finished.status, Some(status), "{line}\n{finished:?}");
        finished
    }

    #[track_caller]
    fn lattice(&self, arguments: &str) -> Finished {
        self.expect(0, &format!("kafkavm lattice --out out {QUICK} {arguments}"))
    }

    #[track_caller]
    pub fn refuses(&self, arguments: &str, why: &str) {
        let finished = self.expect(2, &format!("kafkavm {arguments}"));
        assert!(
            finished.code() == Some("usage") && finished.stderr.contains(why),
            "{arguments}\n{finished:?}"
        );
    }

    fn start(&self, arguments: &str) -> Child {
        let mut shell = self.shell(&format!("kafkavm lattice --out out {QUICK} {arguments}"));
        shell.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
    }

    pub fn table(&self, name: &str) -> Vec<Row> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// The distinct values of these columns of `runs.csv`, in order.
    pub fn distinct(&self, columns: &[&str]) -> Vec<String> {
        let pick =
            |row: Row| columns.iter().map(|&column| row[column].as_str()).collect::<Vec<_>>().join(" ");
        self.table("out/runs.csv").into_iter().map(pick).collect::<BTreeSet<_>>().into_iter().collect()
    }

    pub fn manifest(&self) -> serde_json::Value {
        serde_json::from_str(&self.read("out/lattice.json")).unwrap()
    }
}

#[track_caller]
fn eventually<T>(mut happened: impl FnMut() -> Option<T>) -> T {
    let mut attempts = (0..6000).inspect(|_| std::thread::sleep(Duration::from_millis(10)));
    attempts.find_map(|_| happened()).expect("it did not happen within a minute")
}

#[test]
fn every_configuration_runs_under_every_semantics_and_failures_are_results() {
    let lab = Lab::with(&[("boxes.kf", BOXES)]);
    let summary = lab.lattice("boxes.kf").stdout;
    assert_eq!(lab.distinct(&["semantics"]), ["behavioral", "concrete", "optional", "transient"]);
    assert_eq!(lab.distinct(&["semantics", "configuration"]).len(), 4 * (16 + 1));
    let mut failures = lab.distinct(&["outcome", "semantics", "configuration"]);
    failures.retain(|line| !line.starts_with("ok"));
    assert!(failures.contains(&"cast concrete 1011".to_owned()), "{failures:?}");
    assert!(failures.iter().all(|line| line.starts_with("cast concrete")), "{failures:?}");
    assert!(
        summary.contains(&format!("{} cast", failures.len())) && summary.contains("at boxes.kf:"),
        "{summary}"
    );
    for row in lab.table("out/runs.csv") {
        assert_eq!(row["outcome"] == "ok", row["seconds"].parse::<f64>().is_ok(), "{row:?}");
    }
    assert_eq!(lab.manifest()["programs"][0]["units"][1]["name"], "Box");
    for plot in ["shares", "typed-units", "transient-vs-behavioral", "lattice-concrete"] {
        let svg = lab.read(&format!("out/boxes-{plot}.svg"));
        assert!(svg.starts_with("<svg") && lab.read("out/report.html").contains(&svg), "{plot}");
    }
}

#[test]
fn retests_follow_the_runs_and_resume_like_them() {
    let lab = Lab::with(&[("boxes.kf", BOXES)]);
    let retests = |count| {
        lab.lattice(&format!("boxes.kf --semantics concrete,behavioral --retest {count}"));
        let mut rows = lab.table("out/runs.csv");
        rows.retain(|row| row["configuration"] != "baseline" && row["run"] != "1");
        assert!(rows.iter().all(|row| row["outcome"] == "ok"), "{rows:?}");
        rows.len()
    };
    assert_eq!([retests(2), retests(2), retests(3)], [4, 4, 6]);
}

#[test]
fn modes_are_series_and_their_flags_reach_the_runs() {
    let lab = Lab::with(&[("p.kf", "let i = 0; while i < 50000 { i += 1; }")]);
    lab.lattice("p.kf --tier interp --erase-mode boundary --series free= --series 'starved=--fuel 10'");
    assert_eq!(lab.distinct(&["series", "outcome"]), ["behavioral free ok", "behavioral starved fuel"]);
    let summary = lab.lattice("p.kf --overwrite --compare wrappers=compose,chain").stdout;
    assert!(summary.contains("behavioral wrappers=chain / behavioral wrappers=compose"), "{summary}");
}

#[test]
fn pins_samples_and_kinds_of_unit_choose_the_configurations() {
    let lab = Lab::with(&[
        ("boxes.kf", BOXES),
        ("p.kf", "import \"tiny.kf\"; print(twice(1));"),
        ("tiny.kf", TINY),
    ]);
    let configurations = |arguments| {
        lab.lattice(&format!("--overwrite --semantics transient {arguments}"));
        assert_eq!(lab.distinct(&["outcome"]), ["ok"]);
        lab.distinct(&["configuration"]).join(" ")
    };
    assert_eq!(configurations("boxes.kf --pin-typed Sized,main --pin-erased Box"), "1001 1011 baseline");
    assert_eq!(configurations("p.kf --by file"), "00 01 10 11 baseline");
    let sampled = configurations("boxes.kf --by annotation --samples 2x2");
    assert!(sampled.starts_with("0000") && sampled.ends_with("1111 baseline"), "{sampled}");
    assert!(sampled.split(' ').count() <= 7 && lab.read("out/report.html").contains("95% confidence"));
}

const STREAM: &str = "
(define (from [n : Int]) : (Rec S (Tuple Int (-> S))) (tuple n (lambda () (from (+ n 1)))))
(define a.b : Dyn 1)
(define all : Int (read-int))
(define (main) : Int (let ([x : Int all]) (tuple-proj (from x) 0)))
(time (: (main) Int))
";

#[test]
fn a_lambda_program_has_units_of_every_granularity() {
    let lab = Lab::with(&[
        ("p.gtlc", STREAM),
        ("clash.grift", "(define (f [x : Int]) (lambda (ann Int) (ann x Int))) (define f.x 2)"),
        ("p.kf", "fn f(g: ([int], any)->bool) { let a = new [[int]](0, []); }"),
    ]);
    let units = |arguments: &str| {
        let listing = lab.expect(0, &format!("kafkavm lattice --dry-run {arguments}")).stdout;
        listing.lines().filter_map(|line| line.strip_prefix("  ")).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(units("p.gtlc"), "from a.b ::all main");
    assert_eq!(units("p.gtlc --by file"), "p.gtlc");
    let rest = "all.define main.return main.let.x main.as";
    assert_eq!(units("p.gtlc --by annotation"), format!("from.n from.return {rest}"));
    assert_eq!(
        units("p.gtlc --by part"),
        format!("from.n from.return from.return/1 from.return/2 from.return/3 {rest}")
    );
    assert_eq!(units("clash.grift --by part"), "f.x.2");
    assert_eq!(units("p.kf --by part"), "f.g f.g/1 f.g/2 f.g/3 f.let.a f.new f.new/1");
    assert_eq!(
        units("p.kf --by part --pin-typed f.g/2 --pin-erased f.new"),
        "f.g (always typed) f.g/1 (always typed) f.g/2 (always typed) f.g/3 f.let.a \
         f.new (always erased) f.new/1 (always erased)"
    );
    lab.refuses("lattice --dry-run p.kf --by part --pin-typed f.g/2 --pin-erased f.g", "inside a part");
    lab.refuses("lattice --dry-run p.gtlc --semantics transient", "always behavioral");
}

#[test]
fn a_lattice_of_parts_runs_each_distinct_program_once_and_passes_on_its_input() {
    let lab = Lab::with(&[("p.grift", STREAM), ("data", "7")]);
    let summary =
        lab.lattice("p.grift --by part --pin-typed from.n,all.define,main.let.x,main.return < data").stdout;
    assert_eq!(lab.distinct(&["series", "outcome"]), ["behavioral ok"]);
    // The stream's type is erased or has one of six forms, and the ascription is typed or not.
    assert!(summary.contains("14/14") && !summary.contains("estimated"), "{summary}");
    assert!(lab.path("out/p-lattice-behavioral.svg").exists());
    let command = summary.lines().find(|line| line.starts_with("  kafkavm run")).unwrap();
    assert_eq!(lab.expect(0, command).stdout, "7\n");
}

#[test]
fn samples_of_many_parts_are_spread_over_the_share_that_is_typed() {
    let define = |n| format!("(define (f{n} [p : (Tuple Int (Ref Bool))]) : Int (tuple-proj p 0))\n");
    let lab = Lab::with(&[("p.grift", &(0..100).map(define).collect::<String>())]);
    let plan = lab.expect(0, "kafkavm lattice p.grift --by part --dry-run").stdout;
    assert!(plan.starts_with("p.grift: 500 units, 30"), "{plan:.100}");
    lab.lattice("p.grift --by part --samples 1x5");
    assert_eq!(lab.distinct(&["outcome"]), ["ok"]);
    let manifest = lab.manifest();
    let drawn = manifest["programs"][0]["samples"][0].as_array().unwrap().iter();
    let fifths: Vec<usize> =
        drawn.map(|digits| digits.as_str().unwrap().matches('1').count() / 100).collect();
    assert_eq!(fifths, [0, 1, 2, 3, 4]);
    assert!(lab.read("out/report.html").contains("spread evenly"));
}

#[test]
fn the_timers_reports_do_not_hide_an_error() {
    let lab = Lab::with(&[("p.grift", "(repeat (i 0 5000) (time i)) (: (: #t Dyn) Int)")]);
    lab.lattice("p.grift");
    assert_eq!(lab.distinct(&["configuration", "outcome"]), ["0 ok", "1 cast", "baseline ok"]);
}

#[test]
fn inferred_any_is_warned_of() {
    let lab = Lab::with(&[("mixed.kf", "\nlet things = [1, \"a\"];\n"), ("tiny.kf", TINY)]);
    assert!(lab.expect(0, "kafkavm lattice mixed.kf --dry-run").stderr.starts_with("warning: mixed.kf:2:"));
    assert_eq!(lab.expect(0, "kafkavm lattice tiny.kf --dry-run").stderr, "");
}

#[test]
fn output_that_differs_is_wrong_unless_ignored() {
    let lab = Lab::with(&[("p.kf", "print(\"time \" + str(clock())); print(1);")]);
    assert!(lab.lattice("p.kf --semantics optional").stdout.contains("--ignore"));
    let expected = ["0 wrong", "1 wrong", "baseline ok", "baseline wrong"];
    assert_eq!(lab.distinct(&["configuration", "outcome"]), expected);
    lab.lattice("p.kf --semantics optional --overwrite --ignore '^time '");
    assert_eq!(lab.distinct(&["outcome"]), ["ok"]);
}

#[test]
fn every_run_gets_the_input_and_the_arguments_and_so_does_the_worst_command() {
    let program = "if input() != \"data\" || args()[0] != \"--x 'y\" { fail(\"lost\") }; print(5);";
    let lab = Lab::with(&[("p.kf", program), ("data", "data")]);
    let summary = lab.lattice("p.kf --semantics optional -- \"--x 'y\" < data").stdout;
    assert_eq!(lab.distinct(&["outcome"]), ["ok"]);
    let command = summary.lines().find(|line| line.starts_with("  kafkavm run")).unwrap();
    assert_eq!(lab.expect(0, command).stdout, "5\n");
    lab.refuses(
        &format!("lattice p.kf --out out {QUICK} --semantics optional -- \"--x 'y\""),
        "input differs",
    );
}

#[test]
fn a_baseline_that_fails_or_never_ends_is_recorded_and_explained() {
    let lab = Lab::with(&[("fails.kf", "fail(\"no\");"), ("endless.kf", ENDLESS)]);
    assert!(lab.lattice("fails.kf --semantics optional").stdout.contains("baseline of fails.kf failed"));
    assert_eq!(lab.distinct(&["configuration", "outcome"]), ["0 user", "1 user", "baseline user"]);
    let summary = lab.lattice("endless.kf --semantics optional --timeout 0.2 --overwrite").stdout;
    assert!(summary.contains("baseline of endless.kf failed"), "{summary}");
    assert_eq!(lab.distinct(&["configuration", "outcome"]), ["baseline timeout"]);
}

#[test]
fn odd_file_names_stay_text() {
    let names = ["=1+1, \"a\" <b>.kf", "-it's\n@.kf"];
    let lab = Lab::with(&names.map(|name| (name, TINY)));
    for _resumed in [false, true] {
        lab.lattice("./*.kf --semantics transient");
        assert_eq!(lab.distinct(&["program", "outcome"]), ["'-it's\\n@.kf ok", "'=1+1, \"a\" <b>.kf ok"]);
        assert_eq!(lab.table("out/runs.csv").len(), 2 * (4 + 3));
    }
    let page = lab.read("out/report.html");
    assert!(page.contains("&lt;b&gt;.kf") && !page.contains("<b>"));
    let rows = [lab.table("out/runs.csv"), lab.table("out/summary.csv")].concat();
    assert!(rows.iter().flat_map(Row::values).all(|cell| !cell.starts_with(['=', '+', '-', '@'])));
}

#[test]
fn an_erase_list_may_pass_the_systems_limit_on_one_argument() {
    let functions: String =
        (0..700).map(|n| format!("fn f{n}_{}(): int {{ 1 }}\n", "x".repeat(200))).collect();
    let lab = Lab::with(&[("p.kf", &functions)]);
    lab.lattice("p.kf --semantics optional --samples 1x1");
    assert_eq!(lab.distinct(&["outcome"]), ["ok"]);
    assert!(lab.distinct(&["configuration"]).contains(&"0".repeat(701)));
}

#[test]
fn resuming_keeps_whole_rows_and_refuses_any_change() {
    let lab = Lab::with(&[("p.kf", "import \"tiny.kf\"; print(twice(1));"), ("tiny.kf", TINY)]);
    lab.lattice("p.kf --semantics transient");
    let whole = lab.read("out/runs.csv");
    let runs = lab.distinct(&["configuration", "run"]);
    let kept: String = whole.split_inclusive('\n').take(4).collect();
    for cut in [kept.len() + 20, kept.len(), 9] {
        lab.write("out/runs.csv", &whole[..cut]);
        lab.lattice("p.kf --semantics transient");
        assert!(lab.read("out/runs.csv").starts_with(&whole[..cut.min(kept.len())]));
        assert_eq!(lab.table("out/runs.csv").len(), runs.len());
        assert_eq!((&lab.distinct(&["configuration", "run"]), lab.distinct(&["outcome"]).len()), (&runs, 1));
    }
    lab.lattice("p.kf --semantics transient --runs 2");
    assert_eq!(lab.table("out/runs.csv").len(), runs.len() + 4);

    let before = [lab.read("out/runs.csv"), lab.read("out/lattice.json")];
    let again = format!("lattice p.kf --out out {QUICK} --semantics transient");
    lab.refuses(&format!("{again} --tier interp"), "series");
    lab.refuses(&format!("{again} -- 5"), "arguments");
    lab.write("tiny.kf", &TINY.replace('2', "3"));
    lab.refuses(&again, "the source of p.kf has changed");
    assert_eq!([lab.read("out/runs.csv"), lab.read("out/lattice.json")], before);
}

/// The process that `lattice` is timing, once there is one.
fn child_of(lattice: &Child) -> String {
    let children = format!("/proc/{0}/task/{0}/children", lattice.id());
    let has_started =
        |id: &&str| fs::read_to_string(format!("/proc/{id}/cmdline")).is_ok_and(|l| l.contains("--stats"));
    eventually(|| {
        fs::read_to_string(&children).unwrap().split_whitespace().find(has_started).map(String::from)
    })
}

#[test]
#[cfg(target_os = "linux")]
fn a_folder_has_one_writer_and_no_child_outlives_it() {
    let lab = Lab::with(&[("p.kf", ENDLESS)]);
    for (signal, status) in [("KILL", None), ("INT", Some(130)), ("TERM", Some(130))] {
        let mut lattice = lab.start("p.kf");
        let child = child_of(&lattice);
        lab.refuses("lattice p.kf --out out --overwrite", "another `kafkavm lattice` is writing");
        lab.expect(0, &format!("sh -c 'kill -{signal} {}'", lattice.id()));
        assert_eq!(support::wait(&mut lattice), status);
        let is_alive =
            || fs::read_to_string(format!("/proc/{child}/stat")).is_ok_and(|stat| !stat.contains(") Z"));
        eventually(|| (!is_alive()).then_some(()));
        assert_eq!(lab.table("out/runs.csv"), []);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_program_that_changes_while_it_is_measured_stops_the_measuring() {
    let lab = Lab::with(&[("p.kf", ENDLESS)]);
    let mut lattice = lab.start("p.kf");
    let child = child_of(&lattice);
    lab.write("p.kf", &format!("// edited\n{ENDLESS}"));
    support::finish(&mut lab.shell(&format!("sh -c 'kill -KILL {child}'")), b"");
    assert_eq!(support::wait(&mut lattice), Some(2));
    assert_eq!(lab.table("out/runs.csv"), []);
}

#[test]
fn shards_under_gnu_parallel_merge_into_the_whole_lattice() {
    let version = Command::new("parallel").arg("--version").output();
    if !version.is_ok_and(|version| version.stdout.starts_with(b"GNU parallel")) {
        assert!(std::env::var_os("CI").is_none(), "CI must have GNU parallel");
        return eprintln!("skipped: GNU parallel is not installed");
    }
    let lab = Lab::with(&[("boxes.kf", BOXES)]);
    let shard =
        format!("kafkavm lattice boxes.kf --semantics transient {QUICK} --shard {{}}/3 --out out/{{}}");
    lab.expect(0, &format!("env PARALLEL_HOME=. parallel --plain --jobs 2 {shard} ::: 1 2 3"));
    let mut configurations = Vec::new();
    for shard in 1..=3 {
        let rows =
            lab.table(&format!("out/{shard}/runs.csv")).into_iter().map(|row| row["configuration"].clone());
        let (baselines, others): (Vec<_>, Vec<_>) = rows.partition(|digits| digits == "baseline");
        assert!(baselines.len() >= 3 && others.len() >= 5);
        configurations.extend(others);
    }
    configurations.sort();
    assert_eq!(configurations, (0..16).map(|mask| format!("{mask:04b}")).collect::<Vec<_>>());

    assert!(lab.expect(0, "kafkavm report out/1 out/2").stdout.contains("incomplete"));
    for (folders, page) in [("out/1 out/2 out/3 out/3", "out/1/report.html"), ("out", "out/report.html")] {
        let summary = lab.expect(0, &format!("kafkavm report {folders}")).stdout;
        assert!(summary.contains("16/16") && !summary.contains("incomplete"), "{summary}");
        assert!(lab.read(page).contains("16/16"));
    }
}

#[test]
fn mistakes_are_refused_before_anything_is_written() {
    let lab = Lab::with(&[("p.kf", TINY), ("p.kfc", "1"), ("bad.kf", "let x: int = true;")]);
    for (arguments, why) in [
        ("missing.kf", "cannot read missing.kf"),
        ("p.kfc", "not a .kf file"),
        ("p.kf p.kf", "given twice"),
        ("p.kf --pin-typed thrice", "not a unit"),
        ("p.kf --pin-typed twice --pin-erased twice", "both"),
        ("p.kf --erase twice", "--pin-erased"),
        ("p.kf --semantics sound", "sound"),
        ("p.kf --compare tier=interp,fast", "not `fast`"),
        ("p.kf --compare teir=interp", "no flag `--teir`"),
        ("p.kf --wrappers chain --compare checking=lazy,eager", "needs `--wrappers compose`"),
        ("p.kf --shard 0/2", "from 1 to N"),
        ("p.kf --timeout NaN", "seconds"),
        ("p.kf --timeout 0", "longer"),
        ("p.kf --runs 4000000000", "runs"),
        ("p.kf --ignore '('", "--ignore"),
    ] {
        lab.refuses(&format!("lattice --out out {arguments}"), why);
    }
    assert_eq!(lab.expect(3, "kafkavm lattice bad.kf --out out").code(), Some("type"));
    assert!(!lab.path("out").exists());
    lab.refuses("report out", "not a folder of results");
    lab.write("out/runs.csv", "someone else's\n");
    lab.refuses("lattice p.kf --out out", "no lattice.json");
    assert_eq!(lab.read("out/runs.csv"), "someone else's\n");
}

#[test]
fn results_of_format_version_1_are_read() {
    let lab = Lab::with_fixture();
    insta::assert_snapshot!(lab.expect(0, "kafkavm report out").stdout);
    let summary = lab.expect(0, "kafkavm report out --out other --versus concrete 'behavioral chain'").stdout;
    assert!(summary.contains("concrete / behavioral chain") && lab.path("other/report.html").exists());
    for (flag, worst) in [("--fastest", "4.21×"), ("--without-gc", "4.03×")] {
        assert!(lab.expect(0, &format!("kafkavm report out {flag}")).stdout.contains(worst), "{flag}");
    }
    lab.refuses("report out --versus concrete optional", "no series `optional`");
}

#[test]
fn newer_or_damaged_results_get_a_clear_error() {
    for (file, old, new, why) in [
        (
            "lattice.json",
            "\"format_version\": 1,\n  \"version\"",
            "\"format_version\": 2,\"v\"",
            "use a newer kafkavm",
        ),
        ("lattice.json", "\"seed\": 1", "\"seed\": ", "lattice.json is damaged"),
        ("lattice.json", "[\"01\", \"01\"]", "[\"011\"]", "lattice.json is damaged"),
        ("runs.csv", ",010,", ",01,", "line 5 of out/runs.csv is damaged"),
        ("runs.csv", ",0.95,", ",NaN,", "line 2 of out/runs.csv is damaged"),
        ("runs.csv", ",0.95,", ",", "line 2 of out/runs.csv is damaged"),
    ] {
        let lab = Lab::with_fixture();
        let file = format!("out/{file}");
        lab.write(&file, &lab.read(&file).replacen(old, new, 1));
        lab.refuses("report out", why);
    }
}

#[test]
fn semantics_are_chosen_by_name() {
    let lab = Lab::with(&[("p.kf", TINY), ("p.grift", "(define (f [x : Int]) x) (f 1)")]);
    let series = |arguments: &str| {
        let plan = lab.expect(0, &format!("kafkavm lattice --dry-run {arguments}")).stdout;
        let names = plan.lines().filter_map(|line| Some(line.strip_prefix("series ")?.split_once(':')?.0));
        names.collect::<Vec<_>>().join(" ")
    };
    let four = "optional transient concrete behavioral";
    assert_eq!([series("p.kf"), series("p.kf --semantics all")], [four; 2]);
    assert_eq!(series("p.kf --semantics every"), format!("{four} monotonic forgetful"));
    assert_eq!(series("p.kf --compare semantics=forgetful,optional"), "forgetful optional");
    assert_eq!(series("p.grift --semantics every"), "behavioral monotonic forgetful");
    lab.refuses("lattice --dry-run p.kf --compare semantics=lax", "not a semantics");
    lab.refuses("lattice --dry-run p.kf --semantics concrete --blame-history", "needs transient");
    lab.refuses("lattice --dry-run p.kf --series a=--blame-history", "needs `--semantics transient`");
}

#[test]
fn a_report_says_what_was_measured_under_any_name() {
    let lab = Lab::with(&[("p.kf", TINY)]);
    let flags = "--semantics=monotonic,transient --blame-history --subtyping=nominal";
    let summary = lab.lattice(&format!("p.kf --samples ends {flags}")).stdout.replace('\n', " ");
    assert_eq!(lab.distinct(&["series", "outcome"]), ["monotonic ok", "transient ok"]);
    assert!(
        summary.contains("Under monotonic, every class type was nominal (--subtyping nominal)."),
        "{summary}"
    );
    assert_eq!(summary.matches("recorded for blame (--blame-history)").count(), 1, "{summary}");
    assert!(lab.read("out/report.html").contains(flags));

    for file in ["out/lattice.json", "out/runs.csv"] {
        lab.write(file, &lab.read(file).replace("monotonic", "my_own"));
    }
    let summary = lab.expect(0, "kafkavm report out --export latex").stdout.replace('\n', " ");
    assert!(summary.contains("Under my_own, the semantics was a user's own"), "{summary}");
    assert!(lab.read("out/summary.tex").contains(r"my\_own &"));
}
