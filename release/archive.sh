#!/usr/bin/env bash
# Makes a release archive for this machine's platform, and prints its path. It unpacks to a prefix that works
# anywhere: the command, the C libraries and their header, completions, manual pages and the editor's grammar.
set -euo pipefail

if (($# > 1)) || [[ ${1:-} == -* ]]; then
    echo "usage: $0 [FOLDER]    The archive goes in that folder, or in target/archives." >&2
    exit 2
fi
command -v help2man >/dev/null || { echo "$0 needs help2man, for the manual pages" >&2 && exit 1; }
root=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "${1:-$root/target/archives}"
destination=$(cd "${1:-$root/target/archives}" && pwd)
cd "$root"

cargo build --release --locked --workspace
built=$(cargo metadata --format-version 1 --no-deps | sed 's/.*"target_directory":"\([^"]*\)".*/\1/')/release
read -r _ version _ < <("$built/kafkavm" --version)
name=kafkavm-$version-$(rustc --print host-tuple)

stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
umask 022
prefix=$stage/$name
share=$prefix/share

DESTDIR='' capi/install.sh --prefix "$prefix" --archive "$built/libkafkavm.a" >/dev/null
install -D --strip "$built/kafkavm" "$prefix/bin/kafkavm"
PATH=$prefix/bin:$PATH

mkdir -p "$share"/{bash-completion/completions,zsh/site-functions,fish/vendor_completions.d,man/man1}
kafkavm completions bash >"$share/bash-completion/completions/kafkavm"
kafkavm completions zsh >"$share/zsh/site-functions/_kafkavm"
kafkavm completions fish >"$share/fish/vendor_completions.d/kafkavm.fish"

# The page of `kafkavm`, or of `kafkavm COMMAND`, from its help.
manual_page() {
    local command=$* summary
    summary=$("$@" --help | sed -n 1p)
    help2man --no-info --name "$summary" --source "kafkavm $version" --version-string "$version" "$command" |
        sed "s/^\\.TH .* \"1\"/.TH $(tr 'a-z ' 'A-Z-' <<<"$command") \"1\"/" >"$share/man/man1/${command// /-}.1"
}
manual_page kafkavm
for command in $(kafkavm --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]\+\) .*/\1/p'); do
    [[ $command == help ]] || manual_page kafkavm "$command"
done

install -D -m 644 -t "$share/doc/kafkavm" README.md LICENSE-MIT LICENSE-APACHE
install -D -m 644 -t "$share/doc/kafkavm/docs" docs/*.*
install -D -m 644 -t "$share/kafkavm/editors/kf" editors/kf/{package,language-configuration}.json
install -D -m 644 -t "$share/kafkavm/editors/kf/syntaxes" editors/kf/syntaxes/*

tar --create --gzip --sort=name --owner=0 --group=0 --numeric-owner -f "$destination/$name.tar.gz" -C "$stage" "$name"
echo "$destination/$name.tar.gz"
