"""The Python packages that QGIS should bring, and those that the zip bundles."""

from __future__ import annotations

import sys
from importlib.util import find_spec

from .common import PLUGIN_FOLDER

REQUIRED = ("numpy", "scipy", "shapely", "pyproj")
BUNDLED = str(PLUGIN_FOLDER / "bundled")


def missing() -> list[str]:
    return [name for name in REQUIRED if find_spec(name) is None]


def add_bundled() -> None:
    """First on the path, since an older pygad that the user has installed would not do."""
    if BUNDLED not in sys.path:
        sys.path.insert(0, BUNDLED)


def remove_bundled() -> None:
    if BUNDLED in sys.path:
        sys.path.remove(BUNDLED)
