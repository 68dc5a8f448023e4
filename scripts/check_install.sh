#!/usr/bin/env bash
# Install the wheel, and then the committed tree through git, and run the command from another folder each time.
# Usage: bash scripts/check_install.sh [PYTHON [VENV]]
# VENV is where to make the environment, if it is to be kept.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
env=${2:-$scratch/env}

"${1:-python3}" -m venv "$env"
"$env/bin/python" -m pip wheel --quiet --no-deps --wheel-dir wheels "$root"
for source in wheels/garchzoo-*.whl "git+file://$root"; do
    "$env/bin/python" -m pip install --quiet "$source"
    GARCHZOO_CACHE="$scratch/cache" "$env/bin/garchzoo" fit dem2gbp | grep "^beta"
    "$env/bin/python" -m pip uninstall --quiet --yes garchzoo
done
