#!/bin/sh
# Installs the lowest versions that pyproject.toml allows, in a temporary environment, and there
# solves the examples by both methods and writes and reads each form of file.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"${PYTHON:-python3}" -m venv "$work/venv"
PATH=$work/venv/bin:$PATH
pip install --quiet --disable-pip-version-check uv
uv pip install --quiet --python "$work/venv/bin/python" --resolution lowest-direct \
    --only-binary :all: --no-binary entrepot .
uv pip freeze --quiet --python "$work/venv/bin/python" | paste -sd ' '
python -c 'import entrepot_solver; entrepot_solver.compile_kernels()'

for form in xlsx json pb; do
    entrepot convert examples/seasonal "$work/seasonal.$form"
    entrepot validate "$work/seasonal.$form"
done
entrepot solve "$work/seasonal.xlsx" --out "$work/seasonal" --workbook
entrepot solve examples/bicycles --out "$work/bicycles"
entrepot solve examples/bicycles --out "$work/direct" --method direct
entrepot export examples/bicycles --out "$work/model.mps"
python -c 'import sys, entrepot; entrepot.plan_dataset(entrepot.read_plan(sys.argv[1]))' \
    "$work/seasonal/plan.xlsx"
echo "The lowest versions work."
