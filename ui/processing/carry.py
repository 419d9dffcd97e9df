"""The algorithm `footprintaligner:carry`."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterVectorLayer,
)

from ...core.errors import BadSetting
from ...core.execution.progress import Progress
from ...core.export.carry.pipeline import RASTER_FORMATS
from ...core.io.vector_writer import FORMATS
from ...core.review.outcome import Outcome
from ...core.run.file import RunFile
from ..common import tr
from ..layers.carried import carrier_of
from .algorithm import Algorithm, Values, Work

FILE_FILTER = ";;".join(f"{name} (*{suffix})" for suffix, name in {**FORMATS, **RASTER_FORMATS}.items())


class Carry(Algorithm):
    def name(self) -> str:
        return "carry"

    def displayName(self) -> str:
        return tr("Carry the correction to another layer")

    def shortHelpString(self) -> str:
        return tr(
            "Fits a smooth field to a run's accepted shifts. A vector layer moves with it, as the buildings "
            "did. A raster moves against it, onto the footprints. The output's ending chooses the format."
        )

    def initAlgorithm(self, _: Values | None = None) -> None:
        self.add_run()
        self.add(QgsProcessingParameterVectorLayer("VECTOR", tr("A vector layer"), optional=True))
        self.add(QgsProcessingParameterRasterLayer("RASTER", tr("Or a raster"), optional=True))
        self.add_accept_above()
        self.add_overwrite()
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Its moved copy"), FILE_FILTER))
        self.add_summary()

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        run = self.run_path(parameters, context)
        vector = self.parameterAsVectorLayer(parameters, "VECTOR", context)
        raster = self.raster(parameters, "RASTER", context)
        if (vector is None) == (raster is None):
            raise BadSetting(tr("What to carry"), tr("both or neither"), tr("either a vector or a raster"))
        carry = carrier_of(vector if raster is None else raster)
        above = self.optional_number(parameters, "ACCEPT_ABOVE", context)
        overwrite = self.parameterAsBoolean(parameters, "OVERWRITE", context)
        out = self.parameterAsFileOutput(parameters, "OUTPUT", context)

        def work(progress: Progress) -> Values:
            file = RunFile(run)
            summary = carry(Outcome.of(file, file.load(), above), Path(out), progress, overwrite)
            return {"OUTPUT": out, "SUMMARY": str(summary)}

        return work
