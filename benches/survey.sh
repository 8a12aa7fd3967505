#!/usr/bin/env bash
# Measures each system of the KafKa paper's survey on the same programs, with proofs and without, and the price of
# transient's history, for docs/gradual-costs.md. It resumes if it is interrupted. PROGRAMS may name fewer files.
# The history takes most of the time, and HISTORY=no leaves it out.
#
#     benches/survey.sh DIR [BINARY]
set -euo pipefail
out=$(realpath -m "${1:?usage: benches/survey.sh DIR [BINARY]}")
binary=$(realpath -m "${2:-$(dirname "$0")/../target/release/kafkavm}")
cd "$(dirname "$0")/.."
(($# > 1)) || cargo build --release --quiet
# The programs that import others take most of a second to compile, in each of hundreds of processes.
read -ra programs <<<"${PROGRAMS:-$(grep -L '^import' benches/programs/*.kf benches/mixes/*.kf | xargs)}"

# Each row is a series with proofs, and one without.
with_and_without() {
    printf '%s\n' --series "$1=$2" --series "$1-unproved=$2 --proofs off"
}
mapfile -t structural < <(
    with_and_without plain '--semantics behavioral'
    with_and_without boundary '--semantics behavioral --erase-mode boundary'
    with_and_without plain '--semantics transient'
    [[ ${HISTORY:-} == no ]] || with_and_without history '--semantics transient --blame-history'
    with_and_without plain '--semantics monotonic'
    with_and_without plain '--semantics forgetful'
)
mapfile -t nominal < <(
    with_and_without nominal '--semantics concrete --subtyping nominal'
    with_and_without nominal '--semantics behavioral --subtyping nominal'
)
structural+=(--series 'plain=--semantics optional')
nominal+=(--series 'nominal=--semantics optional --subtyping nominal')

# measure FOLDER PROGRAM SERIES..
measure() {
    local size
    # A program with no such line is small enough as it is.
    mapfile -t size < <(sed -n 's|^// size without a JIT: ||p' "$2")
    "$binary" lattice "$2" --out "$out/$1/$(basename "$2" .kf)" --quiet --no-counts --samples 1x8 --runs 1 --retest 8 \
        --warmup 3 --repeat-for 0 --timeout 20 --max-heap 1G "${@:3}" -- "${size[@]}" >/dev/null </dev/null
}

mkdir -p "$out/copies"
for program in "${programs[@]}"; do
    copy=$out/copies/$(basename "$program")
    benches/nominal.sh "$program" >"$copy"
    measure structural "$program" "${structural[@]}"
    measure nominal "$copy" "${nominal[@]}"
done

"$binary" report "$out/structural" --fastest --versus 'transient history' 'transient plain' \
    --versus 'transient history-unproved' 'transient plain-unproved'
"$binary" report "$out/nominal" --fastest

# The cells before `detail`, which may hold commas, are counted from the start, and the rest from the end.
awk -F, '
    FNR == 1 { for (i = 1; i <= NF; i++) { column[$i] = i; from_end[$i] = NF - i }; next }
    $column["outcome"] == "ok" && $column["configuration"] != "baseline" {
        bytes[$column["series"], $column["program"] " " $column["configuration"]] = $(NF - from_end["peak_heap_bytes"])
    }
    END {
        for (key in bytes) {
            split(key, part, SUBSEP)
            if (part[1] != "transient history" || !(("transient plain", part[2]) in bytes)) continue
            ratio = bytes[key] / bytes["transient plain", part[2]]
            logs += log(ratio)
            count++
            if (ratio > worst) { worst = ratio; where = part[2] }
        }
        printf "\nThe peak heap with --blame-history, over that without: mean %.2f, worst %.2f (%s)\n", exp(logs / count), worst, where
    }
' "$out"/structural/*/runs.csv
