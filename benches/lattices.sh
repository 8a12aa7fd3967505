#!/usr/bin/env bash
# Measures the lattices for docs/gradual-costs.md: the four semantics, then boundary erasure, blame, eager
# checking and proofs, then the fully typed programs. Each program runs at a size that takes a few milliseconds.
#
#     benches/lattices.sh DIR
set -euo pipefail
out=$(realpath -m "${1:?usage: benches/lattices.sh DIR}")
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
            --no-counts --warmup 3 --repeat-for 0 --timeout 10 --max-heap 1G "$@" -- "${size[@]}" >/dev/null
    done
}

boundary='--erase-mode boundary'
modes=(
    --series plain= --series 'off=--blame off' --series 'eager=--checking eager' --series 'unproved=--proofs off'
    --series "boundary=$boundary" --series "boundary-off=$boundary --blame off"
    --series "boundary-eager=$boundary --checking eager" --series "boundary-unproved=$boundary --proofs off"
    --series "boundary=$boundary --semantics transient" --series "boundary=$boundary --semantics concrete"
)

# A shared machine can be slow for minutes, so each pass adds to the runs of every configuration.
for pass in 1:0 2:0 3:12 3:24; do
    sampled=(--samples 2x8 --runs "${pass%:*}" --retest "${pass#*:}")
    measure semantics "${sampled[@]}"
    measure modes "${sampled[@]}" "${modes[@]}"
    measure typed --semantics concrete,behavioral --samples 1x1 --runs $((4 * ${pass%:*}))
done

target/release/kafkavm report "$out/semantics" --fastest
target/release/kafkavm report "$out/modes" --fastest \
    --versus 'behavioral plain' 'behavioral off' --versus 'behavioral eager' 'behavioral plain' \
    --versus 'behavioral boundary' 'behavioral boundary-off' --versus 'behavioral boundary-eager' 'behavioral boundary'
target/release/kafkavm report "$out/typed" --fastest

# One configuration at growing sizes: each generation adds wrappers to those of the last.
for size in 8 16 32 64; do
    target/release/kafkavm lattice benches/programs/automata.kf --out "$out/growth/$size" --quiet \
        --series 'chain=--wrappers chain' --series 'compose=--proofs off' --no-counts --runs 3 --repeat-for 0.3 \
        --pin-erased Population --pin-typed Random,Automaton,random_automaton,payoff,play,main -- "$size" | grep "1/1"
done
