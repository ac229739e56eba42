#!/bin/sh
# Installs Entrepot for Windows under Wine, and runs tests/packaging/on_windows.py there. It needs
# Linux on x86-64, `make install-dev`, micromamba, and Debian's wine, wine64 and binutils.
# All that it makes, about 3 GB, is in a temporary folder; or in the folder given, which is kept so
# that the next run need not download or compile again.
set -eu
cd "$(dirname "$0")/.."
work=$(realpath "${1:-$(mktemp -d)}")
mkdir -p "$work"
export WINEPREFIX="$work/wine" WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=;ucrtbase=n,b'
trap 'wineserver --kill || true; [ $# = 1 ] || rm -rf "$work"' EXIT
drive=$WINEPREFIX/drive_c
packages=$drive/venv/Lib/site-packages

if [ ! -e "$work/installed" ]; then
    wine winecfg -v win10
    micromamba create --quiet --yes --platform win-64 --prefix "$drive/python" --no-pyc \
        --channel conda-forge python=3.12
    # Wine 8 lacks what Python's WMI module calls, and the random numbers that Rust's libraries use.
    rm -f "$drive/python/DLLs/_wmi.pyd"
    printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$work/random.def"
    ld -m i386pep --shared --entry 0 "$work/random.def" -o "$drive/windows/system32/bcryptprimitives.dll"
    wine 'C:\python\python.exe' -m venv --without-pip 'C:\venv' </dev/null 2>&1 | cat

    # pip would read the markers for this machine, and so choose Linux's packages.
    .venv/bin/python - >"$work/pins.txt" <<'PYTHON'
from pathlib import Path

from packaging.requirements import Requirement

windows = {"sys_platform": "win32", "os_name": "nt", "platform_system": "Windows"}
windows |= {"platform_machine": "AMD64", "python_version": "3.12", "python_full_version": "3.12.0"}
for line in Path("requirements/runtime.txt").read_text().splitlines():
    if not line.startswith("#") and (not (pin := Requirement(line)).marker or pin.marker.evaluate(windows)):
        print(f"{pin.name}{pin.specifier}")
PYTHON
    .venv/bin/python -m pip install --quiet --no-deps --no-compile --only-binary :all: \
        --platform win_amd64 --python-version 3.12 --target "$packages" -r "$work/pins.txt"
    touch "$work/installed"
fi
.venv/bin/python -m pip install --quiet --no-deps --no-compile --no-build-isolation --upgrade \
    --target "$packages" .

rm -rf "$drive/check"
mkdir "$drive/check"
cp -r examples tests/packaging/on_windows.py "$drive/check"
wine --version
cd "$drive/check"
# Under Wine, Python cannot start with a file as its output, so it is given a pipe.
{ NUMBA_CACHE_DIR='C:\kernels' wine 'C:\venv\Scripts\python.exe' -u on_windows.py </dev/null 2>&1 && touch passed; } | cat
[ -e passed ]
