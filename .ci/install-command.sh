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
# It is also the cheapest build in which to have Cranelift's back end for Arm.
git clone --quiet . "$scratch/clone"
cargo install --quiet --locked --root "$scratch/git" --git "file://$scratch/clone" --target-dir "$scratch/target" \
    --config 'profile.release.package."*".opt-level=0' --features check-aarch64
rm -rf "$scratch/clone"

cargo install --quiet --locked --root "$scratch/path" --path . "$@"

outcome() {
    "$scratch/$1/bin/kafkavm" run "$2" </dev/null 2>&1 || echo "status $?"
}
for example in examples/*.kf; do
    diff <(outcome path "$example") <(outcome git "$example")
done

.ci/arm64-code.sh "$scratch/git/bin/kafkavm"

for way in path git; do
    [[ $(ls "$scratch/$way/bin") == kafkavm ]] || { echo "cargo install --$way installs more than the command" >&2 && exit 1; }
    .ci/try-command.sh "$scratch/$way/bin/kafkavm"
    echo "cargo install --$way works"
done
