#!/usr/bin/env bash
# Checks that `cargo install`, from this folder and from a clone of its HEAD, gives a command that runs a
# program elsewhere. Arguments go to cargo: `--debug` shares the tests' build of the dependencies.
set -euo pipefail
cd "$(dirname "$0")/.."

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}

cargo install --quiet --locked --root "$scratch/path" --path . "$@"
git clone --quiet . "$scratch/clone"
cargo install --quiet --locked --root "$scratch/git" --git "file://$scratch/clone" "$@"
rm -rf "$scratch/clone"

cd "$scratch"
echo 'let sum = 0; for i in 0..100000 { sum += i; } sum' >sum.kf
for way in path git; do
    [[ $(ls "$way/bin") == kafkavm && $("$way/bin/kafkavm" run sum.kf) == 4999950000 ]] ||
        { echo "cargo install --$way does not give a working command" >&2 && exit 1; }
    echo "cargo install --$way works"
done
