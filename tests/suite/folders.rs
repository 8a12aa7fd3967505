//! What a program can do to files, and what it cannot.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use crate::support::{self, BINARY, Finished};

/// A working directory with the folders `in` and `out`, and a file that is in neither.
struct Site(TempDir);

impl Site {
    fn new() -> Site {
        let site = Site(TempDir::new().unwrap());
        for folder in ["in/deep", "in2", "out"] {
            fs::create_dir_all(site.path(folder)).unwrap();
        }
        let files = [
            ("in/a", "inside"),
            ("in2/a", "beside"),
            ("private", "outside"),
            ("read.kfc", "write($read_file(args()[0]));"),
            ("write.kfc", r#"$write_file(args()[0], $repeat("new", int(args()[1])));"#),
        ];
        files.iter().for_each(|(name, text)| fs::write(site.path(name), text).unwrap());
        site
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn kafkavm(&self, line: &str) -> Finished {
        support::finish(support::command(line.split(' ')).current_dir(&self.0), b"")
    }

    fn read(&self, path: &str) -> Finished {
        self.kafkavm(&format!("run read.kfc --allow-read in --allow-write out --max-heap 16M -- {path}"))
    }

    fn write(&self, path: &str) -> Finished {
        self.kafkavm(&format!("run write.kfc --allow-read in --allow-write out --tier jit -- {path} 1"))
    }
}

#[track_caller]
fn fails(finished: Finished, code: &str, reason: &str) {
    assert!(finished.code() == Some(code) && finished.stderr.contains(reason), "{finished:?}");
}

#[test]
fn any_path_that_leads_into_a_folder_is_read() {
    let site = Site::new();
    symlink("../a", site.path("in/deep/relative")).unwrap();
    symlink(site.path("in/a"), site.path("in/absolute")).unwrap();
    symlink("in", site.path("alias")).unwrap();
    let absolute = site.path("in/a").display().to_string();
    for path in ["in/a", "./in//a", "in/deep/../a", "in/deep/relative", "in/absolute", "alias/a", &absolute] {
        assert_eq!(site.read(path).stdout, "inside", "{path}");
    }
    assert_eq!(site.kafkavm("run read.kfc --allow-read alias --allow-read in2 -- in/a").stdout, "inside");
    assert_eq!(site.kafkavm("run read.kfc --allow-read alias --allow-read in2 -- in2/a").stdout, "beside");
}

#[test]
fn no_path_leads_out() {
    let site = Site::new();
    for folder in ["in", "out"] {
        symlink("../private", site.path(folder).join("link")).unwrap();
        symlink("../missing", site.path(folder).join("dangling")).unwrap();
        symlink("..", site.path(folder).join("up")).unwrap();
    }
    for path in
        ["../private", "../missing", "../in2/a", "link", "dangling", "up/private", "none/../../private"]
    {
        fails(site.read(&format!("in/{path}")), "io", "--allow-read DIR");
        fails(site.write(&format!("out/{path}")), "io", "--allow-write DIR");
    }
    fails(site.read("out/a"), "io", "--allow-read DIR");
    fails(site.write("in/a"), "io", "--allow-write DIR");
    assert_eq!(
        [site.text("private"), site.text("in/a"), site.text("in2/a")],
        ["outside", "inside", "beside"]
    );
    assert!(!site.path("missing").exists());
}

#[test]
fn what_is_no_regular_file_is_refused() {
    let site = Site::new();
    assert!(
        Command::new("mkfifo")
            .args([site.path("in/pipe"), site.path("out/pipe")])
            .status()
            .unwrap()
            .success()
    );
    symlink("loop", site.path("in/loop")).unwrap();
    fails(site.read("in/pipe"), "io", "not a regular file");
    fails(site.write("out/pipe"), "io", "not a regular file");
    fails(site.read("in"), "io", "it is a folder");
    fails(site.write("out"), "io", "it is a folder");
    fails(site.read("in/loop"), "io", "symbolic links");
    fails(site.read("in/missing"), "io", "No such file");
    fails(site.read("in/a/"), "io", "Not a directory");
    fails(site.write("out/missing/"), "io", "No such file");
    fails(site.read(""), "io", "the path is empty");
    fails(site.kafkavm("run read.kfc --allow-read missing"), "usage", "`--allow-read`");
    fails(site.kafkavm("run read.kfc --allow-write private"), "usage", "`--allow-write`");
}

#[test]
fn a_file_that_cannot_fit_is_not_read() {
    let site = Site::new();
    let sparse = fs::File::create(site.path("in/sparse")).unwrap();
    sparse.set_len(3 << 20).unwrap();
    assert_eq!(site.read("in/sparse").stdout.len(), 3 << 20);
    sparse.set_len(1 << 40).unwrap();
    fails(site.read("in/sparse"), "heap", "--max-heap");
}

#[test]
fn a_write_keeps_links_and_permissions() {
    let site = Site::new();
    fs::write(site.path("out/old"), "a longer text").unwrap();
    fs::set_permissions(site.path("out/old"), Permissions::from_mode(0o640)).unwrap();
    symlink("old", site.path("out/link")).unwrap();
    assert_eq!([site.write("out/link").status, site.write("out/fresh").status], [Some(0); 2]);
    assert_eq!([site.text("out/old"), site.text("out/fresh")], ["new"; 2]);
    assert_eq!(site.path("out/old").metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert!(site.path("out/link").is_symlink());
    assert_eq!(fs::read_dir(site.path("out")).unwrap().count(), 3);
}

#[test]
fn a_failed_write_changes_nothing() {
    let site = Site::new();
    fs::write(site.path("out/old"), "precious").unwrap();
    let script =
        r#"trap "" XFSZ; ulimit -f 64; exec "$0" run write.kfc --allow-write out -- out/old 1000000"#;
    let finished = support::finish(Command::new("sh").args(["-c", script, BINARY]).current_dir(&site.0), b"");
    fails(finished, "io", "too large");
    assert_eq!(site.text("out/old"), "precious");
    assert_eq!(fs::read_dir(site.path("out")).unwrap().count(), 1);
}

#[test]
fn each_command_that_runs_a_program_takes_the_folders() {
    let site = Site::new();
    let source = r#"let text: string = read_file("in/a"); write_file("out/copy", text); print(text);"#;
    fs::write(site.path("copy.kf"), source).unwrap();
    for command in ["profile", "compare", "lattice -q --semantics optional --runs 1 --out results"] {
        let finished = site.kafkavm(&format!("{command} copy.kf --allow-read in --allow-write out"));
        assert_eq!(finished.status, Some(0), "{finished:?}");
        assert_eq!(site.text("out/copy"), "inside");
        fs::remove_file(site.path("out/copy")).unwrap();
    }
}

#[test]
fn a_lattice_records_the_folders_only_if_there_are_some() {
    let site = Site::new();
    fs::write(site.path("one.kf"), "let n: int = 1; print(n);").unwrap();
    let lattice =
        |rest| site.kafkavm(&format!("lattice one.kf -q --semantics optional --runs 1 --out {rest}"));
    assert_eq!(lattice("plain").status, Some(0));
    assert!(!site.text("plain/lattice.json").contains("folders"));
    assert_eq!(lattice("allowed --allow-read in --allow-read in2 --allow-write out").status, Some(0));
    let manifest: serde_json::Value = serde_json::from_str(&site.text("allowed/lattice.json")).unwrap();
    let flags = serde_json::json!(["--allow-read=in", "--allow-read=in2", "--allow-write=out"]);
    assert_eq!(manifest["flags"]["folders"], flags);
    fails(lattice("allowed"), "usage", "`--allow-read` or `--allow-write` differs");
    fails(lattice("other --allow-read missing"), "usage", "cannot open the folder");
}
