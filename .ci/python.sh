#!/usr/bin/env bash
# Builds the Python package as a wheel, installs that in a fresh environment, and tests it there.
# Arguments go to `maturin build`, such as `--release`.
set -euo pipefail
cd "$(dirname "$0")/.."

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

python3 -c 'import ensurepip' 2>/dev/null || .ci/debian-packages.sh python3-venv
python3 -m venv "$scratch/fresh"
PATH=$scratch/fresh/bin:$PATH
pip install --quiet maturin pytest
maturin build --locked --manifest-path python/Cargo.toml --strip --out "$scratch/wheels" "$@"
pip install --quiet --no-index "$scratch"/wheels/*.whl
pytest --quiet -p no:cacheprovider --import-mode importlib python/tests
