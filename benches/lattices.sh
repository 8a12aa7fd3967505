#!/usr/bin/env bash
# Measures the lattices for docs/gradual-costs.md: the four semantics, and then boundary erasure, blame, eager
# checking and proofs. Each program runs at a size that takes a few milliseconds.
#
#     benches/lattices.sh DIR [FLAGS FOR `kafkavm lattice`]
set -euo pipefail
out=$(realpath -m "${1:?usage: benches/lattices.sh DIR [FLAGS]}")
shift
(($# > 0)) || set -- --samples 2x8 --runs 3 --retest 12
cd "$(dirname "$0")/.."
cargo build --release --quiet

# measure NAME FLAGS..
measure() {
    local name=$1 program size
    shift
    for program in benches/programs/*.kf benches/mixes/*.kf; do
        # A program with no such line is small enough as it is.
        mapfile -t size < <(sed -n 's|^// size without a JIT: ||p' "$program")
        target/release/kafkavm lattice "$program" --out "$out/$name/$(basename "$program" .kf)" --quiet \
            --warmup 3 --repeat 3 --repeat-for 0 --timeout 10 --max-heap 1G "$@" -- "${size[@]}" >/dev/null
    done
}

measure semantics "$@"
target/release/kafkavm report "$out/semantics" --fastest

boundary='--erase-mode boundary'
measure modes "$@" --series plain= --series 'off=--blame off' --series 'eager=--checking eager' \
    --series 'unproved=--proofs off' --series "boundary=$boundary" --series "boundary-off=$boundary --blame off" \
    --series "boundary-eager=$boundary --checking eager" --series "boundary-unproved=$boundary --proofs off" \
    --series "boundary=$boundary --semantics transient" --series "boundary=$boundary --semantics concrete"
target/release/kafkavm report "$out/modes" --fastest \
    --versus 'behavioral plain' 'behavioral off' --versus 'behavioral eager' 'behavioral plain' \
    --versus 'behavioral boundary' 'behavioral boundary-off' --versus 'behavioral boundary-eager' 'behavioral boundary'

# One configuration at growing sizes: each generation adds wrappers to those of the last.
for size in 8 16 32 64; do
    target/release/kafkavm lattice benches/programs/automata.kf --out "$out/growth/$size" --quiet \
        --series 'chain=--wrappers chain' --series 'compose=--proofs off' --runs 3 --repeat-for 0.3 --pin-erased Population \
        --pin-typed Random,Automaton,random_automaton,payoff,play,main -- "$size" | grep "1/1"
done
