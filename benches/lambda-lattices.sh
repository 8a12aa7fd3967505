#!/usr/bin/env bash
# Measures the lattices of the lambda programs by part, each at a size that takes a few milliseconds.
# Further flags go to `kafkavm lattice`.
#
#     benches/lambda-lattices.sh DIR [FLAGS..]
set -euo pipefail
out=$(realpath -m "${1:?usage: benches/lambda-lattices.sh DIR [FLAGS..]}")
shift
cd "$(dirname "$0")/.."
cargo build --release --quiet

# A shared machine can be slow for minutes, so each pass adds to the runs of every configuration.
for pass in 1:0 2:0 2:24; do
    for program in benches/lambda/*.grift; do
        sed -n 's/^;; sizes: .*lattice \([0-9]*\).*/\1/p' "$program" |
            target/release/kafkavm lattice "$program" --by part --out "$out/$(basename "$program" .grift)" --quiet \
                --samples 4x20 --runs "${pass%:*}" --retest "${pass#*:}" \
                --warmup 3 --repeat 3 --repeat-for 0 --timeout 30 --max-heap 1G "$@" >/dev/null
    done
done

target/release/kafkavm report "$out" --fastest
