#!/usr/bin/env bash
# Measures the suite's lattices for docs/gradual-costs.md: the four semantics, boundary erasure, and the
# cost of blame and of eager checking. Each program runs at its small size, for a few milliseconds.
#
#     benches/lattices.sh DIR [FLAGS FOR `kafkavm lattice`]
set -euo pipefail
out=$(realpath -m "${1:?usage: benches/lattices.sh DIR [FLAGS]}")
shift
(($# > 0)) || set -- --samples 2x8 --runs 2
cd "$(dirname "$0")/.."
cargo build --release --quiet

# measure NAME FLAGS..
measure() {
    local name=$1 program size
    shift
    for program in benches/programs/*.kf; do
        size=$(sed -n 's|^// size without a JIT: ||p' "$program")
        target/release/kafkavm lattice "$program" --out "$out/$name/$(basename "$program" .kf)" --quiet \
            --warmup 3 --repeat 3 --repeat-for 0 --timeout 10 --max-heap 1G "$@" -- "$size" >/dev/null
    done
    target/release/kafkavm report "$out/$name" --fastest
}

measure semantics "$@"
measure boundary --erase-mode boundary --semantics transient,concrete,behavioral "$@"
measure modes --series usual= --series 'off=--blame off' --series 'eager=--checking eager' "$@"

# One configuration at growing sizes: each generation adds wrappers to those of the last.
for size in 8 16 32 64; do
    target/release/kafkavm lattice benches/programs/automata.kf --out "$out/growth/$size" --quiet \
        --compare wrappers=compose,chain --runs 1 --repeat-for 0.3 --pin-erased Population \
        --pin-typed Random,Automaton,random_automaton,payoff,play,main -- "$size" | grep "1/1"
done
