#!/bin/sh
# Pins what pyproject.toml asks for, for every platform, in requirements/. Needs uv.
# Versions already pinned are kept unless the arguments, such as --upgrade, say otherwise.
set -eu
cd "$(dirname "$0")/.."
pin() {
    uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-annotate \
        --custom-compile-command scripts/pin_requirements.sh "$@"
}
pin "$@" --group dev --group benchmarks -o requirements/benchmarks.txt
pin "$@" --group dev -c requirements/benchmarks.txt -o requirements/dev.txt
pin "$@" -c requirements/benchmarks.txt -o requirements/runtime.txt
