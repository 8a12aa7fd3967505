#!/usr/bin/env bash
# Searches every benchmark program for its worst configuration, for docs/gradual-costs.md, and prints a table of
# overheads in time. It resumes if it is interrupted. PROGRAMS may name other files, and RUNS may ask
# for more than 2 timed processes of each configuration.
#
#     benches/worst-cases.sh DIR [BINARY]
set -euo pipefail
out=$(realpath -m "${1:?usage: benches/worst-cases.sh DIR [BINARY]}")
binary=$(realpath -m "${2:-$(dirname "$0")/../target/release/kafkavm}")
cd "$(dirname "$0")/.."
(($# > 1)) || cargo build --release --quiet
read -ra programs <<<"${PROGRAMS:-$(echo benches/programs/*.kf benches/mixes/*.kf)}"
runs=${RUNS:-2}

# Counting interprets, so each program runs at about the least size at which it takes this many steps.
least_steps=1000000

size_of() {
    local size=1 steps
    while steps=$("$binary" run "$1" --count --stats - -- "$size" | sed -n 's/^ *"steps": \([0-9]*\).*/\1/p') &&
        ((steps < least_steps && size < least_steps)); do
        # Some programs double their work with each size.
        size=$((size < 20 ? size + 1 : size + size / 3))
    done
    echo "$size"
}

for program in "${programs[@]}"; do
    "$binary" lattice "$program" --out "$out/$(basename "$program" .kf)" --quiet --search worst --budget $((16 + 8 * runs)) \
        --runs "$runs" --repeat 15 --timeout 10 --max-heap 1G \
        --series plain= --series 'boundary=--erase-mode boundary' \
        --series 'plain=--semantics transient' --series 'plain=--semantics concrete' \
        -- "$(size_of "$program")" >/dev/null </dev/null
done

"$binary" report "$out" --fastest --metric steps --out "$out/report-of-steps" >/dev/null
"$binary" report "$out" --fastest >"$out/summary.txt"

# The cells before `failures`, which may hold commas, are read by their names.
awk -F, '
    FNR == 1 { for (i = 1; i <= NF; i++) column[$i] = i; next }
    { program = $column["program"]; series = $column["series"]; worst = $column["worst"] }
    NR == FNR { steps[program, series] = worst; next }
    !(program in cells) { programs[++count] = program }
    { cells[program] = cells[program] (worst == "" ? " – |" : sprintf(" %.2f (%.2f) |", worst, steps[program, series])) }
    count == 1 { heading = heading " " series " |"; rule = rule "--:|" }
    END {
        print "| program |" heading "\n|---|" rule
        for (i = 1; i <= count; i++) print "| " programs[i] " |" cells[programs[i]]
    }
' "$out/report-of-steps/summary.csv" "$out/summary.csv"
echo
echo "Each cell is the worst overhead in time, and in brackets in steps. $out/report.html has each one's command."
