#!/bin/sh
# Renders each kustomization and validates it strictly, and the compose file too.
# KEDA's resources are left to tests/deploy, since kubernetes-validate has no schema for them.
set -eu
cd "$(dirname "$0")/.."
PATH=$PWD/.venv/bin:$PATH
rendered=$(mktemp -d)
trap 'rm -rf "$rendered"' EXIT
for folder in k8s k8s/overlays/*; do
    kubectl kustomize "$folder" >"$rendered/$(basename "$folder").yaml"
done
k8s/secrets.sh caller >"$rendered/secrets.yaml"
kubernetes-validate --strict --quiet --no-warn "$rendered"/*.yaml
check-jsonschema --quiet --builtin-schema vendor.compose-spec compose.yaml
