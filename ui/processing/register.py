"""The algorithm `footprintaligner:register`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
)

from ...core.data.settings import DECLARED, Setting, Settings
from ...core.progress import Progress
from ...core.registration.pipeline import register_to_file
from .. import run_layers
from ..common import tr
from ..compat import POLYGON_SOURCE, RASTER_SOURCE, NumberType
from .algorithm import Algorithm, Values, Work


class Register(Algorithm):
    _written: str | None = None

    def name(self) -> str:
        return "register"

    def displayName(self) -> str:
        return tr("Register footprints")

    def shortHelpString(self) -> str:
        return tr(
            "Moves building footprints to where the buildings are in a surface model (DSM), "
            "an orthophoto or both. The output is "
            "a GeoPackage whose first layer holds every footprint at its proposed place, with its shift."
        )

    def initAlgorithm(self, _: Values | None = None) -> None:
        self.add(QgsProcessingParameterFeatureSource("FOOTPRINTS", tr("Footprints"), [POLYGON_SOURCE]))
        self.add(QgsProcessingParameterRasterLayer("DSM", tr("DSM"), optional=True))
        self.add(QgsProcessingParameterBand("BAND", tr("Band"), 1, "DSM", optional=True))
        self.add(QgsProcessingParameterRasterLayer("ORTHO", tr("Orthophoto"), optional=True))
        probability = QgsProcessingParameterRasterLayer(
            "BUILDING_PROBABILITY", tr("Building probability"), optional=True
        )
        self.add(probability, advanced=True)
        tiles = QgsProcessingParameterMultipleLayers(
            "DSM_TILES", tr("Further tiles of the DSM"), RASTER_SOURCE, None, True
        )
        self.add(tiles, advanced=True)
        for setting in DECLARED:
            self.add(_parameter(setting), tr(setting.help), setting.advanced)
        overwrite = tr("Replace a reviewed run, or any other file")
        self.add(QgsProcessingParameterBoolean("OVERWRITE", overwrite, False), advanced=True)
        self.add(QgsProcessingParameterVectorDestination("OUTPUT", tr("Run"), POLYGON_SOURCE))
        self.addOutput(QgsProcessingOutputString("SUMMARY", tr("Summary")))

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        snapshot = self.snapshot(parameters, "FOOTPRINTS", context)
        rasters = self.rasters(parameters, context, self.parameterAsSource(parameters, "FOOTPRINTS", context))
        settings = Settings(**{each.name: self._value(each, parameters, context) for each in DECLARED})
        overwrite = self.parameterAsBoolean(parameters, "OVERWRITE", context)
        out = self.parameterAsOutputLayer(parameters, "OUTPUT", context)

        def work(progress: Progress) -> Values:
            summary = register_to_file(
                snapshot.read(progress), rasters, Path(out), settings, progress, overwrite
            )
            self._written = out
            return {"OUTPUT": out, "SUMMARY": str(summary)}

        return work

    def postProcessAlgorithm(self, context: QgsProcessingContext, _: QgsProcessingFeedback) -> Values:
        """Where Processing would load the first layer alone, load the whole styled group instead."""
        if self._written and context.willLoadLayerOnCompletion(self._written):
            wanted = context.layersToLoadOnCompletion()
            project = wanted.pop(self._written).project or context.project()
            context.setLayersToLoadOnCompletion(wanted)
            if project is not None:
                run_layers.add_run(project, Path(self._written))
        return {}

    def _value(self, setting: Setting, parameters: Values, context: QgsProcessingContext) -> Any:
        read = {int: self.parameterAsInt, float: self.parameterAsDouble}.get(type(setting.default))
        return (read or self.parameterAsString)(parameters, setting.key.upper(), context)


def _parameter(setting: Setting) -> QgsProcessingParameterDefinition:
    name, label = setting.key.upper(), tr(setting.label) + (f" ({setting.unit})" if setting.unit else "")
    if setting.choices:
        return QgsProcessingParameterEnum(
            name, label, list(setting.choices), False, setting.default, False, True
        )
    if isinstance(setting.default, tuple):
        return QgsProcessingParameterString(name, label, setting.as_text(setting.default))
    kind = NumberType.Integer if isinstance(setting.default, int) else NumberType.Double
    return QgsProcessingParameterNumber(
        name, label, kind, setting.default, False, setting.minimum, setting.maximum
    )
