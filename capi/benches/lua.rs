//! Builds `lua.c` and `pauses.c` against the shared library, and runs them: `cargo bench -p kafkavm-capi`.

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
    let passes = |name: &str| {
        let (source, program) =
            (build::here().join(format!("benches/{name}.c")), build::scratch().join(name));
        build::finish(build::compiler(&[source], &program).arg("-O2").args(&lua));
        build::built(program).status().expect("it was just built").success()
    };
    ExitCode::from(u8::from(!["lua", "pauses"].into_iter().all(passes)))
}
