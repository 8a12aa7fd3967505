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

cargo test "${libraries[@]}"
cargo clippy "${libraries[@]}" --all-targets -- -D warnings
