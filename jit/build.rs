//! Says so when the build has no JIT. The condition is that of `src/stubs/mod.rs`.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let setting = |name| env::var(format!("CARGO_CFG_{name}")).ok();
    let processor = setting("TARGET_ARCH");
    let system = setting("TARGET_OS");
    let supported =
        matches!((processor.as_deref(), system.as_deref()), (Some("x86_64" | "aarch64"), Some("linux")));
    if !supported || setting("KAFKAVM_NO_JIT").is_some() {
        println!(
            "cargo::warning=this build only interprets: the JIT needs Linux on x86-64 or AArch64, and no `kafkavm_no_jit`"
        );
    }
}
