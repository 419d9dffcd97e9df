"""Models on the map, ready for QGIS's 3D view."""

from __future__ import annotations

from pathlib import Path

from qgis.core import Qgis, QgsFillSymbol, QgsProject, QgsSingleSymbolRenderer, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ..common import MODELS_PROPERTY
from ..layers.outputs import add_on_top, remove_layers_of

STONE = "#d9d2c3"


def add_models(project: QgsProject, path: Path) -> QgsVectorLayer:
    remove_layers_of(project, path)
    layer = QgsVectorLayer(str(path), path.stem, "ogr")
    look = {"color": STONE, "outline_color": "#555555", "outline_width": "0.1"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))
    _show_in_3d(layer)
    layer.setCustomProperty(MODELS_PROPERTY, True)
    add_on_top(project, layer)
    return layer


def _show_in_3d(layer: QgsVectorLayer) -> None:
    """At the models' own heights. By default QGIS would add the terrain's to them."""
    try:
        from qgis import _3d
    except ImportError:  # a QGIS built without the 3D view
        return
    symbol, material = _3d.QgsPolygon3DSymbol(), _3d.QgsPhongMaterialSettings()
    material.setDiffuse(QColor(STONE))
    material.setAmbient(QColor(STONE).darker(220))
    material.setSpecular(QColor("black"))
    (symbol.setMaterialSettings if hasattr(symbol, "setMaterialSettings") else symbol.setMaterial)(material)
    if hasattr(Qgis, "AltitudeClamping"):  # from 3.26
        symbol.setAltitudeClamping(Qgis.AltitudeClamping.Absolute)
    else:
        symbol.setAltitudeClamping(_3d.Qgs3DTypes.AltitudeClamping.AltClampAbsolute)
    layer.setRenderer3D(_3d.QgsVectorLayer3DRenderer(symbol))
