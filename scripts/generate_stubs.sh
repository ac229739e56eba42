#!/bin/sh
# Writes the Python stubs of proto/ into the folder given, or into sdk/.
set -eu
cd "$(dirname "$0")/.."
out=${1:-sdk}
PATH=$PWD/.venv/bin:$PATH
python -m grpc_tools.protoc -Iproto --python_out="$out" --mypy_out="quiet:$out" \
    proto/entrepot/v1/*.proto
python -m grpc_tools.protoc -Iproto --grpc_python_out="$out" --mypy_grpc_out="quiet:$out" \
    proto/entrepot/v1/service.proto
# The generators refuse any library older than themselves, which would force the newest protobuf and
# gRPC on every caller. The stubs use nothing so new: scripts/check_client.sh runs them on the oldest.
python - "$out"/entrepot/v1/*_pb2*.py <<'PYTHON'
import re
import sys
from pathlib import Path

VERSION_CHECK = (
    r"^from google.protobuf import runtime_version .*?\n"
    r"|^_runtime_version\.Validate.*?^\)\n"
    r"|^GRPC_GENERATED_VERSION = .*?^    \)\n"
)
for path in map(Path, sys.argv[1:]):
    path.write_text(re.sub(VERSION_CHECK, "", path.read_text(), flags=re.MULTILINE | re.DOTALL))
PYTHON
