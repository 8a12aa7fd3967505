//! `--blame-history`: exactly which suspects it names, that it changes nothing else, and that its records die.

use std::fs;

use fastrand::Rng;
use kafkavm_bytecode::encode;
use kafkavm_lang::{Language, compile, translate};
use kafkavm_vm::{Code, Error, Format, Value, Vm};

use crate::fuzzing::{self, Outcome};
use crate::generator::{self, EmbeddedModule};
use crate::shrink::shrink;
use crate::support::{self, kafkavm};

const FLAGS: &str = "--semantics transient --blame-history";

/// A file of `tests/cases/history`, its argument, and all its suspects.
const CASES: &[(&str, &str, &str)] = &[
    ("holders", "item", "13:44"),
    ("holders", "later", "21:20"),
    ("holders", "result", "26:34"),
    ("holders", "argument", "30:39"),
    ("holders", "closure", "38:20"),
    ("holders", "field", "42:20"),
    ("holders", "part", "46:38"),
    ("holders", "case", "50:37"),
    ("holders", "unchecked", "53:30"),
    ("holders", "like", "55:35"),
    ("holders", "generic", "59:43"),
    ("holders", "library", "64:20"),
    ("holders", "primitive", ""),
    ("dead-holders", "before", "9:35 16:12"),
    ("dead-holders", "after", "13:43 16:12"),
    ("dead-holders", "never", "16:12"),
    ("tail-calls", "innermost", "18:27 19:19"),
    ("tail-calls", "passed", "23:26"),
    ("tail-calls", "converted", "14:23"),
    ("tail-calls", "caught", "26:13"),
    ("tail-calls", "again", "18:27 19:19"),
];

fn places(error: &Error) -> String {
    let places: Vec<_> = error.suspects().iter().map(|it| format!("{}:{}", it.line, it.column)).collect();
    places.join(" ")
}

fn run(program: &str, flags: &str) -> Outcome {
    fuzzing::run("kf", program.as_bytes(), flags)
}

