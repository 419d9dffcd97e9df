"""The way to GDAL: its own bindings where they exist, as in QGIS, or else the PyPI wheels.

Both modules offer the same functions, and raise `OSError` with GDAL's reason.
"""

from __future__ import annotations

from importlib.util import find_spec
from types import ModuleType

BLOCK_CACHE_MB = 128  # GDAL's default is a twentieth of the machine's memory


def backend() -> ModuleType:
    if find_spec("osgeo"):
        from . import gdal_bindings

        return gdal_bindings
    from . import gdal_wheels

    return gdal_wheels
