#!/usr/bin/env bash
# Install garchzoo with every dependency at its lower bound, and use it there.
# Usage: bash scripts/check_lowest_bounds.sh [PYTHON], where PYTHON is the oldest supported one.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${1:-python3.11}" -m venv env
env/bin/python "$root/scripts/lowest_bounds.py" > lowest.txt
# openpyxl only writes the workbook that the check reads.
env/bin/python -m pip install --quiet --only-binary :all: --requirement lowest.txt openpyxl "$root"
env/bin/python "$root/scripts/smoke_test.py"
GARCHZOO_CACHE="$scratch/cache" env/bin/garchzoo forecast prices.csv --model gjr-t
