#!/usr/bin/env bash
# Generates the large programs of docs/formats.md, and prints the time and the peak memory of the fastest of
# three whole processes for each. It needs GNU time.
set -euo pipefail
cd "$(dirname "$0")/.."
cargo build --release --quiet
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

# measure TITLE FILE FLAGS..
measure() {
    local title=$1 file=$2
    shift 2
    for _ in 1 2 3; do
        command time -f '%e %M' -o "$folder/time" timeout 120 target/release/kafkavm run "$folder/$file" "$@" >/dev/null
        cat "$folder/time"
    done | sort -n | awk -v title="$title $*" 'NR == 1 { printf "%6.2f s %4d MB  %s\n", $1, $2 / 1024, title }'
}

# each COUNT TEXT: a line of TEXT for each number, with that number for `#` and the next in a ring for `@`.
each() {
    awk -v count="$1" -v text="$2" 'BEGIN {
        for (n = 0; n < count; n++) { line = text; gsub(/#/, n, line); gsub(/@/, (n + 1) % count, line); print line }
    }'
}

for lines in 10000 100000; do
    { each $((lines / 2)) 'fn f#(x: int): int { x + # }' && each $((lines / 2)) 'f#(1);'; } >"$folder/a.kf"
    measure "functions, $lines lines" a.kf
    { each $((lines / 2)) '(define (f# [x : Int]) : Int (+ x #))' && each $((lines / 2)) '(f# 1)'; } >"$folder/a.grift"
    measure "lambda functions, $lines lines" a.grift
    {
        each $((lines / 5)) 'class C# {\n    x: int\n    m#(): int { this.x }\n}'
        each $((lines / 5)) '(new C#(1) as any as C#).m#();'
    } >"$folder/a.kf"
    measure "classes, $lines lines" a.kf
    { each $((lines / 2)) 'class C# { m(): C@ { null } }' && each $((lines / 2)) '(new C#() as any).m();'; } >"$folder/a.kf"
    measure "ring, $lines lines" a.kf
    { echo 'let x: any = 0;' && each "$lines" 'if x < # { x = x + 1; }'; } >"$folder/a.kf"
    measure "branches, $lines lines" a.kf
done

for classes in 100 1000; do
    {
        each 10 'interface I# { m(x: int): int }'
        each "$classes" 'class C# { m(x: any): any { x + 1 } own#() { 0 } }'
        each "$classes" "fn f#(o) { $(each 10 '(o as I#).m(1) +' | tr '\n' ' ') 0 }"
        echo "let all: [any] = [$(each "$classes" 'new C#(),')];"
        echo "for round in 0..100 { $(each "$classes" "f#(all[(# + round % 3) % $classes]);") }"
    } >"$folder/a.kf"
    measure "$classes classes" a.kf
    measure "$classes classes" a.kf --proofs off
done

{
    echo 'class K { a(x) { this } b(x) { x } c() { this } }'
    types=(any I1 I2 I3 I4 any I6 I7 I0 I1 any)
    for n in 0 1 2 3 4 5 6 7; do
        echo "interface I$n { a(x: ${types[n]}): I$(((n + 1) % 8)) b(x: ${types[n + 2]}): ${types[n + 3]} c(): I$n }"
    done
    echo 'let v: any = new K(); let seed = 1;'
    echo 'for i in 0..300000 { seed = (seed * 1103515245 + 12345) % 2147483648;'
    each 8 'if (seed >> 16) % 8 == # { v = v as I# as any; }'
    echo '} v.a(v).c()'
} >"$folder/a.kf"
measure "eight interfaces" a.kf --max-heap 64M
for mode in "--blame ud" "--blame d" "--blame off" "--checking eager"; do
    read -ra flags <<<"$mode"
    measure "eight interfaces" a.kf --max-heap 64M --proofs off "${flags[@]}"
done
