#!/usr/bin/env bash
# Checks what is shipped: the crates' packages, a clone, the release archive, the small library and the editor's grammar.
# It takes about fifteen minutes, so `.ci/run` checks only `manifests` and `grammar`. Name some of `manifests`,
# `crates`, `clone`, `archive`, `small` and `grammar` to check those.
set -euo pipefail
cd "$(dirname "$0")/.."

root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
    echo "$*" >&2
    exit 1
}

# `cargo install --git` looks at every manifest, in the workspace or not, and refuses to choose between binaries.
manifests() {
    local binaries
    binaries=$(git ls-files -z '*Cargo.toml' | xargs -0 -n 1 cargo metadata --no-deps --format-version 1 --manifest-path |
        grep -o '"kind":\["bin"\],"crate_types":\["bin"\],"name":"[^"]*' | sed 's/.*"//' | sort -u)
    [[ $binaries == kafkavm ]] || fail "the command must be the only binary, but there are: ${binaries//$'\n'/ }"
}

crates() {
    # Each package is built, and then all are once more. Nothing is optimized, so the builds share their dependencies.
    local quick=(--target-dir "$root/target/packages") patches=() setting package name
    for setting in opt-level=0 debug=false debug-assertions=false overflow-checks=false; do
        quick+=(--config "profile.dev.$setting" --config "profile.dev.package.\"*\".$setting")
    done
    rm -f target/packages/package/*.crate
    cargo package --workspace --locked --allow-dirty "${quick[@]}"

    mkdir "$scratch/crates"
    for package in target/packages/package/*.crate; do
        tar -xzmf "$package" -C "$scratch/crates"
    done
    for package in "$scratch"/crates/*; do
        name=$(basename "${package%-*}")
        cmp LICENSE-MIT "$package/LICENSE-MIT"
        cmp LICENSE-APACHE "$package/LICENSE-APACHE"
        grep -q '^description = ' "$package/Cargo.toml" || fail "$name has no description"
        check_includes "$package"
        [[ $name == kafkavm || $name == kafkavm-capi || $name == kafkavm-python ]] || patches+=(--config "patch.crates-io.$name.path='$package'")
    done

    (cd "$scratch" && cargo install --quiet --debug --root installed --path crates/kafkavm-[0-9]* "${quick[@]}" "${patches[@]}")
    .ci/try-command.sh "$scratch/installed/bin/kafkavm"
    echo "the command works when it is installed from the packages"
}

# Only the project's own crates are optimized, since no test would show a fault that only the optimizer brings out.
clone() {
    git clone --quiet . "$scratch/clone"
    cargo install --quiet --locked --root "$scratch/git" --git "file://$scratch/clone" --target-dir "$scratch/target" \
        --config 'profile.release.package."*".opt-level=0'
    rm -rf "$scratch/clone"
    [[ $(ls "$scratch/git/bin") == kafkavm ]] || fail "cargo install --git installs more than the command"
    .ci/try-command.sh "$scratch/git/bin/kafkavm"
    echo "the command works when it is installed from a clone"
}

# Building a package leaves out its unit tests, which could still name a file outside it.
check_includes() {
    local file path
    while IFS=: read -r file path; do
        path=$(realpath -m "$(dirname "$file")/${path#*\"}")
        [[ $path == "$1"/* && -e $path ]] || fail "$file includes $path, which is not in its package"
    done < <(grep -rHoE --include '*.rs' '(include(_str|_bytes)?!\((concat!\()?|#\[path = )"[^"]*' "$1")
}

archive() {
    .ci/debian-packages.sh cmake make pkg-config help2man man-db
    local prefix="$scratch/a new place" version kind wanted
    mkdir "$prefix" "$scratch/host"
    tar -xzf "$(release/archive.sh "$scratch")" -C "$prefix" --strip-components 1
    .ci/try-command.sh "$prefix/bin/kafkavm"
    version=$("$prefix/bin/kafkavm" --version) && version=${version#* }

    [[ $(man -M "$prefix/share/man" kafkavm) == *lattice* ]] || fail "the manual page lists no commands"
    [[ $(man -M "$prefix/share/man" kafkavm-run) == *--semantics* ]] || fail "the manual page of run lists no flags"
    bash -c '. "$0" && complete -p kafkavm' "$prefix/share/bash-completion/completions/kafkavm" >/dev/null

    cp capi/examples/host.c "$scratch/host"
    cat >"$scratch/host/CMakeLists.txt" <<'END'
cmake_minimum_required(VERSION 3.13)
project(host C)
find_package(kafkavm ${WANTED} REQUIRED)
add_executable(shared host.c)
target_link_libraries(shared kafkavm::kafkavm)
add_executable(static host.c)
target_link_libraries(static kafkavm::static)
END
    (
        cd "$scratch/host"
        eval "cc host.c $(PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --cflags --libs kafkavm)"
        wanted=$(LD_LIBRARY_PATH=$prefix/lib ./a.out)
        [[ $wanted == 'total: 11'* ]] || fail "the host that pkg-config built prints $wanted"
        ! cmake -B refused -DCMAKE_PREFIX_PATH="$prefix" -DWANTED=99 >/dev/null 2>&1 || fail "CMake takes any version"
        cmake -B build -DCMAKE_PREFIX_PATH="$prefix" -DWANTED="$version" >/dev/null
        cmake --build build >/dev/null
        for kind in shared static; do
            [[ $("build/$kind") == "$wanted" ]] || fail "the $kind host that CMake built does not work"
        done
        [[ $(readelf -d build/static) != *libkafkavm* ]] || fail "the static host needs the shared library"
    )
    echo "the archive works, with pkg-config and with CMake"
}

small() {
    local prefix=$scratch/small bytes
    capi/install.sh --no-default-features --profile small --prefix "$prefix"
    cc capi/tests/layers.c -I"$prefix/include" -L"$prefix/lib" -lkafkavm -o "$scratch/layers"
    [[ $(LD_LIBRARY_PATH=$prefix/lib "$scratch/layers" tests/fixtures/version-1/host.kbc) == 'difference: 42'* ]] ||
        fail "the small library does not run bytecode"
    bytes=$(stat -Lc %s "$prefix/lib/libkafkavm.so")
    ((bytes < 1500000)) || fail "the small library has grown to $bytes bytes"
    echo "the small library works, and has $bytes bytes"
}

grammar() {
    npm --prefix editors/kf ci --no-audit --no-fund
    npm --prefix editors/kf run lint
    npm --prefix editors/kf test
}

(($# > 0)) || set -- manifests crates clone archive small grammar
for part in "$@"; do
    case $part in
    manifests) manifests ;;
    crates) crates ;;
    clone) clone ;;
    archive) archive ;;
    small) small ;;
    grammar) grammar ;;
    *) fail "usage: $0 [manifests] [crates] [clone] [archive] [small] [grammar]" ;;
    esac
done
