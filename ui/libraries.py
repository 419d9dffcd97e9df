"""The Python packages that QGIS should bring, and those that the zip bundles."""

from __future__ import annotations

import re
import sys
from importlib import import_module, metadata
from importlib.util import find_spec

from ..core.errors import AlignerError, MissingLibrary, OldLibrary
from .common import PLUGIN_FOLDER

# QGIS 3.22 to 3.40 for macOS come with these.
REQUIRED = {"numpy": "1.20", "scipy": "1.5", "shapely": "1.7", "pyproj": "3.2"}
BUNDLED = str(PLUGIN_FOLDER / "bundled")


def problem() -> AlignerError | None:
    """With the first package that is missing or too old."""
    for name, needed in REQUIRED.items():
        if find_spec(name) is None:
            return MissingLibrary(name)
        if _numbers(found := _version(name)) < _numbers(needed):
            return OldLibrary(name, found, needed)
    return None


def _version(name: str) -> str:
    """Without importing it, which would slow QGIS's start, unless its installer left no record."""
    try:
        return getattr(sys.modules.get(name), "__version__", None) or metadata.version(name)
    except metadata.PackageNotFoundError:
        return import_module(name).__version__


def _numbers(version: str) -> list[int]:
    return [int(each) for each in re.findall(r"\d+", version)[:2]]


def add_bundled() -> None:
    """First on the path, since an older pygad that the user has installed would not do."""
    if BUNDLED not in sys.path:
        sys.path.insert(0, BUNDLED)


def remove_bundled() -> None:
    if BUNDLED in sys.path:
        sys.path.remove(BUNDLED)
