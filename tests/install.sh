#!/usr/bin/env bash
# Installs the last commit from a wheel, an sdist and a git URL, and runs both engines outside the checkout.
set -euo pipefail
checkout=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv venv
venv/bin/pip install --quiet build
git clone --quiet "$checkout" source
venv/bin/python -m build --outdir dist source > build.log
rm -rf source

for package in dist/*.whl dist/*.tar.gz "git+file://$checkout"; do
    venv/bin/pip install --quiet --no-cache-dir "$package"
    for config in paper-box method-two; do
        venv/bin/mdlog init "$config" config.toml --overwrite
        venv/bin/mdlog run config.toml -o run --overwrite --quiet --set run.time=1e4
        venv/bin/mdlog check run > /dev/null
    done
    venv/bin/pip uninstall --quiet --yes mdlog
    echo "works: $package"
done
