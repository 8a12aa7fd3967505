//! The command as scripts meet it: flags, exit statuses, streams, signals and statistics.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::os::unix::fs::symlink;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};

use libc::{SIGHUP, SIGINT, SIGTERM};
use serde_json::Value;

use crate::support::{self, Finished, kafkavm};

const ENDLESS: &str = "while true { print(\"y\"); }";

/// A scratch folder with a program in it.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn with(program: impl AsRef<[u8]>) -> Scratch {
        let scratch = Scratch(tempfile::tempdir().unwrap());
        scratch.write("a.kf", program);
        scratch
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = support::command(line.split_whitespace());
        command.current_dir(self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Finished {
        support::finish(&mut self.command(line), b"")
    }
}

#[track_caller]
fn assert_fails(finished: &Finished, code: &str, status: i32) {
    assert!(finished.stderr.starts_with(&format!("error[{code}]: ")), "{finished:?}");
    assert_eq!(finished.status, Some(status), "{finished:?}");
}

#[test]
fn a_wrong_command_line_is_a_usage_error_and_runs_nothing() {
    let scratch = Scratch::with("print(1);");
    scratch.write("a.txt", "print(1);");
    fs::create_dir(scratch.0.path().join("folder.kf")).unwrap();
    let commands =
        ["", "walk a.kf", "run", "run a.kf a.kf", "run b.kf", "run a.txt", "run folder.kf", "check b.kf"];
    let flags = [
        "--fast",
        "--tier",
        "--tier fast",
        "--max-heap 1X",
        "--max-heap 0",
        "--max-stack -1M",
        "--fuel -1",
        "--fuel 99999999999999999999",
        "--jit-threshold x",
        "--erase Nobody",
        "--wrappers chain --checking eager",
        "--repeat 0",
        "--repeat-for nan",
        "--deopt-stress 0",
        "--stats nowhere/stats.json",
        "--stats a.kf",
    ];
    for line in commands.map(String::from).into_iter().chain(flags.map(|flags| format!("run a.kf {flags}"))) {
        let finished = scratch.run(&line);
        assert_fails(&finished, "usage", 2);
        assert_eq!(finished.stdout, "", "{line}");
    }
    assert_eq!(scratch.read("a.kf"), "print(1);");
    assert!(scratch.run("run a.kf 5").stderr.contains("go after `--`"));
    assert!(scratch.run("a.kf").stderr.contains("`kafkavm run a.kf`"));
}

#[test]
fn flags_go_before_or_after_the_file_and_the_last_one_wins() {
    let scratch = Scratch::with("fn f(x: int) { x } fn g(x: int) { x } print(f(g(args() as any)));");
    assert_fails(&scratch.run("run --semantics optional a.kf --semantics=transient"), "cast", 1);
    assert_fails(&scratch.run("run a.kf --erase f"), "cast", 1);
    let finished = scratch.run("run --gc-stress --erase f a.kf --gc-stress --erase g -- --tier é -- x");
    assert_eq!(finished.stdout, "[--tier, é, --, x]\n", "{finished:?}");
}

#[test]
fn check_refuses_what_run_refuses_and_runs_nothing() {
    for (program, code) in [("print(1); let", "syntax"), ("print(1); let x: int = true;", "type")] {
        let scratch = Scratch::with(program);
        assert_fails(&scratch.run("check a.kf"), code, 3);
        assert_eq!(scratch.run("check a.kf"), scratch.run("run a.kf"));
    }
    let silence = Finished { status: Some(0), stdout: "".into(), stderr: "".into() };
    assert_eq!(Scratch::with("print(1); fail(2)").run("check a.kf --semantics concrete"), silence);
}

