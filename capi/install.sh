#!/bin/sh
# Installs the C library: the header, the shared and static libraries, and the files for pkg-config and CMake.
set -eu

usage() {
    echo "usage: [DESTDIR=STAGE] $0 [--prefix DIR] [--libdir DIR] [--archive libkafkavm.a]"
    echo "           [--no-default-features] [--features LIST] [--profile release|small]"
    echo "The prefix is /usr/local by default. Without --archive, it builds the library first, with those features."
}

here=$(cd "$(dirname "$0")" && pwd)
prefix=/usr/local libdir='' archive='' no_defaults='' features='' profile=release
while [ $# -gt 0 ]; do
    case $1:${2:+given} in
    --prefix:given) prefix=$2 && shift ;;
    --libdir:given) libdir=$2 && shift ;;
    --archive:given) archive=$2 && shift ;;
    --features:given) features=$2 && shift ;;
    --profile:given) profile=$2 && shift ;;
    --profile=?*) profile=${1#*=} ;;
    --no-default-features:*) no_defaults=yes ;;
    --features=?*) features=${1#*=} ;;
    --prefix=?*) prefix=${1#*=} ;;
    --libdir=?*) libdir=${1#*=} ;;
    --archive=?*) archive=${1#*=} ;;
    --help:* | -h:*) usage && exit ;;
    *) usage >&2 && exit 2 ;;
    esac
    shift
done
case $prefix in /*) ;; *) prefix=$PWD/$prefix ;; esac
case ${libdir:=lib} in /*) ;; *) libdir=$prefix/$libdir ;; esac

if [ -z "$archive" ]; then
    # Cargo optimizes across crates only for a library that is no rlib.
    cargo rustc --crate-type staticlib --profile "$profile" --locked --manifest-path "$here/Cargo.toml" \
        ${no_defaults:+--no-default-features} --features "$features"
    target=$(cargo metadata --format-version 1 --no-deps --manifest-path "$here/Cargo.toml" |
        sed 's/.*"target_directory":"\([^"]*\)".*/\1/')
    archive=$target/$profile/libkafkavm.a
fi

header=$here/include/kafkavm.h
version=$(sed -n 's/^#define KAFKAVM_VERSION "\(.*\)"$/\1/p' "$header")
# It changes only when a program built with an earlier header would no longer work.
soname=libkafkavm.so.0
system_libraries='-lpthread -ldl -lm'

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Cargo's archive shows all of Rust's symbols, which could clash with another Rust library's. So both
# libraries are made from one object, in which only the header's functions are global.
sed -n 's/^\(const \)\{0,1\}[a-z_]* \*\{0,1\}\(kafkavm_[a-z_]*\)(.*/\2/p' "$header" >"$work/api"
sed 's/^/--require-defined=/' "$work/api" >"$work/roots"
"${LD:-ld}" -r --gc-sections --strip-debug --force-group-allocation "@$work/roots" \
    "$archive" -o "$work/kafkavm.o"
"${OBJCOPY:-objcopy}" --keep-global-symbols="$work/api" -R .llvmbc -R .llvmcmd "$work/kafkavm.o"
compactly=''
if [ "$profile" = small ]; then
    # Nothing unwinds in that profile.
    "${OBJCOPY:-objcopy}" -R .eh_frame "$work/kafkavm.o"
    compactly=,-z,pack-relative-relocs,-z,noseparate-code,--strip-all
fi
"${AR:-ar}" rcs "$work/libkafkavm.a" "$work/kafkavm.o"
# shellcheck disable=SC2086 # The libraries are separate words.
"${CC:-cc}" -shared -Wl,-soname,$soname,-z,defs,-z,relro,-z,now,-z,noexecstack,-Bsymbolic,--gc-sections$compactly \
    "$work/kafkavm.o" $system_libraries -o "$work/libkafkavm.so"

escaped() {
    printf '%s' "$1" | sed 's/[ \\#"'\'']/\\&/g'
}

# Where the libraries are inside the prefix, both files find it from their own place, so an install can be moved.
below=$(printf '%s/' "$libdir" | tr -s /) && below=${below#"$(printf '%s/' "$prefix" | tr -s /)"}
case $below in
/* | ./* | ../* | */./* | */../*)
    pc_prefix=$(escaped "$prefix") pc_libdir=$(escaped "$libdir") cmake_prefix="[==[$prefix]==]"
    ;;
*)
    up=$(printf '%s' "$below" | sed 's|[^/]*/|/..|g')
    pc_prefix="\${pcfiledir}/..$up" pc_libdir="\${prefix}/$(escaped "${below%/}")"
    cmake_prefix="\"\${_kafkavm_libraries}$up\""
    ;;
esac

cat - "$here/cmake/targets.cmake" >"$work/kafkavm-config.cmake" <<END
get_filename_component(_kafkavm_libraries "\${CMAKE_CURRENT_LIST_DIR}/../.." REALPATH)
get_filename_component(_kafkavm_prefix $cmake_prefix ABSOLUTE)
set(_kafkavm_soname $soname)
set(_kafkavm_system_libraries $system_libraries)
END
echo "set(PACKAGE_VERSION $version)" | cat - "$here/cmake/version.cmake" >"$work/kafkavm-config-version.cmake"

cat >"$work/kafkavm.pc" <<END
prefix=$pc_prefix
libdir=$pc_libdir
includedir=\${prefix}/include

Name: kafkavm
Description: A JIT-backed virtual machine for gradually typed programs
Version: $version
Cflags: -I\${includedir}
Libs: -L\${libdir} -lkafkavm
Libs.private: $system_libraries
END

includes=${DESTDIR:-}$prefix/include libraries=${DESTDIR:-}$libdir
install -d "$includes" "$libraries/pkgconfig" "$libraries/cmake/kafkavm"
install -m 644 "$header" "$includes/"
install -m 644 "$work/libkafkavm.a" "$libraries/"
install -m 755 "$work/libkafkavm.so" "$libraries/libkafkavm.so.$version"
ln -sf "libkafkavm.so.$version" "$libraries/$soname"
ln -sf "$soname" "$libraries/libkafkavm.so"
install -m 644 "$work/kafkavm.pc" "$libraries/pkgconfig/"
install -m 644 "$work"/kafkavm-config*.cmake "$libraries/cmake/kafkavm/"
echo "Installed kafkavm $version in ${DESTDIR:-}$prefix"
