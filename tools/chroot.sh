#!/usr/bin/env bash
# Run tests on another Debian, in a chroot. Needs root. Usage: tools/chroot.sh qgis-3.40|32-bit [PYTEST ARGS]
set -euo pipefail
cd "$(dirname "$0")/.."
host=$1 && shift
data=$(realpath -m "${FOOTPRINT_ALIGNER_DATA:-../shared}")

case "$host" in
qgis-3.40) # The desktop tests, from the built zip. Without rasterio, as in QGIS for Windows.
    suite=trixie
    architecture=$(dpkg --print-architecture)
    packages=(fonts-dejavu-core python3-qgis qgis qgis-providers xauth xvfb)
    zip=/project/dist/$(basename "$(.env/wheels/bin/python -m tools.build_zip)")
    command=(FOOTPRINT_ALIGNER_ZIP="$zip" python3 -m tools.desktop test -q "${@:-tests/ui}")
    ;;
32-bit) # The core's tests where numpy's default integer has 32 bits, as it has on Windows before numpy 2.
    suite=bookworm
    architecture=i386
    packages=(python3-gdal python3-hypothesis python3-pyproj python3-rasterio python3-tqdm)
    .env/wheels/bin/python -m zipfile -e "$(.env/wheels/bin/python -m tools.build_zip)" .env/unzipped
    mkdir -p .env/linked && ln -sfn ../.. .env/linked/footprint_aligner
    # Left out: what needs trimesh, what has array views larger than 32-bit addresses allow, and what
    # compares two runs to the last digit, which varies on i386.
    too_large='another_places or visible_lean or photo_that_disagrees or london_returns or beyond_the_limit'
    exact='districts_of_another_job or threads_and_processes'
    [ $# -gt 0 ] || set -- tests/core tests/cli --ignore tests/core/models --ignore tests/cli/test_model.py \
        -k "not ($too_large or $exact)"
    command=(PYTHONPATH=/project/.env/linked:/project/.env/unzipped/footprint_aligner/bundled python3 -m pytest -q "$@")
    # With these instructions, Debian's numpy for i386 leaves an array of integers undivided by `//`.
    command=(NPY_DISABLE_CPU_FEATURES="AVX512F AVX512_SKX" "${command[@]}")
    ;;
esac

root=${FOOTPRINT_ALIGNER_CHROOTS:-/var/cache/footprint-aligner}/$suite
if [ ! -e "$root/ready" ]; then
    apt-get update -qq
    command -v debootstrap >/dev/null || apt-get install -qq -y debootstrap
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    rm -rf "$root" && mkdir -p "$root"
    debootstrap --variant=minbase --arch="$architecture" "$suite" "$root" "$mirror"
    cp /etc/hosts "$root/etc/hosts"
    DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get install -qq -y --no-install-recommends \
        python3-pil python3-pytest python3-scipy python3-shapely "${packages[@]}"
    touch "$root/ready"
fi

mkdir -p "$root/project" "$root/data"
# The mounts live in a namespace of their own, and end with the tests.
unshare --mount bash -euc '
    root=$1 data=$2 && shift 2
    mount -t proc proc "$root/proc"
    mount --rbind /dev "$root/dev"
    mount --bind . "$root/project"
    [ ! -d "$data" ] || mount --bind "$data" "$root/data"
    exec chroot "$root" env -C /project PATH=/usr/bin LANG=C.UTF-8 FOOTPRINT_ALIGNER_DATA=/data "$@"
' - "$root" "$data" "${command[@]}"
