//! Installs the library, and builds the example far from the checkout.

use crate::build::{self, finish, here};
use crate::{SHOP, header, installed};
use std::fs;
use std::process::Command;

#[test]
fn the_example_builds_with_only_pkg_config() {
    if !["pkg-config", "ld", "objcopy", "readelf", "nm"].into_iter().all(installed) {
        return;
    }
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let libraries = scratch.path().join("a prefix/lib");
    let mut install = Command::new(here().join("install.sh"));
    install.args(["--prefix", "a prefix", "--archive"]).arg(build::libraries().join("libkafkavm.a"));
    finish(install.env_remove("DESTDIR").current_dir(folder));
    header::check_exports(&libraries.join("libkafkavm.so"), &["-D"]);
    header::check_exports(&libraries.join("libkafkavm.a"), &["-g"]);

    fs::copy(here().join("examples/host.c"), folder.join("host.c")).unwrap();
    let shell = |line: &str| {
        let mut shell = Command::new("sh");
        shell.env("PKG_CONFIG_PATH", libraries.join("pkgconfig")).env("LD_LIBRARY_PATH", &libraries);
        finish(shell.args(["-c", line]).current_dir(folder))
    };
    assert_eq!(shell("pkg-config --modversion kafkavm").trim(), env!("CARGO_PKG_VERSION"));
    assert_eq!(shell(r#"eval "cc host.c $(pkg-config --cflags --libs kafkavm)" && ./a.out"#), SHOP);
    assert!(shell("readelf -d a.out").contains("[libkafkavm.so.0]"));

    shell("rm 'a prefix'/lib/libkafkavm.so*");
    assert_eq!(shell(r#"eval "cc host.c $(pkg-config --static --cflags --libs kafkavm)" && ./a.out"#), SHOP);
}
