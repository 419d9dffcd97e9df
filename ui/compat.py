"""The one place that knows how QGIS versions differ."""

from __future__ import annotations

from typing import Any

import qgis.core
from qgis.core import Qgis


def _enum(name: str, since: int, legacy: str) -> Any:
    """An enum that moved into the `Qgis` class in version `since`."""
    if since <= Qgis.QGIS_VERSION_INT:
        return getattr(Qgis, name)
    owner, _, member = legacy.partition(".")
    return getattr(getattr(qgis.core, owner), member)


LayerFilter = _enum("LayerFilter", 33400, "QgsMapLayerProxyModel.Filter")
NumberType = _enum("ProcessingNumberParameterType", 33600, "QgsProcessingParameterNumber.Type")

if Qgis.QGIS_VERSION_INT >= 33600:
    ADVANCED_PARAMETER = Qgis.ProcessingParameterFlag.Advanced
    POLYGON_SOURCE = Qgis.ProcessingSourceType.VectorPolygon
    LINE_SOURCE = Qgis.ProcessingSourceType.VectorLine
    FOLDER = Qgis.ProcessingFileParameterBehavior.Folder
    RASTER_SOURCE = Qgis.ProcessingSourceType.Raster
    SKIP_VALIDITY_CHECKS = Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
else:
    ADVANCED_PARAMETER = qgis.core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
    POLYGON_SOURCE = qgis.core.QgsProcessing.SourceType.TypeVectorPolygon
    LINE_SOURCE = qgis.core.QgsProcessing.SourceType.TypeVectorLine
    FOLDER = qgis.core.QgsProcessingParameterFile.Behavior.Folder
    RASTER_SOURCE = qgis.core.QgsProcessing.SourceType.TypeRaster
    SKIP_VALIDITY_CHECKS = qgis.core.QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks

if Qgis.QGIS_VERSION_INT >= 33600:
    WKT2 = Qgis.CrsWktVariant.Preferred
else:
    WKT2 = qgis.core.QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED

if Qgis.QGIS_VERSION_INT >= 33000:
    POLYGON_GEOMETRY = Qgis.GeometryType.Polygon
    ALPHA_BAND = Qgis.RasterColorInterpretation.AlphaBand
else:
    POLYGON_GEOMETRY = qgis.core.QgsWkbTypes.GeometryType.PolygonGeometry
    ALPHA_BAND = qgis.core.QgsRaster.ColorInterpretation.AlphaBand
