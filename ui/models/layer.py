"""Models on the map, ready for QGIS's 3D view."""

from __future__ import annotations

from pathlib import Path

from qgis.core import Qgis, QgsFillSymbol, QgsProject, QgsProperty, QgsSingleSymbolRenderer, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ..common import MODELS_PROPERTY
from ..layers.outputs import add_on_top, remove_layers_of

STONE = "#d9d2c3"
TERRACOTTA = "#93563c"  # the light overhead brightens roofs by half
AMBIENT = "#705848"  # newer versions add all of it, so grey would bleach the roofs
EDGE = "#3a2f2a"
HEIGHT_PROPERTY = 0  # of a 3D symbol; its name differs between versions


def add_models(project: QgsProject, path: Path) -> QgsVectorLayer:
    remove_layers_of(project, path)
    layer = QgsVectorLayer(str(path), path.stem, "ogr")
    look = {"color": STONE, "outline_color": "#555555", "outline_width": "0.1"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))
    _show_in_3d(layer)
    layer.setCustomProperty(MODELS_PROPERTY, True)
    add_on_top(project, layer)
    return layer


def model_layers(project: QgsProject) -> list[QgsVectorLayer]:
    return [each for each in project.mapLayers().values() if each.customProperty(MODELS_PROPERTY)]


def _show_in_3d(layer: QgsVectorLayer) -> None:
    """Each building stands on the view's terrain, which is flat and at sea level unless the user has one."""
    try:
        from qgis import _3d
    except ImportError:  # a QGIS built without the 3D view
        return
    material = _3d.QgsPhongMaterialSettings()
    material.setAmbient(QColor(AMBIENT))
    material.setDiffuse(QColor(TERRACOTTA))
    material.setSpecular(QColor("black"))
    symbol = _3d.QgsPolygon3DSymbol()
    (symbol.setMaterialSettings if hasattr(symbol, "setMaterialSettings") else symbol.setMaterial)(material)
    symbol.setEdgesEnabled(True)
    symbol.setEdgeColor(QColor(EDGE))
    if hasattr(Qgis, "AltitudeClamping"):  # from 3.26
        symbol.setAltitudeClamping(Qgis.AltitudeClamping.Relative)
        symbol.setAltitudeBinding(Qgis.AltitudeBinding.Centroid)
    else:
        symbol.setAltitudeClamping(_3d.Qgs3DTypes.AltitudeClamping.AltClampRelative)
        symbol.setAltitudeBinding(_3d.Qgs3DTypes.AltitudeBinding.AltBindCentroid)
    properties = symbol.dataDefinedProperties()
    properties.setProperty(HEIGHT_PROPERTY, QgsProperty.fromExpression('-"ground_z"'))
    symbol.setDataDefinedProperties(properties)
    layer.setRenderer3D(_3d.QgsVectorLayer3DRenderer(symbol))
