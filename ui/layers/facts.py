"""What the core needs to know about any layer."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer, QgsProviderRegistry

from ..compat import WKT2


def crs_wkt(crs: QgsCoordinateReferenceSystem) -> str:
    text = crs.toWkt(WKT2) if crs.isValid() else ""
    return "" if "Undefined" in text[:40] else text


def file_of(layer: QgsMapLayer) -> str:
    """The layer's file, or nothing: other sources may hold passwords, which must not reach a run."""
    if layer.providerType() not in ("ogr", "gdal"):
        return ""
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path") or ""
    return "" if "://" in path or "password=" in path else path
