#!/usr/bin/env bash
# Install what is missing for one environment under .env/. Usage: tools/setup.sh wheels|qgis|train|oldest
set -euo pipefail
cd "$(dirname "$0")/.."

install_debian_packages() {
    local missing=() sudo=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}"
}

case "$1" in
wheels)
    /usr/bin/python3 -c 'import ensurepip' 2>/dev/null || install_debian_packages python3-venv
    /usr/bin/python3 -m venv .env/wheels
    .env/wheels/bin/pip install -q --upgrade -e '.[dask,onnx,parquet]' bandit build cjio hypothesis jsonschema \
        mapbox_earcut matplotlib mypy onnx orthority osmium pip pytest ruff trimesh
    ;;
qgis)
    install_debian_packages fonts-dejavu-core git python3-gdal python3-matplotlib python3-pyproj python3-qgis \
        libgl1-mesa-dri python3-pil \
        python3-rasterio python3-scipy python3-shapely python3-venv qgis qgis-providers xauth xvfb
    /usr/bin/python3 -m venv --system-site-packages .env/qgis
    # No dependencies: a second numpy, GDAL or GEOS must never enter QGIS's process.
    .env/qgis/bin/pip install -q --no-deps -e . 'pygad>=3.9.2' cloudpickle tqdm mapbox_earcut trimesh \
        laspy lazrs
    .env/qgis/bin/pip install -q --no-warn-conflicts hypothesis 'pytest>=8'
    mkdir -p .env/qgis/share # where Debian's pyproj looks for its database
    ln -sfn /usr/share/proj .env/qgis/share/proj
    ;;
train)
    /usr/bin/python3 -m venv .env/train
    .env/train/bin/pip install -q -e '.[train]'
    ;;
oldest) # Of each package, the least release series that pyproject.toml allows.
    "${PYTHON39:-python3.9}" -m venv .env/oldest
    mapfile -t least < <(sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1~=\2.0/p' pyproject.toml)
    .env/oldest/bin/pip install -q --upgrade pip
    .env/oldest/bin/pip install -q --prefer-binary -e . "${least[@]}" hypothesis mapbox_earcut pytest 'trimesh<4'
    ;;
esac
touch ".env/$1/ready"