#[test]
fn an_import_is_looked_for_beside_a_link_and_then_beside_its_target() {
    let scratch = Scratch::with("");
    fs::create_dir(scratch.0.path().join("real")).unwrap();
    scratch.write("real/tool.kf", "import \"one.kf\"; import \"two.kf\"; [ONE, TWO]");
    scratch.write("real/one.kf", "import \"tool.kf\"; const ONE = \"target\";");
    scratch.write("real/two.kf", "const TWO = \"target\";");
    scratch.write("two.kf", "const TWO = \"link\";");
    symlink("real/tool.kf", scratch.0.path().join("first.kf")).unwrap();
    symlink("first.kf", scratch.0.path().join("second.kf")).unwrap();
    for link in ["first.kf", "second.kf"] {
        assert_eq!(scratch.run(&format!("run {link}")).stdout, "[target, link]\n");
    }
    fs::remove_file(scratch.0.path().join("real/one.kf")).unwrap();
    let finished = scratch.run("run first.kf");
    assert_fails(&finished, "usage", 2);
    assert!(
        finished.stderr.contains(": one.kf: ") && finished.stderr.contains("real/one.kf: "),
        "{finished:?}"
    );
}

#[test]
fn a_stale_perf_map_is_replaced() {
    let scratch = Scratch::with("");
    // `exec` keeps the shell's process id, which names the map.
    let script = "echo $$; echo stale >/tmp/perf-$$.map; exec \"$0\" run a.kf --tier jit --perf-map";
    let mut shell = Command::new("sh");
    let finished = support::finish(shell.args(["-c", script, support::BINARY]).current_dir(&scratch.0), b"");
    let path = format!("/tmp/perf-{}.map", finished.stdout.trim());
    let map = fs::read_to_string(&path).unwrap();
    fs::remove_file(path).unwrap();
    let replaced = !map.contains("stale") && map.contains(" main\n");
    assert_eq!(replaced, kafkavm_vm::HAS_JIT, "{map}");
}

#[test]
fn what_was_printed_before_a_failure_is_kept() {
    let printed: String = (0..30_000).map(|n| format!("{n}\n")).chain(["end".into()]).collect();
    let scratch = Scratch::with("for i in 0..30000 { print(i); } write(\"end\"); while true {}");
    let finished = scratch.run("run a.kf --fuel 100000");
    assert_fails(&finished, "fuel", 1);
    assert!(finished.stdout == printed);
}

/// Sends the signals to a program that has buffered a 7 and spins. Gives how it ended, and its standard error.
fn signalled(ignored: &'static [i32], sent: &[i32]) -> (ExitStatus, String) {
    let scratch = Scratch::with("");
    // The report goes to standard error at once, and shows that the 7 is in the buffer.
    scratch.write(
        "a.grift",
        "(print-int 7) (timer-start) (timer-stop) (timer-report) (define (spin) (spin)) (spin)",
    );
    let mut command = scratch.command("run a.grift");
    let set_dispositions = || {
        for signal in [SIGHUP, SIGINT, SIGTERM] {
            let action = if ignored.contains(&signal) { libc::SIG_IGN } else { libc::SIG_DFL };
            // SAFETY: neither action runs any code.
            unsafe { libc::signal(signal, action) };
        }
        Ok(())
    };
    // SAFETY: `signal` may be called between `fork` and `exec`.
    unsafe { command.pre_exec(set_dispositions) };
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stderr = BufReader::new(child.stderr.take().unwrap());
    stderr.read_line(&mut String::new()).unwrap();
    for &signal in sent {
        // SAFETY: `kill` takes no pointers.
        assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
    }
    support::wait(&mut child);
    assert_eq!(std::io::read_to_string(child.stdout.take().unwrap()).unwrap(), "7");
    (child.wait().unwrap(), std::io::read_to_string(stderr).unwrap())
}

#[test]
fn a_signal_ends_the_run_with_its_output_delivered() {
    let (status, stderr) = signalled(&[], &[SIGINT]);
    assert!(status.code() == Some(130) && stderr.contains("error[interrupt]"), "{status} {stderr}");
    for signal in [SIGTERM, SIGHUP] {
        assert_eq!(signalled(&[], &[signal]).0.signal(), Some(signal));
    }
}

