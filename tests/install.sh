#!/usr/bin/env bash
# Installs each wheel, sdist or URL that is given into a new environment, and runs every engine there.
set -euo pipefail
(($#)) || { echo "usage: $0 PACKAGE..." >&2; exit 2; }
tests=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
bin=$scratch/venv/bin

for package in "$@"; do
    "${PYTHON:-python3}" -m venv --clear "$scratch/venv"
    if [[ $package == *.whl ]]; then
        PATH=$bin "$bin/pip" install --quiet --no-compile --only-binary :all: "$package"
    else
        "$bin/pip" install --quiet --no-compile --no-cache-dir "$package"
    fi
    # No compiler is on this PATH, and -I keeps the checkout from being imported.
    PATH=$bin "$bin/python" -I "$tests/installed.py"
    echo "works: $package"
done
