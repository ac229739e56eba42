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
