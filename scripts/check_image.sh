#!/bin/sh
# Builds the image with buildah, and runs the manifests' pods on its files. It needs root, Linux,
# `make install-dev`, and Debian's buildah, debootstrap and iproute2, but no Docker engine, registry
# or cluster. All that it makes is in a temporary folder, of about 8 GB, and in its own namespaces.
set -eu
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT
build() { buildah --root "$work/images" --runroot "$work/run" --storage-driver vfs "$@"; }

# A minimal Debian with Python stands in for the base image. It trusts what this machine does.
debootstrap --variant=minbase --include=python3-venv,ca-certificates bookworm "$work/debian" \
    ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"} >"$work/debootstrap.log"
ln -s python3 "$work/debian/usr/bin/python"
cp /etc/ssl/certs/ca-certificates.crt "$work/debian/etc/ssl/certs/"
base=$(build from scratch)
build add --quiet "$base" "$work/debian" /
build config --env PATH=/usr/sbin:/usr/bin --env PIP_CERT=/etc/ssl/certs/ca-certificates.crt "$base"
build commit --quiet --rm "$base" "$(awk '$1 == "FROM" { print $2; exit }' Dockerfile)"

build bud --pull-never --isolation chroot --tag entrepot . >"$work/build.log" 2>&1 ||
    { tail -30 "$work/build.log"; exit 1; }
build inspect --type image entrepot >"$work/image.json"
files=$(build mount "$(build from --pull-never entrepot)")
echo "The image is built, and takes $(du -sm "$files" | cut -f1) MB."

mkdir "$work/pods"
unshare --net --mount --pid --fork --kill-child --mount-proc \
    .venv/bin/python -m tests.deploy.pods "$files" "$work/image.json" "$work/pods"
