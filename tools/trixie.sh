#!/usr/bin/env bash
# Run the desktop tests, from the built zip, on Debian 13's QGIS 3.40 in a chroot. Needs root.
set -euo pipefail
cd "$(dirname "$0")/.."
root=${FOOTPRINT_ALIGNER_CHROOT:-/var/cache/footprint-aligner/trixie}
data=$(realpath -m "${FOOTPRINT_ALIGNER_DATA:-../shared}")

if [ ! -e "$root/ready" ]; then
    apt-get update -qq
    command -v debootstrap >/dev/null || apt-get install -qq -y debootstrap
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    rm -rf "$root" && mkdir -p "$root"
    debootstrap --variant=minbase trixie "$root" "$mirror"
    cp /etc/hosts "$root/etc/hosts"
    # Without rasterio, as in QGIS for Windows.
    DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get install -qq -y --no-install-recommends \
        fonts-dejavu-core python3-pil python3-pytest python3-qgis python3-scipy python3-shapely \
        qgis qgis-providers xauth xvfb
    touch "$root/ready"
fi

mkdir -p "$root/project" "$root/data"
zip=$(.env/wheels/bin/python -m tools.build_zip)
# The mounts live in a namespace of their own, and end with the tests.
unshare --mount bash -euc '
    root=$1 data=$2 zip=$3 && shift 3
    mount -t proc proc "$root/proc"
    mount --rbind /dev "$root/dev"
    mount --bind . "$root/project"
    [ ! -d "$data" ] || mount --bind "$data" "$root/data"
    exec chroot "$root" env -C /project PATH=/usr/bin LANG=C.UTF-8 FOOTPRINT_ALIGNER_DATA=/data \
        FOOTPRINT_ALIGNER_ZIP="/project/dist/$zip" python3 -m tools.desktop test -q "${@:-tests/ui}"
' - "$root" "$data" "$(basename "$zip")" "$@"
