#!/usr/bin/env bash
# Checks that `cargo install`, from this folder and from a clone of its HEAD, gives a command that runs a
# program elsewhere. Arguments go to cargo: with `--debug` the first install shares the tests' build.
set -euo pipefail
cd "$(dirname "$0")/.."

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cargo install --quiet --locked --root "$scratch/path" --path . "$@"

# In a target folder that has been used, Cargo takes this folder's build for the clone's, and compiles nothing.
# So the clone is built from nothing, and to save time its dependencies are not optimized.
git clone --quiet . "$scratch/clone"
cargo install --quiet --locked --root "$scratch/git" --git "file://$scratch/clone" --target-dir "$scratch/target" \
    --config 'profile.dev.package."*".opt-level=0' --config profile.dev.debug=false "$@"
rm -rf "$scratch/clone"

cd "$scratch"
echo 'let sum = 0; for i in 0..100000 { sum += i; } sum' >sum.kf
for way in path git; do
    [[ $(ls "$way/bin") == kafkavm && $("$way/bin/kafkavm" run sum.kf) == 4999950000 ]] ||
        { echo "cargo install --$way does not give a working command" >&2 && exit 1; }
    echo "cargo install --$way works"
done
