#!/bin/sh
# Fails if the committed stubs are not those of proto/.
set -eu
cd "$(dirname "$0")/.."
fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT
scripts/generate_stubs.sh "$fresh"
if ! diff -rq -x __init__.py -x __pycache__ "$fresh/entrepot/v1" sdk/entrepot/v1; then
    echo "The stubs are out of date: run make stubs." >&2
    exit 1
fi
