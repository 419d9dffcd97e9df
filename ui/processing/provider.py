"""The provider `footprintaligner`."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ...core.formats import (
    VECTOR_FORMATS,
)
from ..common import PLUGIN_ID, TITLE, icon
from .carry import Carry
from .detect import Detect
from .export import Export
from .model import Model
from .oblique import Oblique
from .register import Register


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return PLUGIN_ID

    def name(self) -> str:
        return TITLE

    def icon(self) -> QIcon:
        return icon()

    def loadAlgorithms(self) -> None:
        for algorithm in (Register(), Export(), Carry(), Model(), Detect(), Oblique()):
            self.addAlgorithm(algorithm)

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return [suffix[1:] for suffix in VECTOR_FORMATS]

    def defaultVectorFileExtension(self, hasGeometry: bool = True) -> str:
        return "gpkg"