#[test]
fn a_signal_that_the_parent_ignores_stays_ignored() {
    // The ignored ones are sent first and have lower numbers, so they would be handled first.
    assert_eq!(signalled(&[SIGHUP, SIGINT], &[SIGHUP, SIGINT, SIGTERM]).0.signal(), Some(SIGTERM));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let scratch = Scratch::with(ENDLESS);
    let mut child =
        scratch.command("run a.kf").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    assert_eq!(support::wait(&mut child), Some(0));
    assert_eq!(std::io::read_to_string(child.stderr.unwrap()).unwrap(), "");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_io_error() {
    let full = || File::options().write(true).open("/dev/full").unwrap();
    for (program, line) in
        [(ENDLESS, "run a.kf"), ("1", "run a.kf"), ("1", "compare a.kf"), ("", "completions zsh")]
    {
        let ended = Scratch::with(program).command(line).stdout(full()).output().unwrap();
        assert!(ended.stderr.starts_with(b"error[io]: ") && ended.status.code() == Some(1), "{ended:?}");
    }
    assert_fails(&Scratch::with("1").run("run a.kf --stats /dev/full"), "io", 1);
    assert_eq!(Scratch::with("let").command("run a.kf").stderr(full()).status().unwrap().code(), Some(3));
}

#[test]
fn statistics_are_written_also_when_the_program_fails() {
    let scratch = Scratch::with("fn f(n: int): int { n } for i in 0..9 { f(i); } fail(1)");
    for (tier, compiles) in [("interp", false), ("auto --jit-threshold 2", kafkavm_vm::HAS_JIT)] {
        assert_fails(&scratch.run(&format!("run a.kf --tier {tier} --stats s.json --repeat 3")), "user", 1);
        let stats: Value = serde_json::from_str(&scratch.read("s.json")).unwrap();
        for key in [
            "run_seconds",
            "compile_seconds",
            "gc_seconds",
            "peak_heap_bytes",
            "deoptimizations",
            "wrapper_classes",
            "wrappers_made",
        ] {
            assert!(stats[key].is_number(), "{key} in {stats}");
        }
        assert_eq!(stats["functions_compiled"].as_u64().unwrap() > 0, compiles);
        assert_eq!((stats["format_version"].as_u64(), stats["runs"].as_array().unwrap().len()), (Some(1), 1));
    }
}

#[test]
fn statistics_on_standard_output_follow_what_was_printed() {
    for name in ["-", "/dev/stdout"] {
        let finished = Scratch::with("print(1);").run(&format!("run a.kf --stats {name}"));
        assert!(finished.stdout.starts_with("1\n{\n") && finished.stdout.ends_with("}\n"), "{finished:?}");
    }
}

#[test]
fn each_repeat_reads_the_same_input_and_only_the_first_prints() {
    let scratch = Scratch::with("print(int(input()) + 1);");
    let finished = support::finish(&mut scratch.command("run a.kf --repeat 4 --stats s.json"), b"41");
    assert_eq!((finished.stdout.as_str(), finished.status), ("42\n", Some(0)), "{finished:?}");
    let stats: Value = serde_json::from_str(&scratch.read("s.json")).unwrap();
    assert_eq!(stats["runs"].as_array().unwrap().len(), 4);
}

#[test]
fn help_completions_and_the_manual_name_every_flag_of_run() {
    let help = kafkavm(["run", "--help"]);
    let script = kafkavm(["completions", "bash"]);
    let manual = fs::read_to_string(support::root().join("docs/command.md")).unwrap();
    let flags: Vec<_> =
        help.stdout.lines().filter_map(|line| line.trim().strip_prefix("--")?.split(' ').next()).collect();
    assert!(flags.contains(&"semantics") && flags.contains(&"repeat-for"), "{help:?}");
    for flag in flags.iter().map(|flag| format!("--{flag}")) {
        assert!(script.stdout.contains(&flag) && manual.contains(&format!("`{flag}")), "{flag}");
    }
    let remark = if kafkavm_vm::HAS_JIT { "" } else { " (interpreter only: this platform has no JIT)" };
    assert_eq!(kafkavm(["--version"]).stdout, format!("kafkavm {}{remark}\n", env!("CARGO_PKG_VERSION")));
}
