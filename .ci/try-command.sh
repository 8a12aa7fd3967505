#!/usr/bin/env bash
# Checks an installed command, away from the checkout: it must run a program that uses the library, and a lattice.
set -euo pipefail

kafkavm=$(realpath "$1")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

cat >words.kf <<'END'
fn count(text: string): Map<string, int> {
    let counts = new Map<string, int>();
    for word in split(text, " ") { counts[word] = if counts.has(word) { counts[word] + 1 } else { 1 }; }
    counts
}
print(count(repeat("to be or not to be ", 5000))["be"]);
END
[[ $("$kafkavm" run words.kf) == 10000 ]] || { echo "$1 does not run a program that uses the library" >&2 && exit 1; }

echo 'fn twice(n: int): int { 2 * n }  print(twice(21));' >twice.kf
summary=$("$kafkavm" lattice twice.kf --out results --semantics behavioral --runs 1 --quiet)
[[ $summary == *4/4* && -s results/report.html ]] || { echo "$1 does not measure a lattice: $summary" >&2 && exit 1; }
