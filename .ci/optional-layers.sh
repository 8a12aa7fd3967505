#!/usr/bin/env bash
# Builds and tests the Rust and C libraries without their optional layers, and checks that those are not linked.
set -euo pipefail
cd "$(dirname "$0")/.."

libraries=(--locked -p kafkavm-vm -p kafkavm-capi --no-default-features)

# Fails unless the crates that match the pattern are linked just when the feature is on.
linked_only_with() {
    local feature=$1 pattern=$2 without with
    without=$(cargo tree "${libraries[@]}" --edges normal --prefix none)
    with=$(cargo tree "${libraries[@]}" --edges normal --prefix none --features "$feature")
    if grep -E "$pattern" <<<"$without" >&2 || ! grep -qE "$pattern" <<<"$with"; then
        echo "$pattern should be linked with the feature $feature, and only with it" >&2
        exit 1
    fi
}

linked_only_with lang '^kafkavm-lang '
linked_only_with jit '^(kafkavm-jit |cranelift)'

cargo test "${libraries[@]}"
# With the front ends, all the tests of embedding can run on the interpreter alone.
cargo test "${libraries[@]}" --features lang -- --skip valgrind
for features in '' lang jit; do
    cargo clippy "${libraries[@]}" --features "$features" --all-targets -- -D warnings
done
# This is how the compiler is built for a platform that it does not support.
cargo clippy "${libraries[@]}" --features jit -- --cfg kafkavm_no_jit
