"""How a run's layers look.

The colours are Okabe and Ito's, which colour-blind readers can tell apart. Every line has a dark
casing, so that it shows on the white roofs and the black streets of a DSM alike.
"""

from __future__ import annotations

from qgis.core import (
    QgsArrowSymbolLayer,
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsSimpleLineSymbolLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ..core.data.result import Status
from ..core.run.summary import STATUS_COLOURS
from .common import tr

ORANGE = "#e69f00"
YELLOW = "#f0e442"
CASING = QColor(0, 0, 0, 170)


def buildings() -> QgsCategorizedSymbolRenderer:
    flagged = QgsRendererCategory("flagged", _area(ORANGE, "solid"), tr("Pending, flagged"))
    pending, *decided = _by_status("solid")
    expression = """if("status" = 'pending' AND "flag" <> '', 'flagged', "status")"""
    return QgsCategorizedSymbolRenderer(expression, [pending, flagged, *decided])


def proposals() -> QgsCategorizedSymbolRenderer:
    return QgsCategorizedSymbolRenderer("status", _by_status("dense6"))


def _by_status(fill: str) -> list[QgsRendererCategory]:
    return [
        QgsRendererCategory(
            status.value,
            _area(colour, "diagonal_x" if status == Status.REJECTED else fill),
            tr(status.value).capitalize(),
        )
        for status, colour in STATUS_COLOURS.items()
    ]


def probability(layer: QgsRasterLayer) -> QgsSingleBandPseudoColorRenderer:
    """Of percentages. Where there is surely no building, the map shows through."""
    ramp = QgsColorRampShader(0, 100)
    stops = {0: QColor(86, 180, 233, 0), 50: QColor(86, 180, 233, 110), 100: QColor(240, 228, 66, 190)}
    ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(at, stops[at], f"{at}%") for at in stops])
    shader = QgsRasterShader(0, 100)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(0)
    renderer.setClassificationMax(100)
    return renderer


def originals() -> QgsSingleSymbolRenderer:
    return QgsSingleSymbolRenderer(_made_of(QgsFillSymbol(), *_cased(YELLOW, 0.3, Qt.PenStyle.DashLine)))


def exported() -> QgsSingleSymbolRenderer:
    return QgsSingleSymbolRenderer(_made_of(QgsFillSymbol(), *_cased("white", 0.3, Qt.PenStyle.SolidLine)))


def groups() -> QgsSingleSymbolRenderer:
    return QgsSingleSymbolRenderer(
        _made_of(QgsFillSymbol(), QgsSimpleLineSymbolLayer(QColor(255, 255, 255, 90), 1.4))
    )


def shifts() -> QgsSingleSymbolRenderer:
    arrow = QgsArrowSymbolLayer()
    arrow.setIsCurved(False)
    arrow.setArrowStartWidth(0.4)
    arrow.setArrowWidth(0.4)
    arrow.setHeadLength(1.3)
    arrow.setHeadThickness(0.7)
    arrow.setSubSymbol(
        QgsFillSymbol.createSimple({"color": "white", "outline_color": "black", "outline_width": "0.1"})
    )
    return QgsSingleSymbolRenderer(_made_of(QgsLineSymbol(), arrow))


def _area(colour: str, fill: str) -> QgsFillSymbol:
    tint = QColor(colour)
    tint.setAlpha(60 if fill == "solid" else 255)
    symbol = QgsFillSymbol.createSimple({"style": fill, "outline_style": "no"})
    symbol.setColor(tint)
    for line in _cased(colour, 0.4, Qt.PenStyle.SolidLine):
        symbol.appendSymbolLayer(line)
    return symbol


def _cased(colour: str, width_mm: float, pen: Qt.PenStyle) -> list[QgsSimpleLineSymbolLayer]:
    casing = QgsSimpleLineSymbolLayer(CASING, width_mm + 0.25)
    line = QgsSimpleLineSymbolLayer(QColor(colour), width_mm, pen)
    return [casing, line]


def _made_of(symbol: QgsSymbol, *layers: QgsSymbolLayer) -> QgsSymbol:
    """Layers that are passed to a symbol's constructor get deleted twice."""
    symbol.deleteSymbolLayer(0)
    for layer in layers:
        symbol.appendSymbolLayer(layer)
    return symbol
