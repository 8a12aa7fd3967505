//! Builds `lua.c` against the shared library and Lua 5.4's, and runs it: `cargo bench -p kafkavm-capi`.

#[path = "../tests/c/build.rs"]
mod build;

use std::process::ExitCode;

fn main() -> ExitCode {
    let Some(lua) = build::pkg_config(&["--cflags", "--libs", "lua5.4"]) else {
        eprintln!(
            "The benchmark needs pkg-config and Lua 5.4: on Debian, `apt install pkg-config liblua5.4-dev`."
        );
        return ExitCode::FAILURE;
    };
    let program = build::scratch().join("beside-lua");
    build::finish(build::compiler(&[build::here().join("benches/lua.c")], &program).arg("-O2").args(lua));
    let calls = std::env::args().skip(1).filter(|argument| !argument.starts_with('-'));
    let status = build::built(program).args(calls).status().expect("it was just built");
    ExitCode::from(u8::from(!status.success()))
}
