#!/bin/sh
# Installs the thin client twice, with the lowest and with the newest libraries that it allows. Each
# time it checks the size, and runs tests/packaging/thin_caller.py against a service from .venv.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
floors=$(sed -n 's/^    "\(.*\)>=\(.*\)",$/\1==\2/p' packaging/client/pyproject.toml)
.venv/bin/python -m pip wheel --quiet --no-deps --no-build-isolation -w "$work" packaging/client

for pins in "$floors" ""; do
    rm -rf "$work/site"
    # shellcheck disable=SC2086
    .venv/bin/python -m pip install --quiet --no-warn-conflicts --only-binary :all: \
        --target "$work/site" "$work"/*.whl $pins
    megabytes=$(du -sm "$work/site" | cut -f1)
    echo "$megabytes MB: $(.venv/bin/python -m pip freeze --path "$work/site" | sed '/^entrepot/d' | paste -sd ' ')"
    [ "$megabytes" -lt 50 ] || { echo "The client must take under 50 MB." >&2; exit 1; }
    .venv/bin/python - "$work/site" <<'PYTHON'
import subprocess
import sys

from entrepot.embedded import Stack

with Stack(threads=1) as stack:
    caller = [sys.executable, "-I", "-S", "tests/packaging/thin_caller.py"]
    sys.exit(subprocess.call([*caller, sys.argv[1], stack.wait().address]))
PYTHON
done
