#!/bin/sh
# Prints new secrets for the manifests: a password for Redis, and a token for each caller named.
#
#   k8s/secrets.sh planning finance | kubectl create -f -
set -eu
[ $# -gt 0 ] || { echo "usage: $0 CALLER..." >&2; exit 2; }
for caller; do
    case $caller in
    "" | *[!A-Za-z0-9._-]*)
        echo "A caller's name may hold only letters, digits, '.', '_' and '-'." >&2
        exit 2
        ;;
    esac
done
random() { od -An -N24 -tx1 /dev/urandom | tr -d ' \n'; }

cat <<YAML
apiVersion: v1
kind: Secret
metadata: { name: entrepot-redis, namespace: entrepot }
stringData:
  username: default
  password: "$(random)"
---
apiVersion: v1
kind: Secret
metadata: { name: entrepot-tokens, namespace: entrepot }
stringData:
  tokens: |
YAML
for caller; do
    echo "    $caller:$(random)"
done
