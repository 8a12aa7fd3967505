#!/usr/bin/env bash
# Checks that `cargo install`, from this folder and from a clone of its HEAD, gives a command that runs a
# program elsewhere. Arguments go to the install from this folder: with `--debug` it shares the tests' build.
set -euo pipefail
cd "$(dirname "$0")/.."

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# In a target folder that has been used, Cargo takes this folder's build for the clone's, and compiles nothing.
# So the clone is built from nothing, and to save time its dependencies are not optimized.
# The project's own crates are, since no test would show a fault that only the optimizer brings out.
git clone --quiet . "$scratch/clone"
cargo install --quiet --locked --root "$scratch/git" --git "file://$scratch/clone" --target-dir "$scratch/target" \
    --config 'profile.release.package."*".opt-level=0'
rm -rf "$scratch/clone"

cargo install --quiet --locked --root "$scratch/path" --path . "$@"

outcome() {
    "$scratch/$1/bin/kafkavm" run "$2" </dev/null 2>&1 || echo "status $?"
}
for example in examples/*.kf; do
    diff <(outcome path "$example") <(outcome git "$example")
done

cd "$scratch"
echo 'let sum = 0; for i in 0..100000 { sum += i; } sum' >sum.kf
for way in path git; do
    [[ $(ls "$way/bin") == kafkavm && $("$way/bin/kafkavm" run sum.kf) == 4999950000 ]] ||
        { echo "cargo install --$way does not give a working command" >&2 && exit 1; }
    echo "cargo install --$way works"
done
