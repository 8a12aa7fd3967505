#!/usr/bin/env bash
# Builds the crate in examples/own-semantics, and tries its semantics with its own command.
#
# Cargo would compile kafkavm again for a crate outside the workspace. So this calls the compiler itself, on the
# libraries that the tests have built. Arguments go to that build.
set -euo pipefail
cd "$(dirname "$0")/.."

crate=examples/own-semantics
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "$1" >&2
    exit 1
}

# Fails unless the command after the text prints that text.
prints() {
    local wanted=$1 printed
    shift
    printed=$("$@" </dev/null) || fail "$printed"$'\n'"$* failed"
    [[ $printed == *"$wanted"* ]] || fail "$printed"$'\n'"$* did not print: $wanted"
}

built=$(cargo test --workspace --locked --no-run --message-format json-render-diagnostics "$@")
library=$(grep -o '"[^"]*/libkafkavm_command[^"/]*\.rlib"' <<<"$built" | tr -d '"')
folder=${library%/deps/*}
linking=(--edition 2024 --extern "kafkavm_command=$library" -L "dependency=$folder/deps" -D warnings)

# This also reads the manifest.
cargo fmt --check --manifest-path "$crate/Cargo.toml"
(($(wc -l <"$crate/src/main.rs") < 200)) || fail "the example has grown to 200 lines"
spot=$scratch/kafkavm-spot
clippy-driver "${linking[@]}" -C strip=debuginfo "$crate/src/main.rs" -o "$spot"

prints '| spot      | stops | runs | runs | runs | runs | runs | runs |' "$spot" laws --semantics spot --programs 60
prints '| spot       | cast, blaming line' "$spot" compare "$crate/rare.kf" --semantics every
prints 'spot' "$spot" lattice examples/shapes.kf --semantics spot --samples ends --counts-only --quiet --out "$scratch/results"
prints 'kafkavm-spot run' "$folder/kafkavm" report "$scratch/results"

# Each listing of the tutorial is a whole program.
awk -v folder="$scratch" '/^```/ { file = /^```rust/ ? folder "/listing" NR ".rs" : ""; next } file { print >file }' \
    docs/own-semantics.md
for listing in "$scratch"/listing*.rs; do
    clippy-driver "${linking[@]}" --emit metadata --out-dir "$scratch" "$listing"
done
echo "$crate works"
