"""The algorithm `footprintaligner:carry`."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFileDestination,
)

from ...core.data import jobs
from ...core.errors import BadSetting
from ...core.execution.progress import Progress
from ...core.formats import (
    RASTER_FORMATS,
    VECTOR_FORMATS,
    file_filter,
)
from ..common import tr
from .algorithm import Algorithm, Values, Work, paragraphs


class Carry(Algorithm):
    JOB = jobs.Carry

    def displayName(self) -> str:
        return tr("Carry the correction to another layer")

    def shortHelpString(self) -> str:
        return paragraphs(
            "Fits a smooth field to a run's accepted shifts, and moves a copy of another layer by it. "
            "Without a review, give a confidence such as 0.8.",
            "Choose a vector layer, such as roads, if it is off as the footprints were. It moves as the "
            "buildings did.",
            "Choose a raster if the footprints were right and the raster is off. It moves the other way, "
            "onto the footprints as they were drawn. The ending .tif warps it, .vrt copies no pixels, and "
            ".points is for the georeferencer.",
        )

    def destinations(self) -> list[QgsProcessingParameterDefinition]:
        formats = file_filter({**VECTOR_FORMATS, **RASTER_FORMATS})
        return [QgsProcessingParameterFileDestination("OUTPUT", tr("Its moved copy"), formats)]

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        from ...core.review.outcome import Outcome
        from ..layers.carried import carrier_of

        run = self.run_path(parameters, context)
        vector = self.parameterAsVectorLayer(parameters, "VECTOR", context)
        raster = self.raster(parameters, "RASTER", context)
        if (vector is None) == (raster is None):
            raise BadSetting(tr("What to carry"), tr("both or neither"), tr("either a vector or a raster"))
        carry = carrier_of(vector if raster is None else raster)
        job = self.job(parameters, context)
        out = self.parameterAsFileOutput(parameters, "OUTPUT", context)

        def work(progress: Progress) -> Values:
            summary = carry(Outcome.of_run(run, job.accept_above), Path(out), progress, job.overwrite)
            return {"OUTPUT": out, "SUMMARY": str(summary)}

        return work
