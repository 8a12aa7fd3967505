#!/usr/bin/env bash
# The quick check of the Arm back end, which runs no Arm code. It assembles the stubs, and has a command that was
# built with the feature `check-aarch64` compile programs for both processors. `.ci/arm64.sh` is the full check.
set -euo pipefail
kafkavm=$(realpath "$1")
cd "$(dirname "$0")/.."

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Any rustc can assemble for Arm, in a crate with no standard library. Offsets in the context are stood in for.
# Each processor's stubs are given the same operands, and must use them all and define the same names.
names() {
    grep -oE '\{[a-z_]+\}|^stub [a-z_]+' "jit/src/stubs/$1.s" | sort -u
}
diff <(names x86_64) <(names aarch64)
sed -E 's/\{merge\}/merge/; s/\{[a-z_]+\}/8/g' jit/src/stubs/{elf,aarch64}.s >"$scratch/stubs.s"
cat >"$scratch/stubs.rs" <<END
#![feature(no_core, rustc_attrs)]
#![allow(internal_features)]
#![no_core]
#[rustc_builtin_macro]
macro_rules! global_asm { () => {} }
global_asm!(r#"$(cat "$scratch/stubs.s")"#);
END
RUSTC_BOOTSTRAP=1 rustc --target aarch64-unknown-linux-gnu --crate-type lib --emit obj \
    -o "$scratch/stubs.o" "$scratch/stubs.rs"

# The command stops with status 70 where a unit does not compile for Arm.
for program in .ci/arm64-code.kf tests/cases/compiler/{passage-blame,array-sites-meet-wrappers,long-match,long-keys}.kf \
    tests/cases/compiler/{equal-cases,deep-recursion-through-chains,more-arguments-than-registers}.kf; do
    KAFKAVM_CHECK_AARCH64=1 "$kafkavm" run "$program" --tier jit --proofs off --fuel 20000 --print-asm </dev/null >/dev/null 2>>"$scratch/listing" ||
        (($? == 1)) || { tail -n 20 "$scratch/listing" >&2 && exit 1; }
done

# The programs must reach the instructions for each kind of call, for floats, hashes, division and jump tables.
for instruction in bl blr return_call return_call_ind 'blr.*catch' fcmp fsqrt fcvtzs umulh smulh sdiv rev64 jt_entries; do
    grep -qE "\\b$instruction\\b" "$scratch/listing" || { echo "no Arm code has $instruction" >&2 && exit 1; }
done
echo "$(grep -c '^  stp fp, lr' "$scratch/listing") units compile for AArch64"
