#!/usr/bin/env bash
# Builds for AArch64 Linux on another processor, and tests that build under qemu. It needs Debian, and either
# rustup's target or micromamba. On an Arm machine, use `cargo test --workspace` instead.
#
#   .ci/arm64.sh                   all of the next three
#   .ci/arm64.sh test [ARGUMENTS]  the tests of embedding and the cases, or what these arguments of `cargo test` pick
#   .ci/arm64.sh benchmarks        the benchmark programs, which must print what they do on this processor
#   .ci/arm64.sh fuzz [SECONDS]    the fuzzers that compare the tiers, for 600 seconds by default
set -euo pipefail

target=aarch64-unknown-linux-gnu
sysroot=/usr/aarch64-linux-gnu

# Cargo's runner. Tests start the command by its path, so a script that emulates it takes its place.
if [[ ${1:-} == emulate ]]; then
    command=$CARGO_TARGET_DIR/$target/debug/kafkavm
    rm -f "$command"
    # shellcheck disable=SC2016 # The new script expands these.
    printf '#!/bin/sh\nexec qemu-aarch64 -L %s "${0%%/*}/optimized/kafkavm" "$@"\n' "$sysroot" >"$command"
    chmod +x "$command"
    exec qemu-aarch64 -L "$sysroot" "${@:2}"
fi

cd "$(dirname "$0")/.."
.ci/debian-packages.sh gcc-aarch64-linux-gnu g++-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user

cargo=(cargo)
if [[ ! -d $(rustc --print target-libdir --target $target) ]]; then
    rust=${XDG_CACHE_HOME:-$HOME/.cache}/kafkavm-ci/rust-with-sources
    if [[ ! -x $rust/bin/cargo ]]; then
        command -v micromamba >/dev/null || { echo "first run: rustup target add $target" >&2 && exit 1; }
        micromamba create --yes --quiet --prefix "$rust" --channel conda-forge rust=1.96.0 rust-src=1.96.0
    fi
    cargo=(env "PATH=$rust/bin:$PATH" RUSTC_BOOTSTRAP=1 cargo -Zbuild-std)
fi

cross() {
    CARGO_TARGET_DIR=$PWD/target/arm64 CARGO_PROFILE_DEV_DEBUG=false \
        CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc \
        KAFKAVM_CROSS_PREFIX=aarch64-linux-gnu- KAFKAVM_EMULATOR="qemu-aarch64 -L $sysroot" \
        "${cargo[@]}" "$1" --workspace --locked --target $target \
        --config "target.$target.runner = ['''$PWD/.ci/arm64.sh''', 'emulate']" "${@:2}"
}

built=target/arm64/$target/debug

# Most of a short run goes on qemu's translating the command, so the tests start one with little code.
build_command() {
    CARGO_PROFILE_DEV_OPT_LEVEL=s CARGO_PROFILE_DEV_DEBUG_ASSERTIONS=false CARGO_PROFILE_DEV_OVERFLOW_CHECKS=false \
        CARGO_INCREMENTAL=0 cross build --bins --config 'profile.dev.package.kafkavm-vm.opt-level=2' \
        --config 'profile.dev.package.kafkavm-runtime.opt-level=2'
    install -D "$built/kafkavm" "$built/optimized/kafkavm"
}

# These need this machine's own valgrind, Lua or Python, or would measure the emulator's process.
cannot_be_emulated=(valgrind the_benchmark_gets_the_right_sums the_python_example ten_thousand_vms)
# qemu 7.2 sometimes aborts when the child of a threaded process starts a thread.
cannot_be_emulated+=(a_child_process_goes_on)

# All the suite would take hours.
tests() {
    build_command
    if (($# > 0)); then
        cross test "$@"
    else
        cross test --test c --test embed -- "${cannot_be_emulated[@]/#/--skip=}"
        cross test --test suite -- --exact --test-threads 1 \
            cases::{interpreted,compiled,compiled_once_warm,compiled_in_the_background} \
            cases::{collecting_at_every_allocation,failing_every_third_guard}
    fi
}

benchmarks() {
    cargo build --locked
    build_command
    local native=${CARGO_TARGET_DIR:-target}/debug/kafkavm program size flags wanted got count=0
    local emulated=(qemu-aarch64 -L "$sysroot" "$built/optimized/kafkavm")
    [[ $("${emulated[@]}" --version) != *'interpreter only'* ]] || { echo "that build has no JIT" >&2 && exit 1; }
    for program in benches/programs/*.kf benches/mixes/*.kf benches/lambda/*.grift; do
        size=$(sed -n 's/^\(\/\/\|;;\) sizes: test \([^,]*\).*/\2/p' "$program")
        for flags in '--tier jit' '--jit-threshold 30 --erase all'; do
            # shellcheck disable=SC2206 # The flags are separate words.
            local arguments=(run "$program" $flags -- "$size")
            wanted=$("$native" "${arguments[@]}" <<<"$size" 2>/dev/null)
            got=$("${emulated[@]}" "${arguments[@]}" <<<"$size" 2>/dev/null) || got="status $?"
            [[ -n $wanted && $got == "$wanted" ]] || { echo "kafkavm ${arguments[*]} differs: $got" >&2 && exit 1; }
        done
        count=$((count + 1))
    done
    echo "$count benchmark programs print the same on both processors"
}

fuzz() {
    local fuzzers=(compiled_cold_agrees compiled_hot_agrees collecting_at_every_allocation_changes_nothing
        a_small_nursery_changes_nothing a_compiled_loop_takes_surprises failing_guards_changes_nothing
        vectors_agree)
    # Two run at a time.
    KAFKAVM_FUZZ_SECONDS=$((${1:-600} * 2 / ${#fuzzers[@]})) cross test --test suite -- --test-threads 2 "${fuzzers[@]}"
}

case ${1:-all} in
test) tests "${@:2}" ;;
benchmarks) benchmarks ;;
fuzz) fuzz "${@:2}" ;;
all)
    tests
    benchmarks
    fuzz
    ;;
*) sed -n 's/^#   //p' .ci/arm64.sh >&2 && exit 2 ;;
esac
