//! Installs the library, moves it, and builds the example far from the checkout.

use crate::build::{self, finish, here};
use crate::{SHOP, header, installed};
use std::fs;
use std::process::Command;

#[test]
fn the_example_builds_with_only_pkg_config_after_a_move() {
    if !["pkg-config", "ld", "objcopy", "readelf", "nm"].into_iter().all(installed) {
        return;
    }
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let libraries = scratch.path().join("a prefix/lib");
    let mut install = Command::new(here().join("install.sh"));
    install.args(["--prefix", "first place", "--archive"]).arg(build::libraries().join("libkafkavm.a"));
    if !build::emulator().is_empty() {
        install.envs(["cc", "ld", "objcopy", "ar"].map(|name| (name.to_uppercase(), build::tool(name))));
    }
    finish(install.env_remove("DESTDIR").current_dir(folder));
    fs::rename(folder.join("first place"), folder.join("a prefix")).unwrap();
    header::check_exports(&libraries.join("libkafkavm.so"), &["-D"]);
    header::check_exports(&libraries.join("libkafkavm.a"), &["-g"]);

    fs::copy(here().join("examples/host.c"), folder.join("host.c")).unwrap();
    let shell = |line: &str| {
        let mut shell = Command::new("sh");
        shell.env("PKG_CONFIG_PATH", libraries.join("pkgconfig")).env("LD_LIBRARY_PATH", &libraries);
        shell.env("CC", build::tool("cc")).env("RUN", build::emulator());
        finish(shell.args(["-c", line]).current_dir(folder))
    };
    assert_eq!(shell("pkg-config --modversion kafkavm").trim(), env!("CARGO_PKG_VERSION"));
    assert_eq!(shell(r#"eval "$CC host.c $(pkg-config --cflags --libs kafkavm)" && $RUN ./a.out"#), SHOP);
    assert!(shell("readelf -d a.out").contains("[libkafkavm.so.0]"));

    shell("rm 'a prefix'/lib/libkafkavm.so*");
    assert_eq!(
        shell(r#"eval "$CC host.c $(pkg-config --static --cflags --libs kafkavm)" && $RUN ./a.out"#),
        SHOP
    );
}