/// The program as `.kfc` text and as bytecode.
fn other_forms(program: &str, flags: &str) -> [(&'static str, Vec<u8>); 2] {
    let settings = fuzzing::options(flags).settings;
    let bytes = program.as_bytes();
    let text = translate(Language::Kf, "fuzz.kf", bytes, &settings, &mut EmbeddedModule::of(bytes)).unwrap();
    let compiled =
        compile(Language::Kf, "fuzz.kf", bytes, &settings, &mut EmbeddedModule::of(bytes)).unwrap();
    [("kfc", text.into_bytes()), ("kbc", encode(&compiled))]
}

#[test]
fn each_kind_of_holder_leads_to_its_suspects_in_every_form() {
    let modes = [
        "--tier interp --gc-stress",
        "--jit-threshold 2 --deopt-stress 3 --proofs off",
        "--tail-casts stack",
    ];
    for (&(file, argument, wanted), mode) in CASES.iter().zip(modes.iter().cycle()) {
        let program =
            fs::read_to_string(support::root().join(format!("tests/cases/history/{file}.kf"))).unwrap();
        let mut outcomes = vec![run(&program, &format!("{FLAGS} --tier jit -- {argument}"))];
        for (extension, bytes) in other_forms(&program, FLAGS) {
            outcomes.push(fuzzing::run(extension, &bytes, &format!("{mode} -- {argument}")));
        }
        for outcome in outcomes {
            assert_eq!(outcome.code(), Some(Code::Cast), "{file} {argument}\n{outcome}");
            assert_eq!(places(&outcome.error.unwrap()), wanted, "{file} {argument} {mode}");
        }
    }
}

/// The output, and the report up to its trace. A receiver that is held in a variable can turn a direct call into
/// one that may recur, which a trace leaves out.
fn all_but_suspects(outcome: &Outcome) -> (&str, Vec<String>) {
    let report = outcome.error.as_ref().map(Error::to_string).unwrap_or_default();
    let lines =
        report.lines().take_while(|line| !line.starts_with("suspect: ") && !line.starts_with("trace, "));
    (&outcome.output, lines.map(str::to_owned).collect())
}

#[test]
fn generated_programs_change_only_by_suspects_which_all_ways_of_running_agree_on() {
    let modes = [
        "--jit-threshold 2 --deopt-stress 7",
        "--tier interp --gc-stress --proofs off",
        "--jit-threshold 9 --max-heap 1M",
        "--tier interp --tail-casts stack",
    ];
    let mut with_suspects = 0;
    for seed in fuzzing::seeds(24) {
        let mut rng = Rng::with_seed(!seed);
        let mut program = generator::generate(seed ^ (0x415 << 48));
        program.units.retain(|_| rng.u8(..4) == 0);
        if seed % 3 != 0 {
            // Only an error that ends the program has suspects.
            program.text = generator::aliases(seed, true).replace("print(e.code() + e.blame());", "fail(e);");
            program.units.clear();
        }
        let erase_mode = ["plain", "boundary"][rng.usize(..2)];
        let language = format!("--erase {}, --erase-mode {erase_mode}", program.units.join(","));
        let mode = modes[seed as usize % modes.len()];
        let flags = [
            "--semantics transient --tier interp".to_owned(),
            format!("{FLAGS} --tier interp"),
            format!("{FLAGS} {mode}"),
        ];
        let runs = |text: &str| {
            flags.each_ref().map(|own| run(text, &format!("{own} {language} --fuel 3000000 -- 5")))
        };
        let suspects = |outcome: &Outcome| outcome.error.as_ref().map(places);
        let is_wrong = |[plain, recorded, other]: &[Outcome; 3]| {
            [recorded, other].iter().any(|it| all_but_suspects(it) != all_but_suspects(plain))
                || suspects(recorded) != suspects(other)
        };
        let outcomes = runs(&program.text);
        if is_wrong(&outcomes) {
            let small = shrink(&program.text, |text| is_wrong(&runs(text)));
            let [plain, recorded, other] = runs(&small);
            panic!("KAFKAVM_FUZZ_SEED={seed} {language} {mode}\n{small}\n{plain}\n{recorded}\n{other}");
        }
        let [(extension, text), _] = other_forms(&program.text, &format!("{FLAGS} {language}"));
        let translated = fuzzing::run(extension, &text, "--tier interp -- 5");
        assert_eq!(suspects(&translated), suspects(&outcomes[1]), "KAFKAVM_FUZZ_SEED={seed}\n{translated}");
        with_suspects += usize::from(suspects(&translated).is_some_and(|places| !places.is_empty()));
    }
    assert!(with_suspects > 0);
}

const CHURNING: &str = "
class Box { item: [int]  other: Box  get(): [int] { this.item }  next(): Box { this.other }  tie(to: Box) { this.other = to; } }
class Stream {
    shared: [int]
    head(): [int] { this.shared }
    rest(): Stream { new Stream(this.shared) }
    skip(n: int): [int] { if n == 0 { this.head() } else { this.rest().skip(n - 1) } }
}
fn forget(value) { value }
let shared = [1];
let box = new Box(shared, null);
let stream = new Stream(shared);
forget(stream);
let kept = new [any](20000, 0);
for i in 0..20000 {
    match args()[0] {
        \"same\" => { forget(box); box.get(); }
        \"holders\" => { let brief: Box = forget(new Box(shared, null)); brief.get(); }
        \"cycles\" => { let a = new Box(new [int](50, 0), null); a.tie(new Box(shared, a)); forget(a.next().next()); a.get(); }
        \"chain\" => { stream = stream.rest(); stream.head(); }
        \"errors\" => try { let brief: Box = forget(new Box(forget(1), null)); brief.get(); } catch e {},
        \"tail calls\" => if i == 0 { new Stream(shared).skip(20000); },
        _ => { let small: [int] = forget([i]); kept[i] = small; }
    }
}";

fn churn(flags: &str, which: &str) -> Option<Code> {
    let mut vm = Vm::new(fuzzing::options(flags)).unwrap();
    vm.set_arguments(vec![which.into()]);
    vm.load(Format::Source, "churn.kf", CHURNING.as_bytes()).unwrap();
    vm.run().err().map(|error| error.code())
}

#[test]
fn records_die_with_their_values() {
    let tiers = ["--tier interp", "--jit-threshold 50"];
    for (which, tier) in
        ["same", "holders", "cycles", "chain", "errors", "tail calls"].into_iter().zip(tiers.iter().cycle())
    {
        assert_eq!(churn(&format!("{FLAGS} {tier} --max-heap 800K"), which), None, "{which}");
    }
}

#[test]
fn records_count_against_the_heap() {
    assert_eq!(churn("--semantics transient --max-heap 2M", "kept"), None);
    assert_eq!(churn(&format!("{FLAGS} --max-heap 2M"), "kept"), Some(Code::Heap));
}

#[test]
fn a_host_gets_the_suspects_of_each_call_alone() {
    let program = "interface Source { next(): int }
class Words { next() { \"word\" } }
fn forget(value) { value }
fn first(): Source { forget(new Words()) }
fn second(): Source { forget(new Words()) }
fn next(source: Source): int { source.next() }";
    for tier in ["interp", "jit"] {
        let mut options = fuzzing::options(&format!("{FLAGS} --tier {tier}"));
        options.standalone = false;
        let mut vm = Vm::new(options).unwrap();
        vm.load(Format::Source, "host.kf", program.as_bytes()).unwrap();
        let mut guest = vm.guest().unwrap();
        let mut call = |name: &str, arguments: &[Value]| {
            let function = guest.function(name)?;
            guest.call(function, arguments)
        };
        for (maker, wanted) in [("first", "4:22"), ("second", "5:23"), ("first", "4:22")] {
            let source = call(maker, &[]).unwrap();
            assert_eq!(places(&call("next", &[source]).unwrap_err()), wanted);
        }
    }
}

#[test]
fn json_has_the_suspects() {
    let file = "tests/cases/history/holders.kf";
    let finished = kafkavm(format!("run {file} {FLAGS} --error-format json -- item").split(' '));
    let error: serde_json::Value = serde_json::from_str(&finished.stderr).unwrap();
    assert_eq!(error["suspects"], serde_json::json!([{ "file": file, "line": 13, "column": 44 }]));
}

/// A damaged file can make any calls of them.
#[test]
fn the_built_ins_take_any_operands_in_any_order() {
    let built_ins = [
        "$history_type(#, [1])",
        "$history_place(#, \"a:1:2\")",
        "$history_edge(#, #, #)",
        "$history_convert(@, #)",
        "$history_convert_result(#)",
        "$history_read(@, @, #)",
        "$history_misfit(@, #)",
        "$history_call(@, #, #)",
        "$history_tail_call(@, #, #)",
        "$history_return(@, #)",
        "$history_mark()",
    ];
    for seed in fuzzing::seeds(30) {
        let mut rng = Rng::with_seed(seed);
        let mut program = "class A {} fn f(): int { 1 } let a = new A(); let b = [a];\n".to_owned();
        for _ in 0..80 {
            for letter in rng.choice(built_ins).unwrap().chars() {
                match letter {
                    '#' => program += rng.choice(["0", "1", "2", "3", "-1", "9000000000"]).unwrap(),
                    '@' => program += rng.choice(["a", "b", "f", "[1]", "null", "1", "\"text\""]).unwrap(),
                    _ => program.push(letter),
                }
            }
            program += ";\n";
        }
        program += "<int> <any> a";
        let outcome = fuzzing::run("kfc", program.as_bytes(), "--tier interp --gc-stress");
        assert_eq!(outcome.code(), Some(Code::Cast), "KAFKAVM_FUZZ_SEED={seed}\n{outcome}");
    }
    assert_eq!(fuzzing::run("kfc", b"$history_place(1, \"nowhere\")", "").code(), Some(Code::Operand));
}
